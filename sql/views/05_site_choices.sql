-- The choice among a site's stations, with the settings of its latest build and today's data.

-- The standard atmosphere's pressure, as a share of that at sea level.
CREATE OR REPLACE MACRO pressure_ratio(elevation_m) AS (1 - 2.25577e-5 * elevation_m) ** 5.25588;

CREATE OR REPLACE MACRO pressure_from_qnh(qnh_hpa, elevation_m) AS
    (qnh_hpa ** 0.190263 - 8.417286e-5 * elevation_m) ** (1 / 0.190263);

CREATE OR REPLACE MACRO pressure_from_sea_level(sea_level_hpa, temperature_c, elevation_m) AS
    sea_level_hpa * coalesce(
        (1 + 0.0065 * elevation_m / (temperature_c + 273.15)) ** -5.25588,
        pressure_ratio(elevation_m)
    );

-- Magnus's formula, with the coefficients of the WMO.
CREATE OR REPLACE MACRO humidity_from_dew_point(dew_point_c, temperature_c) AS
    100 * exp(
        17.62 * dew_point_c / (243.12 + dew_point_c) - 17.62 * temperature_c / (243.12 + temperature_c)
    );

-- Each station's hours on the site's clock. The months on either side of the site's years are
-- there so that a year comes out the same whichever others are built with it.
CREATE OR REPLACE VIEW site_station_hours AS
WITH periods AS (
    SELECT
        site, station, utc_offset, kind, calm_threshold_ms, direction_mean, add_half_knot,
        make_timestamp(list_min(years) - 1, 12, 1, 0, 0, 0) AS from_utc,
        make_timestamp(list_max(years) + 1, 2, 1, 0, 0, 0) AS to_utc
    FROM sites
    JOIN built_stations USING (build_id)
),
samples AS (
    SELECT * EXCLUDE (from_utc, to_utc, add_half_knot) REPLACE (
        wind_speed_ms + CASE WHEN add_half_knot AND wind_speed_ms > 0 THEN 0.2572 ELSE 0 END
            AS wind_speed_ms
    )
    FROM observations
    JOIN periods USING (station)
    WHERE time_utc > from_utc AND time_utc <= to_utc
)
FROM hourly_means('samples');

CREATE OR REPLACE VIEW site_choices AS
WITH offers AS (
    SELECT
        site, time_utc, input, station, preference,
        CASE input
            WHEN 'wind' THEN wind_speed_ms
            WHEN 'temperature' THEN temperature_c
            WHEN 'pressure' THEN coalesce(
                pressure_hpa * pressure_ratio(sites.elevation_m) / pressure_ratio(source.elevation_m),
                pressure_hpa,
                pressure_from_qnh(qnh_hpa, sites.elevation_m),
                pressure_from_sea_level(sea_level_pressure_hpa, temperature_c, sites.elevation_m)
            )
            WHEN 'humidity' THEN coalesce(
                relative_humidity_pct, humidity_from_dew_point(dew_point_c, temperature_c)
            )
            WHEN 'cloud' THEN coalesce(cloud_tenths, opaque_cloud_tenths)
            WHEN 'rain' THEN rain_mm
            WHEN 'net_radiation' THEN net_radiation_wm2
            WHEN 'solar_radiation' THEN solar_radiation_wm2
            WHEN 'ground_heat_flux' THEN ground_heat_flux_wm2
            WHEN 'mixing_height' THEN mixing_height_m
        END AS value,
        CASE
            WHEN input = 'pressure' AND pressure_hpa IS NULL
                THEN CASE WHEN qnh_hpa IS NULL THEN 'from sea-level pressure' ELSE 'from QNH' END
            WHEN input = 'humidity' AND relative_humidity_pct IS NULL THEN 'from dew point'
            WHEN input = 'cloud' AND cloud_tenths IS NULL THEN 'from opaque cloud'
            WHEN kind = 'prognostic' THEN 'modelled'
            ELSE 'measured'
        END AS origin,
        CASE WHEN input = 'wind' AND NOT hours.calm THEN wind_direction_deg END AS wind_direction_deg,
        CASE WHEN input = 'wind' THEN sigma_theta_deg END AS sigma_theta_deg,
        CASE WHEN input = 'wind' THEN sigma_w_ms END AS sigma_w_ms,
        CASE WHEN input = 'cloud' THEN opaque_cloud_tenths END AS opaque_cloud_tenths,
        CASE WHEN input = 'cloud' THEN ceiling_m END AS ceiling_m,
        CASE WHEN input = 'cloud' THEN precipitation_code END AS precipitation_code,
        input = 'wind' AND calm AS calm,
        input = 'cloud' AND cloud_from_cavok AS cloud_from_cavok,
        input = 'wind' AND NOT hours.calm AND hours.wind_direction_deg IS NULL AS lacks_direction,
        hours.height_m,
        CASE WHEN input = 'wind' THEN wind_height_m ELSE temperature_height_m END AS wanted_m,
        coalesce(abs(hours.height_m - wanted_m), 0) AS off_height_m
    FROM site_station_hours AS hours
    JOIN sites USING (site)
    JOIN built_sources USING (build_id, station)
    JOIN built_stations AS source USING (build_id, station)
)
SELECT * EXCLUDE (lacks_direction, height_m, wanted_m, off_height_m)
FROM offers
-- On a mast, wind and temperature come from their stated heights, and the rest from the nearest.
WHERE value IS NOT NULL AND (off_height_m = 0 OR input NOT IN ('wind', 'temperature'))
QUALIFY row_number() OVER (
    PARTITION BY site, time_utc, input ORDER BY lacks_direction, preference, off_height_m, height_m
) = 1;

-- The wind stations that have values at stated heights. A value with no stated height is at its
-- instrument's.
CREATE OR REPLACE VIEW site_levels AS
WITH hours AS (
    SELECT hours.*, wind_height_m, temperature_height_m
    FROM site_station_hours AS hours
    JOIN sites USING (site)
    JOIN built_sources USING (build_id, station)
    JOIN built_stations USING (build_id, station)
    WHERE input = 'wind'
    QUALIFY count(height_m) OVER (PARTITION BY site, station) > 0
),
placed AS (
    SELECT
        site, station, time_utc, coalesce(height_m, wind_height_m) AS height_m,
        height_m IS NULL AS unstated,
        wind_speed_ms, wind_direction_deg, sigma_theta_deg, sigma_w_ms, calm
    FROM hours
    WHERE coalesce(wind_speed_ms, wind_direction_deg, sigma_theta_deg, sigma_w_ms) IS NOT NULL
    UNION ALL BY NAME
    SELECT
        site, station, time_utc, coalesce(height_m, temperature_height_m) AS height_m,
        height_m IS NULL AS unstated,
        temperature_c, dew_point_c, relative_humidity_pct
    FROM hours
    WHERE coalesce(temperature_c, dew_point_c, relative_humidity_pct) IS NOT NULL
)
SELECT
    site, station, time_utc, height_m,
    arg_min(COLUMNS(* EXCLUDE (site, station, time_utc, height_m, unstated)), unstated)
FROM placed
GROUP BY site, station, time_utc, height_m;
