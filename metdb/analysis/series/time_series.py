"""A period of a station's data, thinned for drawing.

Long periods are drawn from tiles: a year of one channel, thinned to the hour. A tile is kept for
as long as nothing that touches its year and its channel has changed.
"""

import math
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from metdb.analysis.series.samples import Influences, Layer, Layers, as_seconds, read_layers
from metdb.analysis.series.station_channels import Channel, Period, Station
from metdb.analysis.series.traces import Trace

_SECOND = timedelta(seconds=1)
_HOUR_S = 3600
_INTERVALS = 900
MOST_POINTS = 30_000
"""As text, with their times, this many come to about 0.8 MB."""
_MOST_KEPT_POINTS = 8_000_000
_YEARS_OF_MINUTES_AT_ONCE = 3


@dataclass(frozen=True, eq=False)
class Series:
    station: Station
    period: Period
    step_s: int
    """The length of the intervals whose extremes are kept."""
    layers: dict[Channel, Layers]
    """The layer in use has a NaN in each gap."""

    def has_values(self, channel: Channel) -> bool:
        first_s, last_s = map(as_seconds, self.period)
        traces = (trace.between(first_s, last_s) for trace in self.layers[channel].values())
        return any(np.isfinite(trace.values).any() for trace in traces)

    @property
    def is_empty(self) -> bool:
        return not any(map(self.has_values, self.layers))

    @property
    def is_thinned(self) -> bool:
        return bool(self.step_s > 60 * (self.station.facts["period_minutes"] or 60))


class _TileKey(NamedTuple):
    station: str
    channel: Channel
    year: int
    digest: int


class Tiles:
    """The tiles that were used last. Threads may share it."""

    def __init__(self, lender: "Tiles | None" = None) -> None:
        """It finds a lender's tiles too, but gives it none."""
        self.turn_to_make = threading.Lock()
        self._lender = lender
        self._kept: OrderedDict[_TileKey, Layers] = OrderedDict()
        self._points = 0
        self._guard = threading.Lock()

    def find(self, keys: Iterable[_TileKey]) -> dict[_TileKey, Layers]:
        found = self._lender.find(keys := list(keys)) if self._lender else {}
        with self._guard:
            for key in keys:
                if key in self._kept:
                    self._kept.move_to_end(key)
                    found[key] = self._kept[key]
        return found

    def keep(self, key: _TileKey, tile: Layers) -> None:
        with self._guard:
            self._points += _points(tile) - _points(self._kept.get(key, {}))
            self._kept[key] = tile
            while self._points > _MOST_KEPT_POINTS:
                self._points -= _points(self._kept.popitem(last=False)[1])


def read_series(
    connection: DuckDBPyConnection,
    tiles: Tiles,
    influences: Influences,
    station: Station,
    period: Period,
    channels: Sequence[Channel],
    most_points: int,
) -> Series:
    first_s, last_s = map(as_seconds, period)
    step_s = max(1, math.ceil((last_s - first_s) / _INTERVALS))
    if not channels:
        found = {}
    elif step_s < _HOUR_S:
        margin_s = 3 * _HOUR_S
        found = read_layers(connection, influences, channels, first_s - margin_s, last_s + margin_s)
    else:
        step_s = _HOUR_S * math.ceil(step_s / _HOUR_S)
        found = _from_tiles(connection, tiles, influences, station, period, channels)
    while True:
        layers = {
            channel: _drawn(found[channel], first_s, last_s, step_s, channel.is_direction)
            for channel in channels
        }
        if sum(map(_points, layers.values())) <= most_points or step_s > last_s - first_s:
            return Series(station, period, step_s, layers)
        step_s *= 2


def _drawn(layers: Layers, first_s: int, last_s: int, step_s: int, is_direction: bool) -> Layers:
    drawn = {
        layer: trace.between(first_s, last_s).thinned(step_s, is_direction)
        for layer, trace in layers.items()
    }
    if not is_direction:
        # The samples just outside are added after thinning, so that they can hide none inside.
        line = layers[Layer.IN_USE]
        wider = line.between(first_s, last_s, beyond=1)
        before, after = wider[wider.seconds < first_s], wider[wider.seconds > last_s]
        drawn[Layer.IN_USE] = Trace.joined([before, drawn[Layer.IN_USE], after]).broken(step_s)
    return drawn


def _from_tiles(
    connection: DuckDBPyConnection,
    tiles: Tiles,
    influences: Influences,
    station: Station,
    period: Period,
    channels: Sequence[Channel],
) -> dict[Channel, Layers]:
    first, last = (
        max(period.first_utc, station.span.first_utc),
        min(period.last_utc, station.span.last_utc),
    )
    # The stamp at midnight on 1 January ends the year before.
    years = range((first - _SECOND).year, (last - _SECOND).year + 1)
    keys = [
        _TileKey(station.id, channel, year, influences.digest(channel, *_seconds_of(year, year)))
        for year in years
        for channel in channels
    ]
    if len(found := tiles.find(keys)) < len(keys):
        # Whoever waits here is likely to find that the other has made the same ones.
        with tiles.turn_to_make:
            found |= tiles.find(keys)
            missing = [key for key in keys if key not in found]
            for key, tile in _made(connection, influences, station, missing):
                tiles.keep(key, tile)
                found[key] = tile
    return {
        channel: {
            layer: Trace.joined([found[key][layer] for key in keys if key.channel == channel])
            for layer in Layer
        }
        for channel in channels
    }


def _made(
    connection: DuckDBPyConnection, influences: Influences, station: Station, keys: list[_TileKey]
) -> Iterator[tuple[_TileKey, Layers]]:
    at_once = max(1, int(_YEARS_OF_MINUTES_AT_ONCE * (station.facts["period_minutes"] or 60)))
    for run in _runs(sorted({key.year for key in keys}), at_once):
        wanted = [key for key in keys if key.year in run]
        channels = list({key.channel for key in wanted})
        read = read_layers(connection, influences, channels, *_seconds_of(run[0], run[-1]))
        for key in wanted:
            yield key, _tile(read[key.channel], key.year, key.channel.is_direction)


def _tile(layers: Layers, year: int, is_direction: bool) -> Layers:
    """A copy, since a slice would keep all that was read with it alive."""
    return {
        layer: Trace.joined(
            [trace.between(*_seconds_of(year, year)).thinned(_HOUR_S, is_direction)]
        )
        for layer, trace in layers.items()
    }


def _seconds_of(first_year: int, last_year: int) -> tuple[int, int]:
    return as_seconds(datetime(first_year, 1, 1)) + 1, as_seconds(datetime(last_year + 1, 1, 1))


def _runs(years: list[int], longest: int) -> Iterator[list[int]]:
    run: list[int] = []
    for year in years:
        if run and (year != run[-1] + 1 or len(run) == longest):
            yield run
            run = []
        run.append(year)
    if run:
        yield run


def _points(layers: Layers) -> int:
    return sum(map(len, layers.values()))
