"""A model's time series at one grid cell, and the choice of the cell for a site.

A cell is read from a publisher's point CSV or from an extract, which is the text that the archive
keeps in place of a NetCDF file. An extract holds unpacked values under the model's own names and
units. A level follows an @, as in t@850.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from metdb.common.geography import distance_km, short_arc
from metdb.common.settings import Latitude, Longitude
from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.physics.constants import Floats
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion
from metdb.readers.text.delimited import HeaderTest, read_tables
from metdb.readers.text.tables import Table
from metdb.readers.text.time_zones import to_utc
from metdb.readers.text.timestamps import read_timestamps

Family = Literal["era5", "barra2", "wrf"]
Position = tuple[float, float]

# Archives hold extracts that start with these words, so they must not change.
_EXTRACT_PREFIX = "# One cell of a model, as metdb took it from a file of "
_FIRST_DATA_LINE = 4
KM_PER_DEGREE = 111.2
_ASK_FOR_POSITION = NextStep(
    "Give the site's latitude and longitude.", options=("--at LAT,LON",), site_keys=("load.at",)
)
_BLANKS = ("", "nan")


class Metadata(BaseModel, frozen=True):
    """A cell's metadata. It is stored in extracts as JSON, so the field names must not change."""

    latitude: Latitude
    longitude: Longitude
    source: str = ""
    """How the file's attributes and name identify the model."""
    spacing_deg: float | None = None
    units: dict[str, str] = {}
    constants: dict[str, float] = {}
    """Values that do not change with time, such as the ground elevation."""
    nearest_land: tuple[float, float] | None = None
    """Given for a sea cell, if the file has a land mask."""
    period_minutes: float | None = None
    minutes_to_end: float | None = None
    """From a timestamp to the end of its period, if the file has time bounds."""
    run: str = ""
    """When the simulation started."""
    warnings: tuple[str, ...] = ()

    @property
    def position(self) -> Position:
        return self.latitude, self.longitude


@dataclass(frozen=True, eq=False)
class Cell:
    """One file's time series at one grid cell. `values` and `lines` are indexed by UTC time."""

    document: Document
    metadata: Metadata
    values: pd.DataFrame
    lines: pd.Series
    period_minutes: float = np.nan

    def error(self, cause: str) -> FileError:
        return FileError(self.document.label, cause)

    def rows(self, wanted: np.ndarray) -> "Cell":
        return replace(self, values=self.values[wanted], lines=self.lines[wanted])

    def with_times(self, times: pd.Index) -> "Cell":
        return replace(self, values=self.values.set_axis(times), lines=self.lines.set_axis(times))

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.values.index)


def usual_step_minutes(times: pd.Index) -> float:
    """The most common time step (the shortest, in a tie), or NaN if there is only one time."""
    steps = np.diff(np.unique(times.to_numpy())) / np.timedelta64(1, "m")
    distinct, counts = np.unique(steps, return_counts=True)
    return float(distinct[counts.argmax()]) if len(steps) else np.nan


def extract_text(family: Family, metadata: Metadata, values: pd.DataFrame) -> str:
    # Eight digits are more than a packed or single-precision value has.
    table = values.rename_axis("time_utc").to_csv(
        float_format="%.8g", date_format="%Y-%m-%dT%H:%M:%S", lineterminator="\n"
    )
    metadata_json = metadata.model_dump_json(exclude_defaults=True)
    return f"{_EXTRACT_PREFIX}{family}\n# {metadata_json}\n{table}"


def is_extract(family: Family, text: str) -> bool:
    return text.startswith(f"{_EXTRACT_PREFIX}{family}\n")


def read_extract(document: Document) -> Cell:
    try:
        _, metadata_json, table = document.text.split("\n", 2)
        metadata = Metadata.model_validate_json(metadata_json.removeprefix("# "))
        values = pd.read_csv(io.StringIO(table), index_col=0, skip_blank_lines=False)
        times = pd.DatetimeIndex(pd.to_datetime(values.index, format="%Y-%m-%dT%H:%M:%S"))
        values = pd.DataFrame(values.to_numpy(float), times.as_unit("us"), values.columns)
    except (ValueError, ValidationError) as error:
        cause = "this model extract has been altered. Load the original NetCDF file instead."
        raise FileError(document.label, cause) from error
    lines = pd.Series(np.arange(len(values)) + _FIRST_DATA_LINE, values.index)
    return Cell(document, metadata, values, lines)


def position_text(position: Position) -> str:
    return ",".join(f"{round(degrees, 4):.7g}" for degrees in position)


def rounded(latitude: float, longitude: float) -> Position:
    """Removes single-precision noise, and puts the longitude between -180 and 180."""
    return round(float(latitude), 4), round(short_arc(float(longitude)), 4)


def distance_to_km(position: Position, other: Position) -> float:
    return float(distances_km(position, np.array(other[:1]), np.array(other[1:]))[0])


def distances_km(position: Position, latitudes: Floats, longitudes: Floats) -> Floats:
    cells = pd.DataFrame({"latitude": np.ravel(latitudes), "longitude": np.ravel(longitudes)})
    return distance_km(*position, cells).to_numpy(float)


