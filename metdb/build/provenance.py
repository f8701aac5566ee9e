"""Where a build's data came from: the files, exclusions, flags and decisions behind them."""

import json
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.text import listed
from metdb.store.database import select

_TIME_OPTIONS = {
    "utc_offset": "the time zone UTC{:+g}",
    "time_zone": "the time zone {}",
    "stamp": "timestamps at the {} of each period",
}

_WITHIN_BUILD = """
SELECT station, min(after_utc) + INTERVAL 1 DAY AS after, max(last_utc) - INTERVAL 1 DAY AS last
FROM built_periods WHERE build_id = $1 GROUP BY station
"""

_FILES = f"""
WITH own AS (
    SELECT file_id
    FROM (SELECT file_id, unnest(stations) AS station, rows_loaded FROM files)
    JOIN ({_WITHIN_BUILD}) USING (station)
    LEFT JOIN loaded_spans USING (file_id, station)
    WHERE rows_loaded > 0 AND coalesce(last_utc >= after AND first_utc <= last, true)
    UNION SELECT $2::INTEGER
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
    file_id, file, sha256, format, rows_loaded, notes, options,
    array_to_string(with_partners.stations, ', ') AS stations
FROM with_partners
JOIN files USING (file_id)
ORDER BY format, stations, file, sha256
"""

_EXCLUDED = """
SELECT
    coalesce(variable, 'whole row') AS variable, reason, count(*) AS count,
    first(file || ', line ' || line ORDER BY file, line) AS example
FROM set_aside
WHERE file_id IN (SELECT unnest(?::INTEGER[]))
GROUP BY ALL
ORDER BY count DESC, variable, reason
"""

# A decision is listed at the current times of its readings, which a shift or a corrected time
# zone may have moved.
_DECISIONS = f"""
WITH own AS ({_WITHIN_BUILD}),
spans AS (
    SELECT decision_id, station, first_utc, last_utc FROM decision_spans
    UNION ALL
    SELECT decision_id, coalesce(now_called, station), first_utc, last_utc
    FROM decisions LEFT JOIN station_names USING (station)
    WHERE action IN ('shift', 'rename', 'merge') AND undone_by IS NULL
),
placed AS (
    SELECT
        decision_id, min(station) AS station, min(first_utc) AS first_utc, max(last_utc) AS last_utc
    FROM spans JOIN own USING (station)
    WHERE coalesce(last_utc >= after AND first_utc <= last, true)
    GROUP BY decision_id
    UNION ALL BY NAME
    SELECT DISTINCT withdrawn_by AS decision_id
    FROM files JOIN loaded_spans USING (file_id) JOIN own USING (station)
    WHERE last_utc >= after AND first_utc <= last
)
SELECT
    action, placed.station, variable, height_m, placed.first_utc, placed.last_utc,
    CASE
        WHEN action = 'withdraw' THEN file
        WHEN action = 'shift' THEN format('{{:+g}} minutes', minutes)
        WHEN into_station IS NOT NULL THEN 'was ' || decisions.station
        WHEN value IS NOT NULL THEN format('= {{:g}}', value)
        ELSE nullif(concat_ws(
            ' ', format('x {{:g}}', factor), format('{{:+g}}', "offset"),
            CASE WHEN coalesce(end_factor, end_offset) IS NOT NULL THEN 'drifting to' END,
            format('x {{:g}}', end_factor), format('{{:+g}}', end_offset)
        ), '')
    END AS change,
    author, reason
FROM decisions JOIN placed USING (decision_id)
ORDER BY decision_id
"""

_FLAGS = f"""
SELECT station, test, variable, outcome, sum(value_count)::BIGINT AS count
FROM flags JOIN ({_WITHIN_BUILD}) USING (station)
WHERE last_utc >= after AND first_utc <= last
GROUP BY ALL ORDER BY ALL
"""

_UNCHECKED = f"""
WITH checks AS (
    SELECT station, max(check_id) AS check_id FROM checked_stations WHERE has_happened(check_id)
    GROUP BY station
)
SELECT DISTINCT station
FROM loaded_spans
JOIN files USING (file_id)
JOIN ({_WITHIN_BUILD}) USING (station)
LEFT JOIN checks USING (station)
WHERE in_use AND last_utc >= after AND first_utc <= last AND load_id > coalesce(check_id, 0)
ORDER BY station
"""

_STATION_HISTORY = """
SELECT station, after_utc AS from_utc, * EXCLUDE (build_id, station, after_utc, last_utc)
FROM built_periods WHERE build_id = ?
QUALIFY count(*) OVER (PARTITION BY station) > 1
ORDER BY station, after_utc
"""


@dataclass(frozen=True)
class Provenance:
    files: pd.DataFrame
    set_aside: pd.DataFrame
    """The values excluded at loading, counted by variable and reason."""
    decisions: pd.DataFrame
    """The decisions that affect the site's data, in order."""
    flags: pd.DataFrame
    """The flagged values, counted by station, check, variable and outcome."""
    station_history: pd.DataFrame
    """The periods of each station whose details change."""


def read_provenance(
    connection: DuckDBPyConnection, build_id: int, surface_file_id: int | None
) -> Provenance:
    files = select(connection, _FILES, build_id, surface_file_id)
    files["notes"] = [
        [*notes, *_time_option_notes(options)]
        for notes, options in zip(files["notes"], files["options"], strict=True)
    ]
    return Provenance(
        files.drop(columns=["file_id", "options"]),
        select(connection, _EXCLUDED, files["file_id"].to_list()),
        select(connection, _DECISIONS, build_id),
        select(connection, _FLAGS, build_id),
        select(connection, _STATION_HISTORY, build_id),
    )


@lru_cache(maxsize=64)
def _time_option_notes(options: str) -> list[str]:
    """Notes the time options that the user gave, since a reader notes only its own assumptions."""
    given = json.loads(options)
    stated = [wording.format(given[key]) for key, wording in _TIME_OPTIONS.items() if key in given]
    return [f"It was loaded with {listed(stated)}."] if stated else []


def unchecked_stations(connection: DuckDBPyConnection, build_id: int) -> list[str]:
    """The build's stations whose data have not been checked since they were last loaded."""
    return [name for (name,) in connection.execute(_UNCHECKED, [build_id]).fetchall()]


def overriding_files(
    connection: DuckDBPyConnection, stations: list[str], named: set[str]
) -> list[str]:
    """Later files that override data in the site's own files, whose digests are `named`."""
    found = connection.execute(
        """
        WITH spans AS (
            SELECT loaded_spans.*, file, variables, delivery,
                sha256 IN (SELECT unnest($2::VARCHAR[])) AS named
            FROM loaded_spans JOIN files USING (file_id)
            WHERE in_use AND contents = 'observations' AND list_contains($1, station)
        )
        SELECT DISTINCT new.file FROM spans AS own JOIN spans AS new USING (station)
        WHERE own.named AND NOT new.named AND new.delivery > own.delivery
            AND own.first_utc <= new.last_utc AND new.first_utc <= own.last_utc
            AND list_has_any(own.variables, new.variables)
        ORDER BY 1
        """,
        [stations, sorted(named)],
    )
    return [name for (name,) in found.fetchall()]
