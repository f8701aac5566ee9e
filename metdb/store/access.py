"""Opens the archive for reading or writing, and upgrades it first if its format is older."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from metdb.store import database, locks, migrations
from metdb.store.backup import back_up
from metdb.store.log import set_author, travel
from metdb.store.views import has_current_views

# Work beyond this limit spills to disk. DuckDB's default is most of the machine's memory.
_WRITER_MEMORY_MB = max(600, 150 * (os.cpu_count() or 1))


@contextmanager
def writing(
    path: Path, create: bool = False, author: str | None = None, imports: Sequence[str] = ()
) -> Iterator[DuckDBPyConnection]:
    """A connection for one or more transactions. `author` is recorded in its log entries.

    `imports` names modules to import in parallel while a new archive's views are created.
    """
    with database.turn_to_write(path), _open_upgraded(path, create, imports) as connection:
        if author:
            set_author(connection, author)
        yield connection


@contextmanager
def _open_upgraded(
    path: Path, create: bool, imports: Sequence[str]
) -> Iterator[DuckDBPyConnection]:
    """A newly created archive is removed again if nothing was written to it."""
    is_new = create and not path.exists()
    if is_new:
        database.create(path)
    is_unused = False
    try:
        with database.connect(path, read_only=False) as connection:
            version = migrations.format_version(connection, path)
            if version in (0, migrations.latest_version()):
                connection.execute(f"SET memory_limit = '{_WRITER_MEMORY_MB}MB'")
                # Each checkpoint recompresses a table's newest rows, and closing makes one anyway.
                connection.execute("SET checkpoint_threshold = '256MB'")
                try:
                    with transaction(connection):
                        migrations.upgrade(connection, version, imports)
                    yield connection
                finally:
                    is_unused = is_new and _is_empty(connection)
                return
    finally:
        if is_unused:
            database.remove(path)
    _back_up_and_upgrade(path, version)
    with writing(path) as connection:
        yield connection


@contextmanager
def transaction(connection: DuckDBPyConnection, dry_run: bool = False) -> Iterator[None]:
    """Commits at the end, or rolls back after an error or a dry run."""
    connection.begin()
    try:
        yield
    except BaseException:
        # After a failed write, DuckDB has already aborted the transaction.
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    (connection.rollback if dry_run else connection.commit)()


@contextmanager
def changing(
    path: Path, create: bool = False, author: str | None = None, dry_run: bool = False
) -> Iterator[DuckDBPyConnection]:
    """A connection for writing, within a single transaction."""
    with writing(path, create, author) as connection, transaction(connection, dry_run):
        yield connection


@contextmanager
def reading(path: Path, as_of: int | None = None) -> Iterator[DuckDBPyConnection]:
    """A read-only connection. With `as_of`, the views show the archive as at that log entry."""
    with database.connect(path, read_only=True) as connection:
        version = migrations.format_version(connection, path)
        is_latest = version == migrations.latest_version()
        if not is_latest and not locks.can_write(path):
            raise migrations.read_only_upgrade_error(version, path)
        # A read-only file keeps the views of the release that last wrote to it.
        if is_latest and (has_current_views(connection) or not locks.can_write(path)):
            if as_of is not None:
                travel(connection, as_of)
            yield connection
            return
    with writing(path):
        pass  # Opening for writing upgrades the tables and views.

    with reading(path, as_of) as connection:
        yield connection


def _back_up_and_upgrade(path: Path, version: int) -> None:
    names = (f"{path.stem}.format-{version}{f'.{n}' * (n > 1)}{path.suffix}" for n in count(1))
    back_up(path, next(copy for copy in map(path.with_name, names) if not copy.exists()))
    with database.connect(path, read_only=False) as connection, transaction(connection):
        migrations.upgrade(connection, migrations.format_version(connection, path))


def _is_empty(connection: DuckDBPyConnection) -> bool:
    with suppress(duckdb.Error):
        return not database.scalar(connection, "SELECT count(*) FROM log_entries")
    return False
