-- The share of each station's hours in twelve sectors of wind direction. Calms have no sector.

SELECT
    station,
    height_m,
    CASE WHEN NOT calm THEN compass(30 * floor((wind_direction_deg + 15) / 30)) END AS centre_deg,
    round(100 * count(*) / sum(count(*)) OVER (PARTITION BY station, height_m), 1) AS hours_pct,
    round(avg(wind_speed_ms), 2) AS mean_wind_speed_ms
FROM hourly_observations
WHERE (calm OR wind_direction_deg IS NOT NULL) AND coalesce(station = getvariable('station'), true)
GROUP BY station, height_m, centre_deg
ORDER BY station, height_m, centre_deg
