"""Converts a file's local times to UTC."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from metdb.messages import Message, NextStep
from metdb.readers.text.coded_columns import codes_of
from metdb.readers.text.tables import Table, first_row

TimeZone = float | str
"""A UTC offset in hours, or the name of a time zone."""

STATE_TIME_ZONE = NextStep(
    "Give the UTC offset, such as 0 for UTC or 10 for AEST, or the name of the time zone if the "
    "times follow daylight saving.",
    options=("--utc-offset", "--time-zone"),
    site_keys=("load.utc_offset", "load.time_zone"),
)


def to_utc(table: Table, timestamps: pd.DataFrame, zones: pd.Series) -> pd.DataFrame:
    """Each row's `time_utc`, and its UTC `offset`, which for a named zone is that of standard time.

    An offset in the timestamp takes precedence over the row's zone, and it is an error to have
    neither. A time that daylight saving makes ambiguous or impossible is excluded.
    """
    offset = timestamps["offset"].to_numpy(float, copy=True)
    lacks_offset = np.isnan(offset)
    zones = zones.reindex(timestamps.index)
    if (unknown := zones.isna() & lacks_offset).any():
        cause = Message("the file does not state its time zone.", STATE_TIME_ZONE)
        raise table.error(cause, first_row(unknown))
    codes, distinct = codes_of(zones)
    standard = offset.copy()
    for code, zone in enumerate(distinct):
        if not (rows := lacks_offset & (codes == code)).any():
            continue
        if isinstance(zone, str):
            offset[rows] = _zone_offsets(table, timestamps["written"][rows], zone)
            standard[rows] = standard_offset(zone, timestamps["written"][rows].max().year)
        else:
            offset[rows] = standard[rows] = zone
    time_utc = (timestamps["written"] - duration(3600 * offset)).dt.as_unit("us")
    times = pd.DataFrame({"time_utc": time_utc, "offset": standard})
    if (ambiguous := time_utc.isna()).any():
        shown = timestamps["written"][ambiguous].astype(str)
        table.reject(ambiguous, "daylight saving repeats or skips this time", shown)
        return times[~ambiguous]
    return times


def duration(seconds: ArrayLike) -> NDArray[np.timedelta64]:
    """Equivalent to `pd.to_timedelta`, but ten times faster."""
    return np.rint(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def local_times(time_utc: pd.Series, zones: pd.Series) -> pd.Series:
    """Each row's local time, or NaT where its time zone is not known."""
    shown = time_utc.where(zones.notna())
    for zone, times in time_utc.groupby(zones):
        shown[times.index] = (
            times.dt.tz_localize("UTC").dt.tz_convert(str(zone)).dt.tz_localize(None)
        )
    return shown


def standard_offset(zone: str, year: int) -> float:
    offsets = (ZoneInfo(zone).utcoffset(datetime(year, month, 1)) for month in (1, 7))
    return min(offset / timedelta(hours=1) for offset in offsets if offset is not None)


def _zone_offsets(table: Table, local: pd.Series, zone: str) -> pd.Series:
    """Each local time's UTC offset [hours], or NaN if it cannot be determined.

    The hour that repeats when daylight saving ends is resolved by the order of the rows, provided
    that a series passes through it exactly twice.
    """
    first_pass, second_pass = (
        (
            local
            - local.dt.tz_localize(
                ZoneInfo(zone), ambiguous=np.full(len(local), summer), nonexistent="NaT"
            ).dt.tz_convert(None)
        ).dt.total_seconds()
        / 3600
        for summer in (True, False)
    )
    offsets: pd.Series = first_pass.where(first_pass == second_pass)
    repeated = local[offsets.isna() & first_pass.notna()]
    if repeated.empty:
        return offsets
    series = [name for name in ("station", "height_m", "parameter") if name in table.cells]
    keys = [table.places["file_id"], *(table.cells[name] for name in series)]
    steps = local.groupby(keys, dropna=False).diff()
    # A file may run backwards, or hold its years or stations in any order.
    signs = steps.dt.total_seconds().clip(-1, 1)
    forward = signs.groupby([local.dt.normalize(), *keys], dropna=False).transform("sum")
    for _, night in repeated.groupby([repeated.dt.normalize(), *keys], dropna=False):
        in_order = night if forward[night.index[0]] >= 0 else night[::-1]
        passes = (in_order.diff() <= pd.Timedelta(0)).cumsum()
        if passes.max() == 1:
            offsets[night.index] = first_pass[night.index].where(passes == 0, second_pass)
    return offsets
