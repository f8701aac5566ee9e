"""Mistakes that spoil a whole file of winds: a wrong unit, and a turned vane."""

from collections.abc import Iterator, Sequence

import numpy as np

from metdb.common.geography import short_arc
from metdb.messages import NextStep
from metdb.physics.constants import Floats
from metdb.qc.flags import Doubt, reload
from metdb.qc.series import HOUR, Hours, percentile
from metdb.qc.station_record import OTHER_YEARS, Record, Segment, levels, other_years

# Monthly means differ by a tenth or two. Knots read as m/s are 1.94 times too high, km/h 3.6.
_LEAST_RATIO = 1.55
_LEAST_SUDDEN_RISE, _LEAST_SUDDEN_CHANGE = 1.6, 1.9
_SHELTERED_MEAN_MS = 3
_WINDIEST_MONTH_MS, _WINDIEST_YEAR_MS = 12, 7.5
_WINDY_MEAN_MS = 6
_STILLEST_MEAN_MS = 0.6
_KNOT_MS = 1852 / 3600
LOW_MAST_M = 30

_SECTOR_DEG = 10
LEAST_TURN_DEG = 30
_LEAST_LIKENESS = 0.6
_LEAST_GAIN = 0.2


def unit_doubt(mean: str, sign: str, is_high: bool = True) -> Doubt:
    cause = (
        "speeds in knots, mph or km/h were read as m/s"
        if is_high
        else "speeds were converted to m/s twice, or the anemometer is failing"
    )
    return Doubt("speed unit", f"a mean of {mean}, {sign}", cause, reload("with the right unit"))


def turn_doubt(told: str) -> Doubt:
    cause = "the vane is not set to true north, or gives the way that the wind blows to"
    remedy = NextStep(
        "Find when the misalignment began and how large it is, and correct that period.",
        "correct STATION wind_direction --from TIME --to TIME --offset DEG --reason ...",
    )
    return Doubt("turned vane", f"the winds are turned by {told}", cause, remedy)


def unlikely_speeds(speed: Hours, record: Record) -> dict[Segment, Doubt]:
    """Months whose mean few stations have."""
    is_low = (speed.height_m or record.facts.wind_height_m) <= LOW_MAST_M
    windy_years = [
        year.part
        for year in record.years(speed)
        if year.values.mean() > _WINDIEST_YEAR_MS
        and percentile(_monthly_means(year), 25) > _WINDY_MEAN_MS
        and not _is_from_knots(year.hours)
    ]
    doubts = {}
    for segment in record.months(speed):
        mean, start = segment.values.mean(), segment.part.start
        told = speed.amount(mean)
        in_windy_year = any(year.start <= start < year.stop for year in windy_years)
        if is_low and mean > _WINDIEST_MONTH_MS * segment.leeway:
            doubts[segment] = unit_doubt(told, "which almost no station has")
        elif is_low and mean > _WINDY_MEAN_MS and segment.hours.is_in_whole_numbers:
            doubts[segment] = unit_doubt(told, "in whole numbers, as knots and km/h are written")
        elif is_low and in_windy_year:
            doubts[segment] = unit_doubt(told, "in a year that is windier than almost any on land")
        elif percentile(segment.values, 25) > 0 and mean < _STILLEST_MEAN_MS / segment.leeway:
            doubts[segment] = unit_doubt(told, "which almost no station has", is_high=False)
    return doubts


