"""The bytes of loaded files: into the archive, and out again."""

import hashlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.errors import FileError, MetdbError
from metdb.ingest.step1_discover import Source
from metdb.ingest.step2_recognise import Arrival, Contents
from metdb.store.database import records
from metdb.store.kept_files import Keeper, KeptFiles


def keep_original(keeper: Keeper, arrival: Arrival, source: Source) -> None:
    contents = arrival.contents
    if arrival.is_extract:
        keeper.keep_bytes(arrival.text.encode())
    elif contents.is_whole:
        keeper.keep(contents.sha256, contents.size_bytes, lambda: [contents.start])
    else:
        keeper.keep(contents.sha256, contents.size_bytes, partial(_unchanged, source, contents))


def _unchanged(source: Source, contents: Contents) -> Iterator[bytes]:
    found = hashlib.sha256()
    for block in source.blocks():
        found.update(block)
        yield block
    if found.hexdigest() != contents.sha256:
        raise FileError(source.path, "it changed while it was read. Load a copy of it.")


def write_original(connection: DuckDBPyConnection, file_id: int, target: Path) -> Path:
    """In a folder, the file gets its own name. Nothing is replaced."""
    query = "SELECT path, sha256, kept_sha256 FROM loaded_files WHERE file_id = ?::HUGEINT"
    if not (found := records(connection, query, file_id)):
        raise MetdbError(f"The archive has no file {file_id}. The view files lists them.")
    [file], kept = found, KeptFiles(connection)
    if file["kept_sha256"] not in kept:
        raise MetdbError(
            f"The bytes of file {file_id} were not kept. If it is still at {file['path']}, "
            "`metdb reread` keeps them."
        )
    if target.is_dir():
        name = file["path"].replace("\\", "/").rpartition("/")[2].removesuffix(".gz")
        target /= name + ".txt" * (file["kept_sha256"] != file["sha256"])
    if target.exists():
        raise FileError(target, "this exists already, and is not replaced.")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("xb") as written:
            written.writelines(kept.blocks(file["kept_sha256"]))
    except BaseException:
        target.unlink(missing_ok=True)
        raise
    return target
