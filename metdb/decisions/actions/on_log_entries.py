"""Decisions on entries of the log: withdrawing a load, and undoing a decision."""

from dataclasses import replace

from duckdb import DuckDBPyConnection

from metdb.common.text import counted, listed
from metdb.decisions.actions.proposal import Proposal
from metdb.decisions.decision import Decision
from metdb.errors import MetdbError, suggestion
from metdb.store import log
from metdb.store.database import records, scalar

_OF_BATCH = """
SELECT decision_id FROM decisions
WHERE action <> 'undo' AND undone_by IS NULL AND coalesce(batch, decision_id) = (
    SELECT coalesce(batch, decision_id) FROM decisions WHERE decision_id = ?
)
ORDER BY decision_id DESC
"""
# These know a station only by its name, and would be left behind.
_ON_NEW_NAME = """
SELECT list(decision_id ORDER BY decision_id) FROM decisions
WHERE decision_id > $1 AND undone_by IS NULL AND action IN ('amend', 'rename', 'merge')
    AND $2 IN (station, into_station)
"""
# Unless the name was the station's before, these files would be left behind as a second station.
_LOADED_UNDER_NEW_NAME = """
SELECT list(DISTINCT load_id ORDER BY load_id) FROM loaded_files
WHERE load_id > $1 AND copy_of IS NULL AND list_contains(stations, $2) AND NOT EXISTS (
    FROM decisions
    WHERE decision_id < $1 AND undone_by IS NULL AND station = $2 AND into_station IS NOT NULL
)
"""


def withdrawal(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    entry = _entry(connection, decision.entry, "load")
    query = "SELECT list(file) FROM loaded_files WHERE load_id = ? AND copy_of IS NULL"
    names = scalar(connection, query, entry)
    if decision.file is not None and decision.file not in names:
        hint = suggestion(decision.file, names)
        raise MetdbError(f"Load {entry} has no file '{decision.file}'. {hint}")
    files = decision.file or counted(len(names), "file")
    return Proposal({"entry": entry, "file": decision.file}, f"withdraw {files} of load {entry}")


def undoing(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    entry = _entry(connection, decision.entry, "decision")
    [made] = records(connection, "FROM decisions WHERE decision_id = ?", entry)
    if made["action"] == "undo":
        raise MetdbError(f"Entry {entry} is itself an undo. Make decision {made['entry']} again.")
    if made["undone_by"]:
        raise MetdbError(f"Decision {entry} was undone already, by entry {made['undone_by']}.")
    if made["action"] == "rename":
        _refuse_if_name_is_used(connection, entry, made["station"], made["into_station"])
    return Proposal({"entry": entry}, f"undo decision {entry}")


def _refuse_if_name_is_used(connection: DuckDBPyConnection, entry: int, old: str, new: str) -> None:
    if later := scalar(connection, _ON_NEW_NAME, entry, new):
        raise MetdbError(
            f"Later decisions rest on the name '{new}'. Undo {listed(later)} first, "
            "or rename the station back."
        )
    if loads := scalar(connection, _LOADED_UNDER_NEW_NAME, entry, new):
        raise MetdbError(
            f"Files have since been loaded under the name '{new}' (entry {listed(loads)}), so an "
            f"undo would split the station in two. Rename the station back to '{old}' instead."
        )


def of_batch(connection: DuckDBPyConnection, decision: Decision, member: int) -> list[Decision]:
    """The undoing of a batch is that of each of its decisions, the last first."""
    if decision.entry is not None:
        raise MetdbError("Give the entry of a decision, or else that of a batch.")
    log.require(connection, member, "decision")
    if not (standing := connection.execute(_OF_BATCH, [member]).fetchall()):
        raise MetdbError(f"No decision of the batch of entry {member} is left to undo.")
    return [replace(decision, batch=None, entry=entry) for (entry,) in standing]


def _entry(connection: DuckDBPyConnection, entry: int | None, kind: log.Kind) -> int:
    if entry is None:
        raise MetdbError(f"Give the entry of the {kind}, as `metdb log` lists it.")
    log.require(connection, entry, kind)
    return entry
