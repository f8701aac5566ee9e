"""Parses timestamps as loggers write them and as spreadsheets rewrite them."""

import re
import string
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.messages import Message, NextStep
from metdb.readers.read_options import DateOrder, ReadOptions
from metdb.readers.text import date_orders
from metdb.readers.text.coded_columns import as_coded, coded, codes_of, combinations, joined
from metdb.readers.text.date_orders import MONTHS
from metdb.readers.text.periods import usual_period
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.readers.text.time_zones import duration

UNIX_TIME = "%s"

_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d)([.,]\d+)?)?\s*(?P<half>[AP](\.?M\.?)?)?\s*"
    r"(?P<zone>Z|UTC|(?P<sign>[+-])(?P<hours>0\d|1[0-4])(:?(?P<minutes>[0-5]\d))?)?",
    re.ASCII | re.IGNORECASE,
)
_DATE_AND_TIME = re.compile(
    r"\s*(\d+[-/.]\d+[-/.]\d+|\d\d?[- ][a-z]{3,9}[- ]\d\d(?:\d\d)?|\d{8})(?:[T ,_]\s*(.*?))?\s*",
    re.ASCII | re.IGNORECASE,
)
_MONTH_NAMED_FIRST = re.compile(
    r"\s*([a-z]{3,9})\.? (\d\d?),? (\d{4})(?:[ ,]\s*(.*?))?\s*", re.ASCII | re.IGNORECASE
)
_DATE_ALONE = re.compile(r"(\d+[-/.]\d+[-/.]\d+)[T ]", re.ASCII)
_DIGITS_ONLY = re.compile(r"\s*(\d{8})(\d\d)(\d\d)?(\d\d)?\s*", re.ASCII)
_DAY_NUMBER = re.compile(r"\s*([2-6]\d{4}(?:\.\d+)?)(?: (\d\d?:.*?))?\s*", re.ASCII)
_ENDS_IN_ZONE = re.compile(r"(.*\d)\s*(Z|UTC|[+-][\d:]+)\s*", re.ASCII | re.IGNORECASE)
_PLAUSIBLE_RANGE = pd.Timestamp("1800-01-01"), pd.Timestamp("2200-01-01")
_GIVE_TIME_FORMAT = NextStep(
    'Give the format of the timestamps, such as "%d/%m/%Y %H:%M".',
    options=("--time-format",),
    site_keys=("load.time_format",),
)
_ROUNDING_SHARE = 0.05
_ROUNDING_LIMIT_S = 120
_MIN_SHARE_ON_SCHEDULE = 0.8
_ROUNDING_NOTE = (
    f"Timestamps are rounded to the logging interval if they are within {_ROUNDING_SHARE:.0%} of "
    f"it, and within {_ROUNDING_LIMIT_S // 60} minutes."
)


class WrittenTime(NamedTuple):
    """The parts of one timestamp, before the order of its day and month is known."""

    date: str
    """Separated by dashes, as `date_orders` expects."""
    seconds: float | None
    """Seconds since midnight, or None for a date without a time."""
    offset: float | None
    """Hours ahead of UTC, if the timestamp states it."""


class _Halves(NamedTuple):
    """Timestamps split into two coded columns. Each is unique, but its date and time repeat."""

    head: pd.Series
    tail: pd.Series

    def at(self, row: int) -> str:
        return f"{self.head[row]}{self.tail[row]}"

    def whole(self, rows: pd.Series | slice = slice(None)) -> pd.Series:
        return pd.Series(self.head[rows].astype(object) + self.tail[rows].astype(object))


