"""Mapping files, and what `metdb inspect` and `metdb load` show of a table's columns."""

import pytest
from pytest import approx

from metdb import MetdbError
from metdb.readers.mapping.mapping_file import read_options
from tests.readers.test_bureau import ONE_MINUTE
from tests.samples import rows

LOGGER = "Site 7 logger\n,Air temp (degF),ws,gust (km/h)\n2023-01-01 10:00,50,5,30\n"


def test_a_draft_needs_its_units_and_then_loads(metdb, write, archive, monkeypatch):
    monkeypatch.setenv("METDB_ARCHIVE", str(archive.path))
    path = write("logger.csv", LOGGER)
    draft = metdb("inspect", path).stdout
    assert '"air_temp_(degf)" = {variable = "temperature", unit = "F"}' in draft
    assert '"gust_(km/h)" = {variable = "wind_gust", unit = "km/h"}' in draft
    options = ["--station", "m", "--utc-offset", "10", "--mapping", "mapping.toml"]
    write("mapping.toml", draft)
    assert "'?' is not a unit of wind_speed" in metdb("load", path, *options).stderr
    write("mapping.toml", draft.replace('"wind_speed", unit = "?"', '"wind_speed", unit = "knots"'))
    assert metdb("load", path, *options).exit_code == 0
    query = "SELECT time_utc, temperature_c, wind_speed_ms FROM observations"
    assert metdb("sql", query, "--format", "csv").stdout.endswith(
        "2023-01-01 00:00:00,10.0,2.5722\n"
    )


def test_a_load_shows_the_columns_used_and_warns_of_what_is_missing(metdb, write, archive):
    table = "time,ws10,ws10_b,wd,air temp,battery\n2021-03-14 01:00,18,19,90,20,12\n"
    mapping = """
        [columns]
        ws10 = { variable = "wind_speed", unit = "?", height = 10 }
        wd = { variable = "wind_direction", unit = "deg", height = 9, offset = -5 }
    """
    options = ["--station", "m", "--utc-offset", 0, "--unit", "wind_speed=kph"]
    options += ["--mapping", write("m.toml", mapping), "--archive", archive.path]
    shown = metdb("load", write("a.csv", table), *options)
    for words in (
        "  ws10  wind_speed in km/h at 10 m; passed over ws10_b\n",
        "  wd    wind_direction in deg (minus 5) at 9 m\n",
        "  Left out: air_temp, battery.\n",
        "Warning: a.csv gave no temperature, although it may be in 'air_temp'.",
        "Warning: a.csv gave speed and direction at different heights",
    ):
        assert words in shown.output


def test_inspect_previews_a_load_and_makes_no_archive(metdb, write, tmp_path):
    path = write("order.txt", ONE_MINUTE)
    shown = " ".join(metdb("inspect", path).stdout.split())
    for words in (
        "Would load 1 file as bureau: 2 rows",
        "speed_in_m/s wind_speed in m/s",
        "2023-01-01 00:02:00",
    ):
        assert words in shown
    assert list(tmp_path.iterdir()) == [path]


def test_a_models_components_through_a_table_pasted_from_a_site_file(archive, write):
    mapping = """
        [[load]]
        files = "anything.txt"
        station = "wrf"
        utc_offset = 0
        time = ["yr", "mo", "dy", "hr"]
        time_format = "%Y %m %d %H"
        missing = [-999]
        [load.columns]
        U10 = { variable = "wind_east", unit = "m/s", height = 10 }
        V10 = { variable = "wind_north", unit = "m/s", height = 10 }
        PSFC = { variable = "pressure", unit = "Pa" }
    """
    text = "yr mo dy hr U10 V10 PSFC\n2023 1 1 23 3 4 100150\n2023 1 1 24 -999 4 100150\n"
    archive.load(write("wrf.txt", text), mapping=write("mapping.toml", mapping))
    query = "SELECT day(time_utc), wind_speed_ms, wind_direction_deg FROM observations WHERE height_m = 10"
    assert sorted(rows(archive, query)) == [(1, 5, approx(216.87)), (2, None, None)]
    assert rows(archive, "SELECT max(pressure_hpa) FROM observations") == [(1001.5,)]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ('time_zone = "Melbourne"', "line 1: .*such as Australia/Melbourne"),
        ('utc_offset = 10\ntime_zone = "UTC"', "not both"),
        ('[[load]]\nstmp = "end"', "line 2: .*Did you mean 'stamp'"),
        ('columns.u = { variable = "wind_east", unit = "m/s" }', "wind_north are needed"),
    ],
)
def test_an_invalid_mapping_file_is_named(write, mapping, message):
    with pytest.raises(MetdbError, match=f"mapping.toml.*{message}"):
        read_options(write("mapping.toml", mapping))
