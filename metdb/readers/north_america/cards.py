"""Fixed columns, two-digit years and standard time, as shared by the card-image formats."""

import re
from collections.abc import Iterable

import pandas as pd

from metdb.messages import Message, NextStep
from metdb.readers.read_options import ReadOptions
from metdb.readers.text.observations import Convention, timed_rows
from metdb.readers.text.station_columns import name_unnumbered
from metdb.readers.text.tables import Table
from metdb.schema.validation import parse_number

_FIRST_YEAR = 1940  # hourly cards begin in the 1940s
CENTURY_NOTE = f"Two-digit years are taken as {_FIRST_YEAR} to {_FIRST_YEAR + 99}."
STATION_AND_DATE = r"([ \d]{4}\d)([ \d]\d)([ 0][1-9]|1[0-2])([ 0-3]\d)"
HOURLY_REPORTS = Convention(kind="bureau", period_minutes=60)
NO_STANDARD_TIME_OFFSET = Message(
    "its times are local standard time, but it does not state the time zone.",
    NextStep(
        "Give the UTC offset, such as -5 for Eastern or -6 for Central.",
        options=("--utc-offset",),
        site_keys=("load.utc_offset",),
    ),
)

_SAMPLE_LINES = 20


def first_lines(text: str) -> list[str]:
    lines = text[:8192].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    return [line.rstrip() for line in lines if line.strip()]


def mostly_match(pattern: re.Pattern[str], lines: list[str]) -> bool:
    """Whether most lines match, so that a title or a damaged line does not prevent recognition."""
    return 2 * sum(bool(pattern.fullmatch(line)) for line in lines) > len(lines)


def field(line: str, first: int, last: int) -> str:
    """Returns the field in these columns, counted from 1. It may be absent, but not cut short."""
    cell = line[first - 1 : last].strip()
    if cell and len(line) < last:
        raise ValueError("the row ends in the middle of a field")
    return cell


def scaled(cell: str, factor: float) -> float | str:
    """Multiplies a number by the factor. Other text is left for validation to exclude."""
    number = parse_number(cell)
    return cell if number is None else round(number * factor, 6)


def iso_date(short_year: str, month: str, day: str) -> str:
    year = _FIRST_YEAR + (int(short_year) - _FIRST_YEAR) % 100
    return f"{year}-{int(month):02}-{int(day):02}"


def precipitation_code(intensities: Iterable[int]) -> int:
    """Encodes the first nonzero digit of CD-144's rain, drizzle, snow, snow showers and ice."""
    return next((9 * place + digit for place, digit in enumerate(intensities) if digit), 0)


def standard_time_rows(
    table: Table, options: ReadOptions, stated: float | pd.Series | None = None
) -> pd.DataFrame:
    """Calls `timed_rows` for a "row time" column that never follows daylight saving."""
    if stated is None and options.utc_offset is None:
        raise table.error(NO_STANDARD_TIME_OFFSET)
    if "station" in table.cells:
        name_unnumbered(table, options)
    return timed_rows(table, "row time", options, HOURLY_REPORTS, stated)
