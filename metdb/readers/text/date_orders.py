"""Works out whether dates are written day first, month first or year first.

The dates given to this module are numbers separated by dashes. A month keeps its name only if the
year has two digits, as in 14-Mar-21, because the name then rules out one of the orders.
"""

import re
from collections.abc import Callable, Iterable
from typing import get_args

import pandas as pd

from metdb.messages import Message, NextStep
from metdb.readers.read_options import DateOrder
from metdb.readers.reader import Note
from metdb.readers.text.coded_columns import codes_of
from metdb.readers.text.tables import Table, first_row, per_distinct

# The calendar module's month names depend on the locale.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
IN_WORDS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
TWO_DIGIT_YEARS_NOTE = "Two-digit years are taken as 1950 to 2049."

_AMBIGUOUS = re.compile(r"\d\d?-(\d\d?|[A-Z][a-z]{2})-(\d\d?|\d{4})")
_DAY_AND_MONTH = re.compile(r"(\d\d?)-(\d\d?)-\d{4}")
_TIMESTAMP_PARTS = re.compile(
    r"\d+([-/.])\d+[-/.]\d+([ T])\d+:\d\d(:\d\d)?( ?[AP]M)?(Z|[+-][\d:]+)?", re.IGNORECASE
)
_LONGEST_STEP_S = 3 * 3600


def is_unclear(date: str) -> bool:
    """Whether the date's meaning depends on the order of day, month and year."""
    return bool(_AMBIGUOUS.fullmatch(date))


def full_year(year: int) -> int:
    return year if year > 99 else year + (1900 if year >= 50 else 2000)


def read_dates(
    table: Table,
    dates: pd.Series,
    seconds: pd.Series,
    timestamp_at: Callable[[int], str],
    order: DateOrder | None,
    day_first: bool,
) -> pd.Series:
    """Each row's date at midnight, or NaT if it is invalid.

    `day_first` is true for a format whose publisher writes the day first.
    """
    read = parse_dates(dates, None)
    unclear = per_distinct(dates, is_unclear).astype(bool)
    if not unclear.any():
        return read
    _check_not_half_swapped(table, dates[unclear], read.dropna())
    for file_id, written in dates[unclear].groupby(table.places["file_id"][unclear]):
        written = written.astype(object)
        if order is None and _has_short_years(written) and len(written) < len(dates) / 2:
            continue  # these are a few truncated timestamps, not a style of date
        own = order or _infer_order(
            table, written, seconds, timestamp_at(written.index[0]), day_first
        )
        read[written.index] = as_read = parse_dates(written, own)
        if own != "ymd" and as_read.isna().any():
            other = parse_dates(written, "mdy" if own == "dmy" else "dmy")
            check_not_swapped(table, written, as_read, other, IN_WORDS[own])
        notes = [f"Dates are {IN_WORDS[own]}.", *[TWO_DIGIT_YEARS_NOTE] * _has_short_years(written)]
        table.notes += [Note(int(str(file_id)), note) for note in notes]
    return read


def parse_dates(dates: pd.Series, order: DateOrder | None) -> pd.Series:
    """Parses dates in one order. With no order, only those that start with a full year are read."""
    codes, distinct = codes_of(dates)
    plain = [year_first(date, order) for date in distinct]
    read = pd.to_datetime(pd.Index(plain, dtype=object), format="%Y-%m-%d", errors="coerce")
    return pd.Series(read.as_unit("us")[codes], dates.index)


def likely_orders(
    dates: pd.Series, seconds: pd.Series, among: Iterable[DateOrder] = ORDERS
) -> list[DateOrder]:
    """The orders that give the most valid dates, and then the most continuous changes of date."""
    scores = {}
    for order in among:
        days = parse_dates(dates, order)
        steps = (days.diff().dt.total_seconds() + seconds[dates.index].diff()).abs()
        is_continuous = (dates != dates.shift()) & (steps <= _LONGEST_STEP_S)
        scores[order] = days.count(), is_continuous.sum()
    return [order for order, score in scores.items() if score == max(scores.values())]


