-- A change puts a build out of date if it affects one of the build's stations within its years. The
-- change must have come after the build and still be active, or have been active at the build and
-- since been undone. A change with no period affects every year.
CREATE OR REPLACE VIEW stale_builds AS
WITH own_spans AS (
    SELECT
        file_id, load_id, withdrawn_by, file, path, sha256, clock_of(options) AS clock,
        station, first_utc, last_utc
    FROM (SELECT *, unnest(stations) AS station FROM files)
    LEFT JOIN loaded_spans USING (file_id, station)
),
-- The latest file to state a station's kind, position or elevation does so for all time.
restatements AS (
    SELECT file_id, station
    FROM (
        SELECT file_id, station, kind, latitude::VARCHAR, longitude::VARCHAR, elevation_m::VARCHAR
        FROM loaded_stations
    ) AS stated(file_id, station, kind, latitude, longitude, elevation_m)
    UNPIVOT (value FOR fact IN (kind, latitude, longitude, elevation_m))
    QUALIFY value IS DISTINCT FROM lag(value) OVER (PARTITION BY station, fact ORDER BY file_id)
),
file_spans AS (
    SELECT load_id, withdrawn_by, file, station, first_utc, last_utc FROM own_spans
    UNION
    SELECT load_id, withdrawn_by, file, station, NULL, NULL
    FROM own_spans JOIN restatements USING (file_id, station)
    -- A file that is read again, or with another time zone, also affects its earlier period.
    UNION
    SELECT new.load_id, new.withdrawn_by, new.file, station, old.first_utc, old.last_utc
    FROM own_spans AS new JOIN own_spans AS old USING (station, sha256)
    WHERE old.file_id < new.file_id AND old.load_id <> new.load_id
    UNION
    SELECT new.load_id, new.withdrawn_by, new.file, station, old.first_utc, old.last_utc
    FROM own_spans AS new
    JOIN (
        SELECT
            station, path, clock, min(file_id) AS file_id,
            min(first_utc) AS first_utc, max(last_utc) AS last_utc
        FROM own_spans GROUP BY ALL
    ) AS old USING (station, path)
    WHERE old.file_id < new.file_id AND old.clock <> new.clock
),
changes AS (
    SELECT load_id AS entry, withdrawn_by AS ended_by, station, first_utc, last_utc FROM file_spans
    UNION
    SELECT decision_id, undone_by, spans.station, spans.first_utc, spans.last_utc
    FROM decisions
    JOIN file_spans AS spans ON entry = load_id AND coalesce(decisions.file = spans.file, true)
    WHERE action = 'withdraw' AND undone_by IS NOT NULL
    UNION
    SELECT decision_id, undone_by, station, first_utc, last_utc
    FROM decisions
    WHERE action IN ('reject', 'correct', 'amend') OR action = 'accept' AND undone_by IS NOT NULL
    UNION
    SELECT decision_id, undone_by, followed.station, followed.first_utc, followed.last_utc
    FROM decisions JOIN followed USING (decision_id)
    WHERE undone_by IS NOT NULL
    UNION
    SELECT
        decision_id, undone_by, unnest([station, into_station]),
        first_utc + to_seconds(60 * least(minutes, 0)), last_utc + to_seconds(60 * greatest(minutes, 0))
    FROM decisions
    WHERE action IN ('shift', 'rename', 'merge')
    UNION
    SELECT check_id, CASE WHEN outcome = 'accepted' THEN decision_id END, station, first_utc, last_utc
    FROM flags
    WHERE impossible
)
SELECT DISTINCT
    build_id, site, CASE WHEN entry > build_id THEN entry ELSE ended_by END AS entry, station
FROM builds
JOIN built_periods AS period USING (build_id)
JOIN changes USING (station)
WHERE has_happened(build_id)
    AND CASE WHEN entry > build_id THEN ended_by IS NULL ELSE ended_by > build_id END
    AND (
        list_contains(rain_records, station)
        OR coalesce(changes.last_utc > period.after_utc, true)
            AND coalesce(changes.first_utc <= period.last_utc, true)
    )
UNION
SELECT build_id, site, withdrawn_by, NULL
FROM builds
JOIN files ON file_id = surface_file_id
WHERE has_happened(build_id) AND withdrawn_by IS NOT NULL;

CREATE OR REPLACE VIEW log AS
WITH statuses AS (
    SELECT build_id AS entry, 'stale since ' || min(entry) AS status, true AS out_of_date
    FROM stale_builds GROUP BY build_id
    UNION ALL
    SELECT decision_id, 'undone by ' || undone_by, false FROM decisions WHERE undone_by IS NOT NULL
    UNION ALL
    SELECT
        load_id,
        CASE WHEN count(withdrawn_by) < count(*) THEN 'partly ' ELSE '' END
        || 'withdrawn by ' || max(withdrawn_by),
        false
    FROM files
    WHERE copy_of IS NULL
    GROUP BY load_id
    HAVING count(withdrawn_by) > 0
)
SELECT
    entry, time_utc, kind, author, summary, status, metdb_version,
    entry IN (SELECT build_id FROM issued_files WHERE has_happened(issued_files.entry)) AS issued,
    coalesce(out_of_date, false) AS out_of_date
FROM log_entries
LEFT JOIN statuses USING (entry)
WHERE has_happened(entry);
