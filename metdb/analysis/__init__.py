"""Read-only questions about the archive: holdings, comparisons and series to plot."""
