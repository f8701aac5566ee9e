"""Tests a month's samples, and sums them up by the hour for the tests of the whole record.

What comes of a month rests only on its own samples and those of a margin around it. So it can be
kept until a change touches them, and a check that uses it finds what a full one would.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from metdb.physics.constants import Flags, Floats
from metdb.qc.checks import stuck
from metdb.qc.checks.limits import impossible_values, is_oversaturated
from metdb.qc.checks.spikes import jumps
from metdb.qc.flags import Doubt, Flag
from metdb.qc.series import DAY, HOUR, Facts, Key, Series, Times, hour_rows, month_start
from metdb.schema.catalogue import BY_COLUMN

MARGIN = 2 * DAY
"""Longer than any test of samples looks back or ahead."""


@dataclass(frozen=True, eq=False)
class Level:
    """A station's rows at one height, in order of time. A blank is NaN."""

    height_m: float | None
    times: Times
    periods: Times
    special: Flags
    columns: Mapping[str, Floats]


@dataclass(eq=False)
class Month:
    flags: list[Flag] = field(default_factory=list)
    hours: dict[Key, NDArray[np.void]] = field(default_factory=dict)
    """Each series' hours, without its impossible values."""
    value_count: int = 0


def tested_month(month: int, levels: list[Level], facts: Facts, rejected: list[Flag]) -> Month:
    """`rejected` are the values that earlier checks have taken out of `levels`."""
    first, last = month_start(month) + 1, month_start(month + 1)
    held, periods, is_routine = _series(levels, first - MARGIN, last + MARGIN)
    impossible = []
    # In the catalogue's order, so that a wild temperature goes before its dew point is judged.
    for key in list(held):
        while held[key] and (found := impossible_values(held[key], held, periods[key], facts)):
            impossible += found
            kept = ~np.isin(held[key].times, [flag.first for flag in found])
            held[key], periods[key] = held[key][kept], periods[key][kept]
            is_routine[key] = is_routine[key][kept]
    tested = Month([flag for flag in impossible if first <= flag.first <= last])
    for key, series in held.items():
        own = series.between(first, last)
        if own.stop == own.start:
            continue
        tested.value_count += own.stop - own.start
        for flag in _doubts(series, held, facts, [*rejected, *impossible]):
            tested.flags += series.part_of(flag, first, last)
        inside, own_periods = series[own], periods[key][own]
        if series.variable == "rain_mm":
            # Special reports and long totals hold the same rain again.
            counts = is_routine[key][own] & (own_periods <= HOUR)
            inside, own_periods = inside[counts], own_periods[counts]
        if inside:
            tested.hours[key] = hour_rows(inside, own_periods)
    return tested


def _series(
    levels: list[Level], first: int, last: int
) -> tuple[dict[Key, Series], dict[Key, Times], dict[Key, Flags]]:
    held, periods, is_routine = {}, {}, {}
    for level in levels:
        near = slice(level.times.searchsorted(first), level.times.searchsorted(last, "right"))
        for variable in (name for name in BY_COLUMN if name in level.columns):
            values, key = level.columns[variable][near], (variable, level.height_m)
            if (known := ~np.isnan(values)).any():
                held[key] = Series(*key, level.times[near][known], values[known])
                periods[key], is_routine[key] = (
                    level.periods[near][known],
                    ~level.special[near][known],
                )
    return held, periods, is_routine


def _doubts(
    series: Series, held: Mapping[Key, Series], facts: Facts, rejected: list[Flag]
) -> Iterator[Flag]:
    yield from jumps(series, held)
    yield from stuck.stuck_sensor(series, held, facts)
    if series.variable == "wind_direction_deg":
        yield from stuck.stuck_vane(series, held)
    elif series.variable == "temperature_c":
        yield from _below_dew_point(series, rejected)


def _below_dew_point(temperature: Series, rejected: list[Flag]) -> Iterator[Flag]:
    """Either sensor may be at fault, and it is the temperature that a metfile rests on."""
    height_m = temperature.height_m
    found = {f.first: f.value for f in rejected if (f.test, f.height_m) == ("dew point", height_m)}
    if not found:
        return
    times, values = zip(*sorted(found.items()), strict=True)
    dew_point = Series("dew_point_c", height_m, np.array(times), np.array(values, float))
    beside = dew_point.at(temperature.times)

    def doubt(at: int) -> Doubt:
        own, other = map(temperature.amount, (temperature.values[at], beside[at]))
        cause = "a sensor is at fault, or the two columns are swapped or in different units"
        return Doubt("dew point", f"{own} at a dew point of {other}", cause)

    yield from temperature.flag_runs(is_oversaturated(beside, temperature.values), doubt)
