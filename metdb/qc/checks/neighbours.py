"""Sustained departures from neighbouring stations, and time lags behind or ahead of them.

If a station has only one neighbour, both are flagged, since either may be wrong. A weather model is
never used to judge individual hours. Where no station is near, it can still reveal a clock error,
a wrong unit or a misaligned vane.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from metdb.common.text import listed
from metdb.physics.constants import Floats
from metdb.qc.checks.clock import clock_error, describe_shift
from metdb.qc.flags import Diagnosis, Flag
from metdb.qc.series import HOUR, HourlySeries, find_runs, higher_or_lower, percentile, robust_std
from metdb.qc.station_record import Record, Segment, flag_segments

MIN_SHARED_HOURS = 100
_MIN_STANDARD_DEVIATIONS = 5
# A storm or a sea breeze reaches one station before another, so departures are averaged over time.
_WINDOW_H = 12
_MAX_LAG_H = 14
_MIN_CORRELATION, _MIN_CORRELATION_GAIN = 0.5, 0.1


def choose_references(hours: HourlySeries, nearby: Mapping[str, Record]) -> dict[str, Record]:
    """The stations that measured this variable in enough of the same hours, or else a model."""
    overlapping = {
        name: other
        for name, other in nearby.items()
        if np.isfinite(concurrent_values(other, hours)).sum() >= MIN_SHARED_HOURS
    }
    measured = {name: other for name, other in overlapping.items() if not other.metadata.is_model}
    return measured or overlapping


def concurrent_values(other: Record, hours: HourlySeries) -> Floats:
    """Another station's values of the same variable in the same hours, or NaN."""
    theirs = other.nearest(hours.variable, hours.height_m)
    return theirs.at(hours.times) if theirs else np.full(len(hours), np.nan)


def flag_departures(
    hours: HourlySeries, min_difference: float, references: Mapping[str, Record]
) -> Iterator[Flag]:
    """Half-days that depart from every neighbour in one direction, beyond the usual difference."""
    names = [name for name, other in references.items() if not other.metadata.is_model]
    if not names:
        return
    departures = np.array(
        [_mean_departure(hours, concurrent_values(references[name], hours)) for name in names]
    )
    deviations = np.array(
        [robust_std(row[np.isfinite(row)]) if np.isfinite(row).any() else 0 for row in departures]
    )
    excess = departures / np.maximum(min_difference, _MIN_STANDARD_DEVIATIONS * deviations)[:, None]
    for first, last in find_runs((np.fmin.reduce(excess) > 1) | (np.fmax.reduce(excess) < -1)):
        run = departures[:, first : last + 1]
        size = float(np.nanmedian(run))
        compared = listed(
            name for name, row in zip(names, run, strict=True) if np.isfinite(row).any()
        )
        evidence = (
            f"{hours.format(abs(size))} {higher_or_lower(size)} than usual relative to {compared}"
        )
        cause = "a sensor has drifted or is faulty, at this station or at the neighbour"
        yield hours.flag(Diagnosis("neighbour", evidence, cause), first, last)


def _mean_departure(hours: HourlySeries, theirs: Floats) -> Floats:
    """The running mean of the difference from a neighbour, less its median for the time of day."""
    times, values, shared = hours.times, hours.values, np.isfinite(theirs)
    if hours.variable == "wind_speed_ms":
        # Shelter reduces speeds by a factor, so compare them on the slower station's scale.
        ratio = max(values[shared].mean(), 0.1) / max(theirs[shared].mean(), 0.1)
        difference = (values - ratio * theirs) / max(ratio, 1)
    else:
        difference = values - theirs
    hour_of_day = times // HOUR % 24
    for hour in np.unique(hour_of_day[shared]):
        difference[hour_of_day == hour] -= percentile(
            difference[shared & (hour_of_day == hour)], 50
        )
    start, end = (times.searchsorted(times + sign * _WINDOW_H * HOUR // 2) for sign in (-1, 1))
    totals, counts = (np.append(0, np.cumsum(part)) for part in (np.nan_to_num(difference), shared))
    count = counts[end] - counts[start]
    mean = (totals[end] - totals[start]) / np.maximum(count, 1)
    return np.where(shared & (count >= _WINDOW_H // 3), mean, np.nan)


def flag_time_lag(
    hours: HourlySeries, min_lag_h: float, record: Record, references: Mapping[str, Record]
) -> Iterator[Flag]:
    """Months in which the weather arrives some hours before or after it does at every neighbour."""
    # One clock serves all of a station's variables, and temperature shows its error best.
    if not references or (
        hours.variable == "wind_speed_ms" and record.nearest("temperature_c", hours.height_m)
    ):
        return

    def diagnose(month: Segment) -> Diagnosis | None:
        lags = {
            name: lag
            for name, other in references.items()
            if (lag := _best_lag(month.hours, other)) is not None
        }
        if not lags or min(map(abs, lags.values())) < min_lag_h:
            return None
        shifts = listed(f"{describe_shift(lag)} than at {name}" for name, lag in lags.items())
        return clock_error(f"changes in the weather occur {shifts}")

    months = record.months(hours)
    yield from flag_segments(months, map(diagnose, months))


def _best_lag(hours: HourlySeries, other: Record) -> int | None:
    """The best-correlated lag in hours. It is 0 unless clearly better, and None if none fits."""
    if not (theirs := other.nearest(hours.variable, hours.height_m)):
        return None
    grid = np.arange(hours.times[0], hours.times[-1] + 1, HOUR)
    padded_grid = np.arange(-_MAX_LAG_H, len(grid) + _MAX_LAG_H) * HOUR + grid[0]
    ours = hours.at(grid)
    lagged = np.lib.stride_tricks.sliding_window_view(theirs.at(padded_grid), len(grid))[::-1]
    shared = np.isfinite(lagged + ours)
    counts = shared.sum(axis=1, keepdims=True)
    if counts.min() < MIN_SHARED_HOURS:
        return None
    x, y = (np.where(shared, values, 0) for values in (ours, lagged))
    x, y = (shared * (values - values.sum(axis=1, keepdims=True) / counts) for values in (x, y))
    correlation = (x * y).sum(axis=1) / np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1) + 1e-9)
    if correlation.max() < _MIN_CORRELATION:
        return None
    is_better = correlation.max() > correlation[_MAX_LAG_H] + _MIN_CORRELATION_GAIN
    return int(correlation.argmax() - _MAX_LAG_H) if is_better else 0
