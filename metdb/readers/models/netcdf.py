"""Extracts one grid cell from a NetCDF file as text, without reading whole grids.

This is the only module that needs the optional packages xarray and netCDF4.
"""

import math
import threading
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from metdb.common.geography import short_arc
from metdb.errors import FileError, UnknownFileError
from metdb.physics.constants import Floats
from metdb.readers.models import barra2, cells, era5, wrf
from metdb.readers.models.cells import Family, Metadata, Position, extract_text
from metdb.readers.models.model_reader import Model

_DAMAGED = "it is a NetCDF file that is damaged or cut short. Download or copy it again."
# netcdf-c and HDF5 are not thread-safe: concurrent calls crash the process, even on different
# files. The lock is held from opening a file until closing it.
_LIBRARY_LOCK = threading.Lock()

_MODELS: dict[Family, Model] = {"era5": era5.MODEL, "barra2": barra2.MODEL}
_PRESSURE_COORDINATES = ("pressure_level", "level", "isobaricInhPa", "plev", "lev")
_TO_HPA = {"hpa": 1, "millibars": 1, "millibar": 1, "mb": 1, "mbar": 1, "pa": 0.01}
_LAND_MASKS = {"lsm": 1, "sftlf": 100}
_SOURCE_ATTRIBUTES = ("source_id", "domain_id", "title", "source")
# ECMWF's codes for monthly means, and for ensembles, whose totals cover 3 hours.
_NOT_HOURLY_CODES = ("moda", "mnth", "enda", "edmo", "avgua", "avgad", "avgid", "avgas", "avgia")

_WRF_AXES = ("south_north", "west_east")
_WRF_FIXED_FIELDS = ("HGT", "LANDMASK", "XLAND", "COSALPHA", "SINALPHA")
_WRF_PROJECTION = ("MAP_PROJ", "TRUELAT1", "TRUELAT2", "STAND_LON", "POLE_LAT")
_WRF_SETTINGS = ("DX", "DY", *_WRF_PROJECTION, "BUCKET_MM")
_WRF_BOUNDARY_CELLS = 5  # the usual width of the zone that is relaxed to the outer model


def extract(path: Path, label: str, at: Position | None) -> str:
    """Returns the text extract of the cell at `at`, which may be None if there is only one."""
    try:
        with _LIBRARY_LOCK, _opened(path) as (dataset, is_classic):
            if is_classic and path.stat().st_size < _minimum_size(dataset):
                raise FileError(label, _DAMAGED)
            unpacked = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
            if _is_wrf(unpacked):
                return _extract_wrf(unpacked, label, at)
            if family := _identify_model(unpacked, label):
                return _extract_regular_grid(family, unpacked, label, at)
            names = ", ".join(map(str, list(unpacked.data_vars)[:8])) or "no variables"
    except (OSError, RuntimeError) as error:
        raise FileError(label, _DAMAGED) from error
    cause = f"it holds {names}, and nothing that metdb reads from ERA5, BARRA2 or WRF."
    raise UnknownFileError(label, cause)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[xr.Dataset, bool]]:
    # By default each variable caches tens of megabytes, but no chunk is read twice here.
    usual_cache = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(2**20)
    try:
        with netCDF4.Dataset(path.absolute()) as file, warnings.catch_warnings():
            # Published files have minor breaches of the CF conventions, which users cannot fix.
            warnings.simplefilter("ignore", xr.SerializationWarning)
            store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            dataset = xr.open_dataset(store, decode_cf=False, cache=False)
            yield dataset, file.data_model.startswith("NETCDF3")
    finally:
        netCDF4.set_chunk_cache(*usual_cache)


