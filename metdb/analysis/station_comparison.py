"""Pairs the hours of two stations, and scores one against the other."""

from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.station_hours import (
    ALL_TIME,
    WIND,
    Span,
    Station,
    held_station,
    station_hours,
    with_status,
)
from metdb.analysis.wind_rose import Rose, rose
from metdb.common.geography import distance_km, short_arc
from metdb.decisions.times import to_utc
from metdb.errors import MetdbError
from metdb.physics import sun
from metdb.physics.constants import Floats
from metdb.schema.catalogue import BY_COLUMN
from metdb.store.names import known_station

SCORE_NAMES = {
    "bias": "Bias",
    "mae": "MAE",
    "rmse": "RMSE",
    "correlation": "r",
    "agreement": "Agreement",
}


@dataclass(frozen=True)
class Scores:
    """Differences are the station less the reference. What cannot be worked out is None."""

    hours: int
    station_mean: float | None = None
    reference_mean: float | None = None
    bias: float | None = None
    mae: float | None = None
    """The mean absolute error, also called the gross error."""
    rmse: float | None = None
    correlation: float | None = None
    agreement: float | None = None
    """Willmott's (1981) index: 1 for a perfect match, and 0 for none."""


class Benchmark(NamedTuple):
    """A score's customary limit: the least for `agreement`, and else the greatest size."""

    score: str
    limit: float

    def is_met(self, scores: Scores) -> bool | None:
        value: float | None = getattr(scores, self.score)
        if value is None:
            return None
        return value >= self.limit if self.score == "agreement" else abs(value) <= self.limit

    def __str__(self) -> str:
        sign = {"bias": "+/-", "agreement": "min "}
        return f"{sign.get(self.score, 'max ')}{self.limit:g}"


BENCHMARKS = {
    "wind_speed_ms": (Benchmark("bias", 0.5), Benchmark("rmse", 2), Benchmark("agreement", 0.6)),
    "wind_direction_deg": (Benchmark("bias", 10), Benchmark("mae", 30)),
    "temperature_c": (Benchmark("bias", 0.5), Benchmark("mae", 2), Benchmark("agreement", 0.8)),
}
BENCHMARK_SOURCE = (
    "The benchmarks are those of Emery, Tai and Yarwood (2001), as commonly quoted. "
    "They give context, and are no pass or fail."
)


def title_of(column: str) -> str:
    """`title_of("wind_speed_ms")` is "Wind speed, m/s"."""
    variable = BY_COLUMN[column]
    name = "QNH" if variable.name == "qnh" else variable.name.replace("_", " ").capitalize()
    return f"{name}, {variable.unit.symbol}"


def scores(station: Floats, reference: Floats) -> Scores:
    """Takes pairs of values, none of them missing."""
    if not len(station):
        return Scores(0)
    errors, mean = station - reference, reference.mean()
    potential = np.sum((np.abs(station - mean) + np.abs(reference - mean)) ** 2)
    both_vary = np.ptp(station) > 0 and np.ptp(reference) > 0
    return Scores(
        len(errors),
        float(station.mean()),
        float(mean),
        *_sizes(errors),
        float(np.corrcoef(station, reference)[0, 1]) if both_vary else None,
        float(1 - np.sum(errors**2) / potential) if np.ptp(reference) > 0 else None,
    )


def direction_scores(station_deg: Floats, reference_deg: Floats) -> Scores:
    """Errors go by the short arc, clockwise positive. Angles have no plain mean or correlation."""
    if not len(station_deg):
        return Scores(0)
    return Scores(len(station_deg), None, None, *_sizes(short_arc(station_deg - reference_deg)))


def _sizes(errors: Floats) -> tuple[float, float, float]:
    return float(errors.mean()), float(np.abs(errors).mean()), float(np.sqrt(np.mean(errors**2)))


LEAST_SPEED_MS = 0.5
"""Directions are compared only where both winds reach this."""
SEASONS = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")
_DIRECTION = "wind_direction_deg"
# A code has no size, and an unlimited ceiling would swamp the others.
_COMPARED = [column for column in BY_COLUMN if column not in ("precipitation_code", "ceiling_m")]
_FEW_HOURS = 30 * 24
_UNLIKE_GROUND_M = 100

