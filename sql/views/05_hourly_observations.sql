-- Hourly values, by Appendix A of EPA Victoria publication 1550.

-- An hour holds the samples in (h - 1, h] of local standard time. Whole microseconds are many times
-- quicker than date_trunc and intervals.
CREATE OR REPLACE MACRO hour_ending(time_utc, utc_offset) AS make_timestamp(
    epoch_us(time_utc)
    + (3600000000 - (epoch_us(time_utc) + (utc_offset * 3.6e9)::BIGINT) % 3600000000) % 3600000000
);

CREATE OR REPLACE MACRO month_of(hour_utc) AS date_trunc('month', hour_utc - INTERVAL 1 MINUTE)::DATE;

-- Degrees in (0, 360]: north is 360.
CREATE OR REPLACE MACRO compass(angle) AS 360 - ((720 - angle) % 360);

CREATE OR REPLACE MACRO bearing(east, north) AS
    CASE WHEN abs(east) + abs(north) > 1e-6 THEN compass(round(degrees(atan2(east, north)), 5)) END;

-- Yamartino's estimate of the spread of directions, from their mean unit vector.
CREATE OR REPLACE MACRO yamartino(sine) AS degrees(asin(sine)) * (1 + (2 / sqrt(3) - 1) * sine ** 3);
CREATE OR REPLACE MACRO direction_spread(east, north) AS
    yamartino(sqrt(greatest(0, 1 - east ** 2 - north ** 2)));

-- Whole multiples of 2^-30 add up exactly in any order, so a build gives the same bytes every time.
CREATE OR REPLACE MACRO exact_sum(value) AS sum(round(value * 1073741824)) / 1073741824;

-- Special reports are triggered by the weather and would bias a mean, so they are used only where
-- no routine report has the value.
CREATE OR REPLACE MACRO tally(value, special) AS {
    'routine': count(CASE WHEN NOT special THEN value END),
    'samples': coalesce(nullif(count(CASE WHEN NOT special THEN value END), 0), count(value)),
    'total': coalesce(exact_sum(CASE WHEN NOT special THEN value END), exact_sum(value))
};

-- An hour needs half of its usual samples.
CREATE OR REPLACE MACRO has_half(tally, usual, by_period) AS
    2 * tally.samples >= coalesce(usual, by_period, 1);
CREATE OR REPLACE MACRO mean_of(tally, usual, by_period) AS
    CASE WHEN has_half(tally, usual, by_period) THEN tally.total / tally.samples END;

