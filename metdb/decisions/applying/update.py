"""Updates the imports in use after a load or a decision, and moves decisions and flags with them.

The update has four steps:

1. Track decisions and flags onto the original imports that have come into use.
2. Work out the adjustments that each original now needs: shifts, station names and heights.
3. Make an adjusted copy of each original whose adjustments have changed.
4. Track decisions and flags into those copies, and apply the rules on merged stations.

Steps 1 and 4 are skipped in an archive in which no rows have ever moved.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.copies import (
    Adjustments,
    Shift,
    UnstatedHeight,
    find_unstated_heights,
    make_copies,
)
from metdb.decisions.applying.imports import (
    FileImport,
    Imports,
    Span,
    in_use,
    read_imports,
    superseded_versions,
)
from metdb.decisions.applying.merges import Merges
from metdb.decisions.applying.sample_counts import count_usual_samples
from metdb.decisions.applying.tracking import (
    Move,
    Tracked,
    Tracker,
    moves_between_imports,
    moves_between_versions,
    moves_into_copy,
)
from metdb.store.database import scalar
from metdb.store.log import as_of
from metdb.store.names import StationNames, station_names

_IS_ANYTHING_TRACKED = """
SELECT EXISTS (FROM followed_spans) OR EXISTS (FROM made_decisions WHERE action = 'shift')
"""
_ACTION = """
SELECT max(concat_ws(' ', made.action, undone.action))
FROM made_decisions AS made
LEFT JOIN made_decisions AS undone ON made.action = 'undo' AND undone.decision_id = made.entry
WHERE made.decision_id = ?
"""


@dataclass(frozen=True)
class ImportChanges:
    """What one log entry changed about the imports in use."""

    activated: list[FileImport]
    """Imports that came into use."""
    retired: list[FileImport]
    """Imports that are no longer in use."""
    copies: dict[int, Adjustments] = field(default_factory=dict)
    """The adjustments in each new copy, by the `file_id` of its original."""
    unstated: list[UnstatedHeight] = field(default_factory=list)
    moved_decisions: list[int] = field(default_factory=list)
    """The decisions whose times or station changed because their rows moved."""

    @property
    def spans(self) -> list[Span]:
        return [span for file in (*self.activated, *self.retired) for span in file.spans]


def update_imports(connection: DuckDBPyConnection, entry: int) -> ImportChanges:
    """Call this after each log entry that may change the imports in use or their adjustments."""
    before: Imports = {}
    if entry > 1:
        with as_of(connection, entry - 1):
            before = read_imports(connection)
    changes = _Update(connection, entry, before, read_imports(connection)).run()
    count_usual_samples(connection, entry, changes.spans)
    return changes


@dataclass
class _Update:
    connection: DuckDBPyConnection
    entry: int
    before: Imports
    now: Imports
    moved_decisions: set[int] = field(default_factory=set)

    def run(self) -> ImportChanges:
        originals = [self.now[file.original] for file in in_use(self.now)]
        unstated = list(find_unstated_heights(self.connection, originals, self._names.changed))
        needs_tracking = bool(self.before) and bool(
            self._retired()
            or self._versions_with_new_times()
            or scalar(self.connection, _IS_ANYTHING_TRACKED)
        )
        if needs_tracking:
            self._track_to_originals()
        # Shifts are tracked on the originals, so separate the stations' shifts before copying.
        if needs_tracking and self._undoes_merge:
            self._merges.separate(self.now, {file.original for file in self.now.values()})
        copies = self._copies_needed(unstated, self._shifts() if needs_tracking else {})
        if copies:
            self._anchor(file for file in in_use(self.before) if file.original in copies)
            make_copies(self.connection, self.entry, copies)
            self.now = read_imports(self.connection)
        if needs_tracking or (copies and self.before):
            self._track_to_copies()
            self._apply_merge_rules()
            self._tracker.store(self.entry)
        moved = sorted(self.moved_decisions)
        return ImportChanges(self._activated(), self._retired(), copies, unstated, moved)

    def _track_to_originals(self) -> None:
        """Carries decisions and flags from a file's earlier imports and versions to its new one."""
        last_versions = self._versions_with_new_times()
        shifts = [item for item in self._tracker if item.shift_minutes]
        shifted_stations = [shift.period.station for shift in shifts]
        self._anchor([*self._retired(), *last_versions.values()], shifted_stations)
        originals = [self.now[file.original] for file in in_use(self.now)]
        for new in (self.now[file.original] for file in self._activated()):
            for old in reversed(self._earlier_originals[new.first_import]):
                on_old = self._tracker.on(old.file_id)
                intended = [item for item in on_old if self._was_intended_for(item, old)]
                self._carry(intended, old, new, moves_between_imports)
            if version := last_versions.get(new.file_id):
                old = self.before[version.original]
                self._carry(self._tracker.on(old.file_id), old, new, moves_between_versions)
            self._extend_to_new_file(shifts, new, originals)

    def _shifts(self) -> dict[int, list[Shift]]:
        """The active shifts, by the `file_id` of each import that they cover."""
        shifts: dict[int, list[Shift]] = defaultdict(list)
        for item in self._tracker:
            if item.decision_id and item.shift_minutes:
                for file_id, spans in item.spans.items():
                    shifts[file_id] += [
                        Shift(item.decision_id, *span[:3], item.shift_minutes)
                        for span in spans
                        if self.now[file_id].overlaps([span])
                    ]
        return shifts

    def _copies_needed(
        self, unstated: list[UnstatedHeight], shifts: dict[int, list[Shift]]
    ) -> dict[int, Adjustments]:
        """The adjustments for each original whose copy in use has other ones, by its `file_id`."""
        heights: dict[int, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        for file_id, station, variables, levels in unstated:
            if len(levels) == 1:
                heights[file_id][station] |= dict.fromkeys(variables, levels[0])
        names = self._names
        needed = {}
        for file in in_use(self.now):
            stations = {span.station for span in self.now[file.original].spans}
            adjustments = Adjustments(
                sorted(shifts.get(file.original, [])),
                {station: names.of(station) for station in stations & names.changed.keys()},
                sorted(stations & names.merged),
                dict(heights[file.original]),
            )
            if adjustments.as_json() != file.adjustments:
                needed[file.original] = adjustments
        return needed

    def _track_to_copies(self) -> None:
        activated = self._activated()
        # Rows that have moved may now be within the period of a decision that was never about them.
        self._anchor(file for file in activated if file.first_import in self.before)
        for file in activated:
            self._carry_into_copy(file)
        edits = [item for item in self._tracker if item.spans and not item.shift_minutes]
        files_in_use = in_use(self.now)
        for file in activated:
            self._extend_to_new_file(edits, file, files_in_use)

    def _apply_merge_rules(self) -> None:
        if self._undoes_merge:
            self._merges.separate(self.now, self.now.keys())
        elif self._action == "merge":
            self._merges.refuse_conflicting_merge(self.now)
        elif self._names.merged:
            used_before = {file.first_import for file in in_use(self.before)}
            new = [file for file in self._activated() if file.first_import not in used_before]
            self._merges.refuse_conflicting_delivery(self.now, [file.file_id for file in new])

    def _anchor(self, moving: Iterable[FileImport], stations: Iterable[str] = ()) -> None:
        """Before imports move, attaches their stations' decisions and flags to the rows covered."""
        used = in_use(self.before)
        affected = {*stations, *(span.station for file in moving for span in file.spans)}
        superseded = superseded_versions(used)
        self._anchor_to(affected, [file for file in used if file not in superseded])
        # A superseded version has the same rows at other times, so find them through the new one.
        for old, new in superseded.items():
            moves = partial(moves_between_versions, self.connection, new.original, old.original)
            self._tracker.carry(self._tracker.on(new.original), new.original, old.original, moves)
            self._carry_into_copy(old)
        self._anchor_to(affected, list(superseded))

    def _anchor_to(self, stations: set[str], files: list[FileImport]) -> None:
        """Whatever is attached to a copy is also attached to the same rows of its original."""
        self._tracker.anchor(stations, files)
        for copy in (file for file in files if file.is_copy):
            moves = partial(self._moves_out_of_copy, copy.file_id)
            self._tracker.carry(self._tracker.on(copy.file_id), copy.file_id, copy.original, moves)

    def _moves_out_of_copy(self, copy: int) -> list[Move]:
        return [move.backwards() for move in moves_into_copy(self.connection, copy)]

    def _carry_into_copy(self, file: FileImport) -> None:
        if file.is_copy:
            moves = partial(moves_into_copy, self.connection, file.file_id)
            self._tracker.carry(self._tracker.on(file.original), file.original, file.file_id, moves)

    def _carry(
        self,
        items: list[Tracked],
        old: FileImport,
        new: FileImport,
        find_moves: Callable[[DuckDBPyConnection, int, int], list[Move]],
    ) -> None:
        """Carries decisions and flags to a new import, and notes which decisions moved."""
        moves = partial(find_moves, self.connection, old.file_id, new.file_id)
        self._tracker.carry(items, old.file_id, new.file_id, moves)
        self.moved_decisions |= {
            item.decision_id
            for item in items
            if item.decision_id
            and item.spans.get(new.file_id, []) not in ([], item.spans[old.file_id])
        }

    def _extend_to_new_file(
        self, items: Iterable[Tracked], new: FileImport, files_in_use: list[FileImport]
    ) -> None:
        """Applies active decisions to a newly loaded file, at their current (maybe shifted) times.

        Those times are taken from the files that the new one overlaps, or else from any file that
        has the decision.
        """
        for item in items:
            is_attached = new.file_id in item.spans or new.original in item.spans
            if is_attached or not item.concerns(new) or self._was_applied_before(item, new):
                continue
            holders = [file for file in reversed(files_in_use) if file.file_id in item.spans]
            superseded = superseded_versions(holders[::-1])
            overlapped = [
                file for file in holders if file.overlaps(new.spans) and file not in superseded
            ]
            places = [item.spans[file.file_id] for file in overlapped or holders]
            for spans in places or list(item.spans.values())[-1:] or [[item.period]]:
                self._tracker.attach(item, new.file_id, self._spans_within(new, spans))

    def _was_applied_before(self, item: Tracked, new: FileImport) -> bool:
        """Whether an earlier import of this file already shows which of its rows are covered."""
        earlier = self._earlier_originals[new.first_import]
        was_in_use_since = any((file.withdrawn_by or self.entry) > item.entry for file in earlier)
        return was_in_use_since and any(self._was_intended_for(item, file) for file in earlier)

    def _was_intended_for(self, item: Tracked, file: FileImport) -> bool:
        """False if only a wrong time zone put a later file within a decision on an earlier one."""
        if self._was_loaded_before(file, item):
            return True
        decided_on = [
            other
            for other in in_use(self.now)
            if other.original in item.spans and self._was_loaded_before(other, item)
        ]
        # A new version at the same path got the decision with its rows, whatever their times.
        return not decided_on or any(
            other.time_options == file.time_options or other.path == file.path
            for other in decided_on
        )

    def _was_loaded_before(self, file: FileImport, item: Tracked) -> bool:
        return self.now[file.first_import].load_id < item.entry

    def _spans_within(self, file: FileImport, spans: list[Span]) -> list[Span]:
        """The spans that overlap an import, under the names that it has for their stations."""
        own_names = sorted({span.station for span in file.spans})
        renamed = (
            span._replace(station=station)
            for span in spans
            for station in own_names
            if self._names.of(station) == self._names.of(span.station)
        )
        return [span for span in renamed if file.overlaps([span])]

    def _activated(self) -> list[FileImport]:
        return [file for file in in_use(self.now) if not _is_in_use(file, self.before)]

    def _retired(self) -> list[FileImport]:
        return [file for file in in_use(self.before) if not _is_in_use(file, self.now)]

    def _versions_with_new_times(self) -> dict[int, FileImport]:
        """Maps each new version of a file to the previous one, if their time options differ."""
        latest = {file.path: file for file in in_use(self.before)}
        return {
            file.original: old
            for file in self._activated()
            if file.first_import not in self.before
            and (old := latest.get(file.path))
            and old.time_options != file.time_options
        }

    @cached_property
    def _earlier_originals(self) -> dict[int, list[FileImport]]:
        """The original imports from before this entry, by the first import of the same bytes."""
        by_first_import = defaultdict(list)
        for file in self.before.values():
            if not file.is_copy:
                by_first_import[file.first_import].append(file)
        return by_first_import

    @cached_property
    def _tracker(self) -> Tracker:
        return Tracker(self.connection, self.entry)

    @cached_property
    def _merges(self) -> Merges:
        return Merges(self.connection, self.entry, self._tracker)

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


def _is_in_use(file: FileImport, imports: Imports) -> bool:
    return file.file_id in imports and imports[file.file_id].in_use
