"""An archive of each format opens whole. formats/make_fixture.py wrote the fixtures."""

from pathlib import Path

import duckdb
import pytest

from metdb import Archive
from metdb.store.migrations import latest_version
from tests.samples import column, read_surface, rows

COLUMNS = (
    "SELECT table_name, column_name, data_type, is_nullable FROM duckdb_columns() ORDER BY ALL"
)


@pytest.mark.parametrize("version", range(1, latest_version() + 1))
def test_an_archive_of_each_format_opens_whole_and_rebuilds(version, archive, tmp_path):
    old = Archive(tmp_path / "old.duckdb")
    with duckdb.connect(old.path) as connection:
        connection.execute((Path(__file__).parent / f"formats/format_{version}.sql").read_text())
    assert rows(old, COLUMNS) == rows(archive, COLUMNS)
    assert column(old, "(wind_speed_ms, wind_direction_deg, temperature_c)")[:3] == [
        (7, 190, 20),
        (4, 190, 20),
        (4, 190, None),
    ]
    assert rows(old, "SELECT wind_height_m FROM stations WHERE station = 'mast'") == [(15,)]
    assert rows(old, "SELECT count(*) FROM sounding_levels") == [(5,)]
    # From format 2 the build itself rejects the spike, so the check after it changes nothing.
    status = "stale since 3" if version == 1 else "stale since 4"
    assert rows(old, "SELECT status FROM log WHERE kind = 'build'") == [(status,)]
    first_hour = read_surface(old.rebuild("test").metfiles["test.sfc"]).iloc[0]
    assert first_hour[["speed", "direction", "wind_height"]].to_list() == [4, 180, 10]
