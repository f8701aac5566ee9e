"""Takes one cell from a grid of latitudes and longitudes, as ERA5's and BARRA2's are."""

from collections.abc import Hashable, Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr

from metdb.common.geography import short_arc
from metdb.errors import FileError, UnknownFileError
from metdb.physics.constants import Floats
from metdb.readers.models import barra2, era5, places
from metdb.readers.models.extracts import Description, Family, as_text
from metdb.readers.models.model_reader import Model
from metdb.readers.models.places import Position

_MODELS: dict[Family, Model] = {"era5": era5.MODEL, "barra2": barra2.MODEL}
_PRESSURES = ("pressure_level", "level", "isobaricInhPa", "plev", "lev")
_TO_HPA = {"hpa": 1, "millibars": 1, "millibar": 1, "mb": 1, "mbar": 1, "pa": 0.01}
_LAND_MASKS = {"lsm": 1, "sftlf": 100}
_SOURCE_ATTRIBUTES = ("source_id", "domain_id", "title", "source")
# What ECMWF's converters write for monthly means, and for ensembles, whose sums are of 3 hours.
_NOT_HOURLY = ("moda", "mnth", "enda", "edmo", "avgua", "avgad", "avgid", "avgas", "avgia")


def family_of(dataset: xr.Dataset, label: str) -> Family | None:
    if not (_find(dataset, "latitude", "lat") and _find(dataset, "longitude", "lon")):
        return None
    known = {
        family: sum(model.unit_of(str(name)) is not None for name in dataset.data_vars)
        for family, model in _MODELS.items()
    }
    family = max(known, key=known.__getitem__)
    # Climate projections use the same names as BARRA2, and other centres' forecasts as ERA5.
    source = str(dataset.attrs.get("source_id", dataset.attrs.get("GRIB_centre", "ecmf")))
    if known[family] and not any(name in source.upper() for name in ("BARRA", "ERA5", "ECMF")):
        raise UnknownFileError(label, f"it is from {source}, and not from ERA5, BARRA2 or WRF.")
    return family if known[family] else None


def extract(family: Family, dataset: xr.Dataset, label: str, at: Position | None) -> str:
    model = _MODELS[family]
    names = [str(name) for name in dataset.data_vars if model.unit_of(str(name)) is not None]
    _check_product(dataset, names, label)
    north, east = (
        dataset[_find(dataset, *either)] for either in (("latitude", "lat"), ("longitude", "lon"))
    )
    if max(north.ndim, east.ndim) > 1 or (north.dims == east.dims and north.size > 1):
        raise FileError(label, "its cells are not on a grid of latitudes and longitudes.")
    latitudes, longitudes = (np.atleast_1d(axis.to_numpy().astype(float)) for axis in (north, east))
    row, column, spacing = _choose(label, latitudes, longitudes, at, model.coarsest_km)
    cell = dataset.isel(dict.fromkeys(north.dims, row) | dict.fromkeys(east.dims, column))
    position = places.rounded(latitudes[row], longitudes[column])
    time, times = _times(dataset, label)
    series, constants = {}, {}
    for name in names:
        for key, values in _by_level(name, cell[name], time, label):
            if values.ndim:
                series[key] = values
            elif np.isfinite(values):
                constants[key] = float(values)
    stated = " ".join(str(dataset.attrs.get(key, "")) for key in _SOURCE_ATTRIBUTES).strip()
    about = Description(
        latitude=position[0],
        longitude=position[1],
        source=f"{stated} {PurePath(label).name}".strip(),
        spacing_deg=spacing,
        units={
            name: str(cell[name].attrs["units"]) for name in names if "units" in cell[name].attrs
        },
        constants=constants,
        nearest_land=_nearest_land(dataset, north, east, position),
    ).model_copy(update=_periods(dataset, times, label))
    return as_text(family, about, pd.DataFrame(series, times))


def _find(dataset: xr.Dataset | xr.DataArray, *names: str) -> str:
    held = dataset.variables if isinstance(dataset, xr.Dataset) else dataset.coords
    return next((name for name in names if name in held), "")


