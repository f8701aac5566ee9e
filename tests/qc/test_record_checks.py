"""Systematic errors that affect a file or a whole record, seeded into synthetic weather."""

import re
from dataclasses import replace

import numpy as np
import pytest

from metdb.qc.series import StationMetadata
from tests.qc.weather import CELSIUS, DIRECTION, MAST, SPEED, clean_weather, days, events, flags

AIRPORT, MODEL = replace(MAST, kind="bureau"), replace(MAST, kind="prognostic")
KNOTS = 3600 / 1852
YEAR = ("2021-01-01", "2021-12-31")


def with_fault(weather, variable, change, first=None, last=None):
    hours = slice(first and f"{first} 01:00", last and f"{last} 00:00")
    weather.loc[hours, variable] = change(weather[variable])[hours]
    return weather


def found(*arguments, **settings):
    return [(flag.check, *days(flag)) for flag in flags(*arguments, **settings)]


def since_nine(rain):
    return rain.groupby((rain.index - np.timedelta64(1, "m")).date).cumsum()


@pytest.mark.parametrize("metadata", [MAST, MODEL, StationMetadata()])
def test_clean_weather_is_not_flagged(metadata):
    assert flags(clean_weather(), metadata) == []


def test_clean_years_are_not_flagged_however_sheltered_the_neighbour():
    columns = [SPEED, DIRECTION, CELSIUS, "pressure_hpa", "rain_mm"]
    sheltered = with_fault(clean_weather(3, seed=2)[columns], SPEED, lambda speed: speed * 0.45)
    assert flags(sheltered, airport=(clean_weather(3)[columns], AIRPORT)) == []
    assert flags(clean_weather(3)[columns], AIRPORT, mast=(sheltered, MAST)) == []


@pytest.mark.parametrize(
    ("variable", "others", "change", "check", "cause"),
    [
        ("relative_humidity_pct", [], lambda v: v / 100, "scale", "fraction"),
        ("relative_humidity_pct", [CELSIUS, "dew_point_c"], lambda v: v / 2, "scale", "unit"),
        ("cloud_tenths", [], lambda v: v / 10, "scale", "fraction"),
        ("cloud_tenths", [], lambda v: (v * 0.8).round(), "scale", "oktas"),
        ("cloud_tenths", ["rain_mm"], lambda v: 10 - v, "sign", "clear sky"),
        ("cloud_tenths", [], lambda v: 0 * v, "stuck sensor", "written as 0"),
        ("ceiling_m", [], lambda v: v / 1000, "scale", "kilometres"),
        (DIRECTION, [SPEED], lambda v: (v / 10).round(), "scale", "tens"),
        (DIRECTION, [SPEED], np.radians, "scale", "radians"),
        (DIRECTION, [SPEED], lambda v: (v / 22.5).round(), "scale", "compass"),
        (SPEED, [], lambda v: v * 3.6, "speed unit", "km/h"),
        (SPEED, [], lambda v: v * KNOTS, "speed unit", "knots"),
        (SPEED, [], lambda v: v / 10, "speed unit", "twice"),
        ("sigma_theta_deg", [], np.radians, "scale", "radians"),
        ("sigma_w_ms", [SPEED], lambda v: v * 10, "scale", "units"),
        ("wind_gust_ms", [SPEED], lambda v: v * 3.6, "scale", "units"),
        ("friction_velocity_ms", [SPEED], lambda v: v / 100, "scale", "units"),
        (CELSIUS, [], lambda v: (v - 12) * 1.8 + 32, "scale", "Fahrenheit"),
        (CELSIUS, [], lambda v: v / 10, "scale", "divided by ten"),
        (CELSIUS, [], lambda v: (v - 32) / 1.8, "scale", "twice"),
        ("pressure_hpa", [], lambda v: v * 0.75, "pressure level", "unit"),
        ("solar_radiation_wm2", [], lambda v: v * 0.0036, "scale", "MJ"),
        ("solar_radiation_wm2", [], lambda v: v * 2.1, "scale", "photons"),
        ("net_radiation_wm2", [], lambda v: -v / 2, "sign", "reversed"),
        ("net_radiation_wm2", [], lambda v: v.clip(lower=0), "sign", "solar"),
        ("net_radiation_wm2", [], lambda v: v / 1000, "scale", "kW"),
        ("ground_heat_flux_wm2", [], lambda v: -v, "sign", "reversed"),
        ("sensible_heat_flux_wm2", [], lambda v: -v, "sign", "reversed"),
        ("sensible_heat_flux_wm2", [], lambda v: v / 1200, "scale", "unit"),
        ("longwave_radiation_wm2", [CELSIUS], lambda v: v * 1.3, "sign", "ground's"),
        ("mixing_height_m", [], lambda v: v / 1000 + 1, "scale", "kilometres"),
        ("rain_mm", [], since_nine, "rain counter", "running total"),
        ("rain_mm", [], lambda v: v.cumsum() % 400, "rain counter", "running total"),
        ("rain_mm", [], lambda v: v * 10, "scale", "tenths"),
        ("rain_mm", [], lambda v: v / 25.4, "scale", "inches"),
        ("rain_mm", [], lambda v: 0 * v, "stuck sensor", "blocked"),
    ],
)
def test_a_systematic_error_is_one_event_that_names_its_cause(
    variable, others, change, check, cause
):
    [event] = events(with_fault(clean_weather()[[variable, *others]], variable, change))
    assert {(flag.check, flag.variable) for flag in event} == {(check, variable)}
    assert cause in event[0].cause
    assert not re.search("metdb|--|`", event[0].next_step.action)
    assert sum(flag.value_count for flag in event) > 0.9 * 8760


