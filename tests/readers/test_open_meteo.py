"""Synthetic downloads in Open-Meteo's layouts."""

import json

import pytest

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import daily_soundings, day_of, make_site, rows, weather

PLACES = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
PLACE = "-36.5,145.0,120.0,39600,Australia/Melbourne,GMT+11\n"
NAMES = "time,temperature_2m (°F),wind_speed_10m (mp/h),windspeed_100m (kn),cloud_cover (%)\n"
# Daylight saving ended in April, but the download keeps its summer offset.
HOURS = "2022-07-01T11:00,50,10,18,40\n2022-07-01T12:00,NaN,NaN,NaN,NaN\n"
CSV = f"{PLACES}{PLACE}\n{NAMES}{HOURS}"
DAILY = "\ntime,temperature_2m_max (°F)\n2022-07-01,60\n"
CURRENT = "time,temperature_2m (°F)\n2022-07-02T09:15,41\n\n"
JSON = json.dumps(
    {
        **{"latitude": -36.5, "longitude": 145, "elevation": 120},
        **{"utc_offset_seconds": 39600, "timezone": "Australia/Melbourne"},
        "hourly_units": {
            **{"time": "iso8601", "temperature_2m": "°F", "wind_speed_10m": "mp/h"},
            **{"windspeed_100m": "kn", "cloud_cover": "%"},
        },
        "hourly": {
            **{"time": ["2022-07-01T11:00", "2022-07-01T12:00"], "temperature_2m": [50, None]},
            **{
                "wind_speed_10m": [10, None],
                "windspeed_100m": [18, None],
                "cloud_cover": [40, None],
            },
        },
    }
)


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace(NAMES, CURRENT + NAMES) + DAILY,
        CSV.replace("2022-07-01T11:00", "1656633600").replace("2022-07-01T12:00", "1656637200"),
        JSON,
    ],
    ids=["csv", "among other blocks", "unix time", "json"],
)
def test_a_download_is_model_data_at_its_own_offset(text):
    imported = read(text, name="town.txt")
    assert not imported.excluded
    found = imported["time", "height_m", "temperature_c", "wind_speed_ms", "cloud_tenths"]
    assert [row for row in found if any(row[2:])] == [
        ("2022-07-01 00:00", 2, 10, None, None),
        ("2022-07-01 00:00", 10, None, 4.4704, None),
        ("2022-07-01 00:00", 100, None, 9.26, None),
        ("2022-07-01 00:00", None, None, None, 4),
    ]
    station = imported.station
    assert (station.station, station.kind, station.model) == ("town", "prognostic", "Open-Meteo")
    assert (station.latitude, station.elevation_m, station.utc_offset) == (-36.5, 120, 10)


def test_each_location_is_a_station_with_its_own_offset(archive, write):
    places = f"location_id,{PLACES}0,{PLACE}1,-32.0,116.0,20.0,28800,Australia/Perth,GMT+8\n"
    values = "location_id,time,temperature_2m (°C)\n0,2022-07-01T11:00,9\n1,2022-07-01T11:00,95\n"
    path = write("two.csv", f"{places}\n{values}")
    archive.load(path)
    query = (
        "SELECT station, hour(time_utc), latitude FROM observations JOIN stations USING (station)"
    )
    assert sorted(rows(archive, query)) == [("two-0", 0, -36.5), ("two-1", 3, -32)]
    assert rows(archive, "SELECT line FROM set_aside") == [(7,)]
    with pytest.raises(MetdbError, match="cannot all be stored"):
        archive.load(path, station="one")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLACES + PLACE + DAILY, "no hourly values"),
        (CSV + CSV.replace("39600", "36000"), "several downloads"),
        (CSV.replace(" (mp/h)", ""), "--unit wind_speed"),
    ],
)
def test_an_unreadable_download_is_refused_with_its_cause(text, message):
    with pytest.raises(MetdbError, match=message):
        read(text)


def test_a_site_builds_from_a_download_alone(archive, tmp_path, write):
    names = "time,temperature_2m (°C),wind_speed_10m (m/s),wind_direction_10m (°),cloud_cover (%)\n"
    hours = "".join(f"2023-01-01T{hour:02}:00,20,4,180,40\n" for hour in range(24))
    site = make_site(tmp_path, {"town": weather("2023-01-01")}, daily_soundings("2023-01-01"))
    write("town.csv", f"{PLACES}{PLACE}\n{names}{hours}")
    with pytest.raises(MetdbError, match='model Open-Meteo, so its kind is "prognostic"'):
        archive.build(site)
    described = {"town": {"kind": "prognostic"}}
    site = make_site(
        tmp_path, {"town": weather("2023-01-01")}, daily_soundings("2023-01-01"), describe=described
    )
    write("town.csv", f"{PLACES}{PLACE}\n{names}{hours}")
    noon = day_of(archive.build(site).hours, 1, 1).loc[12]
    assert (noon["wind_speed_ms"], noon["wind_direction_deg"], noon["cloud_tenths"]) == (4, 180, 4)
