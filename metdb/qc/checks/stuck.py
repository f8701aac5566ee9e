"""Sensors and vanes whose readings have stopped changing.

The flags of `flag_stuck_sensor` and `flag_stuck_vane` give only the value as their evidence.
`merge_across_months` adds the duration, once the whole of each run is known.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from metdb.common.geography import short_arc
from metdb.physics.constants import Flags, Floats
from metdb.qc.flags import Diagnosis, Flag
from metdb.qc.series import (
    DAY,
    HOUR,
    MAX_GAP,
    HourlySeries,
    Key,
    Series,
    StationMetadata,
    Times,
    find_runs,
    month_of,
    nearest_level,
    percentile,
)
from metdb.schema.thresholds import Persistence, Stuck

_MIN_READINGS = 6
_MIN_REMNANT_HOURS = 4
_LONGEST_CALM = Stuck(hours=18, coarse_hours=18, coarse_resolution=0)
_ANEMOMETER_NOISE_MS = 0.2
_VANE_STARTING_SPEED_MS = 0.5
_VANE_JITTER_DEG = 2
_POLAR_LATITUDE = 60

_STUCK = "the sensor is stuck, or its last value was carried forward"
_STALLED = "the anemometer has stalled, iced up or been disconnected"
_DEAD = "the sensor has failed, or missing values were written as 0"


def find_stuck_runs(
    times: Times, values: Floats, thresholds: Stuck, is_unchanged: Flags | None = None
) -> list[tuple[int, int]]:
    """The first and last position of each run of unchanged readings that lasts too long.

    `is_unchanged` has an item for each pair of consecutive readings. By default they must be equal.
    """
    if is_unchanged is None:
        is_unchanged = np.diff(values) == 0
    in_run = np.concatenate([[False], is_unchanged & (np.diff(times) <= MAX_GAP), [False]])
    first, last = np.flatnonzero(in_run[1:] != in_run[:-1]).reshape(-1, 2).T
    hours = np.where(last - first + 1 >= _MIN_READINGS, (times[last] - times[first]) / HOUR, 0)
    if not (hours >= thresholds.hours).any():
        return []
    increments = np.diff(np.unique(values))
    is_coarse = len(increments) and percentile(increments, 49) >= thresholds.coarse_resolution
    is_long = hours >= (thresholds.coarse_hours if is_coarse else thresholds.hours)
    return list(zip(first[is_long].tolist(), last[is_long].tolist(), strict=True))


def flag_stuck_sensor(
    series: Series, thresholds: Stuck, all_series: Mapping[Key, Series], metadata: StationMetadata
) -> Iterator[Flag]:
    is_exempt = (series.values >= thresholds.exempt[0]) & (series.values <= thresholds.exempt[1])
    if series.variable == "wind_speed_ms":
        calm_threshold_ms = metadata.calm_threshold_ms(series.times)
        is_calm = series.values <= np.maximum(calm_threshold_ms - 1e-6, _ANEMOMETER_NOISE_MS)
        is_exempt |= is_calm
        yield from _flag_stalled_anemometer(series, is_calm)
    for first, last in find_stuck_runs(series.times, series.values, thresholds):
        if not (is_exempt[first] or _follows_dew_point(series[first : last + 1], all_series)):
            evidence = series.format(series.values[first])
            yield series.flag(Diagnosis("stuck sensor", evidence, _STUCK), first, last)


def _flag_stalled_anemometer(speed: Series, is_calm: Flags) -> Iterator[Flag]:
    """Calms that last too long. A stalled anemometer reports noise, or its constant offset."""
    values = speed.values
    is_noise = np.maximum(values[1:], values[:-1]) <= _ANEMOMETER_NOISE_MS
    is_unchanged = is_noise | (is_calm[1:] & (np.diff(values) == 0))
    for first, last in find_stuck_runs(speed.times, values, _LONGEST_CALM, is_unchanged):
        run = values[first : last + 1]
        evidence = ("at most " if np.ptp(run) else "") + speed.format(run.max())
        yield speed.flag(Diagnosis("stuck sensor", evidence, _STALLED), first, last)


def _follows_dew_point(run: Series, all_series: Mapping[Key, Series]) -> bool:
    """Humidity derived from whole degrees is constant while the dew-point depression is."""
    air, dew_point = (
        all_series.get((name, run.height_m)) for name in ("temperature_c", "dew_point_c")
    )
    if run.variable != "relative_humidity_pct" or not (air and dew_point):
        return False
    depression = air.at(run.times) - dew_point.at(run.times)
    return bool(np.ptp(depression) < 0.01 and run.times[-1] - run.times[0] < DAY)


def flag_stuck_vane(
    direction: Series, thresholds: Stuck, all_series: Mapping[Key, Series]
) -> Iterator[Flag]:
    """A vane need not move in a calm, so calms neither add to a run nor end it."""
    in_wind = direction
    if speed := nearest_level(all_series, "wind_speed_ms", direction.height_m):
        in_wind = direction[~(speed.at(direction.times) <= _VANE_STARTING_SPEED_MS)]
    times, values = in_wind.times, in_wind.values
    turn = abs(np.diff(values))
    is_jitter = (turn <= _VANE_JITTER_DEG) | (turn >= 360 - _VANE_JITTER_DEG)
    for first, last in find_stuck_runs(times, values, thresholds, is_jitter):
        runs = [(first, last)]
        # A steady wind can turn just as slowly. If the run drifts, only exact repeats in it count.
        if np.ptp(short_arc(values[first : last + 1] - values[first])) > _VANE_JITTER_DEG:
            exact = find_stuck_runs(times, values, thresholds)
            runs = [run for run in exact if first <= run[0] <= last]
        for run in runs:
            evidence = direction.format(values[run[0]])
            diagnosis = Diagnosis("stuck vane", evidence, "the vane is jammed or disconnected")
            yield direction.flag(diagnosis, *direction.times.searchsorted(times[list(run)]))


def merge_across_months(pieces: Sequence[Flag], thresholds: Stuck) -> Iterator[Flag]:
    """Rejoin the runs that month ends have cut. `pieces` are one series' flags, in time order."""
    runs: list[Flag] = []
    for piece in pieces:
        if (
            runs
            and (before := runs[-1]).cause == piece.cause
            and before.overlaps(piece, MAX_GAP)
            and month_of(before.last) != month_of(piece.first)
        ):
            count = before.value_count + piece.value_count
            runs[-1] = before._replace(last=piece.last, value_count=count, value=None)
        else:
            runs.append(piece)
    for run in runs:
        hours = (run.last - run.first) / HOUR
        # Two months can disagree on whether a run that they share is too long, and leave a remnant.
        if hours >= min(_MIN_REMNANT_HOURS, thresholds.hours):
            of_wind = " of wind" if run.check == "stuck vane" else ""
            yield run._replace(evidence=f"{run.evidence} for {hours:,.0f} h{of_wind}")


def flag_persistence(
    hours: HourlySeries, thresholds: Sequence[Persistence], latitude: float
) -> Iterator[Flag]:
    """Hourly values that stay the same for more days than fog, darkness or a clear sky can last."""
    applicable = [t for t in thresholds if not t.except_polar or abs(latitude) < _POLAR_LATITUDE]
    is_unchanged = (abs(np.diff(hours.values)) < 0.01) & (np.diff(hours.times) <= MAX_GAP)
    for first, before_last in find_runs(is_unchanged):
        if before_last - first < 12:
            continue
        value, days = hours.values[first], (hours.times[before_last + 1] - hours.times[first]) / DAY
        if any(t.low <= value <= t.high and days >= t.days for t in applicable):
            evidence = f"{hours.format(value)} for {days:.0f} days"
            diagnosis = Diagnosis("stuck sensor", evidence, _STUCK if value else _DEAD)
            yield hours.flag(diagnosis, first, before_last + 1)