-- Takes the name of a table of observations that also has the columns site, utc_offset, kind,
-- calm_threshold_ms and direction_mean.
CREATE OR REPLACE MACRO hourly_means(table_name) AS TABLE
WITH parts AS (
    SELECT
        site, station, height_m, kind, calm_threshold_ms, direction_mean, special,
        period_minutes, longest_period_minutes,
        COLUMNS({{ averaged_as("least", "greatest") }}),
        CASE WHEN rain_mm IS NOT NULL AND NOT special THEN rain_period_minutes END AS rain_minutes,
        time_utc AS sampled_utc,
        hour_ending(time_utc, utc_offset) AS time_utc,
        -- Whatever is named part_* is averaged.
        COLUMNS({{ averaged_as("mean") }}) AS 'part_\0',
        COLUMNS({{ averaged_as("root_mean_square") }}) ** 2 AS 'part_\0',
        -- A calm counts as a zero vector. A variable wind is left out of the mean direction.
        CASE WHEN wind_speed_ms = 0 THEN 0 ELSE sin(radians(wind_direction_deg)) END AS part_unit_east,
        CASE WHEN wind_speed_ms = 0 THEN 0 ELSE cos(radians(wind_direction_deg)) END AS part_unit_north,
        wind_speed_ms * part_unit_east AS part_east,
        wind_speed_ms * part_unit_north AS part_north,
        part_unit_east * part_unit_east + part_unit_north * part_unit_north AS part_blowing,
        (wind_speed_ms < calm_threshold_ms OR wind_speed_ms = 0)::DOUBLE AS part_calm_fraction,
        CASE WHEN cloud_tenths IS NOT NULL THEN cloud_from_cavok::DOUBLE END AS part_cavok_fraction,
        -- A total over several hours belongs to none of them.
        CASE WHEN rain_period_minutes > 60 THEN NULL ELSE COLUMNS({{ averaged_as("total") }}) END
            AS 'part_\0'
    FROM query_table(table_name)
),
tallies AS (
    SELECT
        site, station, height_m, time_utc, kind, direction_mean,
        max(calm_threshold_ms) AS calm_threshold_ms,
        min(period_minutes) AS period_minutes,
        max(longest_period_minutes) AS longest_period_minutes,
        coalesce(
            arg_max(CASE WHEN NOT special THEN part_temperature_c END, sampled_utc),
            arg_max(part_temperature_c, sampled_utc)
        ) AS last_temperature_c,
        {% for column in averaged_as("least") %}
        coalesce(min(CASE WHEN NOT special THEN {{ column }} END), min({{ column }})) AS {{ column }},
        {% endfor %}
        max(COLUMNS({{ averaged_as("greatest") }})),
        -- Where files with different logging intervals meet, their totals can count rain twice.
        min(rain_minutes) < max(rain_minutes) AND sum(rain_minutes) > 60 AS rain_overlaps,
        tally(COLUMNS('^part_'), special)
    FROM parts
    GROUP BY site, station, height_m, time_utc, kind, direction_mean
),
usual AS (
    FROM usual_samples
    WHERE has_happened(entry)
    QUALIFY entry = max(entry) OVER (PARTITION BY station, month)
),
means AS (
    SELECT
        site, hour.station, hour.height_m, time_utc, kind, calm_threshold_ms, direction_mean,
        last_temperature_c,
        COLUMNS({{ averaged_as("least", "greatest") }}),
        part_wind_speed_ms.routine > 0 AND part_unit_east.routine = 0 AS is_variable,
        CASE WHEN usual.entry IS NULL THEN 60 / hour.longest_period_minutes END AS by_period,
        mean_of(COLUMNS('^part_(unit_.*|east|north|blowing)'), usual.wind_direction_deg, by_period) AS '\1',
        {% for column in averaged_as("mean", "root_mean_square") %}
        mean_of(part_{{ column }}, usual.{{ column }}, by_period) AS {{ column }},
        {% endfor %}
        {% for column in averaged_as("total") %}
        CASE WHEN has_half(part_{{ column }}, usual.{{ column }}, by_period) AND rain_overlaps IS NOT true
            THEN part_{{ column }}.total END AS {{ column }},
        {% endfor %}
        mean_of(part_calm_fraction, usual.wind_speed_ms, by_period) AS calm_fraction,
        mean_of(part_cavok_fraction, usual.cloud_tenths, by_period) AS cavok_fraction
    FROM tallies AS hour
    LEFT JOIN usual
        ON usual.station = hour.station AND usual.month = month_of(time_utc)
        AND usual.height_m IS NOT DISTINCT FROM hour.height_m
        AND usual.period_minutes = hour.period_minutes
        AND usual.longest_period_minutes = hour.longest_period_minutes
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
        sigma_theta_deg
        + CASE WHEN blowing > 0
            THEN direction_spread(unit_east / blowing, unit_north / blowing) ** 2 ELSE 0 END
    ), 3) AS sigma_theta_deg,
    round(sqrt(COLUMNS({{ averaged_as("root_mean_square") | except("sigma_theta_deg") }})), 6),
    CASE
        WHEN kind = 'bureau' AND temperature_c IS NOT NULL THEN last_temperature_c
        ELSE round(temperature_c, 6)
    END AS temperature_c,
    round(COLUMNS({{ averaged_as("mean", "total") | except("wind_speed_ms", "temperature_c") }}), 6),
    COLUMNS({{ averaged_as("least", "greatest") }}),
    coalesce(cavok_fraction > 0, false) AS cloud_from_cavok,
    round(wind_speed_ms, 6) < calm_threshold_ms OR wind_speed_ms = 0 AS calm,
    calm_fraction
FROM means;

CREATE OR REPLACE VIEW hourly_observations AS
WITH samples AS (
    SELECT
        edited_observations.*,
        '' AS site,
        coalesce(utc_offset, 0) AS utc_offset,
        kind,
        coalesce(calm_threshold_ms, 0.5) AS calm_threshold_ms,
        'vector' AS direction_mean
    FROM edited_observations
    JOIN station_history USING (station)
    WHERE time_utc > after_utc AND time_utc <= last_utc
)
SELECT hours.* EXCLUDE (site), time_utc + clock_shift(utc_offset) AS time_lst
FROM hourly_means('samples') AS hours
LEFT JOIN station_clocks USING (station);
