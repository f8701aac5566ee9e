"""Brings an archive's tables and views up to this release."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.custody.log import now_utc
from metdb.database import quoted, scalar
from metdb.errors import FileError
from metdb.sql import scripts
from metdb.version import VERSION


def latest_version() -> int:
    return len(scripts("migrations"))


def format_version(connection: DuckDBPyConnection, path: Path) -> int:
    """0 for an empty database. Refuses a newer archive, or another's database."""
    tables = {name for (name,) in connection.execute("SHOW TABLES").fetchall()}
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


def migrate(connection: DuckDBPyConnection, version: int, to_version: int) -> None:
    for name, script in list(scripts("migrations").items())[version:to_version]:
        connection.execute(script)
        connection.execute(
            "INSERT INTO migrations VALUES (?, ?, ?, ?)",
            [int(name.partition("_")[0]), name, now_utc(), VERSION],
        )


def upgrade(connection: DuckDBPyConnection, version: int) -> None:
    """Run within a transaction, so that an archive is upgraded whole or not at all."""
    migrate(connection, version, latest_version())
    if version < latest_version() or not has_own_views(connection):
        _make_views(connection)


def has_own_views(connection: DuckDBPyConnection) -> bool:
    return connection.execute("FROM view_definitions").fetchall() == [(_views_digest(),)]


@cache
def _views_digest() -> str:
    descriptions = sorted((files("metdb.schema") / "descriptions").iterdir(), key=str)
    texts = [file.read_text(encoding="utf-8") for file in descriptions]
    return hashlib.sha256(repr((VERSION, scripts("views"), texts)).encode()).hexdigest()


def _make_views(connection: DuckDBPyConnection) -> None:
    """Views hold no data, so they are simply made again whenever their definitions change."""
    from metdb.schema.dictionary import describe_column, view_descriptions

    for script in scripts("views").values():
        connection.execute(script)
    comments = {f"VIEW {view}": text for view, text in view_descriptions().items()} | {
        f'COLUMN {view}."{column}"': describe_column(view, column)
        for view, column, _ in view_columns(connection)
    }
    connection.execute(
        ";".join(f"COMMENT ON {target} IS {quoted(text)}" for target, text in comments.items())
    )
    connection.execute("DELETE FROM view_definitions")
    connection.execute("INSERT INTO view_definitions VALUES (?)", [_views_digest()])


def view_columns(connection: DuckDBPyConnection) -> list[tuple[str, str, str]]:
    """The view, name and type of each column. Views that a custodian has added are left out."""
    from metdb.schema.dictionary import view_descriptions

    query = """
        SELECT table_name, column_name, data_type FROM duckdb_columns()
        WHERE NOT internal AND schema_name = 'main' AND list_contains(?, table_name)
        ORDER BY table_name, column_index
    """
    return connection.execute(query, [list(view_descriptions())]).fetchall()
