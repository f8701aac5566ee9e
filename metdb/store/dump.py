"""Dumps the archive to a folder of Parquet files, and restores an archive from such a dump."""

import glob
import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from metdb.common.json_file import parse_json
from metdb.common.progress import Progress
from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.store import access, database, migrations
from metdb.store.database import identifier, quoted, scalar, table_names
from metdb.store.log import last_entry
from metdb.version import VERSION

_INDEX = "dump.json"
_VIEWS_BY_STATION = ("observations", "hourly_observations", "sounding_levels")
_OTHER_VIEWS = ("stations", "station_history", "files", "flags", "decisions", "log", "site_hours")
# A new archive writes these itself.
_NOT_RESTORED = ("migrations", "view_definitions")


def dump(path: Path, folder: Path, progress: Progress) -> dict[str, int]:
    """Returns the row count of each view and table. The folder appears complete or not at all."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise FileError(folder, "this is not an empty folder. A dump never replaces anything.")
    with access.reading(path) as connection, _written_atomically(folder) as scratch:
        (scratch / "tables").mkdir(parents=True)
        sources = {view: view for view in (*_VIEWS_BY_STATION, *_OTHER_VIEWS)}
        sources |= {f"tables/{name}": identifier(name) for name in table_names(connection)}
        rows, as_text = {}, {}
        for done, (name, source) in enumerate(sources.items()):
            progress("Writing Parquet", done, len(sources))
            write = _write_by_station if name in _VIEWS_BY_STATION else _write_whole
            if intervals := _interval_columns(connection, source):
                as_text[name] = intervals
            query = _with_types(source, dict.fromkeys(intervals, "VARCHAR"))
            rows[name] = write(connection, f"({query})", scratch / name)
        index = {
            "format": migrations.latest_version(),
            "metdb_version": VERSION,
            "entry": last_entry(connection),
            "rows": rows,
            "files": {
                file.relative_to(scratch).as_posix(): _sha256(file)
                for file in sorted(scratch.rglob("*.parquet"))
            },
            "written_as_text": as_text,
        }
        (scratch / _INDEX).write_text(json.dumps(index, indent=2) + "\n", encoding="utf-8")
    return rows


def _interval_columns(connection: DuckDBPyConnection, source: str) -> dict[str, str]:
    """The interval columns and their types, which are written as text.

    Parquet's own intervals cannot be negative, and lose microseconds.
    """
    columns = connection.execute(f"DESCRIBE {source}").fetchall()
    return {name: sql_type for name, sql_type, *_ in columns if "INTERVAL" in sql_type}


def _with_types(source: str, types: dict[str, str]) -> str:
    """A query of all the source's columns, with these cast to other types."""
    casts = ", ".join(
        f"{identifier(column)}::{sql_type} AS {identifier(column)}"
        for column, sql_type in types.items()
    )
    return f"SELECT * REPLACE ({casts}) FROM {source}" if casts else f"FROM {source}"


def _write_whole(connection: DuckDBPyConnection, source: str, stem: Path) -> int:
    return int(scalar(connection, f"COPY (FROM {source}) TO {quoted(f'{stem}.parquet')}"))


def _write_by_station(connection: DuckDBPyConnection, source: str, folder: Path) -> int:
    """Writes one station at a time, to limit memory. The year is that of the UTC timestamp."""
    statement = f"""
        COPY (SELECT *, year(time_utc) AS year FROM {source} WHERE station = ?)
        TO {quoted(folder)} (FORMAT parquet, PARTITION_BY (station, year), OVERWRITE_OR_IGNORE)
    """
    stations = connection.execute("SELECT station FROM stations").fetchall()
    return sum(scalar(connection, statement, station) for (station,) in stations)


def restore(folder: Path, path: Path, progress: Progress) -> None:
    """A dump of an older format is migrated, as its archive would be."""
    if path.exists():
        step = NextStep("Name a new file for the restored archive.", options=("--archive",))
        raise FileError(path, Message("this exists already.", step))
    index = _read_index(folder)
    migrations.refuse_newer(index["format"], folder)
    with _written_atomically(path) as scratch:
        database.create(scratch)
        with database.connect(scratch, read_only=False) as connection:
            migrations.migrate(connection, 0, index["format"])
            tables = [name for name in index["rows"] if name.startswith("tables/")]
            for done, name in enumerate(tables):
                progress("Restoring tables", done, len(tables))
                _restore_table(connection, folder, name, index)
            migrations.upgrade(connection, index["format"])
            # Closing would not report a full disk, and would leave rows in the write-ahead log.
            connection.execute("CHECKPOINT")


def _read_index(folder: Path) -> dict[str, Any]:
    if folder.is_file():
        step = NextStep(
            "A backup needs no restoring: copy it, and use the copy as the archive.",
            options=("--archive",),
        )
        raise FileError(folder, Message("a dump is a folder, and this is a file.", step))
    try:
        index = parse_json(_INDEX, (folder / _INDEX).read_bytes())
        return {
            "format": int(index["format"]),
            "rows": dict(index["rows"]),
            "files": dict(index["files"]),
            # Dumps of 0.2.0 and earlier lack this. Parsing each type prevents SQL injection.
            "written_as_text": {
                name: {column: str(duckdb.sqltype(text)) for column, text in dict(types).items()}
                for name, types in dict(index.get("written_as_text", {})).items()
            },
        }
    except (OSError, FileError, ValueError, KeyError, TypeError, duckdb.Error) as error:
        raise FileError(folder, f"this is not a dump: {_INDEX} cannot be read.") from error


def _restore_table(
    connection: DuckDBPyConnection, folder: Path, name: str, index: dict[str, Any]
) -> None:
    file, table = folder / f"{name}.parquet", name.removeprefix("tables/")
    if not file.is_file() or _sha256(file) != index["files"].get(f"{name}.parquet"):
        raise FileError(file, "the file is missing, or has changed since the dump.")
    if table in _NOT_RESTORED:
        return
    # A table that a custodian added is restored too.
    action = "INSERT INTO {} BY NAME" if table in table_names(connection) else "CREATE TABLE {} AS"
    query = _with_types(
        "read_parquet(?, hive_partitioning = false)", index["written_as_text"].get(name, {})
    )
    connection.execute(
        f"{action.format(identifier(table))} {query}", [glob.escape(str(file.absolute()))]
    )


@contextmanager
def _written_atomically(target: Path) -> Iterator[Path]:
    """Yields a temporary path, which is renamed to `target` if the block succeeds."""
    target = target.resolve()
    staging = target.with_name(f".{target.name}.unfinished")
    shutil.rmtree(staging, ignore_errors=True)
    try:
        staging.mkdir(parents=True)
        yield staging / target.name
        if target.is_dir():
            target.rmdir()
        (staging / target.name).rename(target)
    except (OSError, duckdb.IOException) as error:
        cause = getattr(error, "strerror", error)
        raise FileError(target, f"this could not be written: {cause}.") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _sha256(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
