"""Keeps each decision and flag on the rows that it was about, when those rows move.

Rows move when a period is shifted, a station is renamed, or a file is loaded again with another
time zone. Until then, a decision simply covers its period in every file. Just before the first
move it is *anchored*: it is given a span in each import that it covers. Those spans are then
carried from import to import, and end only if a merge is undone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import RUNS, FileImport, Span
from metdb.schema.catalogue import BY_COLUMN, SOUNDING
from metdb.store.log import as_of

_DECISIONS = """
SELECT
    decision_id, NULL, decision_id, action, variable, height_m, minutes,
    station, station, first_utc, last_utc
FROM decisions WHERE action IN ('reject', 'accept', 'correct', 'shift') AND undone_by IS NULL
"""
_FLAGS = """
SELECT
    NULL, flag_id, check_id, NULL, variable, height_m, NULL,
    checked_station, station, first_utc, last_utc
FROM flags JOIN (SELECT flag_id, station AS checked_station FROM checked_flags) USING (flag_id)
"""
_SPANS = "SELECT decision_id, flag_id, file_id, station, first_utc, last_utc, moved FROM followed"
_INSTANT = timedelta(microseconds=1)

# Two imports of the same bytes have the same line numbers.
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

# Two versions of a file may have been loaded under different names of the same station.
_SAME_STATIONS = """
WITH named AS (
    SELECT DISTINCT file_id, station, coalesce(now_called, station) AS current_name
    FROM loaded_spans LEFT JOIN station_names USING (station) WHERE file_id IN ($1, $2)
)
SELECT old.station, arg_max(new.station, (new.station = old.station, new.station)) AS to_station
FROM named AS old JOIN named AS new USING (current_name)
WHERE old.file_id = $1 AND new.file_id = $2
GROUP BY old.station
"""

# An edited file's line numbers may have changed, so its rows are matched by their values.
_BY_VALUES = f"""
WITH distinctive AS (
    SELECT file_id, station, hash(height_m, {", ".join(BY_COLUMN)}) AS mark, min(time_utc) AS time
    FROM loaded_observations WHERE file_id IN ($1, $2)
    GROUP BY ALL HAVING count(*) = 1
)
SELECT DISTINCT old.file_id, old.station, old.time AS time_utc, to_station, new.time AS to_utc
FROM distinctive AS old
JOIN ({_SAME_STATIONS}) USING (station)
JOIN distinctive AS new ON new.station = to_station AND new.mark = old.mark
WHERE old.file_id = $1 AND new.file_id = $2 AND abs(epoch(new.time - old.time)) <= 86400
"""
_BY_OFFSET = f"""
SELECT
    $1, old.station, first_utc, last_utc, to_station,
    to_seconds(3600 * coalesce(old.utc_offset - new.utc_offset, 0))
FROM loaded_stations AS old
JOIN loaded_spans USING (file_id, station)
JOIN ({_SAME_STATIONS}) USING (station)
JOIN loaded_stations AS new ON new.station = to_station
WHERE old.file_id = $1 AND new.file_id = $2
"""


class Move(NamedTuple):
    """A run of rows in one import, and the station and time shift that it has in another."""

    station: str
    first: datetime
    last: datetime
    to_station: str
    by: timedelta

    def backwards(self) -> "Move":
        first, last = self.first + self.by, self.last + self.by
        return Move(self.to_station, first, last, self.station, -self.by)


def moves_between_imports(connection: DuckDBPyConnection, old: int, new: int) -> list[Move]:
    """For two imports of the same bytes."""
    return _moves(connection, RUNS.format(pairs=_BY_LINE), old, new)


def moves_between_versions(connection: DuckDBPyConnection, old: int, new: int) -> list[Move]:
    """For a file that was edited, and then loaded with other time options."""
    by_values = _moves(connection, RUNS.format(pairs=_BY_VALUES), old, new)
    return by_values or _moves(connection, _BY_OFFSET, old, new)


def moves_into_copy(connection: DuckDBPyConnection, copy: int) -> list[Move]:
    return _moves(connection, "FROM copied_runs WHERE file_id = ?", copy)


def _moves(connection: DuckDBPyConnection, query: str, *file_ids: int) -> list[Move]:
    return [Move(*run) for _, *run in connection.execute(query, file_ids).fetchall()]


def apply_moves(spans: Iterable[Span], moves: list[Move]) -> Iterator[Span]:
    """The spans after the moves. One that extends beyond the file's rows still does so."""
    for span in spans:
        own = [move for move in moves if move.station == span.station]
        earliest, latest = _outermost_moves(own)
        for move in own:
            first = span.first if move is earliest else max(span.first, move.first)
            last = span.last if move is latest else min(span.last, move.last)
            if first <= last:
                yield Span(move.to_station, first + move.by, last + move.by, span.moved + move.by)


