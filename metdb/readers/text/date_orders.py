"""Which of a date's three parts is the day.

Dates come as numbers with dashes between. A month keeps its name only where the year has two
digits, as in 14-Mar-21, since the name then rules out one of the orders.
"""

import re
from collections.abc import Callable, Iterable
from typing import get_args

import pandas as pd

from metdb.readers.read_options import DateOrder
from metdb.readers.reader import Note
from metdb.readers.text.coded_columns import codes_of
from metdb.readers.text.tables import Table, first_row, per_distinct

# Not the calendar module's, whose names follow the user's language.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
IN_WORDS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
SHORT_YEARS = "Years of two digits are taken as 1950 to 2049."

_UNCLEAR = re.compile(r"\d\d?-(\d\d?|[A-Z][a-z]{2})-(\d\d?|\d{4})")
_DAY_AND_MONTH = re.compile(r"(\d\d?)-(\d\d?)-\d{4}")
_SHAPE = re.compile(
    r"\d+([-/.])\d+[-/.]\d+([ T])\d+:\d\d(:\d\d)?( ?[AP]M)?(Z|[+-][\d:]+)?", re.IGNORECASE
)
_LONGEST_STEP_S = 3 * 3600


def is_unclear(date: str) -> bool:
    return bool(_UNCLEAR.fullmatch(date))


def full_year(year: int) -> int:
    return year if year > 99 else year + (1900 if year >= 50 else 2000)


def midnights(
    table: Table,
    dates: pd.Series,
    seconds: pd.Series,
    stamp_at: Callable[[int], str],
    order: DateOrder | None,
    day_first: bool,
) -> pd.Series:
    """NaT for what is no date. `day_first` is true of a publisher that writes dates so."""
    read = in_order(dates, None)
    unclear = per_distinct(dates, is_unclear).astype(bool)
    if not unclear.any():
        return read
    _check_not_half_swapped(table, dates[unclear], read.dropna())
    for file_id, written in dates[unclear].groupby(table.places["file_id"][unclear]):
        written = written.astype(object)
        if order is None and _has_short_years(written) and len(written) < len(dates) / 2:
            continue  # a few stamps that are cut short
        own = order or _order_shown(table, written, seconds, stamp_at(written.index[0]), day_first)
        read[written.index] = as_read = in_order(written, own)
        if own != "ymd" and as_read.isna().any():
            other = in_order(written, "mdy" if own == "dmy" else "dmy")
            check_not_swapped(table, written, as_read, other, IN_WORDS[own])
        notes = [f"Dates are {IN_WORDS[own]}.", *[SHORT_YEARS] * _has_short_years(written)]
        table.notes += [Note(int(str(file_id)), note) for note in notes]
    return read


def in_order(dates: pd.Series, order: DateOrder | None) -> pd.Series:
    """With no order, only dates that start with a year of four digits are read."""
    codes, distinct = codes_of(dates)
    plain = [year_first(date, order) for date in distinct]
    read = pd.to_datetime(pd.Index(plain, dtype=object), format="%Y-%m-%d", errors="coerce")
    return pd.Series(read.as_unit("us")[codes], dates.index)


def likely_orders(
    dates: pd.Series, seconds: pd.Series, among: Iterable[DateOrder] = ORDERS
) -> list[DateOrder]:
    """The orders that read the most dates, and of those, under which rows run on past midnight."""
    scores = {}
    for order in among:
        days = in_order(dates, order)
        steps = (days.diff().dt.total_seconds() + seconds[dates.index].diff()).abs()
        runs_on = (dates != dates.shift()) & (steps <= _LONGEST_STEP_S)
        scores[order] = days.count(), runs_on.sum()
    return [order for order, score in scores.items() if score == max(scores.values())]


def check_not_swapped(
    table: Table, written: pd.Series, read: pd.Series, swapped: pd.Series, order: str
) -> None:
    """Under the wrong order, the first twelve days of each month would load on wrong dates."""
    file_ids = table.places["file_id"][written.index]
    is_worse = (swapped.isna() & read.notna()).groupby(file_ids).transform("any")
    if (unfit := read.isna() & swapped.notna() & ~is_worse).any():
        row = first_row(unfit)
        raise table.error(
            f"cannot read the time '{written[row]}' as {order}. "
            "Every date fits with day and month the other way round.",
            row,
        )


def orders_shown(dates: Iterable[str]) -> set[DateOrder]:
    """Only a year of four digits and a number over 12 show an order beyond doubt."""
    shown: set[DateOrder] = set()
    for match in filter(None, map(_DAY_AND_MONTH.fullmatch, dates)):
        if int(match[1]) > 12:
            shown.add("dmy")
        if int(match[2]) > 12:
            shown.add("mdy")
    return shown


def year_first(date: str, order: DateOrder | None) -> str:
    """The date as year-month-day. It is empty if the order is needed, and absent or impossible."""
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


def _order_shown(
    table: Table, dates: pd.Series, seconds: pd.Series, stamp: str, usually_day_first: bool
) -> DateOrder:
    if _has_short_years(dates):
        cause = f"cannot read the time '{stamp}': a year of two digits leaves the order open."
    else:
        shown = orders_shown(dates.unique())
        if len(shown) == 1:
            return shown.pop()
        if usually_day_first and not shown:
            return "dmy"
        cause = "the dates do not show whether day or month comes first."
    raise table.error(f"{cause} {_offer(dates, seconds, stamp)}", dates.index[0])


def _offer(dates: pd.Series, seconds: pd.Series, stamp: str) -> str:
    """The likeliest reading of the first date, and how to ask for it."""
    order = likely_orders(dates, seconds)[0]
    [day] = in_order(dates[:1], order)
    if pd.isna(day):
        return "Give --time-format, or date_order in a mapping or the site file."
    ways = f'date_order = "{order}" in a mapping or the site file'
    if shape := _SHAPE.fullmatch(stamp.strip()):
        mark, between, has_seconds, half, zone = shape.groups("")
        date = mark.join(f"%{part}" for part in order)
        date = date if _has_short_years(dates) else date.replace("y", "Y")
        clock = f"{'%I' if half else '%H'}:%M{has_seconds and ':%S'}{half and half[:-2] + '%p'}"
        ways = f'--time-format "{date}{between}{clock}{zone and "%z"}", or {ways}'
    else:
        ways = f"--time-format, or {ways}"
    return f"If this is {day.day} {day.month_name()} {day.year}, give {ways}."


def _check_not_half_swapped(table: Table, as_text: pd.Series, converted: pd.Series) -> None:
    """A spreadsheet of the other date order converts days 1 to 12, wrongly, and leaves the rest."""
    file_ids = table.places["file_id"]
    for file_id, dates in converted.groupby(file_ids):
        left = as_text[file_ids[as_text.index] == file_id].unique()
        is_unfit = [
            any(part.isdigit() and int(part) > 12 for part in date.split("-")[:2]) for date in left
        ]
        if len(left) and all(is_unfit) and (dates.dt.day <= 12).all():
            raise table.error(
                "dates up to the 12th are written one way and later ones another, as when a "
                "spreadsheet has swapped their day and month. Go back to the supplier's file.",
                dates.index[0],
            )
