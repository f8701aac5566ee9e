"""Brings an archive's tables and views up to this release."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.errors import FileError
from metdb.sql import scripts
from metdb.version import VERSION


def now_utc() -> datetime:
    """The time, without a zone: DuckDB would shift one with a zone to the session's clock."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def pending_migrations(connection: DuckDBPyConnection, path: Path) -> dict[str, str]:
    """The scripts that the archive has not had. Refuses a newer archive, or another's database."""
    known = scripts("migrations")
    tables = {name for (name,) in connection.sql("SHOW TABLES").fetchall()}
    if not tables:
        return known
    if not {"migrations", "loaded_files"} <= tables:
        raise FileError(path, "this DuckDB database is not a metdb archive.")
    [(version,)] = connection.sql("SELECT coalesce(max(version), 0) FROM migrations").fetchall()
    if version > len(known):
        raise FileError(
            path,
            f"a newer metdb wrote this archive (format {version}); metdb {VERSION} reads up to "
            f"format {len(known)}. Upgrade metdb to open it.",
        )
    return dict(list(known.items())[version:])


def upgrade(connection: DuckDBPyConnection, path: Path) -> None:
    """Run within a transaction, so that an archive is upgraded whole or not at all."""
    pending = pending_migrations(connection, path)
    for name, script in pending.items():
        connection.execute(script)
        connection.execute(
            "INSERT INTO migrations VALUES (?, ?, ?, ?)",
            [int(name.partition("_")[0]), name, now_utc(), VERSION],
        )
    _refresh_views(connection, tables_changed=bool(pending))


def _refresh_views(connection: DuckDBPyConnection, tables_changed: bool) -> None:
    """Views hold no data, so they are simply made again whenever their definitions change."""
    from metdb.schema import dictionary

    views = scripts("views")
    definitions = (views, dictionary.view_descriptions(), dictionary.column_descriptions())
    digest = hashlib.sha256(repr(definitions).encode()).hexdigest()
    if not tables_changed and connection.sql("FROM view_definitions").fetchall() == [(digest,)]:
        return
    for script in views.values():
        connection.execute(script)
    for view, description in dictionary.view_descriptions().items():
        _comment(connection, f"VIEW {view}", description)
        for column in connection.sql(f"FROM {view}").columns:
            _comment(
                connection, f'COLUMN {view}."{column}"', dictionary.describe_column(view, column)
            )
    connection.execute("DELETE FROM view_definitions")
    connection.execute("INSERT INTO view_definitions VALUES (?)", [digest])


def _comment(connection: DuckDBPyConnection, target: str, text: str) -> None:
    # COMMENT takes no parameters.
    quoted = text.replace("'", "''")
    connection.execute(f"COMMENT ON {target} IS '{quoted}'")
