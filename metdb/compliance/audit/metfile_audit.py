"""Audits a pair of AERMOD metfiles from any producer: format, contents, physics and rules."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from metdb.compliance import sunlight
from metdb.compliance.assessment import assess_hours, find_rules
from metdb.compliance.audit import consistency, file_contents, file_format
from metdb.compliance.audit.metfile_pair import Pair
from metdb.compliance.findings import Finding, Outcome, Result, WrittenHours
from metdb.compliance.verdict import audit_summary
from metdb.errors import FileError, MetdbError
from metdb.schema.rules import Rule, RuleSet
from metdb.writers.aermod.parser import find_profile_file, read_profile, read_surface
from metdb.writers.manifest import Manifest, manifest_of
from metdb.writers.registry import WRITERS
from metdb.writers.writer import Writer

_STATUSES = ["valid", "calm", "missing"]
_ELEVATIONS_M = (-500, 9000)

_FORM, _CONTENTS, _PHYSICS = "form", "contents", "physics"
GROUP_TITLES = {
    _FORM: "Will AERMOD run these files?",
    _CONTENTS: "Will AERMOD read these files correctly?",
    _PHYSICS: "Are the values physically consistent?",
}

_CHECKS: dict[str, list[tuple[Callable[[Pair], Iterable[Outcome]], str, str]]] = {
    _FORM: [
        (file_format.version, "Version", "The header gives a version that AERMOD accepts."),
        (file_format.header, "Header", "The header gives the position and the stations."),
        (file_format.records, "Records", "Surface records have 25 numbers; profile records, 11."),
        (file_format.sequence, "Sequence", "The hours are consecutive."),
        (file_format.profile, "Profile file", "Each surface record has its levels, in order."),
    ],
    _CONTENTS: [
        (file_contents.usable_hours, "Missing hours", "At most 10% of the hours are missing."),
        (file_contents.first_year, "First year", "AERMOD dates the hours correctly."),
        (file_contents.values, "Values", "The values of valid non-calm hours are in range."),
        (file_contents.same_hours, "Same hours", "The two files hold the same hours."),
        (
            file_contents.same_wind,
            "Same wind",
            "The files agree, since AERMOD uses the profile's wind.",
        ),
        (
            file_contents.same_temperature,
            "Same temperature",
            "The profile file has the surface file's temperature, in °C.",
        ),
        (file_contents.sigmas, "Sigmas", "No sigma is zero, which AERMOD would take as measured."),
    ],
    _PHYSICS: [
        (consistency.stability, "Stability", "L is negative when H is upward, and is never 0."),
        (consistency.obukhov_length, "Obukhov length", "L follows from H and u*, within 6%."),
        (
            consistency.convective_velocity,
            "Convective velocity",
            "w* follows from H and the convective mixing height, within 3%.",
        ),
        (
            consistency.friction_velocity,
            "Friction velocity",
            "Near neutral, u* matches the logarithmic wind profile.",
        ),
        (
            consistency.mechanical_height,
            "Mechanical height",
            "The mechanical mixing height is near 2,300 or 2,400 u*^1.5.",
        ),
        (consistency.pressure, "Pressure", "The pressure matches the site's elevation."),
        (consistency.darkness, "Darkness", "The heat flux is upward only while the sun is up."),
    ],
}
"""For each group: the function, title and requirement of each check."""


@dataclass(frozen=True, repr=False, eq=False)
class Audit:
    """The findings of an audit of a pair of metfiles."""

    pair: Pair
    checks: list[Finding]
    """Findings on form, contents and physics. Each rule's `clause` names its group."""
    rule_set: RuleSet | None
    rule_findings: list[Finding]
    untested: list[Rule]
    """The rules of the set that cannot be tested from metfiles alone."""
    recorded: list[Finding] = field(default_factory=list)
    """Failures and warnings that the manifest records, but that the metfiles do not show."""

    def __repr__(self) -> str:
        return f"<Audit of {self.pair.surface.path.name}: {'passes' if self.passes else 'fails'}>"

    @property
    def findings(self) -> list[Finding]:
        return self.checks + self.rule_findings + self.recorded

    @property
    def passes(self) -> bool:
        """True if nothing that was tested fails."""
        return all(finding.result is not Result.FAIL for finding in self.findings)

    @property
    def aermod_runs(self) -> bool | None:
        """Whether AERMOD would run the files with its default options.

        None if the surface file would run but there is no profile file to test.
        """
        if any(f.result is Result.FAIL and f.rule.clause == _FORM for f in self.checks):
            return False
        return True if self.pair.profile else None

    @property
    def verdict(self) -> str:
        """Whether AERMOD would run the files, and what fails, in two sentences."""
        failed = (f.rule.title for f in self.findings if f.result is Result.FAIL)
        return audit_summary(self.aermod_runs, failed)

    @property
    def hours(self) -> pd.DataFrame:
        """One row an hour, with NaN for missing, and `status` as AERMOD would count it."""
        return self.pair.hours

    @cached_property
    def years(self) -> pd.DataFrame:
        """For each year, the counts `hours`, `valid`, `calm` and `missing`, and the `coverage`."""
        counts = pd.crosstab(self.hours["year"], self.hours["status"])
        counts = counts.reindex(columns=_STATUSES, fill_value=0).rename_axis(columns=None)
        counts.insert(0, "hours", counts.sum(axis="columns"))
        in_year = [24 * pd.Timestamp(year, 12, 31).day_of_year for year in counts.index]
        return counts.assign(coverage=(counts["valid"] + counts["calm"]) / in_year)

    def as_dict(self) -> dict[str, object]:
        """What `audit --format json` prints."""
        surface, profile = self.pair.surface, self.pair.profile
        latitude, longitude = surface.header.position or (None, None)
        return {
            "file": surface.path.name,
            "profile_file": profile.path.name if profile else None,
            "version": surface.header.version,
            "latitude": latitude,
            "longitude": longitude,
            "passes": self.passes,
            "aermod_runs": self.aermod_runs,
            **{name: int(self.years[name].sum()) for name in ["hours", *_STATUSES]},
            "years": self.years.round(6).to_dict("index"),
            "rules": self.rule_set.title if self.rule_set else None,
            "findings": [
                *({"group": finding.rule.clause, **finding.as_row()} for finding in self.checks),
                *({"group": "rules", **finding.as_row()} for finding in self.rule_findings),
                *({"group": "manifest", **finding.as_row()} for finding in self.recorded),
            ],
            "untested": [rule.title for rule in self.untested],
        }


