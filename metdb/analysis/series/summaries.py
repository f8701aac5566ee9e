"""Data for the charts other than time series: day-by-hour grids, wind roses and soundings."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.series.station_channels import Channel, Period, Station
from metdb.analysis.wind_rose import Rose, rose
from metdb.store.database import select
from metdb.store.scope import narrowed

_HOURS = """
SELECT time_utc, {columns} FROM hourly_observations
WHERE station = ? AND time_utc BETWEEN ? AND ? AND height_m IS NOT DISTINCT FROM ?::DOUBLE
"""
_LAUNCHES = """
SELECT DISTINCT time_utc FROM delivered_sounding_levels WHERE station = ? ORDER BY time_utc
"""
_LEVELS = """
SELECT delivered.*, in_use.line IS NULL AS rejected
FROM (FROM delivered_sounding_levels WHERE station = $1 AND time_utc = $2) AS delivered
LEFT JOIN (
    SELECT DISTINCT file_id, line, pressure_hpa, height_m
    FROM sounding_levels WHERE station = $1 AND time_utc = $2
) AS in_use
    ON in_use.line = delivered.line
    AND in_use.pressure_hpa IS NOT DISTINCT FROM delivered.pressure_hpa
    AND in_use.height_m IS NOT DISTINCT FROM delivered.height_m
ORDER BY delivered.height_m, delivered.pressure_hpa DESC
"""


def day_by_hour(
    connection: DuckDBPyConnection, station: Station, period: Period, channel: Channel
) -> pd.DataFrame:
    """Hourly values: a row for each hour from 1 to 24 in standard time, a column for each day."""
    hours = _read_hours(connection, station, period, channel.height_m, channel.column)
    starts = hours["time_utc"] + pd.Timedelta(hours=station.utc_offset - 1)
    table = hours.assign(day=starts.dt.normalize(), hour=starts.dt.hour + 1).pivot_table(
        channel.column, index="hour", columns="day"
    )
    first, last = (station.local(end - timedelta(seconds=1)).date() for end in period)
    return table.reindex(index=range(1, 25), columns=pd.date_range(first, last))


def wind_rose(
    connection: DuckDBPyConnection, station: Station, period: Period, height_m: float | None
) -> Rose:
    columns = "wind_speed_ms, wind_direction_deg, coalesce(calm, false) AS calm"
    hours = _read_hours(connection, station, period, height_m, columns)
    has_wind = hours[["wind_speed_ms", "wind_direction_deg"]].notna().all(axis="columns")
    status = np.select([hours["calm"].to_numpy(bool), has_wind], ["calm", "valid"], "missing")
    return rose(hours.assign(status=status))


def launches(connection: DuckDBPyConnection, station: Station) -> list[datetime]:
    return [time for (time,) in connection.execute(_LAUNCHES, [station.id]).fetchall()]


def sounding(connection: DuckDBPyConnection, station: Station, time_utc: datetime) -> pd.DataFrame:
    """The levels as delivered, from the ground up, and whether each is `rejected`."""
    return select(connection, _LEVELS, station.id, time_utc)


def _read_hours(
    connection: DuckDBPyConnection,
    station: Station,
    period: Period,
    height_m: float | None,
    columns: str,
) -> pd.DataFrame:
    spans = "SELECT ? AS station, ? - INTERVAL 1 HOUR AS first_utc, ? AS last_utc"
    with narrowed(connection, spans, station.id, *period):
        return select(connection, _HOURS.format(columns=columns), station.id, *period, height_m)
