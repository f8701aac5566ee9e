"""The archive's stations and variables, and the names that a person may type for them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from metdb.common.identifiers import station_id
from metdb.errors import MetdbError, suggestion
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
    """What the stations that have been renamed or merged are called now."""

    changed: dict[str, str] = field(default_factory=dict)
    merged: set[str] = field(default_factory=set)
    """The stations that have become part of another."""

    def of(self, station: str) -> str:
        return self.changed.get(station, station)


def station_names(connection: DuckDBPyConnection) -> StationNames:
    rows = connection.execute("SELECT station, now_called, merged FROM station_names").fetchall()
    return StationNames(
        {station: name for station, name, _ in rows if name != station},
        {station for station, _, is_merged in rows if is_merged},
    )


def held_stations(connection: DuckDBPyConnection) -> "pd.DataFrame":
    """Each station's facts as they are now, and what it holds."""
    return select(connection, _STATIONS)


def known_station(connection: DuckDBPyConnection, spelling: str) -> str:
    held = [name for (name,) in connection.execute("SELECT station FROM stations").fetchall()]
    if (station := station_id(spelling)) not in held:
        hint = suggestion(station, held) if held else "`metdb stations` lists them."
        query = "SELECT max(now_called) FROM station_names WHERE station = ?"
        if now_called := scalar(connection, query, station):
            hint = f"It is now called '{now_called}'."
        raise MetdbError(f"The archive has no station '{station}'. {hint}")
    return station


def known_variable(spelling: str) -> str:
    """Its column, from its name with or without the archive's unit."""
    columns = {variable.column: variable.column for variable in OBSERVED.values()}
    columns[SOUNDING] = SOUNDING
    names = columns | {name: variable.column for name, variable in OBSERVED.items()}
    if (name := spelling.strip().lower()) not in names:
        raise MetdbError(
            f"'{spelling}' is not a variable of the archive. {suggestion(name, columns)}"
        )
    return names[name]


def standard_offset(connection: DuckDBPyConnection, station: str) -> float | None:
    query = "SELECT max(utc_offset) FROM station_clocks WHERE station = ?"
    offset: float | None = scalar(connection, query, station)
    return offset
