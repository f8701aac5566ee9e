"""Which station each row of a table belongs to."""

import pandas as pd

from metdb.readers.options import ReadOptions
from metdb.readers.tables import Table, first_row, per_distinct
from metdb.settings import station_id

ASK_FOR_STATION = "Give --station, or station in the site file's [[load]]."


def read_stations(table: Table, options: ReadOptions) -> None:
    """Puts the archive's identifier in the table's `station` column.

    The option renames a file's one station. It never merges several.
    """
    if "station" not in table.cells:
        if options.station is None:
            raise table.error(f"the file does not name its station. {ASK_FOR_STATION}")
        table.cells["station"] = options.station
        return
    named = per_distinct(table.cells["station"], station_id).astype(str)
    if options.station is None:
        spellings = named.drop_duplicates()
        if (respelt := spellings.str.casefold().duplicated()).any():
            row = first_row(respelt)
            raise table.error(f"station '{named[row]}' differs from another only in case.", row)
        table.cells["station"] = named
        table.reject(named == "", "the row names no station", named)
        return
    others = sorted(set(named.unique()) - {""})
    if len(others) > 1:
        raise table.error(
            f"stations {', '.join(others[:5])} cannot all be stored as '{options.station}'. "
            "Leave the station option out."
        )
    if others and others != [options.station]:
        table.note(f"Station {others[0]} is stored as {options.station}.")
    table.cells["station"] = options.station


def one_row_each(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each station of each file."""
    return rows.drop_duplicates(["file_id", "station"])