def _minimum_size(dataset: xr.Dataset) -> int:
    """The minimum size in bytes of a classic file, whose missing end would be read as zeros."""

    def padded(size: int) -> int:
        return 4 * math.ceil(size / 4)

    def attributes(items: Mapping[Any, Any]) -> int:
        sizes = (len(v) if isinstance(v, str) else np.asarray(v).nbytes for v in items.values())
        return 8 + sum(12 + padded(len(n)) + padded(s) for n, s in zip(items, sizes, strict=True))

    size = 24 + attributes(dataset.attrs) + sum(8 + padded(len(str(n))) for n in dataset.dims)
    for name, variable in dataset.variables.items():
        size += 20 + padded(len(str(name))) + 4 * variable.ndim + attributes(variable.attrs)
        size += variable.size * variable.dtype.itemsize
    return size


def _identify_model(dataset: xr.Dataset, label: str) -> Family | None:
    if not (_first_name(dataset, "latitude", "lat") and _first_name(dataset, "longitude", "lon")):
        return None
    known = {
        family: sum(model.unit_of(str(name)) is not None for name in dataset.data_vars)
        for family, model in _MODELS.items()
    }
    family = max(known, key=known.__getitem__)
    # Climate projections share BARRA2's variable names, and other centres' forecasts share ERA5's.
    source = str(dataset.attrs.get("source_id", dataset.attrs.get("GRIB_centre", "ecmf")))
    if known[family] and not any(name in source.upper() for name in ("BARRA", "ERA5", "ECMF")):
        raise UnknownFileError(label, f"it is from {source}, and not from ERA5, BARRA2 or WRF.")
    return family if known[family] else None


def _extract_regular_grid(
    family: Family, dataset: xr.Dataset, label: str, at: Position | None
) -> str:
    """Extracts a cell from a latitude-longitude grid, as used by ERA5 and BARRA2."""
    model = _MODELS[family]
    names = [str(name) for name in dataset.data_vars if model.unit_of(str(name)) is not None]
    _require_hourly_product(dataset, names, label)
    north, east = (
        dataset[_first_name(dataset, *either)]
        for either in (("latitude", "lat"), ("longitude", "lon"))
    )
    if max(north.ndim, east.ndim) > 1 or (north.dims == east.dims and north.size > 1):
        raise FileError(label, "its cells are not on a grid of latitudes and longitudes.")
    latitudes, longitudes = (np.atleast_1d(axis.to_numpy().astype(float)) for axis in (north, east))
    row, column, spacing = _choose_cell(label, latitudes, longitudes, at, model.coarsest_km)
    cell = dataset.isel(dict.fromkeys(north.dims, row) | dict.fromkeys(east.dims, column))
    position = cells.rounded(latitudes[row], longitudes[column])
    time, times = _regular_grid_times(dataset, label)
    series, constants = {}, {}
    for name in names:
        for key, values in _split_by_level(name, cell[name], time, label):
            if values.ndim:
                series[key] = values
            elif np.isfinite(values):
                constants[key] = float(values)
    stated = " ".join(str(dataset.attrs.get(key, "")) for key in _SOURCE_ATTRIBUTES).strip()
    metadata = Metadata(
        latitude=position[0],
        longitude=position[1],
        source=f"{stated} {PurePath(label).name}".strip(),
        spacing_deg=spacing,
        units={
            name: str(cell[name].attrs["units"]) for name in names if "units" in cell[name].attrs
        },
        constants=constants,
        nearest_land=_find_nearest_land(dataset, north, east, position),
    ).model_copy(update=_time_bounds(dataset, times, label))
    return extract_text(family, metadata, pd.DataFrame(series, times))


def _first_name(dataset: xr.Dataset | xr.DataArray, *names: str) -> str:
    present = dataset.variables if isinstance(dataset, xr.Dataset) else dataset.coords
    return next((name for name in names if name in present), "")


def _require_hourly_product(dataset: xr.Dataset, names: list[str], label: str) -> None:
    stated = [str(dataset[name].attrs.get("GRIB_stepType", "")) for name in names]
    history = str(dataset.attrs.get("history", ""))
    if any(word in stated or f'["{word}"]' in history for word in _NOT_HOURLY_CODES):
        cause = "it holds monthly means or an ensemble. Download the hourly reanalysis."
        raise FileError(label, cause)


