"""Several files of one station, and several versions of one file."""

import pandas as pd
import pytest

from metdb import MetdbError
from tests.samples import column, findings, make_site, rows, weather

DAY = weather("2023-01-01")


def series(step, hours=24, start="2023-01-01", **values):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(hours=hours), freq=step)[1:]
    return pd.DataFrame(values, index=times.rename("time")).to_csv()


@pytest.fixture
def load(archive, write):
    return lambda name, text, offset=0: archive.load(
        write(name, text), station="m", utc_offset=offset
    )


def hourly(archive, name):
    return column(archive, name, "hourly_observations")


def test_periods_are_never_mixed(archive, load):
    load("raw.csv", series("10min", rain_mm=1, wind_speed_ms=2, temperature_c=5))
    result = load("valid.csv", series("h", 12, rain_mm=5, wind_speed_ms=8))
    assert (
        hourly(archive, "(rain_mm, wind_speed_ms, temperature_c)")
        == [(5, 8, 5)] * 12 + [(6, 2, 5)] * 12
    )
    assert any("raw.csv gives way to valid.csv" in note for note in result.notes)


def test_three_hourly_reports_only_add_to_finer_data(archive, load):
    load("minutes.csv", series("10min", wind_speed_ms=2))
    load("synoptic.csv", series("3h", wind_speed_ms=8, cloud_tenths=4, rain_mm=9))
    found = hourly(archive, "(wind_speed_ms, cloud_tenths, rain_mm)")
    assert found == [(2, None, None), (2, None, None), (2, 4, None)] * 8


def test_a_few_corrections_replace_single_values(archive, load):
    load("raw.csv", series("10min", 2, wind_speed_ms=2))
    load("patch.csv", "time,wind_speed_ms\n2023-01-01 00:30,8\n2023-01-01 01:30,8\n")
    assert hourly(archive, "wind_speed_ms") == [3, 3]


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (series("h", 3, "2023-01-01 01:00", rain_mm=6), [6, 6, 6, 6]),
        (series("h", 3, "2023-01-01 03:00", rain_mm=6), [6, 6, 6, None, 6, 6]),
        ("time,rain_mm\n2023-01-01 00:30,3\n2023-01-01 02:30,3\n", [8, 6, 8, 3]),
    ],
    ids=["a short file", "files that share half an hour", "two corrections"],
)
def test_rain_is_never_counted_twice(archive, load, later, expected):
    load("raw.csv", series("10min", 3.5, rain_mm=1))
    load("later.csv", later)
    assert hourly(archive, "rain_mm") == expected


def test_a_renamed_column_and_a_deleted_row_are_withdrawn(archive, load):
    load("a.csv", series("h", 3, net_radiation_wm2=900))
    load("a.csv", series("h", 3, solar_radiation_wm2=900).replace("2023-01-01 02:00:00,900\n", ""))
    assert column(archive, "(net_radiation_wm2, solar_radiation_wm2)") == [(None, 900)] * 2


def test_a_rolling_download_keeps_what_has_rolled_out(archive, load, write):
    load("latest.csv", series("h", 24, rain_mm=1))
    later = write("latest.csv", series("h", 24, "2023-01-01 06:00", rain_mm=2))
    archive.load(later, station="m", utc_offset=0, missing=["-999"])
    assert column(archive, "rain_mm") == [1] * 6 + [2] * 24


def test_a_time_zone_corrected_together_with_an_edit_leaves_one_import(archive, load):
    load("a.csv", series("h", 24, rain_mm=1), offset=10)
    load("a.csv", series("h", 25, rain_mm=1), offset=9.5)
    assert column(archive, "(minute(time_utc), rain_mm)") == [(30, 1)] * 25


def test_a_logger_reprogrammed_in_mid_month_loses_no_hours(archive, load):
    later = series("10min", 240, "2023-01-04", wind_speed_ms=3).partition("\n")[2]
    load("a.csv", series("h", 72, wind_speed_ms=3) + later)
    assert hourly(archive, "wind_speed_ms")[:71] == [3] * 71


def test_a_site_is_told_when_anothers_files_lie_on_its_own(archive, tmp_path):
    north = make_site(tmp_path / "north", {"mast": DAY}, name="north")
    assert findings(archive.build(north), "Named files") == []
    other = weather("2023-01-01", wind_speed_ms=7.0)
    archive.build(
        make_site(tmp_path / "south", {"mast": other}, name="south", location={"latitude": -38.7})
    )
    [(_, overridden), (_, far)] = findings(archive.build(north), "Named files")
    assert overridden.endswith("take precedence where they overlap its files: mast.csv.")
    assert far.startswith("The site south has a station named mast that is 111 km")


def test_one_file_cannot_be_read_twice_for_one_station(archive, tmp_path):
    entry = {"files": "m.csv", "station": "m", "utc_offset": 10}
    site = make_site(tmp_path, {"m": DAY}, load=[entry, entry | {"stamp": "start"}])
    with pytest.raises(MetdbError, match=r"m\.csv: two \[\[load\]\] tables"):
        archive.build(site)


def test_sunshine_at_night_points_to_a_wrong_clock(archive, tmp_path):
    sunshine = [600.0] * 6 + [0.0] * 14 + [600.0] * 4
    build = archive.build(make_site(tmp_path, {"m": DAY.assign(solar_radiation_wm2=sunshine)}))
    assert findings(build, "Clock")[0][0] == "warning"


def test_a_site_is_told_of_a_named_source_that_gives_nothing(archive, tmp_path):
    sources = {"soundings": ["mast"], "cloud": ["mast"]}
    site = make_site(tmp_path, {"mast": weather("2023-01-01")}, sources=sources)
    [(result, evidence)] = findings(archive.build(site), "Named files")
    assert result == "warning"
    assert evidence.startswith("No hour has soundings from mast")


def test_a_station_that_differs_only_in_case_is_refused(archive, write):
    path = write("a.csv", "time,rain_mm\n2023-01-01T01:00Z,3\n")
    archive.load(path, station="mast")
    with pytest.raises(MetdbError, match=r"a\.csv: .*'Mast' differs only in case from .*'mast'"):
        archive.load(path, station="Mast")
    assert rows(archive, "SELECT station FROM stations") == [("mast",)]