def audit(
    surface_file: str | PathLike[str],
    profile_file: str | PathLike[str] | None = None,
    *,
    rules: str | PathLike[str] = "epa-victoria",
    utc_offset: float | None = None,
    elevation_m: float | None = None,
) -> Audit:
    """Audit a surface file and its profile file, which by default is the .pfl beside it.

    `rules` is a rule set's name or file. Metfiles state no time zone or elevation, so giving
    `utc_offset` and `elevation_m` makes the checks of timing and pressure stricter. Raises
    `MetdbError` if no record can be read.
    """
    if utc_offset is not None and not -12 <= utc_offset <= 14:
        raise MetdbError(f"The UTC offset should be from -12 to 14 hours, not {utc_offset:g}.")
    if elevation_m is not None and not _ELEVATIONS_M[0] <= elevation_m <= _ELEVATIONS_M[1]:
        raise MetdbError(f"The elevation should be from -500 to 9000 m, not {elevation_m:g}.")
    path = Path(surface_file)
    if path.suffix.lower() == ".pfl":
        raise FileError(path, "this is a profile file. Name the surface file (.sfc) beside it.")
    for writer in other_formats([path.name]):
        raise FileError(path, f"files for {writer.title} cannot be audited, only AERMOD's (.sfc).")
    rule_set, surface = find_rules(rules), read_surface(path)
    profile = Path(profile_file) if profile_file else find_profile_file(path)
    pair = Pair(surface, read_profile(profile) if profile else None, utc_offset, elevation_m)
    found, manifest = audit_pair(pair, rule_set, is_all_years=False), manifest_of(surface)
    return (
        with_manifest_findings(found, manifest)
        if manifest and manifest.was_assessed_under(rules)
        else found
    )


