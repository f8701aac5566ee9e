"""The aermet method: mixed-layer growth, adjusted u*, and the choice of sounding."""

import pandas as pd
import pytest
from numpy import array, nan
from pytest import approx

from metdb.physics import mixing_height, surface_layer
from metdb.physics.air import heat_capacity
from metdb.physics.constants import Constants
from tests.build.in_memory import derive
from tests.samples import (
    STABLE_AIR,
    daily_soundings,
    day_of,
    make_site,
    read_profile,
    weather,
)


def grown(heights, theta, fluxes):
    flux = array([fluxes], float)
    heat = mixing_height.heat_so_far(flux, flux != 0)
    return mixing_height.growth_height(
        array([heights], float), array([theta], float), heat, array(1134.0), Constants()
    )[0]


def test_growth_by_hand():
    # z^2 = 2 * 1.4 * 344.8 * 3600 / (1134 * 0.012)
    assert grown([0, 6000], [300, 372], [9.7, 63.3, 117.8, 154.0])[-1] == approx(505, abs=0.5)


def test_a_missing_hour_takes_its_neighbours_mean_and_a_night_adds_nothing():
    filled = grown([0, 6000], [300, 372], [-30, 100, nan, 200])
    assert filled == approx(grown([0, 6000], [300, 372], [0, 100, 150, 200]), nan_ok=True)


@pytest.mark.parametrize(("top", "expected"), [(800, 2108), (6000, 2108), (500, nan)])
def test_a_sounding_is_extended_if_it_reaches_600_m(top, expected):
    # z^2 = 2 * 1.4 * 2500 * 3600 / (1134 * 0.005)
    assert grown([0, top], [300, 300 + 0.005 * top], [2500])[0] == approx(
        expected, abs=1, nan_ok=True
    )


@pytest.mark.parametrize(
    ("speed", "kelvin", "expected"),
    [(3.6, 305.6, (-13.5, 0.146, 23.4)), (1.5, 303.6, (-2.5, 0.060, 7.7))],
)
def test_adjusted_ustar_is_aermets_on_two_hours_of_figure_1(speed, kelvin, expected):
    capacity = heat_capacity(array(kelvin), array(1008.0))
    flow = surface_layer.Flow(array(speed), array(10.0), array(0.001), array(kelvin), capacity)
    night = surface_layer.adjusted_stable_turbulence(flow, array(0.08), Constants())
    found = (
        night.heat_flux_wm2.round(1),
        night.friction_velocity_ms.round(3),
        night.obukhov_length_m.round(1),
    )
    assert found == expected


@pytest.mark.parametrize(
    ("launches", "window", "chosen"),
    [
        (["01 12:00", "02 00:00"], None, "01 12:00"),
        (["02 00:00"], None, None),
        (["01 12:00", "02 00:00"], [-6, 2], None),
        (["01 12:00", "02 00:00"], [-2, 6], "02 00:00"),
        (["01 17:00", "01 18:00", "01 20:00"], [-2, 6], "01 18:00"),
    ],
)
def test_choice_of_sounding_at_melbourne(launches, window, chosen):
    soundings = {f"2023-01-{launch}": STABLE_AIR for launch in launches}
    site = derive(weather("2023-01-01", 2), soundings, method="aermet", sounding_window=window)
    found = day_of(site.hours, 1, 2).loc[12, "sounding_utc"]
    assert pd.isna(found) if chosen is None else found == pd.Timestamp(f"2023-01-{chosen}")


@pytest.mark.parametrize(("method", "roughness"), [("epa-victoria", 0.001), ("aermet", 1.0)])
def test_due_north_starts_a_sector_except_for_aermet(archive, tmp_path, method, roughness):
    table = (
        "area,sector_from,sector_to,land_use,percent\n1 km,0,180,Open Water,100\n"
        "1 km,180,360,High Intensity Residential,100\n10 km,,,Grassland,100\n"
    )
    day = weather("2023-01-01", wind_direction_deg=360.0)
    site = make_site(
        tmp_path, {"m": day}, land_use=table, method=method, processing={"check_data": False}
    )
    assert archive.build(site).hours["roughness_m"][0] == approx(roughness)


def test_adjusted_files_say_so_and_hold_no_sigma(archive, tmp_path):
    site = make_site(
        tmp_path,
        {"m": weather("2023-01-01", sigma_theta_deg=10.0)},
        daily_soundings("2023-01-01"),
        method="aermet",
        processing={"adjust_ustar": True, "sounding_window": [-2, 6]},
    )
    build = archive.build(site)
    assert b" ADJ_U*\n" in build.metfiles["test.sfc"][:200]
    assert build.years["valid_hours"][2023] == 24
    assert set(read_profile(build.metfiles["test.pfl"])["sigma"]) == {99}
