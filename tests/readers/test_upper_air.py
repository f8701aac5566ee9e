"""IGRA, TD-6201 and Wyoming's CSV."""

from datetime import datetime

from pytest import approx

from tests.readers.reading import read
from tests.readers.test_wyoming_text import FULL_TABLE
from tests.samples import rows

IGRA = """\
#ASM00094866 2023 01 02 00 2315    4 ncdc-gts          -376667  1448500
21 -9999 100000B-9999   152B-9999    22 -9999 -8888
20 -9999  95000 -9999 -9999 -9999 -9999   300   110
10 -9999  90000  1000B   88B  655 -9999   340   120
20 -9999  80000 -9999     0B-9999 -9999 -9999 -9999
#ASM00094866 2023 01 03 99 1115    1 ncdc-gts          -376667  1448500
10 -9999  85000 -9999 -9999 -9999 -9999   170   120
"""
TD6201 = (
    "000948663740S14451E2023010200003"
    "0000010059+00086-0050392600050000000"
    "0000109000+00966-0719999999990000002"
    "9999999999-99999-9999999999999999999\n"
)
WYOMING_CSV = (
    "time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,"
    "dew point temperature_C,relative humidity_%,wind direction_degree,wind speed_m/s\n"
    "2023-01-01 23:15:00,144.8500,-37.6600, 999.0,    5, 25.2,     ,   ,150,10.289\n"
    "2023-01-02 00:01:00,144.9900,-37.7700, 900.0,  910,-17.5,-20.0, 80,   ,    \n"
)
LEVELS = "SELECT {} FROM sounding_levels WHERE day(time_utc) = 2 ORDER BY pressure_hpa DESC"


def test_igra_with_missing_winds_and_touching_flags(archive, write):
    assert not archive.load(write("a.txt", IGRA)).set_aside
    columns = "pressure_hpa, temperature_c, dew_point_c, relative_humidity_pct, wind_direction_deg, wind_speed_ms"
    assert rows(archive, LEVELS.format(columns)) == [
        (1000, 15.2, 13, None, None, None),
        (950, None, None, None, 300, 11),
        (900, 8.8, None, 65.5, 340, 12),
        (800, 0, None, None, None, None),
    ]
    assert rows(archive, "SELECT max(time_utc) FROM sounding_levels") == [
        (datetime(2023, 1, 3, 11),)
    ]
    assert rows(archive, "SELECT latitude, longitude FROM stations") == [(-37.6667, 144.85)]


def test_missing_heights_follow_from_pressure_and_temperature():
    heights, derived = zip(*read(IGRA)["height_m", "height_derived"][:4], strict=True)
    # 29.27 T ln(p1 / p2), at mean temperatures of 285.15, 286.79 and 277.55 K
    assert heights == approx((1000 - 879.4, 1000 - 879.4 + 430.6, 1000, 1000 + 956.9), abs=0.3)
    assert derived == (True, True, False, True)


def test_td6201():
    imported = read(TD6201)
    assert not imported.excluded
    assert imported["time", "pressure_hpa", "height_m", "temperature_c", "wind_speed_ms"] == [
        ("2023-01-02 00:00", 1005.9, 86, -0.5, 5),
        ("2023-01-02 00:00", 900, 966, -7.1, None),
    ]
    station = imported.station
    assert (station.station, station.latitude, station.longitude) == ("94866", -37.6667, 144.85)


def test_one_ascent_loads_the_same_from_old_text_and_new_csv(archive, write):
    archive.load(write("old.txt", FULL_TABLE.replace("23Z 01", "00Z 02")), station="old")
    archive.load(write("new.csv", WYOMING_CSV), station="new")
    query = "FROM sounding_levels WHERE station = ? AND height_m > 0 ORDER BY height_m"
    old, new = (
        archive.sql(query, [name]).drop(columns=["station", "file_id", "line"])
        for name in ("old", "new")
    )
    assert len(new) == 2
    assert old.round({"wind_speed_ms": 3}).equals(new)


def test_only_the_level_whose_pressure_rises_is_excluded():
    lines = [
        f"2023-01-01 23:15:0{n},144.85,-37.66,{pressure},{5 + 4 * n},20,10,50,90,1\n"
        for n, pressure in enumerate([1001.2, 1000.6, 1000.7, 1000.1])
    ]
    imported = read(WYOMING_CSV.splitlines(keepends=True)[0] + "".join(lines))
    assert imported["pressure_hpa"] == [1001.2, 1000.6, 1000.1]
    assert set(imported["time"]) == {"2023-01-02 00:00"}
    assert set(imported.stations) == {"37.7S-144.8E"}
