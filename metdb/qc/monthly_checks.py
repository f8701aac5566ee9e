"""The first pass: check one month's samples, and reduce them to hourly values.

A month's result depends only on its own samples and those within `MARGIN` of it. It can therefore
be cached until those change, and a check that uses the cache finds what a full check would.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from metdb.physics.constants import Flags, Floats
from metdb.qc.checks import limits, spikes, stuck
from metdb.qc.flags import Flag
from metdb.qc.series import (
    HOUR,
    Key,
    Series,
    StationMetadata,
    Times,
    aggregate_by_hour,
    month_start,
)
from metdb.schema.catalogue import BY_COLUMN, Averaging
from metdb.schema.thresholds import MAX_STUCK_HOURS

MARGIN = MAX_STUCK_HOURS * HOUR
"""No check of samples looks further back or ahead than this."""


@dataclass(frozen=True, eq=False)
class Level:
    """A station's observations at one height, in time order. A missing value is NaN."""

    height_m: float | None
    times: Times
    periods: Times
    special: Flags
    columns: Mapping[str, Floats]


@dataclass(eq=False)
class CheckedMonth:
    flags: list[Flag] = field(default_factory=list)
    hours: dict[Key, NDArray[np.void]] = field(default_factory=dict)
    """Each series' hourly values, without its impossible samples."""
    value_count: int = 0


def check_month(
    month: int, levels: list[Level], metadata: StationMetadata, invalidated: list[Flag]
) -> CheckedMonth:
    """`invalidated` are the values that earlier checks have already removed from `levels`."""
    first, last = month_start(month) + 1, month_start(month + 1)
    all_series, periods, is_routine = _extract_series(levels, first - MARGIN, last + MARGIN)
    impossible = []
    # In the catalogue's order, so an impossible temperature is gone before its dew point is judged.
    for key in list(all_series):
        while all_series[key] and (
            found := _flag_impossible(all_series[key], all_series, periods[key], metadata)
        ):
            impossible += found
            kept = ~np.isin(all_series[key].times, [flag.first for flag in found])
            all_series[key], periods[key] = all_series[key][kept], periods[key][kept]
            is_routine[key] = is_routine[key][kept]
    result = CheckedMonth([flag for flag in impossible if first <= flag.first <= last])
    for key, series in all_series.items():
        in_month = series.between(first, last)
        if in_month.stop == in_month.start:
            continue
        result.value_count += in_month.stop - in_month.start
        for flag in _flag_suspect(series, all_series, metadata, [*invalidated, *impossible]):
            result.flags += series.clip_flag(flag, first, last)
        samples, sample_periods = series[in_month], periods[key][in_month]
        if series.variable == "rain_mm":
            # Special reports and multi-hour totals would count the same rain twice.
            counts = is_routine[key][in_month] & (sample_periods <= HOUR)
            samples, sample_periods = samples[counts], sample_periods[counts]
        if samples:
            result.hours[key] = aggregate_by_hour(samples, sample_periods)
    return result


def _extract_series(
    levels: list[Level], first: int, last: int
) -> tuple[dict[Key, Series], dict[Key, Times], dict[Key, Flags]]:
    """Each series between two times, its samples' periods, and which are routine reports."""
    all_series, periods, is_routine = {}, {}, {}
    for level in levels:
        span = slice(level.times.searchsorted(first), level.times.searchsorted(last, "right"))
        for variable in (name for name in BY_COLUMN if name in level.columns):
            values, key = level.columns[variable][span], (variable, level.height_m)
            if (known := ~np.isnan(values)).any():
                all_series[key] = Series(*key, level.times[span][known], values[known])
                periods[key] = level.periods[span][known]
                is_routine[key] = ~level.special[span][known]
    return all_series, periods, is_routine


def _flag_impossible(
    series: Series, all_series: Mapping[Key, Series], periods: Times, metadata: StationMetadata
) -> list[Flag]:
    """One flag for each impossible value, from the first check that finds it."""
    found: list[Flag] = []
    if (threshold := BY_COLUMN[series.variable].checks.impossible_spike) is not None:
        found += limits.flag_impossible_spikes(series, threshold)
    temperature = all_series.get(("temperature_c", series.height_m))
    if series.variable == "pressure_hpa":
        found += limits.flag_impossible_pressure(series, metadata.elevation_m(series.times))
    elif series.variable == "rain_mm":
        found += limits.flag_impossible_rain(series, periods)
    elif series.variable == "dew_point_c" and temperature:
        found += limits.flag_impossible_dew_point(series, temperature)
    return list({flag.first: flag._replace(impossible=True) for flag in found[::-1]}.values())


def _flag_suspect(
    series: Series,
    all_series: Mapping[Key, Series],
    metadata: StationMetadata,
    invalidated: list[Flag],
) -> Iterator[Flag]:
    variable = BY_COLUMN[series.variable]
    checks = variable.checks
    if checks.jump:
        yield from spikes.flag_jumps(series, checks.jump, all_series)
    if checks.stuck and variable.averaging is Averaging.VECTOR:
        yield from stuck.flag_stuck_vane(series, checks.stuck, all_series)
    elif checks.stuck:
        yield from stuck.flag_stuck_sensor(series, checks.stuck, all_series, metadata)
    if series.variable == "temperature_c":
        yield from limits.flag_temperature_below_dew_point(series, invalidated)
