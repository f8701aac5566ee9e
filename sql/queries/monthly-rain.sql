-- Each month's rain, and the hours that it rests on, in standard time.

SELECT
    station,
    month_of(time_utc + clock_shift(coalesce(utc_offset, 0))) AS month,
    round(sum(rain_mm), 1) AS rain_mm,
    count(*) AS hours
FROM hourly_observations
JOIN stations USING (station)
WHERE rain_mm IS NOT NULL AND coalesce(station = getvariable('station'), true)
GROUP BY ALL
ORDER BY ALL
