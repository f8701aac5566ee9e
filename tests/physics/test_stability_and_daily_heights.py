"""Stability classes and PCRAMMET's interpolated mixing heights, against hand calculations."""

import numpy as np
import pytest
from numpy import inf, nan
from pytest import approx

from metdb.physics import stability, surface_layer, twice_daily


def floats(*values):
    return np.array(values, dtype=float)


@pytest.mark.parametrize(
    ("elevation", "tenths", "ceiling_ft", "index"),
    [
        (61, 5, 1000, 4),
        (60, 0, inf, 3),
        (61, 6, 6900, 2),
        (61, 6, 7000, 3),
        (61, 9, 16000, 4),
        (61, 10, 7000, 2),
        (61, 10, inf, 3),
        (20, 9, 500, 1),
        (61, 10, 6900, 0),
        (-5, 10, 6900, 0),
        (-5, 4, inf, -2),
        (-5, 5, inf, -1),
        (-5, nan, inf, nan),
    ],
)
def test_radiation_index(elevation, tenths, ceiling_ft, index):
    sun, cloud, ceiling = floats(elevation), floats(tenths), floats(ceiling_ft)
    np.testing.assert_equal(stability.radiation_index(sun, sun > 0, cloud, ceiling), [index])


def test_turners_table_at_its_edges():
    index = floats(4, 4, 3, 3, -2, -2, -1, 1, nan, 0)
    knots = floats(5.4, 5.6, 0, 30, 3, 11, 7, 3, 5, nan)
    np.testing.assert_equal(
        stability.turner_class(index, knots), [1, 2, 1, 4, 7, 4, 4, 3, nan, nan]
    )


def test_golders_classes():
    # Over 0.1 m the lines lie at 1/L = -0.125, -0.066, -0.02, 0, 0.022 and 0.071.
    length = floats(-5, -15, -50, -500, 8888, 45, 2, nan)
    classes = stability.golder_class(length, np.full(8, 0.1))
    np.testing.assert_equal(classes, [1, 2, 3, 4, 4, 5, 6, nan])


def test_a_class_moves_one_step_an_hour_across_midnight_but_not_across_a_gap():
    classes = floats(*[1] * 22, *[7] * 6, nan, *[2] * 19).reshape(2, 24)
    smoothed = stability.smoothed_class(classes).ravel()
    np.testing.assert_equal(smoothed[21:30], [1, 2, 3, 4, 5, 6, 7, nan, 2])


def heights(neutral, sunrise=6, sunset=18, afternoons=(1000, 2000, 1500)):
    rural, urban = twice_daily.rural_and_urban_heights(
        floats(100, 400, 200),
        floats(*afternoons),
        np.full(3, sunrise),
        np.full(3, sunset),
        np.full((3, 24), neutral),
    )
    return [list(height[1, [3, 9, 15, 20]]) for height in (rural, urban)]  # at 4, 10, 16 and 21 h


def test_heights_between_afternoons():
    assert heights(neutral=True) == [[1500, 1800, 2000, 1925]] * 2
    assert heights(neutral=False) == [[1500, 1000, 2000, 1925], [400, 1200, 2000, 1100]]


def test_a_day_needs_its_own_heights_but_not_its_neighbours():
    assert heights(True, afternoons=(nan, 2000, nan)) == [[2000] * 4] * 2
    assert np.isnan(heights(False, afternoons=(1000, nan, 1500))).all()


@pytest.mark.parametrize(("sunrise", "sunset"), [(14, 14), (1.5, 25.5), (-0.5, 23.5)])
def test_polar_heights_stay_between_those_given(sunrise, sunset):
    found = np.array(heights(False, sunrise, sunset))
    assert ((found >= 1) & (found <= 2000)).all()


def test_rougher_ground_raises_a_neutral_u_star_by_the_root_of_the_logarithms():
    flow = surface_layer.Flow(*floats(5, 10, 1, 290, 1200)[:, np.newaxis])
    over_grass = 0.4 * 5 / np.log(100)
    measured = surface_layer.Turbulence(floats(0), floats(over_grass), floats(1e9))
    moved = surface_layer.over_other_roughness(flow, measured, 4.7, 2)
    assert moved.friction_velocity_ms == approx(over_grass * 2**0.5)
