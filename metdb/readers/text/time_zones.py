"""From a file's clock to UTC. A clock is an offset in hours, or the name of a time zone."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from metdb.readers.text.coded_columns import codes_of
from metdb.readers.text.tables import Table, first_row

Clock = float | str
ASK_FOR_CLOCK = (
    "Give --utc-offset, or utc_offset in the site file's [[load]]: 0 for UTC, 10 for AEST. "
    "For a clock with daylight saving, give --time-zone, or time_zone."
)


def to_utc(table: Table, stamps: pd.DataFrame, clocks: pd.Series) -> pd.DataFrame:
    """Each row's `time_utc`, and its clock's `offset` without any daylight saving that is known.

    A stamp's own offset comes before its row's clock. Stops where there is neither. Sets aside a
    time that daylight saving leaves unclear.
    """
    offset = stamps["offset"].to_numpy(float, copy=True)
    lacks_offset = np.isnan(offset)
    clocks = clocks.reindex(stamps.index)
    if (unknown := clocks.isna() & lacks_offset).any():
        cause = f"the times do not say which clock they follow. {ASK_FOR_CLOCK}"
        raise table.error(cause, first_row(unknown))
    codes, distinct = codes_of(clocks)
    standard = offset.copy()
    for code, clock in enumerate(distinct):
        if not (rows := lacks_offset & (codes == code)).any():
            continue
        if isinstance(clock, str):
            offset[rows] = _zone_offsets(table, stamps["clock"][rows], clock)
            standard[rows] = standard_offset(clock, stamps["clock"][rows].max().year)
        else:
            offset[rows] = standard[rows] = clock
    time_utc = (stamps["clock"] - duration(3600 * offset)).dt.as_unit("us")
    times = pd.DataFrame({"time_utc": time_utc, "offset": standard})
    if (unclear := time_utc.isna()).any():
        shown = stamps["clock"][unclear].astype(str)
        table.reject(unclear, "daylight saving repeats or skips this time", shown)
        return times[~unclear]
    return times


def duration(seconds: ArrayLike) -> NDArray[np.timedelta64]:
    """As `pd.to_timedelta`, which is ten times slower."""
    return np.rint(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def local_clock(time_utc: pd.Series, zones: pd.Series) -> pd.Series:
    """What each row's clock showed, or NaT where its time zone is not known."""
    shown = time_utc.where(zones.notna())
    for zone, times in time_utc.groupby(zones):
        shown[times.index] = (
            times.dt.tz_localize("UTC").dt.tz_convert(str(zone)).dt.tz_localize(None)
        )
    return shown


def standard_offset(zone: str, year: int) -> float:
    offsets = (ZoneInfo(zone).utcoffset(datetime(year, month, 1)) for month in (1, 7))
    return min(offset / timedelta(hours=1) for offset in offsets if offset is not None)


def _zone_offsets(table: Table, clock: pd.Series, zone: str) -> pd.Series:
    """A repeated hour is read in order, where a series passes through it exactly twice."""
    first_pass, second_pass = (
        (
            clock
            - clock.dt.tz_localize(
                ZoneInfo(zone), ambiguous=np.full(len(clock), summer), nonexistent="NaT"
            ).dt.tz_convert(None)
        ).dt.total_seconds()
        / 3600
        for summer in (True, False)
    )
    offsets: pd.Series = first_pass.where(first_pass == second_pass)
    repeated = clock[offsets.isna() & first_pass.notna()]
    if repeated.empty:
        return offsets
    series = [name for name in ("station", "height_m", "parameter") if name in table.cells]
    keys = [table.places["file_id"], *(table.cells[name] for name in series)]
    steps = clock.groupby(keys, dropna=False).diff()
    # A file may run backwards, or hold its years or stations in any order.
    signs = steps.dt.total_seconds().clip(-1, 1)
    forward = signs.groupby([clock.dt.normalize(), *keys], dropna=False).transform("sum")
    for _, night in repeated.groupby([repeated.dt.normalize(), *keys], dropna=False):
        in_order = night if forward[night.index[0]] >= 0 else night[::-1]
        passes = (in_order.diff() <= pd.Timedelta(0)).cumsum()
        if passes.max() == 1:
            offsets[night.index] = first_pass[night.index].where(passes == 0, second_pass)
    return offsets
