"""Reads and validates rule sets, and applies their rules to a submission or to metfiles."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from inspect import signature
from os import PathLike
from pathlib import Path

from metdb.common.text import decode
from metdb.common.toml_file import Key, line_of, parse_toml, read_file
from metdb.compliance.findings import Finding, Outcome, Result, Submission, WrittenHours
from metdb.compliance.rules import completeness, data_quality, data_sources, land_use, method
from metdb.compliance.sunlight import solar_findings
from metdb.errors import FileError, MetdbError, suggestion
from metdb.schema.rules import Rule, RuleSet, RuleSetFile, rule_set, rule_set_names
from metdb.site.site_file import Companions

_Test = Callable[..., Iterable[Outcome]]

_HOURLY_TESTS: dict[str, _Test] = {
    "coverage": completeness.coverage,
    "quarters": completeness.quarters,
    "whole_days": completeness.whole_days,
    "mixing_heights": completeness.mixing_heights,
    "calms": completeness.calms,
    "years": completeness.years,
    "recency": completeness.recency,
    "deposition": completeness.deposition,
    "wind_height": completeness.wind_height,
    "completeness": completeness.completeness,
    "judgement": completeness.judgement,
}
"""Tests that take `WrittenHours`, and so need only metfiles. The others take a `Submission`."""

_TESTS: dict[str, _Test] = _HOURLY_TESTS | {
    "named_files": data_sources.named_files,
    "quality_control": data_quality.quality_control,
    "station_history": data_quality.station_history,
    "clock": data_sources.time_zones,
    "distance": data_sources.distance,
    "source": data_sources.source,
    "model_setup": data_sources.model_setup,
    "representativeness": data_sources.representativeness,
    "accreditation": data_sources.accreditation,
    "sectors": land_use.sectors,
    "land_use": land_use.land_use,
    "land_use_centre": land_use.land_use_centre,
    "seasons": land_use.seasons,
    "surface_values": land_use.surface_values,
    "urban": land_use.urban,
    "direction_shear": method.direction_shear,
    "method": method.method,
    "half_knot": method.half_knot,
    "coarse_directions": method.coarse_directions,
    "variable_winds": method.variable_winds,
    "sigma_theta": method.sigma_theta,
    "height_jumps": method.height_jumps,
}

_SURFACE_TESTS = ("sectors", "land_use", "seasons", "surface_values")
"""Tests that are repeated for each further wind station that has its own surface."""


def assess(submission: Submission, rule_set: RuleSet) -> list[Finding]:
    """Apply every rule of the set, and then the checks against the sun and the seasons."""
    written = submission.written
    findings = []
    for rule in rule_set.rules:
        findings += _apply(rule, written if rule.test in _HOURLY_TESTS else submission)
        if rule.test in _SURFACE_TESTS:
            findings += _apply_to_other_surfaces(rule, submission)
    return [*findings, *solar_findings(submission)]


def _apply_to_other_surfaces(rule: Rule, submission: Submission) -> list[Finding]:
    return [
        replace(finding, evidence=f"Around {station}: {finding.evidence}")
        for station, surface in submission.surface.of_stations.items()
        for finding in _apply(rule, replace(submission, surface=surface))
    ]


def assess_hours(written: WrittenHours, rule_set: RuleSet) -> tuple[list[Finding], list[Rule]]:
    """Apply the rules that need only metfiles. Also return the rules that could not be tested."""
    testable = [rule for rule in rule_set.rules if rule.test in _HOURLY_TESTS]
    findings = [finding for rule in testable for finding in _apply(rule, written)]
    return findings, [rule for rule in rule_set.rules if rule not in testable and not rule.own]


def _apply(rule: Rule, subject: Submission | WrittenHours) -> list[Finding]:
    failure = Result.WARNING if rule.advisory else Result.FAIL
    return [
        Finding(rule, failure if result is Result.FAIL else result, evidence, year, step)
        for result, evidence, year, step in _TESTS[rule.test](subject, **rule.arguments)
    ]


def rules_of(name: str, companions: Companions) -> RuleSet:
    """The rule set that a site file names: a built-in one, or a file that accompanies it."""
    if name in rule_set_names():
        return rule_set(name)
    path = companions.folder / name
    if (text := decode(companions.read(name, "rules"))) is None:
        raise FileError(path, "this is not a text file.")
    return _parse(path, text)


def find_rules(name: str | PathLike[str]) -> RuleSet:
    """A rule set by its name, or by the path of its TOML file."""
    if name in rule_set_names():
        return rule_set(str(name))
    path = Path(name)
    if path.suffix.lower() != ".toml":
        raise MetdbError(
            f"The rule set '{name}' is not known, and is not a .toml file. "
            f"{suggestion(str(name), rule_set_names())}"
        )
    return _parse(path, read_file(path)[1])


def _parse(path: Path, text: str) -> RuleSet:
    content = parse_toml(RuleSetFile, path, text)
    for number, rule in enumerate(content.rule):
        for cause, key in _rule_errors(rule, earlier=content.rule[:number]):
            raise FileError(path, cause, line_of(text, ["rule", number, *key]))
    return content.rule_set()


def _rule_errors(rule: Rule, earlier: list[Rule]) -> Iterator[tuple[str, Key]]:
    """Yield each mistake in a rule's definition, with the key at which to report it."""
    if any(other.title == rule.title for other in earlier):
        yield f"two rules have the title '{rule.title}'.", ["title"]
    if rule.test not in _TESTS:
        yield f"there is no test '{rule.test}'. {suggestion(rule.test, _TESTS)}", ["test"]
        return
    _, *parameters = signature(_TESTS[rule.test]).parameters.values()
    is_required = {each.name: each.default is each.empty for each in parameters}
    limits = [name for name in is_required if name != "accepts"]
    for name, value in rule.limits.items():
        if name not in limits:
            hint = suggestion(name, limits) if limits else "It takes none."
            yield f"the test {rule.test} has no limit '{name}'. {hint}", ["limits", name]
        if name.endswith("percent") and value > 100:
            yield f"limits.{name}: should be at most 100, not {value:g}.", ["limits", name]
    if rule.accepts and "accepts" not in is_required:
        yield f"the test {rule.test} does not take 'accepts'.", ["accepts"]
    for name, required in is_required.items():
        if required and name not in rule.arguments:
            yield f"the test {rule.test} needs {'limits.' * (name in limits)}{name}.", ["limits"]
