"""Tables for the R package openair, whose wind is in `ws` and `wd` beside a `date`."""

from collections.abc import Iterator, Sequence

from metdb.readers.mapping.keys import given_unit
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Reading
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import (
    Convention,
    check_rows_of_units,
    column,
    readings,
    timed_rows,
)
from metdb.readers.text.tables import Table

# The names, and the units, of openair's own imports.
_VARIABLES = {
    "ws": "wind_speed",
    "wd": "wind_direction",
    "air_temp": "temperature",
    "dew_point": "dew_point",
    "rh": "relative_humidity",
}
_FACTS = {"latitude": "station_latitude", "longitude": "station_longitude"}
_CONVENTION = Convention(stamp="start")


def _is_header(names: list[str]) -> bool:
    """With a column for the time of day, a table is some logger's own."""
    return {"date", "ws", "wd"} <= set(names) and not {"time", "hour", "hr", "hh"} & set(names)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for table in read_tables(documents, _is_header, "`date`, `ws` and `wd`", coded=set):
        columns = [
            column(table, name, variable, given_unit(variable, options.unit))
            for name, variable in _VARIABLES.items()
            if name in table.cells
        ]
        check_rows_of_units(table, columns)
        for name, variable, unit, *_ in columns:
            if len(variable.units) > 1 and not given_unit(variable.name, options.unit):
                table.warn(
                    f"'{name}' is taken as {unit.symbol}, which is openair's convention. "
                    f"Confirm or change that with --unit {variable.name}={unit.symbol}."
                )
        _name_stations(table)
        rows = timed_rows(table, "date", options, _CONVENTION)
        yield from readings(table, rows, columns, options, _CONVENTION)


def _name_stations(table: Table) -> None:
    """The first of these columns names the station, and the next describes it."""
    present = [name for name in ("code", "station", "site") if name in table.cells]
    table.rename(dict(zip(present, ("station", "station_name"), strict=False)) | _FACTS)


READER = table_reader("openair", _is_header, _read)
