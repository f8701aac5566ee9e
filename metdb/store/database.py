"""Connections to the archive's file. They are held briefly, since each one locks others out."""

import os
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
from duckdb import DuckDBPyConnection

from metdb.common.open_archives import protecting, wal
from metdb.errors import FileError
from metdb.store import file_errors, locks
from metdb.store.sharing import SharedFile

if TYPE_CHECKING:
    import pandas as pd

LOCK_WAIT_S = 5.0
_SETTINGS = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "allow_community_extensions": "false",
    # DuckDB's default is a format that the 1.4 long-term release, in many SQL clients, cannot open.
    "storage_compatibility_version": "v1.4.0",
}
_FAILURES = (duckdb.OperationalError, duckdb.FatalException, duckdb.ConnectionException)
_shared: dict[Path, SharedFile] = {}


@contextmanager
def connect(path: Path, read_only: bool) -> Iterator[DuckDBPyConnection]:
    """The file as it is, of whatever format version. Waits a little for another's lock."""
    if not read_only and path.is_file() and not locks.can_write(path):
        raise file_errors.read_only(path)
    try:
        with _opened(path, read_only) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            connection.execute("SET python_enable_replacements = false")
            connection.execute("SET enable_progress_bar = false")
            yield connection
    except RuntimeError as error:
        if str(error) != "Query interrupted":
            raise
        raise KeyboardInterrupt from error  # DuckDB's word for Ctrl-C
    except duckdb.Error as error:
        # Any other is a fault in metdb's own SQL, and its traceback is wanted.
        if not (isinstance(error, _FAILURES) or file_errors.is_damage(error)):
            raise
        raise FileError(path, file_errors.cause(error)) from error


@contextmanager
def sharing(path: Path) -> Iterator[None]:
    """Meanwhile, this process's threads read during a write, and writers take turns.

    They share one instance of DuckDB, which therefore can reach no other file.
    """
    key = path.resolve()
    _shared[key] = SharedFile(
        lambda: _when_free(path, not locks.can_write(path), enable_external_access="false")
    )
    try:
        with protecting(path):
            yield
    finally:
        del _shared[key]


def is_shared(path: Path) -> bool:
    return path.resolve() in _shared


def turn_to_write(path: Path) -> AbstractContextManager[object]:
    shared = _shared.get(path.resolve())
    return shared.turn_to_write if shared else nullcontext()


def _opened(path: Path, read_only: bool) -> AbstractContextManager[DuckDBPyConnection]:
    shared = _shared.get(path.resolve())
    return shared.connection(read_only) if shared else _when_free(path, read_only)


def create(path: Path) -> None:
    """Makes an empty database. It appears whole, since half a header could never be opened."""
    if wal(path).exists() and not path.exists():
        raise FileError(
            wal(path),
            f"it holds the last changes to a {path.name} that is no longer here. Put it beside "
            "that archive or, if the archive is deleted, delete this too.",
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.new").absolute()
    try:
        unfinished.unlink(missing_ok=True)
        duckdb.connect(unfinished, config={**_SETTINGS}).close()
        # Unlike a rename, a link never replaces an archive that another process has just made.
        with suppress(OSError):
            path.hardlink_to(unfinished)
        if not path.exists():
            unfinished.rename(path)
    except _FAILURES as error:
        raise FileError(path, file_errors.cause(error)) from error
    finally:
        unfinished.unlink(missing_ok=True)


def remove(path: Path) -> None:
    # A write-ahead log that outlived its database would bar the next one of that name.
    wal(path).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


@contextmanager
def _when_free(path: Path, read_only: bool, **settings: str) -> Iterator[DuckDBPyConnection]:
    deadline, other_failures = time.monotonic() + LOCK_WAIT_S, 0
    with ExitStack() as held:
        while True:
            with locks.turn_to_open:
                try:
                    connection = _connect_once(path, read_only, settings)
                except _FAILURES as error:
                    if not _is_lock(path, error):
                        other_failures += 1
                        if other_failures > 1:  # The first may have met a lock that is now gone.
                            raise
                    elif time.monotonic() > deadline:
                        raise file_errors.in_use(path, error, LOCK_WAIT_S) from error
                else:
                    held.enter_context(locks.connected(path))
                    break
            time.sleep(0.1)
        with connection:
            yield connection


def _connect_once(path: Path, read_only: bool, settings: dict[str, str]) -> DuckDBPyConnection:
    # An absolute path cannot be taken for ":memory:" or a remote database.
    name, connected_name = path.resolve(), locks.connected_name(path)
    if connected_name is None:
        file_errors.check_is_database(path)
    elif connected_name != name:
        # Through a hard link DuckDB would open it twice, since a process's locks never conflict.
        raise duckdb.ConnectionException(f"The file is open as {connected_name}.")
    return duckdb.connect(name, read_only, config={**_SETTINGS, **settings})


def _is_lock(path: Path, error: Exception) -> bool:
    if isinstance(error, duckdb.ConnectionException):
        return True
    return locks.connected_name(path) is None and locks.is_held_elsewhere(path)


def append(connection: DuckDBPyConnection, table: str, rows: "pd.DataFrame") -> None:
    """Adds rows to one of the archive's tables, matching columns by name."""
    if len(rows):
        connection.register("new_rows", rows)
        connection.execute(f"INSERT INTO {table} BY NAME FROM new_rows")
        connection.unregister("new_rows")


def select(connection: DuckDBPyConnection, query: str, *parameters: object) -> "pd.DataFrame":
    return connection.execute(query, parameters).df()


def scalar(connection: DuckDBPyConnection, query: str, *parameters: object) -> Any:
    [(value,)] = connection.execute(query, parameters).fetchall()
    return value


def records(
    connection: DuckDBPyConnection, query: str, *parameters: object
) -> list[dict[str, Any]]:
    """Rows of plain Python values, by column name."""
    result = connection.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def quoted(text: object) -> str:
    """Text as an SQL literal, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"
