"""Adds many rows to a table, in little memory and with no room wasted in the file."""

import pandas as pd
from duckdb import DuckDBPyConnection

# An insert of over 122,880 rows gets row groups of its own, the last part empty. DuckDB then
# writes them all again when the archive is closed.
_MOST_ROWS = 100_000


def insert(connection: DuckDBPyConnection, table: str, rows: pd.DataFrame) -> None:
    """Matches columns by name. The others get their defaults.

    A frame that was registered for `INSERT BY NAME` would stay in memory until the commit.
    """
    columns = connection.execute(f"DESCRIBE {table}").fetchall()
    values = {name: default or "NULL" for name, _, _, _, default, _ in columns}
    # A column that the table lacks makes one value too many, which DuckDB refuses.
    values |= {name: f'"{name}"' for name in rows.columns}
    for start in range(0, len(rows), _MOST_ROWS):
        part = connection.from_df(rows.iloc[start : start + _MOST_ROWS])
        part.project(", ".join(values.values())).insert_into(table)
