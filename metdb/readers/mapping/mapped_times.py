"""The time of a mapped table's rows, from one column, several, or its parts."""

from collections.abc import Sequence
from datetime import date, timedelta

import pandas as pd

from metdb.readers.mapping.keys import TimeParts
from metdb.readers.read_options import ReadOptions
from metdb.readers.text.coded_columns import joined
from metdb.readers.text.date_orders import MONTHS, SHORT_YEARS, full_year
from metdb.readers.text.delimited import column_name
from metdb.readers.text.observations import Convention, timed_rows
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.schema.validation import parse_number

CONVENTION = Convention(stamp="end")
_USUAL_NAMES = ("time_utc", "time")
_DATE_PARTS = ("date", "year", "month", "day", "day_of_year")


def time_columns(names: Sequence[str], options: ReadOptions) -> list[str]:
    if isinstance(options.time, TimeParts):
        return [column_name(name) for name in options.time.columns.values()]
    if options.time:
        return [column_name(name) or "column_1" for name in options.time]
    return [next((name for name in _USUAL_NAMES if name in names), "time")]


def mapped_rows(table: Table, columns: Sequence[str], options: ReadOptions) -> pd.DataFrame:
    """As `timed_rows`. `columns` are the table's own names for `time_columns`."""
    first, *rest = columns
    if isinstance(options.time, TimeParts):
        table.use(*columns)
        parts = dict(zip(options.time.columns, columns, strict=True))
        _check_parts(table, parts, options)
        table.cells[first] = _stamps(table, parts, options.time.year)
    else:
        table.join_columns(first, rest)
    return timed_rows(table, first, options, CONVENTION, 0 if first == "time_utc" else None)


def _check_parts(table: Table, parts: dict[str, str], options: ReadOptions) -> None:
    if "year" in parts:
        table.note(SHORT_YEARS, table.numbers(parts["year"]) < 100)
    if "hour" not in parts:
        return
    hours = table.numbers(parts["hour"])
    if (hours >= 100).sum() > len(hours) / 2:
        cause = f"'{parts['hour']}' holds hours and minutes. Map it as hhmm, not as hour."
        raise table.error(f"{cause} {options.place_of('time')}", first_row(hours >= 100))
    if options.stamp == "start" and (hours == 24).any() and not (hours == 0).any():
        table.warn("Hours of 1 to 24 usually mark the end of each hour, but stamp says the start.")


def _stamps(table: Table, parts: dict[str, str], year: str | int | None) -> pd.Series:
    """Parts that make no time are left as they were written, and so are set aside."""

    def half(names: list[str], is_date: bool) -> pd.Series:
        def join(*cells: str) -> str:
            given = dict(zip(names, map(str.strip, cells), strict=True))
            try:
                return _date({"year": str(year)} | given) if is_date else _clock(given)
            except (ValueError, OverflowError):
                return f"({' '.join(given.values())})"

        return joined([table.cells[parts[name]] for name in names], join)

    dates = half([part for part in parts if part in _DATE_PARTS], True)
    clocks = half([part for part in parts if part not in _DATE_PARTS], False)
    return joined([per_distinct(dates, str), clocks], "{} {}".format)


def _date(parts: dict[str, str]) -> str:
    if "date" in parts:
        # A spreadsheet may have given the date a midnight of its own.
        return parts["date"].removesuffix(" 00:00:00").removesuffix(" 00:00").removesuffix(" 0:00")
    year = full_year(_whole(parts["year"]))
    if "month" in parts:
        name = parts["month"][:3].title()
        month = MONTHS.index(name) + 1 if name in MONTHS else _whole(parts["month"])
        return date(year, month, _whole(parts["day"])).isoformat()
    day = date(year, 1, 1) + timedelta(days=_whole(parts["day_of_year"]) - 1)
    if day.year != year:
        raise ValueError("the year has no such day")
    return day.isoformat()


def _clock(parts: dict[str, str]) -> str:
    written = parts.get("hhmm", parts.get("hour", ""))
    if ":" in written and len(parts) == 1:
        return written
    if "hhmm" in parts:
        hour, minute = divmod(_whole(written), 100)
    elif "minute" in parts:
        hour, minute = _whole(written), _whole(parts["minute"])
    else:
        # Flux towers write half past one as 1.5. Only a quarter hour cannot be 1.30 misread.
        quarters = _whole(str(4 * float(written)))
        hour, minute = divmod(15 * quarters, 60)
    return f"{hour:02}:{minute:02}:{_whole(parts.get('second', '0')):02}"


def _whole(cell: str) -> int:
    number = parse_number(cell)
    if number is None or number < 0 or number % 1:
        raise ValueError("not a whole number")
    return int(number)
