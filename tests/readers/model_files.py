"""Synthetic files in the layouts of ERA5, BARRA2 and WRF."""

import numpy as np
import pandas as pd
import xarray as xr

from tests.readers.reading import read

HOURS = pd.date_range("2021-03-01 01:00", periods=3, freq="h")
PLACE = (-37.75, 145.0)


def grid(
    path,
    fields,
    times=HOURS,
    latitudes=(-37.75,),
    longitudes=(145.0,),
    levels=(),
    *,
    names=("valid_time", "latitude", "longitude"),
    units=None,
    change=lambda dataset: dataset,
    **saving,
):
    """A field is a number, a list by time, or a list by time of lists by level.

    Only the first cell has those values. Every other has twice as much.
    """
    time, north, east = names
    coordinates = {time: times, north: list(latitudes), east: list(longitudes)}
    if levels:
        coordinates["pressure_level"] = ("pressure_level", list(levels), {"units": "hPa"})
    factors = np.full((len(latitudes), len(longitudes)), 2.0)
    factors[0, 0] = 1
    variables = {}
    for name, values in fields.items():
        is_aloft = np.ndim(values) == 2
        shape = (len(times), len(levels)) if is_aloft else len(times)
        dims = (time, *["pressure_level"] * is_aloft, north, east)
        attributes = {"units": units[name]} if name in (units or {}) else {}
        cube = np.multiply.outer(np.broadcast_to(values, shape), factors)
        variables[name] = (dims, cube, attributes)
    change(xr.Dataset(variables, coordinates)).to_netcdf(path, **saving)
    return path


def barra(folder, name, values, times=HOURS, **others):
    place = {"latitudes": (-37.73,), "longitudes": (145.02,), "names": ("time", "lat", "lon")}
    return grid(folder / f"{name}.nc", {name: values}, times, **place | others)


def wrf(path, times=HOURS, start="2021-02-28_12:00:00", attributes=None, without=(), **fields):
    """Two cells by two, 1 km apart, with two levels. A field is a number, or a whole array."""
    count, surface = len(times), ("Time", "south_north", "west_east")
    values = {
        "XLAT": [[-37.75], [-37.741]],
        "XLONG": [145.0, 145.0114],
        **{"HGT": 100, "LANDMASK": 1, "COSALPHA": 1, "SINALPHA": 0},
        **{"U10": 3, "V10": 4, "T2": 293.15, "PSFC": 100000},
    } | fields
    shapes = {
        "U": (("Time", "bottom_top", "south_north", "west_east_stag"), (count, 2, 2, 3)),
        "V": (("Time", "bottom_top", "south_north_stag", "west_east"), (count, 2, 3, 2)),
        **dict.fromkeys(
            ["PH", "PHB"], (("Time", "bottom_top_stag", *surface[1:]), (count, 3, 2, 2))
        ),
        **dict.fromkeys(
            ["P", "PB", "T", "QVAPOR", "CLDFRA"],
            (("Time", "bottom_top", *surface[1:]), (count, 2, 2, 2)),
        ),
    }
    variables = {"Times": ("Time", np.array(times.strftime("%Y-%m-%d_%H:%M:%S"), "S19"))}
    for name in values.keys() - set(without):
        dims, shape = shapes.get(name, (surface, (count, 2, 2)))
        variables[name] = (dims, np.broadcast_to(values[name], shape).astype(float))
    stated = {"TITLE": "SYNTHETIC WRF", "DX": 1000.0, "SIMULATION_START_DATE": start}
    xr.Dataset(variables, attrs=stated | (attributes or {})).to_netcdf(path)
    return path


def along_first(*values):
    """Values by time for a surface field of WRF, or by level for one aloft."""
    return np.reshape(values, (-1, 1, 1))


class Read:
    """Model files read as one station, without an archive. `held` count as already loaded."""

    def __init__(self, *paths, **options):
        self._imported = read(*paths, station="cell", **options)
        self.facts, self.excluded = self._imported.station, self._imported.excluded
        self.warnings = " ".join(self._imported.warnings)

    def rows(self, contents="observations"):
        return self._imported.rows_of(contents)

    def at(self, height_m=0):
        """The observations at one height, by time. Height 0 means the standard level."""
        rows = self.rows()
        return rows[rows["height_m"].fillna(0) == height_m].groupby("time_utc").first()
