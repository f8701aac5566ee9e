"""Reads a user's own CSV tables: a legend for a map, and seasonal values for land uses."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from metdb.common.text import decode, listed
from metdb.errors import FileError
from metdb.readers.reader import Document
from metdb.readers.surface_tables import check_shape, land_uses, numbers, refuse, whole_numbers
from metdb.readers.text.delimited import column_name, read_tables
from metdb.readers.text.tables import Table
from metdb.schema.land_use import PROPERTY_LIMITS, SEASONS, Scheme
from metdb.site.surface.legends import GAP, NO_DATA, Legend, MapClass, find_land_use


def read_legend(name: str, content: bytes, scheme: Scheme) -> Legend:
    table = _read_table(name, content, ["code", "land_use"])
    codes = whole_numbers(table, "code", -999_999, 999_999)
    refuse(table, codes.duplicated(), "an earlier row has the same code.")
    classes = land_uses(table, scheme, lambda spelling: find_land_use(spelling, scheme))
    labels = table.cells.get("name", classes).str.strip()
    return Legend(
        Path(name).name,
        {
            code: GAP if land_use == NO_DATA else MapClass.chosen(label or land_use, land_use)
            for code, label, land_use in zip(codes, labels, classes, strict=True)
        },
    )


def read_values(name: str, content: bytes, scheme: Scheme) -> pd.DataFrame:
    """Reads a user's seasonal values, in the layout of `Scheme.values`."""
    table = _read_table(name, content, ["land_use", "property", *SEASONS])
    properties = table.cells["property"].map(column_name)
    known = ", ".join(PROPERTY_LIMITS)
    refuse(table, ~properties.isin(PROPERTY_LIMITS), f"the property should be one of: {known}.")
    rows = pd.DataFrame(
        {"property": properties, "land_use": land_uses(table, scheme, scheme.find_class)}
    )
    refuse(table, rows.duplicated(), "an earlier row has the same land use and property.")
    for season in SEASONS:
        rows[season] = numbers(table, season, 0, 100)
    for key, (lowest, highest) in PROPERTY_LIMITS.items():
        outside = ((rows[list(SEASONS)] < lowest) | (rows[list(SEASONS)] > highest)).any(axis=1)
        cause = f"{key} should be from {lowest:g} to {highest:g}."
        refuse(table, outside & (properties == key), cause)
    for land_use, given in rows[~rows["land_use"].isin(scheme.classes)].groupby("land_use"):
        if lacking := [key for key in PROPERTY_LIMITS if key not in given["property"].to_list()]:
            raise table.error(f"{land_use} also needs {listed(lacking)}.", given.index[0])
    return rows.set_index(["property", "land_use"])


def _read_table(name: str, content: bytes, columns: Sequence[str]) -> Table:
    if (text := decode(content)) is None:
        raise FileError(name, "this is not a text file. Save it as CSV.")
    [table] = read_tables(
        [Document(0, name, text)], lambda names: set(columns[:2]) <= set(names), ", ".join(columns)
    )
    check_shape(table, columns)
    if table.cells.empty:
        raise table.error("the table has no rows.")
    return table
