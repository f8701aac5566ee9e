"""A model's series at one point, as its publisher's service writes it in CSV."""

from collections.abc import Callable
from pathlib import PurePath

import numpy as np
import pandas as pd

from metdb.readers.models import places
from metdb.readers.models.extracts import Cell, Description
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, SetAside
from metdb.readers.text.delimited import HeaderTest, read_tables
from metdb.readers.text.tables import Table
from metdb.readers.text.time_zones import to_utc
from metdb.readers.text.timestamps import read_stamps

_BLANKS = ("", "nan")


def split_name(heading: str) -> tuple[str, str | None]:
    """The name and unit of a heading such as `tas[unit="K"]`."""
    name, _, unit = heading.partition("[unit=")
    return name, unit.strip('"]').replace("_", " ") or None


def read_point(
    document: Document,
    options: ReadOptions,
    is_header: HeaderTest,
    unit_of: Callable[[str], str | None],
    reach_km: float,
) -> tuple[Cell, list[SetAside]]:
    """The point that `--at` chooses, if the file has several. Its times are UTC."""
    [table] = read_tables([document], is_header, "a time, a position and a model's variables")
    units = dict(map(split_name, table.cells.columns))
    table.rename({heading: split_name(heading)[0] for heading in table.cells.columns})
    if {"pressure_level", "level"} & units.keys():
        raise table.error("it has upper levels. Load the NetCDF file of them instead.")
    if "number" in units and table.cells["number"].nunique() > 1:
        raise table.error("it holds an ensemble. Download the hourly reanalysis.")
    stamps = read_stamps(table, "valid_time" if "valid_time" in units else "time", options, False)
    position = _keep_one_point(table, options, reach_km)
    stamps = stamps.loc[table.cells.index]
    times = to_utc(table, stamps, pd.Series(0.0, stamps.index))["time_utc"].dt.round("min")
    names = [name for name in units if unit_of(name) is not None]
    values = pd.DataFrame({name: table.numbers(name) for name in names}, table.cells.index)
    for name in names:
        words = table.cells[name].astype(str).str.strip().str.lower()
        is_unreadable = values[name].isna() & ~words.isin([*_BLANKS, *(options.missing or ())])
        table.reject_values(is_unreadable, name, name, "not a number")
        values[name] = values[name].mask(words.isin(options.missing or ()))
    about = Description(
        latitude=position[0],
        longitude=position[1],
        source=PurePath(document.label).name,
        units={name: unit for name in names if (unit := units[name])},
    )
    cell = Cell(document, about, values, table.places["line"])
    return cell.restamped(pd.DatetimeIndex(times)), table.set_aside


def _keep_one_point(table: Table, options: ReadOptions, reach_km: float) -> places.Position:
    points = pd.DataFrame({name: table.numbers(name) for name in ("latitude", "longitude")})
    table.reject(
        points.isna().any(axis="columns"), "the row has no position", table.cells["latitude"]
    )
    if (points := points.dropna()).empty:
        raise table.error("it has no rows.")
    latitudes, longitudes = points.drop_duplicates().to_numpy().T
    [document] = table.documents.values()
    at = None if document.is_held and len(latitudes) == 1 else options.at
    index = places.nearest_cell(document.label, latitudes, longitudes, at, reach_km)
    table.keep((points == np.array([latitudes[index], longitudes[index]])).all(axis="columns"))
    return places.rounded(latitudes[index], longitudes[index])
