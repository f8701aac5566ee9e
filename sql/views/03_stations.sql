CREATE OR REPLACE VIEW sites AS
SELECT *
FROM builds
WHERE has_happened(build_id)
QUALIFY build_id = max(build_id) OVER (PARTITION BY site);

-- arg_max ignores NULL, so each detail comes from the latest file that states it.
CREATE OR REPLACE VIEW stations_in_files AS
SELECT
    station,
    arg_max(COLUMNS([
        'name', 'kind', 'latitude', 'longitude', 'elevation_m', 'utc_offset',
        'model', 'grid_km', 'land_fraction'
    ]), delivery)
FROM loaded_stations
JOIN files USING (file_id)
WHERE in_use
GROUP BY station;

-- Each detail applies from its date until it is amended again. It is NULL before it is first amended.
CREATE OR REPLACE VIEW station_amendments AS
WITH amendments AS (
    SELECT
        coalesce(now_called, station) AS station, coalesce(first_utc, '-infinity') AS after_utc,
        variable, value, decision_id
    FROM decisions
    LEFT JOIN station_names USING (station)
    WHERE action = 'amend' AND undone_by IS NULL AND merged IS NOT true
),
changes AS (
    FROM (
        FROM amendments
        UNION ALL BY NAME
        SELECT DISTINCT station, '-infinity'::TIMESTAMP AS after_utc FROM amendments
    )
    PIVOT (
        arg_max(value, decision_id) FOR variable IN (
            'latitude', 'longitude', 'elevation_m',
            'wind_height_m', 'temperature_height_m', 'calm_threshold_ms'
        )
    )
)
SELECT
    station,
    after_utc,
    lead(after_utc, 1, 'infinity') OVER in_order AS last_utc,
    last_value(COLUMNS(* EXCLUDE (station, after_utc)) IGNORE NULLS) OVER in_order
FROM changes
WINDOW in_order AS (PARTITION BY station ORDER BY after_utc);

-- Amendments outrank what a site file declares, which outranks what data files say.
CREATE OR REPLACE VIEW station_history AS
WITH statements AS (
    SELECT 0 AS build_id, * FROM stations_in_files
    UNION ALL BY NAME
    SELECT built_stations.* EXCLUDE (declared) REPLACE (coalesce(now_called, station) AS station), utc_offset
    FROM built_stations
    JOIN sites USING (build_id)
    LEFT JOIN station_names USING (station)
    WHERE declared AND merged IS NOT true
),
stated AS (
    SELECT station, arg_max(COLUMNS(* EXCLUDE (station, build_id)), build_id)
    FROM statements
    GROUP BY station
)
SELECT
    station,
    coalesce(after_utc, '-infinity') AS after_utc,
    coalesce(last_utc, 'infinity') AS last_utc,
    name,
    kind,
    coalesce(amended.latitude, stated.latitude) AS latitude,
    coalesce(amended.longitude, stated.longitude) AS longitude,
    coalesce(amended.elevation_m, stated.elevation_m) AS elevation_m,
    coalesce(amended.wind_height_m, stated.wind_height_m) AS wind_height_m,
    coalesce(amended.temperature_height_m, stated.temperature_height_m) AS temperature_height_m,
    coalesce(amended.calm_threshold_ms, stated.calm_threshold_ms) AS calm_threshold_ms,
    utc_offset,
    add_half_knot,
    model,
    grid_km,
    land_fraction
FROM stated
LEFT JOIN station_amendments AS amended USING (station);

CREATE OR REPLACE VIEW stations AS
SELECT * EXCLUDE (after_utc, last_utc) FROM station_history WHERE last_utc = 'infinity';

-- A station's standard time is that of the sites that use it, or else its files' usual UTC offset.
-- Files in UTC are evidence of it only for a station near the Greenwich meridian.
CREATE OR REPLACE VIEW station_clocks AS
SELECT station, coalesce(arg_max(of_site, build_id), mode(of_file ORDER BY of_file)) AS utc_offset
FROM (
    SELECT station, build_id, utc_offset AS of_site FROM built_stations JOIN sites USING (build_id)
    UNION ALL BY NAME
    SELECT station, utc_offset AS of_file
    FROM loaded_stations JOIN files USING (file_id)
    WHERE in_use AND (utc_offset <> 0 OR abs(longitude) < 7.5)
)
GROUP BY station;

CREATE OR REPLACE MACRO clock_shift(utc_offset) AS to_minutes(round(utc_offset * 60)::BIGINT);
