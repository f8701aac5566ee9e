-- Every value that a decision or a check has changed or rejected, beside the value as delivered.

WITH delivered AS (
    FROM (FROM delivered_observations SEMI JOIN edits USING (station) WHERE coalesce(station = getvariable('station'), true))
    UNPIVOT (delivered FOR variable IN (COLUMNS('_(ms|deg|c|pct|hpa|tenths|wm2|mm|code)$|^(ceiling|mixing_height)_m$')))
),
accepted AS (
    FROM (FROM observations SEMI JOIN edits USING (station) WHERE coalesce(station = getvariable('station'), true))
    UNPIVOT (accepted FOR variable IN (COLUMNS('_(ms|deg|c|pct|hpa|tenths|wm2|mm|code)$|^(ceiling|mixing_height)_m$')))
)
SELECT station, time_utc, nullif(level_m, 0) AS height_m, variable, delivered, accepted
FROM (SELECT *, coalesce(height_m, 0) AS level_m FROM delivered)
FULL JOIN (SELECT *, coalesce(height_m, 0) AS level_m FROM accepted)
    USING (station, time_utc, level_m, variable)
WHERE delivered IS DISTINCT FROM accepted
ORDER BY ALL
