-- Two kinds of overlap cannot be settled time by time, so one file gives way for the whole span
-- of the other:
-- * A new version of a file, at the same path, replaces the old. With other options, such as a
--   corrected clock, it does so beyond its own span too.
-- * Files of different periods would be averaged, and their rain added, together. The later one
--   prevails in the variables that it carries, unless only the earlier is hourly or finer.
CREATE OR REPLACE VIEW replacements AS
WITH spans AS (
    SELECT loaded_spans.*, path, sheet, options, variables, delivery,
        (period_minutes <= 60, delivery) AS standing
    FROM loaded_spans
    JOIN files USING (file_id)
    WHERE in_use
),
pairs AS (
    SELECT
        old.file_id, old.station, new.file_id AS by_file_id,
        old.path = new.path AND old.sheet IS NOT DISTINCT FROM new.sheet AS is_version,
        is_version AND old.options <> new.options AS is_whole,
        CASE
            WHEN is_version THEN new.delivery > old.delivery
            ELSE new.period_minutes <> old.period_minutes AND new.standing > old.standing
        END AS gives_way,
        CASE WHEN is_whole THEN old.first_utc ELSE new.first_utc END
            - to_seconds(coalesce(60 * new.period_minutes, 1)) AS after_utc,
        CASE WHEN is_whole THEN old.last_utc ELSE new.last_utc END AS last_utc,
        CASE WHEN is_version THEN old.variables ELSE list_intersect(old.variables, new.variables) END
            AS variables
    FROM spans AS old
    JOIN spans AS new
        ON old.station = new.station AND old.first_utc <= new.last_utc AND new.first_utc <= old.last_utc
)
SELECT file_id, station, by_file_id, after_utc, last_utc, list_sort(variables) AS variables
FROM pairs
WHERE gives_way AND len(variables) > 0;

-- Otherwise, at each time, each variable comes from the latest delivery that carries that variable.
-- So a revised file can blank a value, while a file of wind leaves the temperatures alone.
CREATE OR REPLACE MACRO latest(value, name, variables, delivery) AS
    arg_max_null(value, delivery) FILTER (list_contains(variables, name));

CREATE OR REPLACE VIEW observations AS
WITH replaced AS (
    SELECT file_id, station, list({'after': after_utc, 'last': last_utc, 'of': variables}) AS spans
    FROM replacements
    GROUP BY file_id, station
),
delivered AS (
    SELECT
        loaded_observations.*,
        delivery,
        CASE WHEN spans IS NULL THEN variables ELSE list_filter(variables, lambda name: 0 = len(
            list_filter(spans, lambda span:
                time_utc > span['after'] AND time_utc <= span['last'] AND list_contains(span['of'], name)
            )
        )) END AS carried
    FROM loaded_observations
    JOIN files USING (file_id)
    LEFT JOIN replaced USING (file_id, station)
    WHERE in_use AND (spans IS NULL OR len(carried) > 0)
)
SELECT
    station,
    time_utc,
    height_m,
    latest(wind_speed_ms, 'wind_speed_ms', carried, delivery) AS wind_speed_ms,
    latest(wind_direction_deg, 'wind_direction_deg', carried, delivery) AS wind_direction_deg,
    latest(sigma_theta_deg, 'sigma_theta_deg', carried, delivery) AS sigma_theta_deg,
    latest(sigma_w_ms, 'sigma_w_ms', carried, delivery) AS sigma_w_ms,
    latest(temperature_c, 'temperature_c', carried, delivery) AS temperature_c,
    latest(dew_point_c, 'dew_point_c', carried, delivery) AS dew_point_c,
    latest(relative_humidity_pct, 'relative_humidity_pct', carried, delivery) AS relative_humidity_pct,
    latest(pressure_hpa, 'pressure_hpa', carried, delivery) AS pressure_hpa,
    latest(sea_level_pressure_hpa, 'sea_level_pressure_hpa', carried, delivery) AS sea_level_pressure_hpa,
    latest(qnh_hpa, 'qnh_hpa', carried, delivery) AS qnh_hpa,
    latest(cloud_tenths, 'cloud_tenths', carried, delivery) AS cloud_tenths,
    latest(opaque_cloud_tenths, 'opaque_cloud_tenths', carried, delivery) AS opaque_cloud_tenths,
    latest(ceiling_m, 'ceiling_m', carried, delivery) AS ceiling_m,
    latest(net_radiation_wm2, 'net_radiation_wm2', carried, delivery) AS net_radiation_wm2,
    latest(solar_radiation_wm2, 'solar_radiation_wm2', carried, delivery) AS solar_radiation_wm2,
    latest(ground_heat_flux_wm2, 'ground_heat_flux_wm2', carried, delivery) AS ground_heat_flux_wm2,
    latest(rain_mm, 'rain_mm', carried, delivery) AS rain_mm,
    latest(precipitation_code, 'precipitation_code', carried, delivery) AS precipitation_code,
    latest(mixing_height_m, 'mixing_height_m', carried, delivery) AS mixing_height_m,
    coalesce(latest(cloud_from_cavok, 'cloud_tenths', carried, delivery), false) AS cloud_from_cavok,
    bool_and(special) AS special,
    min(period_minutes) AS period_minutes,
    max(period_minutes) AS longest_period_minutes,
    latest(period_minutes, 'rain_mm', carried, delivery) AS rain_period_minutes,
    arg_max(COLUMNS(['file_id', 'line']), delivery)
FROM delivered
GROUP BY station, time_utc, height_m;

-- A sounding comes whole from the latest delivery that holds it.
CREATE OR REPLACE VIEW sounding_levels AS
SELECT loaded_sounding_levels.* EXCLUDE (file_id, line), file_id, line
FROM loaded_sounding_levels
JOIN files USING (file_id)
WHERE in_use
QUALIFY delivery = max(delivery) OVER (PARTITION BY station, time_utc);
