-- How many soundings each station has, by year and hour of launch in UTC.

SELECT
    station, year(time_utc) AS year, hour(time_utc) AS hour_utc,
    count(DISTINCT time_utc) AS soundings,
    round(count(*) / soundings) AS mean_levels
FROM sounding_levels
WHERE coalesce(station = getvariable('station'), true)
GROUP BY station, year, hour_utc
ORDER BY ALL
