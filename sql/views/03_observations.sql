-- Where files overlap, each variable comes from the latest delivery that carries that variable.
-- So a revised file can blank a value, while a file of wind leaves the temperatures alone.
CREATE OR REPLACE MACRO latest(value, name, variables, delivery) AS
    arg_max_null(value, delivery) FILTER (list_contains(variables, name));

CREATE OR REPLACE VIEW observations AS
WITH delivered AS (
    SELECT loaded_observations.*, delivery, variables
    FROM loaded_observations
    JOIN files USING (file_id)
    WHERE in_use
)
SELECT
    station,
    time_utc,
    height_m,
    latest(wind_speed_ms, 'wind_speed_ms', variables, delivery) AS wind_speed_ms,
    latest(wind_direction_deg, 'wind_direction_deg', variables, delivery) AS wind_direction_deg,
    latest(sigma_theta_deg, 'sigma_theta_deg', variables, delivery) AS sigma_theta_deg,
    latest(sigma_w_ms, 'sigma_w_ms', variables, delivery) AS sigma_w_ms,
    latest(temperature_c, 'temperature_c', variables, delivery) AS temperature_c,
    latest(dew_point_c, 'dew_point_c', variables, delivery) AS dew_point_c,
    latest(relative_humidity_pct, 'relative_humidity_pct', variables, delivery) AS relative_humidity_pct,
    latest(pressure_hpa, 'pressure_hpa', variables, delivery) AS pressure_hpa,
    latest(sea_level_pressure_hpa, 'sea_level_pressure_hpa', variables, delivery) AS sea_level_pressure_hpa,
    latest(qnh_hpa, 'qnh_hpa', variables, delivery) AS qnh_hpa,
    latest(cloud_tenths, 'cloud_tenths', variables, delivery) AS cloud_tenths,
    latest(net_radiation_wm2, 'net_radiation_wm2', variables, delivery) AS net_radiation_wm2,
    latest(solar_radiation_wm2, 'solar_radiation_wm2', variables, delivery) AS solar_radiation_wm2,
    latest(ground_heat_flux_wm2, 'ground_heat_flux_wm2', variables, delivery) AS ground_heat_flux_wm2,
    latest(rain_mm, 'rain_mm', variables, delivery) AS rain_mm,
    latest(mixing_height_m, 'mixing_height_m', variables, delivery) AS mixing_height_m,
    coalesce(latest(cloud_from_cavok, 'cloud_tenths', variables, delivery), false) AS cloud_from_cavok,
    arg_max(COLUMNS(['special', 'period_minutes', 'file_id', 'line']), delivery)
FROM delivered
GROUP BY station, time_utc, height_m;

-- A sounding comes whole from the latest delivery that holds it.
CREATE OR REPLACE VIEW sounding_levels AS
SELECT loaded_sounding_levels.* EXCLUDE (file_id, line), file_id, line
FROM loaded_sounding_levels
JOIN files USING (file_id)
WHERE in_use
QUALIFY delivery = max(delivery) OVER (PARTITION BY station, time_utc);
