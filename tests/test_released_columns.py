"""Programs read columns by position, so each stays where release 0.2.0 had it."""

import tomllib
from pathlib import Path

import pytest

from tests.methods import test_simetpro
from tests.samples import daily_soundings, make_site, rows, weather
from tests.writers.test_isc import height_cards

RELEASED = tomllib.loads(Path(__file__).with_name("released_columns.toml").read_text("utf-8"))
# A method or an option adds columns of its own to `Build.hours`.
SITES = {
    "epa-victoria": {},
    "epa-victoria-with-options": {
        "processing": {
            "convective_height": "recommended",
            "randomise_direction": True,
            "isc_file": "wet",
        }
    },
    "aermet": {"method": "aermet"},
    "pcrammet": {"method": "pcrammet", "sources": {"mixing_height": ["11111"]}},
}
VIEW_COLUMNS = """
SELECT view_name, list(column_name ORDER BY column_index)
FROM duckdb_views() AS views JOIN duckdb_columns() ON table_oid = view_oid
WHERE NOT views.internal GROUP BY ALL
"""


def build(archive, folder, name):
    if name == "simetpro":
        return test_simetpro.build(archive, folder)
    heights = folder / "heights.txt"
    heights.write_text(height_cards("11111", ["221231", "230101", "230102"]))
    archive.load(heights)
    stations = {"mast": weather("2023-01-01", rain_mm=0.0)}
    soundings = daily_soundings("2023-01-01")
    return archive.build(make_site(folder, stations, soundings, **SITES[name]))


def assert_starts_with(columns, released, name):
    expected = released.split()
    assert list(columns)[: len(expected)] == expected, f"{name}: new columns go at the end"


def test_the_views(archive):
    views = dict(rows(archive, VIEW_COLUMNS))
    for name, released in RELEASED["views"].items():
        assert_starts_with(views[name], released, name)


@pytest.mark.parametrize("name", RELEASED["build_hours"])
def test_a_builds_hours(archive, tmp_path, name):
    assert_starts_with(build(archive, tmp_path, name).hours, RELEASED["build_hours"][name], name)


def test_the_file_that_check_writes(metdb, write, tmp_path):
    metdb("load", write("mast.csv", "time,wind_speed_ms\n2023-01-01T01:00Z,4\n"), "--station", "m")
    metdb("check", "--out", "flags.csv")
    header = (tmp_path / "flags.csv").read_text("utf-8-sig").splitlines()[0]
    assert_starts_with(header.split(","), RELEASED["files"]["check_out"], "check --out")
