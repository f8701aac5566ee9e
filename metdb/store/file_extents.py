"""Summarises the rows of each import: its time span, its heights and its continuous stretches."""

from duckdb import DuckDBPyConnection

# A few scattered rows are corrections to single values, and have no logging interval.
_ADD_SPANS = """
INSERT INTO loaded_spans
SELECT
    file_id, station, 'observations', first, last,
    CASE
        WHEN count >= 6 AND date_diff('minute', first, last) < 10 * count * period THEN period
        WHEN count >= 3 AND date_diff('minute', first, last) = (count - 1) * period THEN period
    END
FROM (
    SELECT file_id, station, min(first) AS first, max(last) AS last, sum(count) AS count,
        arg_max(period_minutes, (period_minutes IS NOT NULL, count, -period_minutes)) AS period
    FROM (
        SELECT
            file_id, station, period_minutes, min(time_utc) AS first, max(time_utc) AS last,
            count(*) AS count
        FROM loaded_observations WHERE file_id > $1 GROUP BY ALL
    )
    GROUP BY file_id, station
)
UNION ALL
SELECT file_id, station, 'soundings', min(time_utc), max(time_utc), NULL
FROM loaded_sounding_levels WHERE file_id > $1 GROUP BY file_id, station
UNION ALL
SELECT file_id, station, 'daily_heights', min(date), max(date) + INTERVAL 23 HOUR, NULL
FROM loaded_daily_heights WHERE file_id > $1 GROUP BY file_id, station
"""

_ADD_LEVELS = """
INSERT INTO loaded_levels
SELECT
    file_id, station, height_m, list_sort(list_filter([{carried}], lambda name: name IS NOT NULL))
FROM loaded_observations WHERE file_id > ? GROUP BY file_id, station, height_m
"""

# A new stretch starts after a gap of more than a day and more than three logging intervals.
_ADD_STRETCHES = """
INSERT INTO loaded_stretches
WITH days AS (
    SELECT file_id, station, min(time_utc) AS first, max(time_utc) AS last
    FROM loaded_observations WHERE file_id > $1 GROUP BY file_id, station, time_utc::DATE
),
starts AS (
    SELECT days.*, period_minutes,
        epoch(first - lag(last) OVER (PARTITION BY file_id, station ORDER BY first)) / 60
            > greatest(1440, 3 * period_minutes) AS is_start
    FROM days JOIN loaded_spans USING (file_id, station)
    WHERE contents = 'observations'
),
numbered AS (
    SELECT *,
        count(*) FILTER (is_start) OVER (PARTITION BY file_id, station ORDER BY first) AS stretch
    FROM starts
),
series AS (
    SELECT file_id, station, list_sort(list(concat(variable, '@', height_m))) AS series
    FROM (SELECT *, unnest(variables) AS variable FROM loaded_levels WHERE file_id > $1)
    GROUP BY file_id, station
)
SELECT file_id, station, min(first), max(last), period_minutes, utc_offset, coalesce(series, [])
FROM numbered
LEFT JOIN series USING (file_id, station)
LEFT JOIN loaded_stations USING (file_id, station)
GROUP BY file_id, station, stretch, period_minutes, utc_offset, series
"""


def add_spans(connection: DuckDBPyConnection, after_file_id: int) -> None:
    """Fills loaded_spans, loaded_levels and loaded_stretches for the files after this id."""
    connection.execute(_ADD_SPANS, [after_file_id])
    add_stretches(connection, after_file_id)


def add_stretches(connection: DuckDBPyConnection, after_file_id: int) -> None:
    [(columns,)] = connection.execute(
        """
        SELECT list(DISTINCT variable) FROM (
            SELECT unnest(variables) AS variable FROM loaded_files WHERE file_id > ?
        )
        SEMI JOIN (DESCRIBE loaded_observations) ON column_name = variable
        """,
        [after_file_id],
    ).fetchall()
    carried = (f"CASE WHEN count({column}) > 0 THEN '{column}' END" for column in columns or [])
    connection.execute(_ADD_LEVELS.format(carried=", ".join(carried)), [after_file_id])
    connection.execute(_ADD_STRETCHES, [after_file_id])
