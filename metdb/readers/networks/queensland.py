"""The Queensland Government's hourly air-quality files."""

import re
from collections.abc import Iterator, Sequence

from metdb.readers.mapping.column_names import split_unit
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import (
    Convention,
    parsed_observations,
    stated_column,
    timed_rows,
)
from metdb.readers.text.station_columns import name_after_file

_VARIABLES = {
    "wind_speed": "wind_speed",
    "wind_direction": "wind_direction",
    "wind_sigma_theta": "sigma_theta",
    "air_temperature": "temperature",
    "relative_humidity": "relative_humidity",
    "barometric_pressure": "pressure",
    "solar_radiation": "solar_radiation",
    "rainfall": "rain",
}
_CONVENTION = Convention(utc_offset=10, stamp="start", period_minutes=60, day_first=True)
# Other publishers also have Date and Wind Speed columns, but not these terms.
_DISTINCTIVE_TERMS = ("(degtn)", "wind_sigma_theta", "(ug/m^3)")


def _is_header(names: list[str]) -> bool:
    return "date" in names and any(term in name for name in names for term in _DISTINCTIVE_TERMS)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(documents, _is_header, "`Date` and `Wind Direction (degTN)`"):
        columns = []
        for name in table.cells.columns:
            quantity, unit = split_unit(name)
            if quantity in _VARIABLES:
                columns.append(stated_column(table, name, _VARIABLES[quantity], unit, options))
            if quantity == "barometric_pressure":
                table.note("Barometric pressure is taken as station pressure.")
        # The publisher's file names are SITE-aq-YEAR.
        name_after_file(table, options, lambda stem: re.sub(r"-aq-\d{4}$", "", stem))
        table.join_columns("date", ["time"] if "time" in table.cells else [])
        rows = timed_rows(table, "date", options, _CONVENTION)
        yield from parsed_observations(table, rows, columns, options, _CONVENTION)


READER = table_reader("queensland", _is_header, _read)