def test_a_fraction_is_flagged_to_the_hour_so_that_its_event_can_be_corrected():
    name = "relative_humidity_pct"
    [flag] = flags(
        with_fault(clean_weather()[[name]], name, lambda v: v / 100, "2021-03-10", "2021-03-14")
    )
    assert (days(flag), flag.value_count) == (("2021-03-10", "2021-03-13"), 96)


@pytest.mark.parametrize("elevation_m", [80, 250, 1200])
def test_sea_level_pressure_given_as_station_pressure(elevation_m):
    hill, weather = replace(MAST, elevations_m=(elevation_m,)), clean_weather()[["pressure_hpa"]]
    [flag] = flags(weather, hill)
    assert (days(flag), "given as station pressure" in flag.cause) == (YEAR, True)
    # Pressure falls by a factor of e in about 8,500 m.
    true = weather * np.exp(-elevation_m / 8500)
    assert flags(true, hill) == []


def test_a_smaller_error_of_pressure_shows_against_the_stations_own_qnh():
    weather = clean_weather()[["pressure_hpa"]].assign(qnh_hpa=lambda own: own["pressure_hpa"])
    assert found(weather, replace(MAST, elevations_m=(45,))) == [("pressure level", *YEAR)]


def test_station_pressure_given_as_sea_level_pressure():
    [flag] = flags(clean_weather()[["pressure_hpa"]].set_axis(["qnh_hpa"], axis="columns") - 25)
    assert "station pressure is given" in flag.cause


@pytest.mark.parametrize(
    ("variable", "late_h"),
    [
        (CELSIUS, 10),
        (CELSIUS, -10),
        ("solar_radiation_wm2", 1),
        ("net_radiation_wm2", 12),
        ("pressure_hpa", 2),
    ],
)
def test_a_clock_that_was_always_wrong_shows_against_the_sun(variable, late_h):
    weather = with_fault(clean_weather()[[variable]], variable, lambda v: v.shift(late_h))
    assert {flag.check for flag in flags(weather)} == {"clock"}
    assert flags(weather, StationMetadata()) == []


def test_a_wrong_clock_is_one_event_for_all_variables():
    [event] = events(clean_weather().shift(10))
    assert {flag.check for flag in event} == {"clock"}
    assert len(event) >= 3


def test_a_clock_is_compared_with_other_years():
    weather = with_fault(
        clean_weather(3)[[CELSIUS]], CELSIUS, lambda v: v.shift(1), "2022-03-01", "2022-04-01"
    )
    [flag] = flags(weather, StationMetadata())
    assert (days(flag), flag.value_count) == (("2022-03-01", "2022-03-31"), 744)
    assert "h later than in the same season of other years" in flag.evidence


