-- A change makes a build stale if it touches one of the build's stations within its years, and
-- either came after the build and still stands, or stood at the build and has since been ended.
CREATE OR REPLACE VIEW stale_builds AS
WITH file_spans AS (
    SELECT load_id, withdrawn_by, file, station, first_utc, last_utc
    FROM (SELECT load_id, withdrawn_by, file, file_id, unnest(stations) AS station FROM files)
    LEFT JOIN loaded_spans USING (file_id, station)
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
    AND coalesce(changes.last_utc > period.after_utc, true)
    AND coalesce(changes.first_utc <= period.last_utc, true);

CREATE OR REPLACE VIEW log AS
WITH statuses AS (
    SELECT build_id AS entry, 'stale since ' || min(entry) AS status FROM stale_builds GROUP BY build_id
    UNION ALL
    SELECT decision_id, 'undone by ' || undone_by FROM decisions WHERE undone_by IS NOT NULL
    UNION ALL
    SELECT
        load_id,
        CASE WHEN count(withdrawn_by) < count(*) THEN 'partly ' ELSE '' END
        || 'withdrawn by ' || max(withdrawn_by)
    FROM files
    GROUP BY load_id
    HAVING count(withdrawn_by) > 0
)
SELECT entry, time_utc, kind, author, summary, status, metdb_version
FROM log_entries
LEFT JOIN statuses USING (entry)
WHERE has_happened(entry);
