"""The way into the archive's tables. A load with nothing new imports no pandas through it."""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from metdb.loading.arrivals import Arrival
from metdb.loading.result import LoadResult
from metdb.readers.options import ReadOptions


def last_file_id(connection: DuckDBPyConnection) -> int:
    [(file_id,)] = connection.sql("SELECT coalesce(max(file_id), 0) FROM loaded_files").fetchall()
    return int(file_id)


def store_batch(
    connection: DuckDBPyConnection,
    batch: Sequence[Arrival],
    options: ReadOptions,
    result: LoadResult,
) -> None:
    """Adds files of one format. A file that comes in pieces is a batch of its own."""
    from metdb.loading.batches import Batch

    arrivals = dict(enumerate(batch, start=last_file_id(connection) + 1))
    Batch(connection, arrivals, options, result).store()
