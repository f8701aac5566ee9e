-- A file that is read again with other options (a corrected time zone, say) replaces its earlier
-- import, and keeps its place in the order of deliveries. A restored file becomes the latest delivery.
-- Where an import has adjusted copies, the latest copy is the one in use.
CREATE OR REPLACE VIEW files AS
WITH withdrawals AS (
    SELECT file_id, min(decision_id) AS withdrawn_by
    FROM (SELECT file_id, file, unnest([load_id, delivered_by]) AS entry FROM loaded_files) AS loaded
    JOIN decisions USING (entry)
    WHERE action = 'withdraw' AND undone_by IS NULL AND coalesce(decisions.file = loaded.file, true)
    GROUP BY file_id
),
readings AS (
    SELECT *, CASE WHEN withdrawn_by IS NULL THEN file_id END AS standing_id
    FROM loaded_files
    LEFT JOIN withdrawals USING (file_id)
    WHERE has_happened(coalesce(made_by, 0))
)
SELECT
    * EXCLUDE (standing_id, held_as, kept_sha256, heading),
    coalesce(
        file_id = arg_max(standing_id, (coalesce(copy_of, file_id), file_id)) OVER same_data, false
    ) AS in_use,
    coalesce(
        max(CASE WHEN restored THEN standing_id END) OVER same_data, min(file_id) OVER same_data
    ) AS delivery,
    min(file_id) OVER same_data AS first_file_id
FROM readings
WINDOW same_data AS (PARTITION BY sha256, partner_sha256, sheet, coalesce(held_as, stations));

CREATE OR REPLACE MACRO clock_of(options) AS
    regexp_extract_all(options, '"(utc_offset|time_zone|stamp|time_format)":("[^"]*"|[^,}]*)');

-- Files that share some time at one station. Two kinds of overlap cannot be resolved row by row,
-- so one file is replaced for all the time that the other covers:
-- * A new version of a file, at the same path, replaces the old. With a corrected time zone, it
--   also replaces the rows whose timestamps, as written in the file, are the same.
-- * Files with different logging intervals must not be averaged or summed together. The later one
--   prevails for the variables and levels that it has, unless only the earlier is hourly or finer.
CREATE OR REPLACE VIEW file_overlaps AS
WITH spans AS (
    SELECT loaded_stretches.*, path, sheet, clock_of(options) AS clock, delivery,
        (period_minutes <= 60, delivery) AS standing
    FROM loaded_stretches
    JOIN files USING (file_id)
    WHERE in_use
    WINDOW
        versions AS (PARTITION BY station, path),
        in_order AS (
            PARTITION BY station ORDER BY first_utc, file_id
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
    -- Decades of daily files are too many to pair, and most overlap no other.
    QUALIFY first_utc <= max(last_utc) OVER in_order OR last_utc >= lead(first_utc) OVER in_order
        OR min(utc_offset) OVER versions < max(utc_offset) OVER versions
),
pairs AS (
    SELECT
        old.file_id, old.station, new.file_id AS by_file_id,
        old.path = new.path AND old.sheet IS NOT DISTINCT FROM new.sheet AS is_version,
        CASE
            WHEN is_version THEN new.delivery > old.delivery
            ELSE new.period_minutes <> old.period_minutes AND new.standing > old.standing
        END AS gives_way,
        to_seconds(3600 * coalesce(new.utc_offset - old.utc_offset, 0)) AS to_old_clock,
        is_version AND gives_way AND old.clock <> new.clock
            AND old.first_utc <= new.last_utc + to_old_clock
            AND new.first_utc + to_old_clock <= old.last_utc AS is_reclocked,
        -- Daylight saving, or timestamps at the other end of the interval, can add this much.
        to_seconds(CASE WHEN is_reclocked THEN 60 * greatest(60, old.period_minutes) ELSE 0 END) AS slack,
        least(new.first_utc, CASE WHEN is_reclocked THEN new.first_utc + to_old_clock END) AS first,
        greatest(new.last_utc, CASE WHEN is_reclocked THEN new.last_utc + to_old_clock END) AS last,
        CASE WHEN old.first_utc >= first - slack THEN old.first_utc ELSE first END
            - to_seconds(coalesce(60 * new.period_minutes, 1)) AS after_utc,
        CASE WHEN old.last_utc <= last + slack THEN old.last_utc ELSE last END AS last_utc,
        CASE WHEN is_version THEN old.series ELSE list_intersect(old.series, new.series) END AS series,
        old.first_utc <= last AND first <= old.last_utc AS meet
    FROM spans AS old
    JOIN spans AS new
        ON old.station = new.station AND old.file_id <> new.file_id
        AND old.first_utc <= new.last_utc + INTERVAL 1 DAY AND new.first_utc <= old.last_utc + INTERVAL 1 DAY
)
SELECT
    file_id, station, by_file_id, after_utc, last_utc,
    CASE WHEN gives_way THEN list_sort(list_distinct(
        list_transform(pairs.series, lambda name: split_part(name, '@', 1))
    )) ELSE [] END AS variables,
    CASE WHEN gives_way THEN list_sort(pairs.series) ELSE [] END AS series
FROM pairs
WHERE meet;

CREATE OR REPLACE VIEW replacements AS FROM file_overlaps WHERE len(variables) > 0;

CREATE OR REPLACE VIEW set_aside AS
SELECT file, line, variable, value, reason, path, file_id, by_supplier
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
