"""Spikes and steps: changes that are too quick to be weather."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from metdb.common.geography import short_arc
from metdb.physics.constants import Floats
from metdb.qc.flags import Doubt, Flag
from metdb.qc.series import DAY, HOUR, SECOND, Hours, Key, Series, nearest

LONGEST_INTERVAL = 3 * HOUR
_CAUSE = "a glitch in the sensor or the logger, unless the weather changed that fast"
_LONGEST_OFFSET = 90 * DAY


class _Limits(NamedTuple):
    """Changes between readings an hour apart. They grow with the root of the interval."""

    spike: float
    step: float
    least_scale: float = 0.5
    in_a_storm: float = 0
    """The greatest change that a storm explains."""


_PRESSURE = _Limits(3, 4.5, in_a_storm=6)
_LIMITS = {
    "temperature_c": _Limits(6, 8, in_a_storm=18),
    # Dry air mixes down, and a sea breeze replaces it, within minutes.
    "dew_point_c": _Limits(14, 20, least_scale=1),
    "relative_humidity_pct": _Limits(45, 65, least_scale=1),
    "pressure_hpa": _PRESSURE,
    "sea_level_pressure_hpa": _PRESSURE,
    "qnh_hpa": _PRESSURE,
    # A squall takes minutes, so shorter intervals are no steadier.
    "wind_speed_ms": _Limits(7, 10, least_scale=1, in_a_storm=25),
    "wind_gust_ms": _Limits(20, 25, least_scale=1, in_a_storm=40),
    "longwave_radiation_wm2": _Limits(130, 160, least_scale=1),
    "sensible_heat_flux_wm2": _Limits(450, 600, least_scale=1),
    "friction_velocity_ms": _Limits(1.2, 1.8, least_scale=1),
}


def jumps(series: Series, held: Mapping[Key, Series]) -> Iterator[Flag]:
    """`held` are the station's other series, which can show that a change was a storm."""
    if (limits := _LIMITS.get(series.variable)) is None:
        return
    values, change = series.values, np.diff(series.values)
    if not (abs(change) > limits.spike * limits.least_scale).any():
        return
    interval = np.diff(series.times)
    change[interval > LONGEST_INTERVAL] = np.nan
    scaled = change / np.maximum(np.sqrt(interval / HOUR), limits.least_scale)
    into, out_of = np.append(np.nan, scaled), np.append(scaled, np.nan)
    is_spike = (into * out_of < 0) & (np.minimum(abs(into), abs(out_of)) > limits.spike)
    is_step = (abs(into) > limits.step) & ~is_spike & ~np.roll(is_spike, 1)
    for at in np.flatnonzero(is_spike | is_step).tolist():
        size = float(change[at - 1])
        if abs(size) <= limits.in_a_storm and _is_storm(series, at, bool(is_spike[at]), held):
            continue
        before, own = map(series.amount, values[at - 1 : at + 1])
        if is_spike[at]:
            evidence = f"{own} between {before} and {series.amount(values[at + 1])}"
            yield series.flag(Doubt("spike", evidence, _CAUSE), at, at)
        else:
            evidence = f"from {before} to {own} in {60 * interval[at - 1] / HOUR:.0f} min"
            yield series.flag(Doubt("step", evidence, _CAUSE), at, at)._replace(change=size)


def _is_storm(series: Series, at: int, is_spike: bool, held: Mapping[Key, Series]) -> bool:
    """A storm or a cool change brings cold air together with wind, rain or a rise in pressure."""
    first, last = int(series.times[at - 1]) - HOUR // 2, int(series.times[at]) + HOUR // 2

    def near(variable: str) -> Floats:
        other = nearest(held, variable, series.height_m)
        return other.values[other.between(first, last)] if other else np.empty(0)

    def rise(variable: str, sign: int = 1) -> float:
        values = sign * near(variable)
        return float(np.max(values - np.minimum.accumulate(values), initial=0))

    if series.variable != "temperature_c":
        return rise("temperature_c", sign=-1) >= 4
    is_cooling = series.values[at] < series.values[at - 1] and not is_spike
    signs = (
        rise("wind_speed_ms") >= 4,
        max(map(rise, ("pressure_hpa", "sea_level_pressure_hpa", "qnh_hpa"))) >= 1.5,
        rise("rain_mm") > 0,
        abs(short_arc(near("wind_direction_deg") - near("wind_direction_deg")[:1])).max(initial=0)
        >= 70
        and near("wind_speed_ms").max(initial=0) >= 4,
    )
    return bool(is_cooling and any(signs))


def paired_steps(hours: Hours, steps: Sequence[Flag]) -> Iterator[Flag]:
    """A step and its return become one flag on all that lies between, where that stays apart."""
    waiting = list(steps)
    while waiting:
        step = waiting.pop(0)
        if waiting and (offset := _offset(hours, step, waiting[0])):
            back = waiting.pop(0)
            inside = hours.between(step.first, back.first - 1)
            last = inside.stop - 1
            last -= hours.flag(Doubt(*back[:4]), last, last).first >= back.first
            way = "higher" if offset > 0 else "lower"
            doubt = Doubt(
                "step",
                f"about {hours.amount(abs(offset))} {way} for "
                f"{(back.first - step.first) / HOUR:,.0f} h, between two steps",
                "the sensor or its wiring had an offset for a time",
            )
            flag = hours.flag(doubt, inside.start, last)
            yield flag._replace(first=step.first, last=min(flag.last, back.first - SECOND))
        else:
            yield step


def _offset(hours: Hours, step: Flag, back: Flag) -> float:
    is_return = 0.6 < -back.change / step.change < 1.6
    if not (is_return and HOUR < back.first - step.first <= _LONGEST_OFFSET):
        return 0
    size = (step.change - back.change) / 2
    inside = hours.values[hours.between(step.first, back.first - HOUR)]
    if not len(inside) or abs(size) < _LIMITS[hours.variable].step:
        return 0
    # The sound days between two faults also start and end with a step.
    for reach in (2 * DAY, 15 * DAY):
        for span in (step.first - reach, step.first - HOUR), (back.first, back.first + reach):
            side = hours.values[hours.between(*span)]
            if not len(side) or (np.median(inside) - np.median(side)) / size < 0.5:
                return 0
    return size
