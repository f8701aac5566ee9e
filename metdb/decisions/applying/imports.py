"""The readings of files that the archive holds, in brief."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.schema.catalogue import BY_COLUMN

_READINGS = """
SELECT
    file_id, coalesce(copy_of, file_id), first_file_id, delivery, load_id, withdrawn_by, in_use,
    path || coalesce(sheet, ''), clock_of(options), variables, reworking,
    list((station, first_utc, last_utc))
FROM files JOIN loaded_spans USING (file_id)
GROUP BY ALL ORDER BY delivery, file_id
"""


class Span(NamedTuple):
    """Both ends count. `moved` is how far it lies from where a person or a check put it."""

    station: str
    first: datetime
    last: datetime
    moved: timedelta = timedelta(0)

    def meets(self, other: "Span") -> bool:
        is_meanwhile = self.first <= other.last and other.first <= self.last
        return is_meanwhile and self.station == other.station


@dataclass(frozen=True, eq=False)
class HeldReading:
    """A row of the view `files`."""

    file_id: int
    original: int
    """The reading that it is a copy of, or else itself."""
    data: int
    """The same for all readings of the same bytes."""
    delivery: int
    load_id: int
    withdrawn_by: int | None
    in_use: bool
    path: str
    clock: list[str]
    variables: list[str]
    reworking: str | None
    spans: list[Span]

    def meets(self, spans: list[Span]) -> bool:
        return any(own.meets(span) for own in self.spans for span in spans)


Readings = dict[int, HeldReading]


def held_readings(connection: DuckDBPyConnection) -> Readings:
    """Those with observations, soundings or daily heights, in the order of delivery."""
    return {
        facts[0]: HeldReading(*facts, [Span(*span) for span in spans])  # type: ignore[call-arg]
        for *facts, spans in connection.execute(_READINGS).fetchall()
    }


def in_use(readings: Readings) -> list[HeldReading]:
    return [reading for reading in readings.values() if reading.in_use]


def hulls(spans: Iterable[Span]) -> list[Span]:
    """One span for each station, from its first time to its last."""
    found: dict[str, Span] = {}
    for station, first, last, _ in spans:
        so_far = found.get(station, Span(station, first, last))
        found[station] = Span(station, min(first, so_far.first), max(last, so_far.last))
    return list(found.values())


def as_columns(spans: list[Span]) -> list[list[object]]:
    """The stations, first times and last times, as three parameters of a query."""
    return [[span[place] for span in spans] for place in range(3)]


def outdated(readings: list[HeldReading]) -> dict[HeldReading, HeldReading]:
    """Each reading that lies under a later version of its file on another clock, and that version.

    Its rows are that version's, at other times. The readings are in the order of delivery.
    """
    later: dict[str, list[HeldReading]] = defaultdict(list)
    found = {}
    for reading in reversed(readings):
        versions = later[reading.path]
        if any(version.clock != reading.clock for version in versions):
            top = next((version for version in versions if version.meets(reading.spans)), reading)
            if top.clock != reading.clock:
                found[reading] = top
        versions.append(reading)
    return found


# `pairs` has each time's file_id, station, time_utc, to_station and to_utc. A run's rows are
# neighbours both before and after the move.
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

_BY_LINE = """
WITH times AS (
    SELECT *, row_number() OVER (PARTITION BY file_id, line ORDER BY time_utc, station) AS nth
    FROM (
        SELECT file_id, line, station, time_utc FROM loaded_observations WHERE file_id IN ($1, $2)
        UNION
        SELECT file_id, line, station, time_utc FROM loaded_sounding_levels
        WHERE file_id IN ($1, $2)
    )
)
SELECT DISTINCT
    old.file_id, old.station, old.time_utc, new.station AS to_station, new.time_utc AS to_utc
FROM times AS old JOIN times AS new USING (line, nth)
WHERE old.file_id = $1 AND new.file_id = $2
"""

# The lines of an edited file have moved too, so its rows are known by their values.
_BY_VALUES = f"""
WITH distinctive AS (
    SELECT file_id, station, hash(height_m, {", ".join(BY_COLUMN)}) AS mark, min(time_utc) AS time
    FROM loaded_observations WHERE file_id IN ($1, $2)
    GROUP BY ALL HAVING count(*) = 1
)
SELECT DISTINCT
    old.file_id, station, old.time AS time_utc, station AS to_station, new.time AS to_utc
FROM distinctive AS old JOIN distinctive AS new USING (station, mark)
WHERE old.file_id = $1 AND new.file_id = $2 AND abs(epoch(new.time - old.time)) <= 86400
"""
_BY_OFFSET = """
SELECT
    $1, station, first_utc, last_utc, station,
    to_seconds(3600 * coalesce(old.utc_offset - new.utc_offset, 0))
FROM loaded_stations AS old
JOIN loaded_spans USING (file_id, station)
JOIN loaded_stations AS new USING (station)
WHERE old.file_id = $1 AND new.file_id = $2
"""


class Move(NamedTuple):
    station: str
    first: datetime
    last: datetime
    to_station: str
    by: timedelta

    def backwards(self) -> "Move":
        first, last = self.first + self.by, self.last + self.by
        return Move(self.to_station, first, last, self.station, -self.by)


def between_readings(connection: DuckDBPyConnection, old: int, new: int) -> list[Move]:
    """For the same bytes."""
    return _moves(connection, RUNS.format(pairs=_BY_LINE), old, new)


def between_versions(connection: DuckDBPyConnection, old: int, new: int) -> list[Move]:
    """For a file that was edited, and loaded with another clock."""
    by_values = _moves(connection, RUNS.format(pairs=_BY_VALUES), old, new)
    return by_values or _moves(connection, _BY_OFFSET, old, new)


def into_copy(connection: DuckDBPyConnection, copy: int) -> list[Move]:
    return _moves(connection, "FROM copied_runs WHERE file_id = ?", copy)


def _moves(connection: DuckDBPyConnection, query: str, *file_ids: int) -> list[Move]:
    return [Move(*run) for _, *run in connection.execute(query, file_ids).fetchall()]


def carried(spans: Iterable[Span], moves: list[Move]) -> Iterator[Span]:
    """A span that reaches beyond the file's first or last row keeps its reach."""
    for span in spans:
        own = [move for move in moves if move.station == span.station]
        earliest, latest = _at_both_ends(own)
        for move in own:
            first = span.first if move is earliest else max(span.first, move.first)
            last = span.last if move is latest else min(span.last, move.last)
            if first <= last:
                yield Span(move.to_station, first + move.by, last + move.by, span.moved + move.by)


def _at_both_ends(moves: list[Move]) -> tuple[Move | None, Move | None]:
    """The first and the last run, if each is so both before and after the move."""
    before = sorted(moves, key=lambda move: move.first)
    after = sorted(moves, key=lambda move: move.first + move.by)
    first, last = (before[end] if moves and before[end] is after[end] else None for end in (0, -1))
    return first, last
