"""The aermet method on airports' reports and on a mast with no cloud."""

import numpy as np
import pytest
from pytest import approx

from metdb import MetdbError, Site
from metdb.physics import bulk_richardson
from metdb.physics.air import heat_capacity
from metdb.physics.constants import Constants
from metdb.physics.surface_layer import Flow, bounded_length
from tests.samples import day_of, make_site, read_surface, weather

# Synthetic nights, with H, u* and L as AERMET 24142 gave them with BULKRN, then with ADJ_U* too.
# The wind is at 10 m over a roughness of 0.1 m, at 1000 hPa, and dT is from 2 to 10 m.
NIGHTS = [
    # dT, C, m/s
    ((1.79, 12.23, 8.58), (-64.0, 0.731, 543.5), (-64.0, 0.741, 566.5)),
    ((-0.14, 9.26, 1.79), (0.0, 0.155, 8888), (0.0, 0.155, 8888)),
    ((0.33, 10.02, 1.93), (-5.7, 0.106, 18.6), (-5.8, 0.107, 19.0)),
    ((-0.02, 9.91, 1.75), (-2.1, 0.139, 116.6), (-2.1, 0.141, 119.0)),
    ((0.09, 15.82, 0.99), (-0.7, 0.046, 11.5), (-2.4, 0.071, 13.4)),
    ((1.11, 19.08, 0.95), (-0.4, 0.020, 1.7), (-10.5, 0.084, 5.0)),
    ((3.23, 10.63, 2.92), (-15.0, 0.093, 4.7), (-64.0, 0.170, 6.8)),
]
KEEP = {"incomplete_days": "keep", "check_data": False}
MAST = {
    "wind_speed_ms": {"variable": "wind_speed", "unit": "m/s", "height": 10},
    "wind_direction_deg": {"variable": "wind_direction", "unit": "deg", "height": 10},
    "temperature_c": {"variable": "temperature", "unit": "C", "height": 2},
    "upper": {"variable": "temperature", "unit": "C", "height": 10},
    "pressure_hpa": {"variable": "pressure", "unit": "hPa"},
    "cloud_tenths": {"variable": "cloud", "unit": "tenths"},
}


@pytest.mark.parametrize("adjusted", [False, True])
def test_bulk_richardson_nights_are_aermets(adjusted):
    difference, celsius, speed = np.array([night[0] for night in NIGHTS]).T
    ones, kelvin = np.ones(len(NIGHTS)), celsius + 273.15
    flow = Flow(speed, 10 * ones, 0.1 * ones, kelvin, heat_capacity(kelvin, 1000 * ones))
    found = bulk_richardson.stable_turbulence(
        flow, difference + 0.0784, (2, 10), ones, Constants(), adjusted
    )
    flux, friction, length = np.array([night[1 + adjusted] for night in NIGHTS]).T
    assert found.heat_flux_wm2 == approx(flux, abs=0.06)
    assert found.friction_velocity_ms == approx(friction, abs=0.0006)
    assert bounded_length(found.obukhov_length_m) == approx(length, abs=0.06, rel=0.001)


def mast(folder, levels):
    rows = weather("2023-01-01", wind_speed_ms=1.93, temperature_c=10.02, upper=10.35)
    rows["cloud_tenths"] = [np.nan, 2, 2, np.nan, *[2] * 20]
    rows.loc[rows.index[2:4], "upper"] = [9.5, np.nan]
    processing = KEEP | {"bulk_richardson_levels": levels, "max_gap_hours": 0}
    return make_site(
        folder, {"m": rows}, columns={"m": MAST}, method="aermet", processing=processing
    )


def test_a_mast_with_two_temperatures_needs_no_cloud_at_night(archive, tmp_path):
    build = archive.build(mast(tmp_path, [2, 10]))
    night = day_of(build.hours, 1, 1).loc[1:4]
    assert list(night["friction_velocity_basis"][:3]) == [*["bulk Richardson"] * 2, "cloud"]
    assert list(night["obukhov_length_m"][:2]) == approx([18.6, 18.6], abs=0.06)
    assert night["reason"][4].startswith("no cloud, nor a wind and two temperatures")
    assert b" BULKRN\n" in build.metfiles["test.sfc"][:200]


def test_a_height_with_no_thermometer_is_refused(archive, tmp_path):
    with pytest.raises(MetdbError, match=r"no temperature at 20 m\. It is measured at 2 m, 10 m"):
        archive.build(mast(tmp_path, [2, 20]))


def test_opaque_cloud_comes_first_and_fills_its_own_gaps(archive, tmp_path):
    rows = weather("2023-01-01", cloud_tenths=10.0, opaque_cloud_tenths=2.0)
    rows.loc[rows.index[1], ["cloud_tenths", "opaque_cloud_tenths"]] = np.nan
    rows.loc[rows.index[2:4], "opaque_cloud_tenths"] = [5, np.nan]
    site = make_site(tmp_path, {"m": rows}, method="aermet", processing=KEEP)
    assert list(read_surface(archive.build(site).metfiles["test.sfc"])["cloud"][:4]) == [
        2,
        4,
        5,
        10,
    ]


def test_samson_speeds_are_whole_knots_and_its_solar_radiation_is_unused(archive, write):
    header = "~99001 SYNTHETIC              KY  -5  N39 04  W084 40   271\n"
    fields = "~YR MO DA HR I       3  6     8  12    13\n"
    hours = (f" 75  6  1 {hour:2} 0  100 A1  0  20.0 300   2.1\n" for hour in range(1, 25))
    write("airport.sam", "".join([header, fields, *hours]))
    site = """
        name = "test"
        years = [1975]
        method = "aermet"
        location = { latitude = 39, longitude = -84.7, utc_offset = -5 }
        sources = { wind = "99001", temperature = "99001" }
        surface = { albedo = 0.2, bowen_ratio = 1, roughness = 0.1 }
        processing = { check_data = false }
        load = [{ files = "airport.sam" }]
    """
    noon = day_of(archive.build(Site.read(write("site.toml", site))).hours, 6, 1).loc[12]
    assert noon["wind_speed_ms"] == approx(4 * 1852 / 3600)
    assert noon["heat_flux_origin"] == "cloud"