def _choose_cell(
    label: str, latitudes: Floats, longitudes: Floats, at: Position | None, coarsest_km: float
) -> tuple[int, int, float | None]:
    """Returns the row and column of the cell that contains `at`, and the spacing in degrees."""
    steps = [
        np.abs(short_arc(np.diff(axis))).min() for axis in (latitudes, longitudes) if axis[1:].size
    ]
    if not steps:
        cells.nearest_cell(label, latitudes, longitudes, at, coarsest_km)
        return 0, 0, None
    if at is None:
        raise cells.no_position_error(
            label, latitudes.size * longitudes.size, latitudes, longitudes
        )
    offsets = np.abs(latitudes - at[0]), np.abs(short_arc(longitudes - at[1]))
    row, column = (int(offset.argmin()) for offset in offsets)
    if not max(offset.min() for offset in offsets) <= 0.51 * max(steps):
        [km] = cells.distances_km(at, latitudes[[row]], longitudes[[column]])
        raise cells.outside_grid_error(label, at, km, latitudes, longitudes)
    return row, column, round(float(max(steps)), 3)


def _regular_grid_times(
    dataset: xr.Dataset, label: str
) -> tuple[Hashable | None, pd.DatetimeIndex]:
    """Returns the time dimension and the timestamps. A file of fixed fields has neither."""
    if not (name := _first_name(dataset, "valid_time", "time")):
        return None, pd.DatetimeIndex([])
    if dataset[name].ndim > 1:
        cause = (
            "its times are forecasts by step. Download it as NetCDF from the Climate Data Store."
        )
        raise FileError(label, cause)
    time_variable = dataset[name].variable
    return next(iter(time_variable.dims), None), _decode_times(
        time_variable.to_numpy(), time_variable, label
    )


def _decode_times(numbers: np.ndarray, time_variable: xr.Variable, label: str) -> pd.DatetimeIndex:
    encoding = {
        key: time_variable.attrs[key] for key in ("units", "calendar") if key in time_variable.attrs
    }
    try:
        times = xr.decode_cf(xr.Dataset({"time": ("row", np.ravel(numbers), encoding)}))["time"]
    except (ValueError, OverflowError):
        times = xr.DataArray(numbers)
    if times.dtype.kind != "M" or times.isnull().any():
        stated = ", ".join(map(str, encoding.values())) or "no unit"
        raise FileError(label, f"its times ({stated}) are not all dates of the standard calendar.")
    # Fractional days cannot represent whole hours exactly.
    return pd.DatetimeIndex(times.to_numpy()).round("min")


def _time_bounds(dataset: xr.Dataset, times: pd.DatetimeIndex, label: str) -> dict[str, float]:
    time_variable = (
        dataset[_first_name(dataset, "valid_time", "time")].variable if len(times) else None
    )
    if time_variable is None or not (
        name := _first_name(dataset, time_variable.attrs.get("bounds", "time_bnds"))
    ):
        return {}
    start, end = _decode_times(dataset[name].to_numpy().ravel()[:2], time_variable, label)
    minute = pd.Timedelta(minutes=1)
    return {"period_minutes": (end - start) / minute, "minutes_to_end": (end - times[0]) / minute}


