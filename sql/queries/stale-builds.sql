-- Builds whose stations have changed since, and the entries of the log that changed them.

SELECT DISTINCT build_id, site, entry, kind, author, summary
FROM stale_builds
JOIN log_entries USING (entry)
WHERE coalesce(site = getvariable('site'), true)
ORDER BY build_id, entry
