"""A station against its neighbours. With only one, both are flagged: either may be wrong.

A model is no witness of an hour's weather. Where no measurement is near, it can still show a
wrong clock, a wrong unit or a turned vane.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from metdb.common.text import listed
from metdb.physics.constants import Floats
from metdb.qc.checks import winds
from metdb.qc.checks.clock import apart, clock_doubt
from metdb.qc.flags import Doubt, Flag
from metdb.qc.series import HOUR, Hours, percentile, robust_spread, runs
from metdb.qc.station_record import OTHER_YEARS, Record, Segment, flag_segments

Neighbours = Mapping[str, Record]

_LEAST_SHARED_HOURS = 100
_SPREADS = 5
# A storm or a sea breeze reaches one station before another, so only a lasting departure counts.
_LASTING_H = 12
_LEAST_DIFFERENCES = {
    "temperature_c": 5,
    "dew_point_c": 7,
    "relative_humidity_pct": 35,
    "pressure_hpa": 3,
    "sea_level_pressure_hpa": 3,
    "qnh_hpa": 3,
    "wind_speed_ms": 5,
}
_LEAST_LAGS_H = {"temperature_c": 3, "wind_speed_ms": 4}
_LONGEST_LAG_H = 14
_LEAST_LIKENESS, _LEAST_GAIN = 0.5, 0.2
_MOST_OVER_OPEN_GROUND = 1.7
_LEAST_CHANGE_OF_RATIO = 1.75
_LEAST_TURN_FROM_MODEL_DEG = 40
_LEAST_STEADINESS = 0.6
# In lighter winds the direction wanders, and says little of how a vane is set.
_STEADY_WIND_MS = 1.5


def witnesses(hours: Hours, others: Neighbours) -> dict[str, Record]:
    """The neighbours that measured the same in enough of these hours, or failing them a model."""
    sharing = {
        name: other
        for name, other in others.items()
        if np.isfinite(_values(other, hours)).sum() >= _LEAST_SHARED_HOURS
    }
    return {name: other for name, other in sharing.items() if not other.facts.is_model} or sharing


def _values(other: Record, own: Hours) -> Floats:
    theirs = other.beside(own, own.variable)
    return theirs.at(own.times) if theirs else np.full(len(own), np.nan)


def departures(hours: Hours, others: Neighbours) -> Iterator[Flag]:
    """Half days that depart from every neighbour, beyond how they usually differ."""
    names = [name for name, other in others.items() if not other.facts.is_model]
    if not names or (least := _LEAST_DIFFERENCES.get(hours.variable)) is None:
        return
    table = np.array([_lasting_departure(hours, _values(others[name], hours)) for name in names])
    spreads = [
        robust_spread(row[np.isfinite(row)]) if np.isfinite(row).any() else 0 for row in table
    ]
    excess = table / np.maximum(least, _SPREADS * np.array(spreads))[:, None]
    for first, last in runs((np.fmin.reduce(excess) > 1) | (np.fmax.reduce(excess) < -1)):
        run = table[:, first : last + 1]
        size = float(np.nanmedian(run))
        told = listed(name for name, row in zip(names, run, strict=True) if np.isfinite(row).any())
        way = "higher" if size > 0 else "lower"
        evidence = f"{hours.amount(abs(size))} {way} than usual against {told}"
        cause = "the sensor drifts or is at fault, here or at the neighbour"
        yield hours.flag(Doubt("neighbour", evidence, cause), first, last)


def _lasting_departure(own: Hours, theirs: Floats) -> Floats:
    shared = np.isfinite(theirs)
    if own.variable == "wind_speed_ms":
        # Shelter takes a share of the wind, and the share is judged on the slower station's scale.
        ratio = max(own.values[shared].mean(), 0.1) / max(theirs[shared].mean(), 0.1)
        difference = (own.values - ratio * theirs) / max(ratio, 1)
    else:
        difference = own.values - theirs
    of_day = own.times // HOUR % 24
    for hour in np.unique(of_day[shared]):
        difference[of_day == hour] -= percentile(difference[shared & (of_day == hour)], 50)
    ends = [own.times.searchsorted(own.times + way * _LASTING_H * HOUR // 2) for way in (-1, 1)]
    totals, counts = (np.append(0, np.cumsum(part)) for part in (np.nan_to_num(difference), shared))
    count = counts[ends[1]] - counts[ends[0]]
    mean = (totals[ends[1]] - totals[ends[0]]) / np.maximum(count, 1)
    return np.where(shared & (count >= _LASTING_H // 3), mean, np.nan)


def lagging_clock(hours: Hours, record: Record, others: Neighbours) -> Iterator[Flag]:
    """Months whose weather every neighbour has some hours earlier, or later."""
    if not others or (least := _LEAST_LAGS_H.get(hours.variable)) is None:
        return
    # Temperature keeps better time, and a clock serves all of a station's variables.
    if hours.variable == "wind_speed_ms" and record.beside(hours, "temperature_c"):
        return

    def doubt(segment: Segment) -> Doubt | None:
        found = {name: _lag(segment.hours, other) for name, other in others.items()}
        lags = {name: lag for name, lag in found.items() if lag is not None}
        if not lags or min(map(abs, lags.values())) < least:
            return None
        told = listed(f"{apart(lag)} than at {name}" for name, lag in lags.items())
        return clock_doubt(f"the weather comes {told}")

    months = record.months(hours)
    yield from flag_segments(months, map(doubt, months))


def _lag(own: Hours, other: Record) -> int | None:
    """In hours. It is 0 unless another fits far better, and None if none fits."""
    if not (theirs := other.beside(own, own.variable)):
        return None
    grid = np.arange(own.times[0], own.times[-1] + 1, HOUR)
    mine, wide = (
        own.at(grid),
        np.arange(-_LONGEST_LAG_H, len(grid) + _LONGEST_LAG_H) * HOUR + grid[0],
    )
    lagged = np.lib.stride_tricks.sliding_window_view(theirs.at(wide), len(grid))[::-1]
    shared = np.isfinite(lagged + mine)
    counts = shared.sum(axis=1, keepdims=True)
    if counts.min() < _LEAST_SHARED_HOURS:
        return None
    x, y = (np.where(shared, values, 0) for values in (mine, lagged))
    x, y = (shared * (values - values.sum(axis=1, keepdims=True) / counts) for values in (x, y))
    likeness = (x * y).sum(axis=1) / np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1) + 1e-9)
    if likeness.max() < _LEAST_LIKENESS:
        return None
    is_better = likeness.max() > likeness[_LONGEST_LAG_H] + _LEAST_GAIN / 2
    return int(likeness.argmax() - _LONGEST_LAG_H) * bool(is_better)


def wrong_speed_unit(speed: Hours, record: Record, others: Neighbours) -> Iterator[Flag]:
    """By the neighbours where they can tell, and else by the rest of the station's record."""
    months = record.months(speed)
    doubts = dict(winds.changed_speeds(months))
    ratios = {name: _ratios(months, _values(other, speed)) for name, other in others.items()}
    ratios = {name: own for name, own in ratios.items() if np.isfinite(own).any()}
    changes = {name: own / np.nanmedian(own) for name, own in ratios.items()}
    # A mast may be far more sheltered than an airport or a model, but not far more exposed.
    in_the_open = [name for name in ratios if others[name].facts.kind in ("bureau", "prognostic")]
    is_low = (speed.height_m or record.facts.wind_height_m) <= winds.LOW_MAST_M
    for row, segment in enumerate(months):
        mean = segment.values.mean()
        limit = winds.widened(_LEAST_CHANGE_OF_RATIO, segment)
        # A ratio also changes when it is the neighbour that is wrong.
        own_change = mean / max(speed.values.mean(), 0.01)
        change = {name: own[row] for name, own in changes.items() if np.isfinite(own[row])}
        over = {name: ratios[name][row] for name in in_the_open if name in change}
        usual = [np.nanmedian(ratios[name]) for name in over]
        if is_low and over and mean > 4 and min(*over.values(), *usual) > _MOST_OVER_OPEN_GROUND:
            told = listed(f"{ratio:.1f} times {name}'s" for name, ratio in over.items())
            doubts[segment] = winds.unit_doubt(speed.amount(mean), told)
        elif change and (
            (min(change.values()) > limit and own_change > 1.25)
            or (max(change.values()) < 1 / limit and own_change < 0.8)
        ):
            ratio = float(np.median(list(change.values())))
            told = f"{ratio:.1f} times what is usual against {listed(change)}"
            doubts[segment] = winds.unit_doubt(speed.amount(mean), told, ratio > 1)
        elif any(1 / 1.25 < ratio < 1.25 for ratio in change.values()) and _is_steady(changes):
            doubts.pop(segment, None)
    doubts |= winds.unlikely_speeds(speed, record)
    yield from flag_segments(months, map(doubts.get, months))


