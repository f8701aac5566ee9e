"""Time stamps as tables write them, and as spreadsheets rewrite them."""

import re
import string
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.readers.read_options import DateOrder, ReadOptions
from metdb.readers.text import date_orders
from metdb.readers.text.coded_columns import as_coded, coded, codes_of, combinations, joined
from metdb.readers.text.date_orders import MONTHS
from metdb.readers.text.periods import usual_period
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.readers.text.time_zones import duration

UNIX_TIME = "%s"

_CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d)([.,]\d+)?)?\s*(?P<half>[AP](\.?M\.?)?)?\s*"
    r"(?P<zone>Z|UTC|(?P<sign>[+-])(?P<hours>0\d|1[0-4])(:?(?P<minutes>[0-5]\d))?)?",
    re.ASCII | re.IGNORECASE,
)
_DATE_AND_CLOCK = re.compile(
    r"\s*(\d+[-/.]\d+[-/.]\d+|\d\d?[- ][a-z]{3,9}[- ]\d\d(?:\d\d)?|\d{8})(?:[T ,_]\s*(.*?))?\s*",
    re.ASCII | re.IGNORECASE,
)
_MONTH_NAMED_FIRST = re.compile(
    r"\s*([a-z]{3,9})\.? (\d\d?),? (\d{4})(?:[ ,]\s*(.*?))?\s*", re.ASCII | re.IGNORECASE
)
_DATE_ALONE = re.compile(r"(\d+[-/.]\d+[-/.]\d+)[T ]", re.ASCII)
_DIGITS_ONLY = re.compile(r"\s*(\d{8})(\d\d)(\d\d)?(\d\d)?\s*", re.ASCII)
_SERIAL = re.compile(r"\s*([2-6]\d{4}(?:\.\d+)?)(?: (\d\d?:.*?))?\s*", re.ASCII)
_ENDS_IN_ZONE = re.compile(r"(.*\d)\s*(Z|UTC|[+-][\d:]+)\s*", re.ASCII | re.IGNORECASE)
_CREDIBLE = pd.Timestamp("1800-01-01"), pd.Timestamp("2200-01-01")
_ASK_FOR_FORMAT = 'Give --time-format, or time_format in the site file, such as "%d/%m/%Y %H:%M".'


class WrittenTime(NamedTuple):
    """One timestamp, taken apart before the order of its day and month is settled."""

    date: str
    """With dashes, as `date_orders` takes it."""
    seconds: float | None
    """Since midnight. None for a date that stands alone."""
    offset: float | None
    """Hours ahead of UTC, if it says."""


class _Halves(NamedTuple):
    """Stamps cut in two coded columns. No stamp repeats, but dates and times of day do."""

    head: pd.Series
    tail: pd.Series

    def at(self, row: int) -> str:
        return f"{self.head[row]}{self.tail[row]}"

    def whole(self, rows: pd.Series | slice = slice(None)) -> pd.Series:
        return pd.Series(self.head[rows].astype(object) + self.tail[rows].astype(object))


def read_stamps(
    table: Table, column: str | list[str], options: ReadOptions, day_first: bool
) -> pd.DataFrame:
    """Each row's `clock` time, and the `offset` in hours if its stamp has one.

    `column` may be those that `from_parts` takes. `day_first` is true for a format whose publisher
    writes dates so. Rows with an unreadable stamp are set aside, unless a file has no others.
    """
    halves = _cut(table.cells[column]) if isinstance(column, str) else _joined(table.cells[column])
    if options.time_format == UNIX_TIME:
        stamps = _since_1970(halves.whole())
    elif options.time_format:
        stamps = _by_format(table, halves.whole(), options.time_format)
    else:
        stamps = _by_shape(table, halves, options.date_order, day_first)
    stamps["clock"] = _with_hour_24(table, stamps["clock"])
    unreadable = ~stamps["clock"].between(*_CREDIBLE)
    if not unreadable.any():
        return stamps
    cells = halves.whole(unreadable)
    hopeless = unreadable.groupby(table.places["file_id"]).transform("all")
    if hopeless.any():
        row = first_row(hopeless)
        raise table.error(f"cannot read the time '{cells[row]}'. {_ASK_FOR_FORMAT}", row)
    table.reject(unreadable, "the time cannot be read", cells)
    return stamps[~unreadable]


