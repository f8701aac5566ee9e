"""Land-use tables, and tables that give surface characteristics by month and sector.

One bad row would change every weighted mean that it is part of. It is therefore an error that stops
the load, whereas a bad row of observations is only excluded.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from metdb.errors import FileError
from metdb.readers import aersurface
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text.delimited import find_header, read_tables, table_reader
from metdb.readers.text.tables import Table, first_row
from metdb.schema.land_use import (
    ONTARIO,
    REGIONAL_AREA,
    ROUGHNESS_AREA,
    SCHEME_OF_AREA,
    SURFACE_LIMITS,
    VICTORIA,
    Scheme,
    unknown_land_use,
)
from metdb.schema.sectors import Sector, find_gap_or_overlap
from metdb.schema.validation import parse_number

_LAND_USE_COLUMNS = ("area", "sector_from", "sector_to", "land_use", "percent")
_CHARACTERISTICS_COLUMNS = ("month", "sector_from", "sector_to", *SURFACE_LIMITS)


def _is_land_use_header(names: list[str]) -> bool:
    return {"land_use", "percent"} <= set(names)


def _is_characteristics_header(names: list[str]) -> bool:
    return {"month", "albedo"} <= set(names)


def _recognises_characteristics(text: str) -> bool:
    return aersurface.recognises(text) or bool(find_header(text, _is_characteristics_header))


def _read_land_use(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        [table] = read_tables([document], _is_land_use_header, ", ".join(_LAND_USE_COLUMNS))
        check_shape(table, _LAND_USE_COLUMNS, optional=["distance_m"])
        areas, scheme = _areas(table)
        rows = table.places.assign(area=areas, land_use=land_uses(table, scheme, scheme.find_class))
        by_sector = rows["area"] == scheme.sector_area
        for column in ("sector_from", "sector_to"):
            rows[column] = numbers(table, column, 0, 360, required=by_sector)
        rows["percent"] = numbers(table, "percent", 0, 100)
        if "distance_m" in table.cells:
            rows["distance_m"] = numbers(table, "distance_m", 1, 10000, required=False)
            _check_distances(table, rows[by_sector], scheme)
        _check_areas(table, rows, scheme)
        _check_sectors_cover_circle(table, rows[by_sector])
        yield ParsedData("land_use", rows, notes=table.notes)


def _read_characteristics(
    documents: Sequence[Document], options: ReadOptions
) -> Iterator[ParsedData]:
    limits = {"sector_from": (0, 360), "sector_to": (0, 360), **SURFACE_LIMITS}
    for document in documents:
        if aersurface.recognises(document.text):
            table = aersurface.read_table(document)
        else:
            [table] = read_tables(
                [document], _is_characteristics_header, ", ".join(_CHARACTERISTICS_COLUMNS)
            )
        check_shape(table, _CHARACTERISTICS_COLUMNS)
        rows = table.places.assign(
            month=whole_numbers(table, "month", 1, 12),
            **{column: numbers(table, column, *limits[column]) for column in limits},
        )
        repeated = rows.duplicated(["month", "sector_from", "sector_to"])
        refuse(table, repeated, "an earlier row has the same month and sector.")
        for month in range(1, 13):
            if month not in rows["month"].to_numpy():
                raise table.error(f"month {month} has no row.")
            _check_sectors_cover_circle(table, rows[rows["month"] == month])
        yield ParsedData("surface_characteristics", rows, notes=table.notes)


def _areas(table: Table) -> tuple[pd.Series, Scheme]:
    spellings = {area.replace(" ", ""): area for area in SCHEME_OF_AREA}
    areas = table.cells["area"].map(lambda cell: spellings.get("".join(cell.lower().split())))
    scheme = ONTARIO if set(areas.dropna()) == set(ONTARIO.areas) else VICTORIA
    refuse(
        table,
        ~areas.isin(scheme.areas),
        f"the area should be '{ROUGHNESS_AREA}' or '{REGIONAL_AREA}', "
        f"or else Ontario's '{ONTARIO.sector_area}' in every row.",
    )
    return areas, scheme


def _check_areas(table: Table, rows: pd.DataFrame, scheme: Scheme) -> None:
    regional = rows["area"] == REGIONAL_AREA
    for area in sorted(set(scheme.areas) - set(rows["area"])):
        raise table.error(f"the table has no rows for the area '{area}'.")
    partial = regional & (np.abs(rows["sector_to"] - rows["sector_from"]) % 360 > 0)
    refuse(table, partial, f"the area '{REGIONAL_AREA}' has no sectors. Leave them blank.")
    rows.loc[regional, ["sector_from", "sector_to"]] = np.nan
    parts = rows.groupby(["area", "sector_from", "sector_to"], dropna=False)
    refuse(table, parts["percent"].transform("sum") == 0, "the shares of this area are all zero.")


def _check_distances(table: Table, by_sector: pd.DataFrame, scheme: Scheme) -> None:
    given = by_sector["distance_m"].notna()
    if scheme is ONTARIO:
        refuse(table, given, "Ontario weights by area alone. Leave distance_m blank.")
    incomplete = ~given & given.groupby(
        [by_sector["sector_from"], by_sector["sector_to"]]
    ).transform("any")
    refuse(table, incomplete, "give distance_m for every row of a sector, or for none.")


def _check_sectors_cover_circle(table: Table, rows: pd.DataFrame) -> None:
    bounds = rows[["sector_from", "sector_to"]].drop_duplicates()
    sectors = [Sector(start, end) for start, end in bounds.to_numpy()]
    if fault := find_gap_or_overlap(sectors):
        sector, cause = fault
        raise table.error(cause, bounds.index[sectors.index(sector)])


def check_shape(table: Table, required: Sequence[str], optional: Sequence[str] = ()) -> None:
    """Checks that the table has each required column once, and that no row is malformed."""
    if lacking := [name for name in required if name not in table.cells]:
        raise table.error(f"the table has no column '{lacking[0]}'.")
    for name in sorted(table.repeated):
        raise table.error(f"two columns are named '{name}'.")
    for name in table.cells.columns.difference([*required, *optional]):
        table.note(f"Column '{name}' is not used in this kind of table, and is left out.")
    for row in table.excluded:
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
    """Raises an error at the first of `rows` that is true."""
    if rows.any():
        raise table.error(cause, first_row(rows))


READERS = (
    table_reader("land-use", _is_land_use_header, _read_land_use, splits=False),
    Reader("surface-characteristics", _recognises_characteristics, _read_characteristics),
)
