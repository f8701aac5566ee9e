"""What the checks are given: a station's details, and a variable's samples or hourly values."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from metdb.physics.constants import Flags, Floats
from metdb.qc.flags import Doubt, Flag
from metdb.schema.catalogue import BY_COLUMN, Averaging

Times = NDArray[np.int64]
"""Microseconds since 1970, in UTC."""
Key = tuple[str, float | None]
"""A variable's column, and its height."""

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
_EPOCH = date(1970, 1, 1).toordinal()

# An hour is numbered by its end. Its samples' times are in seconds before that.
HOUR_ROW = np.dtype(
    [
        ("hour", "<i4"),
        ("value", "<f4"),
        *((name, "<u2") for name in ("count", "whole_numbers", "first", "last", "middle")),
    ]
)


@dataclass(frozen=True, eq=False)
class Series:
    """One variable at one height, in order of time and with no blanks."""

    variable: str
    height_m: float | None
    times: Times
    values: Floats

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, wanted: Flags | slice) -> Self:
        return replace(self, times=self.times[wanted], values=self.values[wanted])

    def between(self, first: int, last: int) -> slice:
        """Both ends are included."""
        return slice(
            int(self.times.searchsorted(first)), int(self.times.searchsorted(last, side="right"))
        )

    def at(self, times: Times) -> Floats:
        """NaN where it has no value."""
        if not len(self):
            return np.full(len(times), np.nan)
        if np.array_equal(times, self.times):
            return self.values
        found = self.times.searchsorted(times).clip(max=len(self) - 1)
        return np.where(self.times[found] == times, self.values[found], np.nan)

    def amount(self, value: float) -> str:
        rounded = round(float(value), 1) if abs(value) >= 1 else float(f"{value:.2g}")
        return f"{rounded + 0:g} {BY_COLUMN[self.variable].unit.symbol}"

    def flag(self, doubt: Doubt, first: int, last: int) -> Flag:
        """By position, both ends included."""
        value = float(self.values[first]) if first == last else None
        span = int(self.times[first]), int(self.times[last]), int(last - first + 1)
        return Flag(*doubt, self.variable, self.height_m, *span, value)

    def flag_each(self, found: Flags, doubt: Callable[[int], Doubt]) -> Iterator[Flag]:
        for at in np.flatnonzero(found).tolist():
            yield self.flag(doubt(at), at, at)

    def flag_runs(self, found: Flags, doubt: Callable[[int], Doubt]) -> Iterator[Flag]:
        """`doubt` is given the position of each run's first value."""
        for first, last in runs(found):
            yield self.flag(doubt(first), first, last)

    def part_of(self, flag: Flag, first: int, last: int) -> Iterator[Flag]:
        """What there is of a flag between two times."""
        if first <= flag.first and flag.last <= last:
            yield flag
            return
        part = self.between(max(first, flag.first), min(last, flag.last))
        if part.stop > part.start:
            yield self.flag(Doubt(*flag[:4]), part.start, part.stop - 1)


@dataclass(frozen=True, eq=False)
class Hours(Series):
    """A series by the hours of UTC. Its flags span the samples that lie behind the hours."""

    rows: NDArray[np.void]

    @classmethod
    def of(cls, key: Key, rows: NDArray[np.void]) -> Self:
        return cls(*key, rows["hour"].astype(np.int64) * HOUR, rows["value"].astype(float), rows)

    def __getitem__(self, wanted: Flags | slice) -> Self:
        parts = self.times[wanted], self.values[wanted], self.rows[wanted]
        return type(self)(self.variable, self.height_m, *parts)

    @property
    def middles(self) -> Times:
        """The middle of the time that each hour's samples stand for."""
        return self.times - self.rows["middle"].astype(np.int64) * SECOND

    @property
    def is_in_whole_numbers(self) -> bool:
        return bool((self.rows["whole_numbers"] == self.rows["count"]).all())

    def between(self, first: int, last: int) -> slice:
        """The hours that hold these times."""
        return super().between(first, last + HOUR - 1)

    def flag(self, doubt: Doubt, first: int, last: int) -> Flag:
        count = int(self.rows["count"][first : last + 1].sum())
        span = (
            int(self.times[first]) - int(self.rows["first"][first]) * SECOND,
            int(self.times[last]) - int(self.rows["last"][last]) * SECOND,
        )
        value = round(float(self.values[first]), 3) if count == 1 else None
        return Flag(*doubt, self.variable, self.height_m, *span, count, value)


