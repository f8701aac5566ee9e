"""Reads a station's samples, in layers by status: in use, flagged, invalidated or corrected."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from enum import StrEnum

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from metdb.analysis.series.station_channels import Channel
from metdb.analysis.series.traces import Integers, Trace
from metdb.physics.constants import Floats
from metdb.store.database import select
from metdb.store.scope import narrowed

_EPOCH = datetime(1970, 1, 1)
# A file's span is widened because it can supersede rows of its earlier version just outside it.
_INFLUENCES = """
SELECT
    'file' AS kind, NULL::VARCHAR AS variable, NULL::DOUBLE AS height_m,
    epoch(first_utc - INTERVAL 2 DAY)::BIGINT AS first_s,
    epoch(last_utc + INTERVAL 2 DAY)::BIGINT AS last_s,
    hash(file_id, sha256, options, delivery) AS digest
FROM loaded_spans JOIN files USING (file_id)
WHERE station = $1 AND in_use
UNION ALL
SELECT 'edit', variable, height_m, epoch(first_utc)::BIGINT, epoch(last_utc)::BIGINT, hash(edit)
FROM edits AS edit WHERE station = $1
UNION ALL
SELECT
    'flag', variable, height_m, epoch(first_utc)::BIGINT, epoch(last_utc)::BIGINT,
    hash(variable, height_m, first_utc, last_utc)
FROM flags WHERE station = $1 AND outcome = 'in use'
"""
_ROWS = """
SELECT
    epoch_us(time_utc) // 1000000 AS seconds, height_m,
    60 * coalesce(longest_period_minutes, 60) AS period_s, {columns}
FROM {view} WHERE station = ? AND ({times})
"""
_MAX_RANGES = 16


class Layer(StrEnum):
    IN_USE = "in use"
    FLAGGED = "flagged"
    """In use, but covered by a QC flag that has not been reviewed."""
    REJECTED = "rejected"
    CORRECTED = "corrected"
    DELIVERED = "as delivered"
    """The original values of the corrected samples."""


Layers = dict[Layer, Trace]


def as_seconds(time_utc: datetime) -> int:
    return round((time_utc - _EPOCH).total_seconds())


class Influences:
    """The files, edits and open flags that determine what a station's charts show."""

    def __init__(self, connection: DuckDBPyConnection, station: str) -> None:
        self.station = station
        self._rows = select(connection, _INFLUENCES, station)
        self._by_channel: dict[Channel, pd.DataFrame] = {}

    def digest(self, channel: Channel, first_s: int, last_s: int) -> int:
        """A hash that changes whenever the channel's values or flags in this span may have."""
        rows = self._rows_for(channel)
        meets = (rows["first_s"].to_numpy() <= last_s) & (rows["last_s"].to_numpy() >= first_s)
        return int(rows["digest"].to_numpy()[meets].sum())

    def spans(self, kind: str, channel: Channel, first_s: int, last_s: int) -> Integers:
        """The first and last second of each edit or flag (by `kind`), clipped to this span."""
        rows = self._rows_for(channel)
        spans = rows[["first_s", "last_s"]].to_numpy(np.int64)[rows["kind"] == kind]
        meeting = spans[(spans[:, 0] <= last_s) & (spans[:, 1] >= first_s)]
        return np.asarray(meeting.clip(first_s, last_s))

    def _rows_for(self, channel: Channel) -> pd.DataFrame:
        if channel not in self._by_channel:
            variable, height = self._rows["variable"], self._rows["height_m"]
            self._by_channel[channel] = self._rows[
                (variable.isna() | (variable == channel.column))
                & (height.isna() | (height == channel.height_m))
            ]
        return self._by_channel[channel]


