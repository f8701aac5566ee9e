"""From a file's clock to UTC. A clock is an offset in hours, or the name of a time zone."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from metdb.readers.coded import codes_of
from metdb.readers.tables import Table, first_row

Clock = float | str
ASK_FOR_CLOCK = (
    "Give --utc-offset, or utc_offset in the site file's [[load]]: 0 for UTC, 10 for AEST. "
    "For a clock with daylight saving, give --time-zone, or time_zone."
)


def to_utc(table: Table, stamps: pd.DataFrame, clocks: pd.Series) -> pd.DataFrame:
    """Each row's `time_utc` and `offset`. A stamp's own offset comes before its row's clock.

    Stops where there is neither. Sets aside a time that daylight saving leaves unclear.
    """
    offset = stamps["offset"].to_numpy(float, copy=True)
    lacks_offset = np.isnan(offset)
    clocks = clocks.reindex(stamps.index)
    if (unknown := clocks.isna() & lacks_offset).any():
        cause = f"the times do not say which clock they follow. {ASK_FOR_CLOCK}"
        raise table.error(cause, first_row(unknown))
    codes, distinct = codes_of(clocks)
    for code, clock in enumerate(distinct):
        if (rows := lacks_offset & (codes == code)).any():
            is_zone = isinstance(clock, str)
            offset[rows] = _zone_offsets(table, stamps["clock"][rows], clock) if is_zone else clock
    time_utc = (stamps["clock"] - duration(3600 * offset)).dt.as_unit("us")
    times = pd.DataFrame({"time_utc": time_utc, "offset": offset})
    if (unclear := times["offset"].isna()).any():
        shown = stamps["clock"][unclear].astype(str)
        table.reject(unclear, "daylight saving repeats or skips this time", shown)
        return times[~unclear]
    return times


def duration(seconds: ArrayLike) -> NDArray[np.timedelta64]:
    """As `pd.to_timedelta`, which is ten times slower."""
    return np.rint(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def local_clock(time_utc: pd.Series, clocks: pd.Series) -> pd.Series:
    """What each row's clock showed."""
    shown = time_utc.copy()
    for clock, times in time_utc.groupby(clocks):
        if isinstance(clock, str):
            shown[times.index] = (
                times.dt.tz_localize("UTC").dt.tz_convert(clock).dt.tz_localize(None)
            )
        else:
            shown[times.index] = times + pd.to_timedelta(
                clocks[times.index].astype(float), unit="h"
            )
    return shown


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
    series = [
        table.cells[name] for name in ("station", "height_m", "parameter") if name in table.cells
    ]
    file_ids = table.places["file_id"]
    for (file_id, *_), night in repeated.groupby(
        [file_ids, repeated.dt.date, *series], dropna=False
    ):
        whole_file = clock[file_ids == file_id]
        in_order = night if whole_file.iloc[0] <= whole_file.iloc[-1] else night[::-1]
        passes = (in_order.diff() <= pd.Timedelta(0)).cumsum()
        if passes.max() == 1:
            offsets[night.index] = first_pass[night.index].where(passes == 0, second_pass)
    return offsets
