"""Compares two stations hour by hour, with the usual statistics of model evaluation."""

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
    read_station_facts,
    station_hours,
    with_status,
)
from metdb.analysis.wind_rose import Rose, rose
from metdb.common.geography import distance_km, short_arc
from metdb.common.text import counted
from metdb.decisions.times import to_utc
from metdb.errors import MetdbError
from metdb.messages import NextStep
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
MIN_SPEED_MS = 0.5
"""Wind directions are compared only when both wind speeds are at least this."""
SEASONS = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")
_DIRECTION = "wind_direction_deg"
# Weather codes are not quantities, and unlimited ceilings would dominate their statistics.
_COMPARED = [column for column in BY_COLUMN if column not in ("precipitation_code", "ceiling_m")]
_FEW_HOURS = 30 * 24
_NOTABLE_ELEVATION_DIFFERENCE_M = 100

_SHARED_SPAN = """
SELECT max(first_utc) - INTERVAL 1 HOUR, min(last_utc) + INTERVAL 1 HOUR
FROM station_holdings WHERE station IN (?, ?)
"""


@dataclass(frozen=True)
class Scores:
    """Errors are the station minus the reference. A statistic that is undefined is None."""

    hours: int
    station_mean: float | None = None
    reference_mean: float | None = None
    bias: float | None = None
    mae: float | None = None
    """The mean absolute error, also called the gross error."""
    rmse: float | None = None
    correlation: float | None = None
    agreement: float | None = None
    """Willmott's (1981) index of agreement, from 0 (none) to 1 (a perfect match)."""


class Benchmark(NamedTuple):
    """A customary limit: the minimum for `agreement`, and the largest magnitude for the rest."""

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
    "They give context, and are not pass or fail criteria."
)


def title_of(column: str) -> str:
    """`title_of("wind_speed_ms")` is "Wind speed, m/s"."""
    variable = BY_COLUMN[column]
    name = "QNH" if variable.name == "qnh" else variable.name.replace("_", " ").capitalize()
    return f"{name}, {variable.unit.symbol}"


def scores(station: Floats, reference: Floats) -> Scores:
    """Scores paired values, none of which may be missing."""
    if not len(station):
        return Scores(0)
    errors, mean = station - reference, reference.mean()
    potential = np.sum((np.abs(station - mean) + np.abs(reference - mean)) ** 2)
    both_vary = np.ptp(station) > 0 and np.ptp(reference) > 0
    return Scores(
        len(errors),
        float(station.mean()),
        float(mean),
        *_bias_mae_rmse(errors),
        float(np.corrcoef(station, reference)[0, 1]) if both_vary else None,
        float(1 - np.sum(errors**2) / potential) if np.ptp(reference) > 0 else None,
    )


def direction_scores(station_deg: Floats, reference_deg: Floats) -> Scores:
    """Scores wind directions, taking each error along the shorter arc, positive clockwise.

    Arithmetic means and correlation do not apply to angles, so they are None.
    """
    if not len(station_deg):
        return Scores(0)
    return Scores(
        len(station_deg), None, None, *_bias_mae_rmse(short_arc(station_deg - reference_deg))
    )


