"""Rule sets: a regulator's thresholds and clauses, as data."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from metdb.messages import NextStep

_FOLDER = files("metdb.schema") / "rule_sets"
_LIMIT_NAME = re.compile(r"\{(\w+)\}")

Text = Annotated[str, Field(min_length=1)]


class _TomlTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Rule(_TomlTable):
    """One requirement. `test` names the function that tests it, with `limits` as its arguments."""

    test: str
    title: Text
    clause: str = ""
    requirement: Text
    remedy: str = ""
    """The corrective action for a failure or a warning. It names no command, option or key."""
    remedy_command: str = ""
    """The command that helps with the corrective action, without the leading `metdb`."""
    remedy_keys: list[str] = Field(default_factory=list)
    """The site-file keys that the corrective action concerns."""
    limits: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    accepts: list[str] = Field(default_factory=list)
    """The methods or the land-use areas that the rule asks for."""
    advisory: bool = False
    """If true, the rule gives a warning where it would otherwise fail."""
    own: bool = False
    """If true, this is one of metdb's own checks rather than a requirement of the regulator."""

    @model_validator(mode="after")
    def _check_texts(self) -> Self:
        for name in _LIMIT_NAME.findall(f"{self.requirement} {self.remedy}"):
            if name not in self.limits:
                raise ValueError(f"its text has {{{name}}}, which is not one of its limits")
        if (self.remedy_command or self.remedy_keys) and not self.remedy:
            raise ValueError("remedy_command and remedy_keys need a remedy")
        return self

    @property
    def arguments(self) -> dict[str, object]:
        """The keyword arguments for the rule's test function."""
        return {**self.limits, **({"accepts": self.accepts} if self.accepts else {})}

    @property
    def next_step(self) -> NextStep | None:
        if not self.remedy:
            return None
        return NextStep(self.remedy, self.remedy_command, site_keys=tuple(self.remedy_keys))

    def with_limits_filled_in(self) -> Self:
        """A copy in which each {name} in the requirement and remedy is replaced by that limit."""
        texts = {
            key: _LIMIT_NAME.sub(lambda name: f"{self.limits[name[1]]:g}", getattr(self, key))
            for key in ("requirement", "remedy")
        }
        return self.model_copy(update=texts)


@dataclass(frozen=True)
class RuleSet:
    title: str
    rules: tuple[Rule, ...]


class RuleSetFile(_TomlTable):
    """The layout of a rule set's TOML file."""

    title: Text
    rule: Annotated[list[Rule], Field(min_length=1)]

    def rule_set(self) -> RuleSet:
        """The file's rules, followed by those of metdb's own checks that it does not override."""
        tests, titles = ({getattr(rule, key) for rule in self.rule} for key in ("test", "title"))
        checks = [r for r in _own_checks() if r.test not in tests and r.title not in titles]
        return RuleSet(
            self.title, tuple(rule.with_limits_filled_in() for rule in (*self.rule, *checks))
        )


@cache
def _own_checks() -> list[Rule]:
    text = (files("metdb.schema") / "own_checks.toml").read_text(encoding="utf-8")
    return RuleSetFile.model_validate(tomllib.loads(text)).rule


def rule_set_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir())


def rule_set_text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


@cache
def rule_set(name: str) -> RuleSet:
    return RuleSetFile.model_validate(tomllib.loads(rule_set_text(name))).rule_set()
