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

-- Each station's hours in the site's standard time.
CREATE OR REPLACE VIEW site_station_hours AS
WITH periods AS (
    SELECT
        site, station, utc_offset, kind, built_periods.calm_threshold_ms, direction_mean,
        add_half_knot, after_utc, last_utc
    FROM sites
    JOIN built_stations USING (build_id)
    JOIN built_periods USING (build_id, station)
),
samples AS (
    SELECT * EXCLUDE (after_utc, last_utc, add_half_knot) REPLACE (
        wind_speed_ms + CASE WHEN add_half_knot AND wind_speed_ms > 0 THEN 0.2572 ELSE 0 END
            AS wind_speed_ms
    )
    FROM edited_observations
    JOIN periods USING (station)
    WHERE time_utc > after_utc AND time_utc <= last_utc
)
FROM hourly_means('samples');

{% set instruments = {"wind": "wind_speed_ms", "temperature": "temperature_c"} %}
-- Those hours, with the height that each instrument had then, and whether the site uses its level.
-- The site uses the level that its site file names. It also uses a level that hardly ever reports
-- at the same time, since that is the same instrument after a move. An amended height overrides the
-- height in the data files, unless another of their levels is nearer to it.
CREATE OR REPLACE MACRO instrument_hours() AS TABLE
WITH hours AS (
    SELECT
        hours.*,
        {% for name, column in instruments.items() %}
        built_stations.{{ name }}_height_m AS named_{{ name }}_m,
        built_periods.{{ name }}_height_m AS dated_{{ name }}_m,
        {{ column }} IS NOT NULL AND coalesce(height_m = named_{{ name }}_m, true) AS named_{{ name }},
        bool_or(named_{{ name }}) OVER same_hour AND {{ column }} IS NOT NULL AS beside_{{ name }},
        {% endfor %}
        after_utc AS period_start, use_higher_levels
    FROM site_station_hours AS hours
    JOIN sites USING (site)
    JOIN built_stations USING (build_id, station)
    JOIN built_periods USING (build_id, station)
    WHERE time_utc > after_utc AND time_utc <= last_utc
    WINDOW same_hour AS (PARTITION BY site, station, time_utc)
)
SELECT
    *,
    {% for name, column in instruments.items() %}
    count_if(named_{{ name }}) OVER same_station AS named_{{ name }}_hours,
    CASE
        WHEN height_m IS NULL OR height_m = named_{{ name }}_m AND height_m = arg_min(
            height_m, CASE WHEN {{ column }} IS NOT NULL THEN abs(height_m - dated_{{ name }}_m) END
        ) OVER same_period THEN dated_{{ name }}_m
        ELSE height_m
    END AS {{ name }}_height_m,
    {{ column }} IS NOT NULL AND (
        named_{{ name }}
        OR 10 * count_if(beside_{{ name }}) OVER same_level
            < least(count({{ column }}) OVER same_level, named_{{ name }}_hours)
        OR named_{{ name }}_hours = 0 AND height_m = dated_{{ name }}_m
        OR named_{{ name }}_hours > 0 AND use_higher_levels AND height_m BETWEEN named_{{ name }}_m AND 100
    ) AS gives_{{ name }},
    {% endfor %}
FROM hours
WINDOW
    same_station AS (PARTITION BY site, station),
    same_period AS (PARTITION BY site, station, period_start),
    same_level AS (PARTITION BY site, station, height_m);

-- Of the candidate stations and levels that have a value, the one with the lowest rank.
CREATE OR REPLACE MACRO choice(value, station, origin, rank) AS
    CASE WHEN arg_min(value, rank) IS NOT NULL THEN {
        'value': arg_min(value, rank),
        'station': arg_min(CASE WHEN value IS NOT NULL THEN station END, rank),
        'origin': arg_min(CASE WHEN value IS NOT NULL THEN origin END, rank)
    } END;

-- A station's place in the site's list counts first, then nearness to the wanted height. Of two
-- levels as near, the lower wins; a value with no stated height comes just after one at that height.
CREATE OR REPLACE MACRO offer_rank(preference, height_m, wanted_m) AS
    1e5 * preference + coalesce(abs(height_m - wanted_m + 0.001), 0.002);

