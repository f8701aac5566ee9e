"""The geometry of the home page's map of stations and its chart of monthly data capture."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.common.geography import short_arc

_WIDTH, _HEIGHT = 520, 330
_MARGIN = 42
_KM_A_DEGREE = 111.2
_MIN_KM = 2
_LETTER_WIDTH, _LINE_HEIGHT = 8, 15
_MAX_YEAR_LABELS = 8
_ONE_DAY_OF_A_MONTH = 0.034


class Pin(NamedTuple):
    station: str
    x: float
    y: float
    is_flagged: bool
    is_labelled: bool
    """False where its label would overlap another."""
    label_side: int


@dataclass(frozen=True)
class StationMap:
    """North is up."""

    pins: list[Pin]
    bar_km: float
    bar_length: float
    width: int = _WIDTH
    height: int = _HEIGHT


def station_map(stations: pd.DataFrame) -> StationMap | None:
    placed = stations.dropna(subset=["latitude", "longitude"])
    if placed.empty:
        return None
    latitude, longitude = placed[["latitude", "longitude"]].to_numpy(float).T
    east = short_arc(longitude - longitude[0]) * math.cos(math.radians(latitude.mean()))
    across, up = (_KM_A_DEGREE * (way - (way.min() + way.max()) / 2) for way in (east, latitude))
    scale = min(
        (_WIDTH - 2 * _MARGIN) / max(np.ptp(across), _MIN_KM),
        (_HEIGHT - 2 * _MARGIN) / max(np.ptp(up), _MIN_KM),
    )
    pins: list[Pin] = []
    places = zip(_WIDTH / 2 + scale * across, _HEIGHT / 2 - scale * up, strict=True)
    for (x, y), name, flags in zip(places, placed["station"], placed["open_flags"], strict=True):
        pin = Pin(name, round(x, 1), round(y, 1), flags > 0, True, 1 if x < 0.7 * _WIDTH else -1)
        is_clear = not any(_labels_overlap(pin, other) for other in pins if other.is_labelled)
        pins.append(pin._replace(is_labelled=is_clear))
    most_km = _WIDTH / 4 / scale
    power = 10 ** math.floor(math.log10(most_km))
    bar_km = max(step * power for step in (1, 2, 5) if step * power <= most_km)
    return StationMap(pins, bar_km, round(bar_km * scale, 1))


def _labels_overlap(one: Pin, other: Pin) -> bool:
    (a, b), (c, d) = (
        sorted([pin.x, pin.x + pin.label_side * _LETTER_WIDTH * (len(pin.station) + 1)])
        for pin in (one, other)
    )
    return abs(one.y - other.y) < _LINE_HEIGHT and a < d and c < b


class Run(NamedTuple):
    """Consecutive months in the same class of data capture."""

    start: int
    length: int
    capture_class: str
    words: str


@dataclass(frozen=True)
class Calendar:
    months: int
    years: dict[int, float]
    """The years to label, and how far along each begins, in percent."""
    runs: dict[str, list[Run]]


def capture_class(share: float) -> str:
    return "whole" if share >= 0.9 else "most" if share >= 0.5 else "some"


def capture_calendar(months: pd.DataFrame) -> Calendar:
    if months.empty:
        return Calendar(1, {}, {})
    # A record may start a few hours before New Year, which should not add a year to the chart.
    year = months["month"].dt.year
    counted = year[months["share"] >= min(_ONE_DAY_OF_A_MONTH, months["share"].max())]
    first, last = counted.min(), counted.max()
    months = months[year.between(first, last)]
    count = last - first + 1
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100) if count <= step * _MAX_YEAR_LABELS)
    years = {y: 100 * (y - first) / count for y in range(first, last + 1) if y % step == 0}
    runs = {str(name): _runs(rows, first) for name, rows in months.groupby("station")}
    return Calendar(12 * count, years, runs)


def _runs(rows: pd.DataFrame, first_year: int) -> list[Run]:
    places = 12 * (rows["month"].dt.year - first_year) + rows["month"].dt.month - 1
    months = enumerate(zip(places, rows["month"], rows["share"], strict=True))
    runs = []
    for (_, kind), run in groupby(
        months, lambda each: (each[1][0] - each[0], capture_class(each[1][2]))
    ):
        at, starts, shares = zip(*(month for _, month in run), strict=True)
        span = f"{starts[0]:%b %Y}" + f" to {starts[-1]:%b %Y}" * (len(at) > 1)
        runs.append(Run(at[0], len(at), kind, f"{span}: {sum(shares) / len(at):.0%}"))
    return runs
