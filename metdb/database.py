"""Connections to the archive's file. They are held briefly, since each one locks others out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb
from duckdb import DuckDBPyConnection

from metdb.errors import FileError, MetdbError
from metdb.migrations import pending_migrations, upgrade

if TYPE_CHECKING:
    import pandas as pd

_SETTINGS = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "allow_community_extensions": "false",
    # DuckDB's default is a format that the 1.4 long-term release, in many SQL clients, cannot open.
    "storage_compatibility_version": "v1.4.0",
}


@contextmanager
def transaction(path: Path) -> Iterator[DuckDBPyConnection]:
    """Opens the archive for writing, making it if need be. An error undoes all of it."""
    is_new = not path.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    with _connect(path, read_only=False) as connection:
        connection.begin()
        try:
            upgrade(connection, path)
            yield connection
        except BaseException:
            connection.close()
            if is_new:
                path.unlink(missing_ok=True)
            raise
        connection.commit()


@contextmanager
def read_only(path: Path) -> Iterator[DuckDBPyConnection]:
    """Opens the archive for a user's SQL, which can neither change it nor reach other files."""
    if not path.exists():
        raise FileError(path, "there is no archive here. `metdb load` and `metdb build` make one.")
    with _connect(path, read_only=True) as connection:
        if not pending_migrations(connection, path):
            connection.execute("SET enable_external_access = false")
            connection.execute("SET lock_configuration = true")
            yield connection
            return
    with transaction(path):
        pass
    with read_only(path) as connection:
        yield connection


@contextmanager
def _connect(path: Path, read_only: bool) -> Iterator[DuckDBPyConnection]:
    if path.exists():
        _check_is_database(path)
    try:
        # An absolute path cannot be taken for ":memory:" or a remote database.
        with duckdb.connect(path.resolve(), read_only, config={**_SETTINGS}) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            connection.execute("SET python_enable_replacements = false")
            connection.execute("SET enable_progress_bar = false")
            yield connection
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        if any(sign in str(error) for sign in ("lock on file", "already open", "another process")):
            raise FileError(
                path, f"the archive is in use. Close the program that has it open. ({error})"
            ) from error
        raise FileError(path, f"the archive could not be used: {error}") from error


def _check_is_database(path: Path) -> None:
    # Given a CSV file, DuckDB would open an empty database in memory, and a load would vanish.
    if path.is_dir():
        raise FileError(path, "this is a folder. Name the archive's file, such as metdb.duckdb.")
    try:
        with path.open("rb") as file:
            signature = file.read(12)[8:]
    except PermissionError:
        return  # On Windows this may be a lock; DuckDB's own error says which.
    if signature != b"DUCK":
        raise FileError(path, "this file is not a metdb archive.")


def append(connection: DuckDBPyConnection, table: str, rows: "pd.DataFrame") -> None:
    """Adds rows to one of the archive's tables, matching columns by name."""
    if len(rows):
        connection.register("new_rows", rows)
        connection.execute(f"INSERT INTO {table} BY NAME FROM new_rows")
        connection.unregister("new_rows")


def select(connection: DuckDBPyConnection, query: str, *parameters: object) -> "pd.DataFrame":
    return connection.execute(query, parameters).df()


@contextmanager
def user_query(
    path: Path, query: str, parameters: Sequence[object]
) -> Iterator[DuckDBPyConnection]:
    """Runs one reading statement, and yields the connection that holds its result."""
    with read_only(path) as connection:
        try:
            kinds = [statement.type.name for statement in connection.extract_statements(query)]
            if len(kinds) != 1:
                raise MetdbError(f"Give one SQL statement; this text holds {len(kinds)}.")
            if kinds[0] not in ("SELECT", "EXPLAIN"):
                raise MetdbError(f"SQL on the archive is read-only, so {kinds[0]} is not allowed.")
            yield connection.execute(query, parameters or None)
        except duckdb.PermissionException as error:
            raise MetdbError("SQL on the archive cannot reach other files.") from error
        except duckdb.Error as error:
            raise MetdbError(str(error)) from error