def read_layers(
    connection: DuckDBPyConnection,
    influences: Influences,
    channels: Sequence[Channel],
    first_s: int,
    last_s: int,
) -> dict[Channel, Layers]:
    """Reads every sample of a span. The slow view that applies edits is read only where needed."""
    station, whole = influences.station, np.array([[first_s, last_s]])
    delivered = _read_traces(connection, "delivered_observations", station, channels, whole)
    edits = {channel: influences.spans("edit", channel, first_s, last_s) for channel in channels}
    edited = {}
    if edited_channels := [channel for channel in channels if len(edits[channel])]:
        ranges = covering_ranges(np.concatenate([edits[channel] for channel in edited_channels]))
        edited = _read_traces(connection, "edited_observations", station, edited_channels, ranges)
    return {
        channel: _split_into_layers(
            delivered[channel],
            edited.get(channel, Trace.joined([])),
            edits[channel],
            influences.spans("flag", channel, first_s, last_s),
        )
        for channel in channels
    }


def _split_into_layers(delivered: Trace, edited: Trace, edits: Integers, flags: Integers) -> Layers:
    is_edited = _within(delivered, edits)
    before, now = delivered[is_edited], edited[_within(edited, edits)]
    in_use = delivered
    if len(edits):
        in_use = Trace.joined([delivered[~is_edited], now])
        in_use = in_use[np.argsort(in_use.seconds, kind="stable")]
    new_values = _values_at(now, before.seconds)
    return {
        Layer.IN_USE: in_use,
        Layer.FLAGGED: in_use[_within(in_use, flags)],
        Layer.REJECTED: before[np.isnan(new_values)],
        Layer.CORRECTED: now[_values_at(before, now.seconds) != now.values],
        Layer.DELIVERED: before[~np.isnan(new_values) & (new_values != before.values)],
    }


def covering_ranges(spans: Integers) -> Integers:
    """Merges spans into a few ranges that cover them all, leaving out the longest gaps."""
    firsts, lasts = spans[np.argsort(spans[:, 0])].T
    lasts = np.maximum.accumulate(lasts)
    between = firsts[1:] - lasts[:-1]
    longest = np.argsort(-between)[: _MAX_RANGES - 1]
    cuts = np.sort(longest[between[longest] > 0])
    return np.column_stack([firsts[np.append(0, cuts + 1)], lasts[np.append(cuts, -1)]])


def _within(trace: Trace, spans: Integers) -> NDArray[np.bool_]:
    inside = np.zeros(len(trace), bool)
    for start, stop in np.searchsorted(trace.seconds, spans + np.array([0, 1])):
        inside[start:stop] = True
    return inside


def _values_at(trace: Trace, seconds: Integers) -> Floats:
    """NaN where the trace has no sample."""
    if not len(trace):
        return np.full(len(seconds), np.nan)
    places = np.searchsorted(trace.seconds, seconds).clip(max=len(trace) - 1)
    return np.where(trace.seconds[places] == seconds, trace.values[places], np.nan)


def _read_traces(
    connection: DuckDBPyConnection,
    view: str,
    station: str,
    channels: Sequence[Channel],
    ranges: Integers,
) -> dict[Channel, Trace]:
    ends = [_EPOCH + timedelta(seconds=int(second)) for second in ranges.flat]
    query = _ROWS.format(
        columns=", ".join({channel.column for channel in channels}),
        view=view,
        times=" OR ".join(["time_utc BETWEEN ? AND ?"] * len(ranges)),
    )
    scope = "SELECT ? AS station, ? AS first_utc, ? AS last_utc"
    with narrowed(connection, scope, station, ends[0], ends[-1]):
        rows = connection.execute(query, [station, *ends]).fetchnumpy()
    seconds = np.asarray(rows.pop("seconds"), np.int64)
    order = np.argsort(seconds, kind="stable") if (np.diff(seconds) < 0).any() else slice(None)
    columns = {name: np.ma.filled(values, np.nan)[order] for name, values in rows.items()}
    seconds, heights = seconds[order], columns["height_m"]
    traces = {}
    for channel in channels:
        values = columns[channel.column]
        at_level = np.isnan(heights) if channel.height_m is None else heights == channel.height_m
        traces[channel] = Trace(seconds, values, columns["period_s"])[at_level & ~np.isnan(values)]
    return traces
