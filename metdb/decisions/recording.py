"""Checks decisions against the archive, and records them in its log. No loaded row is edited."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field

from duckdb import DuckDBPyConnection

from metdb.common.text import counted, listed
from metdb.decisions import value_changes
from metdb.decisions.actions import on_log_entries, on_stations, on_values
from metdb.decisions.actions.on_log_entries import FIND_ENTRY
from metdb.decisions.actions.proposal import Proposal, Row
from metdb.decisions.applying.imports import Span
from metdb.decisions.applying.update import update_imports
from metdb.decisions.decision import Decided, Decision
from metdb.errors import FileError, MetdbError, suggestion
from metdb.messages import Message
from metdb.store import log
from metdb.store.database import scalar
from metdb.store.names import station_names

_PERIOD = {"station", "start", "end", "utc_offset"}
_ON_VALUES = _PERIOD | {"variable", "height", "flag", "event"}
_CHANGE = {"value", "factor", "offset", "end_factor", "end_offset"}
# The fields that each action takes, and the function that checks it against the archive.
_ACTIONS: dict[str, tuple[set[str], Callable[[DuckDBPyConnection, Decision], Proposal]]] = {
    "reject": (_ON_VALUES, on_values.propose),
    "accept": (_ON_VALUES, on_values.propose),
    "correct": (_ON_VALUES | _CHANGE, on_values.propose),
    "shift": (_PERIOD | {"minutes"}, on_stations.propose_shift),
    "amend": (_PERIOD - {"end"} | {"variable", "value"}, on_stations.propose_amendment),
    "rename": ({"station", "into"}, on_stations.propose_rename),
    "merge": ({"station", "into"}, on_stations.propose_merge),
    "withdraw": ({"entry", "file"}, on_log_entries.propose_withdrawal),
    "undo": ({"entry", "batch"}, on_log_entries.propose_undo),
}
_ACTIONS_ON_IMPORTS = ("shift", "rename", "merge", "withdraw")
_COLUMNS = (
    *("action", "station", "variable", "height_m", "first_utc", "last_utc", *sorted(_CHANGE)),
    *("minutes", "into_station", "test", "entry", "file", "author", "reason"),
)
"""The columns that a person gives. The table's other columns are derived from them."""
_WORD_FOR_WORD = " AND ".join(f'"{name}" IS NOT DISTINCT FROM ${name}' for name in _COLUMNS)
# Finds an active decision that is identical to a new one, unless a later decision has overridden
# it. Only decisions that are harmless to repeat can be overridden: a second offset would add up.
# A decision is not overridden by a later row of its own file, so a file can be applied twice.
_ACTIVE_DUPLICATES = f"""
WITH active AS (
    SELECT decisions.*, coalesce(now_called, station) AS now_at,
        coalesce(batch, decision_id) AS made_with
    FROM decisions LEFT JOIN station_names USING (station) WHERE undone_by IS NULL
),
same AS (FROM active WHERE {_WORD_FOR_WORD} ORDER BY decision_id DESC LIMIT 1)
SELECT count(*) FROM same
WHERE NOT EXISTS (
    FROM active AS later
    WHERE later.decision_id > same.decision_id AND later.now_at = same.now_at
        AND (later.made_with <> same.made_with OR later.made_with = $this_batch)
        AND coalesce(later.variable = same.variable AND later.height_m = same.height_m, true)
        AND CASE
            WHEN same.action = 'amend' THEN
                later.action = 'amend' AND later.first_utc IS NOT DISTINCT FROM same.first_utc
            WHEN later.first_utc > same.last_utc OR same.first_utc > later.last_utc THEN false
            WHEN same.action = 'reject' THEN later.action = 'correct' AND later.value IS NOT NULL
            WHEN same.value IS NOT NULL THEN later.action = 'reject'
                OR later.action = 'correct' AND later.value IS NOT NULL
        END
)
"""
_MAX_ENTRIES = 2**31 - 1


def decide(connection: DuckDBPyConnection, decisions: Sequence[Decision]) -> Decided:
    """The caller's transaction makes this all or nothing."""
    batch = _Batch(connection, before=log.last_entry(connection))
    for decision in decisions:
        try:
            _check_fields(decision)
            for part in _split(connection, decision):
                batch.make(part)
        except MetdbError as error:
            if decision.place is None:
                raise
            raise FileError(decision.place[0], error.message, decision.place[1]) from error
    return batch.outcome()


