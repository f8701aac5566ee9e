-- Rows are only ever added. There are no keys: in DuckDB a key on the observations makes the file
-- ten times the size, so duplicates are caught while loading. Times are UTC, at the period's end.

CREATE TABLE migrations (
    version INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    applied_utc TIMESTAMP NOT NULL,
    metdb_version VARCHAR NOT NULL
);

-- Which definitions the views were last made from.
CREATE TABLE view_definitions (sha256 VARCHAR NOT NULL);

-- Loads, checks, decisions and builds are numbered in one sequence. The archive's state at any
-- moment is the number of its last entry.
CREATE TABLE log_entries (
    entry INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    time_utc TIMESTAMP NOT NULL,
    author VARCHAR NOT NULL,
    summary VARCHAR NOT NULL,
    metdb_version VARCHAR NOT NULL
);

CREATE TABLE loaded_files (
    file_id INTEGER NOT NULL,
    load_id INTEGER,
    file VARCHAR NOT NULL,
    path VARCHAR NOT NULL,
    sheet VARCHAR,
    sha256 VARCHAR NOT NULL,
    partner_sha256 VARCHAR,
    size_bytes BIGINT NOT NULL,
    format VARCHAR NOT NULL,
    options VARCHAR NOT NULL,
    restored BOOLEAN NOT NULL,
    stations VARCHAR[] NOT NULL,
    variables VARCHAR[] NOT NULL,
    rows_loaded BIGINT NOT NULL,
    notes VARCHAR[] NOT NULL,
    loaded_utc TIMESTAMP NOT NULL,
    metdb_version VARCHAR NOT NULL
);

CREATE TABLE loaded_stations (
    file_id INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    name VARCHAR,
    kind VARCHAR,
    latitude DOUBLE,
    longitude DOUBLE,
    elevation_m DOUBLE,
    utc_offset DOUBLE
);

CREATE TABLE loaded_observations (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    time_utc TIMESTAMP NOT NULL,
    height_m DOUBLE,
    period_minutes DOUBLE,
    special BOOLEAN NOT NULL DEFAULT false,
    cloud_from_cavok BOOLEAN NOT NULL DEFAULT false,
    wind_speed_ms DOUBLE,
    wind_direction_deg DOUBLE,
    sigma_theta_deg DOUBLE,
    sigma_w_ms DOUBLE,
    temperature_c DOUBLE,
    dew_point_c DOUBLE,
    relative_humidity_pct DOUBLE,
    pressure_hpa DOUBLE,
    sea_level_pressure_hpa DOUBLE,
    qnh_hpa DOUBLE,
    cloud_tenths DOUBLE,
    opaque_cloud_tenths DOUBLE,
    ceiling_m DOUBLE,
    net_radiation_wm2 DOUBLE,
    solar_radiation_wm2 DOUBLE,
    ground_heat_flux_wm2 DOUBLE,
    rain_mm DOUBLE,
    precipitation_code DOUBLE,
    mixing_height_m DOUBLE
);

-- The 'observations', 'soundings' or 'daily_heights' of each file, in brief. Only observations have
-- a period, and not if they are a few scattered rows.
CREATE TABLE loaded_spans (
    file_id INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    contents VARCHAR NOT NULL,
    first_utc TIMESTAMP NOT NULL,
    last_utc TIMESTAMP NOT NULL,
    period_minutes DOUBLE
);

-- How many samples of each variable a full hour has, counted whenever a month's files change.
CREATE TABLE usual_samples (
    entry INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    height_m DOUBLE,
    month DATE NOT NULL,
    period_minutes DOUBLE,
    longest_period_minutes DOUBLE,
    wind_speed_ms INTEGER,
    wind_direction_deg INTEGER,
    sigma_theta_deg INTEGER,
    sigma_w_ms INTEGER,
    temperature_c INTEGER,
    dew_point_c INTEGER,
    relative_humidity_pct INTEGER,
    pressure_hpa INTEGER,
    sea_level_pressure_hpa INTEGER,
    qnh_hpa INTEGER,
    cloud_tenths INTEGER,
    opaque_cloud_tenths INTEGER,
    net_radiation_wm2 INTEGER,
    solar_radiation_wm2 INTEGER,
    ground_heat_flux_wm2 INTEGER,
    rain_mm INTEGER,
    mixing_height_m INTEGER
);

