import numpy as np
import pytest

from metdb.analysis.series.traces import Trace


def minutes(values, at=None):
    places = np.arange(1, len(values) + 1) if at is None else np.array(at)
    return Trace(60 * places, np.array(values, float), np.full(len(values), 60.0))


def test_each_interval_keeps_its_least_and_greatest_at_their_own_times():
    thinned = minutes([3, 9, 1, 4, 5, 5, 5, 5, 2]).thinned(240)
    assert (thinned.seconds // 60).tolist() == [2, 3, 5, 9]
    assert thinned.values.tolist() == [9, 1, 5, 2]


@pytest.mark.parametrize("seed", range(5))
def test_thinning_by_way_of_hours_loses_no_extreme(seed):
    random = np.random.default_rng(seed)
    at = np.sort(random.choice(np.arange(1, 20_000), 5000, replace=False))
    trace = minutes(random.normal(size=len(at)), at)
    thinned = trace.thinned(3600).thinned(7 * 3600)
    interval = (at - 1) // 420
    by_hand = {pick(trace.values[interval == n]) for n in set(interval) for pick in (min, max)}
    assert set(thinned.values) == by_hand


def test_a_stray_direction_survives_among_winds_that_cross_north():
    directions = np.tile([358.0, 2.0, 5.0, 355.0], 15)
    directions[37] = 170
    assert 170 in minutes(directions).thinned(3600, is_direction=True).values


def test_a_gap_breaks_the_line_and_a_lone_sample_is_kept_apart():
    broken = minutes([1, 2, 3, 4, 5], at=[1, 2, 4, 6, 7]).broken(1)
    assert np.array_equal(broken.values, [1, 2, np.nan, 3, np.nan, 4, 5], equal_nan=True)
    assert broken.lone().values.tolist() == [3]


def test_thinning_makes_no_gap():
    assert not np.isnan(minutes(np.sin(np.arange(600))).thinned(3600).broken(3600).values).any()
