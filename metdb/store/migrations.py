"""Upgrades an archive's tables to this release's format."""

from collections.abc import Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.sql import scripts
from metdb.store.database import scalar, table_names
from metdb.store.file_extents import add_stretches
from metdb.store.log import now_utc
from metdb.store.views import has_current_views, make_views
from metdb.version import VERSION


def latest_version() -> int:
    return len(scripts("migrations"))


def format_version(connection: DuckDBPyConnection, path: Path) -> int:
    """Returns 0 for an empty database. Refuses a newer archive, or another program's database."""
    tables = set(table_names(connection))
    if not tables:
        return 0
    if not {"migrations", "loaded_files"} <= tables:
        raise FileError(path, "this DuckDB database is not a metdb archive.")
    version = int(scalar(connection, "SELECT coalesce(max(version), 0) FROM migrations"))
    refuse_newer(version, path)
    return version


def refuse_newer(version: int, path: Path) -> None:
    if version > latest_version():
        raise FileError(
            path,
            f"a newer metdb wrote this archive (format {version}); metdb {VERSION} reads up to "
            f"format {latest_version()}. Upgrade metdb to open it.",
        )


def read_only_upgrade_error(version: int, path: Path) -> FileError:
    cause = (
        f"this archive needs upgrading from format {version} to format {latest_version()}, but it "
        "or its folder is read-only."
    )
    step = NextStep(
        f"Ask its owner to open it with metdb {VERSION}, or use a copy that you can write to.",
        options=("--archive",),
    )
    return FileError(path, Message(cause, step))


def migrate(connection: DuckDBPyConnection, version: int, to_version: int) -> None:
    for name, script in list(scripts("migrations").items())[version:to_version]:
        connection.execute(script)
        connection.execute(
            "INSERT INTO migrations VALUES (?, ?, ?, ?)",
            [int(name.partition("_")[0]), name, now_utc(), VERSION],
        )


def upgrade(connection: DuckDBPyConnection, version: int, imports: Sequence[str] = ()) -> None:
    """Run within a transaction, so that an archive is upgraded whole or not at all."""
    migrate(connection, version, latest_version())
    if version == 1:
        add_stretches(connection, after_file_id=0)
    if version < latest_version() or not has_current_views(connection):
        make_views(connection, imports)
