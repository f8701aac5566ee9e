"""The archive's imports, and the span of time that each covers at each station."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from duckdb import DuckDBPyConnection

_IMPORTS = """
SELECT
    file_id, coalesce(copy_of, file_id), first_file_id, delivery, load_id, withdrawn_by, in_use,
    path || coalesce(sheet, ''), clock_of(options), variables, reworking,
    list((station, first_utc, last_utc))
FROM files JOIN loaded_spans USING (file_id)
GROUP BY ALL ORDER BY delivery, file_id
"""
# Groups moved rows into runs that moved by the same amount, and that are consecutive both before
# and after. `pairs` is a query with file_id, station, time_utc, to_station and to_utc.
RUNS = """
SELECT file_id, station, min(time_utc), max(time_utc), to_station, moved
FROM (
    SELECT *, place - row_number() OVER (
        PARTITION BY file_id, station, to_station, moved, to_place - place ORDER BY place
    ) AS run
    FROM (
        SELECT *, to_utc - time_utc AS moved,
            row_number() OVER (PARTITION BY file_id, station ORDER BY time_utc, to_utc) AS place,
            row_number() OVER (
                PARTITION BY file_id, station, to_station ORDER BY to_utc, time_utc
            ) AS to_place
        FROM ({pairs})
    )
)
GROUP BY file_id, station, to_station, moved, to_place - place, run
"""


class Span(NamedTuple):
    """A period at a station, including both ends."""

    station: str
    first: datetime
    last: datetime
    moved: timedelta = timedelta(0)
    """For a decision or flag, how far its rows have been shifted since it was made."""

    def overlaps(self, other: "Span") -> bool:
        shares_time = self.first <= other.last and other.first <= self.last
        return shares_time and self.station == other.station


@dataclass(frozen=True, eq=False)
class FileImport:
    """One file read with one set of options, or an adjusted copy of that."""

    file_id: int
    original: int
    """The `file_id` of the import that this is a copy of, or else its own."""
    first_import: int
    """The `file_id` of the first import of the same bytes."""
    delivery: int
    """Its place in the order of arrival. Where files overlap, the latest prevails."""
    load_id: int
    withdrawn_by: int | None
    in_use: bool
    path: str
    time_options: list[str]
    """The load options that decide its timestamps, such as the time zone."""
    variables: list[str]
    adjustments: str | None
    """For a copy, how it differs from its original, as JSON."""
    spans: list[Span]

    @property
    def is_copy(self) -> bool:
        return self.original != self.file_id

    def overlaps(self, spans: list[Span]) -> bool:
        return any(own.overlaps(span) for own in self.spans for span in spans)


Imports = dict[int, FileImport]


def read_imports(connection: DuckDBPyConnection) -> Imports:
    """The imports that have observations, soundings or daily heights, in the order of delivery."""
    return {
        facts[0]: FileImport(*facts, [Span(*span) for span in spans])  # type: ignore[call-arg]
        for *facts, spans in connection.execute(_IMPORTS).fetchall()
    }


def in_use(imports: Imports) -> list[FileImport]:
    return [file for file in imports.values() if file.in_use]


def overall_spans(spans: Iterable[Span]) -> list[Span]:
    """One span for each station, from its first time to its last."""
    found: dict[str, Span] = {}
    for station, first, last, _ in spans:
        so_far = found.get(station, Span(station, first, last))
        found[station] = Span(station, min(first, so_far.first), max(last, so_far.last))
    return list(found.values())


def as_columns(spans: list[Span]) -> list[list[object]]:
    """The stations, first times and last times, as three parameters of a query."""
    return [[span[place] for span in spans] for place in range(3)]


def superseded_versions(files: list[FileImport]) -> dict[FileImport, FileImport]:
    """Maps each import to an overlapping later version of its file that has other time options.

    The two hold the same rows at different times. `files` must be in the order of delivery.
    """
    later: dict[str, list[FileImport]] = defaultdict(list)
    found = {}
    for file in reversed(files):
        versions = later[file.path]
        if any(version.time_options != file.time_options for version in versions):
            top = next((version for version in versions if version.overlaps(file.spans)), file)
            if top.time_options != file.time_options:
                found[file] = top
        versions.append(file)
    return found
