"""Judges a pair of metfiles, whoever made them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from metdb.compliance import sunlight
from metdb.compliance.assessment import find_rules, judge_hours
from metdb.compliance.audit import consistency, file_contents, file_format
from metdb.compliance.audit.metfile_pair import Pair
from metdb.compliance.findings import Finding, Outcome, Result, WrittenHours
from metdb.errors import FileError, MetdbError
from metdb.schema.rules import Rule, RuleSet
from metdb.writers.aermod.parser import profile_beside, read_profile, read_surface
from metdb.writers.manifest import Manifest, manifest_of

_STATUSES = ["valid", "calm", "missing"]
_ELEVATIONS_M = (-500, 9000)


@dataclass(frozen=True, repr=False, eq=False)
class Audit:
    """What was found in a pair of metfiles."""

    pair: Pair
    checks: list[Finding]
    """On form, contents and physics. Each rule's `clause` says which."""
    rule_set: RuleSet | None
    rule_findings: list[Finding]
    untested: list[Rule]
    """The rules of the set that metfiles alone cannot answer."""
    recorded: list[Finding] = field(default_factory=list)
    """Failures and warnings that the files' manifest admits, and that they cannot show."""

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
        """With its default options. None if only the absent profile file leaves that open."""
        if any(f.result is Result.FAIL and f.rule.clause == FORM for f in self.checks):
            return False
        return True if self.pair.profile else None

    @property
    def verdict(self) -> str:
        """In a sentence or two."""
        failed = dict.fromkeys(f.rule.title for f in self.findings if f.result is Result.FAIL)
        running = {
            True: "AERMOD would run it.",
            False: "AERMOD would not run it.",
            None: "AERMOD needs its profile file.",
        }
        ending = f"It fails: {'; '.join(failed)}." if failed else "Nothing that was tested fails."
        return f"{running[self.aermod_runs]} {ending}"

    @property
    def hours(self) -> pd.DataFrame:
        """One row an hour, with NaN for missing, and `status` as AERMOD would count it."""
        return self.pair.hours

    @cached_property
    def years(self) -> pd.DataFrame:
        """The counts of `hours`, `valid`, `calm` and `missing`, and the calendar's `coverage`."""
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
    """Judges a surface file and its profile file, by default the .pfl beside it.

    `rules` is a rule set's name or file. The files give no time zone or elevation, so the checks
    of clock and pressure are sharper if you do. Raises `MetdbError` if no record can be read.
    """
    if utc_offset is not None and not -12 <= utc_offset <= 14:
        raise MetdbError(f"The UTC offset should be from -12 to 14 hours, not {utc_offset:g}.")
    if elevation_m is not None and not _ELEVATIONS_M[0] <= elevation_m <= _ELEVATIONS_M[1]:
        raise MetdbError(f"The elevation should be from -500 to 9000 m, not {elevation_m:g}.")
    path = Path(surface_file)
    if path.suffix.lower() == ".pfl":
        raise FileError(path, "this is a profile file. Name the surface file (.sfc) beside it.")
    if path.suffix.lower() == ".met":
        raise FileError(path, "an ISC met file cannot be audited, only AERMOD's (.sfc).")
    rule_set, surface = find_rules(rules), read_surface(path)
    profile = Path(profile_file) if profile_file else profile_beside(path)
    pair = Pair(surface, read_profile(profile) if profile else None, utc_offset, elevation_m)
    found, manifest = audit_pair(pair, rule_set, is_all_years=False), manifest_of(surface)
    return with_recorded(found, manifest) if manifest and manifest.is_by(rules) else found


def audit_pair(pair: Pair, rule_set: RuleSet | None, is_all_years: bool) -> Audit:
    """`is_all_years` says that the submission is known to hold no other year."""
    years = _years(pair.hours)
    written = WrittenHours(pair.hours, years, pair.wind_kinds, is_built=False)
    findings, untested = judge_hours(written, rule_set) if rule_set else ([], [])
    if len(years) == 1 and not is_all_years:
        findings = [_as_one_of_a_set(finding) for finding in findings]
    checks = [finding for group in GROUP_TITLES for finding in check(pair, group)]
    return Audit(pair, checks, rule_set, findings, untested)


