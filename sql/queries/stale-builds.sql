-- Builds that are out of date, and the log entries that changed their stations' data.

SELECT DISTINCT build_id, site, entry, kind, author, summary
FROM stale_builds
JOIN log_entries USING (entry)
WHERE coalesce(site = getvariable('site'), true)
ORDER BY build_id, entry
