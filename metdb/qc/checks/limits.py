"""Values that are physically impossible, or outside the station's usual range."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from metdb.physics.constants import Flags, Floats
from metdb.qc.flags import ACCEPT, Diagnosis, Flag
from metdb.qc.series import HOUR, MAX_GAP, HourlySeries, Series, Times, months_of, percentile
from metdb.schema.thresholds import Range

# The world records are 870 and 1084 hPa.
_POSSIBLE_SEA_LEVEL_HPA = (850, 1100)
_DEW_POINT_ROUNDING_C = 1
_LONGEST_EXCURSION = 12 * HOUR
_MIN_HOURS_FOR_RANGE = 200
_GLITCH = "a glitch in the sensor, the logger or the file"


def find_excursions(
    times: Times, values: Floats, threshold: float
) -> Iterator[tuple[range, Floats]]:
    """Short runs that a jump separates from the readings on both sides, or on one side of a gap.

    Yields each run's positions, and the one or two adjacent values.
    """
    if np.ptp(values) <= threshold or not (abs(np.diff(values)) > threshold).any():
        return
    change = np.diff(values, prepend=np.nan, append=np.nan)
    change[1:-1][np.diff(times) > MAX_GAP] = np.nan
    cuts, median = np.flatnonzero(~(abs(change) <= threshold)).tolist(), np.median(values)
    for first, after in pairwise(cuts):
        sides = [at for at, cut in ((first - 1, first), (after, after)) if np.isfinite(change[cut])]
        if not sides or times[after - 1] - times[first] > _LONGEST_EXCURSION:
            continue
        run, adjacent = values[first:after], values[sides]
        # A cool change can drop the temperature by 20 C within hours, so a one-sided jump, or a
        # run of several values, must be larger.
        required = threshold * (1.5 if len(sides) == 1 else 1.25 if len(run) > 1 else 1)
        is_separate = max(run.min() - adjacent.max(), adjacent.min() - run.max()) > required
        # A good value between two bad ones is also isolated, but is nearer to the median.
        if is_separate and abs(run - median).min() > abs(adjacent - median).max():
            yield range(first, after), adjacent


def flag_impossible_spikes(series: Series, threshold: float) -> Iterator[Flag]:
    for positions, adjacent in find_excursions(series.times, series.values, threshold):
        relation = "between" if len(adjacent) == 2 else "next to"
        context = f"{relation} {' and '.join(map(series.format, adjacent))}"
        for at in positions:
            evidence = f"{series.format(series.values[at])} {context}"
            yield series.flag(Diagnosis("spike", evidence, _GLITCH, ACCEPT), at, at)


def reduce_to_sea_level(pressure_hpa: Floats, elevation_m: Floats | float) -> Floats:
    """Uses the standard atmosphere."""
    return np.asarray(pressure_hpa / (1 - 2.25577e-5 * elevation_m) ** 5.25588)


def is_impossible_pressure(sea_level_hpa: Floats) -> Flags:
    lowest, highest = _POSSIBLE_SEA_LEVEL_HPA
    return (sea_level_hpa < lowest) | (sea_level_hpa > highest)


def flag_impossible_pressure(pressure: Series, elevation_m: Floats) -> Iterator[Flag]:
    """Nothing is flagged unless 90% of the values fit the elevation, which may itself be wrong."""
    reduced = reduce_to_sea_level(pressure.values, elevation_m + (pressure.height_m or 0))
    if ((reduced > 950) & (reduced < 1060)).mean() < 0.9:
        return

    def diagnose(at: int) -> Diagnosis:
        evidence = (
            f"{pressure.format(pressure.values[at])} at {elevation_m[at]:g} m would be "
            f"{reduced[at]:.0f} hPa at sea level"
        )
        return Diagnosis("range", evidence, _GLITCH, ACCEPT)

    yield from pressure.flag_each(is_impossible_pressure(reduced), diagnose)


def flag_impossible_rain(rain: Series, periods: Times) -> Iterator[Flag]:
    """The world's record falls lie under 422 D^0.475 mm, where D is the duration in hours."""
    heavy = np.flatnonzero(rain.values > 20)
    for at in heavy[rain.values[heavy] > 422 * (periods[heavy] / HOUR) ** 0.475].tolist():
        evidence = f"{rain.format(rain.values[at])} in {60 * periods[at] / HOUR:g} min"
        yield rain.flag(Diagnosis("range", evidence, _GLITCH, ACCEPT), at, at)


