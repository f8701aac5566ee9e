"""Runs the steps of a load, which are listed in the package's docstring."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.common.progress import Progress
from metdb.ingest.load_result import LoadResult
from metdb.ingest.originals import keep_original
from metdb.ingest.step1_discover import Source, discover
from metdb.ingest.step2_recognise import FileSet, RecognisedFile
from metdb.ingest.step3_skip_loaded import LoadedFiles, new_files
from metdb.ingest.step7_record import record_load
from metdb.ingest.step8_summarise import summarise_load
from metdb.readers.read_options import ReadOptions
from metdb.store.database import scalar
from metdb.store.kept_files import keeping

# Large enough to spread pandas' fixed cost over many small files, and small enough for memory.
_BATCH_CHARACTERS = 4_000_000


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
    """Loads the requested files, within the caller's transaction.

    `by_hand` means that a user named the files, rather than a site file. Only such a load uses
    saved column mappings. If it names a single file that later files have superseded, that file
    takes precedence again.
    """
    result = LoadResult(stations_given={name for r in requests if (name := r.options.station)})
    last_old_id = last_file_id(connection)
    loaded = LoadedFiles.of(connection, with_mappings=by_hand)
    with ExitStack() as open_files, keeping(connection) as keeper:
        # Step 1.
        file_sets = [FileSet(discover(r.paths, r.named, open_files)) for r in requests]
        total = sum(len(files.sources) for files in file_sets)
        if by_hand and total == 1:
            loaded.restore_if_superseded(connection, file_sets[0], requests[0].options)

        written = set()
        for request, files in zip(requests, file_sets, strict=True):
            # Steps 2 and 3.
            for batch in batches(new_files(files, request.options, loaded, result)):
                for file in batch if keep_files else ():
                    keep_original(keeper, file, files.sources[file.path])
                # Steps 4 to 6.
                import_batch(connection, batch, batch[0].options or request.options, result)
                if batch[0].reader.joins_files:
                    keeper.finish()  # a later request may need to read these files
                written |= {file.contents.sha256 for file in batch}
                progress("Loading files", result.files.total() + result.unchanged, total)
        progress("Loading files", total, total)

        result.digests = {sha256 for sha256, _ in loaded.seen}
        result.notes.update(loaded.notes_on_skipped(result.digests - written))
        if by_hand and total > 1:
            result.notes.update(loaded.notes_on_superseded(connection, result.digests - written))
        if result.files:
            given = requests[0].options
            loaded.mappings.check_uses(connection, last_old_id, loaded.in_use, given, result)
            # Steps 7 and 8.
            finish_load(connection, last_old_id, result)
    return result


def load_made(connection: DuckDBPyConnection, source: Source, options: ReadOptions) -> None:
    """Loads a table that metdb generated, so that it has a file record and a log entry too."""
    result, last_old_id = LoadResult(), last_file_id(connection)
    batch = list(new_files(FileSet([source]), options, LoadedFiles(), result))
    with keeping(connection) as keeper:
        keep_original(keeper, batch[0], source)
    import_batch(connection, batch, options, result)
    finish_load(connection, last_old_id, result)


def batches(files: Iterable[RecognisedFile]) -> Iterator[list[RecognisedFile]]:
    """Groups consecutive files that have the same reader and options.

    The files stay in order, because a later file takes precedence over an earlier one.
    """
    batch: list[RecognisedFile] = []
    size = 0
    for file in files:
        size += len(file.text)
        is_full = size > _BATCH_CHARACTERS and not file.reader.joins_files
        kind = file.reader, file.options
        if batch and (kind != (batch[0].reader, batch[0].options) or is_full):
            yield batch
            batch, size = [], len(file.text)
        batch.append(file)
    if batch:
        yield batch


def import_batch(
    connection: DuckDBPyConnection,
    batch: Sequence[RecognisedFile],
    options: ReadOptions,
    result: LoadResult,
) -> None:
    """Steps 4 to 6: reads, validates and writes files of one format."""
    # These import pandas, which a load with nothing new should not wait for.
    from metdb.ingest.step4_read import read_files, without_margins
    from metdb.ingest.step5_validate import validate_rows
    from metdb.ingest.step6_write import BatchWriter

    # Short files are read together. Each long file is read alone, piece by piece.
    for _, group in groupby(batch, lambda file: file.pieces):
        files = dict(enumerate(group, start=last_file_id(connection) + 1))
        writer = BatchWriter(connection, files, options, result)
        with closing(read_files(connection, files, options)) as parts:
            for piece, tables in parts:
                writer.write([without_margins(validate_rows(table), piece) for table in tables])
        writer.finish()


def finish_load(
    connection: DuckDBPyConnection, last_old_id: int, result: LoadResult, log_prefix: str = ""
) -> None:
    """Steps 7 and 8, for the files whose ids come after `last_old_id`."""
    result.warnings += result.layouts.warnings()
    entry, changes = record_load(connection, last_old_id, result, log_prefix)
    summarise_load(connection, entry, changes, result)


def last_file_id(connection: DuckDBPyConnection) -> int:
    return int(scalar(connection, "SELECT coalesce(max(file_id), 0) FROM loaded_files"))
