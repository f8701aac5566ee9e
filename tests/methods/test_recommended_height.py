"""metdb's recommended convective height, against hand calculations."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from metdb import MetdbError
from metdb.methods.processing import Processing
from metdb.methods.registry import describe
from metdb.physics import mixing_height
from metdb.physics.constants import Constants
from metdb.physics.slab import slab_height
from metdb.physics.surface_layer import Flow
from tests.build.in_memory import derive
from tests.samples import STABLE_AIR, day_of, make_site, weather

UNIFORM = ([0, 5000], [300, 325])  # 0.005 K/m
RECOMMENDED = {"convective_height": "recommended", "check_data": False}


def depths(profile=UNIFORM, launch=0, friction=0.0):
    """Under 0.1 K m/s from 06:00 on. Hour h is at index h - 1."""
    day = np.ones((1, 24))
    heat = np.cumsum(3600 * 120 * day * (np.arange(24) >= 6), axis=1)
    flow = Flow(day, day, day, 300 * day, 1200 * day)
    heights, theta = (np.array([values], float) for values in profile)
    return slab_height(heights, theta, np.array([launch]), heat, friction * day, flow, Constants())[
        0
    ]


def test_in_still_air_the_slab_is_carsons():
    # h^2 = 2 * 1.4 * 0.1 * t / 0.005: 1004.0 m after five hours, and 1099.8 m after six.
    assert depths()[11] == approx((1004.0 + 1099.8) / 2, abs=1)
    assert np.isnan(depths()[:6]).all()


@pytest.mark.parametrize("friction", [0.2, 0.8])
def test_with_wind_it_is_the_equation_stepped_through_time(friction):
    length = -(friction**3) * 300 / (0.4 * 9.80655 * 0.1)
    depth, ends = 1.0, []
    for second in range(1, 6 * 3600 + 1):
        heating = depth**2 / (1.4 * depth - 2 * 2.5 * 0.4 * length)
        spin_up = 8 * friction**2 * 300 / (0.005 * 9.80655 * (1.2 * depth - 2.5 * 0.4 * length))
        depth += 0.1 / 0.005 / (heating + spin_up)
        ends += [depth] * (second % 3600 == 0)
    assert depths(friction=friction)[11] == approx(np.mean(ends[-2:]), rel=0.005)


def test_a_mid_morning_launch_does_not_count_the_mornings_heat_twice():
    # The uniform air at 10:00, when four hours' heat has mixed 898 m of it.
    warmed = ([0, 50, 897, 898, 5000], [304.49, 304, 304, 304.49, 325])
    assert depths(warmed, launch=10)[6:] == approx(depths()[6:], rel=0.01)


def test_the_steadied_height_by_hand():
    crossing = np.array([[0, 0, 300, 2100, 600, 300, 0, 0]], float)
    convective = np.array([[0, 1, 1, 1, 1, 1, 1, 0]], bool)
    expected = [np.nan, 100, 800, 1000, 1000, 1000, 1000, np.nan]
    assert mixing_height.steadied_height(crossing, convective)[0] == approx(expected, nan_ok=True)


def test_it_is_the_mean_of_its_parts_and_a_day_without_a_sounding_says_so():
    hours = derive(
        weather("2023-01-01", days=2, wind_speed_ms=1.0),
        {"2023-01-01": STABLE_AIR},
        constants={"lapse_rate_k_per_m": 0.01},
        **RECOMMENDED,
    ).hours
    sounded, unsounded = (day_of(hours, 1, day).loc[13] for day in (1, 2))
    parts = sounded[["budget_height_m", "temperature_crossing_m"]].to_numpy(float)
    assert sounded["convective_height_m"] == approx(parts.mean())
    assert (sounded["convective_height_origin"], sounded["status"]) == ("sounding", "valid")
    assert unsounded["convective_height_origin"] == "lapse rate"
    assert unsounded["gradient_aloft_k_per_m"] == 0.01
    flux = day_of(hours, 1, 2)["heat_flux_wm2"].clip(0)
    heat = 3600 * (flux[:12].sum() + flux[13] / 2) / 1193
    assert unsounded["convective_height_m"] == approx(np.sqrt(2.8 * heat / 0.01), rel=0.02)


def test_a_models_profile_serves_as_a_sounding(archive, tmp_path):
    # Isothermal air at 16 C under a surface at 26 C: the dry adiabat meets it near 1,020 m.
    day = weather("2023-01-01", wind_speed_ms=1.0, temperature_c=26.0)
    day.loc[: pd.Timestamp("2023-01-01 06:00"), "temperature_c"] = 16.0
    columns = {
        "wind_speed_ms": {"variable": "wind_speed", "unit": "m/s"},
        "wind_direction_deg": {"variable": "wind_direction", "unit": "deg"},
        "cloud_tenths": {"variable": "cloud", "unit": "tenths"},
        "temperature_c": {"variable": "temperature", "unit": "C", "height": 2},
    }
    for height in (100, 500, 900):
        day[f"t{height}"] = 16.0
        columns[f"t{height}"] = {"variable": "temperature", "unit": "C", "height": height}
    site = make_site(
        tmp_path,
        {"m": day},
        columns={"m": columns},
        describe={"m": {"kind": "prognostic"}},
        processing=RECOMMENDED,
    )
    noon = day_of(archive.build(site).hours, 1, 1).loc[12]
    assert (noon["convective_height_origin"], noon["status"]) == ("model profile", "valid")
    assert noon["temperature_crossing_m"] == approx(1020, abs=30)


def test_it_is_declared_as_a_departure_only_when_chosen():
    def points(**chosen):
        described = describe("epa-victoria", Processing(**chosen))
        assert [step["name"] for step in described["step"]].count("Convective height") == 1
        return {departure["point"] for departure in described["departure"]}

    assert points(**RECOMMENDED) - points() == {"Recommended height"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"processing": {"convective_height": "growth"}}, "has no 'growth'"),
        ({"method": "aermet", "processing": RECOMMENDED}, "belongs to the method"),
        ({"constants": {"lapse_rate_k_per_m": 0.01}}, "has no constant"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(tmp_path, changes, cause):
    with pytest.raises(MetdbError, match=cause):
        make_site(tmp_path, {"m": weather("2023-01-01")}, **changes)
