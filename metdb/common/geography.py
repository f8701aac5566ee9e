"""Distances and bearings on the Earth."""

from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Degrees = TypeVar("Degrees", float, Floats, pd.Series)

_EARTH_RADIUS_KM = 6371.0088


def distance_km(
    latitude: float | Floats, longitude: float | Floats, stations: pd.DataFrame
) -> pd.Series:
    """The great-circle distance to each station, by the haversine formula."""
    north, east = np.radians(stations[["latitude", "longitude"]].to_numpy(float)).T
    site_north, site_east = np.radians(latitude), np.radians(longitude)
    haversine = np.sin((north - site_north) / 2) ** 2
    haversine += np.cos(north) * np.cos(site_north) * np.sin((east - site_east) / 2) ** 2
    angle = 2 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return pd.Series(_EARTH_RADIUS_KM * angle, index=stations.index)


def short_arc(turn_deg: Degrees) -> Degrees:
    """Wraps a difference between two directions into the range -180 to 180 degrees."""
    return (turn_deg + 180) % 360 - 180
