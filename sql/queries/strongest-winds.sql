-- The 20 strongest winds, each with its file and line.

SELECT station, time_utc, height_m, wind_speed_ms, wind_direction_deg, file, line
FROM (
    FROM observations
    WHERE wind_speed_ms IS NOT NULL AND coalesce(station = getvariable('station'), true)
    ORDER BY wind_speed_ms DESC, time_utc
    LIMIT 20
)
JOIN files USING (file_id)
ORDER BY wind_speed_ms DESC, time_utc
