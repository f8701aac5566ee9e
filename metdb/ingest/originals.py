"""Keeps the original bytes of loaded files in the archive, and writes them out on request."""

import hashlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.errors import FileError, MetdbError
from metdb.ingest.step1_discover import Source
from metdb.ingest.step2_recognise import FileContents, RecognisedFile
from metdb.messages import NextStep
from metdb.store.database import records
from metdb.store.kept_files import Keeper, KeptFiles


def keep_original(keeper: Keeper, file: RecognisedFile, source: Source) -> None:
    contents = file.contents
    if file.is_extract:
        keeper.keep_bytes(file.text.encode())
    elif contents.is_whole:
        keeper.keep(contents.sha256, contents.size_bytes, lambda: [contents.start])
    else:
        keeper.keep(
            contents.sha256, contents.size_bytes, partial(_verified_blocks, source, contents)
        )


def _verified_blocks(source: Source, contents: FileContents) -> Iterator[bytes]:
    """Reads a long file a second time, and checks that it still has the same SHA-256."""
    found = hashlib.sha256()
    for block in source.blocks():
        found.update(block)
        yield block
    if found.hexdigest() != contents.sha256:
        raise FileError(source.path, "it changed while it was read. Load a copy of it.")


def write_original(connection: DuckDBPyConnection, file_id: int, target: Path) -> Path:
    """Writes to `target`, or under the file's own name if that is a folder. Never overwrites."""
    query = "SELECT path, sha256, kept_sha256 FROM loaded_files WHERE file_id = ?::HUGEINT"
    if not (found := records(connection, query, file_id)):
        raise MetdbError(f"The archive has no file {file_id}. The view files lists them.")
    [file], kept = found, KeptFiles(connection)
    if file["kept_sha256"] not in kept:
        raise MetdbError(
            f"The bytes of file {file_id} were not kept.",
            NextStep(f"If it is still at {file['path']}, read it again to keep them.", "reread"),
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
