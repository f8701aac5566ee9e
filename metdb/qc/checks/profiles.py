"""Soundings, in the part of the air that a mixed layer can reach."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from metdb.physics.air import potential_temperature
from metdb.physics.constants import GAS_CONSTANT, GRAVITY, ZERO_CELSIUS, Flags, Floats
from metdb.qc.checks.limits import (
    BRING_BACK,
    is_impossible_pressure,
    is_oversaturated,
    sea_level_equivalent,
)
from metdb.qc.flags import Doubt, Flag, reload
from metdb.qc.series import Times, months_of
from metdb.schema.catalogue import SOUNDING

TOP_HPA = 400
_NEAR_GROUND_M = 300
# Sunny ground makes the lowest air superadiabatic. Aloft, such a layer would overturn at once.
_MOST_FALL_AT_GROUND_K, _MOST_FALL_ALOFT_K = 6, 2
_MOST_INVERSION_K = 15
# Heights allow for moisture and for the levels that were not reported, and ours do not.
_THICKNESS_SLACK_M, _THICKNESS_SLACK = 25, 0.025
# The ground and the standard levels of 1000, 925 and 850 hPa are four.
_MIXED_LAYER_M, _MOST_COARSE_LEVELS = 2500, 4
_LEAST_COARSE_ASCENTS = 5
_STANDARD_HPA = (1000, 925, 850, 700, 500, 400)

_AT_GROUND = "the surface reading is not of the same air or time as the ascent"
_AT_LAUNCH = "the sonde's first readings are wrong, before it had settled"
_ALOFT = "a level's temperature is garbled, or the sensor was wet"
_HEIGHTS = "heights and pressures do not belong together: a unit, a datum or a garbled level"


@dataclass(frozen=True, eq=False)
class Levels:
    """Those with a pressure, height and temperature, in order of time and height."""

    times: Times
    pressure_hpa: Floats
    height_m: Floats
    temperature_c: Floats
    dew_point_c: Floats

    def where(self, wanted: Flags) -> "Levels":
        columns = self.pressure_hpa, self.height_m, self.temperature_c, self.dew_point_c
        return Levels(self.times[wanted], *(column[wanted] for column in columns))

    @cached_property
    def is_ground(self) -> Flags:
        return np.asarray(np.diff(self.times, prepend=self.times[:1] - 1) != 0)

    @cached_property
    def above_ground_m(self) -> Floats:
        ground_m = self.height_m[self.is_ground][self.is_ground.cumsum() - 1]
        return np.asarray(self.height_m - ground_m)

    def rise(self, values: Floats) -> Floats:
        """Through the layer beneath each level."""
        return np.where(self.is_ground, np.nan, np.diff(values, prepend=np.nan))

    def flag(self, at: int, doubt: Doubt) -> Flag:
        time = int(self.times[at])
        height_m, pressure_hpa = float(self.height_m[at]), float(self.pressure_hpa[at])
        return Flag(*doubt, SOUNDING, height_m, time, time, 1, pressure_hpa)


def sounding_flags(levels: Levels) -> Iterator[Flag]:
    """A level has one flag at most."""
    reduced = sea_level_equivalent(levels.pressure_hpa, levels.height_m.clip(max=4e4))
    is_impossible = is_impossible_pressure(reduced) & (levels.height_m < 2000)
    for at in np.flatnonzero(is_impossible).tolist():
        evidence = f"{levels.pressure_hpa[at]:g} hPa cannot be at {levels.height_m[at]:g} m"
        flag = levels.flag(at, Doubt("sounding", evidence, _HEIGHTS, BRING_BACK))
        yield flag._replace(impossible=True, delivered_value=flag.value)
    levels = levels.where(~is_impossible)
    if not len(levels.times):
        return
    odd_temperatures = dict(_odd_temperatures(levels))
    doubts = dict(_odd_dew_points(levels))
    # A wrong temperature also spoils the thickness of the layers on both sides of it.
    doubts |= {
        at: doubt
        for at, doubt in _odd_thicknesses(levels)
        if not odd_temperatures.keys() & {at - 1, at}
    }
    yield from (levels.flag(*found) for found in sorted((doubts | odd_temperatures).items()))
    yield from _coarse(levels)


def _odd_temperatures(levels: Levels) -> Iterator[tuple[int, Doubt]]:
    theta = potential_temperature(levels.temperature_c + ZERO_CELSIUS, levels.pressure_hpa)
    thickness, warming = levels.rise(levels.height_m), levels.rise(levels.temperature_c)
    is_low = levels.above_ground_m - thickness < _NEAR_GROUND_M
    is_unstable = levels.rise(theta) < -np.where(is_low, _MOST_FALL_AT_GROUND_K, _MOST_FALL_ALOFT_K)
    is_inverted = warming > np.where(is_low, 2, 1) * _MOST_INVERSION_K
    for top in np.flatnonzero(is_unstable | is_inverted).tolist():
        at = _out_of_line(levels, theta, top)
        layer = f"in the {thickness[top]:.0f} m {'below' if at == top else 'above'}"
        evidence = (
            f"potential temperature falls by {theta[top - 1] - theta[top]:.1f} K {layer}"
            if is_unstable[top]
            else f"it warms by {warming[top]:.1f} K {layer}"
        )
        cause = _AT_LAUNCH if levels.above_ground_m[at] < 100 else _ALOFT
        yield at, Doubt("sounding", evidence, _AT_GROUND if levels.is_ground[at] else cause)


def _out_of_line(levels: Levels, theta: Floats, top: int) -> int:
    """Of the two levels of a layer, the one without which the ascent is the smoother."""
    near = np.arange(max(0, top - 2), min(len(theta), top + 3))
    near = near[levels.times[near] == levels.times[top]]

    def roughness(left_out: int) -> float:
        rest = near[near != left_out]
        # Potential temperature usually rises by about 4 K in a kilometre.
        return float(abs(np.diff(theta[rest] - 0.004 * levels.height_m[rest])).sum())

    return min((top, top - 1), key=roughness)


def _odd_thicknesses(levels: Levels) -> Iterator[tuple[int, Doubt]]:
    thickness = levels.rise(levels.height_m)
    kelvin = ZERO_CELSIUS + levels.temperature_c - levels.rise(levels.temperature_c) / 2
    expected = -GAS_CONSTANT / GRAVITY * kelvin * levels.rise(np.log(levels.pressure_hpa))
    misfit = thickness - expected
    is_odd = abs(misfit) > _THICKNESS_SLACK_M + _THICKNESS_SLACK * thickness
    # One wrong height makes the layer above it wrong the other way.
    is_odd[1:] &= ~(is_odd[:-1] & (misfit[1:] * misfit[:-1] < 0))
    for at in np.flatnonzero(is_odd).tolist():
        evidence = (
            f"the layer below is {thickness[at]:.0f} m thick, where its pressures and "
            f"temperatures give {expected[at]:.0f} m"
        )
        yield at, Doubt("sounding", evidence, _HEIGHTS)


def _odd_dew_points(levels: Levels) -> Iterator[tuple[int, Doubt]]:
    dew_point, air = levels.dew_point_c, levels.temperature_c
    for at in np.flatnonzero(is_oversaturated(dew_point, air)).tolist():
        evidence = f"a dew point of {dew_point[at]:g} C in air of {air[at]:g} C"
        yield at, Doubt("sounding", evidence, "the sonde's humidity is garbled, or in another unit")


def _coarse(levels: Levels) -> Iterator[Flag]:
    """Months in which most ascents have too few levels to show an inversion."""
    ascent = levels.is_ground.cumsum() - 1
    low = np.bincount(ascent, levels.above_ground_m <= _MIXED_LAYER_M)
    is_significant = ~levels.is_ground & ~np.isin(levels.pressure_hpa, _STANDARD_HPA)
    is_coarse = (low <= _MOST_COARSE_LEVELS) | (np.bincount(ascent, is_significant) == 0)
    times = levels.times[levels.is_ground]
    month = np.unique(months_of(times), return_inverse=True)[1]
    counts = np.bincount(month)
    is_coarse_month = np.bincount(month, is_coarse) > 0.8 * counts
    for coarse, group in groupby(range(len(times)), key=lambda at: is_coarse_month[month[at]]):
        run = list(group)
        if coarse and len(run) >= _LEAST_COARSE_ASCENTS:
            doubt = Doubt(
                "coarse soundings",
                f"an ascent usually has {np.median(low[run]):.0f} levels in its lowest "
                f"{_MIXED_LAYER_M:,} m, too few to show an inversion",
                "only the standard levels were kept, so mixing heights will be wrong",
                reload("with their significant levels"),
            )
            count = int(np.isin(ascent, run).sum())
            yield Flag(*doubt, SOUNDING, None, int(times[run[0]]), int(times[run[-1]]), count)
