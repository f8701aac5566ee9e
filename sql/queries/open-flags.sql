-- Flagged values that are still in use and await a person's decision, the largest runs first.

SELECT flag_id, test, station, variable, height_m, first_utc, last_utc, value_count, evidence
FROM flags
WHERE outcome = 'in use' AND coalesce(station = getvariable('station'), true)
ORDER BY value_count DESC, flag_id
