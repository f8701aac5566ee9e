"""NOAA's SAMSON: hourly reports, in the fields that each file's header lists by number."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from metdb.readers.north_america import cards, gauge
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text.observations import column, parsed_observations
from metdb.readers.text.station_columns import FACT_COLUMNS
from metdb.readers.text.tables import Table, table_from
from metdb.schema.catalogue import UNLIMITED_CEILING_M
from metdb.schema.validation import parse_number

_STATION = re.compile(
    r"~ ?(\d{1,5}) (.*?) +([+-]?\d\d?) +([NS]) *(\d\d?) +(\d\d?) +([EW]) *(\d{1,3}) +(\d\d?)"
    r" +(-?\d+)\s*",
    re.ASCII,
)
_FIELD_LIST = re.compile(r"~YR +MO +DA +HR +I((?: +(?:1?\d|2[01]))+)\s*", re.ASCII)
_START = re.compile(r" ([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d) (.)", re.ASCII)
_WIDTHS = dict(enumerate((4, 4, 7, 7, 7, 2, 2, 5, 5, 3, 4, 3, 5, 6, 6, 9, 4, 6, 4, 3, 6), start=1))
# By field number: the variable, in the catalogue's unit, and its missing-value codes.
_VARIABLES: dict[int, tuple[str, tuple[int, ...]]] = {
    3: ("solar_radiation", (9999,)),
    6: ("cloud", (99,)),
    7: ("opaque_cloud", (99,)),
    8: ("temperature", (9999,)),
    9: ("dew_point", (9999,)),
    10: ("relative_humidity", (999,)),
    11: ("pressure", (9999,)),
    12: ("wind_direction", (999,)),
    13: ("wind_speed", (99, 9999)),
    15: ("ceiling", (999999,)),
    16: ("precipitation", ()),
    21: ("rain", ()),
}
_NAMES = [name for name, _ in _VARIABLES.values()]
_RAIN = re.compile(r"(\d+)([A-Za-z,\[\]{}]?)", re.ASCII)
_MEASURED_SOURCES = ("A", "B", "C", "D")
_NO_CEILING = ("77777", "88888")  # unlimited, and cirrus of unknown height


class _Parser:
    """Parses a file's lines in order, because a new header may precede each year."""

    def __init__(self) -> None:
        self.station: list[object] = []
        self.fields: list[int] = []
        self.all_fields: set[int] = set()

    def __call__(self, line: str) -> list[object] | None:
        if line.startswith("~"):
            self._read_header(line)
            return None
        if not (self.station and self.fields):
            raise ValueError("the row has no readable header above it")
        if not (start := _START.match(line)):
            raise ValueError("the row does not start with a date and hour")
        year, month, day, hour, indicator = start.groups()
        cells = _decode_cells(self._cells(line, start.end()), is_observed=indicator != "9")
        timestamp = f"{cards.iso_date(year, month, day)} {int(hour):02}:00"
        return [timestamp, *self.station, *(cells.get(name, "") for name in _NAMES)]

    def _read_header(self, line: str) -> None:
        if listed := _FIELD_LIST.fullmatch(line):
            self.fields = [number for number in map(int, listed[1].split()) if number]
            self.all_fields.update(self.fields)
        elif station := _STATION.fullmatch(line):
            number, name, zone, *position, elevation = station.groups()
            latitude, longitude = _degrees(*position[:3]), _degrees(*position[3:])
            name = " ".join(name.split())
            self.station = [number, int(zone), name, latitude, longitude, elevation]
        else:
            self.station, self.fields = [], []
            raise ValueError("the header cannot be read")

    def _cells(self, line: str, end: int) -> dict[str, str]:
        cells = {}
        for number in self.fields:
            first, end = end + 2, end + 1 + _WIDTHS[number]
            if line[first - 2 : first - 1].strip():
                raise ValueError("the row's fields are not in the columns of the header")
            cell = cards.field(line, first, end)
            if number == 21:
                cell = cell + line[end:].strip() or "0"
            elif len(line) < end:
                raise ValueError("the row has fewer fields than the header")
            if number in _VARIABLES:
                name, missing = _VARIABLES[number]
                cells[name] = "" if parse_number(cell.partition(" ")[0]) in missing else cell
        return cells