def read_timestamps(
    table: Table, column: str | list[str], options: ReadOptions, day_first: bool
) -> pd.DataFrame:
    """Each row's time as written (`written`), and its UTC `offset` in hours if it states one.

    `column` is one column, or the list that `from_parts` takes. `day_first` is true for a format
    whose publisher writes the day first. A row with an unreadable timestamp is excluded, but it is
    an error if every row of a file has one.
    """
    if isinstance(column, str):
        halves = _split_in_halves(table.cells[column])
    else:
        halves = _halves_from_parts(table.cells[column])
    if options.time_format == UNIX_TIME:
        timestamps = _parse_unix_time(halves.whole())
    elif options.time_format:
        timestamps = _parse_with_format(table, halves.whole(), options.time_format)
    else:
        timestamps = _parse_any_format(table, halves, options.date_order, day_first)
    timestamps["written"] = _restore_hour_24(table, timestamps["written"])
    unreadable = ~timestamps["written"].between(*_PLAUSIBLE_RANGE)
    if not unreadable.any():
        return timestamps
    cells = halves.whole(unreadable)
    whole_file = unreadable.groupby(table.places["file_id"]).transform("all")
    if whole_file.any():
        row = first_row(whole_file)
        raise table.error(Message(f"cannot read the time '{cells[row]}'.", _GIVE_TIME_FORMAT), row)
    table.reject(unreadable, "the time cannot be read", cells)
    return timestamps[~unreadable]


def round_to_interval(table: Table, rows: pd.DataFrame) -> pd.Series:
    """Each row's `time_utc`, rounded to a multiple of the logging interval if it is close to one.

    The multiples are counted in the file's local time.
    """
    time_utc = rows["time_utc"]
    seconds = time_utc.to_numpy("datetime64[us]").view(np.int64) / 1e6
    if not (seconds % 300).any():
        return time_utc
    period_s = 60 * usual_period(rows.assign(time_utc=time_utc.dt.round("min"))).to_numpy()
    period_s = np.where(86400 % period_s == 0, np.minimum(period_s, 3600), 60)
    late_s = (seconds + 3600 * rows["offset"].to_numpy() + period_s / 2) % period_s - period_s / 2
    is_near = np.abs(late_s) <= np.minimum(_ROUNDING_SHARE * period_s, _ROUNDING_LIMIT_S)
    if not late_s[is_near].any():
        return time_utc
    series = combinations([rows["file_id"], rows["station"]])
    is_on_schedule = np.bincount(series, is_near) >= _MIN_SHARE_ON_SCHEDULE * np.bincount(series)
    moves = pd.Series(is_near & is_on_schedule[series] & (late_s != 0), rows.index)
    table.note(_ROUNDING_NOTE, moves.reindex(table.places.index, fill_value=False))
    return time_utc.mask(moves, (time_utc - duration(late_s)).dt.round("s"))


def from_parts(cells: pd.DataFrame) -> pd.Series:
    """Builds timestamps from columns of year, month, day, hour and, optionally, minute."""
    return _halves_from_parts(cells).whole()


def written_times(cells: pd.Series) -> pd.DataFrame:
    """Each timestamp's `date` with dashes, `seconds` since midnight, and UTC `offset`."""
    date, seconds, offsets = _parse_halves(_split_in_halves(cells))
    dashed = per_distinct(date, _dashed).astype(object)
    return pd.DataFrame({"date": dashed, "seconds": seconds, "offset": offsets})


def written_time(timestamp: str) -> WrittenTime | None:
    """Parses one timestamp in any form that a table may use. Returns None if it is unreadable.

    A date without a time may have an offset, as in 2016-11-13+10:00. A spreadsheet's whole day
    number is not accepted, since it could mean either the date or that date's midnight.
    """
    date, time = _split_date_and_time(timestamp)
    zone = ""
    is_read = date and not np.isnan(_seconds(time))
    if not is_read and (zoned := _ENDS_IN_ZONE.fullmatch(timestamp)):
        (date, time), zone = _split_date_and_time(zoned[1]), zoned[2]
    seconds, offset = _seconds(time), _offset(f"{time or '00:00'}{zone}")
    is_day_number = date.startswith("#") and timestamp.strip().isdigit()
    if not date or np.isnan(seconds) or (zone and np.isnan(offset)) or is_day_number:
        return None
    return WrittenTime(
        _dashed(date), seconds if time else None, None if np.isnan(offset) else offset
    )


