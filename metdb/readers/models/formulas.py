"""Formulas for wind, humidity and unit conversion that the models' recipes share."""

import numpy as np

from metdb.physics.constants import ZERO_CELSIUS, Floats
from metdb.readers.models.fields import Recipe

# Magnus's formula over water, with the WMO's coefficients, as in the archive's views.
_MAGNUS_HPA, _MAGNUS_SLOPE, _MAGNUS_C = 6.112, 17.62, 243.12
_VAPOUR_TO_AIR = 0.622  # the ratio of their molar masses


def wind_recipes(east: str, north: str, height_m: float | None = None) -> list[Recipe]:
    return [
        Recipe("wind_speed", (east, north), np.hypot, height_m),
        Recipe("wind_direction", (east, north), wind_direction, height_m),
    ]


def wind_direction(east: Floats, north: Floats) -> Floats:
    """The direction that the wind blows from, in degrees. North is 360, and a calm is NaN."""
    degrees = 360 - np.round(np.degrees(np.arctan2(east, -north)), 2) % 360
    return np.where((east == 0) & (north == 0), np.nan, degrees)


def celsius(kelvin: Floats) -> Floats:
    return kelvin - ZERO_CELSIUS


def hectopascals(pascals: Floats) -> Floats:
    return pascals / 100


def not_negative(values: Floats) -> Floats:
    """Zeroes the small negative values that packing produces. Validation excludes larger ones."""
    return np.where((values < 0) & (values > -0.05), 0, values)


def saturation_hpa(kelvin: Floats) -> Floats:
    return _MAGNUS_HPA * np.exp(_MAGNUS_SLOPE * celsius(kelvin) / (_MAGNUS_C + celsius(kelvin)))


def vapour_hpa(specific_humidity: Floats, pressure_hpa: Floats) -> Floats:
    dry = _VAPOUR_TO_AIR * (1 - specific_humidity)
    return pressure_hpa * specific_humidity / (specific_humidity + dry)


def humidity_pct(vapour_pressure_hpa: Floats, kelvin: Floats) -> Floats:
    return np.clip(100 * vapour_pressure_hpa / saturation_hpa(kelvin), 0, 100)


def dew_point_c(vapour_pressure_hpa: Floats, kelvin: Floats) -> Floats:
    """The dew point, capped at the air temperature."""
    ratio = np.log(np.where(vapour_pressure_hpa > 0, vapour_pressure_hpa, np.nan) / _MAGNUS_HPA)
    return np.minimum(_MAGNUS_C * ratio / (_MAGNUS_SLOPE - ratio), celsius(kelvin))
