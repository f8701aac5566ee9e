-- Gap filling: every hour of a site's years, and a day on either side, with its inputs.

CREATE OR REPLACE MACRO short_arc(from_deg, to_deg) AS ((to_deg - from_deg + 540) % 360) - 180;

CREATE OR REPLACE VIEW site_inputs AS
WITH choices AS MATERIALIZED (FROM site_choices),
known AS (
    SELECT site, time_utc, input, station, origin, value FROM choices
    UNION ALL
    SELECT site, time_utc, 'direction', station, origin, wind_direction_deg FROM choices
    WHERE wind_direction_deg IS NOT NULL OR calm
),
gaps AS (
    SELECT
        known.*,
        max_gap_hours,
        lead(value) OVER series AS next_value,
        date_diff('minute', time_utc, lead(time_utc) OVER series) // 60 AS steps
    FROM known
    JOIN sites USING (site)
    WHERE input <> 'rain'
    WINDOW series AS (PARTITION BY site, input ORDER BY time_utc)
),
-- A filled hour takes the station, and so the instrument height, of the hour before the gap.
interpolated AS (
    SELECT
        site, time_utc + to_hours(step), input, station, 'interpolated',
        CASE
            WHEN input <> 'direction' THEN value + step / steps * (next_value - value)
            -- A calm has no direction, so a gap beside one takes that of its other end.
            ELSE coalesce(value + step / steps * short_arc(value, next_value), value, next_value)
        END
    FROM (
        SELECT *, unnest(range(1, steps)) AS step
        FROM gaps
        WHERE steps - 1 BETWEEN 1 AND max_gap_hours
    )
),
filled AS (
    FROM (FROM known UNION ALL FROM interpolated)
    PIVOT (
        any_value(value) AS value, any_value(station) AS station, any_value(origin) AS origin
        FOR input IN (
            'wind', 'direction', 'temperature', 'pressure', 'humidity', 'cloud', 'rain',
            'net_radiation', 'solar_radiation', 'ground_heat_flux', 'mixing_height'
        )
    )
),
extras AS (
    SELECT
        site, time_utc,
        any_value(sigma_theta_deg) AS sigma_theta_deg,
        any_value(sigma_w_ms) AS sigma_w_ms,
        any_value(COLUMNS(['opaque_cloud_tenths', 'ceiling_m', 'precipitation_code'])),
        bool_or(cloud_from_cavok) AS cloud_from_cavok
    FROM choices
    GROUP BY ALL
),
calendar AS (
    SELECT
        site, build_id, elevation_m,
        unnest(range(
            make_timestamp(list_min(years) - 1, 12, 31, 0, 0, 0),
            make_timestamp(list_max(years) + 1, 1, 2, 0, 0, 0),
            INTERVAL 1 HOUR
        )) AS local_start,
        utc_offset
    FROM sites
),
hours AS (
    SELECT *, local_start + INTERVAL 1 HOUR - clock_shift(utc_offset) AS time_utc FROM calendar
)
SELECT
    site,
    time_utc,
    year(local_start) AS year,
    month(local_start) AS month,
    day(local_start) AS day,
    hour(local_start) + 1 AS hour,
    round(wind_value, 6) AS wind_speed_ms,
    coalesce(wind_speed_ms < anemometer.calm_threshold_ms OR wind_speed_ms = 0, false) AS calm,
    -- Direction and cloud are rounded as the metfile will show them, before anything uses them.
    CASE WHEN calm OR wind_value IS NULL THEN NULL ELSE round(compass(round(direction_value, 1)), 1) END
        AS wind_direction_deg,
    sigma_theta_deg,
    sigma_w_ms,
    anemometer.wind_height_m,
    round(temperature_value, 6) AS temperature_c,
    thermometer.temperature_height_m,
    round(coalesce(pressure_value, 1013.25 * pressure_ratio(hours.elevation_m)), 3) AS pressure_hpa,
    CASE WHEN humidity_value > 100 THEN 100 ELSE round(humidity_value, 3) END AS relative_humidity_pct,
    round(round(cloud_value, 6)) AS cloud_tenths,
    coalesce(cloud_from_cavok, false) AS cloud_from_cavok,
    opaque_cloud_tenths,
    ceiling_m,
    rain_value AS rain_mm,
    precipitation_code,
    net_radiation_value AS net_radiation_wm2,
    solar_radiation_value AS solar_radiation_wm2,
    ground_heat_flux_value AS ground_heat_flux_wm2,
    mixing_height_value AS mixing_height_m,
    wind_station,
    CASE
        WHEN wind_origin <> 'interpolated' AND direction_origin = 'interpolated'
            AND wind_direction_deg IS NOT NULL THEN 'direction interpolated'
        ELSE wind_origin
    END AS wind_origin,
    pressure_station,
    coalesce(pressure_origin, CASE WHEN hours.elevation_m IS NOT NULL THEN 'from elevation' END)
        AS pressure_origin,
    COLUMNS('^(temperature|humidity|cloud|rain|.*radiation|ground.*|mixing.*)_(station|origin)$')
FROM hours
LEFT JOIN filled USING (site, time_utc)
LEFT JOIN extras USING (site, time_utc)
LEFT JOIN built_stations AS anemometer
    ON (anemometer.build_id, anemometer.station) = (hours.build_id, wind_station)
LEFT JOIN built_stations AS thermometer
    ON (thermometer.build_id, thermometer.station) = (hours.build_id, temperature_station);
