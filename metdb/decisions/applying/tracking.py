"""Decisions and flags belong to readings, and follow them when they move.

Until its readings first move, a decision lies on its period, whichever files are there. From then
on it has spans of its own in each reading that it covers, which end only if a merge is undone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import HeldReading, Move, Span, carried
from metdb.schema.catalogue import SOUNDING
from metdb.store.log import as_of

_DECISIONS = """
SELECT
    decision_id, NULL, decision_id, action, variable, height_m, minutes,
    station, first_utc, last_utc
FROM decisions WHERE action IN ('reject', 'accept', 'correct', 'shift') AND undone_by IS NULL
"""
_FLAGS = """
SELECT NULL, flag_id, check_id, NULL, variable, height_m, NULL, station, first_utc, last_utc
FROM flags
"""
_SPANS = "SELECT decision_id, flag_id, file_id, station, first_utc, last_utc, moved FROM followed"
_INSTANT = timedelta(microseconds=1)


@dataclass(eq=False)
class Subject:
    """A decision or a flag."""

    decision_id: int | None
    flag_id: int | None
    entry: int
    action: str | None
    variable: str | None
    height_m: float | None
    shift_minutes: float | None
    period: Span
    spans: dict[int, list[Span]] = field(default_factory=dict)
    """By reading. It is empty while the subject lies on its period."""

    def bears_on(self, reading: HeldReading) -> bool:
        return self.variable in (None, SOUNDING, *reading.variables)


class Subjects:
    """The standing decisions, and the flags as they lay before an entry of the log."""

    def __init__(self, connection: DuckDBPyConnection, before_entry: int) -> None:
        self.connection = connection
        found = connection.execute(_DECISIONS).fetchall()
        with as_of(connection, before_entry - 1):
            found += connection.execute(_FLAGS).fetchall()
        self._all = {
            (facts[0], facts[1]): Subject(*facts, Span(station, first, last))  # type: ignore[call-arg]
            for *facts, station, first, last in found
        }
        self._on_reading: dict[int, list[Subject]] = defaultdict(list)
        stored = connection.execute(f"{_SPANS} ORDER BY file_id, first_utc").fetchall()
        for decision, flag, file_id, *span in stored:
            if subject := self._all.get((decision, flag)):
                self._attach(subject, file_id).append(Span(*span))
        self._new: list[tuple[Subject, int, Span]] = []
        self._ended: list[tuple[int | None, int | None, int, str]] = []

    def __iter__(self) -> Iterator[Subject]:
        return iter(self._all.values())

    def on(self, file_id: int) -> list[Subject]:
        return list(self._on_reading[file_id])

    def pin(self, stations: set[str], readings: Iterable[HeldReading]) -> None:
        """Ties what lies on its period at these stations to the readings that are there."""
        there = [held for held in readings if any(span.station in stations for span in held.spans)]
        for subject in self:
            if not subject.spans and subject.period.station in stations:
                for reading in there:
                    if subject.bears_on(reading) and reading.meets([subject.period]):
                        self.put(subject, reading.file_id, [subject.period])

    def carry(
        self, subjects: Iterable[Subject], old: int, new: int, moves: Callable[[], list[Move]]
    ) -> None:
        """Finding the moves reads the files' rows, so it is done only if it is needed."""
        if waiting := [subject for subject in subjects if new not in subject.spans]:
            found = moves()
            for subject in waiting:
                self.put(subject, new, carried(subject.spans[old], found))

    def put(self, subject: Subject, file_id: int, spans: Iterable[Span]) -> None:
        """Where spans overlap, the earlier has the time, so that no offset is added twice."""
        for span in spans:
            for part in _less(span, subject.spans.get(file_id, [])):
                self._attach(subject, file_id).append(part)
                self._new.append((subject, file_id, part))

    def end(self, subject: Subject, file_id: int, station: str) -> None:
        """Takes a decision or flag off one station's rows of a file."""
        subject.spans[file_id] = [s for s in subject.spans[file_id] if s.station != station]
        if not subject.spans[file_id]:
            del subject.spans[file_id]
            self._on_reading[file_id].remove(subject)
        ended = subject, file_id, station
        self._new = [new for new in self._new if (*new[:2], new[2].station) != ended]
        self._ended.append((subject.decision_id, subject.flag_id, file_id, station))

    def store(self, entry: int) -> None:
        for ended in self._ended:
            self.connection.execute(
                "INSERT INTO ended_spans VALUES (?, ?, ?, ?, ?)", [entry, *ended]
            )
        if not self._new:
            return
        import pandas as pd

        rows = pd.DataFrame(
            (entry, subject.decision_id, subject.flag_id, file_id, *span)
            for subject, file_id, span in self._new
        )
        self.connection.from_df(rows).insert_into("followed_spans")

    def _attach(self, subject: Subject, file_id: int) -> list[Span]:
        if file_id not in subject.spans:
            self._on_reading[file_id].append(subject)
        return subject.spans.setdefault(file_id, [])


def _less(span: Span, others: list[Span]) -> list[Span]:
    parts = [span]
    for other in others:
        parts = [
            rest for part in parts for rest in _without(part, other) if rest.first <= rest.last
        ]
    return parts


def _without(span: Span, other: Span) -> list[Span]:
    if not span.meets(other):
        return [span]
    return [span._replace(last=other.first - _INSTANT), span._replace(first=other.last + _INSTANT)]
