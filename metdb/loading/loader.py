"""Loads files into an open archive."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.errors import FileError
from metdb.loading.arrivals import Arrival
from metdb.loading.intake import Holdings, new_files
from metdb.loading.result import LoadResult
from metdb.loading.sources import Source, find_sources
from metdb.loading.store import last_file_id, store_batch
from metdb.progress import Progress
from metdb.readers.options import ReadOptions
from metdb.text import counted

_BATCH_CHARACTERS = 4_000_000  # enough to hide pandas' overhead, and little enough for memory

# A few scattered rows are corrections to single values, and have no period of their own.
_ADD_SPANS = """
INSERT INTO loaded_spans
SELECT
    file_id, station, first, last,
    CASE WHEN count >= 6 AND date_diff('minute', first, last) < 10 * count * period THEN period END
FROM (
    SELECT
        file_id, station, min(time_utc) AS first, max(time_utc) AS last, count(*) AS count,
        quantile_disc(period_minutes, 0.5) AS period
    FROM loaded_observations WHERE file_id > ? GROUP BY file_id, station
)
"""


@dataclass(frozen=True)
class Request:
    """Paths to read with the same options. `named` is false if a wildcard found them."""

    paths: Sequence[Path]
    options: ReadOptions
    named: bool = True


def load(
    connection: DuckDBPyConnection, requests: Sequence[Request], progress: Progress
) -> LoadResult:
    """The caller's transaction makes this all or nothing."""
    result = LoadResult()
    held_before = last_file_id(connection)
    held = _holdings(connection)
    with ExitStack() as open_files:
        found = [_sources(request, open_files) for request in requests]
        total = sum(map(len, found))
        for request, sources in zip(requests, found, strict=True):
            for batch in _batches(new_files(sources, request.options, held, result)):
                store_batch(connection, batch, request.options, result)
                progress("Loading files", result.files.total() + result.unchanged, total)
    progress("Loading files", total, total)
    result.digests = {sha256 for sha256, _ in held.met}
    if result.files:
        connection.execute(_ADD_SPANS, [held_before])
        _note_overlaps(connection, held_before, result)
        _note_replacements(connection, held_before, result)
    return result


def _holdings(connection: DuckDBPyConnection) -> Holdings:
    identities = connection.sql(
        "SELECT sha256, partner_sha256, sheet, options FROM files WHERE in_use"
    )
    versions = connection.sql("SELECT path, list(sha256 ORDER BY file_id) FROM files GROUP BY path")
    return Holdings(set(identities.fetchall()), dict(versions.fetchall()))


def _sources(request: Request, open_files: ExitStack) -> list[Source]:
    found = [
        source for path in request.paths for source in find_sources(path, request.named, open_files)
    ]
    if not found:
        raise FileError(request.paths[0], "there are no files in it.")
    return found


def _batches(arrivals: Iterable[Arrival]) -> Iterator[list[Arrival]]:
    """Runs of files of one format. They stay in order, since a later file outranks an earlier."""
    batch: list[Arrival] = []
    size = 0
    for arrival in arrivals:
        size += len(arrival.text)
        if batch and (arrival.reader is not batch[0].reader or size > _BATCH_CHARACTERS):
            yield batch
            batch, size = [], len(arrival.text)
        batch.append(arrival)
    if batch:
        yield batch


def _note_overlaps(connection: DuckDBPyConnection, held_before: int, result: LoadResult) -> None:
    """Says where new files lie on top of others, which changes what the views show."""
    [(files, times)] = connection.execute(
        """
        WITH new_span AS (
            SELECT station, min(time_utc) AS first, max(time_utc) AS last
            FROM loaded_observations WHERE file_id > $1 GROUP BY station
        ), shared AS (
            SELECT max(file_id) AS newest
            FROM loaded_observations JOIN new_span USING (station) JOIN files USING (file_id)
            WHERE in_use AND time_utc BETWEEN first AND last
            GROUP BY station, time_utc, height_m
            HAVING count(*) > 1 AND newest > $1
        )
        SELECT count(DISTINCT newest), count(*) FROM shared
        """,
        [held_before],
    ).fetchall()
    if times:
        note = f"Other files hold {counted(times, 'time')} too. The file loaded last prevails."
        result.notes[note] = files


def _note_replacements(
    connection: DuckDBPyConnection, held_before: int, result: LoadResult
) -> None:
    pairs = connection.execute(
        """
        SELECT DISTINCT old.file, new.file, old.path = new.path
        FROM replacements
        JOIN files AS old USING (file_id)
        JOIN files AS new ON new.file_id = by_file_id
        WHERE greatest(old.file_id, new.file_id) > ?
        ORDER BY ALL
        """,
        [held_before],
    ).fetchall()
    if versions := [old for old, _, is_version in pairs if is_version]:
        result.notes[
            "It replaces an earlier version at the same path, for the time that it spans."
        ] = len(versions)
    if others := [(old, new) for old, new, is_version in pairs if not is_version]:
        old, new = others[0]
        note = f"Files of different periods overlap, and are not mixed: {old} gives way to {new}."
        result.notes[f"{note} The view replacements lists all."] = len(others)