def test_a_clock_that_changes_within_a_single_year():
    weather = with_fault(clean_weather()[[CELSIUS]], CELSIUS, lambda v: v.shift(2), "2021-09-01")
    assert found(weather) == [("clock", "2021-09-01", "2021-12-31")]


@pytest.mark.parametrize(
    ("years", "factor", "first", "after", "last"),
    [
        (3, KNOTS, "2022-03-01", "2022-04-01", "2022-03-31"),
        (3, 1 / KNOTS, "2022-03-01", "2022-04-01", "2022-03-31"),
        (1, KNOTS, "2021-03-01", "2021-04-01", "2021-03-31"),
        (1, KNOTS, "2021-07-01", "2022-01-01", "2021-12-31"),
    ],
)
def test_months_in_another_unit(years, factor, first, after, last):
    weather = with_fault(clean_weather(years)[[SPEED]], SPEED, lambda v: v * factor, first, after)
    assert [flag for flag in found(weather) if flag[0] != "step"] == [("speed unit", first, last)]


def test_a_file_is_checked_on_its_own_where_it_straddles_months():
    edges = ["2021-03-15", "2021-04-15"]
    weather = with_fault(clean_weather()[[SPEED]], SPEED, lambda v: v * 3.6, *edges)
    assert found(weather, edges=edges) == [("speed unit", "2021-03-15", "2021-04-14")]


def test_a_windy_place_whose_knots_were_converted_is_not_flagged():
    assert flags((clean_weather()[[SPEED]] * 2 * KNOTS).round() / KNOTS) == []


def test_a_misaligned_vane_shows_against_other_years_unless_a_neighbour_shares_it():
    weather = clean_weather(3)[[SPEED, DIRECTION]]
    with_fault(weather, DIRECTION, lambda v: (v + 50) % 360, "2022-03-01", "2022-04-01")
    assert found(weather) == [("turned vane", "2022-03-01", "2022-03-31")]
    assert found(weather, airport=(weather, AIRPORT)) == []


@pytest.mark.parametrize("reference", [AIRPORT, MODEL])
@pytest.mark.parametrize(
    ("variable", "change", "check"),
    [
        (DIRECTION, lambda v: (v + 180) % 360, "turned vane"),
        (SPEED, lambda v: v * KNOTS, "speed unit"),
        (SPEED, lambda v: v.shift(-10), "clock"),
    ],
)
def test_a_neighbour_or_a_model_shows_what_a_lone_station_cannot(
    reference, variable, change, check
):
    def light(seed):
        return with_fault(clean_weather(seed=seed)[[SPEED, DIRECTION]], SPEED, lambda v: v * 0.7)

    weather = with_fault(light(1), variable, change)
    assert flags(weather) == []
    assert found(weather, other=(light(2), reference)) == [(check, *YEAR)]


def test_a_station_is_flagged_only_if_it_departs_for_long_from_every_measuring_neighbour():
    def flagged(**neighbours):
        return [flag.check for flag in flags(clean_weather()[[CELSIUS]], **neighbours)]

    def warmer(last):
        return with_fault(
            clean_weather(seed=2)[[CELSIUS]], CELSIUS, lambda v: v + 8, "2021-03-02", last
        )

    cooler, faulty = (clean_weather(seed=3)[[CELSIUS]] - 6, AIRPORT), warmer("2021-03-05")
    assert flagged(one=(faulty, AIRPORT)) == ["neighbour"]
    assert flagged(one=(faulty, AIRPORT), other=cooler) == []
    assert flagged(one=(faulty, MODEL)) == []
    breeze = clean_weather(seed=2)[[CELSIUS]]
    breeze.loc["2021-03-02 03:00":"2021-03-02 06:00"] -= 9
    assert flagged(one=(breeze, AIRPORT)) == []


def test_a_dry_season_is_flagged_only_if_the_neighbours_were_wet():
    weather = with_fault(
        clean_weather()[["rain_mm"]], "rain_mm", lambda v: 0 * v, "2021-04-01", "2021-10-01"
    )
    assert flags(weather) == []
    [flag] = flags(weather, airport=(clean_weather(seed=2)[["rain_mm"]], AIRPORT))
    assert "while airport had" in flag.evidence
