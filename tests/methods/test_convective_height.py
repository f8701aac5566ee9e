"""Benkley and Schulman's height, against cases worked by hand."""

import pandas as pd
import pytest
from numpy import array, nan
from pytest import approx

from metdb.physics.constants import Constants
from metdb.physics.mixing_height import benkley_schulman_height
from tests.build.in_memory import derive
from tests.samples import day_of, make_site, sounding_page, weather

HEIGHTS = [0, 100, 500, 1500]
DAWN = [285, 288, 290, 295]
WARM_GROUND = [293, 290, 290.5, 295.5]


@pytest.mark.parametrize(
    ("theta", "surface", "advected", "height"),
    [
        (DAWN, 292, 0, 900),  # 500 + 1000 * 2 / 5
        (DAWN, 286.5, 0, 50),  # within the night's inversion
        (DAWN, 290, 0, 500),  # on a level
        (DAWN, 292, 1, 700),  # a degree of the warming also happened aloft
        (DAWN, 292, -1, 1100),
        (DAWN, 284, 0, 0),  # colder than the sounding
        (DAWN, 296, 0, nan),  # out of the top
        (WARM_GROUND, 292, 0, 800),  # the hot surface level does not stop the search
        (WARM_GROUND, 289, 0, 0),
        ([285, 293, 289, 295], 291, 0, 75),  # the first crossing counts
        (DAWN, nan, 0, nan),
    ],
)
def test_crossing(theta, surface, advected, height):
    # At 1000 hPa, temperature is potential temperature.
    hour = (array([[float(value)]]) for value in (surface, 1000, advected))
    found = benkley_schulman_height(
        array([HEIGHTS], float), array([theta], float), *hour, Constants()
    )
    assert found[0, 0] == approx(height, nan_ok=True)


def test_air_that_rises_through_a_deep_sounding_is_capped():
    sounding = array([[0.0, 5000]]), array([[290.0, 300]])
    found = benkley_schulman_height(
        *sounding, array([[299.0, 310]]), array(1000), array(0), Constants()
    )
    assert found.tolist() == [[4000, 4000]]


# Potential temperatures: 289.15, 294.29, 299.13, 304.11 and 314.17 K.
MORNING = [(1000, 0, 16), (890, 1000, 11.5), (790, 2000, 6.5), (700, 3000, 1.5), (545, 5000, -9)]
EVENING = [(1000, 0, 18), (700, 3000, 4.5), (545, 5000, -9)]


def light_wind_day(**columns):
    return weather("2023-01-02", **{"wind_speed_ms": 1.5, "temperature_c": 23.0} | columns)


def noon(soundings, **columns):
    return day_of(derive(light_wind_day(**columns), soundings).hours, 1, 2).loc[13]


def built_noon(archive, folder, soundings, **columns):
    pages = "".join(sounding_page(*launch) for launch in soundings.items())
    site = make_site(folder, {"mast": light_wind_day(**columns).dropna(axis=1)}, pages)
    return day_of(archive.build(site).hours, 1, 2).loc[13]


def test_the_23z_launch_serves_the_next_local_day():
    hour = noon({"2023-01-01 23:00": MORNING})
    # 296.15 K meets the sounding at 1000 + 1000 * 1.865 / 4.847.
    assert hour["convective_height_m"] == approx(1385, abs=1)
    assert hour["sounding_utc"] == pd.Timestamp("2023-01-01 23:00")
    assert hour["convective_height_origin"] == "sounding"


def test_the_11z_launch_corrects_for_advection(archive, tmp_path):
    soundings = {"2023-01-01 23:00": MORNING, "2023-01-02 11:00": EVENING}
    hour = built_noon(archive, tmp_path, soundings)
    # 3 K in 12 hours is 1 K from 09:00 to 13:00: 1000 + 1000 * 0.865 / 4.847.
    assert hour["advection_k_per_h"] == approx(0.25)
    assert hour["convective_height_m"] == approx(1178, abs=1)


def test_the_earliest_daytime_launch_is_used():
    launches = {
        "2023-01-01 15:00": EVENING,
        "2023-01-01 18:00": MORNING,
        "2023-01-02 00:00": EVENING,
    }
    hour = noon(launches)
    assert hour["sounding_utc"] == pd.Timestamp("2023-01-01 18:00")  # 04:00; the sun rises at 05:05
    assert hour["convective_height_m"] == approx(1385, abs=1)


def test_a_night_launch_alone_gives_no_height():
    hour = noon({"2023-01-02 11:00": MORNING})
    assert (hour["status"], hour["reason"]) == ("missing", "no sounding")
    assert hour["heat_flux_wm2"] > 100


def test_cool_air_takes_the_mechanical_height():
    hour = noon({"2023-01-01 23:00": MORNING}, temperature_c=15.0)
    assert hour["convective_height_m"] == hour["mechanical_height_m"]
    assert (hour["status"], hour["convective_height_origin"]) == ("valid", "mechanical")


def test_without_a_barometer_the_soundings_pressure_is_used(archive, tmp_path):
    hour = built_noon(archive, tmp_path, {"2023-01-01 23:00": MORNING}, pressure_hpa=nan)
    assert (hour["pressure_hpa"], hour["pressure_origin"]) == (1013.25, "from elevation")
    assert hour["convective_height_m"] == approx(1385, abs=1)


def test_a_sounding_that_ends_in_the_mixed_layer_says_so():
    hour = noon({"2023-01-01 23:00": [(1000, 0, 16), (910, 800, 12)]})
    assert hour["reason"] == "a sounding that ends within the mixed layer"
