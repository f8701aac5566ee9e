"""EPA Victoria's hourly averages, in the wide and the long layout, and its list of sites."""

from collections.abc import Iterator, Sequence

import pandas as pd

from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import (
    Column,
    Convention,
    column,
    parsed_observations,
    timed_rows,
)
from metdb.readers.text.station_columns import read_stations, station_facts
from metdb.readers.text.tables import Table

# In order of preference: the guideline asks for the scalar speed and the vector direction.
_PARAMETERS = {
    "sws": "wind_speed",
    "vwd": "wind_direction",
    "swd": "wind_direction",
    "sigma60": "sigma_theta",
    "sig60": "sigma_theta",
    "dbt": "temperature",
}
_NAMES = {
    **dict.fromkeys(("location_id", "sample_point_id"), "station"),
    **dict.fromkeys(("location_name", "sp_name"), "station_name"),
    **dict.fromkeys(("param_id", "parameter_name"), "parameter"),
    **dict.fromkeys(("param_std_unit_of_measure", "unit_of_measure"), "unit"),
    "latitude": "station_latitude",
    "longitude": "station_longitude",
    "pv": "value",
}
_TIME_COLUMNS = ("datetime_aest", "sample_datetime")
# The publisher does not say what a timestamp marks. Years begin at 00:00, implying the start.
_CONVENTION = Convention(utc_offset=10, stamp="start", period_minutes=60, day_first=True)


def _is_header(names: list[str]) -> bool:
    renamed = {_NAMES.get(name, name) for name in names}
    located = {"station_latitude", "station_longitude", "station_name"} <= renamed
    return (
        "station" in renamed
        and "station" not in names
        and (located or bool(renamed & {*_TIME_COLUMNS}))
    )


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(documents, _is_header, "`location_id` or `sample_point_id`"):
        table.rename(_NAMES)
        time_column = next((name for name in _TIME_COLUMNS if name in table.cells), None)
        if time_column is None:
            yield _read_site_list(table)
            continue
        is_long = {"parameter", "value"} <= set(table.cells)
        table.use("parameter", "value", "unit", "time_basis_id", "datetime_local")
        if "time_basis_id" in table.cells:
            table.keep(table.cells["time_basis_id"].str.strip().str.upper() == "1HR_AV")
        rows = timed_rows(
            table, time_column, options, _CONVENTION, 10 if "aest" in time_column else None
        )
        if is_long:
            yield from _read_long_layout(table, rows, options)
        else:
            columns = [
                column(table, name, variable)
                for name, variable in _PARAMETERS.items()
                if name in table.cells
            ]
            yield from parsed_observations(table, rows, columns, options, _CONVENTION)


def _read_site_list(table: Table) -> ParsedData:
    read_stations(table, ReadOptions())
    table.note("It describes stations, and holds no weather data.")
    facts = [facts._replace(utc_offset=10) for facts in station_facts(table, None)]
    return ParsedData(
        "observations", pd.DataFrame(), stations=facts, excluded=table.excluded, notes=table.notes
    )


def _read_long_layout(
    table: Table, rows: pd.DataFrame, options: ReadOptions
) -> Iterator[ParsedData]:
    """Pivots each hour's parameters into one row, keeping each value's line number."""
    parameter = table.cells["parameter"].str.strip().str.lower()
    if not parameter.isin(_PARAMETERS).any():
        yield from parsed_observations(table, rows, [], options, _CONVENTION)
        return
    table.keep(parameter.isin(_PARAMETERS))
    key = ["file_id", "station", "time_utc"]
    rows = rows.assign(parameter=parameter).loc[table.cells.index]
    table.reject(
        rows.duplicated([*key, "parameter"]),
        "repeats the time of another row",
        table.cells["value"],
    )
    rows = rows.loc[table.cells.index]
    first_of_hour = rows.index.to_series().groupby([rows[name] for name in key]).transform("first")

    columns: dict[str, Column] = {}
    for name, variable in _PARAMETERS.items():
        matching = rows.index[rows["parameter"] == name]
        if len(matching) and variable not in columns:
            columns[variable] = found = column(table, name, variable, _unit(table, matching))
            table.cells[name] = table.cells["value"][matching].set_axis(first_of_hour[matching])
            rows[f"line of {found.variable.column}"] = rows["line"][matching].set_axis(
                first_of_hour[matching]
            )
    table.keep(first_of_hour == rows.index)
    yield from parsed_observations(
        table, rows.drop(columns="parameter"), list(columns.values()), options, _CONVENTION
    )


def _unit(table: Table, rows: pd.Index) -> str | None:
    if "unit" not in table.cells:
        return None
    units = set(table.cells["unit"][rows].str.strip().str.lower()) - {""}
    if len(units) > 1:
        raise table.error(f"one parameter has several units: {', '.join(sorted(units))}.", rows[0])
    return units.pop() if units else None


READER = table_reader("epa-victoria", _is_header, _read, splits=False)
