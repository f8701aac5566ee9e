"""Rule sets: a regulator's thresholds and clauses, as data."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files

_FOLDER = files("metdb.schema") / "rule_sets"


@dataclass(frozen=True)
class Rule:
    """A requirement. `test` names the function that judges it, and `limits` are its arguments."""

    test: str
    title: str
    clause: str
    requirement: str
    limits: dict[str, float]
    remedy: str = ""
    """What would mend a failure."""


@dataclass(frozen=True)
class RuleSet:
    title: str
    rules: tuple[Rule, ...]


def rule_set_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _FOLDER.iterdir())


def rule_set(name: str) -> RuleSet:
    content = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    rules = []
    for rule in content["rule"]:
        limits = rule.get("limits", {})
        requirement = rule["requirement"].format(**limits)
        rules.append(Rule(rule["test"], rule["title"], rule["clause"], requirement, limits))
    return RuleSet(content["title"], tuple(rules))