@dataclass
class _Batch:
    connection: DuckDBPyConnection
    before: int
    entries: dict[int, str] = field(default_factory=dict)
    actions: set[str] = field(default_factory=set)
    repeated: int = 0
    notes: list[str] = field(default_factory=list)
    touched: list[Span] = field(default_factory=list)

    def make(self, decision: Decision) -> None:
        connection = self.connection
        proposal = _ACTIONS[decision.action][1](connection, decision)
        signed = {"action": decision.action, "author": decision.author, "reason": decision.reason}
        row = proposal.row | signed
        # Applying a file of decisions twice must not add its offsets twice.
        if self._is_duplicate(row):
            self.repeated += 1
            return
        if decision.action == "correct":
            on_values.check_corrected_values(connection, row)
        action = self._note_spans(row)
        text = f"{proposal.summary}: {decision.reason}"
        entry = log.add_entry(connection, "decision", text, decision.author)
        row |= {"decision_id": entry, "batch": self.before + 1}
        named = ", ".join(f'? AS "{column}"' for column in row)
        connection.execute(f"INSERT INTO made_decisions BY NAME SELECT {named}", list(row.values()))
        if action in _ACTIONS_ON_IMPORTS:
            self.touched += update_imports(connection, entry).spans
        self.actions.add(decision.action)
        self.entries[entry] = proposal.summary
        self.notes += [Message(note).prefixed(f"Entry {entry}: ") for note in proposal.notes]

    def outcome(self) -> Decided:
        revised, _, moved = value_changes.count_changes(
            self.connection, self.before, self.touched, self._renamed_stations()
        )
        lost = revised.removed - revised.added
        if lost > 0 and self.actions <= {"shift", "merge"}:
            self.notes.append(
                f"Some rows now have the same time as others, and replace {counted(lost, 'value')}."
            )
        stale = log.builds_made_out_of_date(self.connection, self.before)
        return Decided(self.entries, self.repeated, stale, revised, self.notes, moved)

    def _renamed_stations(self) -> set[str]:
        """The names that these decisions have changed, both as they were and as they are."""
        if not self.actions & {"rename", "merge", "undo"}:
            return set()
        with log.as_of(self.connection, self.before):
            before = station_names(self.connection)
        now = station_names(self.connection)
        pairs = [(before.of(name), now.of(name)) for name in before.changed | now.changed]
        return {name for old, new in pairs if old != new for name in (old, new)}

    def _is_duplicate(self, row: Row) -> bool:
        if "into_station" in row:  # A station can be renamed back and forth.
            return False
        given = {column: row.get(column) for column in _COLUMNS} | {"this_batch": self.before + 1}
        [(count,)] = self.connection.execute(_ACTIVE_DUPLICATES, given).fetchall()
        return bool(count)

    def _note_spans(self, row: Row) -> str:
        """Notes the spans in which values may change. Returns the action that is done or undone."""
        if row["action"] != "undo":
            if row.get("last_utc"):
                self.touched.append(Span(row["station"], row["first_utc"], row["last_utc"]))
            return str(row["action"])
        query = "SELECT station, first_utc, last_utc FROM decision_spans WHERE decision_id = ?"
        spans = self.connection.execute(query, [row["entry"]]).fetchall()
        self.touched += [Span(*span) for span in spans]
        query = "SELECT action FROM made_decisions WHERE decision_id = ?"
        return str(scalar(self.connection, query, row["entry"]))


def _split(connection: DuckDBPyConnection, decision: Decision) -> list[Decision]:
    if decision.batch is not None:
        return on_log_entries.split_batch(connection, decision, decision.batch)
    if decision.event is not None and decision.flag is None:
        return on_values.split_event(connection, decision, decision.event)
    return [decision]


def _check_fields(decision: Decision) -> None:
    if decision.action not in _ACTIONS:
        raise MetdbError(
            f"'{decision.action}' is not an action. {suggestion(decision.action, _ACTIONS)}"
        )
    if not (decision.author.strip() and decision.reason.strip()):
        raise MetdbError("A decision needs its author and its reason.")
    given = {name: value for name, value in asdict(decision).items() if value is not None}
    taken = _ACTIONS[decision.action][0] | {"action", "author", "reason", "place"}
    if extra := given.keys() - taken:
        raise MetdbError(f"A decision to {decision.action} takes no {listed(sorted(extra))}.")
    if any(isinstance(value, float) and not math.isfinite(value) for value in given.values()):
        raise MetdbError("A decision's numbers must be finite.")
    numbers = decision.entry, decision.batch, decision.flag, decision.event
    if not all(0 <= (number or 0) <= _MAX_ENTRIES for number in numbers):
        raise MetdbError("No entry or flag has such a number.", FIND_ENTRY)
    # Python keeps a byte that the terminal's encoding lacks as a lone surrogate.
    if any(re.search("[\ud800-\udfff]", str(value)) for value in given.values()):
        raise MetdbError("A decision's text is not in the terminal's encoding.")
    if not -12 <= (offset := decision.utc_offset or 0) <= 14 or offset * 4 % 1:
        raise MetdbError(
            "Give the UTC offset in decimal hours, to the quarter hour: 9.5 for UTC+9:30."
        )
