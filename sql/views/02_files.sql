-- A file that is read again with other options (a corrected clock, say) replaces its earlier
-- reading, and keeps its place in the order of deliveries. A file whose
-- edit was undone goes back on top.
CREATE OR REPLACE VIEW files AS
WITH withdrawals AS (
    SELECT file_id, min(decision_id) AS withdrawn_by
    FROM loaded_files AS loaded
    JOIN decisions ON entry = load_id
    WHERE action = 'withdraw' AND undone_by IS NULL AND coalesce(decisions.file = loaded.file, true)
    GROUP BY file_id
),
readings AS (
    SELECT *, CASE WHEN withdrawn_by IS NULL THEN file_id END AS standing_id
    FROM loaded_files
    LEFT JOIN withdrawals USING (file_id)
    WHERE has_happened(coalesce(load_id, 0))
)
SELECT
    * EXCLUDE (standing_id),
    coalesce(file_id = max(standing_id) OVER same_data, false) AS in_use,
    coalesce(
        max(CASE WHEN restored THEN standing_id END) OVER same_data, min(file_id) OVER same_data
    ) AS delivery
FROM readings
WINDOW same_data AS (PARTITION BY sha256, partner_sha256, sheet, stations);

CREATE OR REPLACE MACRO clock_of(options) AS
    regexp_extract_all(options, '"(utc_offset|time_zone|stamp|time_format)":("[^"]*"|[^,}]*)');

-- Files that share some time at one station. Two kinds of overlap cannot be settled time by time,
-- so one file gives way for the whole span of the other:
-- * A new version of a file, at the same path, replaces the old. With a corrected clock, it
--   does so beyond its own span too.
-- * Files of different periods would be averaged, and their rain added, together. The later one
--   prevails in the variables that it carries, unless only the earlier is hourly or finer.
CREATE OR REPLACE VIEW file_overlaps AS
WITH spans AS (
    SELECT loaded_spans.*, path, sheet, options, variables, delivery,
        (period_minutes <= 60, delivery) AS standing
    FROM loaded_spans
    JOIN files USING (file_id)
    WHERE in_use AND contents = 'observations'
    WINDOW in_order AS (
        PARTITION BY station ORDER BY first_utc, file_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
    -- Decades of daily files are too many to pair, and most touch no other.
    QUALIFY first_utc <= max(last_utc) OVER in_order OR last_utc >= lead(first_utc) OVER in_order
),
pairs AS (
    SELECT
        old.file_id, old.station, new.file_id AS by_file_id,
        old.path = new.path AND old.sheet IS NOT DISTINCT FROM new.sheet AS is_version,
        is_version AND clock_of(old.options) <> clock_of(new.options) AS is_whole,
        CASE
            WHEN is_version THEN new.delivery > old.delivery
            ELSE new.period_minutes <> old.period_minutes AND new.standing > old.standing
        END AS gives_way,
        CASE WHEN is_whole THEN old.first_utc ELSE greatest(old.first_utc, new.first_utc) END
            - to_seconds(coalesce(60 * new.period_minutes, 1)) AS after_utc,
        CASE WHEN is_whole THEN old.last_utc ELSE least(old.last_utc, new.last_utc) END AS last_utc,
        CASE WHEN is_version THEN old.variables ELSE list_intersect(old.variables, new.variables) END
            AS variables
    FROM spans AS old
    JOIN spans AS new
        ON old.station = new.station AND old.first_utc <= new.last_utc AND new.first_utc <= old.last_utc
    WHERE old.file_id <> new.file_id
)
SELECT
    file_id, station, by_file_id, after_utc, last_utc,
    CASE WHEN gives_way THEN list_sort(variables) ELSE [] END AS variables
FROM pairs;

CREATE OR REPLACE VIEW replacements AS FROM file_overlaps WHERE len(variables) > 0;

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