def _split_by_level(
    name: str, field: xr.DataArray, time: Hashable | None, label: str
) -> Iterator[tuple[str, Floats]]:
    """Yields each level's values: a time series, or one number for a fixed field."""
    if "expver" in field.dims:
        # The final release and the preliminary one each hold some of the hours.
        field = field.mean("expver")
    if time is None and _first_name(field, "valid_time", "time"):
        field = field.expand_dims(time := "only time")
    level = _first_name(field, *_PRESSURE_COORDINATES) if name in era5.ALOFT else ""
    wanted = [time, *(field[level].dims if level else ())]
    if others := [str(dim) for dim in field.dims if dim not in wanted and field.sizes[dim] > 1]:
        raise FileError(
            label,
            f"{name} has several values along '{others[0]}'. metdb reads single levels and "
            "pressure levels of one run, and not ensembles or model levels.",
        )
    field = field.squeeze([dim for dim in field.dims if dim not in wanted]).load()
    if not level:
        yield name, field.to_numpy().astype(float)
        return
    unit = str(field[level].attrs.get("units", "hPa" if "pressure" in level else "")).lower()
    if unit not in _TO_HPA:
        raise FileError(label, "its levels are not pressures. Download ERA5 on pressure levels.")
    field = field if field[level].ndim else field.expand_dims(level)
    for pressure, values in zip(
        field[level].to_numpy(), field.transpose(*field[level].dims, ...).to_numpy(), strict=True
    ):
        yield f"{name}@{pressure * _TO_HPA[unit]:g}", np.asarray(values, float)


def _find_nearest_land(
    dataset: xr.Dataset, north: xr.DataArray, east: xr.DataArray, position: Position
) -> Position | None:
    """Returns the nearest land cell within two degrees, if this cell is sea in the land mask."""
    name = _first_name(dataset, *_LAND_MASKS)
    if not name or not north.ndim or not east.ndim:
        return None
    near = {
        north.dims[0]: np.flatnonzero(np.abs(north.to_numpy() - position[0]) < 2),
        east.dims[0]: np.flatnonzero(np.abs(short_arc(east.to_numpy() - position[1])) < 2),
    }
    mask = dataset[name].isel(dict.fromkeys(dataset[name].dims, 0) | near)
    latitudes, longitudes, land = (
        grid.to_numpy().astype(float)
        for grid in xr.broadcast(mask[north.name], mask[east.name], mask / _LAND_MASKS[name])
    )
    found = cells.nearest_land(position, latitudes, longitudes, land)
    return None if found == position else found


def _is_wrf(dataset: xr.Dataset) -> bool:
    return all(axis in dataset.dims for axis in _WRF_AXES)


def _extract_wrf(dataset: xr.Dataset, label: str, at: Position | None) -> str:
    """Extracts a cell from WRF's output, whose grid is a map projection."""
    names = [name for name in wrf.UNITS if name in dataset.variables]
    title = str(dataset.attrs.get("TITLE", "")).strip()
    if not names or any(program in title for program in ("REAL_EM", "METGRID", "GEOGRID")):
        raise UnknownFileError(label, "it is a WRF input file, or holds no weather variables.")
    if missing := [name for name in ("XLAT", "XLONG") if name not in dataset.variables]:
        raise FileError(label, f"it lacks {missing[0]}, so its cells have no position.")
    if "DX" not in dataset.attrs:
        raise FileError(label, "it lacks the attribute DX, so its grid spacing is not known.")
    times = _wrf_times(dataset, label)
    _require_fixed_nest(dataset, label)
    latitudes, longitudes = _wrf_first_grid(dataset, "XLAT"), _wrf_first_grid(dataset, "XLONG")
    # Half a cell's diagonal, plus a margin for the map scale factor.
    max_distance_km = 0.8 * float(dataset.attrs["DX"]) / 1000
    index = cells.nearest_cell(label, latitudes, longitudes, at, max_distance_km)
    row, column = divmod(index, int(latitudes.shape[1]))
    position = cells.rounded(latitudes[row, column], longitudes[row, column])
    series = {}
    for name in names:
        values = _wrf_values_at(dataset[name].variable, row, column)
        if values.ndim == 1:
            series[name] = values
        else:
            series |= {f"{name}@{n}": level for n, level in enumerate(values.T, start=1)}
    fixed = {
        name: _wrf_first_grid(dataset, name)
        for name in _WRF_FIXED_FIELDS
        if name in dataset.variables
    }
    constants = {name: float(grid[row, column]) for name, grid in fixed.items()}
    constants |= {
        name: float(dataset.attrs[name]) for name in _WRF_SETTINGS if name in dataset.attrs
    }
    land = fixed.get("LANDMASK", 2 - fixed.get("XLAND", np.ones_like(latitudes)))
    is_sea = land[row, column] < 0.5
    metadata = Metadata(
        latitude=position[0],
        longitude=position[1],
        source=title,
        constants={name: value for name, value in constants.items() if np.isfinite(value)},
        nearest_land=cells.nearest_land(position, latitudes, longitudes, land) if is_sea else None,
        run=str(dataset.attrs.get("SIMULATION_START_DATE", dataset.attrs.get("START_DATE", ""))),
        warnings=_boundary_warnings(dataset, row, column),
    )
    return extract_text("wrf", metadata, pd.DataFrame(series, times))


