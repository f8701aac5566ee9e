"""Counts the samples in a station's usual full hour. An hourly mean needs half of that number."""

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import Span, as_columns, overall_spans
from metdb.schema.catalogue import OBSERVED
from metdb.store.database import scalar
from metdb.store.scope import narrowed

_COUNTED = [variable.column for variable in OBSERVED.values() if variable.needs_half]

# With two samples an hour or fewer, one is always enough.
_MONTHS = """
CREATE OR REPLACE TEMP TABLE touched AS
SELECT
    station,
    date_trunc('month', min(first_utc) - INTERVAL 1 SECOND) AS first_utc,
    date_trunc('month', max(last_utc) - INTERVAL 1 SECOND) + INTERVAL 1 MONTH AS last_utc
FROM (SELECT unnest($1) AS station, unnest($2) AS first_utc, unnest($3) AS last_utc)
WHERE station IN (
    SELECT station FROM loaded_spans
    WHERE contents = 'observations' AND coalesce(period_minutes < 30, true)
)
GROUP BY station
"""

# The usual number is the 90th percentile of the month's hourly counts, among hours with the same
# logging intervals. It counts values as delivered, so invalidating some does not lower it.
_COUNT = f"""
INSERT INTO usual_samples BY NAME
WITH hours AS (
    SELECT
        station, height_m, hour_ending(time_utc, 0) AS hour_utc,
        min(period_minutes) AS period_minutes,
        max(longest_period_minutes) AS longest_period_minutes,
        count(COLUMNS({_COUNTED}))
    FROM delivered_observations
    JOIN touched USING (station)
    WHERE time_utc > first_utc AND time_utc <= last_utc AND NOT special
    GROUP BY station, height_m, hour_utc
)
SELECT
    ? AS entry, station, height_m, month_of(hour_utc) AS month,
    period_minutes, longest_period_minutes,
    quantile_disc(nullif(COLUMNS({_COUNTED}), 0), 0.9)
FROM hours
GROUP BY station, height_m, month, period_minutes, longest_period_minutes
"""


def count_usual_samples(connection: DuckDBPyConnection, entry: int, spans: list[Span]) -> None:
    """Stores new counts, under a log entry, for the months that these spans touch.

    The hourly views could count on the fly, but then a query of one year would read every year.
    """
    if not spans:
        return
    connection.execute(_MONTHS, as_columns(overall_spans(spans)))
    if scalar(connection, "SELECT count(*) FROM touched"):
        with narrowed(connection, "FROM touched"):
            connection.execute(_COUNT, [entry])
    connection.execute("DROP TABLE touched")