def hour_rows(series: Series, periods: Times) -> NDArray[np.void]:
    """`periods` are those of the series' samples."""
    hour, values = -(-series.times // HOUR), series.values
    edges = np.flatnonzero(np.concatenate([[True], hour[1:] != hour[:-1], [True]]))
    starts, count = edges[:-1], edges[1:] - edges[:-1]
    rows = np.empty(len(starts), HOUR_ROW)
    match BY_COLUMN[series.variable].averaging:
        case Averaging.VECTOR:
            angle = np.radians(values).astype(np.float32)
            east, north = (np.add.reduceat(part(angle), starts) for part in (np.sin, np.cos))
            rows["value"] = np.round(np.degrees(np.arctan2(east, north)), 2) % 360
        case Averaging.TOTAL:
            rows["value"] = np.add.reduceat(values, starts)
        case Averaging.LEAST:
            rows["value"] = np.minimum.reduceat(values, starts)
        case Averaging.GREATEST:
            rows["value"] = np.maximum.reduceat(values, starts)
        case _:
            rows["value"] = np.add.reduceat(values, starts) / count
    rows["hour"], rows["count"] = hour[starts], count
    rows["whole_numbers"] = np.add.reduceat(values == np.rint(values), starts, dtype=int)
    ends = hour[starts] * HOUR
    first, last = ends - series.times[starts], ends - series.times[edges[1:] - 1]
    rows["first"], rows["last"] = -(-first // SECOND), last // SECOND
    rows["middle"] = (first + last + np.minimum(periods[starts], HOUR)) // (2 * SECOND)
    return rows


Kind = TypeVar("Kind", bound=Series)


def nearest(held: Mapping[Key, Kind], variable: str, height_m: float | None) -> Kind | None:
    """That variable at the same height, or else at the nearest."""
    if (variable, height_m) in held:
        return held[variable, height_m]
    levels = (series for (name, _), series in held.items() if name == variable)
    return min(levels, key=lambda own: abs((own.height_m or 0) - (height_m or 0)), default=None)


def runs(found: Flags) -> list[tuple[int, int]]:
    """The first and last position of each run of True."""
    if not found.any():
        return []
    edges = np.flatnonzero(np.diff(found, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def robust_spread(values: Floats) -> float:
    """A standard deviation that a few wild values do not inflate, from the median deviation."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def percentile(values: Floats, percent: float) -> float:
    """The value of that rank. numpy's own takes ten times as long over a month of hours."""
    rank = round((len(values) - 1) * percent / 100)
    return float(np.partition(values, rank)[rank])


def months_of(times: Times) -> Times:
    """Months since 1970. A value at midnight closes the month before."""
    return (times - 1).astype("M8[us]").astype("M8[M]").astype(np.int64)


def month_of(time: int) -> int:
    day = date.fromordinal(_EPOCH + (time - 1) // DAY)
    return 12 * (day.year - 1970) + day.month - 1


def month_start(month: int) -> int:
    return (date(1970 + month // 12, month % 12 + 1, 1).toordinal() - _EPOCH) * DAY


def day_of_year(times: Times) -> Floats:
    return np.asarray(times / DAY % 365.2422 + 1)


@dataclass(frozen=True)
class Facts:
    """An unknown number is NaN. The tuples have an item for each period of its history."""

    kind: str | None = None
    latitude: float = np.nan
    longitude: float = np.nan
    period_ends: tuple[int, ...] = (0,)
    elevations_m: tuple[float, ...] = (np.nan,)
    calm_thresholds_ms: tuple[float, ...] = (0.5,)
    wind_height_m: float = 10

    @property
    def is_model(self) -> bool:
        return self.kind == "prognostic"

    def elevation_m(self, times: Times) -> Floats:
        return self._at(self.elevations_m, times)

    def calm_threshold_ms(self, times: Times) -> Floats:
        return self._at(self.calm_thresholds_ms, times)

    def _at(self, values: tuple[float, ...], times: Times) -> Floats:
        if len(values) == 1:
            return np.full(len(times), values[0], float)
        return np.take(values, np.searchsorted(self.period_ends, times), mode="clip")
