-- Hourly values, by Appendix A of EPA Victoria publication 1550.

CREATE OR REPLACE MACRO clock_shift(utc_offset) AS to_minutes(round(utc_offset * 60)::BIGINT);

-- An hour holds the samples in (h - 1, h] of local standard time.
CREATE OR REPLACE MACRO hour_ending(time_utc, utc_offset) AS
    date_trunc('hour', time_utc + clock_shift(utc_offset) - INTERVAL 1 MICROSECOND)
    + INTERVAL 1 HOUR - clock_shift(utc_offset);

-- Degrees in (0, 360]: north is 360.
CREATE OR REPLACE MACRO compass(angle) AS 360 - ((720 - angle) % 360);

CREATE OR REPLACE MACRO bearing(east, north) AS
    CASE WHEN abs(east) + abs(north) > 1e-6 THEN compass(round(degrees(atan2(east, north)), 5)) END;

-- Yamartino's estimate of the spread of directions, from their mean unit vector.
CREATE OR REPLACE MACRO yamartino(sine) AS degrees(asin(sine)) * (1 + (2 / sqrt(3) - 1) * sine ** 3);
CREATE OR REPLACE MACRO direction_spread(east, north) AS
    yamartino(sqrt(greatest(0, 1 - east ** 2 - north ** 2)));

-- Decimals add up the same in any order, so a build gives the same bytes every time.
-- Weather triggers special reports, so they count only where no routine one has the value.
CREATE OR REPLACE MACRO tally(value, special) AS {
    'routine': count(CASE WHEN NOT special THEN value END),
    'samples': coalesce(nullif(count(CASE WHEN NOT special THEN value END), 0), count(value)),
    'total': coalesce(
        sum(CASE WHEN NOT special THEN value::DECIMAL(18, 12) END), sum(value::DECIMAL(18, 12))
    )::DOUBLE
};

-- An hour needs half of its usual samples.
CREATE OR REPLACE MACRO mean_of(tally, usual_samples) AS
    CASE WHEN 2 * tally['samples'] >= coalesce(usual_samples, 1)
        THEN tally['total'] / tally['samples'] END;

-- Takes the name of a table of observations that also has the columns site, utc_offset, kind,
-- calm_threshold_ms and direction_mean.
CREATE OR REPLACE MACRO hourly_means(table_name) AS TABLE
WITH parts AS (
    SELECT
        site, station, height_m, kind, calm_threshold_ms, direction_mean, special,
        period_minutes, longest_period_minutes, ceiling_m, precipitation_code,
        time_utc AS sampled_utc,
        hour_ending(time_utc, utc_offset) AS time_utc,
        -- Whatever is named part_* is averaged.
        COLUMNS('^(wind_speed_ms|.*_(c|pct|hpa|tenths|wm2)|mixing_height_m)$') AS 'part_\1',
        -- A calm is a sample with no direction in it. A variable wind is no sample of direction.
        CASE WHEN wind_speed_ms = 0 THEN 0 ELSE sin(radians(wind_direction_deg)) END AS part_unit_east,
        CASE WHEN wind_speed_ms = 0 THEN 0 ELSE cos(radians(wind_direction_deg)) END AS part_unit_north,
        wind_speed_ms * part_unit_east AS part_east,
        wind_speed_ms * part_unit_north AS part_north,
        part_unit_east ** 2 + part_unit_north ** 2 AS part_blowing,
        (wind_speed_ms < calm_threshold_ms OR wind_speed_ms = 0)::DOUBLE AS part_calm_fraction,
        sigma_theta_deg ** 2 AS part_direction_variance,
        sigma_w_ms ** 2 AS part_vertical_variance,
        CASE WHEN cloud_tenths IS NOT NULL THEN cloud_from_cavok::DOUBLE END AS part_cavok_fraction,
        -- A total over several hours belongs to none of them.
        CASE WHEN rain_period_minutes > 60 THEN NULL ELSE rain_mm END AS part_rain_mm
    FROM query_table(table_name)
),
tallies AS (
    SELECT
        site, station, height_m, time_utc, kind, calm_threshold_ms, direction_mean,
        [min(period_minutes), max(longest_period_minutes)] AS periods,
        coalesce(
            arg_max(CASE WHEN NOT special THEN part_temperature_c END, sampled_utc),
            arg_max(part_temperature_c, sampled_utc)
        ) AS last_temperature_c,
        coalesce(min(CASE WHEN NOT special THEN ceiling_m END), min(ceiling_m)) AS ceiling_m,
        max(precipitation_code) AS precipitation_code,
        tally(COLUMNS('^part_'), special)
    FROM parts
    GROUP BY site, station, height_m, time_utc, kind, calm_threshold_ms, direction_mean
),
-- The usual number of samples is that which the fullest tenth of the month's hours reach,
-- among hours whose files have the same reporting periods.
means AS (
    SELECT
        site, station, height_m, time_utc, kind, calm_threshold_ms, direction_mean,
        last_temperature_c, ceiling_m, precipitation_code,
        part_rain_mm['total'] AS total_rain_mm,
        part_wind_speed_ms['routine'] > 0 AND part_unit_east['routine'] = 0 AS is_variable,
        mean_of(
            COLUMNS('^part_(.*)'),
            quantile_disc(nullif(COLUMNS('^part_(.*)')['routine'], 0), 0.9) OVER (
                PARTITION BY site, station, height_m, periods,
                    date_trunc('month', time_utc - INTERVAL 1 MINUTE)
            )
        ) AS '\1'
    FROM tallies
)
SELECT
    site,
    station,
    time_utc,
    height_m,
    round(wind_speed_ms, 6) AS wind_speed_ms,
    CASE
        WHEN is_variable THEN NULL  -- a special report's direction is not the routine speed's
        WHEN direction_mean = 'unit-vector' OR east IS NULL THEN bearing(unit_east, unit_north)
        ELSE bearing(east, north)
    END AS wind_direction_deg,
    round(sqrt(
        direction_variance
        + CASE WHEN blowing > 0
            THEN direction_spread(unit_east / blowing, unit_north / blowing) ** 2 ELSE 0 END
    ), 3) AS sigma_theta_deg,
    round(sqrt(vertical_variance), 6) AS sigma_w_ms,
    CASE
        WHEN kind = 'bureau' AND temperature_c IS NOT NULL THEN last_temperature_c
        ELSE round(temperature_c, 6)
    END AS temperature_c,
    round(COLUMNS([
        'dew_point_c', 'relative_humidity_pct', 'pressure_hpa',
        'sea_level_pressure_hpa', 'qnh_hpa', 'cloud_tenths', 'opaque_cloud_tenths', 'net_radiation_wm2',
        'solar_radiation_wm2', 'ground_heat_flux_wm2', 'mixing_height_m'
    ]), 6),
    CASE WHEN rain_mm IS NOT NULL THEN round(total_rain_mm, 6) END AS rain_mm,
    ceiling_m,
    precipitation_code,
    coalesce(cavok_fraction > 0, false) AS cloud_from_cavok,
    round(wind_speed_ms, 6) < calm_threshold_ms OR wind_speed_ms = 0 AS calm,
    calm_fraction
FROM means;

CREATE OR REPLACE VIEW hourly_observations AS
WITH samples AS (
    SELECT
        observations.*,
        '' AS site,
        coalesce(utc_offset, 0) AS utc_offset,
        kind,
        coalesce(calm_threshold_ms, 0.5) AS calm_threshold_ms,
        'vector' AS direction_mean
    FROM observations
    JOIN stations USING (station)
)
SELECT * EXCLUDE (site) FROM hourly_means('samples');
