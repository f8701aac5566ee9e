"""What the card-image formats share: fields by column, two-digit years, and standard time."""

import re
from collections.abc import Iterable

import pandas as pd

from metdb.readers.read_options import ReadOptions
from metdb.readers.text.observations import Convention, timed_rows
from metdb.readers.text.station_columns import name_unnumbered
from metdb.readers.text.tables import Table
from metdb.schema.validation import parse_number

FIRST_YEAR = 1940  # hourly cards begin in the 1940s
CENTURY_NOTE = f"Two-digit years are taken as {FIRST_YEAR} to {FIRST_YEAR + 99}."
STATION_AND_DATE = r"([ \d]{4}\d)([ \d]\d)([ 0][1-9]|1[0-2])([ 0-3]\d)"
HOURLY_REPORTS = Convention(kind="bureau", period_minutes=60)
ASK_FOR_STANDARD_TIME = (
    "its times are local standard time, with no daylight saving, and it does not say of "
    "which zone. Give --utc-offset, or utc_offset in the site file's [[load]]: "
    "-5 for Eastern, -6 for Central."
)

_SAMPLE_LINES = 20


def first_lines(text: str) -> list[str]:
    lines = text[:8192].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    return [line.rstrip() for line in lines if line.strip()]


def mostly_match(pattern: re.Pattern[str], lines: list[str]) -> bool:
    """A file is still known with a title or a damaged line at its top."""
    return 2 * sum(bool(pattern.fullmatch(line)) for line in lines) > len(lines)


def field(line: str, first: int, last: int) -> str:
    """Columns count from 1. A line may lack its last fields, but not part of one."""
    cell = line[first - 1 : last].strip()
    if cell and len(line) < last:
        raise ValueError("the row ends in the middle of a field")
    return cell


def scaled(cell: str, factor: float) -> float | str:
    """What is not a number stays as it is, to be set aside."""
    number = parse_number(cell)
    return cell if number is None else round(number * factor, 6)


def iso_date(short_year: str, month: str, day: str) -> str:
    year = FIRST_YEAR + (int(short_year) - FIRST_YEAR) % 100
    return f"{year}-{int(month):02}-{int(day):02}"


def precipitation_code(intensities: Iterable[int]) -> int:
    """From CD-144's five digits, for rain, drizzle, snow, snow showers and ice: the first set."""
    return next((9 * place + digit for place, digit in enumerate(intensities) if digit), 0)


def standard_time_rows(
    table: Table, options: ReadOptions, stated: float | pd.Series | None = None
) -> pd.DataFrame:
    """`timed_rows` for a column `stamp` that never follows daylight saving."""
    if stated is None and options.utc_offset is None:
        raise table.error(ASK_FOR_STANDARD_TIME)
    if "station" in table.cells:
        name_unnumbered(table, options)
    return timed_rows(table, "stamp", options, HOURLY_REPORTS, stated)
