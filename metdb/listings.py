"""Typed listings of an archive's log, builds, decisions, files and views.

The commands and the workbench hold no SQL, and read these through `Archive.listings`. This module
does not import pandas, so that `metdb log` starts quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from metdb.store import access
from metdb.store.database import records
from metdb.store.findings import StoredFinding, stored_findings
from metdb.store.log import last_entry

Row = TypeVar("Row")


@dataclass(frozen=True)
class Entry:
    """A load, check, decision, build or issue, as the log recorded it."""

    entry: int
    time_utc: datetime
    kind: str
    author: str
    summary: str


@dataclass(frozen=True)
class LogRow(Entry):
    """An entry of the log, and what has happened to it since."""

    status: str | None
    issued: bool
    out_of_date: bool
    action: str | None
    """The action, if the entry is a decision."""

    @property
    def status_label(self) -> str | None:
        """The status for people to read. The view `log` keeps the released word "stale"."""
        return self.status and self.status.replace("stale", "out of date")


@dataclass(frozen=True)
class BuildRow:
    build_id: int
    site: str
    site_file: str
    years: list[int]
    utc_offset: float
    built_utc: datetime
    author: str
    issued: bool
    out_of_date: bool
    latest_id: int
    """The latest build of the same site."""
    results: list[str]
    """The result of each finding, from which the verdict follows."""


@dataclass(frozen=True)
class BuildInputs:
    """The site file of a build, and the files that went with it."""

    site_text: str
    surface_file_id: int | None
    """The loaded table of land use or surface characteristics."""
    companions: dict[str, bytes]


@dataclass(frozen=True)
class YearCounts:
    """A build's hours in one year. `valid` does not include the calms."""

    year: int
    valid: int
    calm: int
    missing: int

    @property
    def data_capture(self) -> float:
        return (self.valid + self.calm) / (self.valid + self.calm + self.missing)


@dataclass(frozen=True)
class DecisionBatch:
    """Decisions that were made together, described by the first of them."""

    entry: int
    time_utc: datetime
    author: str
    summary: str
    count: int
    active_count: int
    undone_by: int | None


@dataclass(frozen=True)
class DecisionPeriod:
    """The period that a decision applies to. `variable` is None if it applies to them all."""

    entry: int
    author: str
    action: str
    variable: str | None
    first_utc: datetime
    last_utc: datetime


@dataclass(frozen=True)
class FileRow:
    file_id: int
    file: str
    format: str
    load_id: int
    loaded_utc: datetime
    rows_loaded: int
    sha256: str


@dataclass(frozen=True)
class View:
    name: str
    comment: str | None

    @property
    def sample_query(self) -> str:
        return f"FROM {self.name} LIMIT 100"


@dataclass(frozen=True)
class Column:
    table: str
    name: str
    type: str
    comment: str | None


