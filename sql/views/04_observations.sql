-- Most days have one file and no edit, and their rows pass straight through.
CREATE OR REPLACE MACRO days_of(first_utc, last_utc) AS
    unnest(generate_series(first_utc::DATE, last_utc::DATE, INTERVAL 1 DAY))::DATE;

-- Where files overlap, each variable comes from the latest delivery that carries it at that level.
-- So a revised file can blank a value, while a file of wind leaves the temperatures alone.
CREATE OR REPLACE MACRO latest(value, name, variables, delivery) AS
    arg_max_null(value, CASE WHEN list_contains(variables, name) THEN delivery END);

-- metdb sets this variable around its own queries, to the rows that they need.
CREATE OR REPLACE MACRO in_scope(station, time_utc) AS
    getvariable('metdb_scope') IS NULL
    OR list_contains(getvariable('metdb_scope')['stations'], station)
        AND time_utc BETWEEN getvariable('metdb_scope')['first'] AND getvariable('metdb_scope')['last'];

-- Behind a materialized CTE, a join's stations could not narrow the scan: it would read every row.
CREATE OR REPLACE VIEW delivered_observations AS
WITH sharing AS NOT MATERIALIZED (FROM file_overlaps),
in_use AS NOT MATERIALIZED (SELECT file_id, delivery FROM files WHERE in_use),
shared_days AS NOT MATERIALIZED (
    SELECT DISTINCT station, days_of(after_utc, last_utc) AS day FROM sharing
),
replaced AS (
    SELECT file_id, station, list({'after': after_utc, 'last': last_utc, 'of': series}) AS spans
    FROM sharing
    WHERE len(series) > 0
    GROUP BY file_id, station
),
patches AS (
    SELECT file_id, station FROM loaded_spans WHERE contents = 'observations' AND period_minutes IS NULL
),
rivals AS (
    SELECT
        loaded.*,
        delivery,
        CASE WHEN patches.file_id IS NULL THEN period_minutes END AS regular_minutes,
        CASE WHEN spans IS NULL THEN variables ELSE list_filter(variables, lambda name: 0 = len(
            list_filter(spans, lambda span:
                time_utc > span['after'] AND time_utc <= span['last']
                AND list_contains(span['of'], concat(name, '@', loaded.height_m))
            )
        )) END AS carried
    FROM loaded_observations AS loaded
    SEMI JOIN shared_days ON shared_days.station = loaded.station AND day = time_utc::DATE
    JOIN in_use USING (file_id)
    JOIN loaded_levels AS level
        ON level.file_id = loaded.file_id AND level.station = loaded.station
        AND level.height_m IS NOT DISTINCT FROM loaded.height_m
    LEFT JOIN replaced ON replaced.file_id = loaded.file_id AND replaced.station = loaded.station
    LEFT JOIN patches ON patches.file_id = loaded.file_id AND patches.station = loaded.station
    WHERE in_scope(loaded.station, time_utc) AND (spans IS NULL OR len(carried) > 0)
)
SELECT
    station,
    time_utc,
    height_m,
    {% for column in observed %}
    latest({{ column }}, '{{ column }}', carried, delivery) AS {{ column }},
    {% endfor %}
    coalesce(latest(cloud_from_cavok, 'cloud_tenths', carried, delivery), false) AS cloud_from_cavok,
    bool_and(special) AS special,
    min(period_minutes) AS period_minutes,
    max(period_minutes) AS longest_period_minutes,
    coalesce(
        arg_max(regular_minutes, CASE WHEN list_contains(carried, 'rain_mm') THEN delivery END),
        latest(period_minutes, 'rain_mm', carried, delivery)
    ) AS rain_period_minutes,
    arg_max(COLUMNS(['file_id', 'line']), delivery),
    CASE WHEN count(*) > 1 THEN list_reverse_sort(list(
        {'delivery': delivery, 'file_id': file_id, 'line': line, 'variables': carried}
    )) END AS origins
FROM rivals
GROUP BY station, time_utc, height_m
UNION ALL BY NAME
SELECT loaded.*, period_minutes AS longest_period_minutes, period_minutes AS rain_period_minutes
FROM loaded_observations AS loaded
SEMI JOIN in_use USING (file_id)
ANTI JOIN shared_days ON shared_days.station = loaded.station AND day = time_utc::DATE
WHERE in_scope(loaded.station, time_utc);

CREATE OR REPLACE MACRO within_limits(value, edit) AS
    CASE WHEN value NOT BETWEEN edit['lowest'] AND edit['highest'] THEN NULL ELSE value END;

-- A correction leaves a calm unchanged. A value that a correction would make impossible, as can
-- happen with a later delivery, becomes invalid.
CREATE OR REPLACE MACRO after_edit(value, delivered, name, edit) AS CASE
    WHEN edit['variable'] <> name OR edit['only_value'] <> coalesce(delivered, 'infinity') THEN value
    WHEN edit['factor'] = 0 THEN
        CASE WHEN edit['fills_blank'] OR coalesce(value, delivered) IS NOT NULL THEN edit['offset'] END
    WHEN name = 'wind_speed_ms' AND value = 0 THEN 0
    ELSE within_limits(round(value * edit['factor'] + edit['offset'], 6), edit)
