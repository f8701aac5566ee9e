-- What each site's latest build stored. Later loads do not change these.

CREATE OR REPLACE VIEW site_hours AS
SELECT site, built_hours.* EXCLUDE (build_id), build_id
FROM built_hours
JOIN sites USING (build_id);

-- A build stores every hour of each year, so the count of rows is the calendar's.
CREATE OR REPLACE VIEW site_coverage AS
SELECT
    site,
    year,
    count(*) AS hours,
    count(*) FILTER (status = 'valid') AS valid_hours,
    count(*) FILTER (status = 'calm') AS calm_hours,
    count(*) FILTER (status = 'missing') AS missing_hours,
    count(*) FILTER (usable AND NOT filled) / count(*) AS usable_before_filling,
    count(*) FILTER (usable) / count(*) AS usable_after_filling,
    count(*) FILTER (status <> 'missing') / count(*) AS coverage
FROM site_hours
GROUP BY site, year;

CREATE OR REPLACE VIEW site_findings AS
SELECT site, built_findings.* EXCLUDE (build_id)
FROM built_findings
JOIN sites USING (build_id);
