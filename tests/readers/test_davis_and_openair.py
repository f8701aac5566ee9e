from functools import partial

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers import reading

read = partial(reading.read, utc_offset=0, station="mast")

TABBED = (
    "\t\tTemp\tHi\tOut\tWind\tWind\tWind\tHi\tHi\t\t\n"
    "Date\tTime\tOut\tTemp\tHum\tSpeed\tDir\tRun\tSpeed\tDir\tBar  \tRain\n"
    "3/04/22\t11:30 p\t59.0\t61.0\t70\t10.0\tSSW\t5.00\t20.0\tSW\t30.00\t0.10\n"
    "3/05/22\t12:00 a\t---\t---\t---\t0.0\t---\t0.00\t0.0\t---\t------\t0.00\n"
)
ALIGNED = """\
                  Temp     Hi   Out  Wind         Wind    Hi    Hi
  Date    Time     Out   Temp   Hum Speed   Dir    Run Speed   Dir   Bar    Rain
--------------------------------------------------------------------------------
 3/04/22 11:30p   59.0   61.0    70  10.0   SSW   5.00  20.0    SW   30.00  0.10
 3/05/22 12:00a    ---    ---   ---   0.0   ---   0.00   0.0   ---  ------  0.00
"""
US_UNITS = {"wind_speed": "mph", "temperature": "F", "pressure": "inHg", "rain": "in"}


@pytest.mark.parametrize("text", [TABBED, ALIGNED], ids=["tabbed", "aligned"])
def test_davis_gives_the_mean_wind_and_midnight_shows_the_date_order(text):
    imported = read(text, unit=US_UNITS)
    assert imported["time"] == ["2022-03-04 23:30", "2022-03-05 00:00"]
    assert (imported["wind_speed_ms"], imported["wind_gust_ms"]) == ([4.4704, 0], [8.9408, 0])
    assert (imported["wind_direction_deg"], imported["temperature_c"]) == (
        [202.5, None],
        [15, None],
    )
    assert imported["sea_level_pressure_hpa"] == [approx(1015.92, abs=0.01), None]
    assert (imported["rain_mm"], imported.excluded, imported.warnings) == ([2.54, 0], [], [])


def test_davis_leaves_out_what_has_no_unit():
    imported = read(TABBED, unit={"temperature": "F"})
    assert not {"wind_speed_ms", "wind_gust_ms", "rain_mm"} & set(imported.rows)
    assert "--unit wind_speed=km/h --unit pressure=hPa --unit rain=mm" in imported.warnings[0]


def test_one_day_of_davis_with_an_ambiguous_date_is_refused():
    with pytest.raises(MetdbError, match=r"line 3: .*leaves the order open"):
        read(TABBED.rsplit("3/05", 1)[0], unit=US_UNITS)


OPENAIR = '"","date","ws","wd","nox"\n"1",2021-03-14 00:00:00,3.6,280,NA\n"2",2021-03-14 01:00:00,NA,NA,9\n'


def test_openair_timestamps_start_the_hour_and_its_assumed_unit_is_reported():
    imported = read(OPENAIR)
    assert imported["time"] == ["2021-03-14 01:00", "2021-03-14 02:00"]
    assert (imported["wind_speed_ms"], imported["wind_direction_deg"]) == ([3.6, None], [280, None])
    assert "'ws' is taken as m/s" in imported.warnings[0]
    imported = read(OPENAIR, unit={"wind_speed": "km/h"})
    assert (imported["wind_speed_ms"], imported.warnings) == ([1, None], [])


def test_openair_needs_a_time_zone():
    with pytest.raises(MetdbError, match="does not state its time zone"):
        read(OPENAIR, utc_offset=None)
