"""Brings the readings in use into line with a new entry of the log.

Shifts, names and levels are applied to whatever is now in use, and decisions follow their readings.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial

from duckdb import DuckDBPyConnection

from metdb.decisions.applying import imports
from metdb.decisions.applying.copies import Reworking, Shift, Unstated, make_copies, unstated_levels
from metdb.decisions.applying.imports import (
    HeldReading,
    Readings,
    Span,
    held_readings,
    in_use,
    outdated,
)
from metdb.decisions.applying.merges import Merges
from metdb.decisions.applying.sample_counts import count_usual_samples
from metdb.decisions.applying.tracking import Subject, Subjects
from metdb.store.database import scalar
from metdb.store.log import as_of
from metdb.store.names import StationNames, station_names

_ANY_FOLLOWED = """
SELECT EXISTS (FROM followed_spans) OR EXISTS (FROM made_decisions WHERE action = 'shift')
"""
_ACTION = """
SELECT max(concat_ws(' ', made.action, undone.action))
FROM made_decisions AS made
LEFT JOIN made_decisions AS undone ON made.action = 'undo' AND undone.decision_id = made.entry
WHERE made.decision_id = ?
"""


@dataclass(frozen=True)
class Settled:
    came: list[HeldReading]
    """Into use."""
    left: list[HeldReading]
    reworked: dict[int, Reworking] = field(default_factory=dict)
    """By the reading as it was loaded."""
    unstated: list[Unstated] = field(default_factory=list)
    followed: list[int] = field(default_factory=list)
    """The decisions that have moved with their readings."""

    @property
    def spans(self) -> list[Span]:
        return [span for reading in (*self.came, *self.left) for span in reading.spans]


def settle(connection: DuckDBPyConnection, entry: int) -> Settled:
    """For each entry that may change which readings are in use, or what is done to them."""
    before: Readings = {}
    if entry > 1:
        with as_of(connection, entry - 1):
            before = held_readings(connection)
    settled = _Settling(connection, entry, before, held_readings(connection)).run()
    count_usual_samples(connection, entry, settled.spans)
    return settled


@dataclass
class _Settling:
    connection: DuckDBPyConnection
    entry: int
    before: Readings
    now: Readings
    followed: set[int] = field(default_factory=set)

    def run(self) -> Settled:
        originals = [self.now[reading.original] for reading in in_use(self.now)]
        unstated = list(unstated_levels(self.connection, originals, self._names.changed))
        follows = bool(self.before) and (
            bool(self._left() or self._reclocked() or scalar(self.connection, _ANY_FOLLOWED))
        )
        if follows:
            self._follow_to_originals()
        # Shifts lie on the readings as they were loaded, and decide which copies are wanted.
        if follows and self._undoes_merge:
            self._merges.separate(self.now, {held.original for held in self.now.values()})
        wanted = self._wanted(unstated, self._shifts() if follows else {})
        if wanted:
            self._tie(self.before[key] for key in self._in_use_before(wanted))
            make_copies(self.connection, self.entry, wanted)
            self.now = held_readings(self.connection)
        if follows or (wanted and self.before):
            self._follow_to_copies()
            self._apply_merge_rules()
            self._subjects.store(self.entry)
        return Settled(self._came(), self._left(), wanted, unstated, sorted(self.followed))

    def _apply_merge_rules(self) -> None:
        if self._undoes_merge:
            self._merges.separate(self.now, self.now.keys())
        elif self._action == "merge":
            self._merges.refuse_conflicting_merge(self.now)
        elif self._names.merged:
            new = [held.file_id for held in self._came() if not self._earlier_use(held)]
            self._merges.refuse_conflicting_delivery(self.now, new)

    def _earlier_use(self, reading: HeldReading) -> bool:
        return any(held.data == reading.data for held in in_use(self.before))

    def _came(self) -> list[HeldReading]:
        return [reading for reading in in_use(self.now) if not _is_used(self.before, reading)]

    def _left(self) -> list[HeldReading]:
        return [reading for reading in in_use(self.before) if not _is_used(self.now, reading)]

    def _in_use_before(self, originals: Iterable[int]) -> list[int]:
        return [held.file_id for held in in_use(self.before) if held.original in originals]

    def _reclocked(self) -> dict[int, HeldReading]:
        """For each new version of a file, the last one, if that has another clock."""
        latest = {reading.path: reading for reading in in_use(self.before)}
        return {
            reading.original: old
            for reading in self._came()
            if reading.data not in self.before
            and (old := latest.get(reading.path))
            and old.clock != reading.clock
        }

    @cached_property
    def _subjects(self) -> Subjects:
        return Subjects(self.connection, self.entry)

    @cached_property
    def _merges(self) -> Merges:
        return Merges(self.connection, self.entry, self._subjects)

    @cached_property
    def _names(self) -> StationNames:
        return station_names(self.connection)

    @cached_property
    def _action(self) -> str | None:
        """The action of this entry, such as "merge" or "undo merge". A load has none."""
        action: str | None = scalar(self.connection, _ACTION, self.entry)
        return action

    @property
    def _undoes_merge(self) -> bool:
        return self._action == "undo merge"

    def _tie(self, readings: Iterable[HeldReading], stations: Iterable[str] = ()) -> None:
        """Before readings move, whatever lies on them is tied to the rows as they were loaded."""
        used = in_use(self.before)
        at = {*stations, *(span.station for reading in readings for span in reading.spans)}
        hidden = outdated(used)
        self._pin(at, [reading for reading in used if reading not in hidden])
        for old, new in hidden.items():
            found = partial(imports.between_versions, self.connection, new.original, old.original)
            self._subjects.carry(self._subjects.on(new.original), new.original, old.original, found)
            self._into_copy(old)
        self._pin(at, list(hidden))

    def _pin(self, stations: set[str], readings: list[HeldReading]) -> None:
        self._subjects.pin(stations, readings)
        for copy in (reading for reading in readings if reading.original != reading.file_id):
            back = partial(self._out_of_copy, copy.file_id)
            self._subjects.carry(self._subjects.on(copy.file_id), copy.file_id, copy.original, back)

    def _into_copy(self, reading: HeldReading) -> None:
        if reading.original != reading.file_id:
            into = partial(imports.into_copy, self.connection, reading.file_id)
            subjects = self._subjects.on(reading.original)
            self._subjects.carry(subjects, reading.original, reading.file_id, into)

    def _out_of_copy(self, copy: int) -> list[imports.Move]:
        return [move.backwards() for move in imports.into_copy(self.connection, copy)]

    def _follow_to_originals(self) -> None:
        reclocked = self._reclocked()
        shifted = [subject.period.station for subject in self._subjects if subject.shift_minutes]
        self._tie([*self._left(), *reclocked.values()], shifted)
        standing = [self.now[reading.original] for reading in in_use(self.now)]
        shifts = [subject for subject in self._subjects if subject.shift_minutes]
        for new in (self.now[reading.original] for reading in self._came()):
            for old in reversed(self._earlier_readings[new.data]):
                subjects = [s for s in self._subjects.on(old.file_id) if self._was_meant(s, old)]
                self._carry(subjects, old, new, imports.between_readings)
            if version := reclocked.get(new.file_id):
                old = self.before[version.original]
                self._carry(self._subjects.on(old.file_id), old, new, imports.between_versions)
            self._spread(shifts, new, standing)

    def _carry(
        self,
        subjects: list[Subject],
        old: HeldReading,
        new: HeldReading,
        find_moves: Callable[[DuckDBPyConnection, int, int], list[imports.Move]],
    ) -> None:
        found = partial(find_moves, self.connection, old.file_id, new.file_id)
        self._subjects.carry(subjects, old.file_id, new.file_id, found)
        self.followed |= {
            subject.decision_id
            for subject in subjects
            if subject.decision_id
            and subject.spans.get(new.file_id, []) not in ([], subject.spans[old.file_id])
        }

    def _was_meant(self, subject: Subject, reading: HeldReading) -> bool:
        """False where only a wrong clock put a later file under a decision on an earlier one."""
        older = [
            held
            for held in in_use(self.now)
            if held.original in subject.spans and self.now[held.data].load_id < subject.entry
        ]
        is_older = self.now[reading.data].load_id < subject.entry
        # To a new version of a file, the decision came with its rows, and not by their times.
        is_akin = any(held.clock == reading.clock or held.path == reading.path for held in older)
        return is_older or not older or is_akin

    def _shifts(self) -> dict[int, list[Shift]]:
        shifts: dict[int, list[Shift]] = defaultdict(list)
        for subject in self._subjects:
            if subject.decision_id and subject.shift_minutes:
                for file_id, spans in subject.spans.items():
                    shifts[file_id] += [
                        Shift(subject.decision_id, *span[:3], subject.shift_minutes)
                        for span in spans
                        if self.now[file_id].meets([span])
                    ]
        return shifts

    def _wanted(
        self, unstated: list[Unstated], shifts: dict[int, list[Shift]]
    ) -> dict[int, Reworking]:
        """For each reading whose copy in use is not as it should be."""
        heights: dict[int, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        for file_id, station, variables, levels in unstated:
            if len(levels) == 1:
                heights[file_id][station] |= dict.fromkeys(variables, levels[0])
        names = self._names
        wanted = {}
        for reading in in_use(self.now):
            stations = {span.station for span in self.now[reading.original].spans}
            reworking = Reworking(
                sorted(shifts.get(reading.original, [])),
                {station: names.of(station) for station in stations & names.changed.keys()},
                sorted(stations & names.merged),
                dict(heights[reading.original]),
            )
            if reworking.as_json() != reading.reworking:
                wanted[reading.original] = reworking
        return wanted

    def _follow_to_copies(self) -> None:
        used = in_use(self.now)
        came = self._came()
        moved = [reading for reading in came if reading.data in self.before]
        # A moved reading may land under a decision that was never about it.
        self._tie(moved)
        for reading in came:
            self._into_copy(reading)
        edits = [s for s in self._subjects if s.spans and not s.shift_minutes]
        for reading in came:
            self._spread(edits, reading, used)

    def _spread(
        self, subjects: Iterable[Subject], new: HeldReading, standing: list[HeldReading]
    ) -> None:
        """A standing decision applies to a delivery that it has not met, where it now lies."""
        for subject in subjects:
            is_placed = new.file_id in subject.spans or new.original in subject.spans
            if is_placed or not subject.bears_on(new) or self._has_met(subject, new):
                continue
            holders = [held for held in reversed(standing) if held.file_id in subject.spans]
            hidden = outdated(holders[::-1])
            under = [held for held in holders if held.meets(new.spans) and held not in hidden]
            places = [subject.spans[held.file_id] for held in under or holders]
            for spans in places or list(subject.spans.values())[-1:] or [[subject.period]]:
                self._subjects.put(subject, new.file_id, self._within(new, spans))

    def _has_met(self, subject: Subject, new: HeldReading) -> bool:
        """Whether these data were in use, on a clock that was meant, since the subject was made."""
        earlier = self._earlier_readings[new.data]
        is_since = any((held.withdrawn_by or self.entry) > subject.entry for held in earlier)
        return is_since and any(self._was_meant(subject, held) for held in earlier)

    @cached_property
    def _earlier_readings(self) -> dict[int, list[HeldReading]]:
        by_data = defaultdict(list)
        for reading in self.before.values():
            if reading.original == reading.file_id:
                by_data[reading.data].append(reading)
        return by_data

    def _within(self, reading: HeldReading, spans: list[Span]) -> list[Span]:
        """Those that meet the reading, under its own names for their stations."""
        own = sorted({span.station for span in reading.spans})
        named = (
            span._replace(station=station)
            for span in spans
            for station in own
            if self._names.of(station) == self._names.of(span.station)
        )
        return [span for span in named if reading.meets([span])]


def _is_used(readings: Readings, reading: HeldReading) -> bool:
    return reading.file_id in readings and readings[reading.file_id].in_use
