"""Values outside what is possible, or usual, at their station."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from metdb.checking.flags import Flag, Series
from metdb.physics.constants import Flags, Floats

_LEAST_VALUES = 200
# The least margin beyond the usual range, so that a very steady month is not held too tightly.
_LEAST_MARGINS = {
    "temperature_c": 8,
    "dew_point_c": 15,
    "pressure_hpa": 15,
    "sea_level_pressure_hpa": 15,
    "qnh_hpa": 15,
    "wind_speed_ms": 10,
}
_DEW_POINT_ROUNDING_C = 1
# The world's records are 870 and 1084 hPa.
_POSSIBLE_SEA_LEVEL_HPA = (850, 1100)
_USUAL_SEA_LEVEL_HPA = (950, 1060)


def station_range(series: Series) -> Iterator[Flag]:
    """Against the middle 90% of the station's values in that month of the year."""
    if (least_margin := _LEAST_MARGINS.get(series.variable)) is None:
        return
    values, month = series.values, series.times.month.to_numpy()
    low, high = np.full((2, 13), np.nan)
    for number in range(1, 13):
        if len(own := values[month == number]) >= _LEAST_VALUES:
            low[number], high[number] = np.quantile(own, [0.05, 0.95])
    margin = np.maximum(high - low, least_margin)
    yield from series.flag_runs(
        "range",
        (values < (low - margin)[month]) | (values > (high + margin)[month]),
        lambda at: (
            f"{series.amount(values[at])}, where this month usually has "
            f"{series.amount(low[month[at]])} to {series.amount(high[month[at]])}"
        ),
    )


def sea_level_equivalent(pressure_hpa: Floats, elevation_m: Floats | float) -> Floats:
    """By the standard atmosphere."""
    return np.asarray(pressure_hpa / (1 - 2.25577e-5 * elevation_m) ** 5.25588)


def is_impossible_pressure(sea_level_hpa: Floats) -> Flags:
    return (sea_level_hpa < _POSSIBLE_SEA_LEVEL_HPA[0]) | (
        sea_level_hpa > _POSSIBLE_SEA_LEVEL_HPA[1]
    )


def pressure_for_elevation(series: Series, elevation_m: Floats) -> Iterator[Flag]:
    """If much of the record does not fit, the elevation may be wrong, so nothing is rejected."""
    at_sea_level = sea_level_equivalent(series.values, elevation_m + (series.height_m or 0))
    is_odd = (at_sea_level < _USUAL_SEA_LEVEL_HPA[0]) | (at_sea_level > _USUAL_SEA_LEVEL_HPA[1])
    is_impossible = is_impossible_pressure(at_sea_level) & (is_odd.mean() < 0.1)

    def evidence(at: int) -> str:
        return (
            f"{series.amount(series.values[at])} at {elevation_m[at]:g} m would be "
            f"{at_sea_level[at]:.0f} hPa at sea level"
        )

    yield from series.flag_each("range", is_impossible, evidence, impossible=True)
    yield from series.flag_runs("range", is_odd & ~is_impossible, evidence)


def dew_point_above_temperature(dew_point: Series, temperature: Series) -> Iterator[Flag]:
    """Air holds no more than saturation. A little excess is rounding, or a wet sensor."""
    celsius = temperature.by_time().reindex(dew_point.times).to_numpy()
    yield from dew_point.flag_each(
        "dew point",
        _is_oversaturated(dew_point.values, celsius),
        lambda at: (
            f"{dew_point.amount(dew_point.values[at])} at a temperature of "
            f"{dew_point.amount(celsius[at])}"
        ),
        impossible=True,
    )


def temperature_below_dew_point(temperature: Series, dew_points: pd.Series) -> Iterator[Flag]:
    """Either sensor may be at fault, and it is the temperature that a metfile rests on."""
    dew_point = dew_points.reindex(temperature.times).to_numpy(float)
    yield from temperature.flag_runs(
        "dew point",
        _is_oversaturated(dew_point, temperature.values),
        lambda at: (
            f"{temperature.amount(temperature.values[at])} at a dew point of "
            f"{temperature.amount(dew_point[at])}"
        ),
    )


def _is_oversaturated(dew_point_c: Floats, temperature_c: Floats) -> Flags:
    return np.round(dew_point_c - temperature_c, 2) > _DEW_POINT_ROUNDING_C
