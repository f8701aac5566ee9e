"""Any table of observations: one with the catalogue's names, or one with a column mapping."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

import pandas as pd

from metdb.errors import suggestion
from metdb.readers import times
from metdb.readers.base import Document, Reader, Reading, StationFacts
from metdb.readers.options import HIGHEST_LEVEL_M, ReadOptions
from metdb.readers.stations import one_row_each, read_stations
from metdb.readers.tables import Table, column_name, find_header, per_distinct, read_tables
from metdb.schema.catalogue import HEADERS, Variable
from metdb.schema.door import parse_number
from metdb.schema.units import Unit

_TIME_COLUMNS = ("time_utc", "time")
_MISSING = ("NA", "N/A", "#N/A", "NaN", "null")


class _Column(NamedTuple):
    name: str
    variable: Variable
    unit: Unit
    height_m: float | None = None


def _is_header(names: list[str], options: ReadOptions) -> bool:
    # Wyoming's CSV has a time, a pressure and a temperature too, but of the air aloft.
    if any("geopotential" in name for name in names):
        return False
    has_time = all(name in names for name in _time_columns(names, options))
    return has_time and (bool(options.columns) or any(name in HEADERS for name in names))


def _time_columns(names: Sequence[str], options: ReadOptions) -> list[str]:
    if options.time:
        return [column_name(name) for name in options.time]
    return [next((name for name in _TIME_COLUMNS if name in names), "time")]


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    wanted = " and ".join(f"`{name}`" for name in options.time or ["time"])
    wanted += "" if options.columns else " and names such as `wind_speed_ms`"
    for table in read_tables(documents, partial(_is_header, options=options), wanted):
        time_columns = _time_columns(list(table.cells.columns), options)
        columns = _mapped(table, options) or _named(table, [*time_columns, "station", "height_m"])
        _read_heights(table)
        read_stations(table, options)
        rows, stations = _timed_rows(table, time_columns, options)
        yield Reading(
            "observations",
            rows[:0],
            stations=stations,
            set_aside=table.set_aside,
            notes=table.notes,
        )
        for height in dict.fromkeys(column.height_m for column in columns):
            level = [column for column in columns if column.height_m == height]
            yield Reading(
                "observations",
                rows.assign(
                    height_m=height or table.cells["height_m"],
                    **{column.variable.column: table.cells[column.name] for column in level},
                ),
                {column.variable: column.unit for column in level},
                (*_MISSING, *(options.missing or ())),
            )


def _mapped(table: Table, options: ReadOptions) -> list[_Column]:
    columns = []
    for spelling, mapping in (options.columns or {}).items():
        if (name := column_name(spelling)) not in table.cells:
            raise table.error(
                f"there is no column '{spelling}'. {suggestion(name, table.cells.columns)}"
            )
        columns.append(_Column(name, *mapping.resolved(), mapping.height))
    return columns


def _named(table: Table, others: Sequence[str]) -> list[_Column]:
    columns: dict[Variable, _Column] = {}
    for name in table.cells.columns:
        if name in HEADERS:
            variable, unit = HEADERS[name]
            if variable in columns:
                raise table.error(
                    f"'{columns[variable].name}' and '{name}' hold the same variable."
                )
            columns[variable] = _Column(name, variable, unit)
        elif name not in others:
            near = get_close_matches(name, HEADERS, n=1, cutoff=0.7)
            hint = f" Did you mean '{near[0]}'?" if near else ""
            table.note(f"Column '{name}' is not in the catalogue, and is left out.{hint}")
    return list(columns.values())


def _read_heights(table: Table) -> None:
    """A `height_m` column puts each row at a level of a mast or a model."""
    if "height_m" not in table.cells:
        table.cells["height_m"] = float("nan")
        return
    cells = table.cells["height_m"]
    table.cells["height_m"] = heights = per_distinct(cells, parse_number).astype(float)
    wrong = ~heights.between(0.1, HIGHEST_LEVEL_M) & (cells.str.strip() != "")
    table.reject(wrong, f"the height is not from 0.1 to {HIGHEST_LEVEL_M} m", cells)


def _timed_rows(
    table: Table, time_columns: list[str], options: ReadOptions
) -> tuple[pd.DataFrame, list[StationFacts]]:
    first, *rest = time_columns
    for name in rest:
        table.cells[first] = table.cells[first].str.strip() + " " + table.cells[name].str.strip()
    stamps = times.read_stamps(table, first, options)
    offset = 0 if first == "time_utc" else options.utc_offset
    rows = table.places.assign(
        station=table.cells["station"], time_utc=times.to_utc(table, stamps, offset)
    )
    rows["period_minutes"] = times.usual_period(rows)
    if options.stamp == "start":
        rows["time_utc"] = times.period_ends(table, rows)
    # The smallest offset of a clock that changes is its standard time.
    standard = stamps["offset"].groupby([rows["file_id"], rows["station"]]).transform("min")
    clocks = one_row_each(rows.assign(offset=standard.fillna(offset or 0)))
    return rows, [
        StationFacts(file_id, station, utc_offset=hours or None)
        for file_id, station, hours in clocks[["file_id", "station", "offset"]].to_numpy()
    ]


def _recognises(text: str) -> bool:
    return find_header(text, partial(_is_header, options=ReadOptions())) is not None


READER = Reader("csv", _recognises, _read)
