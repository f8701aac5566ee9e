"""Values that are physically impossible, or outside the station's usual range."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from metdb.messages import NextStep
from metdb.physics.constants import Flags, Floats
from metdb.qc.checks.spikes import LONGEST_INTERVAL
from metdb.qc.flags import EVENT, Doubt, Flag
from metdb.qc.series import HOUR, Facts, Hours, Key, Series, Times, months_of, percentile

BRING_BACK = NextStep(
    "If the values are real, accept them as valid.", f"accept --event {EVENT} --reason ..."
)
DEW_POINT_ROUNDING_C = 1
_GLITCH = "a glitch in the sensor, the logger or the file"

# The world's records are 870 and 1084 hPa.
_POSSIBLE_SEA_LEVEL_HPA = (850, 1100)
_LONGEST_EXCURSION = 12 * HOUR
_LEAPS = {
    "temperature_c": 20,
    "dew_point_c": 35,
    "pressure_hpa": 25,
    "sea_level_pressure_hpa": 25,
    "qnh_hpa": 25,
    "wind_speed_ms": 40,
    "longwave_radiation_wm2": 250,
}


def impossible_values(
    series: Series, held: Mapping[Key, Series], periods: Times, facts: Facts
) -> list[Flag]:
    """A flag for each value. `held` are the station's other series."""
    found = list(_excursions(series))
    if series.variable == "pressure_hpa":
        found += _pressures(series, facts)
    elif series.variable == "rain_mm":
        found += _downpours(series, periods)
    elif series.variable == "dew_point_c" and (air := held.get(("temperature_c", series.height_m))):
        found += _dew_points(series, air)
    return list({flag.first: flag._replace(impossible=True) for flag in found[::-1]}.values())


def _excursions(series: Series) -> Iterator[Flag]:
    """A few values that are cut off from the rest by a leap on both sides, or by one and a gap."""
    if (limit := _LEAPS.get(series.variable)) is None:
        return
    times, values = series.times, series.values
    if np.ptp(values) <= limit or not (abs(np.diff(values)) > limit).any():
        return
    change = np.diff(values, prepend=np.nan, append=np.nan)
    change[1:-1][np.diff(times) > LONGEST_INTERVAL] = np.nan
    cuts, usual = np.flatnonzero(~(abs(change) <= limit)).tolist(), np.median(values)
    for first, after in pairwise(cuts):
        sides = [at for at, cut in ((first - 1, first), (after, after)) if np.isfinite(change[cut])]
        if not sides or times[after - 1] - times[first] > _LONGEST_EXCURSION:
            continue
        own, beside = values[first:after], values[sides]
        # A cool change can take 20 C off within hours, but it does not give them back.
        least = limit * (1.5 if len(sides) == 1 else 1.25 if len(own) > 1 else 1)
        is_apart = max(own.min() - beside.max(), beside.min() - own.max()) > least
        # Between two wild values, the good one is cut off too.
        if is_apart and abs(own - usual).min() > abs(beside - usual).max():
            where = ("beside ", "between ")[len(sides) - 1] + " and ".join(
                map(series.amount, beside)
            )
            for at in range(first, after):
                evidence = f"{series.amount(values[at])} {where}"
                yield series.flag(Doubt("spike", evidence, _GLITCH, BRING_BACK), at, at)


def sea_level_equivalent(pressure_hpa: Floats, elevation_m: Floats | float) -> Floats:
    """By the standard atmosphere."""
    return np.asarray(pressure_hpa / (1 - 2.25577e-5 * elevation_m) ** 5.25588)


def is_impossible_pressure(sea_level_hpa: Floats) -> Flags:
    lowest, highest = _POSSIBLE_SEA_LEVEL_HPA
    return (sea_level_hpa < lowest) | (sea_level_hpa > highest)


def _pressures(series: Series, facts: Facts) -> Iterator[Flag]:
    """If much of the month does not fit, the elevation may be wrong, so nothing is rejected."""
    elevation_m = facts.elevation_m(series.times)
    reduced = sea_level_equivalent(series.values, elevation_m + (series.height_m or 0))
    if ((reduced > 950) & (reduced < 1060)).mean() < 0.9:
        return

    def doubt(at: int) -> Doubt:
        evidence = (
            f"{series.amount(series.values[at])} at {elevation_m[at]:g} m would be "
            f"{reduced[at]:.0f} hPa at sea level"
        )
        return Doubt("range", evidence, _GLITCH, BRING_BACK)

    yield from series.flag_each(is_impossible_pressure(reduced), doubt)


def _downpours(rain: Series, periods: Times) -> Iterator[Flag]:
    """The world's greatest falls stay under 422 mm times the hours to the power of 0.475."""
    heavy = np.flatnonzero(rain.values > 20)
    for at in heavy[rain.values[heavy] > 422 * (periods[heavy] / HOUR) ** 0.475].tolist():
        evidence = f"{rain.amount(rain.values[at])} in {60 * periods[at] / HOUR:g} min"
        yield rain.flag(Doubt("range", evidence, _GLITCH, BRING_BACK), at, at)


def is_oversaturated(dew_point_c: Floats, temperature_c: Floats) -> Flags:
    """Air holds no more than saturation. A little excess is rounding, or a wet sensor."""
    return dew_point_c - temperature_c > DEW_POINT_ROUNDING_C + 0.005


def _dew_points(dew_point: Series, temperature: Series) -> Iterator[Flag]:
    celsius = temperature.at(dew_point.times)

    def doubt(at: int) -> Doubt:
        own, air = dew_point.amount(dew_point.values[at]), dew_point.amount(celsius[at])
        cause = "the humidity sensor or the thermometer is at fault"
        return Doubt("dew point", f"{own} at a temperature of {air}", cause, BRING_BACK)

    return dew_point.flag_each(is_oversaturated(dew_point.values, celsius), doubt)


_CAUSE = "a fault in the sensor or the file, unless the weather was that rare"
_LEAST_HOURS = 200
# The least margins below and above the usual range, so that a steady month is not held too tightly.
_LEAST_MARGINS = {
    "temperature_c": (8, 10),
    "dew_point_c": (25, 15),
    "pressure_hpa": (15, 15),
    "sea_level_pressure_hpa": (15, 15),
    "qnh_hpa": (15, 15),
    "wind_speed_ms": (10, 10),
    "wind_gust_ms": (20, 20),
    "longwave_radiation_wm2": (100, 100),
    "sensible_heat_flux_wm2": (200, 400),
    "friction_velocity_ms": (1.2, 1.2),
}


def station_range(hours: Hours) -> Iterator[Flag]:
    """Against the middle 90% of the station's hours in that month of the year."""
    if (margins := _LEAST_MARGINS.get(hours.variable)) is None:
        return
    values, month = hours.values, months_of(hours.times) % 12
    low, high = np.full((2, 12), np.nan)
    for number in range(12):
        if len(own := values[month == number]) >= _LEAST_HOURS:
            low[number], high[number] = percentile(own, 5), percentile(own, 95)
    below, above = (np.maximum(high - low, margin) for margin in margins)

    def doubt(at: int) -> Doubt:
        usual = f"{hours.amount(low[month[at]])} to {hours.amount(high[month[at]])}"
        return Doubt(
            "range", f"{hours.amount(values[at])}, where this month usually has {usual}", _CAUSE
        )

    yield from hours.flag_runs(
        (values < (low - below)[month]) | (values > (high + above)[month]), doubt
    )
