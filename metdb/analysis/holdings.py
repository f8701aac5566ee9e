"""The archive's stations, and how complete their records are."""

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.geography import distance_km
from metdb.errors import MetdbError
from metdb.sql import named_queries
from metdb.store.database import select
from metdb.store.names import held_stations, known_station, known_variable


def list_stations(connection: DuckDBPyConnection, near: tuple[float, float] | None) -> pd.DataFrame:
    """Every station. Given a position, they are sorted by their `distance_km` from it."""
    found = held_stations(connection)
    if near is None:
        return found
    if not (abs(near[0]) <= 90 and abs(near[1]) <= 180):
        raise MetdbError(
            "Give the latitude first, then the longitude: -37.81,144.96 for Melbourne."
        )
    found.insert(1, "distance_km", distance_km(*near, found))
    return found.sort_values("distance_km", kind="stable", ignore_index=True)


def station_history(connection: DuckDBPyConnection, station: str) -> pd.DataFrame:
    """A station's position and instruments over time, with a row for each period."""
    query = """
        SELECT * EXCLUDE (add_half_knot) REPLACE (
            nullif(after_utc, '-infinity') AS after_utc, nullif(last_utc, 'infinity') AS last_utc
        )
        FROM station_history WHERE station = ? ORDER BY after_utc NULLS FIRST
    """
    return select(connection, query, known_station(connection, station))


def query_by_station(
    connection: DuckDBPyConnection, query: str, station: str | None, variable: str | None
) -> pd.DataFrame:
    """Runs the named query `coverage` or `gaps`, one station at a time to limit memory use."""
    names = list(list_stations(connection, None)["station"])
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
