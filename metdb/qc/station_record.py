"""A station's whole hourly record, and its division into months and years for checking."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metdb.physics.constants import Flags, Floats
from metdb.qc.flags import Diagnosis, Flag
from metdb.qc.series import (
    DAY,
    HOUR,
    HourlySeries,
    Key,
    StationMetadata,
    month_of,
    month_start,
    nearest_level,
)

IN_OTHER_YEARS = "in the same season of other years"
_MIN_DAYS_IN_MONTH = 7
_MIN_DAYS_IN_YEAR = 180
_SAME_SEASON_DAYS = 40


@dataclass(frozen=True, eq=False)
class Segment:
    """A part of a series that is judged as a unit: a month, a year, or one file's share of it."""

    series: HourlySeries
    part: slice

    @cached_property
    def hours(self) -> HourlySeries:
        return self.series[self.part]

    @property
    def values(self) -> Floats:
        return self.series.values[self.part]

    @property
    def middle(self) -> int:
        return int(self.series.times[(self.part.start + self.part.stop) // 2])

    @cached_property
    def days(self) -> int:
        """The number of days that have a value."""
        return 1 + int(np.count_nonzero(np.diff(self.series.times[self.part] // DAY)))

    @property
    def tolerance(self) -> float:
        """The factor that widens a limit for under a month of data, whose mean varies more."""
        return float(max(1, 28 / self.days) ** 0.5)

    @cached_property
    def mean_day(self) -> tuple[Floats, Floats] | None:
        """UTC hours of the day, and the mean at each. None if part of the day has too few data."""
        hours = self.hours
        hour_of_day = hours.times // HOUR % 24
        counts = np.bincount(hour_of_day, minlength=24)
        covered = np.flatnonzero(counts >= max(1, counts.max() / 4))
        if np.diff(covered, append=covered[0] + 24).max() > 3:
            return None
        lead, mean = (
            np.bincount(hour_of_day, values, 24)[covered] / counts[covered]
            for values in (hours.rows["middle"] / 3600, hours.values)
        )
        return covered - lead, mean

    def starts_in(self, other: "Segment") -> bool:
        return bool(other.part.start <= self.part.start < other.part.stop)


@dataclass(eq=False)
class Record:
    """All of a station's hourly series."""

    series: dict[Key, HourlySeries]
    metadata: StationMetadata
    file_edges: Sequence[int] = ()
    """The times at which its files start and end. A wrong unit usually affects a whole file."""
    _months: dict[HourlySeries, list[Segment]] = field(default_factory=dict, init=False)

    @classmethod
    def from_months(
        cls,
        months: Iterable[Mapping[Key, NDArray[np.void]]],
        metadata: StationMetadata,
        file_edges: Sequence[int],
    ) -> Self:
        parts = defaultdict(list)
        for month in months:
            for key, rows in month.items():
                parts[key].append(rows)
        # Joined as bytes, because numpy concatenates structured arrays one field at a time.
        series = {
            key: HourlySeries.from_rows(
                key, np.frombuffer(b"".join(map(bytes, rows)), rows[0].dtype)
            )
            for key, rows in parts.items()
        }
        return cls(series, metadata, file_edges)

    def nearest(self, variable: str, height_m: float | None) -> HourlySeries | None:
        """The series of that variable at that height, or else at the nearest height."""
        return nearest_level(self.series, variable, height_m)

    def months(self, hours: HourlySeries) -> list[Segment]:
        if hours not in self._months:
            self._months[hours] = _split(hours, self.file_edges, 1, _MIN_DAYS_IN_MONTH)
        return self._months[hours]

    def years(self, hours: HourlySeries) -> list[Segment]:
        """Only a file of half a year or more is a segment of its own."""
        edges = [
            edge
            for start, end in pairwise(self.file_edges)
            if end - start >= _MIN_DAYS_IN_YEAR * DAY
            for edge in (start, end)
        ]
        return _split(hours, edges, 12, _MIN_DAYS_IN_YEAR)


def _split(
    hours: HourlySeries, file_edges: Sequence[int], step_months: int, min_days: int
) -> list[Segment]:
    """Split a series at calendar boundaries and file edges, and drop the short segments."""
    first, last = int(hours.times[0]), int(hours.times[-1])
    edges = np.array([first - HOUR, *file_edges, last])
    months = range(month_of(first) // step_months * step_months, month_of(last) + 1, step_months)
    calendar = np.array([month_start(month) for month in months])
    # A monthly file in local time ends some hours from the month's end in UTC. Its edge wins.
    calendar = calendar[abs(calendar[:, None] - edges).min(axis=1) > min_days * DAY]
    # An hour that two files share goes with the later file.
    cuts = np.unique(hours.times.searchsorted(np.append(calendar, edges), side="right")).tolist()
    segments = (Segment(hours, slice(*ends)) for ends in pairwise(cuts))
    return [segment for segment in segments if segment.days >= min_days]


def same_season_masks(segments: Sequence[Segment]) -> list[Flags | None]:
    """For each segment, a mask of the segments in the same season of other years.

    It is None unless there are two other years, since a single one could be the faulty one.
    """
    days = np.array([segment.middle // DAY for segment in segments])
    days_apart = days[:, None] - days
    years_apart = np.round(days_apart / 365.25)
    is_peer = (years_apart != 0) & (abs(days_apart - 365.25 * years_apart) <= _SAME_SEASON_DAYS)
    return [
        peers if peers.any() and np.ptp(years[peers]) > 0 else None
        for peers, years in zip(is_peer, years_apart, strict=True)
    ]


def split_at_jumps(is_jump: Flags) -> list[slice]:
    """The runs of segments between jumps. `is_jump` has an item for each segment but the first."""
    cuts = [0, *(np.flatnonzero(is_jump) + 1).tolist(), len(is_jump) + 1]
    return [slice(*ends) for ends in pairwise(cuts)]


def flag_segments(
    segments: Sequence[Segment], diagnoses: Iterable[Diagnosis | None]
) -> Iterator[Flag]:
    """Consecutive segments with the same cause get one flag, with the middle one's evidence."""
    pairs = zip(segments, diagnoses, strict=True)
    for cause, group in groupby(pairs, key=lambda pair: pair[1] and pair[1].cause):
        run = list(group)
        if cause and (diagnosis := run[len(run) // 2][1]):
            first, last = run[0][0], run[-1][0]
            yield first.series.flag(diagnosis, first.part.start, last.part.stop - 1)
