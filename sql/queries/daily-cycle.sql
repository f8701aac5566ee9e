-- Each site's mean heat flux, friction velocity and mixing heights by hour of the day.

SELECT
    site,
    hour,
    count(*) AS hours,
    round(avg(heat_flux_wm2), 1) AS heat_flux_wm2,
    round(avg(friction_velocity_ms), 3) AS friction_velocity_ms,
    round(avg(convective_height_m)) AS convective_height_m,
    round(avg(mechanical_height_m)) AS mechanical_height_m
FROM site_hours
WHERE status = 'valid' AND coalesce(site = getvariable('site'), true) AND coalesce(year = getvariable('year')::INTEGER, true)
GROUP BY ALL
ORDER BY ALL
