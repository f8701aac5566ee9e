"""NOAA's CD-144 cards of hourly reports, and MET-144, their short form from the US EPA's SCRAM."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from metdb.readers.north_america import cards
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader, no_heading
from metdb.readers.text.observations import column, parsed_observations
from metdb.readers.text.tables import table_from
from metdb.schema.catalogue import UNLIMITED_CEILING_M

_START = re.compile(cards.STATION_AND_DATE + r"([ 0-2]\d)", re.ASCII)
_CD144 = re.compile(_START.pattern + r"[-X \d]{3}.{22}[ \d]{2}[ \d}J-R][ \d].{0,120}", re.ASCII)
_MET144 = re.compile(_START.pattern + r"[-X \d]{0,15}", re.ASCII)
_MET144_WIDTH = 28
_OVER_99_KNOTS = "}JKLMNOPQR"  # the tens digit, overpunched


def _ceiling_ft(cell: str) -> float | str:
    is_unlimited = cell in ("---", "XXX", "888")  # 888 is cirrus of unknown height
    return UNLIMITED_CEILING_M / 0.3048 if is_unlimited else cards.scaled(cell, 100)


def _direction(cell: str) -> float | str:
    """Decodes tens of degrees. North is 36, and 0 means a calm or a variable wind."""
    return cards.scaled(cell, 10) or ""


def _speed(cell: str) -> str:
    is_overpunched = len(cell) == 2 and cell[0] in _OVER_99_KNOTS
    return f"1{_OVER_99_KNOTS.index(cell[0])}{cell[1]}" if is_overpunched else cell


def _signed(cell: str) -> str:
    return re.sub("^[-X] *", "-", cell)


def _tenths(cell: str) -> str:
    return "10" if cell in ("-", "X") else cell


def _precipitation(cell: str) -> int | str:
    if re.fullmatch("[0-9]{5}", cell):
        return cards.precipitation_code(map(int, cell))
    return cell and f"{cell} (?)"


class _Field(NamedTuple):
    first: int
    last: int
    unit: str
    decode: Callable[[str], object] = str


_CD144_FIELDS = {
    "ceiling": _Field(14, 16, "ft", _ceiling_ft),
    "precipitation": _Field(25, 29, "code", _precipitation),
    "dew_point": _Field(36, 38, "F", _signed),
    "wind_direction": _Field(39, 40, "deg", _direction),
    "wind_speed": _Field(41, 42, "knots", _speed),
    "pressure": _Field(43, 46, "inHg", partial(cards.scaled, factor=0.01)),
    "temperature": _Field(47, 49, "F", _signed),
    "relative_humidity": _Field(53, 55, "%"),
    "cloud": _Field(56, 56, "tenths", _tenths),
    "opaque_cloud": _Field(79, 79, "tenths", _tenths),
}
_MET144_FIELDS = {
    "ceiling": _CD144_FIELDS["ceiling"],
    "wind_direction": _Field(17, 18, "deg", _direction),
    "wind_speed": _Field(19, 21, "knots"),
    "temperature": _Field(22, 24, "F", _signed),
    "cloud": _Field(25, 26, "tenths", _tenths),
    "opaque_cloud": _Field(27, 28, "tenths", _tenths),
}


@cache
def _value(field: _Field, cell: str) -> object:
    """Decodes a field. One that is wider than one column and is all nines is missing."""
    is_missing = field.last > field.first and cell == "9" * (field.last - field.first + 1)
    return "" if is_missing else field.decode(cell)


def _parse_line(fields: Mapping[str, _Field], line: str) -> list[object]:
    if not (start := _START.match(line)):
        raise ValueError("the row does not start with a station, date and hour")
    if fields is _MET144_FIELDS and line[_MET144_WIDTH : _MET144_WIDTH + 1].strip():
        raise ValueError(f"the row is wider than {_MET144_WIDTH} columns")
    station, year, month, day, hour = start.groups()
    values = (
        _value(field, cards.field(line, field.first, field.last)) for field in fields.values()
    )
    return [station, f"{cards.iso_date(year, month, day)} {int(hour):02}:00", *values]


def _read(
    fields: Mapping[str, _Field], documents: Sequence[Document], options: ReadOptions
) -> Iterator[ParsedData]:
    table = table_from(documents, ["station", "row time", *fields], partial(_parse_line, fields))
    table.note(cards.CENTURY_NOTE)
    rows = cards.standard_time_rows(table, options)
    columns = [column(table, name, name, field.unit) for name, field in fields.items()]
    yield from parsed_observations(table, rows, columns, options, cards.HOURLY_REPORTS)


def _is_hourly(pattern: re.Pattern[str], text: str) -> bool:
    """Daily mixing-height cards start in the same way, but have a new date on every line."""
    lines = cards.first_lines(text)
    dates = {line[:11] for line in lines}
    return cards.mostly_match(pattern, lines) and len(dates) <= max(2, len(lines) // 2)


CD144_READER = Reader(
    "cd144", partial(_is_hourly, _CD144), partial(_read, _CD144_FIELDS), heading=no_heading
)
MET144_READER = Reader(
    "met144", partial(_is_hourly, _MET144), partial(_read, _MET144_FIELDS), heading=no_heading
)
