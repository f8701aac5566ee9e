"""Accepting a period as valid covers the values that were there, and not later deliveries."""

from duckdb import DuckDBPyConnection

from metdb.schema.catalogue import BY_COLUMN
from metdb.store.database import scalar
from metdb.store.log import as_of
from metdb.store.scope import narrowed

_ACCEPTED = """
CREATE OR REPLACE TEMP TABLE accepted AS
SELECT
    decision_id, station, variable, min(decision.first_utc) AS first_utc,
    max(decision.last_utc) AS last_utc
FROM decision_spans AS decision
JOIN loaded_spans AS span USING (station)
WHERE action = 'accept' AND list_contains(?, span.file_id)
    AND span.first_utc <= decision.last_utc AND decision.first_utc <= span.last_utc
GROUP BY ALL
"""
_VALUES = f"""
SELECT file_id, station, time_utc, coalesce(height_m, 0) AS level, variable, value
FROM (FROM {{0}}_observations) UNPIVOT (value FOR variable IN ({", ".join(BY_COLUMN)}))
WHERE in_scope(station, time_utc)
UNION ALL
SELECT file_id, station, time_utc, pressure_hpa, 'sounding', hash(height_m, temperature_c)::DOUBLE
FROM {{0}}_sounding_levels
WHERE in_scope(station, time_utc)
"""
_RECORD = f"""
INSERT INTO unvouched_spans
SELECT decision_id, file_id, station, new.variable, min(time_utc), max(time_utc)
FROM ({_VALUES.format("loaded")}) AS new
ANTI JOIN reviewed USING (station, time_utc, level, variable, value)
JOIN accepted USING (station)
WHERE list_contains(?, file_id) AND time_utc BETWEEN first_utc AND last_utc
    AND is_about(accepted.variable, new.variable)
GROUP BY decision_id, file_id, station, new.variable, time_utc::DATE
"""


def record_unreviewed_values(
    connection: DuckDBPyConnection, before: int, new_files: list[int]
) -> None:
    """Records, by day, the new files' values in accepted periods that nobody has yet seen."""
    if not scalar(connection, "SELECT count(*) FROM made_decisions WHERE action = 'accept'"):
        return
    connection.execute(_ACCEPTED, [new_files])
    if scalar(connection, "SELECT count(*) FROM accepted"):
        with narrowed(connection, "FROM accepted"):
            with as_of(connection, before):
                connection.execute(f"CREATE TEMP TABLE reviewed AS {_VALUES.format('delivered')}")
            connection.execute(_RECORD, [new_files])
        connection.execute("DROP TABLE reviewed")
    connection.execute("DROP TABLE accepted")