def _restore_hour_24(table: Table, time: pd.Series) -> pd.Series:
    """A spreadsheet shows 24:00 as 0:00, but leaves the date as the day that has just ended."""
    hour, times = np.timedelta64(1, "h"), time.to_numpy()
    back = np.flatnonzero(times[:-1] - times[1:] >= 23 * hour) + 1
    midnights, files = times[back], table.places["file_id"].to_numpy()
    is_24 = (midnights == midnights.astype("datetime64[D]")) & (files[back] == files[back - 1])
    is_24 &= times[back - 1] - midnights < 24 * hour
    # The next row must continue into the new day. Otherwise this row starts another series.
    is_last = np.append(files, -1)[back + 1] != files[back]
    continues = ~is_last & (times.take(back + 1, mode="clip") - midnights > 24 * hour)
    is_24 &= continues | (is_last & np.isin(files[back], files[back][is_24 & continues]))
    if not is_24.any():
        return time
    moved = time.index.to_series().isin(time.index[back[is_24]])
    table.note("A 0:00 that follows the last hour of its own date is taken as 24:00.", moved)
    return time.mask(moved, time + pd.Timedelta(days=1))


def _halves_from_parts(cells: pd.DataFrame) -> _Halves:
    def two_digits(cell: str) -> str:
        return cell.strip().removesuffix(".0").zfill(2)

    parts = [per_distinct(cells[name], two_digits) for name in cells]
    return _Halves(
        joined(parts[:3], "{}-{}-{} ".format),
        joined(parts[3:], lambda hour, minute="00": f"{hour}:{minute}"),
    )


def _split_in_halves(cells: pd.Series) -> _Halves:
    codes, distinct = codes_of(cells)
    timestamps, size = list(map(str, distinct)), len("YYYY-MM-DD ")
    return _Halves(
        coded([timestamp[:size] for timestamp in timestamps], codes, cells.index),
        coded([timestamp[size:] for timestamp in timestamps], codes, cells.index),
    )


def _parse_unix_time(cells: pd.Series) -> pd.DataFrame:
    # Fewer digits would be a count of something else, and more would be milliseconds.
    seconds = pd.to_numeric(cells.astype(str).str.strip(), errors="coerce").astype(float)
    time = np.datetime64(0, "us") + duration(seconds.where(seconds.between(1e8, 1e10)))
    return pd.DataFrame({"written": time, "offset": 0.0}, cells.index)


def _parse_with_format(table: Table, cells: pd.Series, time_format: str) -> pd.DataFrame:
    if not re.search("%[Yy]", time_format):
        cause = f"the time format '{time_format}' has no year."
        raise table.error(Message(cause, _GIVE_TIME_FORMAT))
    text = cells.astype(str).str.strip()
    if "%Z" in time_format and (named := ~text.str.contains("UTC|GMT") & (text != "")).any():
        cause = (
            "a time zone's abbreviation has different meanings in different countries. "
            "Write the abbreviation itself in place of %Z, and give the UTC offset."
        )
        raise table.error(cause, first_row(named))
    # Loggers and spreadsheets write 01:00 as 100, which would be parsed as 10:00.
    if digits := re.search(r"(?<!%.)%H%M(%S)?$", time_format):
        text = text.str.replace(r"\d+$", lambda found: found[0].zfill(len(digits[0])), regex=True)
    try:
        # Hour 24 is tried first: unseparated digits could also be parsed as hour 2 and minute 40.
        time, at_24 = (
            pd.to_datetime(text, format=pattern, errors="coerce", utc=True).dt.tz_localize(None)
            for pattern in (time_format, time_format.replace("%H", "24"))
        )
    except (ValueError, re.error) as error:
        raise table.error(f"the time format '{time_format}' is not valid: {error}") from error
    if "%H" in time_format:
        time = time.mask(at_24 == at_24.dt.normalize(), at_24 + pd.Timedelta(days=1))
    if "%d" in time_format and "%m" in time_format and time.isna().any():
        swapped = re.sub("%[dm]", lambda part: "%m" if part[0] == "%d" else "%d", time_format)
        other = pd.to_datetime(text, format=swapped, errors="coerce", utc=True)
        date_orders.check_not_swapped(table, text, time, other, f"the format '{time_format}'")
    return pd.DataFrame({"written": time, "offset": 0.0 if "%z" in time_format.lower() else np.nan})


