"""The sun's position, by the series that the US EPA's processors use. No refraction."""

from dataclasses import dataclass

import numpy as np

from metdb.physics.constants import Floats


@dataclass(frozen=True)
class Place:
    """Degrees north, degrees east, and the hours by which standard time is ahead of UTC."""

    latitude: float | Floats
    longitude: float | Floats
    utc_offset: float


def elevation(place: Place, day_of_year: Floats, hour: Floats | float) -> Floats:
    """The sun's elevation [degrees] at `hour` of local standard time."""
    declination, noon = _declination_and_noon(place, day_of_year)
    latitude = np.radians(place.latitude)
    hour_angle = np.radians(15 * (hour - noon))
    sine = np.sin(latitude) * np.sin(declination)
    sine = sine + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))


def hourly_elevation(place: Place, day_of_year: Floats) -> Floats:
    """The mean of the elevations [degrees] at the start and end of each hour (section 2.1).

    Takes consecutive days, and returns one row of 24 hours for each.
    """
    at_end = elevation(place, day_of_year[:, np.newaxis], np.arange(1.0, 25.0))
    first = elevation(place, day_of_year[:1], 0.0)
    at_start = np.concatenate([first, at_end.ravel()[:-1]]).reshape(at_end.shape)
    return (at_start + at_end) / 2


def sunrise_and_sunset(place: Place, day_of_year: Floats) -> tuple[Floats, Floats]:
    """Hours of local standard time. They meet in polar night, and are 24 h apart in polar day."""
    declination, noon = _declination_and_noon(place, day_of_year)
    cosine = -np.tan(np.radians(place.latitude)) * np.tan(declination)
    half_day = np.degrees(np.arccos(np.clip(cosine, -1, 1))) / 15
    return noon - half_day, noon + half_day


def _declination_and_noon(place: Place, day_of_year: Floats) -> tuple[Floats, Floats]:
    angle = 0.0172028 * (day_of_year - 1)
    harmonics = np.stack([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)], -1)
    longitude = 279.9348 + np.degrees(angle) + harmonics @ [1.914827, -0.079525, 0.019938, -0.00162]
    equation_of_time = harmonics @ [0.12357, -0.004289, 0.153809, 0.060783]
    # Near the date line a time zone can be a whole day from its meridian.
    mean_noon = (12 + place.utc_offset - place.longitude / 15) % 24
    return np.arcsin(0.39785 * np.sin(np.radians(longitude))), mean_noon + equation_of_time
