-- Which stations gave each site's inputs, and how many hours were interpolated or derived.

SELECT site, input, station, origin, count(*) AS hours
FROM site_hours
UNPIVOT INCLUDE NULLS (
    (station, origin) FOR input IN (
        (wind_station, wind_origin) AS wind,
        (temperature_station, temperature_origin) AS temperature,
        (pressure_station, pressure_origin) AS pressure,
        (humidity_station, humidity_origin) AS humidity,
        (cloud_station, cloud_origin) AS cloud,
        (rain_station, rain_origin) AS rain
    )
)
WHERE origin IS NOT NULL AND coalesce(site = getvariable('site'), true) AND coalesce(year = getvariable('year')::INTEGER, true)
GROUP BY ALL
ORDER BY site, input, hours DESC, station, origin
