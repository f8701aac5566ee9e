"""Morning and afternoon mixing heights, in the US EPA's SCRAM and NOAA's TD-9689 layouts."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
import pandera.pandas as pa

from metdb.readers.north_america import cards
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text.station_columns import name_unnumbered, read_stations, station_facts
from metdb.readers.text.tables import Table, table_from
from metdb.schema.validation import HEIGHTS, REPEATED_DAY, daily_heights_schema

_START = re.compile(cards.STATION_AND_DATE, re.ASCII)
_SCRAM = re.compile(
    _START.pattern + r"[ \d]{2}[- \d]{4}.{8} {4}[ \d]{2}[- \d]{3}\d.{0,45}", re.ASCII
)
_TD9689 = re.compile(_START.pattern + r"[ \d]{2}[- \d]{4}.{7}[- \d]{3}\d.{0,52}", re.ASCII)
_MORNING = (14, 17)
_MISSING = ("", "9999", "-999", "-99", "-9")


def _parse_line(afternoon: tuple[int, int], line: str) -> list[object]:
    if not (start := _START.match(line)):
        raise ValueError("the row does not start with a station and date")
    station, *date = start.groups()
    heights = (cards.field(line, *columns) for columns in (_MORNING, afternoon))
    return [station, cards.iso_date(*date), *("" if h in _MISSING else h for h in heights)]


def _validated_rows(table: Table) -> pd.DataFrame:
    """Returns the rows to store, excluding the rows and values that fail validation."""
    dates = pd.to_datetime(table.cells["date"], format="%Y-%m-%d", errors="coerce")
    table.reject(dates.isna(), "the date cannot be read", table.cells["date"])
    for name in HEIGHTS:
        table.reject_values(table.numbers(name).isna(), name, name, "not a number")
    rows = table.places.assign(station=table.cells["station"], date=dates[table.places.index])
    rows = rows.assign(**{name: table.numbers(name) for name in HEIGHTS})
    # PCRAMMET needs a day beyond each end of the year, so files often repeat their end days.
    copies = rows.duplicated(["file_id", "station", "date", *HEIGHTS])
    table.note("Duplicate rows are read once.", copies)
    table.keep(~copies)
    rows = rows[~copies]
    try:
        daily_heights_schema().validate(rows, lazy=True)
    except pa.errors.SchemaErrors as errors:
        for (name, reason), index in errors.failure_cases.groupby(["column", "check"])["index"]:
            failed = table.cells.index.to_series().isin(index)
            if reason == REPEATED_DAY:
                table.reject(failed, REPEATED_DAY, table.cells["date"])
            else:
                table.reject_values(failed, str(name), str(name), str(reason))
                rows.loc[index, str(name)] = float("nan")
    return rows.loc[table.cells.index]


def _read(
    afternoon: tuple[int, int], documents: Sequence[Document], options: ReadOptions
) -> Iterator[ParsedData]:
    table = table_from(documents, ["station", "date", *HEIGHTS], partial(_parse_line, afternoon))
    table.note(cards.CENTURY_NOTE)
    name_unnumbered(table, options)
    read_stations(table, options)
    rows = _validated_rows(table)
    yield ParsedData(
        "daily_heights",
        rows,
        stations=station_facts(table, None),
        excluded=table.excluded,
        notes=table.notes,
    )


def _is_daily(pattern: re.Pattern[str], text: str) -> bool:
    lines = cards.first_lines(text)
    return cards.mostly_match(pattern, lines) and 2 * len({n[:11] for n in lines}) >= len(lines)


SCRAM_READER = Reader("scram-heights", partial(_is_daily, _SCRAM), partial(_read, (32, 35)))
TD9689_READER = Reader("td9689", partial(_is_daily, _TD9689), partial(_read, (25, 28)))
