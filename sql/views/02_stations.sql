CREATE OR REPLACE VIEW sites AS
SELECT *
FROM builds
QUALIFY build_id = max(build_id) OVER (PARTITION BY site);

-- arg_max passes over NULL, so each fact comes from the latest file that states it.
CREATE OR REPLACE VIEW stations_in_files AS
SELECT
    station,
    arg_max(COLUMNS(['name', 'kind', 'latitude', 'longitude', 'elevation_m', 'utc_offset']), delivery)
FROM loaded_stations
JOIN files USING (file_id)
WHERE in_use
GROUP BY station;

-- What a site file declares outranks what data files say.
CREATE OR REPLACE VIEW stations AS
WITH statements AS (
    SELECT 0 AS build_id, * FROM stations_in_files
    UNION ALL BY NAME
    SELECT built_stations.* EXCLUDE (declared), utc_offset
    FROM built_stations
    JOIN sites USING (build_id)
    WHERE declared
)
SELECT station, arg_max(COLUMNS(* EXCLUDE (station, build_id)), build_id)
FROM statements
GROUP BY station;
