-- A day comes whole from the latest delivery that holds it.
CREATE OR REPLACE VIEW daily_heights AS
SELECT station, date, morning_height_m, afternoon_height_m, file_id, line
FROM loaded_daily_heights
JOIN files USING (file_id)
WHERE in_use
QUALIFY delivery = max(delivery) OVER (PARTITION BY station, date);
