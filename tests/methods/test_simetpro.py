"""The gradient method, against hours worked by hand."""

import pytest
from numpy import array, nan
from pytest import approx

from metdb import MetdbError
from metdb.physics import gradients
from metdb.physics.constants import Constants
from metdb.reports import render_report
from tests.build.in_memory import derive
from tests.samples import STABLE_AIR, day_of, findings, make_site, weather

UNITS = {"wind_speed": "m/s", "temperature": "C", "dew_point": "C"}
COLUMNS = {
    f"{name}{height}": {"variable": name, "unit": unit, "height": height}
    for name, unit in UNITS.items()
    for height in (2, 10)
} | {
    "wind_direction_deg": {"variable": "wind_direction", "unit": "deg", "height": 10},
    "pressure_hpa": {"variable": "pressure", "unit": "hPa"},
    "net": {"variable": "net_radiation", "unit": "W/m2"},
    "ground": {"variable": "ground_heat_flux", "unit": "W/m2"},
}
NAMES = "wind_speed2 wind_speed10 temperature2 temperature10 dew_point2 dew_point10 net ground"
LEVELS = {"bowen_levels": [2, 10], "shear_levels": [2, 10]}
DAY = [3, 4, 20.5, 20, 10.5, 10, 300, 30]
NIGHT = [2, 4, 15, 15.5, 10, 10.2, -50, -10]
STILL_NIGHT = [1, 1.5, 12, 15, 10, 10.2, -50, -10]


def mast_day(night=NIGHT):
    """Ten identical hours of daytime, from 08:00 to 18:00."""
    day = weather("2023-01-01")
    day[NAMES.split()] = [DAY if 9 <= hour <= 18 else night for hour in range(1, 25)]
    return day


def build(archive, folder, **processing):
    settings = {"method": "simetpro", "processing": LEVELS | processing}
    return archive.build(make_site(folder, {"m": mast_day()}, columns={"m": COLUMNS}, **settings))


def derived_day(day, **changes):
    names = {
        "wind_speed": "wind_speed_ms",
        "temperature": "temperature_c",
        "dew_point": "dew_point_c",
    }
    levels = {
        height: day[[f"{name}{height}" for name in names]].set_axis(names.values(), axis=1)
        for height in (2, 10)
    }
    surface = day.assign(
        wind_speed_ms=day["wind_speed10"],
        temperature_c=day["temperature2"],
        net_radiation_wm2=day["net"],
        ground_heat_flux_wm2=day["ground"],
    ).drop(columns="cloud_tenths")
    site = derive(surface, levels=levels, method="simetpro", **LEVELS, **changes)
    return day_of(site.hours, 1, 1)


def test_lowes_polynomial_gives_tabled_pressures():
    assert gradients.saturation_pressure(array([0.0, 20, 30])) == approx(
        [6.108, 23.37, 42.43], abs=0.01
    )


def test_a_day_by_hand(archive, tmp_path):
    result = build(archive, tmp_path)
    hours = day_of(result.hours, 1, 1)
    # sqrt(20) ln 5 = 7.198, so dtheta/dz = -0.05967, du/dz = 0.1389 and Ri = -0.1033.
    # u* = 0.4 * 2.550^0.25 / 1.609. q is 7.932 and 7.670 g/kg, so B = 0.4 * 0.4216 / 0.2614.
    # H = 270 / (1 + 1 / 0.645). With rho cp = 1191, z^2 = 2 * 1.4 * 4 * 3600 H / (1191 * 0.005).
    noon = {
        "richardson_number": -0.1033,
        "friction_velocity_ms": 0.3141,
        "measured_bowen_ratio": 0.645,
        "heat_flux_wm2": 105.9,
        "obukhov_length_m": -26.1,
        "mechanical_height_m": 404.9,
        "convective_height_m": 846.8,
        "convective_velocity_ms": 1.360,
        "gradient_aloft_k_per_m": 0.005,
    }
    assert hours.loc[12, list(noon)].to_dict() == approx(noon, rel=0.005)
    # Ri = 0.03401 * 0.07927 / 0.07721 = 0.03491, and u* = 0.8 (1 - 5 Ri) / 1.609.
    night = {"stability_parameter": 0.04229, "friction_velocity_ms": 0.4103}
    assert hours.loc[2, list(night)].to_dict() == approx(night, rel=0.002)
    assert set(hours["status"]) == {"valid"}
    assert findings(result, "Method") == [
        (
            "warning",
            "The method is simetpro, but the rule asks for that of EPA Victoria publication 1550.",
        )
    ]
    html = render_report(result).files[f"{result.site.name}-report.html"]
    assert b"the lapse rate without a profile is 0.005 K/m" in html


def test_a_very_stable_hour_is_defined_and_labelled():
    hour = derived_day(mast_day(STILL_NIGHT)).loc[2]
    assert hour["richardson_number"] > 0.2
    assert hour["friction_velocity_basis"] == "one level, as Ri is 0.2 or more"
    # The light-wind branch: 0.4 / ln(100) * 1.5 / 2
    assert (hour["status"], hour["friction_velocity_ms"]) == ("valid", approx(0.0651, abs=1e-4))


@pytest.mark.parametrize(
    ("bowen", "warming", "constants", "flux"),
    [
        (1, -1, {}, 180),
        (-1.1, -1, {}, 92),  # 0.23 of net radiation
        (-0.7, -1, {}, 92),  # -840 W/m2 would flow from cold to warm
        (-0.1, 1, {}, -40),
        (-0.1, 1, {"breakdown_to": -0.05, "breakdown_fraction": 0.1}, 40),
        (9, -1, {}, 250),
        (9, -1, {"heat_flux_cap_wm2": 400}, 324),
        (nan, nan, {}, nan),
    ],
)
def test_guard_and_cap(bowen, warming, constants, flux):
    values = (array(float(value)) for value in (400, 40, bowen, warming))
    assert gradients.bowen_heat_flux(*values, Constants(**constants))[0] == approx(
        flux, nan_ok=True
    )


@pytest.mark.parametrize(
    ("changes", "origin", "height"),
    [
        # 4.74^3 * 293.65 / 9.807 * sqrt(105.9 / 1191)
        ({"convective_height": "equation-18"}, "equation 18", 951),
        ({"constants": {"lapse_rate_k_per_m": 0.02}}, "lapse rate", 846.8 / 2),
        # The sounding gains 5.135 K in its first kilometre.
        ({"soundings": {"2023-01-01": STABLE_AIR}}, "sounding", 835.6),
    ],
)
def test_other_convective_heights(changes, origin, height):
    noon = derived_day(mast_day(), **changes).loc[12]
    assert (noon["convective_height_origin"], noon["convective_height_m"]) == (
        origin,
        approx(height, rel=0.005),
    )


def test_a_missing_morning_leaves_the_height_unknown():
    day = mast_day()
    hours = derived_day(day.drop(day.index[8:11]))
    assert hours.loc[15, "reason"] == "no heat flux earlier in the day"


def test_a_level_that_the_mast_lacks_is_named(archive, tmp_path):
    with pytest.raises(MetdbError, match=r"no wind speed at 20 m\. It is measured at 2 m, 10 m"):
        build(archive, tmp_path, shear_levels=[10, 20], check_data=False)
