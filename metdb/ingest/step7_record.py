"""Step 7: records a load in the log, and works out which imports are now in use.

Checks that need the whole load, such as those on new stations' names, can still stop it here.
"""

from duckdb import DuckDBPyConnection

from metdb.common.text import counted, listed
from metdb.decisions.applying.acceptances import record_unreviewed_values
from metdb.decisions.applying.update import ImportChanges, update_imports
from metdb.ingest.load_result import LoadResult
from metdb.ingest.model_cells import check_models_kept_apart
from metdb.ingest.new_stations import check_new_stations
from metdb.store import log
from metdb.store.file_extents import add_spans

_MAX_STATIONS_NAMED = 3
_LINK_FILES_TO_ENTRY = """
UPDATE loaded_files SET load_id = $1, made_by = $1, delivered_by = coalesce(delivered_by, $1)
WHERE file_id > $2
"""


def record_load(
    connection: DuckDBPyConnection, last_old_id: int, result: LoadResult, log_prefix: str
) -> tuple[int, ImportChanges]:
    """Returns the load's entry in the log, and its changes to the imports in use."""
    entry = result.entry = log.add_entry(connection, "load", log_prefix + _log_summary(result))
    connection.execute(_LINK_FILES_TO_ENTRY, [entry, last_old_id])
    check_new_stations(connection, last_old_id, result)
    check_models_kept_apart(connection, last_old_id)
    add_spans(connection, last_old_id)
    changes = update_imports(connection, entry)
    record_unreviewed_values(connection, entry - 1, [file.file_id for file in changes.activated])
    return entry, changes


def _log_summary(result: LoadResult) -> str:
    summary = f"{counted(result.files.total(), 'file')} ({', '.join(result.files)}), "
    summary += counted(result.rows.total(), "row")
    if len(result.stations) > _MAX_STATIONS_NAMED:
        return f"{summary} of {len(result.stations):,} stations"
    return f"{summary} of {listed(sorted(result.stations))}" if result.stations else summary