CREATE OR REPLACE VIEW site_choices AS
WITH preferences AS (
    FROM built_sources
    PIVOT (min(preference) FOR input IN ({{ inputs | join(", ") }}))
),
sources AS (
    SELECT
        site, station, after_utc, last_utc, preferences.* EXCLUDE (build_id, station),
        built_periods.calm_threshold_ms, sites.elevation_m, replace_calms,
        pressure_ratio(sites.elevation_m) / pressure_ratio(built_periods.elevation_m) AS to_site,
        CASE WHEN kind = 'prognostic' THEN 'modelled' ELSE 'measured' END AS origin
    FROM sites
    JOIN preferences USING (build_id)
    JOIN built_stations USING (build_id, station)
    JOIN built_periods USING (build_id, station)
),
offers AS (
    SELECT
        hours.*,
        origin, calm_threshold_ms,
        coalesce(
            pressure_hpa * to_site,
            pressure_hpa,
            pressure_from_qnh(qnh_hpa, elevation_m),
            pressure_from_sea_level(sea_level_pressure_hpa, temperature_c, elevation_m)
        ) AS site_pressure_hpa,
        CASE
            WHEN pressure_hpa IS NOT NULL THEN origin
            WHEN qnh_hpa IS NOT NULL THEN 'from QNH'
            ELSE 'from sea-level pressure'
        END AS pressure_origin,
        coalesce(relative_humidity_pct, humidity_from_dew_point(dew_point_c, temperature_c))
            AS humidity_pct,
        CASE WHEN relative_humidity_pct IS NULL THEN 'from dew point' ELSE origin END AS humidity_origin,
        coalesce(cloud_tenths, opaque_cloud_tenths) AS cover_tenths,
        CASE WHEN cloud_tenths IS NULL THEN 'from opaque cloud' ELSE origin END AS cloud_origin,
        -- A speed with no direction is the last resort, and with replace_calms a calm is the next.
        CASE WHEN gives_wind THEN
            offer_rank(wind, height_m, named_wind_m)
            + CASE WHEN calm OR wind_direction_deg IS NOT NULL THEN 0 ELSE 1e9 END
        END AS reported_rank,
        reported_rank + CASE WHEN calm AND replace_calms THEN 1e8 ELSE 0 END AS wind_rank,
        CASE WHEN gives_temperature THEN offer_rank(temperature, height_m, named_temperature_m) END
            AS temperature_rank,
        CASE WHEN cover_tenths IS NOT NULL THEN offer_rank(cloud, height_m, named_temperature_m) END
            AS cloud_rank,
        offer_rank(
            COLUMNS({{ inputs | except("wind", "temperature", "cloud") }}),
            height_m,
            named_temperature_m
        ) AS '\0_rank'
    FROM instrument_hours() AS hours
    JOIN sources USING (site, station)
    WHERE time_utc > after_utc AND time_utc <= last_utc
)
SELECT
    site,
    time_utc,
    choice(wind_speed_ms, station, origin, wind_rank) AS wind,
    choice(temperature_c, station, origin, temperature_rank) AS temperature,
    choice(site_pressure_hpa, station, pressure_origin, pressure_rank) AS pressure,
    choice(humidity_pct, station, humidity_origin, humidity_rank) AS humidity,
    choice(cover_tenths, station, cloud_origin, cloud_rank) AS cloud,
    {% for input in plain_inputs %}
    choice({{ input.column }}, station, origin, {{ input.name }}_rank) AS {{ input.name }},
    {% endfor %}
    arg_min_null(CASE WHEN NOT calm THEN wind_direction_deg END, wind_rank) AS wind_direction_deg,
    arg_min_null(COLUMNS(['calm', 'calm_threshold_ms', 'sigma_theta_deg', 'sigma_w_ms']), wind_rank),
    arg_min_null(COLUMNS(['cloud_from_cavok', 'opaque_cloud_tenths', 'ceiling_m', 'precipitation_code']), cloud_rank),
    arg_min(wind_height_m, wind_rank) AS wind_height_m,
    arg_min(temperature_height_m, temperature_rank) AS temperature_height_m,
    arg_min(calm, reported_rank) AND NOT arg_min(calm, wind_rank) AS calm_replaced
FROM offers
GROUP BY site, time_utc;

-- The wind stations that have values at stated heights. A value with no stated height is at its
-- instrument's.
CREATE OR REPLACE VIEW site_levels AS
WITH hours AS (
    SELECT hours.*
    FROM instrument_hours() AS hours
    JOIN sites USING (site)
    JOIN built_sources USING (build_id, station)
    WHERE input = 'wind'
    QUALIFY count(height_m) OVER (PARTITION BY site, station) > 0
),
placed AS (
    SELECT
        site, station, time_utc, wind_height_m AS height_m,
        hours.height_m IS NULL AS unstated,
        wind_speed_ms, wind_direction_deg, sigma_theta_deg, sigma_w_ms, calm
    FROM hours
    WHERE coalesce(wind_speed_ms, wind_direction_deg, sigma_theta_deg, sigma_w_ms) IS NOT NULL
    UNION ALL BY NAME
    SELECT
        site, station, time_utc, temperature_height_m AS height_m,
        hours.height_m IS NULL AS unstated,
        temperature_c, dew_point_c, relative_humidity_pct
    FROM hours
    WHERE coalesce(temperature_c, dew_point_c, relative_humidity_pct) IS NOT NULL
)
SELECT
    site, station, time_utc, height_m,
    arg_min(COLUMNS(* EXCLUDE (site, station, time_utc, height_m, unstated)), unstated)
FROM placed
GROUP BY site, station, time_utc, height_m;
