"""Finds the values of an import that are not in use because an overlapping file prevails."""

from collections.abc import Collection
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import Span
from metdb.schema.catalogue import BY_COLUMN
from metdb.store.database import scalar
from metdb.store.scope import narrowed

_OVERLAPPED_FILES = """
CREATE OR REPLACE TEMP TABLE contested AS
SELECT
    overlap.file_id, station, min(after_utc) AS first_utc, max(last_utc) AS last_utc,
    arg_max(by_file_id, rival.delivery) AS rival_id
FROM file_overlaps AS overlap
JOIN files AS own USING (file_id)
JOIN files AS rival ON rival.file_id = by_file_id
WHERE list_contains($1, own.file_id)
    AND (
        len(series) > 0
        OR rival.delivery > own.delivery AND list_has_any(own.variables, rival.variables)
    )
GROUP BY ALL
"""
_WINNERS = ", ".join(
    f"CASE WHEN own.{column} IS NOT NULL AND own.{column} IS DISTINCT FROM held.{column} "
    f"THEN coalesce(file_of('{column}', held.file_id, origins), rival_id) END"
    for column in BY_COLUMN
)
_OF_OBSERVATIONS = f"""
SELECT file_id, winner, count(*), station, min(time_utc), max(time_utc)
FROM (
    SELECT own.file_id, own.station, own.time_utc,
        unnest(list_filter([{_WINNERS}], lambda id: id IS NOT NULL)) AS winner
    FROM loaded_observations AS own
    JOIN contested USING (file_id, station)
    LEFT JOIN delivered_observations AS held
        ON held.station = own.station AND held.time_utc = own.time_utc
        AND held.height_m IS NOT DISTINCT FROM own.height_m
    WHERE own.time_utc BETWEEN first_utc AND last_utc AND in_scope(own.station, own.time_utc)
)
GROUP BY ALL
"""
# A sounding is never assembled from several files, so whole ascents are compared.
_OF_SOUNDINGS = """
WITH ascents AS (
    SELECT
        file_id, delivery, station, time_utc, count(temperature_c) AS count,
        sum(hash(pressure_hpa, temperature_c)) FILTER (temperature_c IS NOT NULL) AS mark
    FROM loaded_sounding_levels JOIN files USING (file_id)
    WHERE in_use AND station IN (
        SELECT station FROM loaded_spans WHERE contents = 'soundings' AND list_contains($1, file_id)
    )
    GROUP BY ALL
)
SELECT file_id, winner, sum(count), station, min(time_utc), max(time_utc)
FROM (
    SELECT *, arg_max(file_id, delivery) OVER ascent AS winner FROM ascents
    WINDOW ascent AS (PARTITION BY station, time_utc)
    QUALIFY mark <> arg_max(mark, delivery) OVER ascent
)
WHERE list_contains($1, file_id)
GROUP BY ALL
"""
_ANY_SOUNDINGS_OVERLAP = """
SELECT count(*) FROM (
    FROM loaded_spans WHERE contents = 'soundings'
    QUALIFY first_utc <= max(last_utc) OVER (
        PARTITION BY station ORDER BY first_utc, file_id
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
)
"""


class Displacement(NamedTuple):
    """How many of one file's values another file has replaced, and over what span."""

    file_id: int
    by_file_id: int
    values: int
    span: Span


def find_displacements(
    connection: DuckDBPyConnection, file_ids: Collection[int]
) -> list[Displacement]:
    """For these imports in use. A value that the other file merely repeats does not count."""
    found = []
    connection.execute(_OVERLAPPED_FILES, [list(file_ids)])
    if scalar(connection, "SELECT count(*) FROM contested"):
        with narrowed(connection, "FROM contested"):
            found += connection.execute(_OF_OBSERVATIONS).fetchall()
    connection.execute("DROP TABLE contested")
    if scalar(connection, _ANY_SOUNDINGS_OVERLAP):
        found += connection.execute(_OF_SOUNDINGS, [list(file_ids)]).fetchall()
    return sorted(Displacement(own, by, count, Span(*span)) for own, by, count, *span in found)