def check_not_swapped(
    table: Table, written: pd.Series, read: pd.Series, swapped: pd.Series, order: str
) -> None:
    """Stops if day and month are swapped, which would put days 1 to 12 on the wrong dates."""
    file_ids = table.places["file_id"][written.index]
    is_worse = (swapped.isna() & read.notna()).groupby(file_ids).transform("any")
    if (needs_swap := read.isna() & swapped.notna() & ~is_worse).any():
        row = first_row(needs_swap)
        raise table.error(
            f"cannot read the time '{written[row]}' as {order}. "
            "Every date is valid with day and month the other way round.",
            row,
        )


def orders_shown(dates: Iterable[str]) -> set[DateOrder]:
    """The orders that these dates prove, by having a four-digit year and a part above 12."""
    shown: set[DateOrder] = set()
    for match in filter(None, map(_DAY_AND_MONTH.fullmatch, dates)):
        if int(match[1]) > 12:
            shown.add("dmy")
        if int(match[2]) > 12:
            shown.add("mdy")
    return shown


def year_first(date: str, order: DateOrder | None) -> str:
    """The date as year-month-day, or "" if it needs an order and `order` is None or impossible."""
    if not is_unclear(date):
        return date
    if order is None:
        return ""
    part = dict(zip(order, date.split("-"), strict=True))
    if part["d"] in MONTHS:
        return ""
    if part["m"] in MONTHS:
        part["m"] = str(MONTHS.index(part["m"]) + 1)
    return f"{full_year(int(part['y']))}-{part['m']}-{part['d']}"


def _has_short_years(dates: pd.Series) -> bool:
    return all(len(date.rpartition("-")[2]) <= 2 for date in dates.unique())


def _infer_order(
    table: Table, dates: pd.Series, seconds: pd.Series, timestamp: str, usually_day_first: bool
) -> DateOrder:
    if _has_short_years(dates):
        cause = f"cannot read the time '{timestamp}': a two-digit year leaves the order open."
    else:
        shown = orders_shown(dates.unique())
        if len(shown) == 1:
            return shown.pop()
        if usually_day_first and not shown:
            return "dmy"
        cause = "the dates do not show whether day or month comes first."
    raise table.error(
        Message(cause, _step_to_give_order(dates, seconds, timestamp)), dates.index[0]
    )


def _step_to_give_order(dates: pd.Series, seconds: pd.Series, timestamp: str) -> NextStep:
    """Offers the likeliest interpretation of the first date, and the setting that selects it."""
    order = likely_orders(dates, seconds)[0]
    [day] = parse_dates(dates[:1], order)
    option = "--time-format"
    if pd.isna(day):
        return NextStep("State the date order.", options=(option,), site_keys=("load.date_order",))
    if parts := _TIMESTAMP_PARTS.fullmatch(timestamp.strip()):
        mark, between, has_seconds, am_pm, zone = parts.groups("")
        date = mark.join(f"%{part}" for part in order)
        date = date if _has_short_years(dates) else date.replace("y", "Y")
        time = f"{'%I' if am_pm else '%H'}:%M{has_seconds and ':%S'}{am_pm and am_pm[:-2] + '%p'}"
        option += f' "{date}{between}{time}{zone and "%z"}"'
    return NextStep(
        f"If this is {day.day} {day.month_name()} {day.year}, state that dates are "
        f"{IN_WORDS[order]}.",
        options=(option,),
        site_keys=(f'load.date_order = "{order}"',),
    )


def _check_not_half_swapped(table: Table, as_text: pd.Series, converted: pd.Series) -> None:
    """A spreadsheet set to the other order swaps days 1 to 12, and leaves later days as text."""
    file_ids = table.places["file_id"]
    for file_id, dates in converted.groupby(file_ids):
        left = as_text[file_ids[as_text.index] == file_id].unique()
        has_day_over_12 = [
            any(part.isdigit() and int(part) > 12 for part in date.split("-")[:2]) for date in left
        ]
        if len(left) and all(has_day_over_12) and (dates.dt.day <= 12).all():
            raise table.error(
                "dates up to the 12th are written one way and later ones another, as when a "
                "spreadsheet has swapped their day and month. Go back to the supplier's file.",
                dates.index[0],
            )
