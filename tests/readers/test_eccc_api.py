"""A synthetic hour as Environment Canada's API serves it."""

import json
from datetime import datetime

import pytest

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import column, rows

HOUR = {
    "CLIMATE_IDENTIFIER": "6000001",
    "UTC_DATE": "2021-07-04T18:00:00",
    "LOCAL_DATE": "2021-07-04 13:00:00",
    "WIND_SPEED": 27,
    "WIND_DIRECTION": 9,
    "TEMP": 21.5,
    "DEW_POINT_TEMP": 12,
    "DEW_POINT_TEMP_FLAG": "M",
    "STATION_PRESSURE": 98.76,
    "WEATHER_ENG_DESC": "Mostly Cloudy",
}


def as_csv(hour):
    return f"x,y,{','.join(hour)}\n-79.5,43.5,{','.join(map(str, hour.values()))}\n"


CSV = as_csv(HOUR)
JSON = json.dumps(
    {"features": [{"geometry": {"coordinates": [-79.5, 43.5]}, "properties": HOUR}]}, indent=1
)


@pytest.mark.parametrize("text", [CSV, JSON], ids=["csv", "json"])
def test_one_hour(archive, write, text):
    assert archive.load(write("a", text)).set_aside == {"dew_point_c: flagged as missing": 1}
    stored = (
        "(time_utc, wind_speed_ms, wind_direction_deg, temperature_c, pressure_hpa, cloud_tenths)"
    )
    assert column(archive, stored) == [(datetime(2021, 7, 4, 18), 7.5, 90, 21.5, 987.6, 7)]
    query = "SELECT station, latitude, longitude, utc_offset FROM stations"
    assert rows(archive, query) == [("6000001", 43.5, -79.5, -5)]


def test_local_times_alone_need_their_offset():
    text = as_csv({key: cell for key, cell in HOUR.items() if key != "UTC_DATE"})
    with pytest.raises(MetdbError, match="--utc-offset"):
        read(text)
    assert read(text, utc_offset=-5)["time"] == ["2021-07-04 18:00"]
