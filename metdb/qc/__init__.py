"""Quality control. Impossible values are invalidated; suspect ones are flagged and stay in use.

`run` checks a station in two passes. `monthly_checks` checks the samples of each month and reduces
them to hourly values, which `monthly_cache` keeps. `record_checks` then checks the whole hourly
record. Both apply the functions in `checks/` with the catalogue's thresholds, and `events` groups
the resulting flags by cause.
"""
