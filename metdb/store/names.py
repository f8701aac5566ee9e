"""Resolves the names that a user types to the archive's stations and variables."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from metdb.common.identifiers import station_id
from metdb.errors import MetdbError, suggestion
from metdb.messages import NextStep
from metdb.schema.catalogue import OBSERVED, SOUNDING
from metdb.store.database import scalar, select

if TYPE_CHECKING:
    import pandas as pd

_STATIONS = """
SELECT
    station, name, kind, latitude, longitude, elevation_m, wind_height_m, temperature_height_m,
    calm_threshold_ms, utc_offset, first_utc, last_utc, file_count, period_minutes,
    coalesce(variables, []) AS variables, model, grid_km
FROM stations
LEFT JOIN station_holdings USING (station)
ORDER BY station
"""


@dataclass(frozen=True)
class StationNames:
    """The current names of stations that have been renamed or merged."""

    changed: dict[str, str] = field(default_factory=dict)
    merged: set[str] = field(default_factory=set)
    """The stations that have been merged into another."""

    def of(self, station: str) -> str:
        return self.changed.get(station, station)


def station_names(connection: DuckDBPyConnection) -> StationNames:
    rows = connection.execute("SELECT station, now_called, merged FROM station_names").fetchall()
    return StationNames(
        {station: name for station, name, _ in rows if name != station},
        {station for station, _, is_merged in rows if is_merged},
    )


def held_stations(connection: DuckDBPyConnection) -> "pd.DataFrame":
    """Each station's current details, with a summary of its data."""
    return select(connection, _STATIONS)


def known_station(connection: DuckDBPyConnection, spelling: str) -> str:
    """The station's identifier in the archive. Raises an error with a suggestion if it has none."""
    stations = [name for (name,) in connection.execute("SELECT station FROM stations").fetchall()]
    if (station := station_id(spelling)) in stations:
        return station
    fact = f"The archive has no station '{station}'."
    query = "SELECT max(now_called) FROM station_names WHERE station = ?"
    if now_called := scalar(connection, query, station):
        raise MetdbError(f"{fact} It is now called '{now_called}'.")
    if stations:
        raise MetdbError(f"{fact} {suggestion(station, stations)}")
    raise MetdbError(fact, NextStep("It has no stations yet, so load some data first.", "load"))


def known_variable(spelling: str) -> str:
    """A variable's column name, from its name with or without the unit suffix."""
    columns = {variable.column: variable.column for variable in OBSERVED.values()}
    columns[SOUNDING] = SOUNDING
    names = columns | {name: variable.column for name, variable in OBSERVED.items()}
    if (name := spelling.strip().lower()) not in names:
        raise MetdbError(
            f"'{spelling}' is not a variable of the archive. {suggestion(name, columns)}"
        )
    return names[name]


def standard_offset(connection: DuckDBPyConnection, station: str) -> float | None:
    """The UTC offset of the station's standard time in hours, if it is known."""
    query = "SELECT max(utc_offset) FROM station_clocks WHERE station = ?"
    offset: float | None = scalar(connection, query, station)
    return offset
