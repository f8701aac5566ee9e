-- A file that is read again with other options (a corrected clock, say) replaces its earlier
-- reading, and keeps its place in the order of deliveries. A file whose
-- edit was undone goes back on top.
CREATE OR REPLACE VIEW files AS
SELECT
    *,
    file_id = max(file_id) OVER same_data AS in_use,
    coalesce(
        max(CASE WHEN restored THEN file_id END) OVER same_data, min(file_id) OVER same_data
    ) AS delivery
FROM loaded_files
WINDOW same_data AS (PARTITION BY sha256, partner_sha256, sheet, stations);

CREATE OR REPLACE VIEW set_aside AS
SELECT file, line, variable, value, reason, path, file_id
FROM loaded_set_aside
JOIN files USING (file_id)
WHERE in_use;

CREATE OR REPLACE VIEW land_use AS
SELECT file, loaded_land_use.*
FROM loaded_land_use
JOIN files USING (file_id)
WHERE in_use;

CREATE OR REPLACE VIEW surface_characteristics AS
SELECT file, loaded_surface_characteristics.*
FROM loaded_surface_characteristics
JOIN files USING (file_id)
WHERE in_use;