def _bias_mae_rmse(errors: Floats) -> tuple[float, float, float]:
    return float(errors.mean()), float(np.abs(errors).mean()), float(np.sqrt(np.mean(errors**2)))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The hours that two stations have in common. Errors are the station minus the reference."""

    station: Station
    reference: Station
    utc_offset: float | None
    """The time zone for hours of the day and seasons. None means UTC."""
    station_hours: pd.DataFrame
    reference_hours: pd.DataFrame
    """Both are indexed by `time_utc`, and have the same rows and catalogue columns."""
    heights_m: dict[str, tuple[float | None, float | None]]
    """The measurement height of each column, at the station and at the reference."""

    def __repr__(self) -> str:
        return f"<Comparison of {self.station.station} with {self.reference.station}>"

    def of_years(self, years: Collection[int]) -> "Comparison":
        rows = self._local_midpoints(self.station_hours.index).year.isin(years)
        own, other = self.station_hours[rows], self.reference_hours[rows]
        return replace(self, station_hours=own, reference_hours=other)

    def pairs(self, column: str) -> pd.DataFrame:
        """The `station` and `reference` values of the hours that are scored."""
        sides = {"station": self.station_hours, "reference": self.reference_hours}
        pairs = pd.DataFrame({side: hours[column] for side, hours in sides.items()})
        if column == _DIRECTION:
            speeds = np.minimum(*(hours["wind_speed_ms"].to_numpy() for hours in sides.values()))
            pairs = pairs[speeds >= MIN_SPEED_MS]
        return pairs.dropna()

    @cached_property
    def scores(self) -> dict[str, dict[str, Scores]]:
        """By column, and then for `all`, each season, `day` and `night`."""
        result = {}
        for column in _COMPARED:
            if len(pairs := self.pairs(column)):
                score = direction_scores if column == _DIRECTION else scores
                values, groups = pairs.to_numpy().T, self._period_masks.loc[pairs.index]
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
        """The station's and the reference's wind roses, for the hours in which both have wind."""
        own, other = with_status(self.station_hours), with_status(self.reference_hours)
        shared = own.index.intersection(other.index)
        return rose(own.loc[shared]), rose(other.loc[shared])

    def daily_cycle(self, column: str) -> pd.DataFrame:
        """The mean of `pairs` for each hour of the day that has any, from 1 to 24."""
        pairs = self.pairs(column)
        return pairs.assign(hour=self._local_midpoints(pairs.index).hour + 1).groupby("hour").mean()

    def quantiles(self, column: str) -> pd.DataFrame:
        """The station's and the reference's values at the same percentiles, for a Q-Q plot."""
        return self.pairs(column).quantile([n / 100 for n in (0.1, *range(1, 100), 99.9)])

    @property
    def period(self) -> tuple[date, date]:
        """The first and last day with a pair."""
        midpoints = self._local_midpoints(self.station_hours.index)
        return midpoints[0].date(), midpoints[-1].date()

    @property
    def distance_km(self) -> float | None:
        if self.station.latitude is None or self.station.longitude is None:
            return None
        other = pd.DataFrame([asdict(self.reference)])
        km = distance_km(self.station.latitude, self.station.longitude, other).iloc[0]
        return None if pd.isna(km) else float(km)

    @property
    def notes(self) -> list[str]:
        """The limitations to bear in mind when reading the scores."""
        return [*self._station_notes(), *self._time_notes()]

    def _station_notes(self) -> Iterator[str]:
        own, other = self.station, self.reference
        if other.is_model:
            yield f"The reference {other.station} is a model, not a measurement."
        if self.distance_km is None:
            yield "The distance between the stations is not known, because a position is missing."
        else:
            yield f"The stations are {self.distance_km:.1f} km apart."
        if own.elevation_m is not None and other.elevation_m is not None:
            rise = own.elevation_m - other.elevation_m
            if abs(rise) > _NOTABLE_ELEVATION_DIFFERENCE_M:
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

    def _time_notes(self) -> Iterator[str]:
        if len(self.station_hours) < _FEW_HOURS:
            hours = counted(len(self.station_hours), "hour")
            yield f"The stations have only {hours} in common, too few for reliable scores."
        if self._place is None and self.utc_offset is None:
            yield "Neither station has a position or time zone, so day and night are not separated."
        elif self._place is None:
            yield "Neither station has a position, so daytime is taken as 06:00 to 18:00."

    def _local_midpoints(self, hour_ends: pd.Index) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(hour_ends) + pd.Timedelta(hours=(self.utc_offset or 0) - 0.5)

    @property
    def _place(self) -> sun.Place | None:
        for station in (self.reference, self.station):
            if station.latitude is not None and station.longitude is not None:
                return sun.Place(station.latitude, station.longitude, self.utc_offset or 0)
        return None

    @cached_property
    def _period_masks(self) -> pd.DataFrame:
        """For each period that is scored, a column that says which hours belong to it."""
        midpoints = self._local_midpoints(self.station_hours.index)
        groups = {"all": np.ones(len(midpoints), bool)}
        groups |= {name: midpoints.month % 12 // 3 == n for n, name in enumerate(SEASONS)}
        hour = (midpoints.hour + midpoints.minute / 60).to_numpy()
        if self._place or self.utc_offset is not None:
            is_day = (hour > 6) & (hour < 18)
            if self._place:
                is_day = sun.elevation(self._place, midpoints.day_of_year.to_numpy(float), hour) > 0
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
    """Compares stations given names and times as a user types them.

    Raises `MetdbError` if the stations have no hours in common.
    """
    own, other = (
        read_station_facts(connection, known_station(connection, name))
        for name in (station, reference)
    )
    if own == other:
        raise MetdbError(f"Name two stations: {own.station} cannot be compared with itself.")
    if utc_offset is None:
        utc_offset = _first_known_offset(other, own)
    first = ALL_TIME[0] if start is None else to_utc(start, utc_offset or 0, is_end=False)
    last = ALL_TIME[1] if end is None else to_utc(end, utc_offset or 0, is_end=True)
    if first > last:
        raise MetdbError(f"The period starts at {start}, which is after its end at {end}.")
    comparison = compare(connection, own, other, utc_offset, (first, last))
    if not comparison.scores:
        raise MetdbError(
            f"{own.station} and {other.station} have no variable in the same hour"
            f"{' of that period' if start or end else ''}.",
            NextStep("Check which periods each station covers.", command="coverage"),
        )
    return comparison


def compare(
    connection: DuckDBPyConnection,
    station: Station,
    reference: Station,
    utc_offset: float | None,
    span: Span,
) -> Comparison:
    """Averages both stations to the same local hours, and pairs them.

    A model in UTC can therefore be compared with a station in a half-hour zone such as Adelaide's.
    """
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


def _first_known_offset(*stations: Station) -> float | None:
    """The first known UTC offset, or else one estimated from a station's longitude."""
    offsets = [station.utc_offset for station in stations]
    offsets += [round(s.longitude / 15) for s in stations if s.longitude is not None]
    return next((offset for offset in offsets if offset is not None), None)