CREATE TABLE loaded_sounding_levels (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    time_utc TIMESTAMP NOT NULL,
    pressure_hpa DOUBLE,
    height_m DOUBLE,
    temperature_c DOUBLE,
    dew_point_c DOUBLE,
    relative_humidity_pct DOUBLE,
    wind_direction_deg DOUBLE,
    wind_speed_ms DOUBLE,
    height_derived BOOLEAN NOT NULL
);

-- The date is that of the station's standard time.
CREATE TABLE loaded_daily_heights (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    date DATE NOT NULL,
    morning_height_m DOUBLE,
    afternoon_height_m DOUBLE
);

CREATE TABLE loaded_land_use (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    area VARCHAR NOT NULL,
    sector_from DOUBLE,
    sector_to DOUBLE,
    land_use VARCHAR NOT NULL,
    percent DOUBLE NOT NULL,
    distance_m DOUBLE
);

CREATE TABLE loaded_surface_characteristics (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    month INTEGER NOT NULL,
    sector_from DOUBLE NOT NULL,
    sector_to DOUBLE NOT NULL,
    albedo DOUBLE NOT NULL,
    bowen_ratio DOUBLE NOT NULL,
    roughness_m DOUBLE NOT NULL
);

CREATE TABLE loaded_set_aside (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    variable VARCHAR,
    value VARCHAR,
    reason VARCHAR NOT NULL
);

CREATE TABLE made_decisions (
    decision_id INTEGER NOT NULL,
    action VARCHAR NOT NULL,
    station VARCHAR,
    variable VARCHAR,
    height_m DOUBLE,
    first_utc TIMESTAMP,
    last_utc TIMESTAMP,
    value DOUBLE,
    factor DOUBLE,
    "offset" DOUBLE,
    lowest DOUBLE,
    highest DOUBLE,
    fills_blank BOOLEAN,
    entry INTEGER,
    file VARCHAR,
    author VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);

CREATE TABLE checked_stations (
    check_id INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    value_count BIGINT NOT NULL
);

CREATE TABLE checked_flags (
    check_id INTEGER NOT NULL,
    flag_id INTEGER NOT NULL,
    test VARCHAR NOT NULL,
    station VARCHAR NOT NULL,
    variable VARCHAR NOT NULL,
    height_m DOUBLE,
    first_utc TIMESTAMP NOT NULL,
    last_utc TIMESTAMP NOT NULL,
    value_count BIGINT NOT NULL,
    value DOUBLE,
    delivered_value DOUBLE,
    impossible BOOLEAN NOT NULL,
    evidence VARCHAR NOT NULL
);

CREATE TABLE builds (
    build_id INTEGER NOT NULL,
    site VARCHAR NOT NULL,
    built_utc TIMESTAMP NOT NULL,
    metdb_version VARCHAR NOT NULL,
    site_file VARCHAR NOT NULL,
    site_sha256 VARCHAR NOT NULL,
    site_text VARCHAR NOT NULL,
    overriding_files VARCHAR[] NOT NULL,
    surface_file_id INTEGER,
    rain_records VARCHAR[] NOT NULL,
    years INTEGER[] NOT NULL,
    latitude DOUBLE NOT NULL,
    longitude DOUBLE NOT NULL,
    elevation_m DOUBLE,
    utc_offset DOUBLE NOT NULL,
    max_gap_hours INTEGER NOT NULL,
    direction_mean VARCHAR NOT NULL
);

-- The small files that a site file names beside it, such as its land use or its own rules.
CREATE TABLE built_companions (
    build_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    content BLOB NOT NULL
);

CREATE TABLE built_stations (
    build_id INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    name VARCHAR,
    kind VARCHAR,
    latitude DOUBLE,
    longitude DOUBLE,
    elevation_m DOUBLE,
    wind_height_m DOUBLE NOT NULL,
    temperature_height_m DOUBLE NOT NULL,
    calm_threshold_ms DOUBLE NOT NULL,
    add_half_knot BOOLEAN NOT NULL,
    declared BOOLEAN NOT NULL
);