@dataclass(frozen=True)
class Listings:
    """Each method opens the archive read-only for the length of the call."""

    path: Path

    def log(
        self,
        kind: str | None = None,
        *,
        only_out_of_date: bool = False,
        only_issued: bool = False,
        before: int | None = None,
        limit: int | None = None,
    ) -> list[LogRow]:
        """Entries of the log, the latest first."""
        query = """
            SELECT
                log.entry, time_utc, kind, log.author, summary, status, issued, out_of_date, action
            FROM log LEFT JOIN decisions ON decision_id = log.entry
            WHERE coalesce(kind = ?, true) AND (NOT ? OR out_of_date) AND (NOT ? OR issued)
                AND coalesce(log.entry < ?, true)
            ORDER BY log.entry DESC LIMIT ?
        """
        return self._rows(LogRow, query, kind, only_out_of_date, only_issued, before, limit)

    def entry(self, number: int) -> Entry:
        query = "SELECT entry, time_utc, kind, author, summary FROM log_entries WHERE entry = ?"
        [entry] = self._rows(Entry, query, number)
        return entry

    def last_entry(self) -> int:
        """The number of the latest entry, or 0 if the log is empty."""
        with access.reading(self.path) as connection:
            return last_entry(connection)

    def builds(self, build: int | None = None) -> list[BuildRow]:
        """Every build, the latest first, or only the one with this number."""
        query = """
            SELECT
                build_id, site, site_file, years, utc_offset, built_utc, author, issued,
                out_of_date, max(build_id) OVER (PARTITION BY site) AS latest_id,
                ARRAY (
                    SELECT result FROM built_findings WHERE build_id = builds.build_id
                ) AS results
            FROM builds JOIN log ON entry = build_id
            QUALIFY coalesce(build_id = ?, true)
            ORDER BY build_id DESC
        """
        return self._rows(BuildRow, query, build)

    def issued_build(self, entry: int) -> BuildRow:
        """The build that an entry of the log marked as issued."""
        [(build,)] = self._tuples("SELECT max(build_id) FROM issued_files WHERE entry = ?", entry)
        return self.builds(build)[0]

    def latest_build(self, site: str) -> int | None:
        [(build,)] = self._tuples("SELECT max(build_id) FROM builds WHERE site = ?", site)
        return None if build is None else int(build)

    def build_inputs(self, build: int) -> BuildInputs:
        query = "SELECT site_text, surface_file_id FROM builds WHERE build_id = ?"
        [(site_text, surface_file_id)] = self._tuples(query, build)
        query = "SELECT name, content FROM built_companions WHERE build_id = ?"
        return BuildInputs(site_text, surface_file_id, dict(self._tuples(query, build)))

    def findings(self, build: int) -> list[StoredFinding]:
        with access.reading(self.path) as connection:
            return stored_findings(connection, build)

    def hours_by_year(self, build: int) -> list[YearCounts]:
        query = """
            SELECT
                year, count(*) FILTER (status = 'valid') AS valid,
                count(*) FILTER (status = 'calm') AS calm,
                count(*) FILTER (status = 'missing') AS missing
            FROM built_hours WHERE build_id = ? GROUP BY year ORDER BY year
        """
        return self._rows(YearCounts, query, build)

    def changes_since(self, build: int) -> list[Entry]:
        """The entries that have put a build out of date, the latest first."""
        query = """
            SELECT entry, time_utc, kind, author, summary FROM log_entries
            WHERE entry IN (SELECT entry FROM stale_builds WHERE build_id = ?)
            ORDER BY entry DESC
        """
        return self._rows(Entry, query, build)

    def decision_batches(self, station: str | None, limit: int) -> list[DecisionBatch]:
        """The latest decisions on one station, under any name it has had, or on all stations."""
        query = """
            SELECT
                min(decision_id) AS entry, min(time_utc) AS time_utc, min(log.author) AS author,
                arg_min(summary, decision_id) AS summary, count(*) AS count,
                count(*) - count(undone_by) AS active_count, max(undone_by) AS undone_by
            FROM decisions JOIN log_entries AS log ON log.entry = decision_id
            WHERE action NOT IN ('undo', 'withdraw')
            GROUP BY coalesce(batch, decision_id)
            HAVING $1::VARCHAR IS NULL OR bool_or(
                station = $1 OR station IN (SELECT station FROM station_names WHERE now_called = $1)
            )
            ORDER BY 1 DESC LIMIT $2
        """
        return self._rows(DecisionBatch, query, station, limit)

    def decisions_after(self, entry: int, station: str) -> list[DecisionPeriod]:
        """The active decisions on a station's values that were made after an entry of the log."""
        query = """
            SELECT decision_id AS entry, author, action, variable, first_utc, last_utc
            FROM decisions
            WHERE decision_id > ? AND station = ? AND undone_by IS NULL AND last_utc IS NOT NULL
        """
        return self._rows(DecisionPeriod, query, entry, station)

    def file(self, file_id: int) -> FileRow | None:
        query = """
            SELECT file_id, file, format, load_id, loaded_utc, rows_loaded, sha256
            FROM files WHERE file_id = ?
        """
        return next(iter(self._rows(FileRow, query, file_id)), None)

    def file_loaded_from(self, path: str) -> int | None:
        """The latest file in use that was loaded from a path, given with forward slashes."""
        query = r"SELECT max(file_id) FROM files WHERE in_use AND replace(path, '\', '/') = ?"
        [(file_id,)] = self._tuples(query, path)
        return None if file_id is None else int(file_id)

    def station_ids(self) -> list[str]:
        return [station for (station,) in self._tuples("SELECT station FROM stations ORDER BY 1")]

    def standard_time_offsets(self) -> dict[str, timedelta]:
        """How far each station's standard time is ahead of UTC, where that is known."""
        query = """
            SELECT station, clock_shift(utc_offset) FROM station_clocks WHERE utc_offset IS NOT NULL
        """
        return dict(self._tuples(query))

    def views(self) -> list[View]:
        query = (
            "SELECT view_name AS name, comment FROM duckdb_views() WHERE NOT internal ORDER BY 1"
        )
        return self._rows(View, query)

    def columns(self, *tables: str) -> list[Column]:
        """The columns of these views or tables, in order."""
        query = """
            SELECT table_name AS table, column_name AS name, data_type AS type, comment
            FROM duckdb_columns() WHERE NOT internal AND list_contains(?, table_name)
            ORDER BY table_name, column_index
        """
        return self._rows(Column, query, list(tables))

    def _rows(self, make: Callable[..., Row], query: str, *parameters: object) -> list[Row]:
        with access.reading(self.path) as connection:
            return [make(**row) for row in records(connection, query, *parameters)]

    def _tuples(self, query: str, *parameters: object) -> list[Any]:
        with access.reading(self.path) as connection:
            return connection.execute(query, parameters).fetchall()
