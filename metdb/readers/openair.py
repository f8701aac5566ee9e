"""Tables for the R package openair, whose wind is in `ws` and `wd` beside a `date`."""

from collections.abc import Iterator, Sequence

from metdb.messages import Message, NextStep
from metdb.readers.mapping.keys import given_unit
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
from metdb.readers.text.tables import Table

# The column names that openair's import functions produce. Their units are the catalogue's.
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
    """A table with a separate time-of-day column is from a logger, not from openair."""
    return {"date", "ws", "wd"} <= set(names) and not {"time", "hour", "hr", "hh"} & set(names)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(documents, _is_header, "`date`, `ws` and `wd`", coded=set):
        columns = [
            column(table, name, variable, given_unit(variable, options.unit))
            for name, variable in _VARIABLES.items()
            if name in table.cells
        ]
        check_rows_of_units(table, columns)
        for name, variable, unit, *_ in columns:
            if len(variable.units) > 1 and not given_unit(variable.name, options.unit):
                fact = f"'{name}' is taken as {unit.symbol}, which is openair's convention."
                option = f"--unit {variable.name}={unit.symbol}"
                table.warn(Message(fact, NextStep("Confirm or change it.", options=(option,))))
        _name_stations(table)
        rows = timed_rows(table, "date", options, _CONVENTION)
        yield from parsed_observations(table, rows, columns, options, _CONVENTION)


def _name_stations(table: Table) -> None:
    """Uses the first of these columns as the station's identifier, and the next as its name."""
    present = [name for name in ("code", "station", "site") if name in table.cells]
    table.rename(dict(zip(present, ("station", "station_name"), strict=False)) | _FACTS)


READER = table_reader("openair", _is_header, _read)
