"""Spikes and steps: changes that are too quick to be weather."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metdb.checking.flags import Flag, Series

_LONGEST_INTERVAL_H = 3


class _Limits(NamedTuple):
    """Changes between readings an hour apart. They grow with the root of the interval."""

    spike: float
    step: float
    impossible_spike: float = np.inf
    least_scale: float = 0.5


_PRESSURE = _Limits(3, 4.5, impossible_spike=25)
_LIMITS = {
    "temperature_c": _Limits(6, 8, impossible_spike=20),
    "dew_point_c": _Limits(9, 12, impossible_spike=35, least_scale=0.7),
    "relative_humidity_pct": _Limits(40, 55, least_scale=0.7),
    "pressure_hpa": _PRESSURE,
    "sea_level_pressure_hpa": _PRESSURE,
    "qnh_hpa": _PRESSURE,
    # A squall takes minutes, so shorter intervals are no steadier, and no spike is impossible.
    "wind_speed_ms": _Limits(7, 10, least_scale=1),
}


def jumps(series: Series) -> Iterator[Flag]:
    if (limits := _LIMITS.get(series.variable)) is None:
        return
    values, interval = series.values, np.diff(series.hours)
    change = np.where(interval <= _LONGEST_INTERVAL_H, np.diff(values), np.nan)
    scaled = change / np.maximum(np.sqrt(interval), limits.least_scale)
    into, out_of = np.append(np.nan, scaled), np.append(scaled, np.nan)
    is_spike = (into * out_of < 0) & (np.minimum(abs(into), abs(out_of)) > limits.spike)
    height = np.minimum(abs(np.append(np.nan, change)), abs(np.append(change, np.nan)))
    is_impossible = is_spike & (height > limits.impossible_spike)
    # Between two wild values, the good one looks like a spike too.
    off_usual = abs(values - np.median(values))
    is_impossible &= off_usual > np.maximum(np.roll(off_usual, 1), np.roll(off_usual, -1))

    def between(at: int) -> str:
        before, own, after = map(series.amount, values[at - 1 : at + 2])
        return f"{own} between {before} and {after}"

    yield from series.flag_each("spike", is_impossible, between, impossible=True)
    yield from series.flag_each("spike", is_spike & ~is_impossible, between)
    yield from series.flag_each(
        "step",
        (abs(into) > limits.step) & ~is_spike & ~np.roll(is_spike, 1),
        lambda at: (
            f"from {series.amount(values[at - 1])} to {series.amount(values[at])} "
            f"in {60 * interval[at - 1]:.0f} min"
        ),
    )
