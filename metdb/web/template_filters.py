"""The filters and tests with which the templates format values."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from metdb.analysis.series.station_channels import Channel, time_zone_name
from metdb.common.text import counted, listed, percent


def is_blank(value: object) -> bool:
    return value is None or value is pd.NaT or value is pd.NA or _is_nan(value)


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and value != value


def is_numeric(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def timestamp(time: datetime) -> str:
    """A time in the form that the workbench's fields accept."""
    return time.isoformat(" ", "seconds" if time.second else "minutes")


def day(time: datetime) -> str:
    return "" if is_blank(time) else f"{time.day} {time:%b %Y}"


def cell(value: object) -> str:
    if is_blank(value):
        return ""
    if isinstance(value, float):
        return f"{value:.8g}" if abs(value) < 1e8 else repr(value)
    if isinstance(value, datetime) and not value.microsecond:
        return timestamp(value)
    return str(value)


def duration(seconds: float) -> str:
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length or seconds == length:
            return counted(round(seconds / length), unit)
    return counted(round(seconds), "second")


def sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:].rstrip('.')}."


def with_code(sentence: object) -> Markup:
    """Escapes a sentence, and sets the parts that are in backticks as code."""
    parts = str(sentence).split("`")
    if len(parts) % 2 == 0:
        return escape(sentence)
    return Markup().join(
        Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in enumerate(parts)
    )


FILTERS: dict[str, Callable[..., Any]] = {
    "cell": cell,
    "counted": counted,
    "day": day,
    "duration": duration,
    "label": lambda column, height=None: Channel(column, height).label,
    "listed": listed,
    "percent": percent,
    "sentence": sentence,
    "thousands": "{:,}".format,
    "time_zone": time_zone_name,
    "timestamp": timestamp,
    "with_code": with_code,
}
TESTS: dict[str, Callable[..., bool]] = {
    "ending_in": str.endswith,
    "blank": is_blank,
    "numeric": is_numeric,
}
