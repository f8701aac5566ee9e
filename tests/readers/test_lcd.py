"""Synthetic reports in the three layouts of NOAA's Local Climatological Data."""

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import rows

HEADER = (
    "STATION,DATE,REPORT_TYPE,HourlyAltimeterSetting,HourlyDryBulbTemperature,HourlyPrecipitation,"
    "HourlySkyConditions,HourlyWindDirection,HourlyWindGustSpeed,HourlyWindSpeed,REM\n"
)
REMARK = "MET090 METAR KTST 020153Z 20009G22KT 10SM SCT050 OVC090 10/04 A3000"
VERSION_1 = (
    HEADER + "72000112345,2020-03-01T19:53:00,FM-15,30.00,50,0.10,SCT:04 50 OVC:08 90,200,25,10,\n"
)
VERSION_2 = HEADER + (
    f"USW00012345,2020-03-01T19:53:00,FM-15,1015.9,10.0,2.5,SCT:04 15.24 OVC:08 27.43,"
    f"200.0,11.2,4.5,{REMARK}\n"
    "USW00012345,2020-03-01T23:59:00,SOD,,,,,,,,\n"
)
OLDEST = (
    "STATION,DATE,REPORTTPYE,HOURLYSKYCONDITIONS,HOURLYDRYBULBTEMPF,HOURLYWindSpeed,"
    "HOURLYWindDirection,HOURLYWindGustSpeed,HOURLYPrecip,HOURLYAltimeterSetting\n"
    "WBAN:12345,2020-03-01 19:53,FM-15,SCT:04 50 OVC:08 90,50,10,200,25,0.10,30.00\n"
)
VALUES = {
    "wind_speed_ms": 4.5,
    "wind_direction_deg": 200,
    "wind_gust_ms": 11.2,
    "temperature_c": 10,
    "qnh_hpa": 1015.9,
    "rain_mm": 2.5,
    "cloud_tenths": 10,
}


@pytest.mark.parametrize(
    ("text", "options", "station"),
    [
        (OLDEST, {"utc_offset": -6}, "12345"),
        (VERSION_1, {"utc_offset": -6}, "720001-12345"),
        (VERSION_2, {}, "USW00012345"),
        (VERSION_1.replace("72000112345", "USW00012345"), {"utc_offset": -6}, "USW00012345"),
        (VERSION_1.replace("72000112345", "99999"), {"utc_offset": -6}, "lcd"),
    ],
    ids=["oldest", "version 1", "version 2", "version 2 in US units", "no number"],
)
def test_one_report_in_each_version(text, options, station):
    imported = read(text, name="lcd.csv", **options)
    assert (set(imported.stations), imported.excluded) == ({station}, [])
    assert imported[tuple(VALUES)] == [approx(tuple(VALUES.values()), abs=0.05)]
    assert imported["time"] == ["2020-03-02 01:53"]


def test_the_offset_is_inferred_east_of_greenwich_too(archive, write):
    text = VERSION_2.replace("020153Z", "292153Z").replace("T19:53", "T07:53")
    archive.load(write("lcd.csv", text))
    assert rows(archive, "SELECT utc_offset FROM stations") == [(10,)]


def test_suspect_values_a_trace_and_a_variable_wind():
    text = (
        VERSION_1.replace(",50,0.10,", ",50s,T,").replace(",200,", ",VRB,").replace(":08", ":08s")
    )
    imported = read(text, utc_offset=-6)
    values = imported["temperature_c", "rain_mm", "wind_direction_deg", "cloud_tenths"]
    assert values == [(None, 0, None, None)]
    assert sorted(item.variable for item in imported.excluded) == ["cloud_tenths", "temperature_c"]


def test_without_a_pressure_the_units_are_assumed_with_a_warning_or_given():
    text = VERSION_1.replace("30.00", "")
    assert "taken as US" in read(text, utc_offset=-6).warnings[0]
    assert read(text, utc_offset=-6, unit={"wind_speed": "m/s"})["wind_speed_ms"] == [10]


@pytest.mark.parametrize(
    ("text", "message"),
    [(VERSION_1, "--utc-offset"), (VERSION_2 + VERSION_1[len(HEADER) :], "line 4: .* US units")],
)
def test_an_unknown_time_zone_or_mixed_versions_stop_the_load(text, message):
    with pytest.raises(MetdbError, match=message):
        read(text)
