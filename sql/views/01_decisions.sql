-- After `SET VARIABLE as_of = 17`, every view shows the archive as it stood at entry 17 of the log.
CREATE OR REPLACE MACRO has_happened(entry) AS entry <= coalesce(getvariable('as_of'), 2147483647);

CREATE OR REPLACE VIEW decisions AS
SELECT made.*, undoing.decision_id AS undone_by
FROM made_decisions AS made
LEFT JOIN made_decisions AS undoing
    ON undoing.action = 'undo' AND undoing.entry = made.decision_id
    AND has_happened(undoing.decision_id)
WHERE has_happened(made.decision_id);

-- A decision with no variable is on all of a station's observations, but not on its soundings.
CREATE OR REPLACE MACRO is_about(decided, variable) AS
    coalesce(decided = variable, variable <> 'sounding');

-- A new check of a station replaces the doubts of the last. What was rejected stays so, since a
-- later check no longer sees it. Only accepting it, once it has been found, brings it back.
CREATE OR REPLACE VIEW flags AS
WITH latest AS (
    SELECT station, max(check_id) AS check_id
    FROM checked_stations
    WHERE has_happened(check_id)
    GROUP BY station
),
answers AS (
    SELECT flag_id, max(decision_id) AS decision_id, arg_max(action, decision_id) AS action
    FROM (
        SELECT *, min(check_id) OVER same_finding AS first_check_id
        FROM checked_flags
        WINDOW same_finding AS (
            PARTITION BY station, variable, height_m, first_utc, delivered_value, impossible
        )
    ) AS flag
    JOIN decisions AS decision
        ON decision.station = flag.station
        AND decision.first_utc <= flag.first_utc AND flag.last_utc <= decision.last_utc
    WHERE undone_by IS NULL
        AND is_about(decision.variable, flag.variable)
        AND (decision.height_m IS NULL OR decision.height_m = flag.height_m)
        AND (
            action = 'accept' AND (NOT impossible OR decision_id > first_check_id)
            OR decision_id > check_id AND (NOT impossible OR decision.value IS NOT NULL)
        )
    GROUP BY flag_id
)
SELECT
    flag.* EXCLUDE (check_id),
    coalesce(action || 'ed', CASE WHEN impossible THEN 'rejected' ELSE 'in use' END) AS outcome,
    flag.check_id,
    decision_id
FROM checked_flags AS flag
JOIN latest USING (station)
LEFT JOIN answers USING (flag_id)
WHERE flag.check_id = latest.check_id OR impossible AND flag.check_id < latest.check_id;

-- Every edit turns a value into value * factor + offset. A factor of 0 sets it, or with no offset
-- rejects it. A check's rejection holds only while the same value is delivered, so a revised
-- delivery can mend it.
CREATE OR REPLACE VIEW edits AS
SELECT
    decision_id AS entry, station, variable, height_m, first_utc, last_utc,
    CASE WHEN action = 'reject' OR value IS NOT NULL THEN 0 ELSE coalesce(factor, 1) END AS factor,
    CASE WHEN action = 'correct' THEN coalesce(value, "offset", 0) END AS "offset",
    lowest, highest, fills_blank,
    NULL::DOUBLE AS only_value
FROM decisions
WHERE action IN ('reject', 'correct') AND undone_by IS NULL
UNION ALL
SELECT
    check_id, station, variable, height_m, first_utc, last_utc, 0, NULL, NULL, NULL, NULL,
    coalesce(delivered_value, 'infinity')
FROM flags
WHERE impossible AND outcome <> 'accepted';
