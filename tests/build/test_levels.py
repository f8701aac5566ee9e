"""Masts and model profiles with several levels."""

import pandas as pd
import pytest
from numpy import nan

from metdb import MetdbError
from tests.samples import daily_soundings, findings, make_site, read_profile, rows, weather

SOUNDINGS = daily_soundings("2023-01-01")
COLUMNS = {
    "wind_speed_ms": {"variable": "wind_speed", "unit": "m/s", "height": 10},
    "wind_direction_deg": {"variable": "wind_direction", "unit": "deg", "height": 10},
    "temperature_c": {"variable": "temperature", "unit": "C", "height": 2},
    "cloud_tenths": {"variable": "cloud", "unit": "tenths"},
    "WS 60": {"variable": "wind_speed", "unit": "km/h", "height": 60},
    "WD 60": {"variable": "wind_direction", "unit": "deg", "height": 60},
    "T 60": {"variable": "temperature", "unit": "K", "height": 60},
    "SA 60": {"variable": "sigma_theta", "unit": "deg", "height": 60},
    "SW 60": {"variable": "sigma_w", "unit": "m/s", "height": 60},
}
NO_CHECKS = {"check_data": False}
ALOFT = {"WS 60": 36.0, "WD 60": 190.0, "T 60": 292.15, "SA 60": 8.0, "SW 60": 0.4}


def build(archive, folder, mast, others=None, **changes):
    stations = {"m": mast} | (others or {})
    settings = {"columns": {"m": COLUMNS}, "processing": NO_CHECKS} | changes
    return archive.build(make_site(folder, stations, SOUNDINGS, **settings))


def profile(result, hour):
    records = read_profile(result.metfiles["test.pfl"])
    chosen = records[(records["month"] == 1) & (records["day"] == 1) & (records["hour"] == hour)]
    return chosen.loc[:, "height":].to_numpy().tolist()


def test_each_level_is_stored_and_written_at_its_height(archive, tmp_path):
    mast = weather("2023-01-01", **ALOFT)
    mast.loc[mast.index[1], "wind_speed_ms"] = nan
    result = build(archive, tmp_path, mast, processing={})
    expected = [
        [2, 0, 999, 999, 20, 99, 99],
        [10, 0, 180, 4, 99.9, 99, 99],
        [60, 1, 190, 10, 19, 8, 0.4],
    ]
    assert profile(result, 1) == profile(result, 2) == expected  # the second has its wind filled
    query = "SELECT DISTINCT height_m, temperature_c FROM observations WHERE temperature_c > 0"
    assert sorted(rows(archive, query)) == [(2, 20), (60, 19)]
    assert findings(result, "Direction shear")[0][0] == "pass"


def test_levels_never_mix_with_another_stations_wind(archive, tmp_path):
    mast = weather("2023-01-01", **ALOFT)
    mast.loc[mast.index[0], "wind_speed_ms"] = nan
    result = build(archive, tmp_path, mast, {"airport": weather("2023-01-01", wind_speed_ms=7.0)})
    assert profile(result, 1) == [[10, 1, 180, 7, 20, 99, 99]]


def test_strong_shear_is_a_warning_and_a_models_sigmas_are_not_written(archive, tmp_path):
    mast = weather("2023-01-01", **ALOFT | {"WD 60": [270.0] * 6 + [190.0] * 18})
    result = build(archive, tmp_path, mast, describe={"m": {"kind": "prognostic"}})
    assert findings(result, "Direction shear") == [
        ("warning", "The direction turns by over 45 degrees with height in 25.0% of 24 hours.")
    ]
    assert profile(result, 1)[-1] == [60, 1, 270, 10, 19, 99, 99]


def test_a_height_column_needs_no_mapping_and_aermods_limits_hold(archive, tmp_path):
    model = pd.concat(
        weather("2023-01-01", height_m=height) for height in [2, *range(10, 1200, 10)]
    )
    result = archive.build(make_site(tmp_path, {"m": model}, SOUNDINGS, processing=NO_CHECKS))
    assert [level[0] for level in profile(result, 1)] == [2, *range(10, 490, 10)]


def test_a_height_that_the_station_lacks_is_named(archive, tmp_path):
    with pytest.raises(MetdbError, match=r"measured at 10 m, 60 m\. Name one .*m\.wind_height"):
        build(
            archive, tmp_path, weather("2023-01-01", **ALOFT), describe={"m": {"wind_height": 12}}
        )


def test_a_mapped_column_that_the_file_lacks_is_named(archive, tmp_path):
    with pytest.raises(MetdbError, match=r"m\.csv, line 1: there is no column 'SW 60'"):
        build(archive, tmp_path, weather("2023-01-01", **ALOFT).drop(columns="SW 60"))


def test_date_and_time_may_be_two_columns(archive, tmp_path, write):
    write("rain.csv", "Date,Time,Rain\n01/01/2023,00:00,1\n01/01/2023,01:00,2\n")
    entry = {
        "files": "rain.csv",
        "station": "m",
        "utc_offset": 10,
        "time": ["Date", "Time"],
        "time_format": "%d/%m/%Y %H:%M",
        "stamp": "start",
        "columns": {"Rain": {"variable": "rain", "unit": "mm"}},
    }
    mast = {"files": "m.csv", "station": "m", "utc_offset": 10}
    site = make_site(
        tmp_path, {"m": weather("2023-01-01")}, load=[mast, entry], processing=NO_CHECKS
    )
    assert archive.build(site).hours["rain_mm"][:2].to_list() == [1, 2]
