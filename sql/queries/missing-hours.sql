-- Why hours are written as missing, by site and year.

SELECT site, year, reason, count(*) AS hours
FROM site_hours
WHERE status = 'missing' AND coalesce(site = getvariable('site'), true) AND coalesce(year = getvariable('year')::INTEGER, true)
GROUP BY ALL
ORDER BY site, year, hours DESC, reason
