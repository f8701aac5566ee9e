"""Time series and profiles from CSIRO's model TAPM, read by their header."""

from collections.abc import Iterator, Sequence

from metdb.readers.mapping.column_names import split_unit
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import (
    Convention,
    check_rows_of_units,
    column,
    parsed_observations,
    timed_rows,
)
from metdb.readers.text.station_columns import name_after_file
from metdb.readers.text.tables import Table, per_distinct
from metdb.readers.text.timestamps import from_parts

# In order of preference. The units are the catalogue's, unless a name gives another in brackets.
_VARIABLES = {
    "wspd": "wind_speed",  # the one that section 1.3 of the guideline names
    "swspd": "wind_speed",
    "wdir": "wind_direction",
    "tempscr": "temperature",
    "temp": "temperature",
    "rhum": "relative_humidity",
    "netr": "net_radiation",
    "tsr": "solar_radiation",
    "zmix": "mixing_height",
    "rain": "rain",
    "sens": "sensible_heat_flux",
    "ustar": "friction_velocity",
}
_DISTINCTIVE_NAMES = {"tempscr", "netr", "zmix", "swspd", "pottemp", "qvap", "tke"}
_DATE_PARTS = ["year", "month", "day", "hour"]
_CONVENTION = Convention(
    kind="prognostic", stamp="end", period_minutes=60, day_first=True, missing=("-999",)
)


def _is_header(names: list[str]) -> bool:
    words = {split_unit(name)[0] for name in names}
    # Buoys also have a WSPD and a WDIR.
    is_tapm = words & _DISTINCTIVE_NAMES or {"wspd", "wdir", "height", "date"} <= words
    return bool(is_tapm) and ("date" in words or set(_DATE_PARTS) <= words)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(documents, _is_header, "`DATE` and names such as `TEMPSCR`"):
        headings = {split_unit(name)[0]: name for name in table.cells.columns}
        units = dict(map(split_unit, table.cells.columns))
        if units.get("rain") in ("mm/hr", "mm/h"):
            units["rain"] = "mm"
        columns = [
            column(table, headings[word], variable, units[word])
            for word, variable in _VARIABLES.items()
            if word in headings
        ]
        check_rows_of_units(table, columns)
        if "height" in headings:
            if units["height"] not in (None, "m"):
                raise table.error(f"heights should be in metres, not '{units['height']}'.")
            table.cells["height_m"] = table.cells[headings["height"]]
        _add_timestamp(table, headings)
        name_after_file(table, options)
        rows = timed_rows(table, "row time", options, _CONVENTION)
        yield from parsed_observations(table, rows, columns, options, _CONVENTION)


def _add_timestamp(table: Table, headings: dict[str, str]) -> None:
    """Builds the timestamp from a date and an hour, or from four columns. Hours are 1 to 24."""
    parts = ("date", "time", *_DATE_PARTS, "height")
    table.use(*(headings[part] for part in parts if part in headings))
    if "date" not in headings:
        table.cells["row time"] = from_parts(table.cells[[headings[part] for part in _DATE_PARTS]])
        return
    table.cells["row time"] = table.cells[headings["date"]]
    if hour := headings.get("time") or headings.get("hour"):
        table.cells[hour] = per_distinct(table.cells[hour], _as_time_of_day).astype(object)
        table.join_columns("row time", [hour])


def _as_time_of_day(hour: str) -> str:
    hour = hour.strip().removesuffix(".0")
    if not hour.isdecimal():
        return hour or "no hour"
    return f"{hour}:00" if len(hour) <= 2 else f"{hour[:-2]}:{hour[-2:]}"


READER = table_reader("tapm", _is_header, _read, splits=False)
