"""Opens a NetCDF file without reading its grids, and gives the text of one cell."""

import math
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from metdb.errors import FileError, UnknownFileError
from metdb.readers.models import grids, wrf_grid
from metdb.readers.models.places import Position

_DAMAGED = "it is a NetCDF file that is damaged or cut short. Download or copy it again."
# netcdf-c and HDF5 are not thread-safe: two threads within them crash the process, even if they
# read different files. The lock is held from the opening of a file to its closing.
_ONE_AT_A_TIME = threading.Lock()


def extract(path: Path, label: str, at: Position | None) -> str:
    try:
        with _ONE_AT_A_TIME, _opened(path) as (dataset, is_classic):
            if is_classic and path.stat().st_size < _least_size(dataset):
                raise FileError(label, _DAMAGED)
            unpacked = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
            if wrf_grid.is_wrf(unpacked):
                return wrf_grid.extract(unpacked, label, at)
            if family := grids.family_of(unpacked, label):
                return grids.extract(family, unpacked, label, at)
            names = ", ".join(map(str, list(unpacked.data_vars)[:8])) or "no variables"
    except (OSError, RuntimeError) as error:
        raise FileError(label, _DAMAGED) from error
    cause = f"it holds {names}, and nothing that metdb reads from ERA5, BARRA2 or WRF."
    raise UnknownFileError(label, cause)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[xr.Dataset, bool]]:
    # Each variable would keep a cache of tens of megabytes, and no chunk is read twice.
    usual_cache = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(2**20)
    try:
        with netCDF4.Dataset(path.absolute()) as file, warnings.catch_warnings():
            # Published files break small rules of the CF conventions, which no user can mend.
            warnings.simplefilter("ignore", xr.SerializationWarning)
            store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            dataset = xr.open_dataset(store, decode_cf=False, cache=False)
            yield dataset, file.data_model.startswith("NETCDF3")
    finally:
        netCDF4.set_chunk_cache(*usual_cache)


def _least_size(dataset: xr.Dataset) -> int:
    """The bytes that a classic file must have. The library reads a missing end as zeros."""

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
