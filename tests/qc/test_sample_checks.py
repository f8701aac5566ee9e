"""The checks of single values, short runs and soundings."""

from dataclasses import replace

import numpy as np
import pytest

from metdb.qc.checks.soundings import Levels, flag_soundings
from metdb.qc.series import StationMetadata
from tests.qc.weather import (
    CELSIUS,
    DIRECTION,
    MAST,
    SPEED,
    clean_weather,
    days,
    events,
    flags,
    hourly,
)

IMPOSSIBLE, SUSPECT = True, False


def summary(frame, metadata=MAST):
    return [(flag.check, flag.value_count, flag.impossible) for flag in flags(frame, metadata)]


@pytest.mark.parametrize(
    ("variable", "values", "expected"),
    [
        (CELSIUS, [20, 21, 22, 21], []),
        (CELSIUS, [20], []),
        (CELSIUS, [20, 30, 21, 21], [("spike", 1, SUSPECT)]),
        (CELSIUS, [20, -30.9, 21, 21], [("spike", 1, IMPOSSIBLE)]),
        (CELSIUS, [20, 21, 55, 55, 55, 21, 20, 20], [("spike", 1, IMPOSSIBLE)] * 3),
        (CELSIUS, [55, 20, 21, 20], [("spike", 1, IMPOSSIBLE)]),
        # A cool change in Melbourne can drop the temperature this much.
        (CELSIUS, [44, 23, 22, 22], [("step", 1, SUSPECT)]),
        ("pressure_hpa", [1012, 917.9, 1012], [("spike", 1, IMPOSSIBLE)]),
        # Brisbane's storm of 13 November 2016 had 54 knots.
        (SPEED, [5, 27.8, 6], [("spike", 1, SUSPECT)]),
        (SPEED, [5, 70, 6], [("spike", 1, IMPOSSIBLE)]),
        ("dew_point_c", [15, 3, 14, 15], []),
        # The world's record for an hour is 305 mm.
        ("rain_mm", [0, 305, 0], [("range", 1, SUSPECT)]),
    ],
)
def test_spikes_and_steps(variable, values, expected):
    assert summary(hourly(**{variable: values})) == expected


def test_more_rain_than_has_ever_fallen_in_a_minute_is_impossible():
    assert summary(hourly("min", rain_mm=[0, 38, 0, 99.9, 0])) == [("range", 1, IMPOSSIBLE)]


def test_a_good_value_between_two_impossible_ones_is_not_flagged():
    found = flags(hourly(temperature_c=[20, 20, -30, 20, -30, 20, 20]))
    assert [(flag.value, flag.impossible) for flag in found] == [(-30, IMPOSSIBLE)] * 2


def test_a_change_across_a_long_gap_is_no_step():
    assert summary(hourly("6h", temperature_c=[38, 20, 38])) == []


def test_a_thunderstorm_is_not_flagged_but_each_of_its_parts_alone_is():
    storm = {
        CELSIUS: [31, 31, 21, 21, 22],
        SPEED: [4, 4, 16, 5, 4],
        "qnh_hpa": [1008, 1008, 1012, 1008, 1008],
    }
    assert summary(hourly(**storm)) == []
    assert all(summary(hourly(**{name: values})) for name, values in storm.items())


def test_a_step_and_its_return_flag_all_that_lies_between():
    weather = clean_weather()[[CELSIUS]]
    weather.loc["2021-03-25 01:00":"2021-04-05 00:00", CELSIUS] += 12
    [flag] = flags(weather)
    assert (flag.check, days(flag), flag.value_count) == ("step", ("2021-03-25", "2021-04-04"), 264)


@pytest.mark.parametrize(
    ("variable", "varied", "held", "hours", "is_stuck"),
    [
        (CELSIUS, [20.1, 20.3], 19.2, 8, True),
        (CELSIUS, [20, 21], 19, 8, False),
        (CELSIUS, [20, 21], 19, 20, True),
        # Whole degrees Fahrenheit, with special reports in whole degrees Celsius.
        (CELSIUS, [10.6, 11, 11.1, 11.7, 12, 12.2], 10, 12, False),
        ("relative_humidity_pct", [70.1, 70.3], 100, 30, False),
        ("relative_humidity_pct", [70.1, 70.3], 100, 240, True),
        (SPEED, [2.1, 2.2], 0, 12, False),
        (SPEED, [2.1, 2.2], 0.4, 12, False),
        (SPEED, [2.1, 2.2], 0.9, 12, True),
        (SPEED, [2.1, 2.2], 0, 30, True),
        (SPEED, [2.1, 2.2], 0.4, 30, True),
        ("solar_radiation_wm2", [300, 301], 0, 14, False),
        ("solar_radiation_wm2", [300, 301], 0, 90, True),
        ("cloud_tenths", [3, 10], 0, 240, False),
        ("cloud_tenths", [3, 10], 5, 240, True),
    ],
)
def test_a_sensor_is_stuck_only_if_real_weather_could_not_be_so_steady(
    variable, varied, held, hours, is_stuck
):
    found = summary(hourly(**{variable: varied * 10 + [held] * hours}))
    assert found == [("stuck sensor", hours, SUSPECT)] * is_stuck


