"""Checks of soundings, up to the greatest height that a mixed layer can reach."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from metdb.physics.air import potential_temperature
from metdb.physics.constants import GAS_CONSTANT, GRAVITY, ZERO_CELSIUS, Flags, Floats
from metdb.qc.checks.limits import (
    is_impossible_pressure,
    is_supersaturated,
    reduce_to_sea_level,
)
from metdb.qc.flags import ACCEPT, Diagnosis, Flag, reload
from metdb.qc.series import Times, months_of
from metdb.schema.catalogue import SOUNDING

TOP_HPA = 400
_NEAR_GROUND_M = 300
# Falls in potential temperature. Sunlit ground makes the lowest air superadiabatic, but such a
# layer aloft would overturn at once.
_MAX_FALL_AT_GROUND_K, _MAX_FALL_ALOFT_K = 6, 2
_MAX_INVERSION_K = 15
# Reported heights allow for moisture and for unreported levels, which the check's estimate omits.
_THICKNESS_TOLERANCE_M, _THICKNESS_TOLERANCE = 25, 0.025
# The surface and the standard levels of 1000, 925 and 850 hPa make four levels.
_MIXED_LAYER_M, _MAX_COARSE_LEVELS = 2500, 4
_MIN_COARSE_SOUNDINGS = 5
_STANDARD_HPA = (1000, 925, 850, 700, 500, 400)

_AT_GROUND = "the surface reading was taken at a different place or time from the sounding"
_AT_LAUNCH = "the sonde's first readings are wrong, because it had not yet adjusted to the air"
_ALOFT = "a level's temperature is garbled, or the sensor was wet"
_HEIGHTS = "heights and pressures disagree, because of a wrong unit or datum, or a garbled level"


@dataclass(frozen=True, eq=False)
class Levels:
    """A station's sounding levels that have a pressure, height and temperature.

    They are in order of time, and then of height.
    """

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

    def change(self, values: Floats) -> Floats:
        """The change through the layer beneath each level, or NaN at the ground."""
        return np.where(self.is_ground, np.nan, np.diff(values, prepend=np.nan))

    def flag(self, at: int, diagnosis: Diagnosis) -> Flag:
        time = int(self.times[at])
        height_m, pressure_hpa = float(self.height_m[at]), float(self.pressure_hpa[at])
        return Flag(*diagnosis, SOUNDING, height_m, time, time, 1, pressure_hpa)


def flag_soundings(levels: Levels) -> Iterator[Flag]:
    """Each level gets at most one flag. Coarse months get a flag of their own."""
    reduced = reduce_to_sea_level(levels.pressure_hpa, levels.height_m.clip(max=4e4))
    is_impossible = is_impossible_pressure(reduced) & (levels.height_m < 2000)
    for at in np.flatnonzero(is_impossible).tolist():
        evidence = f"{levels.pressure_hpa[at]:g} hPa is impossible at {levels.height_m[at]:g} m"
        flag = levels.flag(at, Diagnosis("sounding", evidence, _HEIGHTS, ACCEPT))
        yield flag._replace(impossible=True, delivered_value=flag.value)
    levels = levels.where(~is_impossible)
    if not len(levels.times):
        return
    bad_temperatures = dict(_diagnose_temperatures(levels))
    diagnoses = dict(_diagnose_dew_points(levels))
    # A wrong temperature also explains a wrong thickness in the layers above and below it.
    diagnoses |= {
        at: diagnosis
        for at, diagnosis in _diagnose_thicknesses(levels)
        if not bad_temperatures.keys() & {at - 1, at}
    }
    yield from (levels.flag(*found) for found in sorted((diagnoses | bad_temperatures).items()))
    yield from _flag_coarse_months(levels)


def _diagnose_temperatures(levels: Levels) -> Iterator[tuple[int, Diagnosis]]:
    theta = potential_temperature(levels.temperature_c + ZERO_CELSIUS, levels.pressure_hpa)
    thickness, warming = levels.change(levels.height_m), levels.change(levels.temperature_c)
    is_low = levels.above_ground_m - thickness < _NEAR_GROUND_M
    is_unstable = levels.change(theta) < -np.where(is_low, _MAX_FALL_AT_GROUND_K, _MAX_FALL_ALOFT_K)
    is_inverted = warming > np.where(is_low, 2, 1) * _MAX_INVERSION_K
    for top in np.flatnonzero(is_unstable | is_inverted).tolist():
        at = _choose_faulty_level(levels, theta, top)
        layer = f"in the {thickness[top]:.0f} m {'below' if at == top else 'above'}"
        evidence = (
            f"potential temperature falls by {theta[top - 1] - theta[top]:.1f} K {layer}"
            if is_unstable[top]
            else f"temperature rises by {warming[top]:.1f} K {layer}"
        )
        cause = _AT_LAUNCH if levels.above_ground_m[at] < 100 else _ALOFT
        yield at, Diagnosis("sounding", evidence, _AT_GROUND if levels.is_ground[at] else cause)


def _choose_faulty_level(levels: Levels, theta: Floats, top: int) -> int:
    """Of a layer's two levels, the one whose removal leaves the smoother profile."""
    near = np.arange(max(0, top - 2), min(len(theta), top + 3))
    near = near[levels.times[near] == levels.times[top]]

    def roughness(left_out: int) -> float:
        rest = near[near != left_out]
        # Potential temperature usually rises by about 4 K in a kilometre.
        return float(abs(np.diff(theta[rest] - 0.004 * levels.height_m[rest])).sum())

    return min((top, top - 1), key=roughness)