def _is_steady(changes: Mapping[str, Floats]) -> bool:
    """Whether the usual ratio to a neighbour is known well enough to clear a month."""
    return any(
        np.sum(abs(np.log(own)) < 0.25) > 0.7 * max(6, np.isfinite(own).sum())
        for own in changes.values()
    )


def _ratios(months: list[Segment], theirs: Floats) -> Floats:
    ratios = np.full(len(months), np.nan)
    for row, segment in enumerate(months):
        shared = np.isfinite(other := theirs[segment.part])
        if shared.sum() >= _LEAST_SHARED_HOURS and other[shared].sum() > 0:
            ratios[row] = max(segment.values[shared].sum() / other[shared].sum(), 0.01)
    return ratios


def turned_vane(direction: Hours, record: Record, others: Neighbours) -> Iterator[Flag]:
    """By the neighbours where they can tell, and else by the station's other years."""
    months, is_steady = record.months(direction), _is_blowing(record, direction)
    angles = {
        name: _angles(months, _values(other, direction), is_steady * _is_blowing(other, direction))
        for name, other in others.items()
    }
    usual = {name: np.nanmedian(own) for name, own in angles.items() if np.isfinite(own).any()}
    by_other_years = winds.turns_from_other_years(months, is_steady)

    def least(name: str) -> float:
        is_model = others[name].facts.is_model or record.facts.is_model
        return _LEAST_TURN_FROM_MODEL_DEG if is_model else winds.LEAST_TURN_DEG

    def doubt(row: int, segment: Segment) -> Doubt | None:
        steady = {name: own[row] for name, own in angles.items() if np.isfinite(own[row])}
        if steady and all(abs(angle) >= least(name) for name, angle in steady.items()):
            return winds.turn_doubt(
                listed(f"{a:+.0f} deg from {name}'s" for name, a in steady.items())
            )
        # An odd month that a neighbour shares is weather.
        is_as_ever = any(
            abs(a - usual[name]) < winds.LEAST_TURN_DEG / 2 for name, a in steady.items()
        )
        if segment in by_other_years and not is_as_ever:
            return winds.turn_doubt(
                f"about {by_other_years[segment]:+.0f} deg from those {OTHER_YEARS}"
            )
        return None

    yield from flag_segments(months, (doubt(*numbered) for numbered in enumerate(months)))


def _is_blowing(record: Record, direction: Hours) -> Floats:
    speed = record.beside(direction, "wind_speed_ms")
    if not speed:
        return np.ones(len(direction))
    return np.where(speed.at(direction.times) < _STEADY_WIND_MS, 0.0, 1.0)


def _angles(months: list[Segment], theirs: Floats, is_steady: Floats) -> Floats:
    """Each month's angle to a neighbour's winds, where that is steady."""
    angles = np.full(len(months), np.nan)
    for row, segment in enumerate(months):
        turn = segment.values - theirs[segment.part]
        turn = turn[np.isfinite(turn) & (is_steady[segment.part] > 0)]
        if len(turn) >= _LEAST_SHARED_HOURS:
            mean = np.exp(1j * np.radians(turn)).mean()
            if abs(mean) >= _LEAST_STEADINESS:
                angles[row] = np.angle(mean, deg=True)
    return angles