def _with_hour_24(table: Table, clock: pd.Series) -> pd.Series:
    """A spreadsheet shows 24:00 as 0:00, and leaves it on the old day's date."""
    hour, times = np.timedelta64(1, "h"), clock.to_numpy()
    back = np.flatnonzero(times[:-1] - times[1:] >= 23 * hour) + 1
    midnights, files = times[back], table.places["file_id"].to_numpy()
    is_24 = (midnights == midnights.astype("datetime64[D]")) & (files[back] == files[back - 1])
    is_24 &= times[back - 1] - midnights < 24 * hour
    # The next row must go on into the new day, or else this one starts another series.
    is_last = np.append(files, -1)[back + 1] != files[back]
    goes_on = ~is_last & (times.take(back + 1, mode="clip") - midnights > 24 * hour)
    is_24 &= goes_on | (is_last & np.isin(files[back], files[back][is_24 & goes_on]))
    if not is_24.any():
        return clock
    moved = clock.index.to_series().isin(clock.index[back[is_24]])
    table.note("A 0:00 that follows the last hour of its own date is taken as 24:00.", moved)
    return clock.mask(moved, clock + pd.Timedelta(days=1))


def from_parts(cells: pd.DataFrame) -> pd.Series:
    """Stamps from columns of year, month, day, hour and, if there is a fifth, minute."""
    return _joined(cells).whole()


def _joined(cells: pd.DataFrame) -> _Halves:
    def two_digits(cell: str) -> str:
        return cell.strip().removesuffix(".0").zfill(2)

    parts = [per_distinct(cells[name], two_digits) for name in cells]
    return _Halves(
        joined(parts[:3], "{}-{}-{} ".format),
        joined(parts[3:], lambda hour, minute="00": f"{hour}:{minute}"),
    )


def _cut(cells: pd.Series) -> _Halves:
    codes, distinct = codes_of(cells)
    stamps, size = list(map(str, distinct)), len("YYYY-MM-DD ")
    return _Halves(
        coded([stamp[:size] for stamp in stamps], codes, cells.index),
        coded([stamp[size:] for stamp in stamps], codes, cells.index),
    )


def _since_1970(cells: pd.Series) -> pd.DataFrame:
    # Fewer digits would be a count of something else, and more would be milliseconds.
    seconds = pd.to_numeric(cells.astype(str).str.strip(), errors="coerce").astype(float)
    clock = np.datetime64(0, "us") + duration(seconds.where(seconds.between(1e8, 1e10)))
    return pd.DataFrame({"clock": clock, "offset": 0.0}, cells.index)


