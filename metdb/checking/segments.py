"""Cuts a record into stretches that one mistake would spoil whole: months, and files."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

_LEAST_DAYS = 7
_SAME_SEASON_DAYS = 40
_NEARBY_DAYS = 100
OTHER_YEARS = "in this season of other years"


@dataclass(frozen=True, eq=False)
class Segment:
    """Hourly values of one variable, by the ends of their hours."""

    hours: pd.Series

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.hours.index)

    @property
    def middle(self) -> pd.Timestamp:
        return self.times[len(self.times) // 2]

    @property
    def leeway(self) -> float:
        """Fewer days than a month show more of the weather, so their limits are this much wider."""
        return float(np.sqrt(max(1, 28 / self.times.normalize().nunique())))


def segments(hours: pd.Series, file_edges: pd.DatetimeIndex) -> list[Segment]:
    """`file_edges` are the starts and ends of files that span a week or more."""
    hours = hours.dropna()
    if hours.empty:
        return []
    months = pd.date_range(hours.index[0].normalize(), hours.index[-1], freq="MS")
    # A file of one month in local time ends some hours from the month's end in UTC.
    if len(file_edges):
        nearest = abs(months.to_numpy()[:, None] - file_edges.to_numpy()).min(axis=1)
        months = months[nearest > np.timedelta64(_LEAST_DAYS, "D")]
    cuts = [0, *hours.index.searchsorted(months.union(file_edges), side="right"), len(hours)]
    found = (Segment(hours.iloc[first:after]) for first, after in pairwise(cuts))
    return [segment for segment in found if segment.times.normalize().nunique() >= _LEAST_DAYS]


def peers(found: list[Segment]) -> list[tuple[list[int], str]]:
    """For each segment, the positions of those that it can be compared with, and their name."""
    days = np.array([segment.middle.toordinal() for segment in found])
    compared = []
    for later in days[:, None] - days:
        apart = abs(later)
        off_season = abs((apart + 182.6) % 365.25 - 182.6)
        other_years = np.flatnonzero((apart > 182) & (off_season <= _SAME_SEASON_DAYS))
        nearby = np.flatnonzero((apart > 0) & (apart <= _NEARBY_DAYS))
        # One other year could be the odd one itself.
        if len(set(np.round(later[other_years] / 365.25))) >= 2:
            compared.append((other_years.tolist(), OTHER_YEARS))
        else:
            compared.append((nearby.tolist() if len(nearby) >= 3 else [], "in the months around"))
    return compared
