"""Converts a model's upper levels to soundings and to a profile at fixed heights."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metdb.physics.constants import GAS_CONSTANT, GRAVITY, ZERO_CELSIUS, Flags, Floats
from metdb.readers.models import formulas
from metdb.readers.models.fields import NO_CELL, Derived, Fields, Owners, Traced
from metdb.readers.models.formulas import celsius
from metdb.schema.catalogue import ALOFT

# A model's levels rise and fall from hour to hour, but a profile needs fixed heights.
_PROFILE_HEIGHTS_M = (50, 100, 200, 300, 500, 750)
_THICKEST_LAYER_M = 500  # interpolation across a thicker layer is unreliable
_WIND_M, _SCREEN_M = 10, 2
_TOP_HPA = 300  # well above any mixed layer


@dataclass(frozen=True)
class Levels:
    """Upper-air arrays, with a row for each time and a column for each level from the lowest up."""

    owners: Owners
    pressure_hpa: Floats
    height_m: Floats
    """Above sea level."""
    temperature_k: Floats
    vapour_hpa: Floats
    east_ms: Floats
    north_ms: Floats


class Stack:
    """Stacks model variables that are stored level by level, such as t@850, into 2-D arrays."""

    def __init__(self, fields: Fields, name_format: str, levels: list[float]) -> None:
        self._fields, self._name_format, self.levels = fields, name_format, levels
        self.owners = fields.absent().owners

    @classmethod
    def of(cls, fields: Fields, name: str, separator: str, *, upward: bool) -> "Stack":
        """Creates a stack with the levels of the variable `name`."""
        found = (
            re.fullmatch(rf"{name}{separator}([\d.]+)", field_name) for field_name in fields.names
        )
        levels = sorted({float(match[1]) for match in found if match}, reverse=not upward)
        return cls(fields, f"{{}}{separator}{{:g}}", levels)

    def __getitem__(self, name: str) -> Floats:
        columns = [self._fields.derive([self._name_format.format(name, n)]) for n in self.levels]
        self.owners = np.max([self.owners, *(column.owners for column in columns)], axis=0)
        return np.column_stack([column.values for column in columns])


def elevation_from_pressure(levels: Levels, derived: Derived) -> float:
    """Estimates the elevation from the surface pressure and the lowest level, or returns NaN."""
    if (surface := derived.get(("pressure", None))) is None:
        return np.nan
    ground_hpa = surface.values[:, np.newaxis]
    # At 6.5 K/km, the layer's mean is 27 K warmer than the level for each unit of ln p.
    depth = np.log(ground_hpa / levels.pressure_hpa)
    heights = levels.height_m - GAS_CONSTANT / GRAVITY * (levels.temperature_k + 27 * depth) * depth
    usable = (depth > 0) & (depth < 0.2) & np.isfinite(heights)
    lowest = heights[np.arange(len(heights)), usable.argmax(axis=1)][usable.any(axis=1)]
    return float(np.median(lowest)) if len(lowest) else np.nan


def above_ground(levels: Levels, derived: Derived, ground_m: float) -> Levels:
    """Blanks levels above 300 hPa, and those below ground, whose values are only extrapolated."""
    ground_hpa = _surface_values(derived, "pressure", levels)[:, np.newaxis]
    is_underground = (levels.height_m <= ground_m + _SCREEN_M) | (levels.pressure_hpa >= ground_hpa)
    owners = [
        derived[name, None].owners
        for name in ("pressure", "temperature", "dew_point", "wind_speed")
        if (name, None) in derived
    ]
    return replace(
        levels,
        owners=np.where(
            levels.owners == NO_CELL, NO_CELL, np.max([levels.owners, *owners], axis=0)
        ),
        height_m=np.where(
            is_underground | (levels.pressure_hpa < _TOP_HPA), np.nan, levels.height_m
        ),
    )


def soundings(levels: Levels, derived: Derived, ground_m: float) -> pd.DataFrame:
    """Returns a row for each level, starting at the surface if known. `row` indexes the time."""
    surface = {name: _surface_values(derived, name, levels) for name in ALOFT}
    has_levels = np.isfinite(levels.height_m).any(axis=1)
    has_surface = has_levels & np.isfinite(surface["pressure"] + surface["temperature"])
    kelvin, vapour = levels.temperature_k, levels.vapour_hpa
    columns = {
        "pressure_hpa": (surface["pressure"], levels.pressure_hpa),
        "height_m": (np.where(has_surface, ground_m, np.nan), levels.height_m),
        "temperature_c": (surface["temperature"], celsius(kelvin)),
        "dew_point_c": (surface["dew_point"], formulas.dew_point_c(vapour, kelvin)),
        "relative_humidity_pct": (
            surface["relative_humidity"],
            formulas.humidity_pct(vapour, kelvin),
        ),
        "wind_direction_deg": (
            surface["wind_direction"],
            formulas.wind_direction(levels.east_ms, levels.north_ms),
        ),
        "wind_speed_ms": (surface["wind_speed"], np.hypot(levels.east_ms, levels.north_ms)),
    }
    rows = pd.DataFrame({name: np.column_stack(pair).ravel() for name, pair in columns.items()})
    rows["row"] = np.arange(len(rows)) // (levels.height_m.shape[1] + 1)
    return rows.dropna(subset="height_m").round(3)


def profile(
    levels: Levels, derived: Derived, ground_m: float
) -> Iterator[tuple[tuple[str, float], Traced]]:
    """Interpolates to fixed heights: wind in the logarithm of height, temperature in height."""
    speed, angle = (
        _surface_values(derived, "wind_speed", levels),
        _surface_values(derived, "wind_direction", levels),
    )
    angle = np.radians(np.where(speed == 0, 0, angle))
    heights = levels.height_m - ground_m
    kelvin = _surface_values(derived, "temperature", levels) + ZERO_CELSIUS
    for height in _PROFILE_HEIGHTS_M:
        east, north = (
            _interpolate(height, (_WIND_M, heights), pair, by_logarithm=True)
            for pair in (
                (-speed * np.sin(angle), levels.east_ms),
                (-speed * np.cos(angle), levels.north_ms),
            )
        )
        temperature = _interpolate(height, (_SCREEN_M, heights), (kelvin, levels.temperature_k))
        for variable, values, is_known in (
            ("wind_speed", np.hypot(east, north), np.isfinite(east + north)),
            ("wind_direction", formulas.wind_direction(east, north), np.isfinite(east + north)),
            ("temperature", celsius(temperature), np.isfinite(temperature)),
        ):
            yield (variable, height), Traced(values, np.where(is_known, levels.owners, NO_CELL))


def _surface_values(derived: Derived, variable: str, levels: Levels) -> Floats:
    found = derived.get((variable, None))
    return np.full(len(levels.owners), np.nan) if found is None else found.values


def _interpolate(
    height_m: float,
    heights: tuple[float, Floats],
    values: tuple[Floats, Floats],
    by_logarithm: bool = False,
) -> Floats:
    """Interpolates to a height, without extrapolating. Each pair is (surface, upper levels)."""
    known = np.column_stack(values)
    all_heights = np.column_stack([np.full(len(known), heights[0]), heights[1]])
    usable: Flags = np.isfinite(known) & (all_heights >= heights[0])
    under = np.where(usable & (all_heights <= height_m), all_heights, -np.inf)
    over = np.where(usable & (all_heights > height_m), all_heights, np.inf)
    rows = np.flatnonzero(over.min(axis=1) - under.max(axis=1) <= _THICKEST_LAYER_M)
    low, high = (rows, under[rows].argmax(axis=1)), (rows, over[rows].argmin(axis=1))
    scale = np.log if by_logarithm else np.positive
    share = (scale(height_m) - scale(all_heights[low])) / (
        scale(all_heights[high]) - scale(all_heights[low])
    )
    result = np.full(len(known), np.nan)
    result[rows] = known[low] + share * (known[high] - known[low])
    return result
