"""Opens the archive at this release's format, for writing or for reading."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from metdb.store import database, locks, migrations
from metdb.store.backup import back_up
from metdb.store.log import sign, travel
from metdb.store.views import has_own_views

# Work beyond this spills to disk. DuckDB's own limit is most of the machine's memory.
_WRITER_MEMORY_MB = max(600, 150 * (os.cpu_count() or 1))


@contextmanager
def writing(
    path: Path, create: bool = False, author: str | None = None, imports: Sequence[str] = ()
) -> Iterator[DuckDBPyConnection]:
    """A connection for one or more transactions. `author` signs its entries in the log.

    A new archive's views take a while, in which the modules of `imports` are loaded.
    """
    with database.turn_to_write(path), _upgraded(path, create, imports) as connection:
        if author:
            sign(connection, author)
        yield connection


@contextmanager
def _upgraded(path: Path, create: bool, imports: Sequence[str]) -> Iterator[DuckDBPyConnection]:
    """An archive that is made in vain is removed."""
    is_new = create and not path.exists()
    if is_new:
        database.create(path)
    is_unused = False
    try:
        with database.connect(path, read_only=False) as connection:
            version = migrations.format_version(connection, path)
            if version in (0, migrations.latest_version()):
                connection.execute(f"SET memory_limit = '{_WRITER_MEMORY_MB}MB'")
                # Each checkpoint compresses the newest rows of a table again. Closing makes one.
                connection.execute("SET checkpoint_threshold = '256MB'")
                try:
                    with transaction(connection):
                        migrations.upgrade(connection, version, imports)
                    yield connection
                finally:
                    is_unused = is_new and _holds_nothing(connection)
                return
    finally:
        if is_unused:
            database.remove(path)
    _migrate(path, version)
    with writing(path) as connection:
        yield connection


@contextmanager
def transaction(connection: DuckDBPyConnection, dry_run: bool = False) -> Iterator[None]:
    """An error undoes all of it. So does the end of a dry run."""
    connection.begin()
    try:
        yield
    except BaseException:
        # After a failed write, DuckDB has already given up the transaction.
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    (connection.rollback if dry_run else connection.commit)()


@contextmanager
def changing(
    path: Path, create: bool = False, author: str | None = None, dry_run: bool = False
) -> Iterator[DuckDBPyConnection]:
    """A connection within one transaction."""
    with writing(path, create, author) as connection, transaction(connection, dry_run):
        yield connection


@contextmanager
def reading(path: Path, as_of: int | None = None) -> Iterator[DuckDBPyConnection]:
    """With `as_of`, the views show the archive as it stood at that entry of the log."""
    with database.connect(path, read_only=True) as connection:
        version = migrations.format_version(connection, path)
        is_latest = version == migrations.latest_version()
        if not is_latest and not locks.can_write(path):
            raise migrations.needs_upgrading(version, path)
        # Another release's views will do where the file cannot be written.
        if is_latest and (has_own_views(connection) or not locks.can_write(path)):
            if as_of is not None:
                travel(connection, as_of)
            yield connection
            return
    with writing(path):
        pass
    with reading(path, as_of) as connection:
        yield connection


def _migrate(path: Path, version: int) -> None:
    names = (f"{path.stem}.format-{version}{f'.{n}' * (n > 1)}{path.suffix}" for n in count(1))
    back_up(path, next(copy for copy in map(path.with_name, names) if not copy.exists()))
    with database.connect(path, read_only=False) as connection, transaction(connection):
        migrations.upgrade(connection, migrations.format_version(connection, path))


def _holds_nothing(connection: DuckDBPyConnection) -> bool:
    with suppress(duckdb.Error):
        return not database.scalar(connection, "SELECT count(*) FROM log_entries")
    return False
