"""Real tables load from their drafts, given only what they do not state.

Each expected row was read from the file's text. `answers` are the lines added to the draft.
"""

import pytest
from pytest import approx

from metdb.common.text import decode
from metdb.inspection import draft_mapping
from tests.readers.mapping.samples import read_mapped

DAVIS = 'unit = { wind_speed = "km/h", temperature = "C", pressure = "hPa", rain = "mm" }'
MAST = 'unit = { wind_speed = "m/s", temperature = "C", pressure = "hPa", rain = "mm" }'
LCD = 'unit = { wind_speed = "mph", pressure = "inHg" }'
CASES = {
    "davis/downld02.txt": (
        ["utc_offset = 1", DAVIS],
        (263, "2021-02-13 18:20"),
        {"wind_speed_ms": 8 / 3.6, "wind_direction_deg": 292.5, "sea_level_pressure_hpa": 1029.6},
    ),
    "other-tables/2020_Billa_Billa_weather_data_ozforecast.csv": (
        ["utc_offset = 10", 'unit = { temperature = "C" }'],
        (2, "2020-06-03 14:00"),
        {"wind_speed_ms": 0.25, "wind_direction_deg": 215, "temperature_c": 4.1, "rain_mm": 0},
    ),
    "other-tables/LCD_sample_csv.csv": (
        ["utc_offset = -6", LCD],
        (2, "2014-03-01 06:51"),
        {
            "wind_speed_ms": 4.0234,
            "temperature_c": -1.1,
            "cloud_tenths": 10,
            "pressure_hpa": 991.53,
        },
    ),
    "other-tables/NLD_Amsterdam062400_IWEC.epw": (
        [],
        (9, "1995-01-01 00:00"),
        {"wind_speed_ms": 6.7, "temperature_c": 5.1, "cloud_tenths": 6, "pressure_hpa": 1001},
    ),
    "other-tables/open-meteo-52.55N13.41E38m.csv": (
        [],
        (6, "2025-05-16 01:00"),
        {"temperature_c": 9.2, "rain_mm": 0.1},
    ),
    "other-tables/weather_north_tamborine.csv": (
        ['unit = { temperature = "C", rain = "mm" }'],
        (2, "2023-05-31 04:20"),
        {"wind_speed_ms": 4 / 3.6, "wind_direction_deg": 310, "temperature_c": 18.1},
    ),
    "other-tables/windographer_demo_data1.txt": (
        [MAST],
        (14, "2016-01-09 15:40"),
        {"wind_speed_ms": 8.37, "wind_direction_deg": 114.2, "temperature_c": 0.711},
    ),
    "toa5/Tods_Corner_Wind_8Aug2016.dat": (
        ["utc_offset = 10", 'unit = { wind_speed = "m/s" }'],
        (5, "2016-05-25 22:30"),
        {"wind_speed_ms": 1.031333, "wind_direction_deg": 196.6389, "sigma_theta_deg": 25.00889},
    ),
    "toa5/campbell_scientific_demo_data1.csv": (
        [],
        (5, "2016-01-09 15:30"),
        {"wind_speed_ms": 8.37, "wind_direction_deg": 114.2, "pressure_hpa": 935},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_real_table_loads_from_its_draft(shared, name):
    answers, (line, time_utc), expected = CASES[name]
    path = shared / "data" / name
    rows = read_mapped(decode(path.read_bytes()), "\n".join([*answers, draft_mapping(path)])).rows
    levels = rows[rows["line"] == line]
    assert f"{levels['time_utc'].iloc[0]:%Y-%m-%d %H:%M}" == time_utc
    highest = {column: levels[column].dropna().iloc[-1] for column in expected}
    assert highest == approx(expected, abs=0.005)
