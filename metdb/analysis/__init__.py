"""Read-only analysis of the archive: holdings, comparisons, draft site files and time series."""
