"""Reads a table as a load would, without the cost of an archive. All tables here are synthetic."""

import tomllib
from typing import NamedTuple

import pandas as pd

from metdb.ingest.step5_validate import validate_rows
from metdb.readers.mapping.mapping_file import with_arguments
from metdb.readers.reader import Document
from metdb.readers.registry import READERS, recognise


class Read(NamedTuple):
    rows: pd.DataFrame
    set_aside: list
    notes: list
    warnings: list

    def __getitem__(self, column):
        """The column's values, by time and then height. None is a missing one."""
        if column == "time":
            return [f"{time:%Y-%m-%d %H:%M}" for time in self.rows["time_utc"].unique()]
        return [None if pd.isna(value) else value for value in self.rows[column]]


def read(text, mapping="", **arguments):
    keys = tomllib.loads(mapping)
    defaults = {} if keys.keys() & {"utc_offset", "time_zone"} else {"utc_offset": 0}
    defaults |= {} if "station_column" in keys else {"station": "mast"}
    options = with_arguments(defaults | keys, arguments)
    reader = READERS[options.reader_name] if options.reader_name else recognise(text)
    readings = [
        validate_rows(one) for one in reader.read([Document(1, "table.txt", text)], options)
    ]
    rows = pd.concat([one.rows for one in readings if len(one.rows)])
    notes = [note for one in readings for note in one.notes]
    return Read(
        rows.sort_values(["time_utc", "height_m"], kind="stable"),
        sorted((int(item.line), item.reason) for one in readings for item in one.set_aside),
        [note.text for note in notes if not note.is_warning],
        [note.text for note in notes if note.is_warning],
    )
