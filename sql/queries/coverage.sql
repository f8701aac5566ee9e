-- The share of each month's hours that have a value, by station and variable, in standard time.
-- A day with a sounding counts whole.

WITH clocks AS (
    SELECT station, clock_shift(coalesce(utc_offset, 0)) AS shift FROM stations WHERE coalesce(station = getvariable('station'), true)
),
held AS (
    SELECT station, variable, height_m, month_of(time_utc + shift) AS start, count(*) AS hours
    FROM hourly_values(getvariable('station'))
    JOIN clocks USING (station)
    GROUP BY ALL
    UNION ALL
    SELECT
        station, 'sounding', NULL, date_trunc('month', time_utc + shift)::DATE,
        24 * count(DISTINCT (time_utc + shift)::DATE)
    FROM sounding_levels
    JOIN clocks USING (station)
    GROUP BY ALL
),
calendar AS (
    SELECT
        station, variable, height_m,
        unnest(range(
            date_trunc('year', min(start)),
            date_trunc('year', max(start)) + INTERVAL 1 YEAR,
            INTERVAL 1 MONTH
        ))::DATE AS start
    FROM held
    WHERE coalesce(variable = getvariable('variable'), true)
    GROUP BY station, variable, height_m
)
SELECT
    station, variable, calendar.height_m, year(start) AS year, month(start) AS month,
    coalesce(max(hours) FILTER (held.height_m IS NOT DISTINCT FROM calendar.height_m), 0) AS held_hours,
    24 * day(last_day(start)) AS month_hours,
    held_hours / month_hours AS coverage
FROM calendar
LEFT JOIN held USING (station, variable, start)
GROUP BY station, variable, calendar.height_m, start
ORDER BY station, variable, calendar.height_m, start