def _check_product(dataset: xr.Dataset, names: list[str], label: str) -> None:
    stated = [str(dataset[name].attrs.get("GRIB_stepType", "")) for name in names]
    history = str(dataset.attrs.get("history", ""))
    if any(word in stated or f'["{word}"]' in history for word in _NOT_HOURLY):
        cause = "it holds monthly means or an ensemble. Download the hourly reanalysis."
        raise FileError(label, cause)


def _choose(
    label: str, latitudes: Floats, longitudes: Floats, at: Position | None, coarsest_km: float
) -> tuple[int, int, float | None]:
    """The row and column of the cell that holds the place, and the grid's spacing in degrees."""
    steps = [
        np.abs(short_arc(np.diff(axis))).min() for axis in (latitudes, longitudes) if axis[1:].size
    ]
    if not steps:
        places.nearest_cell(label, latitudes, longitudes, at, coarsest_km)
        return 0, 0, None
    if at is None:
        raise places.unchosen(label, latitudes.size * longitudes.size, latitudes, longitudes)
    offsets = np.abs(latitudes - at[0]), np.abs(short_arc(longitudes - at[1]))
    row, column = (int(offset.argmin()) for offset in offsets)
    if not max(offset.min() for offset in offsets) <= 0.51 * max(steps):
        [km] = places.distances_km(at, latitudes[[row]], longitudes[[column]])
        raise places.off_grid(label, at, km, latitudes, longitudes)
    return row, column, round(float(max(steps)), 3)


def _times(dataset: xr.Dataset, label: str) -> tuple[Hashable | None, pd.DatetimeIndex]:
    """The dimension of time, if any, and the stamps. A file of fixed fields has none."""
    if not (name := _find(dataset, "valid_time", "time")):
        return None, pd.DatetimeIndex([])
    if dataset[name].ndim > 1:
        cause = (
            "its times are forecasts by step. Download it as NetCDF from the Climate Data Store."
        )
        raise FileError(label, cause)
    stamps = dataset[name].variable
    return next(iter(stamps.dims), None), _decoded(stamps.to_numpy(), stamps, label)


def _decoded(numbers: np.ndarray, stamps: xr.Variable, label: str) -> pd.DatetimeIndex:
    clock = {key: stamps.attrs[key] for key in ("units", "calendar") if key in stamps.attrs}
    try:
        times = xr.decode_cf(xr.Dataset({"stamp": ("row", np.ravel(numbers), clock)}))["stamp"]
    except (ValueError, OverflowError):
        times = xr.DataArray(numbers)
    if times.dtype.kind != "M" or times.isnull().any():
        stated = ", ".join(map(str, clock.values())) or "no unit"
        raise FileError(label, f"its times ({stated}) are not all dates of the ordinary calendar.")
    # Days with a fraction do not hold an hour exactly.
    return pd.DatetimeIndex(times.to_numpy()).round("min")


def _periods(dataset: xr.Dataset, times: pd.DatetimeIndex, label: str) -> dict[str, float]:
    stamps = dataset[_find(dataset, "valid_time", "time")].variable if len(times) else None
    if stamps is None or not (name := _find(dataset, stamps.attrs.get("bounds", "time_bnds"))):
        return {}
    start, end = _decoded(dataset[name].to_numpy().ravel()[:2], stamps, label)
    minute = pd.Timedelta(minutes=1)
    return {"period_minutes": (end - start) / minute, "minutes_to_end": (end - times[0]) / minute}


def _by_level(
    name: str, field: xr.DataArray, time: Hashable | None, label: str
) -> Iterator[tuple[str, Floats]]:
    """Each level's values: a series, or one number if they do not depend on time."""
    if "expver" in field.dims:
        # The final release and the preliminary one each hold some of the hours.
        field = field.mean("expver")
    if time is None and _find(field, "valid_time", "time"):
        field = field.expand_dims(time := "only time")
    level = _find(field, *_PRESSURES) if name in era5.ALOFT else ""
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


def _nearest_land(
    dataset: xr.Dataset, north: xr.DataArray, east: xr.DataArray, position: Position
) -> Position | None:
    """Within two degrees, if the cell is mostly sea and the file shows where land is."""
    name = _find(dataset, *_LAND_MASKS)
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
    found = places.nearest_land(position, latitudes, longitudes, land)
    return None if found == position else found
