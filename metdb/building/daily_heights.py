"""A site's twice-daily mixing heights."""

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.site import Site


def read_daily_heights(connection: DuckDBPyConnection, site: Site) -> pd.DataFrame:
    return pd.DataFrame()