def _diagnose_thicknesses(levels: Levels) -> Iterator[tuple[int, Diagnosis]]:
    thickness = levels.change(levels.height_m)
    kelvin = ZERO_CELSIUS + levels.temperature_c - levels.change(levels.temperature_c) / 2
    expected = -GAS_CONSTANT / GRAVITY * kelvin * levels.change(np.log(levels.pressure_hpa))
    error = thickness - expected
    is_suspect = abs(error) > _THICKNESS_TOLERANCE_M + _THICKNESS_TOLERANCE * thickness
    # One wrong height gives the layer above it the opposite error, which needs no second flag.
    is_suspect[1:] &= ~(is_suspect[:-1] & (error[1:] * error[:-1] < 0))
    for at in np.flatnonzero(is_suspect).tolist():
        evidence = (
            f"the layer below is {thickness[at]:.0f} m thick, but its pressures and "
            f"temperatures give {expected[at]:.0f} m"
        )
        yield at, Diagnosis("sounding", evidence, _HEIGHTS)


def _diagnose_dew_points(levels: Levels) -> Iterator[tuple[int, Diagnosis]]:
    dew_point, air = levels.dew_point_c, levels.temperature_c
    for at in np.flatnonzero(is_supersaturated(dew_point, air)).tolist():
        evidence = f"a dew point of {dew_point[at]:g} C at a temperature of {air[at]:g} C"
        yield (
            at,
            Diagnosis("sounding", evidence, "the sonde's humidity is garbled, or in another unit"),
        )


def _flag_coarse_months(levels: Levels) -> Iterator[Flag]:
    """Months in which most soundings have too few levels to show an inversion."""
    sounding = levels.is_ground.cumsum() - 1
    low_levels = np.bincount(sounding, levels.above_ground_m <= _MIXED_LAYER_M)
    is_significant = ~levels.is_ground & ~np.isin(levels.pressure_hpa, _STANDARD_HPA)
    is_coarse = (low_levels <= _MAX_COARSE_LEVELS) | (np.bincount(sounding, is_significant) == 0)
    times = levels.times[levels.is_ground]
    month = np.unique(months_of(times), return_inverse=True)[1]
    counts = np.bincount(month)
    is_coarse_month = np.bincount(month, is_coarse) > 0.8 * counts
    for coarse, group in groupby(range(len(times)), key=lambda at: is_coarse_month[month[at]]):
        run = list(group)
        if coarse and len(run) >= _MIN_COARSE_SOUNDINGS:
            diagnosis = Diagnosis(
                "coarse soundings",
                f"a typical sounding has {np.median(low_levels[run]):.0f} levels in its lowest "
                f"{_MIXED_LAYER_M:,} m, too few to show an inversion",
                "only the standard levels were kept, so mixing heights will be wrong",
                reload("with their significant levels"),
            )
            count = int(np.isin(sounding, run).sum())
            yield Flag(*diagnosis, SOUNDING, None, int(times[run[0]]), int(times[run[-1]]), count)
