"""Low-level connections to the archive's file, and helpers for running queries.

A connection locks other processes out, so hold it only briefly.
"""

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
    # Many SQL clients use DuckDB's 1.4 long-term release, which cannot open the default format.
    "storage_compatibility_version": "v1.4.0",
}
_FAILURES = (duckdb.OperationalError, duckdb.FatalException, duckdb.ConnectionException)
_shared: dict[Path, SharedFile] = {}


@contextmanager
def connect(path: Path, read_only: bool) -> Iterator[DuckDBPyConnection]:
    """Connects without checking or upgrading the format. Waits briefly if the file is locked."""
    if not read_only and path.is_file() and not locks.can_write(path):
        raise file_errors.read_only(path)
    try:
        with _open(path, read_only) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            connection.execute("SET python_enable_replacements = false")
            connection.execute("SET enable_progress_bar = false")
            yield connection
    except RuntimeError as error:
        if str(error) != "Query interrupted":
            raise
        raise KeyboardInterrupt from error  # this is how DuckDB reports Ctrl-C
    except duckdb.Error as error:
        # Any other error is a bug in metdb's own SQL, so its traceback should be shown.
        if not (isinstance(error, _FAILURES) or file_errors.is_damage(error)):
            raise
        raise FileError(path, file_errors.cause(error)) from error


@contextmanager
def sharing(path: Path) -> Iterator[None]:
    """Within this block, threads can read during a write, and writers take turns.

    The threads share one instance of DuckDB, so its access to other files is switched off.
    """
    key = path.resolve()
    _shared[key] = SharedFile(
        lambda: _connect_when_unlocked(
            path, not locks.can_write(path), enable_external_access="false"
        )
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


def _open(path: Path, read_only: bool) -> AbstractContextManager[DuckDBPyConnection]:
    shared = _shared.get(path.resolve())
    return shared.connection(read_only) if shared else _connect_when_unlocked(path, read_only)


def create(path: Path) -> None:
    """Creates an empty database atomically, since a half-written header could never be opened."""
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
    # A leftover write-ahead log would prevent a new archive from being created under this name.
    wal(path).unlink(missing_ok=True)
    path.unlink(missing_ok=True)


@contextmanager
def _connect_when_unlocked(
    path: Path, read_only: bool, **settings: str
) -> Iterator[DuckDBPyConnection]:
    deadline, other_failures = time.monotonic() + LOCK_WAIT_S, 0
    with ExitStack() as held:
        while True:
            with locks.turn_to_open:
                try:
                    connection = _connect_once(path, read_only, settings)
                except _FAILURES as error:
                    if not _is_due_to_lock(path, error):
                        other_failures += 1
                        # The first may be due to a lock that has just ended.
                        if other_failures > 1:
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
        # DuckDB would open a hard link as a second file, as a process's own locks never conflict.
        raise duckdb.ConnectionException(f"The file is open as {connected_name}.")
    return duckdb.connect(name, read_only, config={**_SETTINGS, **settings})


def _is_due_to_lock(path: Path, error: Exception) -> bool:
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


def identifier(name: str) -> str:
    """A table's or column's name, quoted for SQL."""
    return '"' + name.replace('"', '""') + '"'


def table_names(connection: DuckDBPyConnection) -> list[str]:
    query = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main' AND NOT temporary"
    return sorted(name for (name,) in connection.execute(query).fetchall())