END;

-- Applies a row's edits to the list of its values, in the order in which they were made. It runs
-- over their positions, since DuckDB 1.4 can only reduce a list to the type of its items. Doing
-- this separately for each column would take a tenth of a second to plan.
CREATE OR REPLACE MACRO edited(delivered, names, edits) AS list_transform(delivered, lambda value, place:
    list_reduce(
        generate_series(1, len(edits))::DOUBLE[],
        lambda so_far, position: after_edit(so_far, value, names[place], edits[position::INTEGER]),
        value
    )
);

CREATE OR REPLACE MACRO within_circle(angle) AS
    CASE WHEN angle BETWEEN 0 AND 360 THEN angle ELSE round((angle % 360 + 360) % 360, 6) END;

-- The file that a row's variable came from.
CREATE OR REPLACE MACRO file_of(variable, file_id, origins) AS coalesce(
    list_filter(origins, lambda origin: list_contains(origin['variables'], variable))[1]['file_id'],
    file_id
);

-- A drift's factor or offset, in proportion to the time that has gone by.
CREATE OR REPLACE MACRO drifted(at_start, at_end, edit, time_utc) AS coalesce(
    at_start + (at_end - at_start)
        * epoch(time_utc - edit['period_start_utc']) / epoch(edit['period_end_utc'] - edit['period_start_utc']),
    at_start
);

CREATE OR REPLACE VIEW edited_observations AS
WITH by_variable AS (
    -- An edit that is tracked in one file is matched to that file separately for each variable.
    SELECT edits.* REPLACE (
        unnest(CASE WHEN variable IS NULL AND file_id IS NOT NULL THEN {{ observed }} ELSE [variable] END)
            AS variable,
        greatest(edits.first_utc, spans.first_utc) AS first_utc,
        least(edits.last_utc, spans.last_utc) AS last_utc
    )
    FROM edits
    LEFT JOIN (FROM loaded_spans WHERE contents = 'observations') AS spans USING (file_id, station)
),
daily_edits AS (
    SELECT station, day, list(edit ORDER BY edit.entry) AS edits
    FROM (SELECT station, days_of(first_utc, last_utc) AS day, by_variable AS edit FROM by_variable)
    GROUP BY station, day
),
with_edits AS (
    SELECT
        delivered.* EXCLUDE (origins),
        list_transform(
            list_filter(edits, lambda edit:
                time_utc BETWEEN edit.first_utc AND edit.last_utc
                AND (edit.height_m IS NULL OR edit.height_m = delivered.height_m)
                AND (edit.file_id IS NULL OR edit.file_id = file_of(edit.variable, delivered.file_id, origins))
                -- A calm has no direction to correct.
                AND (edit.variable = 'wind_direction_deg' AND edit.factor <> 0 AND wind_speed_ms = 0) IS NOT true
            ),
            lambda edit: struct_update(
                edit,
                factor := drifted(edit.factor, edit.end_factor, edit, time_utc),
                "offset" := drifted(edit."offset", edit.end_offset, edit, time_utc)
            )
        ) AS edits
    FROM delivered_observations AS delivered
    LEFT JOIN daily_edits ON daily_edits.station = delivered.station AND day = time_utc::DATE
),
with_values AS (
    SELECT
        * EXCLUDE (edits),
        CASE WHEN len(edits) > 0 THEN edited([{{ observed | join(", ") }}], {{ observed }}, edits) END AS new
    FROM with_edits
)
SELECT * EXCLUDE (new) REPLACE (
    {% for column in observed %}
    {% set value = "new[%d]" % loop.index %}
    {% set value = "within_circle(%s)" % value if column == "wind_direction_deg" else value %}
    CASE WHEN new IS NULL THEN {{ column }} ELSE {{ value }} END AS {{ column }},
    {% endfor %}
)
FROM with_values;

CREATE OR REPLACE VIEW observations AS
SELECT edited_observations.*, time_utc + clock_shift(utc_offset) AS time_lst
FROM edited_observations
LEFT JOIN station_clocks USING (station);

-- A sounding comes whole from the latest delivery that holds it.
CREATE OR REPLACE VIEW delivered_sounding_levels AS
SELECT loaded_sounding_levels.* EXCLUDE (file_id, line), file_id, line
FROM loaded_sounding_levels
JOIN files USING (file_id)
WHERE in_use
QUALIFY delivery = max(delivery) OVER (PARTITION BY station, time_utc);

CREATE OR REPLACE VIEW sounding_levels AS
WITH rejected AS (
    SELECT *, days_of(first_utc, last_utc) AS day FROM edits WHERE variable = 'sounding'
)
SELECT level.*, time_utc + clock_shift(utc_offset) AS time_lst
FROM delivered_sounding_levels AS level
LEFT JOIN station_clocks USING (station)
ANTI JOIN rejected
    ON rejected.station = level.station AND day = time_utc::DATE
    AND time_utc BETWEEN first_utc AND last_utc
    AND (rejected.height_m IS NULL OR rejected.height_m = level.height_m)
    AND (rejected.file_id IS NULL OR rejected.file_id = level.file_id)
    AND (only_value IS NULL OR only_value = pressure_hpa);
