"""Sensors and vanes that have stopped moving."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from metdb.common.geography import short_arc
from metdb.physics.constants import Flags
from metdb.qc.checks.spikes import LONGEST_INTERVAL
from metdb.qc.flags import Doubt, Flag
from metdb.qc.series import (
    DAY,
    HOUR,
    Facts,
    Hours,
    Key,
    Series,
    month_of,
    nearest,
    percentile,
    runs,
)

TESTS = ("stuck sensor", "stuck vane")
_STUCK = "the sensor is stuck, or its last value was carried forward"
_SEIZED = "the cups have seized or iced up, or the anemometer is disconnected"

_LEAST_READINGS = 6
_LONGEST_CALM_H = 18
_NOISE_MS = 0.2
_VANE_TURNS_ABOVE_MS = 0.5
_VANE_JITTER_DEG = 2
_POLAR_LATITUDE = 60


class _Patience(NamedTuple):
    """The hours that a reading may stay the same: longer where it is given in coarse steps."""

    fine_h: float
    coarse_h: float
    coarse_step: float
    natural: tuple[float, float] = (np.inf, np.inf)
    """The range in which it may rest for days, as humidity does in fog."""


_PRESSURE = _Patience(8, 20, 0.25)
_RADIATION = _Patience(4, 8, 5, natural=(-20, 20))
_PATIENCE = {
    "temperature_c": _Patience(6, 18, 0.25),
    "dew_point_c": _Patience(8, 44, 0.25),
    "relative_humidity_pct": _Patience(8, 16, 0.5, natural=(90, 105)),
    "pressure_hpa": _PRESSURE,
    "sea_level_pressure_hpa": _PRESSURE,
    "qnh_hpa": _PRESSURE,
    "wind_speed_ms": _Patience(6, 10, 0.25),
    "wind_gust_ms": _Patience(8, 12, 0.25, natural=(0, 0.5)),
    "sigma_theta_deg": _Patience(6, 12, 0.5),
    "sigma_w_ms": _Patience(12, 24, 0.05),
    "friction_velocity_ms": _Patience(16, 24, 0.05),
    "net_radiation_wm2": _RADIATION,
    "solar_radiation_wm2": _RADIATION,
    "ground_heat_flux_wm2": _Patience(16, 24, 0.5, natural=(-20, 20)),
    "sensible_heat_flux_wm2": _RADIATION,
    "longwave_radiation_wm2": _Patience(6, 12, 0.5),
    "mixing_height_m": _Patience(36, 36, 0),
}
_VANE = _Patience(8, 18, 5)

# The days for which a variable may rest within a range where it often does for hours.
_LONG_RESTS: dict[str, list[tuple[float, float, int]]] = {
    "relative_humidity_pct": [(90, 105, 7)],
    "solar_radiation_wm2": [(-20, 20, 3)],
    "net_radiation_wm2": [(-20, 20, 3)],
    "sensible_heat_flux_wm2": [(-20, 20, 3)],
    "ground_heat_flux_wm2": [(-20, 20, 30)],
    "cloud_tenths": [(0, 0, 40), (0.1, 9.9, 6), (10, 10, 20)],
    "opaque_cloud_tenths": [(0, 0, 60), (0.1, 9.9, 6), (10, 10, 20)],
    "rain_mm": [(0.1, 400, 2)],
}


def stuck_sensor(series: Series, held: Mapping[Key, Series], facts: Facts) -> Iterator[Flag]:
    """The evidence is only the value, until `joined` has put the months together."""
    if (patience := _PATIENCE.get(series.variable)) is None:
        return
    is_calm = np.zeros(len(series), bool)
    if series.variable == "wind_speed_ms":
        # Turning cups may rest at any speed in a calm. Seized ones give noise, or their offset.
        values = series.values
        is_calm = values <= np.maximum(facts.calm_threshold_ms(series.times) - 1e-6, _NOISE_MS)
        is_noise = np.maximum(values[1:], values[:-1]) <= _NOISE_MS
        calms = _Patience(_LONGEST_CALM_H, _LONGEST_CALM_H, 0)
        for first, last in _rests(series, is_noise | (is_calm[1:] & (np.diff(values) == 0)), calms):
            most = values[first : last + 1].max()
            evidence = "at most " * bool(np.ptp(values[first : last + 1])) + series.amount(most)
            yield series.flag(Doubt("stuck sensor", evidence, _SEIZED), first, last)
    for first, last in _rests(series, np.diff(series.values) == 0, patience):
        value = series.values[first]
        is_natural = is_calm[first] or patience.natural[0] <= value <= patience.natural[1]
        if not (is_natural or _follows_dew_point(series[first : last + 1], held)):
            yield series.flag(Doubt("stuck sensor", series.amount(value), _STUCK), first, last)


def _follows_dew_point(rest: Series, held: Mapping[Key, Series]) -> bool:
    """Humidity that is worked out from whole degrees rests while they stay as far apart."""
    air, dew_point = (held.get((name, rest.height_m)) for name in ("temperature_c", "dew_point_c"))
    if rest.variable != "relative_humidity_pct" or not (air and dew_point):
        return False
    depression = air.at(rest.times) - dew_point.at(rest.times)
    return bool(np.ptp(depression) < 0.01 and rest.times[-1] - rest.times[0] < DAY)


def stuck_vane(direction: Series, held: Mapping[Key, Series]) -> Iterator[Flag]:
    """A vane may rest in a calm, so calms neither count nor end a run."""
    blowing = direction
    if speed := nearest(held, "wind_speed_ms", direction.height_m):
        blowing = direction[~(speed.at(direction.times) <= _VANE_TURNS_ABOVE_MS)]
    turn = abs(np.diff(blowing.values))
    is_still = (turn <= _VANE_JITTER_DEG) | (turn >= 360 - _VANE_JITTER_DEG)
    for first, last in _rests(blowing, is_still, _VANE):
        run, rests = blowing.values[first : last + 1], [(first, last)]
        # A steady wind turns as slowly, and may lead into a stuck run or out of it.
        if np.ptp(short_arc(run - run[0])) > _VANE_JITTER_DEG:
            exact = _rests(blowing, turn == 0, _VANE)
            rests = [rest for rest in exact if first <= rest[0] <= last]
        for rest in rests:
            value = direction.amount(blowing.values[rest[0]])
            doubt = Doubt("stuck vane", value, "the vane has seized, or is disconnected")
            yield direction.flag(doubt, *direction.times.searchsorted(blowing.times[list(rest)]))


def _rests(series: Series, is_still: Flags, patience: _Patience) -> list[tuple[int, int]]:
    """The first and last position of each run that is too long."""
    times = series.times
    is_still = np.concatenate([[False], is_still & (np.diff(times) <= LONGEST_INTERVAL), [False]])
    first, last = np.flatnonzero(is_still[1:] != is_still[:-1]).reshape(-1, 2).T
    hours = np.where(last - first + 1 >= _LEAST_READINGS, (times[last] - times[first]) / HOUR, 0)
    if not (hours >= patience.fine_h).any():
        return []
    steps = np.diff(np.unique(series.values))
    is_coarse = len(steps) and percentile(steps, 49) >= patience.coarse_step
    is_long = hours >= (patience.coarse_h if is_coarse else patience.fine_h)
    return list(zip(first[is_long].tolist(), last[is_long].tolist(), strict=True))


def joined(pieces: Sequence[Flag]) -> Iterator[Flag]:
    """Puts together what the ends of months have cut. The pieces are one series', in order."""
    rests: list[Flag] = []
    for piece in pieces:
        if (
            rests
            and (before := rests[-1]).cause == piece.cause
            and before.meets(piece, LONGEST_INTERVAL)
            and month_of(before.last) != month_of(piece.first)
        ):
            count = before.value_count + piece.value_count
            rests[-1] = before._replace(last=piece.last, value_count=count, value=None)
        else:
            rests.append(piece)
    # Two months can differ on whether the run that they share is too long.
    for rest in (rest for rest in rests if rest.last - rest.first >= _RADIATION.fine_h * HOUR):
        length = f"{(rest.last - rest.first) / HOUR:,.0f} h"
        of_wind = " of wind" * (rest.test == "stuck vane")
        yield rest._replace(evidence=f"{rest.evidence} for {length}{of_wind}")


def long_rests(hours: Hours, facts: Facts) -> Iterator[Flag]:
    """Fog, darkness and clear skies last, but not for ever."""
    if hours.variable not in _LONG_RESTS:
        return
    if hours.variable == "solar_radiation_wm2" and not abs(facts.latitude) < _POLAR_LATITUDE:
        return
    is_still = (abs(np.diff(hours.values)) < 0.01) & (np.diff(hours.times) <= LONGEST_INTERVAL)
    for first, before_last in runs(is_still):
        if before_last - first < 12:
            continue
        value, days = hours.values[first], (hours.times[before_last + 1] - hours.times[first]) / DAY
        if any(low <= value <= high and days >= n for low, high, n in _LONG_RESTS[hours.variable]):
            cause = _STUCK if value else "the sensor is dead, or missing values were written as 0"
            evidence = f"{hours.amount(value)} for {days:.0f} days"
            yield hours.flag(Doubt("stuck sensor", evidence, cause), first, before_last + 1)
