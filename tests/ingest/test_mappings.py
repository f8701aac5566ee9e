"""Mapping files, clocks with daylight saving, and `metdb inspect`."""

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.test_bureau import ONE_MINUTE
from tests.samples import column, rows

LOGGER = "Site 7 logger\n,Air temp (degF),ws,gust (km/h)\n2023-01-01 10:00,50,5,30\n"
MELBOURNE = {"station": "m", "time_zone": "Australia/Melbourne"}
CLOCK = "strftime(time_utc, '%H:%M')"


def clock_times(write, day, *times):
    return write(
        f"{day}.csv",
        "time,temperature_c\n" + "".join(f"{day} {t},{n}\n" for n, t in enumerate(times)),
    )


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_the_repeated_hour_of_autumn_is_read_in_order(archive, write, step):
    times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"][::step]
    assert not archive.load(clock_times(write, "2023-04-02", *times), **MELBOURNE).set_aside
    assert column(archive, CLOCK) == ["14:30", "15:00", "15:30", "16:00", "16:30", "17:00"]
    assert column(archive, "temperature_c") == [0, 1, 2, 3, 4, 5][::step]


@pytest.mark.parametrize(
    ("day", "kept"), [("2023-04-02", ["14:30", "17:30"]), ("2023-10-01", ["15:30", "16:30"])]
)
def test_a_time_that_cannot_be_placed_is_reported(archive, write, day, kept):
    result = archive.load(clock_times(write, day, "01:30", "02:30", "03:30"), **MELBOURNE)
    assert result.set_aside == {"daylight saving repeats or skips this time": 1}
    assert column(archive, CLOCK) == kept


def test_a_record_that_changes_from_local_time_to_utc(archive, write):
    archive.load(clock_times(write, "2023-01-02", "09:00", "10:00", "11:00"), **MELBOURNE)
    archive.load(
        write("later.csv", "time,temperature_c\n2023-01-02 01:00,3\n"), station="m", utc_offset=0
    )
    assert column(archive, f"({CLOCK}, temperature_c)") == [
        ("22:00", 0),
        ("23:00", 1),
        ("00:00", 2),
        ("01:00", 3),
    ]


def test_a_draft_needs_its_units_and_then_loads(metdb, write):
    path = write("logger.csv", LOGGER)
    draft = metdb("inspect", path).stdout
    assert '"air_temp_(degf)" = { variable = "temperature", unit = "F" }' in draft
    assert '"gust_(km/h)" = { variable = "wind_gust", unit = "km/h" }' in draft
    options = ["--station", "m", "--utc-offset", "10", "--mapping", "mapping.toml"]
    write("mapping.toml", draft)
    assert "'?' is not a unit of wind_speed" in metdb("load", path, *options).stderr
    write("mapping.toml", draft.replace('"wind_speed", unit = "?"', '"wind_speed", unit = "knots"'))
    assert metdb("load", path, *options).exit_code == 0
    query = "SELECT time_utc, temperature_c, wind_speed_ms FROM observations"
    assert metdb("sql", query, "--format", "csv").stdout.endswith(
        "2023-01-01 00:00:00,10.0,2.5722\n"
    )


def test_inspect_shows_a_reading_and_makes_no_archive(metdb, write, tmp_path):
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
def test_a_faulty_mapping_is_named(archive, write, mapping, message):
    with pytest.raises(MetdbError, match=f"mapping.toml.*{message}"):
        archive.load(write("a.csv", LOGGER), mapping=write("mapping.toml", mapping))


def test_winds_in_words(archive, write):
    text = "time,wind_speed_ms,wind_direction_deg\n2023-01-01T01:00Z,Calm,calm\n2023-01-01T02:00Z,3,SSW\n"
    assert not archive.load(write("a.csv", text), station="m").set_aside
    assert column(archive, "(wind_speed_ms, wind_direction_deg)") == [(0, None), (3, 202.5)]
