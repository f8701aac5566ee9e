"""Builds the timestamps of a mapped table from one column, several, or separate parts."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import pandas as pd

from metdb.messages import Message, NextStep
from metdb.readers.mapping.keys import TimeParts
from metdb.readers.read_options import ReadOptions
from metdb.readers.text.coded_columns import joined
from metdb.readers.text.date_orders import MONTHS, TWO_DIGIT_YEARS_NOTE, full_year
from metdb.readers.text.delimited import column_name
from metdb.readers.text.observations import Convention, timed_rows
from metdb.readers.text.tables import Table, first_row, without_midnight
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


def read_times(table: Table, columns: Sequence[str], options: ReadOptions) -> pd.DataFrame:
    """As `timed_rows`. `columns` are the header's names for the mapping's `time_columns`."""
    first, *rest = columns
    if isinstance(options.time, TimeParts):
        table.use(*columns)
        parts = dict(zip(options.time.columns, columns, strict=True))
        _check_parts(table, parts, options)
        table.cells[first] = timestamps_from_parts(table.cells, parts, options.time.year)
    else:
        table.join_columns(first, rest)
    return timed_rows(table, first, options, CONVENTION, 0 if first == "time_utc" else None)


def _check_parts(table: Table, parts: dict[str, str], options: ReadOptions) -> None:
    if "year" in parts:
        table.note(TWO_DIGIT_YEARS_NOTE, table.numbers(parts["year"]) < 100)
    if "hour" not in parts:
        return
    hours = table.numbers(parts["hour"])
    if (hours >= 100).sum() > len(hours) / 2:
        cause = f"'{parts['hour']}' holds hours and minutes. Map it as hhmm, not as hour."
        raise table.error(Message(cause, options.step_to_correct("time")), first_row(hours >= 100))
    if options.stamp == "start" and (hours == 24).any() and not (hours == 0).any():
        fact = "Hours of 1 to 24 usually mark the end of each hour, but the start was given."
        step = NextStep("Check which they mark.", options=("--stamp",), site_keys=("load.stamp",))
        table.warn(Message(fact, step))


def timestamps_from_parts(
    cells: pd.DataFrame, parts: Mapping[str, str], year: str | int | None = None
) -> pd.Series:
    """Joins the columns that `parts` names. `year` is used if no column gives the year.

    Parts that do not form a valid time are kept as written, in brackets, so that the row is
    excluded with its original text.
    """

    def join_half(names: list[str], is_date: bool) -> pd.Series:
        def join(*written: str) -> str:
            given = dict(zip(names, map(str.strip, written), strict=True))
            try:
                return _date({"year": str(year)} | given) if is_date else _time_of_day(given)
            except (ValueError, OverflowError):
                return f"({' '.join(given.values())})"

        return joined([cells[parts[name]] for name in names], join)

    dates = join_half([part for part in parts if part in _DATE_PARTS], True)
    times = join_half([part for part in parts if part not in _DATE_PARTS], False)
    return joined([dates, times], "{} {}".format)


def _date(parts: dict[str, str]) -> str:
    if "date" in parts:
        return without_midnight(parts["date"])
    year = full_year(_whole_number(parts["year"]))
    if "month" in parts:
        name = parts["month"][:3].title()
        month = MONTHS.index(name) + 1 if name in MONTHS else _whole_number(parts["month"])
        return date(year, month, _whole_number(parts["day"])).isoformat()
    day = date(year, 1, 1) + timedelta(days=_whole_number(parts["day_of_year"]) - 1)
    if day.year != year:
        raise ValueError("the year has no such day")
    return day.isoformat()


def _time_of_day(parts: dict[str, str]) -> str:
    written = parts.get("hhmm", parts.get("hour", ""))
    if ":" in written and len(parts) == 1:
        return written
    if "hhmm" in parts:
        hour, minute = divmod(_whole_number(written), 100)
    elif "minute" in parts:
        hour, minute = _whole_number(written), _whole_number(parts["minute"])
    else:
        # Flux towers write 01:30 as 1.5. Only quarter hours are accepted, as 1.30 may mean 01:30.
        quarters = _whole_number(str(4 * float(written)))
        hour, minute = divmod(15 * quarters, 60)
    return f"{hour:02}:{minute:02}:{_whole_number(parts.get('second', '0')):02}"


def _whole_number(cell: str) -> int:
    number = parse_number(cell)
    if number is None or number < 0 or number % 1:
        raise ValueError("not a whole number")
    return int(number)
