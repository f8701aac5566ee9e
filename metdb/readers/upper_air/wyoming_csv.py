"""University of Wyoming soundings as CSV: a row a second, each with its own time and position."""

from collections.abc import Iterator, Sequence

import pandas as pd

from metdb.messages import Message, NextStep
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import BLANKS, Convention, timed_rows
from metdb.readers.text.station_columns import position
from metdb.readers.text.tables import Table
from metdb.readers.upper_air.soundings import parsed_levels

_PREFIXES = {
    "pressure": "pressure_",
    "height": "geopotential_height_",
    "temperature": "temperature_",
    "dew_point": "dew_point_temperature_",
    "relative_humidity": "relative_humidity_",
    "wind_direction": "wind_direction_",
    "wind_speed": "wind_speed_",
}
_LAUNCH_LEAD = pd.Timedelta(minutes=45)  # the usual time from launch to the nominal hour
_LONGEST_PAUSE = pd.Timedelta(hours=2)


def _is_header(names: list[str]) -> bool:
    return {"time", "latitude", "longitude", "pressure_hpa", "geopotential_height_m"} <= set(names)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        [table] = read_tables(
            [document], _is_header, "`time`, `latitude` and `geopotential height_m`"
        )
        columns = {
            key: (name, name.removeprefix(prefix))
            for key, prefix in _PREFIXES.items()
            for name in table.cells.columns
            if name.startswith(prefix)
        }
        _add_launch_position(table, options)
        rows = timed_rows(table, "time", options, Convention(), 0)
        ascent = (rows["time_utc"].diff().abs() > _LONGEST_PAUSE).cumsum()
        launch = rows["time_utc"].groupby(ascent).transform("first")
        rows = rows.assign(time_utc=(launch + _LAUNCH_LEAD).dt.round("3h"))
        table.note("Each sounding is stored at the three-hourly synoptic time of its launch.")
        yield parsed_levels(table, rows, columns, BLANKS)


def _add_launch_position(table: Table, options: ReadOptions) -> None:
    """Takes the station's position from the first row, because the balloon drifts after launch."""
    table.use("latitude", "longitude")
    first = (next(iter(table.numbers(name).dropna()), None) for name in ("latitude", "longitude"))
    north, east = position(*first)
    if north is None or east is None:
        return
    table.cells = table.cells.assign(station_latitude=north, station_longitude=east)
    if options.station is None:
        table.cells["station"] = (
            f"{abs(north):.1f}{'SN'[bool(north >= 0)]}-{abs(east):.1f}{'WE'[bool(east >= 0)]}"
        )
        step = NextStep("Give another name if you prefer.", options=("--station",))
        table.note(Message("The station is named after its position.", step))


READER = table_reader("wyoming-csv", _is_header, _read, splits=False)
