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


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Rule(_Table):
    """A requirement. `test` names the function that judges it, and `limits` are its arguments."""

    test: str
    title: Text
    clause: str = ""
    requirement: Text
    remedy: str = ""
    """The corrective action for a failure or a warning, as a report words it."""
    remedy_command: str = ""
    """The words after `metdb` of a command that helps with it."""
    remedy_keys: list[str] = Field(default_factory=list)
    """The keys of the site file that it concerns."""
    limits: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    accepts: list[str] = Field(default_factory=list)
    """The methods or the land-use areas that the rule asks for."""
    advisory: bool = False
    """It warns where it would fail."""
    own: bool = False
    """It is a check of metdb's, and no requirement of the regulator's."""

    @model_validator(mode="after")
    def _names_its_own_limits(self) -> Self:
        for name in _LIMIT_NAME.findall(f"{self.requirement} {self.remedy}"):
            if name not in self.limits:
                raise ValueError(f"its text has {{{name}}}, which is not one of its limits")
        return self

    @property
    def arguments(self) -> dict[str, object]:
        """What its test is given."""
        return {**self.limits, **({"accepts": self.accepts} if self.accepts else {})}

    @property
    def next_step(self) -> NextStep | None:
        if not self.remedy:
            return None
        return NextStep(self.remedy, self.remedy_command, site_keys=tuple(self.remedy_keys))

    def worded(self) -> Self:
        """With each {name} in its texts replaced by that limit."""
        texts = {
            key: _LIMIT_NAME.sub(lambda name: f"{self.limits[name[1]]:g}", getattr(self, key))
            for key in ("requirement", "remedy")
        }
        return self.model_copy(update=texts)


@dataclass(frozen=True)
class RuleSet:
    title: str
    rules: tuple[Rule, ...]


class RuleSetFile(_Table):
    """The layout of a rule set's TOML file."""

    title: Text
    rule: Annotated[list[Rule], Field(min_length=1)]

    def rule_set(self) -> RuleSet:
        """Its rules, and then the standing checks that it does not set in its own way."""
        tests, titles = ({getattr(rule, key) for rule in self.rule} for key in ("test", "title"))
        checks = [r for r in _standing_checks() if r.test not in tests and r.title not in titles]
        return RuleSet(self.title, tuple(rule.worded() for rule in (*self.rule, *checks)))


@cache
def _standing_checks() -> list[Rule]:
    text = (files("metdb.schema") / "standing_checks.toml").read_text(encoding="utf-8")
    return RuleSetFile.model_validate(tomllib.loads(text)).rule


def rule_set_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir())


def rule_set_text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


@cache
def rule_set(name: str) -> RuleSet:
    return RuleSetFile.model_validate(tomllib.loads(rule_set_text(name))).rule_set()
