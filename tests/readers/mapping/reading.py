"""Reads a table as a load would, without the cost of an archive. All tables here are synthetic."""

import tomllib
from typing import NamedTuple

import pandas as pd

from tests.readers import reading


class Read(NamedTuple):
    rows: pd.DataFrame
    excluded: list
    notes: list
    warnings: list

    def __getitem__(self, column):
        """The column's values, by time and then height. None is a missing one."""
        if column == "time":
            return [f"{time:%Y-%m-%d %H:%M}" for time in self.rows["time_utc"].unique()]
        return [None if pd.isna(value) else value for value in self.rows[column]]


def read(text, mapping="", **arguments):
    keys = tomllib.loads(mapping)
    defaults = {} if (keys | arguments).keys() & {"utc_offset", "time_zone"} else {"utc_offset": 0}
    defaults |= {} if keys.keys() & {"station", "station_column"} else {"station": "mast"}
    imported = reading.read(text, name="table.txt", mapping=mapping, **defaults | arguments)
    excluded = sorted((int(item.line), item.reason) for item in imported.excluded)
    return Read(imported.rows, excluded, imported.notes, imported.warnings)
