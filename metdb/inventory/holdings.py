"""The archive's stations, and how complete their records are."""

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.database import select
from metdb.errors import MetdbError, suggestion
from metdb.geography import distance_km
from metdb.identifiers import station_id
from metdb.schema.catalogue import OBSERVED
from metdb.sql import named_queries

SOUNDING = "sounding"
"""Where a variable is asked for, this stands for a station's soundings."""

_STATIONS = """
SELECT
    station, name, kind, latitude, longitude, elevation_m, wind_height_m, temperature_height_m,
    calm_threshold_ms, utc_offset, first_utc, last_utc, file_count, period_minutes,
    coalesce(variables, []) AS variables
FROM stations
LEFT JOIN station_holdings USING (station)
ORDER BY station
"""


def known_station(connection: DuckDBPyConnection, spelling: str) -> str:
    held = [name for (name,) in connection.execute("SELECT station FROM stations").fetchall()]
    if (station := station_id(spelling)) not in held:
        hint = suggestion(station, held) if 0 < len(held) < 200 else "`metdb stations` lists them."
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


def stations(connection: DuckDBPyConnection, near: tuple[float, float] | None) -> pd.DataFrame:
    held = select(connection, _STATIONS)
    if near is None:
        return held
    if not (abs(near[0]) <= 90 and abs(near[1]) <= 180):
        raise MetdbError(
            "Give the latitude first, then the longitude: -37.81,144.96 for Melbourne."
        )
    held.insert(1, "distance_km", distance_km(*near, held))
    return held.sort_values("distance_km", kind="stable", ignore_index=True)


def history(connection: DuckDBPyConnection, station: str) -> pd.DataFrame:
    query = """
        SELECT * EXCLUDE (add_half_knot) REPLACE (
            nullif(after_utc, '-infinity') AS after_utc, nullif(last_utc, 'infinity') AS last_utc
        )
        FROM station_history WHERE station = ? ORDER BY after_utc NULLS FIRST
    """
    return select(connection, query, known_station(connection, station))


def by_station(
    connection: DuckDBPyConnection, query: str, station: str | None, variable: str | None
) -> pd.DataFrame:
    """The rows of `coverage` or `gaps`. Taking one station at a time bounds the memory."""
    names = list(stations(connection, None)["station"])
    if station is not None:
        names = [known_station(connection, station)]
    connection.execute(
        "SET VARIABLE variable = ?::VARCHAR", [variable and known_variable(variable)]
    )
    parts = []
    for name in names or [""]:
        connection.execute("SET VARIABLE station = ?", [name])
        parts.append(select(connection, named_queries()[query].text))
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
