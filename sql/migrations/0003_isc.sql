-- The date is that of the station's standard time.
CREATE TABLE loaded_daily_heights (
    file_id INTEGER NOT NULL,
    line INTEGER NOT NULL,
    station VARCHAR NOT NULL,
    date DATE NOT NULL,
    morning_height_m DOUBLE,
    afternoon_height_m DOUBLE
);

ALTER TABLE built_hours ADD COLUMN radiation_index INTEGER;
ALTER TABLE built_hours ADD COLUMN unsmoothed_class INTEGER;
ALTER TABLE built_hours ADD COLUMN stability_class INTEGER;
ALTER TABLE built_hours ADD COLUMN stability_basis VARCHAR;
ALTER TABLE built_hours ADD COLUMN morning_height_m DOUBLE;
ALTER TABLE built_hours ADD COLUMN afternoon_height_m DOUBLE;
ALTER TABLE built_hours ADD COLUMN rural_height_m DOUBLE;
ALTER TABLE built_hours ADD COLUMN urban_height_m DOUBLE;
ALTER TABLE built_hours ADD COLUMN isc_height_basis VARCHAR;
ALTER TABLE built_hours ADD COLUMN flow_vector_deg DOUBLE;
ALTER TABLE built_hours ADD COLUMN isc_reason VARCHAR;
