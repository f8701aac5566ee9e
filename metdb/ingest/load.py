"""Loads files into an open archive."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.common.progress import Progress
from metdb.errors import FileError
from metdb.ingest.load_result import LoadResult
from metdb.ingest.originals import keep_original
from metdb.ingest.step1_discover import Source, find_sources
from metdb.ingest.step2_recognise import Arrival, Delivery
from metdb.ingest.step3_skip_loaded import Holdings, new_files
from metdb.ingest.step7_record import record_load
from metdb.readers.read_options import ReadOptions
from metdb.store.database import scalar
from metdb.store.kept_files import keeping

_BATCH_CHARACTERS = 4_000_000  # enough to hide pandas' overhead, and little enough for memory


@dataclass(frozen=True)
class Request:
    """Paths to read with the same options. `named` is false if a wildcard found them."""

    paths: Sequence[Path]
    options: ReadOptions
    named: bool = True


def load(
    connection: DuckDBPyConnection,
    requests: Sequence[Request],
    progress: Progress,
    keep_files: bool = True,
    by_hand: bool = False,
) -> LoadResult:
    """The caller's transaction makes this all or nothing.

    A file that is loaded alone and `by_hand` takes back its place from any that displaced it.
    Only a load by hand uses the mappings that the archive keeps: a site file says all itself.
    """
    result = LoadResult(stations_given={name for r in requests if (name := r.options.station)})
    held_before = last_file_id(connection)
    held = Holdings.of(connection, with_mappings=by_hand)
    with ExitStack() as open_files, keeping(connection) as keeper:
        deliveries = [Delivery(_sources(request, open_files)) for request in requests]
        total = sum(len(delivery.sources) for delivery in deliveries)
        if by_hand and total == 1:
            _restore_if_displaced(connection, deliveries[0], requests[0].options, held)
        stored = set()
        for request, delivery in zip(requests, deliveries, strict=True):
            for batch in batches(new_files(delivery, request.options, held, result)):
                for arrival in batch if keep_files else ():
                    keep_original(keeper, arrival, delivery.sources[arrival.path])
                store_batch(connection, batch, batch[0].options or request.options, result)
                if batch[0].reader.joins_files:
                    keeper.finish()  # a later request may need these files
                stored |= {arrival.contents.sha256 for arrival in batch}
                progress("Loading files", result.files.total() + result.unchanged, total)
        progress("Loading files", total, total)
        result.digests = {sha256 for sha256, _ in held.met}
        result.notes.update(held.notes(result.digests - stored))
        if by_hand and total > 1:
            _note_displaced(connection, held, result.digests - stored, result)
        if result.files:
            held.mappings.account(connection, held_before, held.in_use, requests[0].options, result)
            record_load(connection, held_before, result)
    return result


def load_made(connection: DuckDBPyConnection, source: Source, options: ReadOptions) -> None:
    """Loads a table that metdb has made, so that it has a file and an entry like any other."""
    result, held_before = LoadResult(), last_file_id(connection)
    batch = list(new_files(Delivery([source]), options, Holdings(), result))
    with keeping(connection) as keeper:
        keep_original(keeper, batch[0], source)
    store_batch(connection, batch, options, result)
    record_load(connection, held_before, result)


def _restore_if_displaced(
    connection: DuckDBPyConnection, delivery: Delivery, options: ReadOptions, held: Holdings
) -> None:
    [source] = delivery.sources.values()
    if source.named and held.in_use:
        sha256 = delivery.contents(source).sha256
        options = held.own_options(source, sha256, options) or held.as_first_named(sha256, options)
        if held.has(sha256, options.as_json) and held.displaced(connection, {sha256}):
            held.to_restore.add(sha256)


def _note_displaced(
    connection: DuckDBPyConnection, held: Holdings, digests: set[str], result: LoadResult
) -> None:
    if displaced := {found.file_id for found in held.displaced(connection, digests)}:
        name = scalar(connection, "SELECT file FROM loaded_files WHERE file_id = ?", min(displaced))
        note = f"A later delivery has taken the place of some of its values, as in {name}."
        result.notes[f"{note} To put a file back on top, load it alone."] = len(displaced)


def _sources(request: Request, open_files: ExitStack) -> list[Source]:
    found = [
        source for path in request.paths for source in find_sources(path, request.named, open_files)
    ]
    if not found:
        raise FileError(request.paths[0], "there are no files in it.")
    return found


def batches(arrivals: Iterable[Arrival]) -> Iterator[list[Arrival]]:
    """Runs of files of one format. They stay in order, since a later file outranks an earlier."""
    batch: list[Arrival] = []
    size = 0
    for arrival in arrivals:
        size += len(arrival.text)
        is_full = size > _BATCH_CHARACTERS and not arrival.reader.joins_files
        kind = arrival.reader, arrival.options
        if batch and (kind != (batch[0].reader, batch[0].options) or is_full):
            yield batch
            batch, size = [], len(arrival.text)
        batch.append(arrival)
    if batch:
        yield batch


def last_file_id(connection: DuckDBPyConnection) -> int:
    [(file_id,)] = connection.sql("SELECT coalesce(max(file_id), 0) FROM loaded_files").fetchall()
    return int(file_id)


def store_batch(
    connection: DuckDBPyConnection,
    batch: Sequence[Arrival],
    options: ReadOptions,
    result: LoadResult,
) -> None:
    """Adds files of one format. One that comes in pieces is read apart from the others."""
    from metdb.ingest.step6_write import Batch

    for _, run in groupby(batch, lambda arrival: arrival.pieces):
        arrivals = dict(enumerate(run, start=last_file_id(connection) + 1))
        Batch(connection, arrivals, options, result).store()