def nearest_cell(
    label: str, latitudes: Floats, longitudes: Floats, at: Position | None, max_distance_km: float
) -> int:
    """Returns the flat index of the cell nearest to `at`, which must be within the distance."""
    if not np.isfinite(latitudes + longitudes).all() or np.abs(latitudes).max() > 90:
        raise FileError(label, "some of its cells have no valid latitude and longitude.")
    if at is None:
        if latitudes.size > 1:
            raise no_position_error(label, latitudes.size, latitudes, longitudes)
        return 0
    distances = distances_km(at, latitudes, longitudes)
    if distances.min() > max_distance_km:
        raise outside_grid_error(label, at, float(distances.min()), latitudes, longitudes)
    return int(distances.argmin())


def no_position_error(label: str, cells: int, latitudes: Floats, longitudes: Floats) -> FileError:
    fact = f"it has {cells:,} cells, {_extent(latitudes, longitudes)}."
    return FileError(label, Message(fact, _ASK_FOR_POSITION))


def outside_grid_error(
    label: str, at: Position, nearest_km: float, latitudes: Floats, longitudes: Floats
) -> FileError:
    return FileError(
        label,
        f"{position_text(at)} is outside its grid, {nearest_km:,.0f} km from the nearest cell. "
        f"The file has cells {_extent(latitudes, longitudes)}. "
        "Give the latitude first, and south as negative.",
    )


def nearest_land(
    position: Position, latitudes: Floats, longitudes: Floats, land_fraction: Floats
) -> Position | None:
    is_land = land_fraction >= 0.5
    if not is_land.any():
        return None
    north, east = latitudes[is_land], longitudes[is_land]
    nearest = distances_km(position, north, east).argmin()
    return rounded(north[nearest], east[nearest])


def _extent(latitudes: Floats, longitudes: Floats) -> str:
    corners = (rounded(end(latitudes), end(longitudes)) for end in (np.min, np.max))
    first, last = map(position_text, corners)
    return f"at {first}" if first == last else f"from {first} to {last}"


def split_heading(heading: str) -> tuple[str, str | None]:
    """Returns the name and unit in a heading such as `tas[unit="K"]`."""
    name, _, unit = heading.partition("[unit=")
    return name, unit.strip('"]').replace("_", " ") or None


def read_point(
    document: Document,
    options: ReadOptions,
    is_header: HeaderTest,
    unit_of: Callable[[str], str | None],
    max_distance_km: float,
) -> tuple[Cell, list[Exclusion]]:
    """Reads a publisher's point CSV, whose times are UTC. `options.at` chooses among points."""
    [table] = read_tables([document], is_header, "a time, a position and a model's variables")
    units = dict(map(split_heading, table.cells.columns))
    table.rename({heading: split_heading(heading)[0] for heading in table.cells.columns})
    if {"pressure_level", "level"} & units.keys():
        raise table.error("it holds upper levels, which are read only from NetCDF files.")
    if "number" in units and table.cells["number"].nunique() > 1:
        raise table.error("it holds an ensemble. Download the hourly reanalysis.")
    time_column = "valid_time" if "valid_time" in units else "time"
    timestamps = read_timestamps(table, time_column, options, False)
    position = _keep_one_point(table, options, max_distance_km)
    timestamps = timestamps.loc[table.cells.index]
    times = to_utc(table, timestamps, pd.Series(0.0, timestamps.index))["time_utc"].dt.round("min")
    names = [name for name in units if unit_of(name) is not None]
    values = pd.DataFrame({name: table.numbers(name) for name in names}, table.cells.index)
    for name in names:
        texts = table.cells[name].astype(str).str.strip().str.lower()
        is_unreadable = values[name].isna() & ~texts.isin([*_BLANKS, *(options.missing or ())])
        table.reject_values(is_unreadable, name, name, "not a number")
        values[name] = values[name].mask(texts.isin(options.missing or ()))
    metadata = Metadata(
        latitude=position[0],
        longitude=position[1],
        source=PurePath(document.label).name,
        units={name: unit for name in names if (unit := units[name])},
    )
    cell = Cell(document, metadata, values, table.places["line"])
    return cell.with_times(pd.DatetimeIndex(times)), table.excluded


def _keep_one_point(table: Table, options: ReadOptions, max_distance_km: float) -> Position:
    points = pd.DataFrame({name: table.numbers(name) for name in ("latitude", "longitude")})
    table.reject(
        points.isna().any(axis="columns"), "the row has no position", table.cells["latitude"]
    )
    if (points := points.dropna()).empty:
        raise table.error("it has no rows.")
    latitudes, longitudes = points.drop_duplicates().to_numpy().T
    [document] = table.documents.values()
    at = None if document.is_held and len(latitudes) == 1 else options.at
    index = nearest_cell(document.label, latitudes, longitudes, at, max_distance_km)
    table.keep((points == np.array([latitudes[index], longitudes[index]])).all(axis="columns"))
    return rounded(latitudes[index], longitudes[index])
