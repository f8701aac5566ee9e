"""Which loaded files a build rests on, and what was set aside from them."""

from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.database import select

_FILES = """
WITH own AS (
    SELECT file_id
    FROM (
        SELECT file_id, station, time_utc FROM loaded_observations
        UNION ALL SELECT file_id, station, time_utc FROM loaded_sounding_levels
    )
    WHERE station IN (SELECT station FROM built_sources WHERE build_id = $1)
        AND time_utc BETWEEN $2 AND $3
    UNION SELECT $4::INTEGER
),
used AS (FROM files SEMI JOIN own USING (file_id) WHERE in_use),
with_partners AS (
    SELECT file_id, stations FROM used
    UNION
    SELECT half.file_id, used.stations
    FROM files AS half
    JOIN used ON half.sha256 = used.partner_sha256 AND half.partner_sha256 = used.sha256
    WHERE half.in_use
)
SELECT
    file_id, file, sha256, format, rows_loaded, notes,
    array_to_string(with_partners.stations, ', ') AS stations
FROM with_partners
JOIN files USING (file_id)
ORDER BY format, stations, file, sha256
"""

_SET_ASIDE = """
SELECT
    coalesce(variable, 'whole row') AS variable, reason, count(*) AS count,
    first(file || ', line ' || line ORDER BY file, line) AS example
FROM set_aside
WHERE file_id IN (SELECT unnest(?::INTEGER[]))
GROUP BY ALL
ORDER BY count DESC, variable, reason
"""


@dataclass(frozen=True)
class Provenance:
    files: pd.DataFrame
    set_aside: pd.DataFrame
    decisions: pd.DataFrame
    """Those that bear on the site's data, in order."""
    flags: pd.DataFrame
    """Values that `check` found, by station, test and variable, and what became of them."""


def trace(
    connection: DuckDBPyConnection, build_id: int, hours: pd.DataFrame, surface_file_id: int | None
) -> Provenance:
    margin = pd.Timedelta(days=1)
    first, last = hours["time_utc"].min() - margin, hours["time_utc"].max() + margin
    files = select(connection, _FILES, build_id, first, last, surface_file_id)
    set_aside = select(connection, _SET_ASIDE, files["file_id"].to_list())
    return Provenance(
        files.drop(columns="file_id"),
        set_aside,
        pd.DataFrame(
            columns=[
                "action",
                "station",
                "variable",
                "first_utc",
                "last_utc",
                "change",
                "author",
                "reason",
            ]
        ),
        pd.DataFrame(columns=["station", "test", "variable", "outcome", "count"]),
    )


def overriding_files(connection: DuckDBPyConnection, build_id: int, named: set[str]) -> list[str]:
    """Files that the site does not name, and that lie on top of some that it does."""
    found = connection.execute(
        """
        WITH spans AS (
            SELECT loaded_spans.*, file, variables, delivery,
                sha256 IN (SELECT unnest($2::VARCHAR[])) AS named
            FROM loaded_spans JOIN files USING (file_id)
            WHERE in_use AND station IN (SELECT station FROM built_sources WHERE build_id = $1)
        )
        SELECT DISTINCT new.file FROM spans AS own JOIN spans AS new USING (station)
        WHERE own.named AND NOT new.named AND new.delivery > own.delivery
            AND own.first_utc <= new.last_utc AND new.first_utc <= own.last_utc
            AND list_has_any(own.variables, new.variables)
        ORDER BY 1
        """,
        [build_id, sorted(named)],
    )
    return [name for (name,) in found.fetchall()]
