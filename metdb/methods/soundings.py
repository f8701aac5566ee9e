"""A site's soundings as arrays, and the choice of one for each day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.physics import sun
from metdb.physics.air import potential_temperature
from metdb.physics.constants import Flags, Floats

NONE = -1


@dataclass(frozen=True)
class Calendar:
    """Consecutive days of local standard time at a place."""

    place: sun.Place
    days: pd.DatetimeIndex

    @cached_property
    def day_of_year(self) -> Floats:
        return self.days.day_of_year.to_numpy(float)

    @cached_property
    def sunrise_and_sunset(self) -> tuple[Floats, Floats]:
        return sun.sunrise_and_sunset(self.place, self.day_of_year)

    def hours_since_start(self, time_utc: pd.Series) -> Floats:
        since = (time_utc - self.days[0]) / pd.Timedelta(hours=1)
        return np.asarray(since + self.place.utc_offset, dtype=float)


@dataclass(frozen=True)
class Soundings:
    """A row of levels for each sounding, from the ground up, and a last row of NaN for `NONE`.

    `launches` has each sounding's `station`, `preference`, `time_utc`, position and `ground_m`, and
    whether it is `modelled`.
    """

    launches: pd.DataFrame
    height_m: Floats
    pressure_hpa: Floats
    temperature_k: Floats

    @cached_property
    def theta_k(self) -> Floats:
        return potential_temperature(self.temperature_k, self.pressure_hpa)

    def launch_values(self, name: str, rows: NDArray[np.intp]) -> pd.Series:
        """A column of `launches` for chosen rows; missing where the row is `NONE`."""
        return self.launches[name].reindex(rows).reset_index(drop=True)


@dataclass(frozen=True)
class Candidates:
    """Pairs each sounding with its own day and the day on either side, any of which it may serve.

    `hour` is the launch time from the start of `day`, so it runs from -24 to 48.
    """

    day_count: int
    row: NDArray[np.intp]
    day: NDArray[np.intp]
    hour: Floats
    preference: NDArray[np.intp]

    @classmethod
    def of(cls, soundings: Soundings, calendar: Calendar) -> "Candidates":
        hours = calendar.hours_since_start(soundings.launches["time_utc"])
        row = np.repeat(np.arange(len(hours)), 3)
        day = (hours[row] // 24).astype(np.intp) + np.tile([-1, 0, 1], len(hours))
        inside = (day >= 0) & (day < len(calendar.days))
        row, day = row[inside], day[inside]
        preference = soundings.launches["preference"].to_numpy(np.intp)[row]
        return cls(len(calendar.days), row, day, hours[row] - 24 * day, preference)

    def best(self, eligible: Flags, cost: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each day's sounding and its hour, chosen by preferred station, then lowest cost."""
        ranked = np.lexsort((self.hour, cost, self.preference, self.day))
        ranked = ranked[eligible[ranked]]
        days, first = np.unique(self.day[ranked], return_index=True)
        rows, hours = np.full(self.day_count, NONE), np.full(self.day_count, np.nan)
        rows[days], hours[days] = self.row[ranked[first]], self.hour[ranked[first]]
        return rows, hours


def earliest_by_day(soundings: Soundings, calendar: Calendar) -> tuple[NDArray[np.intp], Floats]:
    """Each day's first sounding from two hours before sunrise to sunset, and its hour."""
    options = Candidates.of(soundings, calendar)
    sunrise, sunset = (hours[options.day] for hours in calendar.sunrise_and_sunset)
    return options.best((options.hour >= sunrise - 2) & (options.hour <= sunset), options.hour)