def _monthly_means(year: Segment) -> Floats:
    return np.array([part.mean() for part in np.array_split(year.values, year.days // 30)])


def _is_from_knots(speed: Hours) -> bool:
    """Whole knots in m/s have been converted already."""
    knots = speed.values * speed.rows["count"] / _KNOT_MS
    return bool(np.mean(abs(knots - np.rint(knots)) < 0.12) > 0.9)


def changed_speeds(found: Sequence[Segment]) -> Iterator[tuple[Segment, Doubt]]:
    """Months whose mean is not that of other years or, without those, jumps from the rest."""
    means = np.array([max(segment.values.mean(), 0.01) for segment in found])
    sudden = _sudden_ratios(found, means)
    for segment, mean, peers, ratio in zip(found, means, other_years(found), sudden, strict=True):
        words = "in the rest of the record"
        if peers is not None:
            ratio, words = mean / np.median(means[peers]), OTHER_YEARS
            if max(ratio, 1 / ratio) < widened(_LEAST_RATIO, segment):
                continue
        if np.isfinite(ratio):
            told = segment.record.amount(mean)
            yield segment, unit_doubt(told, f"{ratio:.1f} times that {words}", ratio > 1)


def widened(ratio: float, segment: Segment) -> float:
    return 1 + (ratio - 1) * segment.leeway


def _sudden_ratios(found: Sequence[Segment], means: Floats) -> Floats:
    """Seasons can change a mean by half, but not from one month to the next. NaN where usual."""
    ratios = np.full(len(found), np.nan)
    runs = levels(abs(np.diff(np.log(means))) > np.log(1.4)) if len(found) > 1 else []
    for run in runs if len(runs) > 1 else []:
        rest = np.delete(means, run)
        ratio = np.median(means[run]) / np.median(rest)
        # In shelter, a change of the prevailing wind does as much as a unit.
        is_clear = ratio > 1 and np.median(means[run]) > _SHELTERED_MEAN_MS
        least = _LEAST_SUDDEN_RISE if is_clear else _LEAST_SUDDEN_CHANGE
        if max(ratio, 1 / ratio) >= min(widened(least, segment) for segment in found[run]):
            ratios[run] = ratio
    # Speeds are seldom too low, so those are blamed only if they are few.
    is_low = ratios < 1
    if is_low.sum() > len(found) / 4:
        return np.where(is_low, np.nan, ratios)
    is_high = ratios > 1
    return np.where(is_high & (is_high.sum() >= 3 / 4 * len(found)), np.nan, ratios)


def turns_from_other_years(found: Sequence[Segment], is_steady: Floats) -> dict[Segment, float]:
    """The segments whose winds, by time of day, match other years' only when turned, and by what.

    Where the winds do not repeat from year to year, only a neighbour can show a turned vane.
    """
    peers = other_years(found)
    if all(own is None for own in peers):
        return {}
    roses = np.array([_rose(segment, is_steady[segment.part]) for segment in found])
    likeness = {
        segment: _likeness_by_turn(rose, np.median(roses[others], axis=0))
        for segment, rose, others in zip(found, roses, peers, strict=True)
        if others is not None
    }
    if np.median([by_turn[0] for by_turn in likeness.values()]) < _LEAST_LIKENESS:
        return {}
    turns = {}
    for segment, by_turn in likeness.items():
        turn = float(short_arc(_SECTOR_DEG * float(by_turn.argmax())))
        fits = by_turn.max() > max(_LEAST_LIKENESS, by_turn[0] + _LEAST_GAIN * segment.leeway)
        if fits and abs(turn) >= LEAST_TURN_DEG:
            turns[segment] = turn
    return turns


def _rose(segment: Segment, weights: Floats) -> Floats:
    """The share of hours by quarter of the day and sector, smoothed over adjoining sectors."""
    sectors = 360 // _SECTOR_DEG
    sector = np.round(segment.values / _SECTOR_DEG).astype(int) % sectors
    quarter = segment.hours.times // HOUR % 24 // 6
    counts = np.bincount(quarter * sectors + sector, weights, 4 * sectors).reshape(4, sectors)
    apart = abs(short_arc(_SECTOR_DEG * np.subtract.outer(*[np.arange(float(sectors))] * 2)))
    smoothed = counts @ (3 - apart / _SECTOR_DEG).clip(0)
    return np.asarray(np.sqrt(smoothed / (smoothed.sum() or 1)))


def _likeness_by_turn(rose: Floats, usual: Floats) -> Floats:
    """Their correlation, with the usual rose turned clockwise by each number of sectors."""
    own, other = rose - rose.mean(), usual - usual.mean()
    products = np.fft.irfft(np.fft.rfft(own) * np.fft.rfft(other).conj()).sum(axis=0)
    return np.asarray(products / (np.linalg.norm(own) * np.linalg.norm(other) or 1))
