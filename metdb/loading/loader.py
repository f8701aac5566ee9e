"""Loads files into an open archive."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.errors import FileError
from metdb.loading.intake import Arrival, Holdings, new_files
from metdb.loading.result import LoadResult
from metdb.loading.sources import Source, find_sources
from metdb.loading.store import last_file_id, store_batch
from metdb.progress import Progress
from metdb.readers.base import Reader
from metdb.readers.options import ReadOptions
from metdb.text import counted

_BATCH_CHARACTERS = 4_000_000  # enough to hide pandas' overhead, and little enough for memory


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
            for reader, batch in _batches(new_files(sources, request.options, held, result)):
                store_batch(connection, reader, batch, request.options, result)
                progress("Loading files", result.files.total() + result.unchanged, total)
            _check_some_data(request, sources, result)
    progress("Loading files", total, total)
    if result.files:
        _note_overlaps(connection, held_before, result)
    return result


def _holdings(connection: DuckDBPyConnection) -> Holdings:
    identities = connection.sql("SELECT sha256, partner_sha256, options FROM files WHERE in_use")
    versions = connection.sql("SELECT path, list(sha256 ORDER BY file_id) FROM files GROUP BY path")
    return Holdings(set(identities.fetchall()), dict(versions.fetchall()))


def _sources(request: Request, open_files: ExitStack) -> list[Source]:
    return [
        source for path in request.paths for source in find_sources(path, request.named, open_files)
    ]


def _batches(arrivals: Iterable[tuple[Reader, Arrival]]) -> Iterator[tuple[Reader, list[Arrival]]]:
    """Runs of files of one format. They stay in order, since a later file outranks an earlier."""
    current, batch, size = None, [], 0
    for reader, arrival in arrivals:
        if current and (reader is not current or size > _BATCH_CHARACTERS):
            yield current, batch
            batch, size = [], 0
        current = reader
        batch.append(arrival)
        size += len(arrival.text)
    if current:
        yield current, batch


def _check_some_data(request: Request, sources: list[Source], result: LoadResult) -> None:
    if not sources:
        raise FileError(request.paths[0], "there are no files in it.")
    if all(str(source.path) in result.skipped for source in sources):
        others = f" No other of the {len(sources):,} files can be read either." * (len(sources) > 1)
        raise FileError(sources[0].path, result.skipped[str(sources[0].path)] + others)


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
