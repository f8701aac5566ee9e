"""Time stamps in tables: their date order, their clock, and which end of a period they mark."""

import re

import numpy as np
import pandas as pd

from metdb.readers.options import ReadOptions
from metdb.readers.tables import Table, first_row, per_distinct

_CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d)([.,]\d+)?)?\s*(?P<half>[AP]M)?\s*"
    r"(?P<zone>Z|UTC|(?P<sign>[+-])(?P<hours>0\d|1[0-4])(:?(?P<minutes>[0-5]\d))?)?",
    re.ASCII | re.IGNORECASE,
)
_DATE_AND_CLOCK = re.compile(r"\s*(\d+[-/.]\d+[-/.]\d+)(?:[T ,]\s*(.*?))?\s*", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}")
_DATE_FORMATS = {"day/month/year": "%d-%m-%Y", "month/day/year": "%m-%d-%Y"}
_ASK_FOR_FORMAT = 'Give --time-format, or time_format in the site file, such as "%d/%m/%Y %H:%M".'
ASK_FOR_OFFSET = (
    "Give --utc-offset, or utc_offset in the site file's [[load]]: 0 for UTC, 10 for AEST."
)


def read_stamps(table: Table, column: str, options: ReadOptions) -> pd.DataFrame:
    """Each row's `clock` time, and the `offset` in hours if its stamp has one.

    Rows with an unreadable stamp are set aside, unless a file has no others.
    """
    cells = table.cells[column]
    if options.time_format:
        stamps = _by_format(table, cells, options.time_format)
    else:
        stamps = _by_shape(table, cells)
    unreadable = ~stamps["clock"].between("1800-01-01", "2200-01-01")
    hopeless = unreadable.groupby(table.places["file_id"]).transform("all")
    if hopeless.any():
        row = first_row(hopeless)
        raise table.error(f"cannot read the time '{cells[row]}'. {_ASK_FOR_FORMAT}", row)
    table.reject(unreadable, "the time cannot be read", cells)
    return stamps[~unreadable]


def to_utc(
    table: Table, stamps: pd.DataFrame, default_offset: pd.Series | float | None
) -> pd.Series:
    """A stamp's own offset comes before the default. Stops where there is neither."""
    offset = stamps["offset"] if default_offset is None else stamps["offset"].fillna(default_offset)
    if offset.isna().any():
        row = first_row(offset.isna())
        raise table.error(f"the times do not say which clock they follow. {ASK_FOR_OFFSET}", row)
    return (stamps["clock"] - pd.to_timedelta(offset, unit="h")).dt.as_unit("us")


def usual_period(rows: pd.DataFrame) -> pd.Series:
    """The commonest step [minutes] of each row's station in its file; of equals, the shortest."""
    series = [rows["file_id"], rows["station"]]
    steps = pd.DataFrame({"file_id": series[0], "station": series[1], "step": _step_to_next(rows)})
    counts = steps.groupby(["file_id", "station", "step"]).size().rename("count").reset_index()
    commonest = counts.sort_values("count", ascending=False, kind="stable").drop_duplicates(
        ["file_id", "station"]
    )
    found = rows[["file_id", "station"]].merge(commonest, how="left")["step"]
    return found.set_axis(rows.index)


def period_ends(table: Table, rows: pd.DataFrame) -> pd.Series:
    """The end of each period, for stamps that mark its start."""
    unknown = rows["period_minutes"].isna()
    if unknown.any():
        raise table.error(
            "one time alone does not show how long its period is.", first_row(unknown)
        )
    times = rows[["file_id", "station", "time_utc"]]
    steps = times.merge(times.assign(step=_step_to_next(rows)).dropna(), how="left")["step"]
    minutes = np.fmin(rows["period_minutes"].to_numpy(), steps.to_numpy())
    return pd.Series(
        rows["time_utc"] + pd.to_timedelta(minutes, unit="min"), dtype="datetime64[us]"
    )


def _step_to_next(rows: pd.DataFrame) -> pd.Series:
    """Minutes to the station's next time, on one row of each time."""
    times = rows[["file_id", "station", "time_utc"]].drop_duplicates().sort_values("time_utc")
    following = times.groupby(["file_id", "station"])["time_utc"].shift(-1)
    steps = pd.to_timedelta(following - times["time_utc"])
    return (steps.dt.total_seconds() / 60).reindex(rows.index)


def _by_format(table: Table, cells: pd.Series, time_format: str) -> pd.DataFrame:
    if not re.search("%[Yy]", time_format):
        raise table.error(f"the time format '{time_format}' has no year. {_ASK_FOR_FORMAT}")
    text = cells.astype(str).str.strip()
    hour_24 = text.str.contains(r"(?<![\d:])24:00")
    text = text.str.replace(r"(?<![\d:])24:00", "00:00", regex=True)
    try:
        clock = pd.to_datetime(text, format=time_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise table.error(f"the time format '{time_format}' is not valid: {error}") from error
    clock = clock.dt.tz_localize(None) + pd.to_timedelta(hour_24.astype(int), unit="D")
    return pd.DataFrame({"clock": clock, "offset": 0.0 if "%z" in time_format.lower() else np.nan})


def _by_shape(table: Table, cells: pd.Series) -> pd.DataFrame:
    matches = map(_DATE_AND_CLOCK.fullmatch, cells)
    parts = pd.DataFrame(
        [match.groups("") if match else ("", "") for match in matches],
        index=cells.index,
        columns=["date", "clock"],
        dtype=object,
    )
    dashed = per_distinct(parts["date"], lambda date: re.sub("[/.]", "-", date)).astype(object)
    dates = pd.to_datetime(dashed, format="%Y-%m-%d", errors="coerce").dt.as_unit("us")
    year_last = per_distinct(dashed, lambda date: bool(_YEAR_LAST.fullmatch(date))).astype(bool)
    for _, written in dashed[year_last].groupby(table.places["file_id"][year_last]):
        order = _date_order(table, written)
        table.note(f"Dates are {order}.", cells.index.to_series().isin(written.index))
        dates[written.index] = pd.to_datetime(written, format=_DATE_FORMATS[order], errors="coerce")
    seconds = per_distinct(parts["clock"], _seconds).astype(float)
    return pd.DataFrame(
        {
            "clock": dates + pd.to_timedelta(seconds, unit="s"),
            "offset": per_distinct(parts["clock"], _offset).astype(float),
        }
    )


def _date_order(table: Table, dates: pd.Series) -> str:
    """Only a number over 12 shows which one is the day."""
    numbers = [[int(part) for part in date.split("-")] for date in dates.unique()]
    day_first = any(first > 12 for first, _, _ in numbers)
    month_first = any(second > 12 for _, second, _ in numbers)
    if day_first == month_first:
        cause = f"the dates do not show whether day or month comes first. {_ASK_FOR_FORMAT}"
        raise table.error(cause, dates.index[0])
    return "day/month/year" if day_first else "month/day/year"


def _seconds(clock: str) -> float:
    """Seconds since midnight, up to 24:00. A spreadsheet leaves 00:00 out."""
    match = _CLOCK.fullmatch(clock or "00:00")
    if not match or (match["half"] and int(match["hour"]) > 12):
        return np.nan
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    seconds = hour * 3600 + int(match["minute"]) * 60 + int(match["second"] or 0)
    return seconds if seconds <= 86400 else np.nan


def _offset(clock: str) -> float:
    match = _CLOCK.fullmatch(clock)
    if not match or not match["zone"]:
        return np.nan
    hours = int(match["hours"] or 0) + int(match["minutes"] or 0) / 60
    return -hours if match["sign"] == "-" else hours
