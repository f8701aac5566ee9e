"""Hourly mixing heights from a morning and an afternoon one, as PCRAMMET interpolates them."""

import numpy as np

from metdb.physics.constants import Flags, Floats
from metdb.physics.mixing_height import MIN_HEIGHT_M

_HOURS = np.arange(1.0, 25.0)
_AFTERNOON = 14  # the hour that the afternoon height belongs to


def rural_and_urban_heights(
    morning_m: Floats, afternoon_m: Floats, sunrise: Floats, sunset: Floats, neutral: Flags
) -> tuple[Floats, Floats]:
    """Heights [m] in rows of 24, like `neutral`. The other arguments have a value a day.

    A day that lacks either height has none. Where its neighbour lacks one, its own stands in.
    """
    morning, afternoon = morning_m[:, np.newaxis], afternoon_m[:, np.newaxis]
    rise, fall = (np.clip(hour, 0, 24)[:, np.newaxis] for hour in (sunrise, sunset))
    night = 24 + _AFTERNOON - fall
    carried = _between(_neighbour(afternoon, -1), afternoon, 24 - fall + _HOURS, night)
    evening = _between(afternoon, _neighbour(afternoon, 1), _HOURS - fall, night)
    cooling = _between(afternoon, _neighbour(morning, 1), _HOURS - fall, 24 - fall)
    from_ground, from_morning = (
        _between(start, afternoon, _HOURS - rise, _AFTERNOON - rise)
        for start in (np.zeros_like(morning), morning)
    )
    last_dark_hour = 24 * np.arange(len(neutral))[:, np.newaxis] + np.floor(rise).astype(int) - 1
    neutral_dawn = neutral.ravel()[np.maximum(last_dark_hour, 0)]

    periods = [rise >= _HOURS, _HOURS <= _AFTERNOON, fall >= _HOURS]
    rural = np.select(
        periods, [carried, np.where(neutral_dawn, carried, from_ground), afternoon], evening
    )
    urban = np.select(
        periods,
        [
            np.where(neutral, carried, morning),
            np.where(neutral_dawn, carried, from_morning),
            afternoon,
        ],
        np.where(neutral, evening, cooling),
    )
    least = np.where(np.isnan(morning + afternoon), np.nan, MIN_HEIGHT_M)
    return np.maximum(rural, least), np.maximum(urban, least)


def lacks_a_neighbour(morning_m: Floats, afternoon_m: Floats) -> Flags:
    """The days on which a height of their own stands in for the last or the next day's."""
    return np.isnan(_shifted(afternoon_m, -1) + _shifted(morning_m + afternoon_m, 1))


def _between(start: Floats, end: Floats, elapsed: Floats, span: Floats) -> Floats:
    # Near the poles a period can be empty. No hour then takes its value.
    return start + (end - start) * elapsed / np.where(span > 0, span, np.nan)


def _shifted(daily: Floats, days: int) -> Floats:
    shifted = np.roll(daily, -days, axis=0)
    shifted[-1 if days > 0 else 0] = np.nan
    return shifted


def _neighbour(daily: Floats, days: int) -> Floats:
    shifted = _shifted(daily, days)
    return np.where(np.isnan(shifted), daily, shifted)
