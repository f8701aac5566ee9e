-- Each station's mean wind, calms and temperatures by month of the year, in standard time.

SELECT
    station,
    height_m,
    month(month_of(time_utc + clock_shift(coalesce(utc_offset, 0)))) AS month,
    count(*) AS hours,
    round(avg(wind_speed_ms), 2) AS mean_wind_speed_ms,
    round(100 * avg(calm::INTEGER), 1) AS calm_pct,
    round(avg(temperature_c), 1) AS mean_temperature_c,
    min(temperature_c) AS lowest_temperature_c,
    max(temperature_c) AS highest_temperature_c
FROM hourly_observations
JOIN stations USING (station)
WHERE coalesce(station = getvariable('station'), true)
GROUP BY ALL
ORDER BY ALL