def _by_format(table: Table, cells: pd.Series, time_format: str) -> pd.DataFrame:
    if not re.search("%[Yy]", time_format):
        raise table.error(f"the time format '{time_format}' has no year. {_ASK_FOR_FORMAT}")
    text = cells.astype(str).str.strip()
    if "%Z" in time_format and (named := ~text.str.contains("UTC|GMT") & (text != "")).any():
        cause = "a zone's letters mean different clocks in different countries. Write them out "
        raise table.error(f"{cause}in place of %Z, and give the UTC offset.", first_row(named))
    # Loggers and spreadsheets write 01:00 as 100, which would pass for 10:00.
    if digits := re.search(r"(?<!%.)%H%M(%S)?$", time_format):
        text = text.str.replace(r"\d+$", lambda found: found[0].zfill(len(digits[0])), regex=True)
    try:
        # Hour 24 is tried first: unseparated digits could also pass as hour 2 and minute 40.
        clock, at_24 = (
            pd.to_datetime(text, format=pattern, errors="coerce", utc=True).dt.tz_localize(None)
            for pattern in (time_format, time_format.replace("%H", "24"))
        )
    except (ValueError, re.error) as error:
        raise table.error(f"the time format '{time_format}' is not valid: {error}") from error
    if "%H" in time_format:
        clock = clock.mask(at_24 == at_24.dt.normalize(), at_24 + pd.Timedelta(days=1))
    if "%d" in time_format and "%m" in time_format and clock.isna().any():
        swapped = re.sub("%[dm]", lambda part: "%m" if part[0] == "%d" else "%d", time_format)
        other = pd.to_datetime(text, format=swapped, errors="coerce", utc=True)
        date_orders.check_not_swapped(table, text, clock, other, f"the format '{time_format}'")
    return pd.DataFrame({"clock": clock, "offset": 0.0 if "%z" in time_format.lower() else np.nan})


def _by_shape(
    table: Table, halves: _Halves, order: DateOrder | None, day_first: bool
) -> pd.DataFrame:
    date, clock = _dates_and_clocks(halves)
    table.note(
        "Times are a spreadsheet's day numbers, counted from 1900.",
        per_distinct(date, lambda date: date.startswith("#")).astype(bool),
    )
    seconds, offsets = (per_distinct(clock, read).astype(float) for read in (_seconds, _offset))
    dashed = per_distinct(date, _dashed)
    dates = date_orders.midnights(table, dashed, seconds, halves.at, order, day_first)
    _check_no_ranges(table, seconds, offsets)
    return pd.DataFrame({"clock": dates + duration(seconds), "offset": offsets})


def written_times(cells: pd.Series) -> pd.DataFrame:
    """Each stamp's `date` in numbers with dashes, its `seconds` and its `offset`."""
    date, clock = _dates_and_clocks(_cut(cells))
    seconds, offsets = (per_distinct(clock, read).astype(float) for read in (_seconds, _offset))
    dashed = per_distinct(date, _dashed).astype(object)
    return pd.DataFrame({"date": dashed, "seconds": seconds, "offset": offsets})


def written_time(stamp: str) -> WrittenTime | None:
    """A single timestamp in any form that a table may use, or None if it cannot be read.

    A date that stands alone may have a zone, as in 2016-11-13+10:00. A spreadsheet's whole day
    number is not read, since nothing shows whether it is a date or that date's midnight.
    """
    date, clock = _date_and_clock(stamp)
    zone = ""
    is_read = date and not np.isnan(_seconds(clock))
    if not is_read and (zoned := _ENDS_IN_ZONE.fullmatch(stamp)):
        (date, clock), zone = _date_and_clock(zoned[1]), zoned[2]
    seconds, offset = _seconds(clock), _offset(f"{clock or '00:00'}{zone}")
    is_day_number = date.startswith("#") and stamp.strip().isdigit()
    if not date or np.isnan(seconds) or (zone and np.isnan(offset)) or is_day_number:
        return None
    return WrittenTime(
        _dashed(date), seconds if clock else None, None if np.isnan(offset) else offset
    )


def _check_no_ranges(table: Table, seconds: pd.Series, offsets: pd.Series) -> None:
    """01:00-02:00 is also how 01:00 is written two hours behind UTC."""
    for _, behind in (-offsets[offsets < 0]).groupby(table.places["file_id"]):
        length_h = behind - seconds[behind.index] / 3600
        if behind.nunique() > 1 and length_h.between(0, 3).mean() > 0.9:
            cause = "the times are ranges, such as 01:00-02:00. Keep only the end of each."
            raise table.error(cause, behind.index[0])


