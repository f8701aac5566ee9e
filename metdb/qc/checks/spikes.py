"""Spikes and steps: changes that are too fast to be weather."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from metdb.common.geography import short_arc
from metdb.physics.constants import Floats
from metdb.qc.flags import Diagnosis, Flag
from metdb.qc.series import (
    DAY,
    HOUR,
    MAX_GAP,
    SECOND,
    HourlySeries,
    Key,
    Series,
    Times,
    higher_or_lower,
    nearest_level,
)
from metdb.schema.thresholds import Jump

_LONGEST_OFFSET = 90 * DAY
_CAUSE = "a glitch in the sensor or the logger, unless the weather really changed that fast"


def find_jumps(times: Times, values: Floats, thresholds: Jump) -> list[tuple[int, bool]]:
    """The position of each spike or step, and whether it is a spike."""
    change = np.diff(values)
    if not (abs(change) > thresholds.spike * thresholds.min_scale).any():
        return []
    interval = np.diff(times)
    change[interval > MAX_GAP] = np.nan
    scaled = change / np.maximum(np.sqrt(interval / HOUR), thresholds.min_scale)
    into, out_of = np.append(np.nan, scaled), np.append(scaled, np.nan)
    is_spike = (into * out_of < 0) & (np.minimum(abs(into), abs(out_of)) > thresholds.spike)
    is_step = (abs(into) > thresholds.step) & ~is_spike & ~np.roll(is_spike, 1)
    return [(at, bool(is_spike[at])) for at in np.flatnonzero(is_spike | is_step).tolist()]


def flag_jumps(
    series: Series, thresholds: Jump, all_series: Mapping[Key, Series]
) -> Iterator[Flag]:
    """Flag spikes and steps, unless the station's other series show a storm at the same time."""
    times, values = series.times, series.values
    for at, is_spike in find_jumps(times, values, thresholds):
        change = float(values[at] - values[at - 1])
        if abs(change) <= thresholds.in_storm and _is_storm(series, at, is_spike, all_series):
            continue
        before, value = map(series.format, values[at - 1 : at + 1])
        if is_spike:
            evidence = f"{value} between {before} and {series.format(values[at + 1])}"
            yield series.flag(Diagnosis("spike", evidence, _CAUSE), at, at)
        else:
            minutes = 60 * (times[at] - times[at - 1]) / HOUR
            evidence = f"a change from {before} to {value} in {minutes:.0f} min"
            yield series.flag(Diagnosis("step", evidence, _CAUSE), at, at)._replace(change=change)


def _is_storm(series: Series, at: int, is_spike: bool, all_series: Mapping[Key, Series]) -> bool:
    """A storm or a cool change brings cold air together with wind, rain or a rise in pressure."""
    first, last = int(series.times[at - 1]) - HOUR // 2, int(series.times[at]) + HOUR // 2

    def concurrent(variable: str) -> Floats:
        other = nearest_level(all_series, variable, series.height_m)
        return other.values[other.between(first, last)] if other else np.empty(0)

    def rise(variable: str, sign: int = 1) -> float:
        values = sign * concurrent(variable)
        return float(np.max(values - np.minimum.accumulate(values), initial=0))

    if series.variable != "temperature_c":
        return rise("temperature_c", sign=-1) >= 4
    is_cooling = series.values[at] < series.values[at - 1] and not is_spike
    directions = concurrent("wind_direction_deg")
    wind_shift = abs(short_arc(directions - directions[:1])).max(initial=0)
    signs = (
        rise("wind_speed_ms") >= 4,
        max(map(rise, ("pressure_hpa", "sea_level_pressure_hpa", "qnh_hpa"))) >= 1.5,
        rise("rain_mm") > 0,
        wind_shift >= 70 and concurrent("wind_speed_ms").max(initial=0) >= 4,
    )
    return bool(is_cooling and any(signs))


def pair_steps(hours: HourlySeries, steps: Sequence[Flag], thresholds: Jump) -> Iterator[Flag]:
    """Replace a step and its return with one flag, if the values between them stay offset."""
    remaining = list(steps)
    while remaining:
        step = remaining.pop(0)
        if remaining and (offset := _offset_between(hours, step, remaining[0], thresholds.step)):
            back = remaining.pop(0)
            inside = hours.between(step.first, back.first - 1)
            last = inside.stop - 1
            # Leave out the last hour if all of its samples come after the return.
            last -= hours.flag(back.diagnosis, last, last).first >= back.first
            diagnosis = Diagnosis(
                "step",
                f"about {hours.format(abs(offset))} {higher_or_lower(offset)} for "
                f"{(back.first - step.first) / HOUR:,.0f} h, between two steps",
                "the sensor or its wiring had a temporary offset",
            )
            flag = hours.flag(diagnosis, inside.start, last)
            yield flag._replace(first=step.first, last=min(flag.last, back.first - SECOND))
        else:
            yield step


def _offset_between(hours: HourlySeries, step: Flag, back: Flag, min_offset: float) -> float:
    """The offset of the values between two steps, or 0 if the second does not undo the first."""
    is_return = 0.6 < -back.change / step.change < 1.6
    if not (is_return and HOUR < back.first - step.first <= _LONGEST_OFFSET):
        return 0
    offset = (step.change - back.change) / 2
    inside = hours.values[hours.between(step.first, back.first - HOUR)]
    if not len(inside) or abs(offset) < min_offset:
        return 0
    # The good days between two faults also start and end with a step, so look further out too.
    for reach in (2 * DAY, 15 * DAY):
        for span in (step.first - reach, step.first - HOUR), (back.first, back.first + reach):
            outside = hours.values[hours.between(*span)]
            if not len(outside) or (np.median(inside) - np.median(outside)) / offset < 0.5:
                return 0
    return offset