-- Each station's facts through the build's years: its history, over what the site file says.
CREATE TABLE built_periods (
    build_id INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    after_utc TIMESTAMP NOT NULL,
    last_utc TIMESTAMP NOT NULL,
    latitude DOUBLE,
    longitude DOUBLE,
    elevation_m DOUBLE,
    wind_height_m DOUBLE NOT NULL,
    temperature_height_m DOUBLE NOT NULL,
    calm_threshold_ms DOUBLE NOT NULL
);

CREATE TABLE built_sources (
    build_id INTEGER NOT NULL,
    input VARCHAR NOT NULL,
    preference INTEGER NOT NULL,
    station VARCHAR NOT NULL
);

CREATE TABLE built_hours (
    build_id INTEGER NOT NULL,
    time_utc TIMESTAMP NOT NULL,
    year INTEGER NOT NULL,
    month INTEGER NOT NULL,
    day INTEGER NOT NULL,
    hour INTEGER NOT NULL,
    status VARCHAR NOT NULL,
    reason VARCHAR,
    usable BOOLEAN NOT NULL,
    filled BOOLEAN NOT NULL,
    calm BOOLEAN NOT NULL,
    day_blanked BOOLEAN NOT NULL,

    wind_speed_ms DOUBLE,
    wind_direction_deg DOUBLE,
    sigma_theta_deg DOUBLE,
    sigma_w_ms DOUBLE,
    wind_height_m DOUBLE,
    temperature_c DOUBLE,
    temperature_height_m DOUBLE,
    pressure_hpa DOUBLE,
    relative_humidity_pct DOUBLE,
    cloud_tenths DOUBLE,
    opaque_cloud_tenths DOUBLE,
    ceiling_m DOUBLE,
    cloud_from_cavok BOOLEAN,
    rain_mm DOUBLE,
    precipitation_code DOUBLE,
    net_radiation_wm2 DOUBLE,
    solar_radiation_wm2 DOUBLE,
    ground_heat_flux_wm2 DOUBLE,
    mixing_height_m DOUBLE,

    sun_elevation_deg DOUBLE,
    roughness_m DOUBLE,
    bowen_ratio DOUBLE,
    albedo DOUBLE,
    convective BOOLEAN,
    heat_flux_origin VARCHAR,
    heat_flux_wm2 DOUBLE,
    friction_velocity_ms DOUBLE,
    obukhov_length_m DOUBLE,
    mechanical_height_m DOUBLE,
    convective_height_m DOUBLE,
    convective_velocity_ms DOUBLE,
    gradient_aloft_k_per_m DOUBLE,

    wind_station VARCHAR,
    wind_origin VARCHAR,
    temperature_station VARCHAR,
    temperature_origin VARCHAR,
    pressure_station VARCHAR,
    pressure_origin VARCHAR,
    humidity_station VARCHAR,
    humidity_origin VARCHAR,
    cloud_station VARCHAR,
    cloud_origin VARCHAR,
    rain_station VARCHAR,
    rain_origin VARCHAR,
    net_radiation_station VARCHAR,
    net_radiation_origin VARCHAR,
    solar_radiation_station VARCHAR,
    solar_radiation_origin VARCHAR,
    ground_heat_flux_station VARCHAR,
    ground_heat_flux_origin VARCHAR,
    mixing_height_station VARCHAR,
    mixing_height_origin VARCHAR,
    sounding_station VARCHAR,
    sounding_utc TIMESTAMP,
    advection_k_per_h DOUBLE,
    convective_height_origin VARCHAR,

    theta_gradient_k_per_m DOUBLE,
    richardson_number DOUBLE,
    stability_parameter DOUBLE,
    measured_bowen_ratio DOUBLE,
    heat_flux_basis VARCHAR,
    friction_velocity_basis VARCHAR,

    radiation_index INTEGER,
    unsmoothed_class INTEGER,
    stability_class INTEGER,
    stability_basis VARCHAR,
    morning_height_m DOUBLE,
    afternoon_height_m DOUBLE,
    rural_height_m DOUBLE,
    urban_height_m DOUBLE,
    isc_height_basis VARCHAR,
    flow_vector_deg DOUBLE,
    isc_reason VARCHAR
);

CREATE TABLE built_findings (
    build_id INTEGER NOT NULL,
    rule VARCHAR NOT NULL,
    year INTEGER,
    result VARCHAR NOT NULL,
    evidence VARCHAR NOT NULL
);

CREATE TABLE built_metfiles (
    build_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL
);
