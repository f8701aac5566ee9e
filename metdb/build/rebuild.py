"""Reproduces an earlier build, and says how this release's results would differ from it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.build import pipeline, stored_builds
from metdb.build.build_result import Build
from metdb.build.inputs.hours import WeatherReader
from metdb.common.geography import short_arc
from metdb.common.text import counted, listed
from metdb.compliance.findings import Finding, Result
from metdb.errors import MetdbError
from metdb.ingest.step1_discover import digest
from metdb.messages import NextStep
from metdb.schema.rules import Rule
from metdb.store.database import select
from metdb.store.findings import stored_findings
from metdb.store.kept_files import KeptFiles
from metdb.store.log import travel
from metdb.version import VERSION

# The hourly values that metfiles hold, each with half of the last digit that is written.
_SMALLEST_VISIBLE_CHANGE = {
    "heat_flux_wm2": 0.05,
    "friction_velocity_ms": 0.0005,
    "convective_height_m": 0.5,
    "mechanical_height_m": 0.5,
    "roughness_m": 0.00005,
    "wind_speed_ms": 0.005,
    "wind_direction_deg": 0.05,
    "temperature_c": 0.05,
    "cloud_tenths": 0.5,
    "rain_mm": 0.005,
    "rural_height_m": 0.05,
}


def rebuild(connection: DuckDBPyConnection, build: int | str) -> Build:
    """Returns the build as it was recorded, and writes nothing.

    The hours are derived again from the archive as it stood at the build. If the metfiles or the
    findings come out differently, the recorded ones are returned, and `departures` says what
    changed.
    """
    build_id = stored_builds.find_build(connection, build)
    travel(connection, build_id)
    site, overriding = stored_builds.recorded_site(connection, build_id)
    with site.locating_errors():
        site_stations = pipeline.read_stations(connection, site)
        current = pipeline.derive_build(
            WeatherReader(connection), site, site_stations, build_id, overriding
        )
    built = current = pipeline.assess_and_format(current)
    digests = stored_builds.metfile_digests(connection, build_id)
    if {name: digest(content) for name, content in current.metfiles.items()} != digests:
        built = _with_recorded_hours(connection, current, digests)
    findings = _recorded_findings(connection, current)
    if _results(findings) != _results(current.findings):
        departure = _describe_changed_findings(findings, current)
        built = replace(built, departures=[*built.departures, departure])
    manifests = frozenset(stored_builds.manifest_digests(connection, build_id).values())
    built = replace(built, findings=findings, original_manifests=manifests)
    return pipeline.with_coverage(connection, built)


def _with_recorded_hours(
    connection: DuckDBPyConnection, current: Build, digests: dict[str, str]
) -> Build:
    """Replaces the hours and metfiles with the recorded ones, and verifies their digests."""
    query = "SELECT * EXCLUDE (build_id) FROM built_hours WHERE build_id = ? ORDER BY time_utc"
    hours = _with_types_of(select(connection, query, current.entry), current.hours)
    submission, kept = replace(current.submission, hours=hours), KeptFiles(connection)
    if all(sha256 in kept for sha256 in digests.values()):
        files = {name: kept.content(sha256) for name, sha256 in digests.items()}
    else:
        written = pipeline.format_metfiles(replace(current, submission=submission))
        files = {name: written.get(name, b"") for name in digests}
    if differing := [name for name in digests if digest(files[name]) != digests[name]]:
        raise MetdbError(
            f"Build {current.entry} cannot be reproduced, so nothing was written. The SHA-256 "
            f"of {listed(differing)} differs from the recorded one. The archive's tables may have "
            "been edited outside metdb.",
            NextStep("Compare the archive with a backup."),
        )
    departure = _describe_changed_hours(hours, current.hours)
    if current.site.release == VERSION:
        departure += (
            " This release also made the build, so the archive may have been edited outside metdb."
        )
    return replace(current, submission=submission, metfiles=files, departures=[departure])


def _with_types_of(stored: pd.DataFrame, derived: pd.DataFrame) -> pd.DataFrame:
    """Gives stored hours the types of derived ones. A flag that was not stored becomes false."""
    flags = [name for name in stored if name in derived and derived[name].dtype == bool]
    numbers = [name for name in stored if name in derived and derived[name].dtype == float]
    typed = stored.fillna(dict.fromkeys(flags, False)).astype(
        dict.fromkeys(flags, bool) | dict.fromkeys(numbers, float)
    )
    unstored = derived.columns.difference(stored.columns)
    return typed.join(derived[unstored].reset_index(drop=True)).set_index(derived.index)


def _describe_changed_hours(recorded: pd.DataFrame, current: pd.DataFrame) -> str:
    changes = []
    for column, smallest in _SMALLEST_VISIBLE_CHANGE.items():
        if column not in current:
            continue
        step = current[column].astype(float) - recorded[column].astype(float)
        size = np.abs(short_arc(step) if column.endswith("_deg") else step)
        if count := int((size > smallest).sum()):
            typical = np.median(size[size > smallest])
            changes.append(
                f"{column} in {counted(count, 'hour')}, typically by {typical:.4g} "
                f"and at most by {size.max():.4g}"
            )
    if count := int((current["status"] != recorded["status"]).sum()):
        changes.append(f"whether the hour is valid, calm or missing in {counted(count, 'hour')}")
    how = "; ".join(changes) or "their header, flags or last digits"
    return f"This release of metdb would derive different metfiles. They differ in {how}."


def _recorded_findings(connection: DuckDBPyConnection, current: Build) -> list[Finding]:
    known = (*current.rule_set.rules, *(finding.rule for finding in current.findings))
    rules = {rule.title: rule for rule in known}
    stored = stored_findings(connection, current.entry)
    return [
        Finding(rules.get(title) or _unlisted_rule(title), Result(result), evidence, year, step)
        for title, year, result, evidence, step in stored
    ]


def _unlisted_rule(title: str) -> Rule:
    return Rule(test="", title=title, requirement="As defined by the release that made the build.")


def _results(findings: list[Finding]) -> set[tuple[str, int | None, Result]]:
    return {(finding.rule.title, finding.year, finding.result) for finding in findings}


def _describe_changed_findings(recorded: list[Finding], current: Build) -> str:
    new = _results(current.findings) - _results(recorded)
    raised = sorted(
        {f"{title} ({result})" for title, _, result in new if result in ("fail", "warning")}
    )
    verdict = "compliant" if current.compliant else "not compliant"
    text = f"These are the findings as recorded. The current rules would find the build {verdict}"
    return f"{text}, with new findings on {listed(raised)}." if raised else f"{text}."
