"""Time series of a station's data, thinned for plotting.

Long periods are assembled from cached tiles. A tile is one year of one channel, thinned to the
extremes of each hour. It stays valid until a file, edit or flag affects that year and channel.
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
MAX_POINTS = 30_000
"""This many points and their times come to about 0.8 MB as text."""
_MAX_CACHED_POINTS = 8_000_000
_ONE_MINUTE_YEARS_PER_READ = 3


@dataclass(frozen=True, eq=False)
class Series:
    station: Station
    period: Period
    step_s: int
    """The thinning interval. The minimum and maximum of each interval are kept."""
    layers: dict[Channel, Layers]
    """The in-use layer has a NaN in each gap, to break the line."""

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
    """A thread-safe cache of the most recently used tiles."""

    def __init__(self, parent: "Tiles | None" = None) -> None:
        """Tiles are also looked up in `parent`, but never added to it."""
        self.making_lock = threading.Lock()
        self._parent = parent
        self._tiles: OrderedDict[_TileKey, Layers] = OrderedDict()
        self._points = 0
        self._lock = threading.Lock()

    def find(self, keys: Iterable[_TileKey]) -> dict[_TileKey, Layers]:
        found = self._parent.find(keys := list(keys)) if self._parent else {}
        with self._lock:
            for key in keys:
                if key in self._tiles:
                    self._tiles.move_to_end(key)
                    found[key] = self._tiles[key]
        return found

    def keep(self, key: _TileKey, tile: Layers) -> None:
        with self._lock:
            self._points += _count_points(tile) - _count_points(self._tiles.get(key, {}))
            self._tiles[key] = tile
            while self._points > _MAX_CACHED_POINTS:
                self._points -= _count_points(self._tiles.popitem(last=False)[1])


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
            channel: _thin_layers(found[channel], first_s, last_s, step_s, channel.is_direction)
            for channel in channels
        }
        if sum(map(_count_points, layers.values())) <= most_points or step_s > last_s - first_s:
            return Series(station, period, step_s, layers)
        step_s *= 2


def _thin_layers(
    layers: Layers, first_s: int, last_s: int, step_s: int, is_direction: bool
) -> Layers:
    thinned = {
        layer: trace.between(first_s, last_s).thinned(step_s, is_direction)
        for layer, trace in layers.items()
    }
    if not is_direction:
        # One sample beyond each end carries the line to the edge of the chart. They are added after
        # thinning, so that they cannot displace an extreme within the period.
        line = layers[Layer.IN_USE]
        wider = line.between(first_s, last_s, beyond=1)
        before, after = wider[wider.seconds < first_s], wider[wider.seconds > last_s]
        thinned[Layer.IN_USE] = Trace.joined([before, thinned[Layer.IN_USE], after]).broken(step_s)
    return thinned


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
    # A timestamp of midnight on 1 January belongs to the year before.
    years = range((first - _SECOND).year, (last - _SECOND).year + 1)
    keys = [
        _TileKey(station.id, channel, year, influences.digest(channel, *_span_of_years(year, year)))
        for year in years
        for channel in channels
    ]
    if len(found := tiles.find(keys)) < len(keys):
        # Look again after waiting: the thread that held the lock may have made the same tiles.
        with tiles.making_lock:
            found |= tiles.find(keys)
            missing = [key for key in keys if key not in found]
            for key, tile in _make_tiles(connection, influences, station, missing):
                tiles.keep(key, tile)
                found[key] = tile
    return {
        channel: {
            layer: Trace.joined([found[key][layer] for key in keys if key.channel == channel])
            for layer in Layer
        }
        for channel in channels
    }


def _make_tiles(
    connection: DuckDBPyConnection, influences: Influences, station: Station, keys: list[_TileKey]
) -> Iterator[tuple[_TileKey, Layers]]:
    at_once = max(1, int(_ONE_MINUTE_YEARS_PER_READ * (station.facts["period_minutes"] or 60)))
    for run in _consecutive_runs(sorted({key.year for key in keys}), at_once):
        wanted = [key for key in keys if key.year in run]
        channels = list({key.channel for key in wanted})
        read = read_layers(connection, influences, channels, *_span_of_years(run[0], run[-1]))
        for key in wanted:
            yield key, _make_tile(read[key.channel], key.year, key.channel.is_direction)


def _make_tile(layers: Layers, year: int, is_direction: bool) -> Layers:
    """Copies the year's data, because a slice would keep the whole source array in memory."""
    return {
        layer: Trace.joined(
            [trace.between(*_span_of_years(year, year)).thinned(_HOUR_S, is_direction)]
        )
        for layer, trace in layers.items()
    }


def _span_of_years(first_year: int, last_year: int) -> tuple[int, int]:
    return as_seconds(datetime(first_year, 1, 1)) + 1, as_seconds(datetime(last_year + 1, 1, 1))


def _consecutive_runs(years: list[int], longest: int) -> Iterator[list[int]]:
    run: list[int] = []
    for year in years:
        if run and (year != run[-1] + 1 or len(run) == longest):
            yield run
            run = []
        run.append(year)
    if run:
        yield run


def _count_points(layers: Layers) -> int:
    return sum(map(len, layers.values()))
