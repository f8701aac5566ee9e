"""What merging two stations, and undoing the merge, means for the decisions on each of them.

While a merge stands, each station's decisions also apply to later deliveries for the other. That
has no clear meaning where both correct or shift the same values, so such a merge is refused.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import Readings, Span, in_use
from metdb.decisions.applying.tracking import Subject, Subjects
from metdb.decisions.period_text import place_text
from metdb.errors import MetdbError
from metdb.store.log import as_of
from metdb.store.names import StationNames, station_names


class Merges:
    """The decisions and flags of merged stations, as one entry of the log leaves them."""

    def __init__(self, connection: DuckDBPyConnection, entry: int, subjects: Subjects) -> None:
        self.connection, self.entry, self.subjects = connection, entry, subjects
        self._names_by_entry: dict[int, StationNames] = {}

    def refuse_conflicting_merge(self, readings: Readings) -> None:
        """For the entry of a merge. `readings` are the archive's, with the merge made."""
        for first, second, span in self._conflicts(readings, readings.keys(), self.entry - 1):
            raise MetdbError(
                f"Decisions {first.entry} and {second.entry} both {first.action} "
                f"{place_text(self.connection, span)}, one at each station, so a later delivery "
                "would get both. Undo them, merge the stations, and then make the decision once."
            )

    def refuse_conflicting_delivery(self, readings: Readings, new: Collection[int]) -> None:
        """A shift can move two decisions together, and release 0.2.0 allowed such merges."""
        for file_id in new:
            on_file = {file_id, readings[file_id].original}
            for first, second, span in self._conflicts(readings, on_file):
                raise MetdbError(
                    f"Decisions {first.entry} and {second.entry} were made at two stations that "
                    f"have since been merged, and both {first.action} "
                    f"{place_text(self.connection, span)}. {readings[file_id].path} would get "
                    "both. Undo them, make the decision once, and then try again."
                )

    def separate(self, readings: Readings, file_ids: Collection[int]) -> None:
        """After a merge is undone, ends what reached these files only through that merge."""
        now, before = self._names(self.entry), self._names(self.entry - 1)
        for subject in (subject for subject in self.subjects if subject.spans):
            own = self._own_stations(subject, readings)
            joined, still_joined = set(map(before.of, own)), set(map(now.of, own))
            for file_id in subject.spans.keys() & file_ids:
                for station in {span.station for span in subject.spans[file_id]}:
                    if before.of(station) in joined and now.of(station) not in still_joined:
                        self.subjects.end(subject, file_id, station)

    def _names(self, entry: int) -> StationNames:
        if entry not in self._names_by_entry:
            with as_of(self.connection, entry):
                self._names_by_entry[entry] = station_names(self.connection)
        return self._names_by_entry[entry]

    def _own_stations(self, subject: Subject, readings: Readings) -> set[str]:
        """The stations that a decision or flag was made on, by the names in their files."""
        names = self._names(subject.entry)
        found = [
            (reading, span.station)
            for reading in readings.values()
            if reading.file_id == reading.original
            for span in subject.spans.get(reading.file_id, [])
            if names.of(span.station) == subject.period.station
        ]
        # A flag is about the values that the check saw, which were those of the latest delivery.
        seen = [name for held, name in found if readings[held.data].load_id < subject.entry]
        if subject.flag_id and seen:
            return {seen[-1]}
        return {subject.period.station, *(station for _, station in found)}

    def _conflicts(
        self, readings: Readings, file_ids: Collection[int], apart_at: int | None = None
    ) -> Iterator[tuple[Subject, Subject, Span]]:
        """Overlapping corrections or shifts that were made at separate stations."""
        changes = {
            subject: spans
            for subject in sorted(self.subjects, key=lambda subject: subject.entry)
            if subject.action in ("correct", "shift")
            and (spans := list(self._spans(subject, readings, file_ids)))
        }
        for first, second in combinations(changes, 2):
            if _are_alike(first, second) and (span := _overlap(changes[first], changes[second])):
                names = self._names(apart_at or second.entry)
                stations = [self._own_stations(subject, readings) for subject in (first, second)]
                if not set(map(names.of, stations[0])) & set(map(names.of, stations[1])):
                    yield first, second, span

    def _spans(
        self, subject: Subject, readings: Readings, file_ids: Collection[int]
    ) -> Iterator[Span]:
        """Where it lies under today's names. A shift lies on the times as they were loaded."""
        names = self._names(self.entry)
        holders = [r.original if subject.shift_minutes else r.file_id for r in in_use(readings)]
        for file_id in filter(file_ids.__contains__, holders):
            for span in subject.spans.get(file_id, []):
                yield span._replace(station=names.of(span.station))


def _are_alike(first: Subject, second: Subject) -> bool:
    heights = {first.height_m, second.height_m}
    is_same_level = len(heights) == 1 or None in heights
    return (first.action, first.variable) == (second.action, second.variable) and is_same_level


def _overlap(spans: Iterable[Span], others: list[Span]) -> Span | None:
    shared = (
        Span(span.station, max(span.first, other.first), min(span.last, other.last))
        for span in spans
        for other in others
        if span.meets(other)
    )
    return next(shared, None)