def _dates_and_clocks(halves: _Halves) -> tuple[pd.Series, pd.Series]:
    """`_date_and_clock` of each stamp. Where the cut fell after a date, the halves are those."""
    date = per_distinct(halves.head, lambda head: head[:-1] if _DATE_ALONE.fullmatch(head) else "")
    clock = per_distinct(halves.tail, lambda tail: tail.strip(string.whitespace))
    if not (elsewhere := date == "").any():
        return date, clock
    parts = np.column_stack([date.to_numpy(object), clock.to_numpy(object)])
    parts[elsewhere] = np.array([*map(_date_and_clock, halves.whole(elsewhere))], dtype=object)
    date, clock = (as_coded(pd.Series(cells, date.index, object)) for cells in parts.T)
    return date, clock


def _date_and_clock(stamp: str) -> tuple[str, str]:
    """A spreadsheet's day number comes back with # before it."""
    if match := _DATE_AND_CLOCK.fullmatch(stamp):
        return match[1], match[2] or ""
    if match := _MONTH_NAMED_FIRST.fullmatch(stamp):
        return f"{match[2]}-{match[1]}-{match[3]}", match[4] or ""
    if match := _DIGITS_ONLY.fullmatch(stamp):
        return match[1], ":".join(match.groups("00")[1:])
    if match := _SERIAL.fullmatch(stamp):
        days, minutes = divmod(round(float(match[1]) * 1440), 1440)
        return f"#{days}", match[2] or f"{minutes // 60}:{minutes % 60:02}"
    return "", ""


def _dashed(date: str) -> str:
    """Year first wherever the order is plain."""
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


def _seconds(clock: str) -> float:
    """Seconds since midnight, up to 24:00. A spreadsheet leaves 00:00 out."""
    match = _CLOCK.fullmatch(clock or "00:00")
    if not match or (match["half"] and int(match["hour"]) > 12):
        return np.nan
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"][0] in "Pp" else 0)
    seconds = hour * 3600 + int(match["minute"]) * 60 + int(match["second"] or 0)
    return seconds if seconds <= 86400 else np.nan


def _offset(clock: str) -> float:
    match = _CLOCK.fullmatch(clock)
    if not match or not match["zone"]:
        return np.nan
    hours = int(match["hours"] or 0) + int(match["minutes"] or 0) / 60
    return -hours if match["sign"] == "-" else hours


_SHARE_OF_PERIOD = 0.05
_MOST_SECONDS = 120
_LEAST_SHARE_ON_BEAT = 0.8
_NOTE = (
    f"Stamps within {_SHARE_OF_PERIOD:.0%} of a period, and at most {_MOST_SECONDS // 60} minutes, "
    "of the logger's beat are taken as that beat."
)


def on_beat(table: Table, rows: pd.DataFrame) -> pd.Series:
    """Each row's `time_utc`. The beat is the whole periods of the file's own clock."""
    time_utc = rows["time_utc"]
    seconds = time_utc.to_numpy("datetime64[us]").view(np.int64) / 1e6
    if not (seconds % 300).any():
        return time_utc
    period_s = 60 * usual_period(rows.assign(time_utc=time_utc.dt.round("min"))).to_numpy()
    period_s = np.where(86400 % period_s == 0, np.minimum(period_s, 3600), 60)
    late_s = (seconds + 3600 * rows["offset"].to_numpy() + period_s / 2) % period_s - period_s / 2
    is_near = np.abs(late_s) <= np.minimum(_SHARE_OF_PERIOD * period_s, _MOST_SECONDS)
    if not late_s[is_near].any():
        return time_utc
    series = combinations([rows["file_id"], rows["station"]])
    keeps_beat = np.bincount(series, is_near) >= _LEAST_SHARE_ON_BEAT * np.bincount(series)
    moves = pd.Series(is_near & keeps_beat[series] & (late_s != 0), rows.index)
    table.note(_NOTE, moves.reindex(table.places.index, fill_value=False))
    return time_utc.mask(moves, (time_utc - duration(late_s)).dt.round("s"))