_SHARED_SPAN = """
SELECT max(first_utc) - INTERVAL 1 HOUR, min(last_utc) + INTERVAL 1 HOUR
FROM station_holdings WHERE station IN (?, ?)
"""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The hours that two stations share. Differences are the station less the reference."""

    station: Station
    reference: Station
    utc_offset: float | None
    """The clock of the hours and the seasons. Without one it is UTC."""
    station_hours: pd.DataFrame
    reference_hours: pd.DataFrame
    """Both are indexed by `time_utc`, and have the same rows and catalogue columns."""
    heights_m: dict[str, tuple[float | None, float | None]]

    def __repr__(self) -> str:
        return f"<Comparison of {self.station.station} with {self.reference.station}>"

    def of_years(self, years: Collection[int]) -> "Comparison":
        rows = self._middles(self.station_hours.index).year.isin(years)
        own, other = self.station_hours[rows], self.reference_hours[rows]
        return replace(self, station_hours=own, reference_hours=other)

    def pairs(self, column: str) -> pd.DataFrame:
        """The `station` and `reference` values of the hours that are scored."""
        sides = {"station": self.station_hours, "reference": self.reference_hours}
        pairs = pd.DataFrame({side: hours[column] for side, hours in sides.items()})
        if column == _DIRECTION:
            speeds = np.minimum(*(hours["wind_speed_ms"].to_numpy() for hours in sides.values()))
            pairs = pairs[speeds >= LEAST_SPEED_MS]
        return pairs.dropna()

    @cached_property
    def scores(self) -> dict[str, dict[str, Scores]]:
        """By column, and then for `all`, each season, `day` and `night`."""
        result = {}
        for column in _COMPARED:
            if len(pairs := self.pairs(column)):
                score = direction_scores if column == _DIRECTION else scores
                values, groups = pairs.to_numpy().T, self._groups.loc[pairs.index]
                result[column] = {
                    str(name): score(*values[:, groups[name].to_numpy()]) for name in groups
                }
        return result

    def table(self) -> pd.DataFrame:
        """A row for each `variable` and `period`, with its scores."""
        return pd.DataFrame(
            {"variable": column, "period": period, **asdict(found)}
            for column, periods in self.scores.items()
            for period, found in periods.items()
        )

    def as_dict(self) -> dict[str, dict[str, object]]:
        """What `metdb compare --format json` prints."""
        return {
            column: {
                **asdict(periods["all"]),
                "unit": BY_COLUMN[column].unit.symbol,
                "seasons": {name: asdict(periods[name]) for name in SEASONS},
                **{name: asdict(periods[name]) for name in ("day", "night") if name in periods},
                "benchmarks": {
                    mark.score: {"limit": mark.limit, "met": mark.is_met(periods["all"])}
                    for mark in BENCHMARKS.get(column, ())
                },
            }
            for column, periods in self.scores.items()
        }

    def roses(self) -> tuple[Rose, Rose]:
        """The station's and the reference's, of the hours in which both have a wind."""
        own, other = with_status(self.station_hours), with_status(self.reference_hours)
        shared = own.index.intersection(other.index)
        return rose(own.loc[shared]), rose(other.loc[shared])

    def daily_cycle(self, column: str) -> pd.DataFrame:
        """The mean of `pairs` for each hour of the day that has any, from 1 to 24."""
        pairs = self.pairs(column)
        return pairs.assign(hour=self._middles(pairs.index).hour + 1).groupby("hour").mean()

    def quantiles(self, column: str) -> pd.DataFrame:
        """Each side of `pairs` at the same percentiles."""
        return self.pairs(column).quantile([n / 100 for n in (0.1, *range(1, 100), 99.9)])

    @property
    def period(self) -> tuple[date, date]:
        """The first and last day with a pair."""
        middles = self._middles(self.station_hours.index)
        return middles[0].date(), middles[-1].date()

    @property
    def distance_km(self) -> float | None:
        if self.station.latitude is None or self.station.longitude is None:
            return None
        other = pd.DataFrame([asdict(self.reference)])
        km = distance_km(self.station.latitude, self.station.longitude, other).iloc[0]
        return None if pd.isna(km) else float(km)

    @property
    def notes(self) -> list[str]:
        """What a reader needs in order to weigh the scores."""
        return [*self._on_stations(), *self._on_time()]

    def _on_stations(self) -> Iterator[str]:
        own, other = self.station, self.reference
        if other.is_model:
            yield f"The reference {other.station} is a model, so it is no measure of the truth."
        if self.distance_km is None:
            yield "The distance between the two is not known, since a position is missing."
        else:
            yield f"The two are {self.distance_km:.1f} km apart."
        if own.elevation_m is not None and other.elevation_m is not None:
            rise = own.elevation_m - other.elevation_m
            if abs(rise) > _UNLIKE_GROUND_M:
                yield (
                    f"{own.station} is {abs(rise):,.0f} m {'higher' if rise > 0 else 'lower'} than "
                    f"{other.station}. Temperature and pressure are not adjusted for that."
                )
        for column, usual in (("wind_speed_ms", 10), ("temperature_c", 2)):
            first, second = (height or usual for height in self.heights_m.get(column, (0, 0)))
            if abs(first - second) > 1 and column in self.scores:
                yield (
                    f"The {BY_COLUMN[column].name.replace('_', ' ')} is at {first:g} m for "
                    f"{own.station} and {second:g} m for {other.station}, and is not adjusted."
                )

    def _on_time(self) -> Iterator[str]:
        if len(self.station_hours) < _FEW_HOURS:
            yield f"They share only {len(self.station_hours):,} h, which is little to judge by."
        if self._place is None and self.utc_offset is None:
            yield "Neither has a position or a clock, so day is not told from night."
        elif self._place is None:
            yield "Neither has a position, so day is taken as 06:00 to 18:00."

    def _middles(self, hour_ends: pd.Index) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(hour_ends) + pd.Timedelta(hours=(self.utc_offset or 0) - 0.5)

    @property
    def _place(self) -> sun.Place | None:
        for station in (self.reference, self.station):
            if station.latitude is not None and station.longitude is not None:
                return sun.Place(station.latitude, station.longitude, self.utc_offset or 0)
        return None

    @cached_property
    def _groups(self) -> pd.DataFrame:
        """Whether each hour is in each of the periods that are scored."""
        middles = self._middles(self.station_hours.index)
        groups = {"all": np.ones(len(middles), bool)}
        groups |= {name: middles.month % 12 // 3 == n for n, name in enumerate(SEASONS)}
        hour = (middles.hour + middles.minute / 60).to_numpy()
        if self._place or self.utc_offset is not None:
            is_day = (hour > 6) & (hour < 18)
            if self._place:
                is_day = sun.elevation(self._place, middles.day_of_year.to_numpy(float), hour) > 0
            groups |= {"day": is_day, "night": ~is_day}
        return pd.DataFrame(groups, self.station_hours.index)


def compare_named(
    connection: DuckDBPyConnection,
    station: str,
    reference: str,
    start: str | date | None,
    end: str | date | None,
    utc_offset: float | None,
) -> Comparison:
    """For names and times as a person types them. Raises `MetdbError` if nothing can be paired."""
    own, other = (
        held_station(connection, known_station(connection, name)) for name in (station, reference)
    )
    if own == other:
        raise MetdbError(f"Name two stations: {own.station} always agrees with itself.")
    clock = _clock(other, own) if utc_offset is None else utc_offset
    first = ALL_TIME[0] if start is None else to_utc(start, clock or 0, is_end=False)
    last = ALL_TIME[1] if end is None else to_utc(end, clock or 0, is_end=True)
    if first > last:
        raise MetdbError(f"The period starts at {start}, which is after its end at {end}.")
    comparison = compare(connection, own, other, clock, (first, last))
    if not comparison.scores:
        raise MetdbError(
            f"{own.station} and {other.station} have no variable in the same hour"
            f"{' of that period' if start or end else ''}. `metdb coverage` shows what each holds."
        )
    return comparison


def compare(
    connection: DuckDBPyConnection,
    station: Station,
    reference: Station,
    utc_offset: float | None,
    span: Span,
) -> Comparison:
    """Both are averaged on one clock, so that a model in UTC pairs with a station in Adelaide."""
    [(first, last)] = connection.execute(
        _SHARED_SPAN, [station.station, reference.station]
    ).fetchall()
    span = max(span[0], first or span[0]), min(span[1], last or span[1])
    own, other = (
        station_hours(connection, side, [*_COMPARED, WIND[-1]], utc_offset or 0, span)
        for side in (station, reference)
    )
    is_paired = (own.values.notna() & other.values.notna()).any(axis="columns")
    times = is_paired.index[is_paired]
    heights = {
        column: (height, other.heights_m[column])
        for column, height in own.heights_m.items()
        if column in other.heights_m
    }
    return Comparison(
        station, reference, utc_offset, own.values.loc[times], other.values.loc[times], heights
    )


def _clock(*stations: Station) -> float | None:
    """The first that is known, or else that of the nearest meridian."""
    clocks = [station.utc_offset for station in stations]
    clocks += [round(s.longitude / 15) for s in stations if s.longitude is not None]
    return next((clock for clock in clocks if clock is not None), None)
