"""Collects launches and sorts their levels, for all the sounding readers."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.errors import FileError
from metdb.readers.mapping.column_layouts import Choice, layout_of
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, Note, ParsedData, StationFacts
from metdb.readers.text.coded_columns import combinations, groups_with
from metdb.readers.text.station_columns import (
    elevation,
    is_no_number,
    no_number_cause,
    position,
    station_facts,
)
from metdb.readers.text.tables import Table, per_distinct
from metdb.schema.catalogue import ALOFT
from metdb.schema.validation import SOUNDING_KEY, parse_number

Lines = list[tuple[int, str]]


class Level(NamedTuple):
    pressure_hpa: float | None
    height_m: float | None
    temperature_c: float | None
    dew_point_c: float | None
    relative_humidity_pct: float | None
    wind_direction_deg: float | None
    wind_speed_ms: float | None


class Launches:
    """The soundings read so far. Each of `levels` is a file, line, station, time and `Level`."""

    def __init__(self, options: ReadOptions) -> None:
        self.levels: list[tuple[object, ...]] = []
        self.excluded: list[Exclusion] = []
        self._new_name = options.station
        self._named: set[str] = set()
        self._seen: set[tuple[int, str, datetime]] = set()
        self._stations: list[StationFacts] = []
        self._notes: list[Note] = []

    def add(self, document: Document, line: int, facts: StationFacts, time: datetime) -> str | None:
        """Registers a launch. Returns its station, or None if it repeats a launch in the file."""
        if not 1900 <= time.year < 2200:
            raise FileError(document.label, f"{time.year} is not a plausible year.", line)
        if self._new_name is None and is_no_number(facts.station):
            raise FileError(document.label, no_number_cause(facts.station), line)
        self._named.add(facts.station)
        station = self._new_name or facts.station
        if self._new_name and len(self._named) > 1:
            cause = f"several stations cannot all be stored as '{station}'."
            raise FileError(document.label, cause, line)
        if station != facts.station and not is_no_number(facts.station):
            text = f"Station {facts.station} is stored as {station}."
            self._notes.append(Note(document.file_id, text))
        if (document.file_id, station, time) in self._seen:
            reason = "the whole sounding repeats the time of an earlier one"
            self.excluded.append(Exclusion(document.file_id, line, reason))
            return None
        self._seen.add((document.file_id, station, time))
        latitude, longitude = position(facts.latitude, facts.longitude)
        self._stations.append(
            facts._replace(
                station=station,
                latitude=latitude,
                longitude=longitude,
                elevation_m=elevation(facts.elevation_m),
            )
        )
        return station

    def parsed_data(self) -> Iterator[ParsedData]:
        rows = pd.DataFrame(
            self.levels, columns=["file_id", "line", "station", "time_utc", *Level._fields]
        )
        yield self.with_rows(rows)

    def with_rows(self, rows: pd.DataFrame) -> ParsedData:
        """Returns the import, for a reader that builds its own frame of levels."""
        return ParsedData(
            "sounding_levels",
            in_upward_order(rows),
            {variable: variable.unit for variable in ALOFT.values()},
            stations=self._stations,
            excluded=self.excluded,
            notes=self._notes,
        )


def parsed_levels(
    table: Table,
    rows: pd.DataFrame,
    columns: Mapping[str, tuple[str, str]],
    missing: tuple[str, ...],
    kind: str | None = None,
) -> ParsedData:
    """Reads a table with one level a row. `columns` gives each variable's column name and unit."""
    rows, units = rows[["file_id", "line", "station", "time_utc"]].copy(), {}
    for key, variable in ALOFT.items():
        name, spelling = columns.get(key, (None, variable.unit.symbol))
        if (unit := variable.find_unit(spelling)) is None:
            raise table.error(f"the unit of column '{name}' is not known.")
        rows[variable.column], units[variable] = table.cells[name] if name else "", unit
    choices = [Choice(key, name, units[ALOFT[key]].symbol) for key, (name, _) in columns.items()]
    layout = layout_of(choices, table.header, table.used)
    return ParsedData(
        "sounding_levels",
        rows,
        units,
        missing,
        station_facts(table, kind),
        table.excluded,
        table.notes,
        {ALOFT[key]: name for key, (name, _) in columns.items()},
        dict.fromkeys(table.documents, layout),
    )


def in_upward_order(levels: pd.DataFrame) -> pd.DataFrame:
    """Sorts levels from the ground up. A level with no pressure is placed by its height."""
    pressure, height = (
        np.array(cells if cells.dtype == float else per_distinct(cells, parse_number), float)
        for cells in (levels["pressure_hpa"], levels["height_m"])
    )
    sounding = combinations([levels[name] for name in SOUNDING_KEY])
    for rows in groups_with(sounding, np.isnan(pressure)):
        lacking = rows[np.isnan(pressure[rows])]
        both = rows[~np.isnan(pressure[rows] + height[rows])]
        if len(both):
            both = both[np.argsort(height[both])]
            pressure[lacking] = np.interp(height[lacking], height[both], pressure[both])
    if ((np.diff(sounding) > 0) | ((np.diff(sounding) == 0) & (np.diff(pressure) < 0))).all():
        return levels
    return levels.iloc[np.lexsort((height, -pressure, sounding))]
