"""Files that would load as wrong values if they were taken at face value."""

import pandas as pd
import pytest

from metdb import MetdbError
from tests.readers.reading import read
from tests.readers.test_bureau import RAIN, SPEED, STANDARD, UTC, order
from tests.readers.test_networks import TOA5
from tests.samples import column, rows

HEADER = "time,wind_speed_ms\n"
SPEED_ROW = "2023,01,01,10,00,18,Y"
MELBOURNE = "Australia/Melbourne"


@pytest.fixture
def load(archive, write):
    return lambda text, **options: archive.load(write("m.csv", text), **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            order(UTC, SPEED, SPEED_ROW) + order(UTC, SPEED.replace("km/h", "knots"), SPEED_ROW),
            {},
            "line 3: this header differs",
        ),
        (
            "time,rain_mm,cloud_tenths\n2023-01-01 01:00,1,2\ntime,cloud_tenths,rain_mm\n",
            {},
            "line 3: this header differs",
        ),
        (TOA5 + TOA5.replace("kilometers/hour", "m/s"), {}, "line 8: .* in m/s, and the heading"),
        ("DATE,TIME,WSPD,TEMPSCR\n,,(km/h),(C)\n20230101,1,36,20\n", {}, "line 2: .* in km/h"),
        (HEADER + "2023-12-01 01:00,1\n13/01/2023 01:00,1\n", {}, "line 2: .* has swapped"),
        (HEADER + "2023-01-01 01:00-02:00,1\n2023-01-01 02:00-03:00,1\n", {}, "line 2: .* ranges"),
        (
            HEADER + "2023-01-01 01 EST,1\n",
            {"time_format": "%Y-%m-%d %H %Z"},
            "zone's abbreviation",
        ),
    ],
    ids=["unit", "columns", "logger", "row of units", "half-swapped dates", "ranges", "EST"],
)
def test_an_ambiguous_file_stops_the_load(text, options, message):
    with pytest.raises(MetdbError, match=message):
        read(text, station="m", utc_offset=10, **options)


def test_a_time_of_day_may_lack_its_leading_zeros():
    text = HEADER + "".join(f"2023-01-01 {time},1\n" for time in (10, 100, 240, 1000, 2400))
    imported = read(text, station="m", utc_offset=0, time_format="%Y-%m-%d %H%M")
    expected = ["01 00:10", "01 01:00", "01 02:40", "01 10:00", "02 00:00"]
    assert imported["time"] == [f"2023-01-{time}" for time in expected]


def test_hour_24_that_a_spreadsheet_shows_as_0_ends_its_day():
    lines = (f"2023-01-0{day} {hour % 24}:00,{day}\n" for day in (1, 2) for hour in range(1, 25))
    imported = read(HEADER + "".join(lines), station="m", utc_offset=0)
    assert imported["wind_speed_ms"] == [1] * 24 + [2] * 24


def test_a_second_station_may_start_the_same_day_again():
    lines = (f"{name},2023-01-01 {hour}:00Z,1\n" for name in "ab" for hour in range(24))
    imported = read(f"station,{HEADER}" + "".join(lines))
    assert [time.day for time in imported["time_utc"]] == [1] * 48


@pytest.mark.parametrize("step", [1, -1], ids=["forwards", "backwards"])
def test_the_hour_repeated_after_daylight_saving_is_placed_in_any_row_order(step):
    nights = ("2023-04-01 10:00Z", "2022-04-02 10:00Z")
    times = [time for start in nights for time in pd.date_range(start, periods=12, freq="h")]
    lines = [f"{time.tz_convert(MELBOURNE):%Y-%m-%d %H:%M},{time.hour}\n" for time in times]
    imported = read(HEADER + "".join(lines[::step]), station="m", time_zone=MELBOURNE)
    assert imported["wind_speed_ms"] == [*range(10, 22)] * 2


def test_a_summer_file_gives_its_station_standard_time(archive, load):
    load(HEADER + "2023-01-01 01:00,1\n", station="m", time_zone=MELBOURNE)
    assert rows(archive, "SELECT utc_offset FROM stations") == [(10,)]


def test_a_loggers_gusts_and_deviations_are_not_its_means():
    text = (
        "TOA5\nTIMESTAMP,WS_gust_Avg,WindSpeedKmh,WindDir,WindDir_SD\n"
        "TS,m/s,,Deg,Deg\n,Avg,Smp,Smp,WVc\n2023-01-01 01:00,9,18,200,12\n"
    )
    imported = read(text, utc_offset=10)
    assert imported["wind_speed_ms", "wind_direction_deg", "sigma_theta_deg"] == [(5, 200, 12)]


def totals(*millimetres, first="2023-07-10 09:30"):
    times = pd.date_range(first, periods=len(millimetres), freq="30min")
    return [f"{time:%Y,%m,%d,%H,%M},{mm},Y" for time, mm in zip(times, millimetres, strict=True)]


def test_a_false_dip_and_repeated_rows_leave_the_rain_as_it_fell():
    imported = read(order(STANDARD, RAIN, *totals(0, 12, 0, 12, 13) * 8))
    assert imported["rain_mm"] == [0, 12, None, 0, 1]
    assert imported.excluded_counts["repeats another row"] == 35


def test_rain_since_9_am_needs_the_stations_time_zone(archive, load):
    # Noon at Broken Hill. In UTC, the gauge would seem to be reset in the afternoon.
    text = order(UTC, RAIN, *totals(0, *[5] * 20, first="2023-07-10 02:30"), station=" 47048")
    assert any("Rain is left out" in note for note in load(text).notes)
    assert set(column(archive, "rain_mm")) == {None}
    load(text, time_zone="Australia/Broken_Hill")
    assert sum(column(archive, "rain_mm")) == 5


def test_each_files_own_logging_interval_decides_whether_its_rain_is_used(archive, write):
    recent = "Precipitation in last 10 minutes in mm,Quality of precipitation"
    paths = [
        write(f"{n}.txt", order(UTC, recent, *(f"2023,01,01,00,{m},1,Y" for m in at), station=n))
        for n, at in ((86282, (10, 20, 30)), (86338, ("00", 30)))
    ]
    archive.load(*paths)
    found = rows(archive, "SELECT station, sum(rain_mm) FROM observations GROUP BY 1 ORDER BY 1")
    assert found == [("86282", 3), ("86338", None)]
