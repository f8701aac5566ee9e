"""Checks on the cells of tables about the surface.

One bad row would change every mean that it is part of, so it is an error, and is never set aside.
"""

from collections.abc import Callable, Sequence

import pandas as pd

from metdb.errors import FileError
from metdb.parsing.tables import Table, first_row
from metdb.schema.door import parse_number
from metdb.schema.land_use import Scheme, unknown_land_use


def check_shape(table: Table, required: Sequence[str], optional: Sequence[str] = ()) -> None:
    if lacking := [name for name in required if name not in table.cells]:
        raise table.error(f"the table has no column '{lacking[0]}'.")
    for name in sorted(table.repeated):
        raise table.error(f"two columns are named '{name}'.")
    for name in table.cells.columns.difference([*required, *optional]):
        table.note(f"Column '{name}' is not one of this table's, and is left out.")
    for row in table.set_aside:
        raise FileError(table.documents[row.file_id].label, f"{row.reason}.", row.line)


def land_uses(table: Table, scheme: Scheme, find: Callable[[str], str | None]) -> pd.Series:
    classes = table.cells["land_use"].map(find)
    for row in classes.index[classes.isna()]:
        raise table.error(unknown_land_use(table.cells["land_use"][row].strip(), scheme), row)
    return classes


def numbers(
    table: Table, column: str, lowest: float, highest: float, required: pd.Series | bool = True
) -> pd.Series:
    cells = table.cells[column].str.strip()
    if column == "percent":
        cells = cells.str.removesuffix("%")
    found = cells.map(parse_number).astype(float)
    for row in cells.index[~found.between(lowest, highest) & ((cells != "") | required)]:
        cause = f"{column} should be a number from {lowest:g} to {highest:g}, not '{cells[row]}'."
        raise table.error(cause, row)
    return found


def whole_numbers(table: Table, column: str, lowest: int, highest: int) -> pd.Series:
    found = numbers(table, column, lowest, highest)
    refuse(table, found % 1 != 0, f"the {column} is not a whole number.")
    return found.astype(int)


def refuse(table: Table, rows: pd.Series, cause: str) -> None:
    if rows.any():
        raise table.error(cause, first_row(rows))
