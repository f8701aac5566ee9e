"""Copies the archive's file, and verifies the copy."""

import hashlib
import os
import shutil
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.common.open_archives import wal
from metdb.errors import FileError
from metdb.store import database, locks
from metdb.store.database import identifier, scalar, table_names

Fingerprints = dict[str, list[int]]


def back_up(path: Path, copy: Path) -> str:
    """Returns the copy's SHA-256. The copy appears only once every row has been read back."""
    if copy.exists():
        raise FileError(copy, "this exists already. A backup never replaces anything.")
    unfinished = copy.with_name(f".{copy.name}.unfinished")
    try:
        with database.turn_to_write(path):
            expected = _copy_file(path, unfinished)
        with database.connect(unfinished, read_only=True) as connection:
            if fingerprints(connection) != expected:
                raise FileError(copy, "the copy does not match the archive. Try again.")
        with unfinished.open("rb") as written:
            sha256 = hashlib.file_digest(written, "sha256").hexdigest()
        unfinished.rename(copy)
    except OSError as error:
        raise FileError(copy, f"the backup could not be written: {error.strerror}.") from error
    finally:
        if unfinished.exists():
            unfinished.unlink()
    return sha256


def _copy_file(path: Path, copy: Path) -> Fingerprints:
    """Returns the fingerprints of the archive as it was copied."""
    if wal(path).exists():
        # An interrupted run, or another thread, has left changes in the write-ahead log.
        with database.connect(path, read_only=False) as connection:
            connection.execute("CHECKPOINT")
    with database.connect(path, read_only=True) as connection:
        expected = fingerprints(connection)
        copy.parent.mkdir(parents=True, exist_ok=True)
        with copy.open("wb") as file:
            shutil.copyfileobj(locks.open_while_connected(path), file)
            file.flush()
            os.fsync(file.fileno())
    return expected


def fingerprints(connection: DuckDBPyConnection) -> Fingerprints:
    """Each table's row count and sum of row hashes. Reading every row verifies every checksum.

    The hashes may differ between releases of DuckDB, so they are never stored.
    """
    query = "SELECT [count(*), coalesce(sum(hash(*COLUMNS(*))), 0)] FROM "
    return {name: scalar(connection, query + identifier(name)) for name in table_names(connection)}