def test_humidity_derived_from_whole_degrees_may_stay_constant_with_them():
    weather = hourly(
        temperature_c=[21, 22, 23] * 9 + [24] * 10,
        dew_point_c=[20] * 10 + [19] * 10 + [20] * 7 + [22] * 10,
        relative_humidity_pct=[83.1, 83.2, 83.3] * 9 + [88.6] * 10,
    )
    assert summary(weather) == []
    assert summary(weather[["relative_humidity_pct"]]) == [("stuck sensor", 10, SUSPECT)]


def test_a_stalled_anemometer_is_one_flag_despite_noise_and_a_month_end():
    weather = clean_weather()[[SPEED]]
    weather.loc["2021-05-27 01:00":"2021-06-06 00:00", SPEED] = [0, 0.1] * 120
    [flag] = flags(weather)
    assert (flag.evidence, flag.value_count) == ("at most 0.1 m/s for 239 h", 240)
    assert "stalled" in flag.cause


def test_sensors_that_stop_together_are_one_event_that_blames_the_logger():
    weather = clean_weather()[[SPEED, DIRECTION, CELSIUS]]
    weather.loc["2021-05-10":"2021-05-12"] = weather.loc["2021-05-10 00:00"].to_numpy()
    [event] = events(weather)
    assert {flag.variable for flag in event} == set(weather)
    assert all("logger" in flag.cause for flag in event)


def test_a_vane_may_stay_still_in_a_calm_but_not_in_wind():
    directions = [100, 103, 107] * 5 + [359, 1] * 5
    speeds = [4.1, 4.3, 4.2, 4.4, 4] * 5
    in_wind = hourly(wind_direction_deg=directions, wind_speed_ms=speeds)
    assert summary(in_wind) == [("stuck vane", 10, SUSPECT)]
    assert summary(in_wind.assign(wind_speed_ms=speeds[:15] + [0] * 10)) == []


def test_a_stuck_vane_is_found_within_a_steady_wind():
    weather = hourly("10min", wind_direction_deg=[*range(190, 203), *[203] * 60, *range(204, 215)])
    assert summary(weather) == [("stuck vane", 60, SUSPECT)]
    assert summary(weather, replace(MAST, kind="prognostic")) == []


def test_the_usual_range_depends_on_the_month_of_the_year():
    weather = clean_weather()[[CELSIUS]]
    weather[CELSIUS] += 14 * np.cos(2 * np.pi * weather.index.day_of_year / 365) - 10
    weather = weather.iloc[::2]
    for day in ("2021-01-10", "2021-07-10"):
        weather.loc[day] = np.nan
        weather.loc[f"{day} 11:00"] = 28
    assert [days(flag)[0] for flag in flags(weather, StationMetadata())] == ["2021-07-10"]


def test_pressure_must_fit_the_elevation_unless_none_of_it_does():
    # The standard atmosphere has 795 hPa at 2,000 m.
    mountain = hourly("6h", pressure_hpa=[795, 796] * 20 + [1013])
    assert summary(mountain, replace(MAST, elevations_m=(2000,))) == [("range", 1, IMPOSSIBLE)]
    assert summary(mountain) == [("pressure level", 41, SUSPECT)]


def test_a_dew_point_may_exceed_the_temperature_only_by_rounding():
    found = flags(hourly(dew_point_c=[19, 21, 22], temperature_c=[20, 20, 20]))
    assert {(flag.value, flag.impossible) for flag in found} == {(22, IMPOSSIBLE), (20, SUSPECT)}


def test_an_impossible_temperature_does_not_invalidate_its_dew_point():
    found = flags(hourly(dew_point_c=[15, 15, 15], temperature_c=[20, -30, 20]))
    assert [flag.variable for flag in found] == [CELSIUS]


ASCENT = [
    *((1000, 0, 16), (999, 9, 15.9), (982, 154, 15), (950, 432, 14)),
    *((890, 980, 11.5), (790, 1968, 6.5), (700, 2950, 1.5)),
]


def ascents(levels, count=1):
    times = np.repeat(np.arange(1, count + 1) * 86_400_000_000, len(levels))
    columns = np.tile(np.array(levels, float), (count, 1)).T
    return list(flag_soundings(Levels(times, *columns, np.full(len(times), -30.0))))


@pytest.mark.parametrize(
    ("at", "level", "words", "impossible"),
    [
        (0, (1000, 0, 26), "surface reading", False),
        (1, (999, 9, 2), "first readings", False),
        (4, (890, 980, -5), "temperature is garbled", False),
        (4, (890, 980, 30), "temperature is garbled", False),
        (4, (890, 1200, 11.5), "heights and pressures", False),
        (0, (782, 0, 16), "heights and pressures", True),
    ],
)
def test_a_sounding_flag_is_on_the_bad_level_alone(at, level, words, impossible):
    [flag] = ascents([*ASCENT[:at], level, *ASCENT[at + 1 :]])
    assert (flag.height_m, words in flag.cause, flag.impossible) == (level[1], True, impossible)


def test_soundings_of_standard_levels_only_are_too_coarse():
    standard = [(1010, 0, 16), (1000, 84, 15.5), (925, 740, 12), (850, 1442, 9), (700, 3025, 1)]
    [flag] = ascents(standard, count=40)
    assert (flag.check, flag.value_count) == ("coarse soundings", 200)
    assert ascents(ASCENT, count=40) == []