def with_recorded(found: Audit, manifest: Manifest) -> Audit:
    """The build saw more than its files show, so its graver result on a rule replaces the audit's.

    A milder one never does: the manifest is not trusted.
    """
    gravity = list(Result).index
    afresh: dict[tuple[str, int | None], int] = {}
    for finding in found.findings:
        key = (finding.rule.title, finding.year)
        afresh[key] = min(afresh.get(key, len(Result)), gravity(finding.result))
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
        and gravity(Result(f.result)) < afresh.get((f.rule, f.year), len(Result))
    ]
    replaced = {(finding.rule.title, finding.year) for finding in recorded}
    kept = [f for f in found.rule_findings if (f.rule.title, f.year) not in replaced]
    return replace(found, rule_findings=kept, recorded=recorded)


def _years(hours: pd.DataFrame) -> list[int]:
    """AERMET is often run from the day before, which it writes as missing. That is no year."""
    is_missing = (hours["status"] == "missing").groupby(hours["year"])
    is_edge = is_missing.all() & (is_missing.size() <= 48)
    years = is_edge.index if is_edge.all() else is_edge.index[~is_edge]
    return [int(year) for year in years]


def _as_one_of_a_set(finding: Finding) -> Finding:
    """A yearly file is not at fault for holding one year."""
    if finding.rule.test != "years" or finding.result is not Result.FAIL:
        return finding
    evidence = f"{finding.evidence} Check that the others came in other files."
    return replace(finding, result=Result.JUDGEMENT, evidence=evidence)


FORM, CONTENTS, PHYSICS = "form", "contents", "physics"
GROUP_TITLES = {
    FORM: "Would AERMOD run the files?",
    CONTENTS: "Would it get what was meant?",
    PHYSICS: "Is the physics sound?",
}

Check = Callable[[Pair], Iterable[Outcome]]

_CHECKS: dict[str, list[tuple[Check, str, str]]] = {
    FORM: [
        (file_format.version, "Version", "The header gives a version that AERMOD accepts."),
        (file_format.header, "Header", "The header gives the position and the stations."),
        (
            file_format.records,
            "Records",
            "A surface record has 25 numbers, and a profile record 11.",
        ),
        (file_format.sequence, "Sequence", "Every hour follows the one before."),
        (
            file_format.profile,
            "Profile file",
            "It has the levels of each surface record, in order.",
        ),
    ],
    CONTENTS: [
        (file_contents.usable_hours, "Missing hours", "At most 10% of the hours are missing."),
        (file_contents.first_year, "First year", "AERMOD dates the hours rightly."),
        (file_contents.values, "Values", "The values of modelled hours are in range."),
        (file_contents.same_hours, "Same hours", "The two files hold the same hours."),
        (
            file_contents.same_wind,
            "Same wind",
            "The files agree, since AERMOD uses the profile's wind.",
        ),
        (
            file_contents.same_temperature,
            "Same temperature",
            "The profile has the surface's, in °C.",
        ),
        (file_contents.sigmas, "Sigmas", "No sigma is zero, which AERMOD would take as measured."),
    ],
    PHYSICS: [
        (consistency.stability, "Stability", "L is negative when heat rises, and is never 0."),
        (consistency.obukhov_length, "Obukhov length", "L follows from H and u*, within 6%."),
        (
            consistency.convective_velocity,
            "Convective velocity",
            "w* fits H and its height, to 3%.",
        ),
        (consistency.friction_velocity, "Friction velocity", "Near neutral, u* fits the wind."),
        (consistency.mechanical_height, "Mechanical height", "It is near 2,300 or 2,400 u*^1.5."),
        (consistency.pressure, "Pressure", "The pressure is that of the site's elevation."),
        (consistency.darkness, "Darkness", "Heat rises only while the sun is up."),
    ],
}


def check(pair: Pair, group: str) -> list[Finding]:
    found = [(test.__name__, title, wanted, test(pair)) for test, title, wanted in _CHECKS[group]]
    if group == PHYSICS:
        found += [
            (t.__name__, title, wanted, t(pair.sky)) for t, title, wanted, _ in sunlight.TESTS
        ]
    return [
        Finding(Rule(test=name, title=title, clause=group, requirement=wanted), *outcome)
        for name, title, wanted, outcomes in found
        for outcome in outcomes
    ]
