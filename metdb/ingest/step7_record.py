"""What follows a load: its entry in the log, and the settling of what is now in use."""

from duckdb import DuckDBPyConnection

from metdb.common.text import counted, listed
from metdb.decisions.applying.acceptances import note_unvouched
from metdb.decisions.applying.update import settle
from metdb.ingest.load_result import LoadResult
from metdb.ingest.model_cells import check_unmixed
from metdb.ingest.step8_summarise import Consequences, check_new_stations
from metdb.store import log
from metdb.store.file_extents import add_spans

_MOST_NAMED = 3
_CLAIM_FILES = """
UPDATE loaded_files SET load_id = $1, made_by = $1, delivered_by = coalesce(delivered_by, $1)
WHERE file_id > $2
"""


def record_load(
    connection: DuckDBPyConnection, last_held_file: int, result: LoadResult, preamble: str = ""
) -> None:
    result.warnings += result.layouts.warnings()
    entry = result.entry = log.add_entry(connection, "load", preamble + _summary(result))
    connection.execute(_CLAIM_FILES, [entry, last_held_file])
    check_new_stations(connection, last_held_file, result)
    check_unmixed(connection, last_held_file)
    add_spans(connection, last_held_file)
    settled = settle(connection, entry)
    note_unvouched(connection, entry - 1, [reading.file_id for reading in settled.came])
    Consequences(connection, entry, settled, result).tell()
    if result.revised is not None:
        log.add_to_summary(connection, entry, f"; {result.revised}")


def _summary(result: LoadResult) -> str:
    summary = f"{counted(result.files.total(), 'file')} ({', '.join(result.files)}), "
    summary += counted(result.rows.total(), "row")
    if len(result.stations) > _MOST_NAMED:
        return f"{summary} of {len(result.stations):,} stations"
    return f"{summary} of {listed(sorted(result.stations))}" if result.stations else summary