def is_supersaturated(dew_point_c: Floats, temperature_c: Floats) -> Flags:
    """Whether the dew point exceeds the temperature by more than rounding or a wet sensor can."""
    return dew_point_c - temperature_c > _DEW_POINT_ROUNDING_C + 0.005


def flag_impossible_dew_point(dew_point: Series, temperature: Series) -> Iterator[Flag]:
    celsius = temperature.at(dew_point.times)

    def diagnose(at: int) -> Diagnosis:
        dew, air = map(dew_point.format, (dew_point.values[at], celsius[at]))
        cause = "the humidity sensor or the thermometer is faulty"
        return Diagnosis("dew point", f"{dew} at a temperature of {air}", cause, ACCEPT)

    return dew_point.flag_each(is_supersaturated(dew_point.values, celsius), diagnose)


def flag_temperature_below_dew_point(
    temperature: Series, invalidated: Sequence[Flag]
) -> Iterator[Flag]:
    """Flag the temperature wherever its dew point was invalidated for exceeding it.

    Either sensor may be the faulty one, and the temperature matters more to a metfile.
    """
    height_m = temperature.height_m
    by_time = {
        f.first: f.value for f in invalidated if (f.check, f.height_m) == ("dew point", height_m)
    }
    if not by_time:
        return
    times, values = zip(*sorted(by_time.items()), strict=True)
    dew_points = Series("dew_point_c", height_m, np.array(times), np.array(values, float))
    dew_point_c = dew_points.at(temperature.times)

    def diagnose(at: int) -> Diagnosis:
        air, dew = map(temperature.format, (temperature.values[at], dew_point_c[at]))
        cause = "a sensor is faulty, or the two columns are swapped or in different units"
        return Diagnosis("dew point", f"{air} at a dew point of {dew}", cause)

    yield from temperature.flag_runs(is_supersaturated(dew_point_c, temperature.values), diagnose)


def find_outside_usual_range(
    times: Times, values: Floats, margins: Range
) -> tuple[Flags, Floats, Floats]:
    """The values that are far outside the usual range, and that range's ends at each time.

    The usual range is the middle 90% of the values in that month of the year. It is widened on each
    side by its own width, or by the margin if that is more, as it is in a month of steady weather.
    """
    month = months_of(times) % 12
    low, high = np.full((2, 12), np.nan)
    for number in range(12):
        if len(in_month := values[month == number]) >= _MIN_HOURS_FOR_RANGE:
            low[number], high[number] = percentile(in_month, 5), percentile(in_month, 95)
    lowest = low - np.maximum(high - low, margins.below)
    highest = high + np.maximum(high - low, margins.above)
    return (values < lowest[month]) | (values > highest[month]), low[month], high[month]


def flag_outside_usual_range(hours: HourlySeries, margins: Range) -> Iterator[Flag]:
    is_outside, low, high = find_outside_usual_range(hours.times, hours.values, margins)

    def diagnose(at: int) -> Diagnosis:
        evidence = (
            f"{hours.format(hours.values[at])}, when the usual range for the month is "
            f"{hours.format(low[at])} to {hours.format(high[at])}"
        )
        cause = "a fault in the sensor or the file, unless the weather was exceptional"
        return Diagnosis("range", evidence, cause)

    return hours.flag_runs(is_outside, diagnose)
