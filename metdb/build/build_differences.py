"""Compares two builds in an archive."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from metdb.common.text import listed
from metdb.compliance.audit.differences import (
    Difference,
    changed_facts,
    changed_files,
    changed_findings,
    changed_lines,
    compare_tables,
    plain_name,
)
from metdb.errors import FileError
from metdb.store.access import reading
from metdb.store.database import select

_BUILD_FACTS = ["site", "metdb_version"]
_NOT_COMPARED = {"build_id", "year", "month", "day", "hour", "start"}


class _StoredBuild(NamedTuple):
    name: str
    facts: dict[str, object]
    site_text: str
    digests: dict[str, str]
    findings: list[dict[Hashable, Any]]
    hours: pd.DataFrame


def compare_builds(archive: Path, a: int, b: int) -> Difference:
    """Compares the settings, files, findings and hours of two builds, given by `build_id`."""
    old, new = _stored_build(archive, a), _stored_build(archive, b)
    notes = [
        *changed_facts(old.facts, new.facts),
        *changed_lines(old.site_text, new.site_text),
        *changed_files(old.digests, new.digests),
        *changed_findings(old.findings, new.findings),
    ]
    columns = [column for column in old.hours.columns if column not in _NOT_COMPARED]
    table = compare_tables("hours", old.hours, new.hours, ["start"], columns)
    return Difference(old.name, new.name, notes, [table])


def _stored_build(archive: Path, number: int) -> _StoredBuild:
    with reading(archive) as connection:
        builds = select(connection, "FROM builds ORDER BY build_id").set_index("build_id")
        if number not in builds.index:
            latest = [f"{n} ({site})" for n, site in builds["site"].tail(10).items()]
            known = f"The latest are {listed(latest)}." if latest else "It has none."
            raise FileError(archive, f"there is no build {number}. {known}")
        files, findings, hours = (
            select(connection, f"FROM {table} WHERE build_id = ?", number)
            for table in ("built_metfiles", "built_findings", "built_hours")
        )
    site, digests = builds["site"][number], files[["file", "sha256"]].to_numpy()
    days = pd.to_datetime(hours[["year", "month", "day"]])
    return _StoredBuild(
        f"build {number} ({site})",
        {key: builds[key][number] for key in _BUILD_FACTS},
        builds["site_text"][number],
        {plain_name(file, site): sha256 for file, sha256 in digests},
        findings.to_dict("records"),
        hours.assign(start=days + pd.to_timedelta(hours["hour"] - 1, unit="h")),
    )
