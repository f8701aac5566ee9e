-- Gap filling: every hour of a site's years, and a day on either side, with its inputs.

CREATE OR REPLACE MACRO short_arc(from_deg, to_deg) AS ((to_deg - from_deg + 540) % 360) - 180;

CREATE OR REPLACE VIEW site_inputs AS
WITH choices AS MATERIALIZED (
    SELECT
        *,
        CASE WHEN calm OR wind_direction_deg IS NOT NULL THEN
            {'value': wind_direction_deg, 'station': wind.station, 'origin': wind.origin}
        END AS direction
    FROM site_choices
),
-- Rain is never interpolated.
known AS (
    SELECT
        site, time_utc, input, choice.value, choice.station
    FROM choices
    UNPIVOT (
        choice FOR input IN (
            wind, direction, temperature, pressure, humidity, cloud, net_radiation, solar_radiation,
            ground_heat_flux, mixing_height
        )
    )
),
gaps AS (
    SELECT
        *,
        lead(value) OVER series AS next_value,
        (epoch_us(lead(time_utc) OVER series) - epoch_us(time_utc)) // 3600000000 AS steps
    FROM known
    WINDOW series AS (PARTITION BY site, input ORDER BY time_utc)
),
-- A filled hour takes the station, and its instrument, of the hour before the gap.
interpolated AS (
    SELECT
        site, time_utc + to_hours(step) AS time_utc, input,
        wind_height_m, calm_threshold_ms, temperature_height_m,
        {
            'value': CASE
                WHEN input <> 'direction' THEN value + step / steps * (next_value - value)
                -- A calm has no direction, so a gap beside one takes that of its other end.
                ELSE coalesce(value + step / steps * short_arc(value, next_value), value, next_value)
            END,
            'station': station,
            'origin': 'interpolated'
        } AS choice
    FROM (
        SELECT *, unnest(range(1, steps)) AS step
        FROM gaps
        JOIN choices USING (site, time_utc)
        JOIN sites USING (site)
        WHERE steps > 1 AND steps - 1 <= max_gap_hours
    )
),
fills AS (
    SELECT
        site,
        time_utc,
        any_value(choice) FILTER (input = 'wind') AS wind_fill,
        any_value(choice) FILTER (input = 'direction') AS direction_fill,
        any_value(choice) FILTER (input = 'temperature') AS temperature_fill,
        any_value(choice) FILTER (input = 'pressure') AS pressure_fill,
        any_value(choice) FILTER (input = 'humidity') AS humidity_fill,
        any_value(choice) FILTER (input = 'cloud') AS cloud_fill,
        any_value(choice) FILTER (input = 'net_radiation') AS net_radiation_fill,
        any_value(choice) FILTER (input = 'solar_radiation') AS solar_radiation_fill,
        any_value(choice) FILTER (input = 'ground_heat_flux') AS ground_heat_flux_fill,
        any_value(choice) FILTER (input = 'mixing_height') AS mixing_height_fill,
        any_value(wind_height_m) FILTER (input = 'wind') AS wind_height_fill,
        any_value(calm_threshold_ms) FILTER (input = 'wind') AS calm_threshold_fill,
        any_value(temperature_height_m) FILTER (input = 'temperature') AS temperature_height_fill
    FROM interpolated
    GROUP BY site, time_utc
),
calendar AS (
    SELECT
        site, elevation_m,
        unnest(range(
            make_timestamp(list_min(years) - 1, 12, 31, 0, 0, 0),
            make_timestamp(list_max(years) + 1, 1, 2, 0, 0, 0),
            INTERVAL 1 HOUR
        )) AS local_start,
        INTERVAL 1 HOUR - clock_shift(utc_offset) AS to_utc
    FROM sites
),
hours AS (
    SELECT * EXCLUDE (calm, wind_direction_deg) REPLACE (
        coalesce(wind, wind_fill) AS wind,
        coalesce(direction, direction_fill) AS direction,
        coalesce(temperature, temperature_fill) AS temperature,
        coalesce(pressure, pressure_fill) AS pressure,
        coalesce(humidity, humidity_fill) AS humidity,
        coalesce(cloud, cloud_fill) AS cloud,
        coalesce(net_radiation, net_radiation_fill) AS net_radiation,
        coalesce(solar_radiation, solar_radiation_fill) AS solar_radiation,
        coalesce(ground_heat_flux, ground_heat_flux_fill) AS ground_heat_flux,
        coalesce(mixing_height, mixing_height_fill) AS mixing_height,
        coalesce(wind_height_m, wind_height_fill) AS wind_height_m,
        coalesce(calm_threshold_ms, calm_threshold_fill) AS calm_threshold_ms,
        coalesce(temperature_height_m, temperature_height_fill) AS temperature_height_m
    )
    FROM (SELECT *, local_start + to_utc AS time_utc FROM calendar)
    LEFT JOIN choices USING (site, time_utc)
    LEFT JOIN fills USING (site, time_utc)
)
SELECT
    site,
    time_utc,
    year(local_start) AS year,
    month(local_start) AS month,
    day(local_start) AS day,
    hour(local_start) + 1 AS hour,
    round(wind.value, 6) AS wind_speed_ms,
    coalesce(wind_speed_ms < calm_threshold_ms OR wind_speed_ms = 0, false) AS calm,
    -- Direction and cloud are rounded as the metfile will show them, before anything uses them.
    CASE WHEN calm OR wind IS NULL THEN NULL ELSE round(compass(round(direction.value, 1)), 1) END
        AS wind_direction_deg,
    sigma_theta_deg,
    sigma_w_ms,
    wind_height_m,
    round(temperature.value, 6) AS temperature_c,
    temperature_height_m,
    round(coalesce(pressure.value, 1013.25 * pressure_ratio(elevation_m)), 3) AS pressure_hpa,
    CASE WHEN humidity.value > 100 THEN 100 ELSE round(humidity.value, 3) END AS relative_humidity_pct,
    round(round(cloud.value, 6)) AS cloud_tenths,
    coalesce(cloud_from_cavok, false) AS cloud_from_cavok,
    opaque_cloud_tenths,
    ceiling_m,
    precipitation_code,
    rain.value AS rain_mm,
    net_radiation.value AS net_radiation_wm2,
    solar_radiation.value AS solar_radiation_wm2,
    ground_heat_flux.value AS ground_heat_flux_wm2,
    mixing_height.value AS mixing_height_m,
    wind.station AS wind_station,
    CASE
        WHEN wind.origin <> 'interpolated' AND direction.origin = 'interpolated'
            AND wind_direction_deg IS NOT NULL THEN 'direction interpolated'
        ELSE wind.origin
    END AS wind_origin,
    pressure.station AS pressure_station,
    coalesce(pressure.origin, CASE WHEN elevation_m IS NOT NULL THEN 'from elevation' END)
        AS pressure_origin,
    temperature.station AS temperature_station, temperature.origin AS temperature_origin,
    humidity.station AS humidity_station, humidity.origin AS humidity_origin,
    cloud.station AS cloud_station, cloud.origin AS cloud_origin,
    rain.station AS rain_station, rain.origin AS rain_origin,
    net_radiation.station AS net_radiation_station, net_radiation.origin AS net_radiation_origin,
    solar_radiation.station AS solar_radiation_station, solar_radiation.origin AS solar_radiation_origin,
    ground_heat_flux.station AS ground_heat_flux_station, ground_heat_flux.origin AS ground_heat_flux_origin,
    mixing_height.station AS mixing_height_station, mixing_height.origin AS mixing_height_origin
FROM hours;