def _outermost_moves(moves: list[Move]) -> tuple[Move | None, Move | None]:
    """The first and the last run, if each is so both before and after the move."""
    before = sorted(moves, key=lambda move: move.first)
    after = sorted(moves, key=lambda move: move.first + move.by)
    first, last = (before[end] if moves and before[end] is after[end] else None for end in (0, -1))
    return first, last


@dataclass(eq=False)
class Tracked:
    """A decision or a flag, and the rows that it covers."""

    decision_id: int | None
    flag_id: int | None
    entry: int
    action: str | None
    variable: str | None
    height_m: float | None
    shift_minutes: float | None
    made_at: str
    """Its station, by the name that it had then."""
    period: Span
    spans: dict[int, list[Span]] = field(default_factory=dict)
    """By `file_id`. It is empty until the item is anchored."""

    def concerns(self, file: FileImport) -> bool:
        return self.variable in (None, SOUNDING, *file.variables)


class Tracker:
    """The active decisions, and the flags as they were just before a log entry."""

    def __init__(self, connection: DuckDBPyConnection, before_entry: int) -> None:
        self.connection = connection
        found = connection.execute(_DECISIONS).fetchall()
        with as_of(connection, before_entry - 1):
            found += connection.execute(_FLAGS).fetchall()
        self._all = {
            (facts[0], facts[1]): Tracked(*facts, Span(station, first, last))  # type: ignore[call-arg]
            for *facts, station, first, last in found
        }
        self._by_import: dict[int, list[Tracked]] = defaultdict(list)
        stored = connection.execute(f"{_SPANS} ORDER BY file_id, first_utc").fetchall()
        for decision, flag, file_id, *span in stored:
            if item := self._all.get((decision, flag)):
                self._spans_in(item, file_id).append(Span(*span))
        self._new: list[tuple[Tracked, int, Span]] = []
        self._ended: list[tuple[int | None, int | None, int, str]] = []

    def __iter__(self) -> Iterator[Tracked]:
        return iter(self._all.values())

    def on(self, file_id: int) -> list[Tracked]:
        return list(self._by_import[file_id])

    def anchor(self, stations: set[str], files: Iterable[FileImport]) -> None:
        """Attaches these stations' unanchored items to the imports that their periods overlap."""
        at_stations = [
            file for file in files if any(span.station in stations for span in file.spans)
        ]
        for item in self:
            if not item.spans and item.period.station in stations:
                for file in at_stations:
                    if item.concerns(file) and file.overlaps([item.period]):
                        self.attach(item, file.file_id, [item.period])

    def carry(
        self, items: Iterable[Tracked], old: int, new: int, moves: Callable[[], list[Move]]
    ) -> None:
        """Attaches items to the same rows in another import. `moves` is slow, so is called late."""
        if unattached := [item for item in items if new not in item.spans]:
            found = moves()
            for item in unattached:
                self.attach(item, new, apply_moves(item.spans[old], found))

    def attach(self, item: Tracked, file_id: int, spans: Iterable[Span]) -> None:
        """Skips any time that the item already covers, so that no offset is added twice."""
        for span in spans:
            for part in _subtract_all(span, item.spans.get(file_id, [])):
                self._spans_in(item, file_id).append(part)
                self._new.append((item, file_id, part))

    def detach(self, item: Tracked, file_id: int, station: str) -> None:
        """Detaches a decision or flag from one station's rows of a file."""
        item.spans[file_id] = [s for s in item.spans[file_id] if s.station != station]
        if not item.spans[file_id]:
            del item.spans[file_id]
            self._by_import[file_id].remove(item)
        ended = item, file_id, station
        self._new = [new for new in self._new if (*new[:2], new[2].station) != ended]
        self._ended.append((item.decision_id, item.flag_id, file_id, station))

    def store(self, entry: int) -> None:
        for ended in self._ended:
            self.connection.execute(
                "INSERT INTO ended_spans VALUES (?, ?, ?, ?, ?)", [entry, *ended]
            )
        if not self._new:
            return
        import pandas as pd

        rows = pd.DataFrame(
            (entry, item.decision_id, item.flag_id, file_id, *span)
            for item, file_id, span in self._new
        )
        self.connection.from_df(rows).insert_into("followed_spans")

    def _spans_in(self, item: Tracked, file_id: int) -> list[Span]:
        if file_id not in item.spans:
            self._by_import[file_id].append(item)
        return item.spans.setdefault(file_id, [])


def _subtract_all(span: Span, others: list[Span]) -> list[Span]:
    parts = [span]
    for other in others:
        parts = [
            rest for part in parts for rest in _subtract(part, other) if rest.first <= rest.last
        ]
    return parts


def _subtract(span: Span, other: Span) -> list[Span]:
    if not span.overlaps(other):
        return [span]
    return [span._replace(last=other.first - _INSTANT), span._replace(first=other.last + _INSTANT)]