def _parse_any_format(
    table: Table, halves: _Halves, order: DateOrder | None, day_first: bool
) -> pd.DataFrame:
    date, seconds, offsets = _parse_halves(halves)
    table.note(
        "Times are a spreadsheet's day numbers, counted from 1900.",
        per_distinct(date, lambda date: date.startswith("#")).astype(bool),
    )
    dashed = per_distinct(date, _dashed)
    dates = date_orders.read_dates(table, dashed, seconds, halves.at, order, day_first)
    _check_no_ranges(table, seconds, offsets)
    return pd.DataFrame({"written": dates + duration(seconds), "offset": offsets})


def _check_no_ranges(table: Table, seconds: pd.Series, offsets: pd.Series) -> None:
    """The range 01:00-02:00 would be misread as 01:00 in a zone two hours behind UTC."""
    for _, behind in (-offsets[offsets < 0]).groupby(table.places["file_id"]):
        length_h = behind - seconds[behind.index] / 3600
        if behind.nunique() > 1 and length_h.between(0, 3).mean() > 0.9:
            cause = "the times are ranges, such as 01:00-02:00. Keep only the end of each."
            raise table.error(cause, behind.index[0])


def _parse_halves(halves: _Halves) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Each timestamp's date as written, its seconds since midnight, and its UTC offset."""
    date = per_distinct(halves.head, lambda head: head[:-1] if _DATE_ALONE.fullmatch(head) else "")
    time = per_distinct(halves.tail, lambda tail: tail.strip(string.whitespace))
    # Most timestamps were halved just after their date. The others are split one at a time.
    if (others := date == "").any():
        parts = np.column_stack([date.to_numpy(object), time.to_numpy(object)])
        parts[others] = np.array([*map(_split_date_and_time, halves.whole(others))], dtype=object)
        date, time = (as_coded(pd.Series(cells, date.index, object)) for cells in parts.T)
    seconds, offsets = (per_distinct(time, read).astype(float) for read in (_seconds, _offset))
    return date, seconds, offsets


def _split_date_and_time(timestamp: str) -> tuple[str, str]:
    """Returns ("", "") if there is no date. A spreadsheet's day number is prefixed with #."""
    if match := _DATE_AND_TIME.fullmatch(timestamp):
        return match[1], match[2] or ""
    if match := _MONTH_NAMED_FIRST.fullmatch(timestamp):
        return f"{match[2]}-{match[1]}-{match[3]}", match[4] or ""
    if match := _DIGITS_ONLY.fullmatch(timestamp):
        return match[1], ":".join(match.groups("00")[1:])
    if match := _DAY_NUMBER.fullmatch(timestamp):
        days, minutes = divmod(round(float(match[1]) * 1440), 1440)
        return f"#{days}", match[2] or f"{minutes // 60}:{minutes % 60:02}"
    return "", ""


def _dashed(date: str) -> str:
    """The date with dashes between its parts, and with the year first if the order is certain."""
    if date.startswith("#"):
        return f"{pd.Timestamp('1899-12-30') + pd.Timedelta(days=int(date[1:])):%Y-%m-%d}"
    if date.isdigit():
        return f"{date[:4]}-{date[4:6]}-{date[6:]}"
    parts = re.split("[-/. ]", date)
    if len(parts) == 3 and (month := parts[1][:3].title()) in MONTHS:
        if len(parts[2]) == 4:
            return f"{parts[2]}-{MONTHS.index(month) + 1}-{parts[0]}"
        parts[1] = month
    return "-".join(parts)


def _seconds(time: str) -> float:
    """Seconds since midnight, up to 24:00. A spreadsheet leaves 00:00 out."""
    match = _TIME_OF_DAY.fullmatch(time or "00:00")
    if not match or (match["half"] and int(match["hour"]) > 12):
        return np.nan
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"][0] in "Pp" else 0)
    seconds = hour * 3600 + int(match["minute"]) * 60 + int(match["second"] or 0)
    return seconds if seconds <= 86400 else np.nan


def _offset(time: str) -> float:
    match = _TIME_OF_DAY.fullmatch(time)
    if not match or not match["zone"]:
        return np.nan
    hours = int(match["hours"] or 0) + int(match["minutes"] or 0) / 60
    return -hours if match["sign"] == "-" else hours
