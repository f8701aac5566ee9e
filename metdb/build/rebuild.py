"""An earlier build as it was, and how today's code would differ from it."""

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
from metdb.schema.rules import Rule
from metdb.store.database import select
from metdb.store.kept_files import KeptFiles
from metdb.store.log import travel
from metdb.version import VERSION

# What a metfile holds of an hour, and the least change that shows in it.
_WRITTEN = {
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
    """Derives everything again, to compare. What it gives is the record, and it writes nothing."""
    build_id = stored_builds.find_build(connection, build)
    travel(connection, build_id)
    site, overriding = stored_builds.recall(connection, build_id)
    with site.blamed():
        setup = pipeline.set_up_site(connection, site)
        today = pipeline.derived(WeatherReader(connection), site, setup, build_id, overriding)
    built = today = pipeline.concluded(today)
    digests = stored_builds.metfile_digests(connection, build_id)
    if {name: digest(content) for name, content in today.metfiles.items()} != digests:
        built = _with_recorded_hours(connection, today, digests)
    findings = _recorded_findings(connection, today)
    if _results(findings) != _results(today.findings):
        built = replace(built, departures=[*built.departures, _of_rules(findings, today)])
    manifests = frozenset(stored_builds.manifest_digests(connection, build_id).values())
    built = replace(built, findings=findings, original_manifests=manifests)
    return pipeline.with_coverage(connection, built)


def _with_recorded_hours(
    connection: DuckDBPyConnection, today: Build, digests: dict[str, str]
) -> Build:
    query = "SELECT * EXCLUDE (build_id) FROM built_hours WHERE build_id = ? ORDER BY time_utc"
    hours = _typed_like(select(connection, query, today.entry), today.hours)
    submission, kept = replace(today.submission, hours=hours), KeptFiles(connection)
    if all(sha256 in kept for sha256 in digests.values()):
        files = {name: kept.content(sha256) for name, sha256 in digests.items()}
    else:
        written = pipeline.metfiles(today.site, submission)
        files = {name: written.get(name, b"") for name in digests}
    if differing := [name for name in digests if digest(files[name]) != digests[name]]:
        raise MetdbError(
            f"Build {today.entry} does not come out the same, so nothing is written. The SHA-256 "
            f"of {listed(differing)} is not the recorded one. The archive's tables may have been "
            "edited outside metdb: compare with a backup."
        )
    departure = _of_hours(hours, today.hours)
    if today.site.release == VERSION:
        departure += " This release made them, so the archive may have been edited outside metdb."
    return replace(today, submission=submission, metfiles=files, departures=[departure])


def _typed_like(stored: pd.DataFrame, derived: pd.DataFrame) -> pd.DataFrame:
    """A flag that the build's release did not have is false."""
    flags = [name for name in stored if name in derived and derived[name].dtype == bool]
    numbers = [name for name in stored if name in derived and derived[name].dtype == float]
    typed = stored.fillna(dict.fromkeys(flags, False)).astype(
        dict.fromkeys(flags, bool) | dict.fromkeys(numbers, float)
    )
    unstored = derived.columns.difference(stored.columns)
    return typed.join(derived[unstored].reset_index(drop=True)).set_index(derived.index)


def _of_hours(then: pd.DataFrame, now: pd.DataFrame) -> str:
    changes = []
    for column in (name for name in _WRITTEN if name in now):
        step = now[column].astype(float) - then[column].astype(float)
        size = np.abs(short_arc(step) if column.endswith("_deg") else step)
        if count := int((size > _WRITTEN[column]).sum()):
            typical = np.median(size[size > _WRITTEN[column]])
            changes.append(
                f"{column} in {counted(count, 'hour')}, typically by {typical:.4g} "
                f"and at most by {size.max():.4g}"
            )
    if count := int((now["status"] != then["status"]).sum()):
        changes.append(f"whether the hour is valid, calm or missing in {counted(count, 'hour')}")
    how = "; ".join(changes) or "their header, flags or last digits"
    return f"Today's metdb would derive other metfiles. They would differ in {how}."


def _recorded_findings(connection: DuckDBPyConnection, today: Build) -> list[Finding]:
    known = (*today.rule_set.rules, *(finding.rule for finding in today.findings))
    rules = {rule.title: rule for rule in known}
    return [
        Finding(rules.get(title) or _unlisted_rule(title), Result(result), evidence, year)
        for title, year, result, evidence in stored_builds.finding_rows(connection, today.entry)
    ]


def _unlisted_rule(title: str) -> Rule:
    return Rule(test="", title=title, requirement="As the build's own release set it.")


def _results(findings: list[Finding]) -> set[tuple[str, int | None, Result]]:
    return {(finding.rule.title, finding.year, finding.result) for finding in findings}


def _of_rules(recorded: list[Finding], today: Build) -> str:
    new = _results(today.findings) - _results(recorded)
    troubles = sorted(
        {f"{title} ({result})" for title, _, result in new if result in ("fail", "warning")}
    )
    verdict = "compliant" if today.compliant else "not compliant"
    text = f"The findings are those of the build's own day. Today's rules would find it {verdict}"
    return f"{text}, and newly raise {listed(troubles)}." if troubles else f"{text}."
