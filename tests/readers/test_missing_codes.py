"""A missing-value code never becomes a station, a position or a value."""

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers import test_north_america
from tests.readers.reading import read
from tests.readers.test_fsl import LEVELS, sounding
from tests.readers.test_noaa import ISD_CSV, ISD_LITE, isd
from tests.readers.test_upper_air import TD6201, WYOMING_CSV
from tests.samples import rows, sounding_page

NO_NUMBER = isd().replace("94866099999", "99999999999")


def test_airports_with_no_number_are_told_apart_by_their_call_signs(archive, write):
    paths = [
        write(sign, NO_NUMBER.replace("99999V020", f"{sign} V020")) for sign in ("AAAA", "BBBB")
    ]
    assert archive.load(*paths).stations == {"AAAA", "BBBB"}


@pytest.mark.parametrize(
    "text",
    [
        NO_NUMBER,
        ISD_CSV.replace("94866099999", "99999999999"),
        ISD_LITE,
        sounding().replace("94866", "99999").replace("YMML", "    "),
        "00099999" + TD6201[8:],
        "".join(f"99999{line[5:]}\n" for line in test_north_america.SAMPLES["cd144"].splitlines()),
    ],
    ids=["isd", "isd-csv", "isd-lite", "fsl", "td6201", "cd144"],
)
def test_a_station_with_no_number_must_be_named(text):
    options = {"name": "999999-99999-2023", "utc_offset": 0}
    with pytest.raises(MetdbError, match=r"no number.*--station"):
        read(text, **options)
    assert set(read(text, station="here", **options)["station"]) == {"here"}


def test_a_sounding_with_no_number_takes_its_call_sign():
    assert set(read(sounding().replace("94866", "99999"))["station"]) == {"YMML"}


def test_half_a_position_is_none(archive, write):
    page = sounding_page("2023-01-01", latitude="-99.99", longitude="-99.99", elevation="-99.9")
    archive.load(write("a", page), write("b", isd().replace("-37666", "+99999")))
    assert rows(archive, "SELECT latitude, longitude FROM stations") == [(None, None)] * 2
    assert rows(archive, "SELECT elevation_m FROM stations WHERE station = '94866'") == [(None,)]


def test_a_sounding_with_no_position_is_not_named_after_one():
    header, *lines = WYOMING_CSV.splitlines()
    cells = (line.split(",") for line in lines)
    text = "\n".join([header, *(",".join([c[0], "-99.99", "-99.99", *c[3:]]) for c in cells)])
    with pytest.raises(MetdbError, match="--station"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [sounding().replace("99999", "32767"), sounding(old=True).replace("32767", "99999")],
    ids=["tenths with 32767", "whole with 99999"],
)
def test_either_missing_code_goes_with_either_unit_of_pressure(text):
    imported = read(text)
    assert not imported.excluded
    assert imported["pressure_hpa", "wind_speed_ms"] == [(1001, 5), (925, None)]


@pytest.mark.parametrize(("pressure", "height"), [(925, 793), (925, 790), (925, None), (None, 793)])
def test_a_wind_joins_the_temperature_at_its_level(pressure, height):
    text = sounding([*LEVELS, (6, pressure, height, None, None, 190, 62)])
    imported = read(text)
    assert not imported.excluded
    levels = imported["height_m", "temperature_c", "wind_direction_deg", "wind_speed_ms"]
    assert [level for level in levels if level[0] > 200] == [approx((793, -1.5, 190, 6.2))]