def other_formats(file_names: Collection[str]) -> list[Writer]:
    """The output formats among these files that an audit cannot read: all but AERMOD's."""
    return [
        writer
        for writer in WRITERS.values()
        if writer.name != "aermod"
        and any(name.lower().endswith(tuple(writer.descriptions)) for name in file_names)
    ]


def audit_pair(pair: Pair, rule_set: RuleSet | None, is_all_years: bool) -> Audit:
    """Audit files that are already parsed. `is_all_years` means that no other years exist."""
    years = _calendar_years(pair.hours)
    written = WrittenHours(pair.hours, years, pair.wind_kinds, is_built=False)
    findings, untested = assess_hours(written, rule_set) if rule_set else ([], [])
    if len(years) == 1 and not is_all_years:
        findings = [_excuse_single_year(finding) for finding in findings]
    checks = [finding for group in GROUP_TITLES for finding in run_checks(pair, group)]
    return Audit(pair, checks, rule_set, findings, untested)


def with_manifest_findings(found: Audit, manifest: Manifest) -> Audit:
    """Add the failures and warnings that the manifest records.

    The build had more information than its metfiles hold, so a more severe result in the manifest
    replaces the audit's. A milder one never does, because the manifest is not trusted.
    """
    severities: dict[tuple[str, int | None], int] = {}
    for finding in found.findings:
        key = (finding.rule.title, finding.year)
        severities[key] = max(severities.get(key, 0), finding.result.severity)
    rules = {rule.title: rule for rule in found.rule_set.rules} if found.rule_set else {}
    recorded = [
        Finding(
            rules.get(f.rule) or Rule.model_construct(test="", title=f.rule, requirement=""),
            Result(f.result),
            f.evidence,
            f.year,
        )
        for f in manifest.findings
        if f.result in (Result.FAIL, Result.WARNING)
        and (f.year is None or f.year in found.years.index)
        and Result(f.result).severity > severities.get((f.rule, f.year), 0)
    ]
    replaced = {(finding.rule.title, finding.year) for finding in recorded}
    kept = [f for f in found.rule_findings if (f.rule.title, f.year) not in replaced]
    return replace(found, rule_findings=kept, recorded=recorded)


def _calendar_years(hours: pd.DataFrame) -> list[int]:
    """The years that the file covers.

    AERMET is often run from the day before the first year, and writes that day as missing. A year
    with at most two days, all missing, is therefore left out.
    """
    is_missing = (hours["status"] == "missing").groupby(hours["year"])
    is_edge = is_missing.all() & (is_missing.size() <= 48)
    years = is_edge.index if is_edge.all() else is_edge.index[~is_edge]
    return [int(year) for year in years]


def _excuse_single_year(finding: Finding) -> Finding:
    """Refer a failure on the number of years to the assessor: a yearly file may be one of a set."""
    if finding.rule.test != "years" or finding.result is not Result.FAIL:
        return finding
    evidence = f"{finding.evidence} The other years may have been supplied in separate files."
    return replace(finding, result=Result.JUDGEMENT, evidence=evidence)


def run_checks(pair: Pair, group: str) -> list[Finding]:
    """Run one group of checks: "form", "contents" or "physics"."""
    found = [(test.__name__, title, wanted, test(pair)) for test, title, wanted in _CHECKS[group]]
    if group == _PHYSICS:
        found += [
            (test.__name__, title, wanted, test(pair.solar))
            for test, title, wanted, _ in sunlight.CHECKS
        ]
    return [
        Finding(Rule(test=name, title=title, clause=group, requirement=wanted), *outcome)
        for name, title, wanted, outcomes in found
        for outcome in outcomes
    ]
