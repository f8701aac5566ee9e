"""Reads the times that a person types, in any form that `load` accepts."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone

from metdb.errors import MetdbError
from metdb.readers.read_options import DateOrder
from metdb.readers.text.date_orders import IN_WORDS, is_unclear, orders_shown, year_first
from metdb.readers.text.timestamps import WrittenTime, written_time


def to_utc(moment: str | date, utc_offset: float | None, is_end: bool) -> datetime:
    """Converts a time whose date order is unambiguous.

    A date alone is its hours 1 to 24: the timestamps after its midnight, up to the next.
    """
    text = moment.strip() if isinstance(moment, str) else _as_text(moment)
    written = _written(text)
    midnight = _midnight(text, written, _only(orders_shown([written.date])))
    offset = utc_offset if written.offset is None else written.offset
    if offset is None:
        raise MetdbError(
            f"'{text}' has no time zone. End it in Z for UTC or in an offset "
            "such as +10:00, or give the UTC offset."
        )
    if written.seconds is None:
        since_midnight = timedelta(days=1) if is_end else timedelta(seconds=1)
    else:
        since_midnight = timedelta(seconds=written.seconds)
    try:
        return midnight + since_midnight - timedelta(hours=offset)
    except (ValueError, OverflowError) as error:
        raise MetdbError(f"{offset} is not a UTC offset in hours.") from error


def order_shown(texts: Iterable[str]) -> DateOrder | None:
    """The date order that times from one source show, unless they show none or both."""
    return _only(orders_shown(written.date for written in map(written_time, texts) if written))


def has_unclear_date(text: str) -> bool:
    """Whether its date needs an order, because it does not start with a year of four digits."""
    return (written := written_time(text)) is not None and is_unclear(written.date)


def in_iso(text: str, order: DateOrder) -> str:
    """The same time, written so that it needs no date order."""
    written = _written(text)
    midnight = _midnight(text, written, order)
    if written.seconds is None:
        iso = f"{midnight:%Y-%m-%d}"
    else:
        iso = _as_text(midnight + timedelta(seconds=written.seconds))
    if written.offset is None:
        return iso
    return f"{iso}{midnight.replace(tzinfo=timezone(timedelta(hours=written.offset))):%z}"


def _only(orders: set[DateOrder]) -> DateOrder | None:
    return orders.pop() if len(orders) == 1 else None


def _written(text: str) -> WrittenTime:
    if (written := written_time(text)) is None:
        raise MetdbError(f"'{text}' is not a time. Write it as in 2016-11-13T17:30+10:00.")
    return written


def _midnight(text: str, written: WrittenTime, order: DateOrder | None) -> datetime:
    if order is None and is_unclear(written.date):
        raise MetdbError(
            f"'{text}' is not a time with only one meaning: the order of its day, month and year "
            "is unclear. Write the date as in 2016-11-13 or 13 Nov 2016."
        )
    try:
        midnight = datetime.strptime(year_first(written.date, order), "%Y-%m-%d")
    except ValueError as error:
        read_as = f" as {IN_WORDS[order]}" if order and is_unclear(written.date) else ""
        raise MetdbError(f"'{text}' is not a time: there is no such date{read_as}.") from error
    if not 1800 <= midnight.year <= 2200:
        raise MetdbError(f"'{text}' is not a time: its year is not from 1800 to 2200.")
    return midnight


def _as_text(moment: date) -> str:
    return moment.isoformat(timespec="seconds") if isinstance(moment, datetime) else str(moment)
