"""A summary of the whole archive. It reads no observations, so it is fast at any size."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.store.database import select

_STOPPED_AFTER = timedelta(days=30)

_STATIONS = """
WITH open_flags AS (
    SELECT station, count(*) AS open_flags, sum(value_count)::BIGINT AS doubted_values
    FROM flags WHERE outcome = 'in use' GROUP BY station
),
loads AS (
    SELECT station, max(load_id) AS load_id
    FROM loaded_spans JOIN files USING (file_id) WHERE in_use GROUP BY station
),
checks AS (
    SELECT coalesce(now_called, station) AS station, max(check_id) AS check_id
    FROM checked_stations LEFT JOIN station_names USING (station) GROUP BY ALL
)
SELECT
    station, name, kind, latitude, longitude, first_utc, last_utc, period_minutes,
    last_utc + clock_shift(coalesce(clocks.utc_offset, 0)) - INTERVAL 1 SECOND AS last_local,
    first_utc + clock_shift(coalesce(clocks.utc_offset, 0)) AS first_local,
    coalesce(variables, []) AS variables,
    coalesce(open_flags, 0) AS open_flags,
    coalesce(doubted_values, 0) AS doubted_values,
    coalesce(load_id > coalesce(check_id, 0), false) AS unchecked
FROM stations
LEFT JOIN station_clocks AS clocks USING (station)
LEFT JOIN station_holdings USING (station)
LEFT JOIN open_flags USING (station)
LEFT JOIN loads USING (station)
LEFT JOIN checks USING (station)
ORDER BY station
"""
# Files may overlap, so each stretch of data is trimmed to the part that no earlier one covers.
_MONTHS = """
WITH covered AS (
    SELECT
        station, first_utc - to_seconds(60 * coalesce(period_minutes, 60)) AS after,
        last_utc AS last
    FROM loaded_stretches SEMI JOIN (FROM files WHERE in_use) USING (file_id)
    UNION ALL
    SELECT DISTINCT station, time_utc - INTERVAL 24 HOUR, time_utc
    FROM loaded_sounding_levels SEMI JOIN (FROM files WHERE in_use) USING (file_id)
),
apart AS (
    SELECT
        station,
        greatest(after, max(last) OVER earlier) + clock_shift(coalesce(utc_offset, 0)) AS start,
        last + clock_shift(coalesce(utc_offset, 0)) AS finish
    FROM covered LEFT JOIN station_clocks USING (station)
    WINDOW earlier AS (
        PARTITION BY station ORDER BY after, last ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
months AS (
    SELECT *, unnest(range(date_trunc('month', start), finish, INTERVAL 1 MONTH)) AS month
    FROM apart WHERE start < finish
)
SELECT
    station, month,
    sum(epoch(least(finish, month + INTERVAL 1 MONTH) - greatest(start, month)))
        / (86400 * day(last_day(month))) AS share
FROM months GROUP BY station, month ORDER BY station, month
"""
_LATEST = "FROM log_entries ORDER BY entry DESC LIMIT 5"
_OUT_OF_DATE_BUILDS = """
SELECT build_id, site, status, issued
FROM builds JOIN log ON entry = build_id
WHERE out_of_date AND (issued OR build_id IN (SELECT build_id FROM sites))
ORDER BY issued DESC, build_id
"""


@dataclass(frozen=True, eq=False)
class Overview:
    stations: pd.DataFrame
    """Each station, its `open_flags`, and whether it is `unchecked` since its last load."""
    months: pd.DataFrame
    """The `share` of each `month` that a `station`'s files cover, ignoring gaps under a day."""
    latest: pd.DataFrame
    """The last few entries of the log."""
    stale: pd.DataFrame
    """Out-of-date builds, among those that were issued or are the latest of their site."""

    @property
    def stopped(self) -> pd.DataFrame:
        """Stations whose data end long before the archive's newest data, most recent first."""
        last = self.stations["last_utc"]
        behind: pd.DataFrame = self.stations[last < last.max() - _STOPPED_AFTER]
        return behind.sort_values("last_utc", ascending=False)


def read_overview(connection: DuckDBPyConnection) -> Overview:
    queries = _STATIONS, _MONTHS, _LATEST, _OUT_OF_DATE_BUILDS
    return Overview(*(select(connection, query) for query in queries))