def _degrees(hemisphere: str, degrees: str, minutes: str) -> float | None:
    sign = -1 if hemisphere in "SW" else 1
    return round(sign * (int(degrees) + int(minutes) / 60), 4) if int(minutes) < 60 else None


def _decode_cells(cells: dict[str, str], is_observed: bool) -> dict[str, str]:
    radiation, _, source = cells.get("solar_radiation", "").partition(" ")
    cells["solar_radiation"] = radiation if source.startswith(_MEASURED_SOURCES) else ""
    if cells.get("ceiling") in _NO_CEILING:
        cells["ceiling"] = str(UNLIMITED_CEILING_M)
    if parse_number(cells.get("wind_direction")) == parse_number(cells.get("wind_speed")) == 0:
        cells["wind_direction"] = ""
    weather = cells.get("precipitation", "")
    cells["precipitation"] = _precipitation(weather) if is_observed and weather else ""
    return cells


def _precipitation(weather: str) -> str:
    """Converts SAMSON's present-weather digits to a precipitation code.

    Digits 2 to 6 are CD-144's five digits, each minus one. The last digit is for ice pellets, which
    are the first of CD-144's ice codes.
    """
    if not re.fullmatch("[0-9]{9}", weather):
        return f"{weather} (?)"
    _, *kinds, hail, _, _, pellets = ((int(digit) + 1) % 10 for digit in weather)
    return str(cards.precipitation_code([*kinds, hail or pellets]))


def _decode_rain(table: Table, rows: pd.DataFrame) -> None:
    hours = rows["time_utc"].astype("datetime64[s]").astype("int64") // 3600
    for _, cells in table.cells["rain"].groupby(table.cells["station"]):
        station_hours = hours[cells.index]
        matches = {row: _RAIN.fullmatch(cell) for row, cell in cells.items()}
        entries = [
            gauge.Entry(hour, int(match[1]), match[2])
            for hour, match in zip(station_hours, matches.values(), strict=True)
            if match and match[0] != "0"
        ]
        rain = gauge.read_gauge(entries, station_hours.min(), station_hours.max())
        excluded = hours.isin([total.hour for total in rain.excluded])
        excluded &= hours.index.isin(cells.index)
        table.reject_values(excluded, "rain", "rain_mm", gauge.EXCLUDED_TOTAL)
        if rain.spread:
            table.note(gauge.SPREAD_NOTE)
        table.cells.loc[cells.index, "rain"] = [
            rain.inches.get(hour, 0) if match else cell and f"{cell} (?)"
            for hour, cell, match in zip(station_hours, cells, matches.values(), strict=True)
        ]


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        parser = _Parser()
        table = table_from(
            [document], ["row time", "station", "zone", *FACT_COLUMNS, *_NAMES], parser
        )
        if table.cells.empty:
            raise table.error("it has no row under SAMSON's two header lines, which start with ~.")
        if not table.cells["zone"].between(-12, 14).all():
            raise table.error("the header's time zone is not from -12 to 14.")
        table.note(cards.CENTURY_NOTE)
        rows = cards.standard_time_rows(table, options, table.cells["zone"].astype(float))
        names = [name for number, (name, _) in _VARIABLES.items() if number in parser.all_fields]
        if "solar_radiation" in names:
            table.note("Solar radiation is read only where it was measured, not where modelled.")
        if "rain" in names:
            _decode_rain(table, rows)
        columns = [column(table, name, name, "in" if name == "rain" else None) for name in names]
        yield from parsed_observations(table, rows, columns, options, cards.HOURLY_REPORTS)


READER = Reader(
    "samson", lambda text: any(map(_FIELD_LIST.fullmatch, cards.first_lines(text))), _read
)
