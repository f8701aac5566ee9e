"""Writes format_N.sql: a small SYNTHETIC archive of this release's format, as plain SQL.

Run it once for each new format. The files of released formats never change.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[3]))

from metdb import Archive, Decision
from metdb.store import access
from metdb.store.database import quoted, records
from metdb.store.migrations import latest_version
from tests.samples import GRASS, daily_soundings, make_site, weather

SIGNED = {"author": "custodian", "reason": "field visit"}
# A year of hours would swamp the file, and a new release makes its own views.
SMALL_PACKS = "WHERE pack_id NOT IN (SELECT pack_id FROM kept_files WHERE length > 10000)"
ONLY = {
    "built_hours": "WHERE month = 1 AND day = 1 AND hour < 3",
    "view_definitions": "LIMIT 0",
    "checked_months": "LIMIT 0",
    "kept_files": SMALL_PACKS,
    "kept_slices": SMALL_PACKS,
}


def fill_archive(archive: Archive, folder: Path) -> None:
    mast = weather("2023-01-01")[:6]
    mast.iloc[2, mast.columns.get_loc("temperature_c")] = -30
    processing = {"incomplete_days": "keep"}
    site = make_site(
        folder, {"mast": mast}, daily_soundings("2023-01-01"), GRASS, processing=processing
    )
    archive.build(site)
    archive.check()
    day = {"station": "mast", "start": "2023-01-01", "utc_offset": 10, **SIGNED}
    archive.decide(
        Decision("correct", variable="wind_direction", offset=10, end="2023-01-01", **day),
        Decision("amend", variable="wind_height", value=15, **day),
    )
    (folder / "revised.csv").write_text("time,wind_speed_ms\n2023-01-01T01:00+10:00,7\n")
    archive.load(folder / "revised.csv", station="mast")


def literal(value: object) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(literal, value)) + "]"
    if isinstance(value, bytes):
        return f"from_hex('{value.hex()}')"
    if value is None:
        return "NULL"
    return repr(value) if isinstance(value, int | float) else quoted(value)


def as_sql(archive: Path) -> str:
    statements = ["-- A SYNTHETIC archive, written by make_fixture.py."]
    with access.reading(archive) as connection:
        for table in records(connection, "FROM duckdb_tables() ORDER BY table_name"):
            name = table["table_name"]
            statements.append(table["sql"])
            statements += [
                f"INSERT INTO {name} VALUES ({', '.join(map(literal, row.values()))});"
                for row in records(connection, f"FROM {name} {ONLY.get(name, '')}")
            ]
    return "\n".join(statements) + "\n"


if __name__ == "__main__":
    os.environ["METDB_AUTHOR"] = "custodian"
    with TemporaryDirectory() as name:
        archive = Archive(Path(name, "story.duckdb"))
        fill_archive(archive, Path(name))
        script = as_sql(archive.path).replace(name, "synthetic")
    Path(__file__).with_name(f"format_{latest_version()}.sql").write_text(script, encoding="utf-8")
