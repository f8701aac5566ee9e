"""A station's whole record by the hour, as the tests of a whole record see it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from typing import Self

import numpy as np

from metdb.physics.constants import Flags, Floats
from metdb.qc.flags import Doubt, Flag
from metdb.qc.monthly_checks import Month
from metdb.qc.series import DAY, HOUR, Facts, Hours, Key, month_of, month_start, nearest

_LEAST_DAYS_OF_MONTH = 7
_LEAST_DAYS_OF_YEAR = 180
_SAME_SEASON_DAYS = 40
OTHER_YEARS = "in this season of other years"


@dataclass(frozen=True, eq=False)
class Segment:
    record: Hours
    part: slice

    @cached_property
    def hours(self) -> Hours:
        return self.record[self.part]

    @property
    def values(self) -> Floats:
        return self.record.values[self.part]

    @property
    def middle(self) -> int:
        return int(self.record.times[(self.part.start + self.part.stop) // 2])

    @cached_property
    def days(self) -> int:
        """Those that have a value."""
        return 1 + int(np.count_nonzero(np.diff(self.record.times[self.part] // DAY)))

    @property
    def leeway(self) -> float:
        """Fewer days than a month show more of the weather, so their limits are this much wider."""
        return float(max(1, 28 / self.days) ** 0.5)

    @cached_property
    def mean_day(self) -> tuple[Floats, Floats] | None:
        """Times of day in hours of UTC, and the mean at each. None if part of the day is unseen."""
        hours = self.hours
        of_day = hours.times // HOUR % 24
        counts = np.bincount(of_day, minlength=24)
        seen = np.flatnonzero(counts >= max(1, counts.max() / 4))
        if np.diff(seen, append=seen[0] + 24).max() > 3:
            return None
        lead, mean = (
            np.bincount(of_day, values, 24)[seen] / counts[seen]
            for values in (hours.rows["middle"] / 3600, hours.values)
        )
        return seen - lead, mean


def by_month(hours: Hours, file_edges: Sequence[int]) -> list[Segment]:
    return _segments(hours, file_edges, 1, _LEAST_DAYS_OF_MONTH)


def by_year(hours: Hours, file_edges: Sequence[int]) -> list[Segment]:
    """Only files of half a year or more are judged on their own."""
    long = [pair for pair in pairwise(file_edges) if pair[1] - pair[0] >= _LEAST_DAYS_OF_YEAR * DAY]
    return _segments(hours, [edge for pair in long for edge in pair], 12, _LEAST_DAYS_OF_YEAR)


def _segments(hours: Hours, file_edges: Sequence[int], step: int, least_days: int) -> list[Segment]:
    first, last = int(hours.times[0]), int(hours.times[-1])
    edges = np.array([first - HOUR, *file_edges, last])
    months = range(month_of(first) // step * step, month_of(last) + 1, step)
    calendar = np.array([month_start(month) for month in months])
    # A file of one month in local time ends some hours from the month's end in UTC.
    calendar = calendar[abs(calendar[:, None] - edges).min(axis=1) > least_days * DAY]
    # An hour that two files share goes with the later.
    cuts = np.unique(hours.times.searchsorted(np.append(calendar, edges), side="right")).tolist()
    found = (Segment(hours, slice(*ends)) for ends in pairwise(cuts))
    return [segment for segment in found if segment.days >= least_days]


def other_years(found: Sequence[Segment]) -> list[Flags | None]:
    """For each segment, those of its season. One other year is too few: it could be the odd one."""
    days = np.array([segment.middle // DAY for segment in found])
    later = days[:, None] - days
    years = np.round(later / 365.25)
    is_peer = (years != 0) & (abs(later - 365.25 * years) <= _SAME_SEASON_DAYS)
    return [
        peers if peers.any() and np.ptp(own[peers]) > 0 else None
        for peers, own in zip(is_peer, years, strict=True)
    ]


def levels(is_jump: Flags) -> list[slice]:
    """The runs of segments between jumps. `is_jump` has an item for each segment but the first."""
    cuts = [0, *(np.flatnonzero(is_jump) + 1).tolist(), len(is_jump) + 1]
    return [slice(*ends) for ends in pairwise(cuts)]


def flag_segments(found: Sequence[Segment], doubts: Iterable[Doubt | None]) -> Iterator[Flag]:
    """Segments in a row that have one cause get one flag, with the evidence of the middle one."""
    judged = zip(found, doubts, strict=True)
    for cause, group in groupby(judged, key=lambda pair: pair[1] and pair[1].cause):
        run = list(group)
        if cause and (doubt := run[len(run) // 2][1]):
            first, last = run[0][0], run[-1][0]
            yield first.record.flag(doubt, first.part.start, last.part.stop - 1)


@dataclass(eq=False)
class Record:
    held: dict[Key, Hours]
    facts: Facts = field(default_factory=Facts)
    file_edges: Sequence[int] = ()
    _months: dict[Hours, list[Segment]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, months: Iterable[Month], facts: Facts, file_edges: Sequence[int]) -> Self:
        parts = defaultdict(list)
        for month in months:
            for key, rows in month.hours.items():
                parts[key].append(rows)
        # As bytes, since numpy joins rows a field at a time.
        held = {
            key: Hours.of(key, np.frombuffer(b"".join(map(bytes, rows)), rows[0].dtype))
            for key, rows in parts.items()
        }
        return cls(held, facts, file_edges)

    def beside(self, hours: Hours, variable: str) -> Hours | None:
        return nearest(self.held, variable, hours.height_m)

    def months(self, hours: Hours) -> list[Segment]:
        if hours not in self._months:
            self._months[hours] = by_month(hours, self.file_edges)
        return self._months[hours]

    def years(self, hours: Hours) -> list[Segment]:
        return by_year(hours, self.file_edges)
