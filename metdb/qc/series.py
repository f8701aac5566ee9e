"""The inputs of the checks: a station's metadata, and a variable's samples or hourly values."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from metdb.physics.constants import Flags, Floats
from metdb.qc.flags import Diagnosis, Flag
from metdb.schema.catalogue import BY_COLUMN, Averaging

Times = NDArray[np.int64]
"""Microseconds since 1970, in UTC."""
Key = tuple[str, float | None]
"""A variable's column, and its height."""
AnySeries = TypeVar("AnySeries", bound="Series")

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
MAX_GAP = 3 * HOUR
"""Readings that are further apart than this are not compared with each other."""
_EPOCH = date(1970, 1, 1).toordinal()

# `hour` is the end of the hour, in hours since 1970. `first` and `last` are the times of its first
# and last samples, and `middle` is the centre of the time they cover, in seconds before that end.
HOUR_ROW = np.dtype(
    [
        ("hour", "<i4"),
        ("value", "<f4"),
        *((name, "<u2") for name in ("count", "whole_numbers", "first", "last", "middle")),
    ]
)


@dataclass(frozen=True)
class StationMetadata:
    """An unknown number is NaN. Each tuple has one item for each period of the station history."""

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


@dataclass(frozen=True, eq=False)
class Series:
    """One variable at one height, in time order and with no missing values."""

    variable: str
    height_m: float | None
    times: Times
    values: Floats

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, wanted: Flags | slice) -> Self:
        return replace(self, times=self.times[wanted], values=self.values[wanted])

    def between(self, first: int, last: int) -> slice:
        """The positions from one time to another, both included."""
        return slice(
            int(self.times.searchsorted(first)), int(self.times.searchsorted(last, side="right"))
        )

    def at(self, times: Times) -> Floats:
        """The values at those times, with NaN where there is none."""
        if not len(self):
            return np.full(len(times), np.nan)
        if np.array_equal(times, self.times):
            return self.values
        found = self.times.searchsorted(times).clip(max=len(self) - 1)
        return np.where(self.times[found] == times, self.values[found], np.nan)

    def format(self, value: float) -> str:
        """A value with its unit, rounded for a message."""
        rounded = round(float(value), 1) if abs(value) >= 1 else float(f"{value:.2g}")
        return f"{rounded + 0:g} {BY_COLUMN[self.variable].unit.symbol}"

    def flag(self, diagnosis: Diagnosis, first: int, last: int) -> Flag:
        """A flag on the values from one position to another, both included."""
        value = float(self.values[first]) if first == last else None
        span = int(self.times[first]), int(self.times[last]), int(last - first + 1)
        return Flag(*diagnosis, self.variable, self.height_m, *span, value)

    def flag_each(self, mask: Flags, diagnose: Callable[[int], Diagnosis]) -> Iterator[Flag]:
        for at in np.flatnonzero(mask).tolist():
            yield self.flag(diagnose(at), at, at)

    def flag_runs(self, mask: Flags, diagnose: Callable[[int], Diagnosis]) -> Iterator[Flag]:
        """`diagnose` is given the position of each run's first value."""
        for first, last in find_runs(mask):
            yield self.flag(diagnose(first), first, last)

    def clip_flag(self, flag: Flag, first: int, last: int) -> Iterator[Flag]:
        """The part of a flag that lies between two times, if there is one."""
        if first <= flag.first and flag.last <= last:
            yield flag
            return
        part = self.between(max(first, flag.first), min(last, flag.last))
        if part.stop > part.start:
            yield self.flag(flag.diagnosis, part.start, part.stop - 1)


@dataclass(frozen=True, eq=False)
class HourlySeries(Series):
    """A series by UTC hour. Its flags give the times and the count of the underlying samples."""

    rows: NDArray[np.void]

    @classmethod
    def from_rows(cls, key: Key, rows: NDArray[np.void]) -> Self:
        return cls(*key, rows["hour"].astype(np.int64) * HOUR, rows["value"].astype(float), rows)

    def __getitem__(self, wanted: Flags | slice) -> Self:
        parts = self.times[wanted], self.values[wanted], self.rows[wanted]
        return type(self)(self.variable, self.height_m, *parts)

    @property
    def is_in_whole_numbers(self) -> bool:
        return bool((self.rows["whole_numbers"] == self.rows["count"]).all())

    def between(self, first: int, last: int) -> slice:
        """The positions of the hours that contain these times, and of those between."""
        return super().between(first, last + HOUR - 1)

    def flag(self, diagnosis: Diagnosis, first: int, last: int) -> Flag:
        count = int(self.rows["count"][first : last + 1].sum())
        span = (
            int(self.times[first]) - int(self.rows["first"][first]) * SECOND,
            int(self.times[last]) - int(self.rows["last"][last]) * SECOND,
        )
        value = round(float(self.values[first]), 3) if count == 1 else None
        return Flag(*diagnosis, self.variable, self.height_m, *span, count, value)


def aggregate_by_hour(series: Series, periods: Times) -> NDArray[np.void]:
    """A `HOUR_ROW` for each hour that has samples. `periods` are their averaging periods."""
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


def nearest_level(
    all_series: Mapping[Key, AnySeries], variable: str, height_m: float | None
) -> AnySeries | None:
    """The series of that variable at that height, or else at the nearest height."""
    if (variable, height_m) in all_series:
        return all_series[variable, height_m]
    levels = (series for (name, _), series in all_series.items() if name == variable)
    return min(levels, key=lambda level: abs((level.height_m or 0) - (height_m or 0)), default=None)


def find_runs(mask: Flags) -> list[tuple[int, int]]:
    """The first and last position of each run of True."""
    if not mask.any():
        return []
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def robust_std(values: Floats) -> float:
    """A standard deviation that outliers do not inflate, from the median absolute deviation."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def percentile(values: Floats, percent: float) -> float:
    """By nearest rank. `np.percentile` takes ten times as long on a month of hours."""
    rank = round((len(values) - 1) * percent / 100)
    return float(np.partition(values, rank)[rank])


def higher_or_lower(difference: float) -> str:
    return "higher" if difference > 0 else "lower"


def months_of(times: Times) -> Times:
    """Months since 1970. Times end their periods, so midnight belongs to the month before."""
    return (times - 1).astype("M8[us]").astype("M8[M]").astype(np.int64)


def month_of(time: int) -> int:
    day = date.fromordinal(_EPOCH + (time - 1) // DAY)
    return 12 * (day.year - 1970) + day.month - 1


def month_start(month: int) -> int:
    return (date(1970 + month // 12, month % 12 + 1, 1).toordinal() - _EPOCH) * DAY


def day_of_year(times: Times) -> Floats:
    return np.asarray(times / DAY % 365.2422 + 1)
