"""Land-use tables, and tables that give surface characteristics by month and sector.

One bad row would change every mean that it is part of, so it stops the load.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from metdb.errors import FileError, suggestion
from metdb.readers.base import Document, Reading
from metdb.readers.delimited import read_tables, table_reader
from metdb.readers.options import ReadOptions
from metdb.readers.tables import Table, first_row
from metdb.schema import land_use
from metdb.schema.door import parse_number
from metdb.schema.land_use import REGIONAL_AREA, ROUGHNESS_AREA, SURFACE_LIMITS
from metdb.surface.sectors import Sector, circle_fault

_LAND_USE_COLUMNS = ("area", "sector_from", "sector_to", "land_use", "percent")
_DIRECT_COLUMNS = ("month", "sector_from", "sector_to", *SURFACE_LIMITS)


def _is_land_use_header(names: list[str]) -> bool:
    return {"land_use", "percent"} <= set(names)


def _is_direct_header(names: list[str]) -> bool:
    return {"month", "albedo"} <= set(names)


def _read_land_use(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for document in documents:
        [table] = read_tables([document], _is_land_use_header, ", ".join(_LAND_USE_COLUMNS))
        _check_shape(table, _LAND_USE_COLUMNS, optional=["distance_m"])
        rows = table.places.assign(area=_areas(table), land_use=_classes(table))
        near = rows["area"] == ROUGHNESS_AREA
        for column in ("sector_from", "sector_to"):
            rows[column] = _numbers(table, column, 0, 360, required=near)
        rows["percent"] = _numbers(table, "percent", 0, 100)
        if "distance_m" in table.cells:
            rows["distance_m"] = _numbers(table, "distance_m", 1, 10000, required=False)
        _check_areas(table, rows)
        _check_circle(table, rows[near])
        yield Reading("land_use", rows, notes=table.notes)


def _read_direct(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    limits = {"month": (1, 12), "sector_from": (0, 360), "sector_to": (0, 360), **SURFACE_LIMITS}
    for document in documents:
        [table] = read_tables([document], _is_direct_header, ", ".join(_DIRECT_COLUMNS))
        _check_shape(table, _DIRECT_COLUMNS)
        rows = table.places.assign(
            **{column: _numbers(table, column, *limits[column]) for column in limits}
        )
        _refuse(table, rows["month"] % 1 != 0, "the month is not a whole number.")
        repeated = rows.duplicated(["month", "sector_from", "sector_to"])
        _refuse(table, repeated, "an earlier row has the same month and sector.")
        for month in range(1, 13):
            if month not in rows["month"].to_numpy():
                raise table.error(f"month {month} has no row.")
            _check_circle(table, rows[rows["month"] == month])
        yield Reading("surface_characteristics", rows, notes=table.notes)


def _check_shape(table: Table, required: Sequence[str], optional: Sequence[str] = ()) -> None:
    if lacking := [name for name in required if name not in table.cells]:
        raise table.error(f"the table has no column '{lacking[0]}'.")
    for name in sorted(table.repeated):
        raise table.error(f"two columns are named '{name}'.")
    for name in table.cells.columns.difference([*required, *optional]):
        table.note(f"Column '{name}' is not one of this table's, and is left out.")
    for row in table.set_aside:
        raise FileError(table.documents[row.file_id].label, f"{row.reason}.", row.line)


def _areas(table: Table) -> pd.Series:
    spellings = {area.replace(" ", ""): area for area in (ROUGHNESS_AREA, REGIONAL_AREA)}
    areas = table.cells["area"].map(lambda cell: spellings.get("".join(cell.lower().split())))
    _refuse(table, areas.isna(), f"the area should be '{ROUGHNESS_AREA}' or '{REGIONAL_AREA}'.")
    return areas


def _classes(table: Table) -> pd.Series:
    classes = table.cells["land_use"].map(land_use.find_class)
    for row in classes.index[classes.isna()]:
        name = table.cells["land_use"][row].strip()
        cause = f"Appendix B has no land use '{name}'. {suggestion(name, land_use.classes())}"
        raise table.error(cause, row)
    return classes


def _numbers(
    table: Table, column: str, lowest: float, highest: float, required: pd.Series | bool = True
) -> pd.Series:
    cells = table.cells[column].str.strip()
    if column == "percent":
        cells = cells.str.removesuffix("%")
    numbers = cells.map(parse_number).astype(float)
    for row in cells.index[~numbers.between(lowest, highest) & ((cells != "") | required)]:
        cause = f"{column} should be a number from {lowest:g} to {highest:g}, not '{cells[row]}'."
        raise table.error(cause, row)
    return numbers


def _check_areas(table: Table, rows: pd.DataFrame) -> None:
    regional = rows["area"] == REGIONAL_AREA
    for area in sorted({ROUGHNESS_AREA, REGIONAL_AREA} - set(rows["area"])):
        raise table.error(f"the table has no rows for the area '{area}'.")
    partial = regional & (np.abs(rows["sector_to"] - rows["sector_from"]) % 360 > 0)
    _refuse(table, partial, f"the area '{REGIONAL_AREA}' has no sectors. Leave them blank.")
    rows.loc[regional, ["sector_from", "sector_to"]] = np.nan
    parts = rows.groupby(["area", "sector_from", "sector_to"], dropna=False)
    _refuse(table, parts["percent"].transform("sum") == 0, "the shares of this area are all zero.")
    if "distance_m" in rows:
        patchy = (
            ~regional & rows["distance_m"].isna() & (parts["distance_m"].transform("count") > 0)
        )
        _refuse(table, patchy, "give distance_m for every row of a sector, or for none.")


def _check_circle(table: Table, rows: pd.DataFrame) -> None:
    bounds = rows[["sector_from", "sector_to"]].drop_duplicates()
    sectors = [Sector(start, end) for start, end in bounds.to_numpy()]
    if fault := circle_fault(sectors):
        sector, cause = fault
        raise table.error(cause, bounds.index[sectors.index(sector)])


def _refuse(table: Table, rows: pd.Series, cause: str) -> None:
    if rows.any():
        raise table.error(cause, first_row(rows))


LAND_USE_READER = table_reader("land-use", _is_land_use_header, _read_land_use, splits=False)
DIRECT_READER = table_reader(
    "surface-characteristics", _is_direct_header, _read_direct, splits=False
)
READERS = (LAND_USE_READER, DIRECT_READER)
