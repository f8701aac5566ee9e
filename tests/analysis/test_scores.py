"""Scores and ranks, against hand calculations."""

from dataclasses import astuple

import numpy as np
import pandas as pd
from pytest import approx

from metdb.analysis.station_comparison import BENCHMARKS, Scores, direction_scores, scores
from metdb.analysis.typical_years import Ranking, yearly_figures


def test_scores_of_four_pairs():
    # The errors are 1, -1, 1 and 3. About the reference's mean of 4, the sums of the two
    # distances are 5, 3, 3 and 9, whose squares add up to 124.
    found = scores(np.array([2.0, 2, 6, 10]), np.array([1.0, 3, 5, 7]))
    correlation = 28 / np.sqrt(44 * 20)
    assert astuple(found) == approx((4, 5, 4, 1, 1.5, np.sqrt(3), correlation, 1 - 12 / 124))
    assert [mark.is_met(found) for mark in BENCHMARKS["wind_speed_ms"]] == [False, True, True]


def test_directions_differ_by_the_short_arc():
    found = direction_scores(np.array([10.0, 340]), np.array([350.0, 20]))
    assert (found.bias, found.mae, found.rmse) == approx((-10, 30, np.sqrt(1000)))
    assert (found.correlation, found.station_mean) == (None, None)


def test_an_undefined_score_is_none_and_meets_no_benchmark():
    steady = scores(np.array([1.0, 2]), np.array([3.0, 3]))
    assert (steady.bias, steady.correlation, steady.agreement) == (-1.5, None, None)
    assert BENCHMARKS["wind_speed_ms"][2].is_met(steady) is None
    assert scores(np.array([]), np.array([])) == Scores(0)


def record(**by_year):
    times = pd.date_range("2017-01-01 00:30", "2020-12-31 23:30", freq="h")
    values = {name: np.take(own, times.year - 2017) for name, own in by_year.items()}
    return pd.DataFrame(values, times, dtype=float).assign(calm=0.0)


def test_years_are_ranked_by_nearness_to_the_record_and_an_incomplete_one_is_left_out():
    hours = record(
        wind_speed_ms=[2.5, 3, 7, 9],
        wind_direction_deg=[90, 90, 270, 0],
        temperature_c=[14, 15, 19, 30],
        rain_mm=[0.1, 0.2, 0.6, 0],
    )
    figures = yearly_figures(hours[:"2020-11-30"])
    assert list(figures.index) == [2017, 2018, 2019]
    assert list(figures["rose_difference_pct"]) == approx([100 / 3, 100 / 3, 200 / 3])
    assert list(figures["rain_mm"]) == approx([876, 1752, 5256])
    ranking = Ranking({}, figures, figures.mean().mask(figures.columns == figures.columns[0], 0))
    assert list(ranking.ranks["temperature_c"]) == [2, 1, 3]
    assert ranking.overall.to_dict() == {2017: 2, 2018: 1, 2019: 3}


def test_a_gap_in_summer_does_not_cool_a_year_and_incomplete_rain_is_not_totalled():
    hours = record(wind_speed_ms=[3] * 4, wind_direction_deg=[90] * 4, rain_mm=[0.1] * 4)
    hours["temperature_c"] = np.where(hours.index.month <= 3, 24, 12)
    is_lost = (hours.index.year == 2018) & (hours.index.month <= 3) & (hours.index.day > 12)
    figures = yearly_figures(hours[~is_lost])
    assert list(figures["temperature_c"]) == approx([15] * 4)
    assert list(figures["rain_mm"].isna()) == [False, True, False, False]
