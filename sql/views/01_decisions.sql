-- After `SET VARIABLE as_of = 17`, every view shows the archive as it stood at entry 17 of the log.
CREATE OR REPLACE MACRO has_happened(entry) AS entry <= coalesce(getvariable('as_of'), 2147483647);

CREATE OR REPLACE VIEW decisions AS
SELECT made.*, undoing.decision_id AS undone_by
FROM made_decisions AS made
LEFT JOIN made_decisions AS undoing
    ON undoing.action = 'undo' AND undoing.entry = made.decision_id
    AND has_happened(undoing.decision_id)
WHERE has_happened(made.decision_id);

-- A decision with no variable covers all of a station's observations, but not its soundings.
CREATE OR REPLACE MACRO is_about(decided, variable) AS
    coalesce(decided = variable, variable <> 'sounding');

-- What each station that has been renamed, or merged into another, is called now.
CREATE OR REPLACE VIEW station_names AS
WITH RECURSIVE standing AS (
    FROM decisions WHERE action IN ('rename', 'merge') AND undone_by IS NULL
),
steps AS (
    SELECT DISTINCT station, station AS now_called, 0 AS decision_id, false AS merged FROM standing
    UNION ALL
    SELECT
        steps.station,
        arg_min(into_station, standing.decision_id),
        min(standing.decision_id),
        bool_or(merged) OR arg_min(action, standing.decision_id) = 'merge'
    FROM steps
    JOIN standing ON standing.station = now_called AND standing.decision_id > steps.decision_id
    GROUP BY steps.station
)
SELECT station, arg_max(COLUMNS(['now_called', 'merged']), decision_id) FROM steps GROUP BY station;