def _wrf_times(dataset: xr.Dataset, label: str) -> pd.DatetimeIndex:
    try:
        if "Times" in dataset.variables:
            timestamps = np.atleast_1d(dataset["Times"].to_numpy()).astype(str)
            times = pd.to_datetime(np.char.replace(timestamps, "_", "T"), format="ISO8601")
        else:
            start = str(dataset.attrs["SIMULATION_START_DATE"]).replace("_", "T")
            minutes = np.atleast_1d(dataset["XTIME"].to_numpy()).astype(float)
            times = pd.Timestamp(start) + pd.to_timedelta(minutes, unit="min")
    except (KeyError, ValueError) as error:
        raise FileError(label, "its variable Times is missing or cannot be read.") from error
    if times.empty or times.hasnans:
        raise FileError(label, "some of its times are blank, as when a run stops while writing.")
    return pd.DatetimeIndex(times)


def _wrf_first_grid(dataset: xr.Dataset, name: str) -> Floats:
    grid = dataset[name].variable
    grid = grid.isel({dim: 0 for dim in grid.dims if dim not in _WRF_AXES})
    return np.asarray(grid.transpose(*_WRF_AXES).to_numpy(), float)


def _require_fixed_nest(dataset: xr.Dataset, label: str) -> None:
    if any(
        np.ptp(_wrf_values_at(dataset[name].variable, 0, 0)) > 1e-4 for name in ("XLAT", "XLONG")
    ):
        cause = "its nest moves, so no cell stays over one place. Load a domain that is fixed."
        raise FileError(label, cause)


def _wrf_values_at(field: xr.Variable, row: int, column: int) -> Floats:
    """Returns a cell's values by time and level. Staggered winds are averaged to its centre."""
    centre = dict(zip(_WRF_AXES, (row, column), strict=True))
    faces = {f"{axis}_stag": slice(index, index + 2) for axis, index in centre.items()}
    cell = field.isel(centre | faces, missing_dims="ignore").load().astype(float)
    cell = cell.mean([dim for dim in cell.dims if dim in faces], skipna=False)
    time = next((dim for dim in cell.dims if not str(dim).startswith("bottom_top")), None)
    return np.asarray(cell.transpose(time, ...).to_numpy() if time else [cell.to_numpy()], float)


def _boundary_warnings(dataset: xr.Dataset, row: int, column: int) -> tuple[str, ...]:
    rows, columns = (dataset.sizes[axis] for axis in _WRF_AXES)
    stated = (dataset.attrs.get(f"{way}_GRID_DIMENSION") for way in ("SOUTH-NORTH", "WEST-EAST"))
    is_whole_domain = tuple(stated) == (rows + 1, columns + 1)
    if (
        is_whole_domain
        and min(row, column, rows - 1 - row, columns - 1 - column) < _WRF_BOUNDARY_CELLS
    ):
        return (
            f"The cell is within {_WRF_BOUNDARY_CELLS} cells of the domain's edge, where WRF "
            "follows the coarser model outside it.",
        )
    return ()
