"""Completes the levels of a sounding during validation: merges winds and derives heights."""

import numpy as np
import pandas as pd

from metdb.physics.constants import GAS_CONSTANT, GRAVITY, ZERO_CELSIUS, Floats
from metdb.readers.text.coded_columns import combinations, groups_with
from metdb.schema.validation import SOUNDING_KEY

_WIND = ["wind_direction_deg", "wind_speed_ms"]


def merge_wind_levels(levels: pd.DataFrame) -> pd.DataFrame:
    """Merges each wind-only row into an adjacent row at the same pressure or height.

    Temperatures and winds are reported on separate lines. The adjacent row must have a temperature
    and no wind of its own.
    """
    if not {*_WIND, "temperature_c"} <= set(levels.columns):
        return levels
    winds = levels[_WIND].to_numpy(float, copy=True)
    has_wind, has_temperature = ~np.isnan(winds).all(axis=1), levels["temperature_c"].notna()
    pressure, height = (levels[name].to_numpy(float) for name in ("pressure_hpa", "height_m"))
    sounding = combinations([levels[name] for name in SOUNDING_KEY])
    is_merged = np.zeros(len(levels), bool)
    for side in (-1, 1):
        wind_row = np.flatnonzero(has_wind & ~has_temperature & ~is_merged)
        neighbour = (wind_row + side).clip(0, len(levels) - 1)
        by_height = np.isnan(pressure[wind_row] + pressure[neighbour]) & (
            height[wind_row] == height[neighbour]
        )
        is_same = (sounding[wind_row] == sounding[neighbour]) & (
            (pressure[wind_row] == pressure[neighbour]) | by_height
        )
        fits = is_same & has_temperature.to_numpy()[neighbour] & ~has_wind[neighbour]
        wind_row, neighbour = wind_row[fits], neighbour[fits]
        winds[neighbour], has_wind[neighbour], is_merged[wind_row] = winds[wind_row], True, True
    return levels.assign(**dict(zip(_WIND, winds.T, strict=True)))[~is_merged]


def fill_heights(levels: pd.DataFrame) -> pd.DataFrame:
    """Derives missing heights where possible, and marks those rows as `height_derived`.

    The levels of each sounding must be in order.
    """
    pressure, celsius = (levels[name].to_numpy(float) for name in ("pressure_hpa", "temperature_c"))
    height = levels["height_m"].to_numpy(float, copy=True)
    lacking = np.isnan(height) & ~np.isnan(pressure)
    for rows in groups_with(combinations([levels[name] for name in SOUNDING_KEY]), lacking):
        rows = rows[~np.isnan(pressure[rows])]
        height[rows] = _hypsometric_heights(pressure[rows], celsius[rows], height[rows])
    return levels.assign(height_m=height, height_derived=lacking & ~np.isnan(height))


def _hypsometric_heights(pressure_hpa: Floats, celsius: Floats, height_m: Floats) -> Floats:
    """Heights from the hypsometric equation for dry air, scaled to fit the reported heights."""
    rise, measured = -np.log(pressure_hpa), ~np.isnan(celsius)
    if measured.sum() < 2:
        return height_m
    kelvin = ZERO_CELSIUS + np.interp(rise, rise[measured], celsius[measured])
    layers = GAS_CONSTANT / GRAVITY * (kelvin[1:] + kelvin[:-1]) / 2 * np.diff(rise)
    thickness = np.concatenate([[0], np.cumsum(layers)])
    # Beyond the first and last temperature, the thickness is not known.
    thickness[(rise < rise[measured][0]) | (rise > rise[measured][-1])] = np.nan
    anchors = ~np.isnan(height_m + thickness)
    if not anchors.any():
        return height_m
    base = np.interp(thickness, thickness[anchors], (height_m - thickness)[anchors])
    return np.where(np.isnan(height_m), (base + thickness).round(1), height_m)
