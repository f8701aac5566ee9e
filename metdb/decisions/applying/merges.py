"""What merging two stations, and undoing the merge, means for the decisions on each of them.

While two stations are merged, each one's decisions also apply to later deliveries for the other.
That has no clear meaning if both correct or shift the same values, so such a merge is refused.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import Imports, Span, in_use
from metdb.decisions.applying.tracking import Tracked, Tracker
from metdb.decisions.period_text import place_text
from metdb.errors import MetdbError
from metdb.store.log import as_of
from metdb.store.names import StationNames, station_names


class Merges:
    """The decisions and flags of merged stations, as they are after one log entry."""

    def __init__(self, connection: DuckDBPyConnection, entry: int, tracker: Tracker) -> None:
        self.connection, self.entry, self.tracker = connection, entry, tracker
        self._names_by_entry: dict[int, StationNames] = {}

    def refuse_conflicting_merge(self, imports: Imports) -> None:
        """Checks a new merge. `imports` are all of the archive's, after the merge."""
        for first, second, span in self._conflicts(imports, imports.keys(), self.entry - 1):
            raise MetdbError(
                f"Decisions {first.entry} and {second.entry} both {first.action} "
                f"{place_text(self.connection, span)}, one at each station, so a later delivery "
                "would get both. Undo them, merge the stations, and then make the decision once."
            )

    def refuse_conflicting_delivery(self, imports: Imports, new: Collection[int]) -> None:
        """Needed because a shift can make decisions overlap, and 0.2.0 allowed such merges."""
        for file_id in new:
            on_file = {file_id, imports[file_id].original}
            for first, second, span in self._conflicts(imports, on_file):
                raise MetdbError(
                    f"Decisions {first.entry} and {second.entry} were made at two stations that "
                    f"have since been merged, and both {first.action} "
                    f"{place_text(self.connection, span)}. {imports[file_id].path} would get "
                    "both. Undo them, make the decision once, and then try again."
                )

    def separate(self, imports: Imports, file_ids: Collection[int]) -> None:
        """After a merge is undone, detaches whatever reached these files only through it."""
        now, before = self._names(self.entry), self._names(self.entry - 1)
        for item in (item for item in self.tracker if item.spans):
            own = self._own_stations(item, imports)
            joined, still_joined = set(map(before.of, own)), set(map(now.of, own))
            for file_id in item.spans.keys() & file_ids:
                for station in {span.station for span in item.spans[file_id]}:
                    if before.of(station) in joined and now.of(station) not in still_joined:
                        self.tracker.detach(item, file_id, station)

    def _names(self, entry: int) -> StationNames:
        if entry not in self._names_by_entry:
            with as_of(self.connection, entry):
                self._names_by_entry[entry] = station_names(self.connection)
        return self._names_by_entry[entry]

    def _own_stations(self, item: Tracked, imports: Imports) -> set[str]:
        """The stations that a decision or flag was made on, by the names in their files."""
        names = self._names(item.entry)
        found = [
            (file, span.station)
            for file in imports.values()
            if not file.is_copy
            for span in item.spans.get(file.file_id, [])
            if names.of(span.station) == item.made_at
        ]
        # A flag is about the values that the check saw, which were those of the latest delivery.
        seen = [name for file, name in found if imports[file.first_import].load_id < item.entry]
        if item.flag_id and seen:
            return {seen[-1]}
        return {item.made_at, *(station for _, station in found)}

    def _conflicts(
        self, imports: Imports, file_ids: Collection[int], apart_at: int | None = None
    ) -> Iterator[tuple[Tracked, Tracked, Span]]:
        """Overlapping corrections or shifts that were made at separate stations."""
        changes = {
            item: spans
            for item in sorted(self.tracker, key=lambda item: item.entry)
            if item.action in ("correct", "shift")
            and (spans := list(self._spans(item, imports, file_ids)))
        }
        for first, second in combinations(changes, 2):
            if _are_alike(first, second) and (span := _overlap(changes[first], changes[second])):
                names = self._names(apart_at or second.entry)
                stations = [self._own_stations(item, imports) for item in (first, second)]
                if not set(map(names.of, stations[0])) & set(map(names.of, stations[1])):
                    yield first, second, span

    def _spans(self, item: Tracked, imports: Imports, file_ids: Collection[int]) -> Iterator[Span]:
        """Its spans, under current station names. A shift's are in the original imports."""
        names = self._names(self.entry)
        holders = [
            file.original if item.shift_minutes else file.file_id for file in in_use(imports)
        ]
        for file_id in filter(file_ids.__contains__, holders):
            for span in item.spans.get(file_id, []):
                yield span._replace(station=names.of(span.station))


def _are_alike(first: Tracked, second: Tracked) -> bool:
    heights = {first.height_m, second.height_m}
    is_same_level = len(heights) == 1 or None in heights
    return (first.action, first.variable) == (second.action, second.variable) and is_same_level


def _overlap(spans: Iterable[Span], others: list[Span]) -> Span | None:
    shared = (
        Span(span.station, max(span.first, other.first), min(span.last, other.last))
        for span in spans
        for other in others
        if span.overlaps(other)
    )
    return next(shared, None)
