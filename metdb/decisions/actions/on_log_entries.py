"""Decisions on log entries: withdrawing a load, and undoing a decision."""

from dataclasses import replace

from duckdb import DuckDBPyConnection

from metdb.common.text import counted, listed
from metdb.decisions.actions.proposal import Proposal
from metdb.decisions.decision import Decision
from metdb.errors import MetdbError, suggestion
from metdb.messages import NextStep
from metdb.store import log
from metdb.store.database import records, scalar

FIND_ENTRY = NextStep("Look up the number in the log.", command="log")

_ACTIVE_IN_BATCH = """
SELECT decision_id FROM decisions
WHERE action <> 'undo' AND undone_by IS NULL AND coalesce(batch, decision_id) = (
    SELECT coalesce(batch, decision_id) FROM decisions WHERE decision_id = ?
)
ORDER BY decision_id DESC
"""
# These decisions refer to the station by its new name, and would be orphaned by an undo.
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


def propose_withdrawal(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    entry = _require_entry(connection, decision.entry, "load")
    query = "SELECT list(file) FROM loaded_files WHERE load_id = ? AND copy_of IS NULL"
    names = scalar(connection, query, entry)
    if decision.file is not None and decision.file not in names:
        hint = suggestion(decision.file, names)
        raise MetdbError(f"Load {entry} has no file '{decision.file}'. {hint}")
    files = decision.file or counted(len(names), "file")
    return Proposal({"entry": entry, "file": decision.file}, f"withdraw {files} of load {entry}")


def propose_undo(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    entry = _require_entry(connection, decision.entry, "decision")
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
            f"Later decisions use the name '{new}'. Undo {listed(later)} first, "
            "or rename the station back."
        )
    if loads := scalar(connection, _LOADED_UNDER_NEW_NAME, entry, new):
        raise MetdbError(
            f"Files have since been loaded under the name '{new}' (entry {listed(loads)}), so an "
            f"undo would split the station in two. Rename the station back to '{old}' instead."
        )


def split_batch(connection: DuckDBPyConnection, decision: Decision, member: int) -> list[Decision]:
    """One undo for each active decision of the batch, the latest first."""
    if decision.entry is not None:
        raise MetdbError("Give the entry of a decision, or else that of a batch.")
    log.require(connection, member, "decision")
    if not (active := connection.execute(_ACTIVE_IN_BATCH, [member]).fetchall()):
        raise MetdbError(f"No decision of the batch of entry {member} is left to undo.")
    return [replace(decision, batch=None, entry=entry) for (entry,) in active]


def _require_entry(connection: DuckDBPyConnection, entry: int | None, kind: log.Kind) -> int:
    if entry is None:
        raise MetdbError(f"The entry number of the {kind} is missing.", FIND_ENTRY)
    log.require(connection, entry, kind)
    return entry
