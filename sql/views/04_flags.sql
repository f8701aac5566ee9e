-- Flags, and the edits that decisions and checks make to values.

-- The current station and times of each decision or flag whose values have been moved, for example
-- by a shift. It has one span in each of its files.

CREATE OR REPLACE VIEW followed AS
SELECT span.* EXCLUDE (entry), in_use, path, delivery
FROM followed_spans AS span
JOIN files USING (file_id)
ANTI JOIN (FROM ended_spans WHERE has_happened(entry)) AS ended
    ON ended.file_id = span.file_id AND ended.station = span.station AND ended.entry > span.entry
    AND ended.decision_id IS NOT DISTINCT FROM span.decision_id
    AND ended.flag_id IS NOT DISTINCT FROM span.flag_id
WHERE has_happened(span.entry);

CREATE OR REPLACE VIEW decision_spans AS
SELECT
    decisions.* EXCLUDE (entry, file, minutes, into_station, undone_by) REPLACE (
        coalesce(followed.station, decisions.station) AS station,
        coalesce(followed.first_utc, decisions.first_utc) AS first_utc,
        coalesce(followed.last_utc, decisions.last_utc) AS last_utc
    ),
    file_id,
    -- A drift correction is interpolated over the decision's whole period, moved with this span.
    date_trunc('minute', decisions.first_utc) + coalesce(moved, INTERVAL 0 SECOND) AS period_start_utc,
    decisions.last_utc + coalesce(moved, INTERVAL 0 SECOND) AS period_end_utc
FROM decisions
LEFT JOIN followed USING (decision_id)
WHERE action IN ('reject', 'accept', 'correct') AND undone_by IS NULL AND in_use IS NOT false;

-- A new check of a station replaces the previous check's flags on suspect values. Flags on
-- impossible values remain, because later checks no longer see those values. Such a value returns
-- to use only if it is accepted after it was found.
CREATE OR REPLACE VIEW flags AS
WITH moved AS (
    SELECT flag_id, min(station) AS station, min(first_utc) AS first_utc, max(last_utc) AS last_utc
    FROM (
        -- An earlier version of a file may hold the same values in another time zone.
        FROM followed WHERE in_use QUALIFY delivery = max(delivery) OVER (PARTITION BY flag_id, path)
    )
    GROUP BY flag_id
),
found AS (
    SELECT
        flag.* REPLACE (
            coalesce(moved.station, now_called, flag.station) AS station,
            coalesce(moved.first_utc, flag.first_utc) AS first_utc,
            coalesce(moved.last_utc, flag.last_utc) AS last_utc,
            coalesce(event_id, flag_id) AS event_id
        )
    FROM checked_flags AS flag
    LEFT JOIN station_names USING (station)
    LEFT JOIN moved USING (flag_id)
    WHERE has_happened(check_id)
),
latest AS (
    SELECT coalesce(now_called, station) AS station, max(check_id) AS check_id
    FROM checked_stations
    LEFT JOIN station_names USING (station)
    WHERE has_happened(check_id)
    GROUP BY ALL
),
periods AS (
    SELECT
        decision_id, action, station, variable, height_m, value, test,
        min(first_utc) AS first_utc, max(last_utc) AS last_utc
    FROM decision_spans
    GROUP BY ALL
),
unvouched AS (FROM unvouched_spans SEMI JOIN (FROM files WHERE withdrawn_by IS NULL) USING (file_id)),
answers AS (
    SELECT flag_id, max(decision_id) AS decision_id, arg_max(action, decision_id) AS action
    FROM (
        SELECT *, min(check_id) OVER same_finding AS first_check_id
        FROM found
        WINDOW same_finding AS (
            PARTITION BY station, variable, height_m, first_utc, delivered_value, impossible
        )
    ) AS flag
    JOIN periods AS decision
        ON decision.station = flag.station
        AND decision.first_utc <= flag.first_utc AND flag.last_utc <= decision.last_utc
    -- An acceptance covers only the values that were loaded when it was made.
    ANTI JOIN unvouched
        ON unvouched.decision_id = decision.decision_id AND unvouched.variable = flag.variable
        AND unvouched.first_utc <= flag.last_utc AND flag.first_utc <= unvouched.last_utc
        AND check_id > decision.decision_id
    WHERE is_about(decision.variable, flag.variable) AND coalesce(decision.test = flag.test, true)
        AND (decision.height_m IS NULL OR decision.height_m = flag.height_m)
        AND (
            action = 'accept' AND (NOT impossible OR decision_id > first_check_id)
            OR decision_id > check_id AND (NOT impossible OR decision.value IS NOT NULL)
        )
    GROUP BY flag_id
)
SELECT
    flag.* EXCLUDE (check_id, next_step),
    coalesce(action || 'ed', CASE WHEN impossible THEN 'rejected' ELSE 'in use' END) AS outcome,
    flag.check_id,
    decision_id,
    first_utc + clock_shift(utc_offset) AS first_lst,
    last_utc + clock_shift(utc_offset) AS last_lst,
    next_step
FROM found AS flag
LEFT JOIN latest USING (station)
LEFT JOIN station_clocks USING (station)
LEFT JOIN answers USING (flag_id)
WHERE impossible OR flag.check_id >= coalesce(latest.check_id, 0);

-- Every edit turns a value into value * factor + offset. A factor of 0 replaces the value with the
-- offset, or invalidates it if the offset is NULL. A check invalidates only the value that it saw
-- (only_value), so a revised file with a different value is used.
CREATE OR REPLACE VIEW edits AS
SELECT
    decision_id AS entry, station, variable, height_m, first_utc, last_utc,
    CASE WHEN action = 'reject' OR value IS NOT NULL THEN 0 ELSE coalesce(factor, 1) END AS factor,
    CASE WHEN action = 'correct' THEN coalesce(value, "offset", 0) END AS "offset",
    lowest, highest, fills_blank,
    NULL::DOUBLE AS only_value,
    end_factor, end_offset, period_start_utc, period_end_utc, file_id
FROM decision_spans
WHERE action <> 'accept'
UNION ALL BY NAME
SELECT
    check_id AS entry, station, variable, height_m, first_utc, last_utc, 0 AS factor,
    coalesce(delivered_value, 'infinity') AS only_value
FROM flags
WHERE impossible AND outcome <> 'accepted';
