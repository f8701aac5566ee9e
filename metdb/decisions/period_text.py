"""How a period is written in messages and in the log."""

from datetime import datetime, timedelta

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import Span
from metdb.store.names import standard_offset


def span_text(first_utc: datetime, last_utc: datetime, utc_offset: float | None = None) -> str:
    """In UTC and, if the offset is known, in local standard time."""
    text = f"{_from_to(first_utc, last_utc)} UTC"
    if not utc_offset:
        return text
    shift = timedelta(hours=utc_offset)
    return f"{text} [{_from_to(first_utc + shift, last_utc + shift)} UTC{utc_offset:+g}]"


def _from_to(first: datetime, last: datetime) -> str:
    return " to ".join(dict.fromkeys(f"{time:%Y-%m-%d %H:%M}" for time in (first, last)))


def place_text(connection: DuckDBPyConnection, span: Span) -> str:
    """A station and a period, with the station's standard time."""
    offset = standard_offset(connection, span.station)
    return f"{span.station}, {span_text(span.first, span.last, offset)}"
