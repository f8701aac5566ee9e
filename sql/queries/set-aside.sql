-- What was excluded at loading, by reason, with an example of each.

SELECT
    coalesce(variable, 'whole row') AS variable,
    reason,
    count(*) AS count,
    first(file || ', line ' || line ORDER BY file_id, line) AS example
FROM set_aside
GROUP BY ALL
ORDER BY count DESC, variable, reason
