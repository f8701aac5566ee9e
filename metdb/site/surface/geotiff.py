"""Reads a window from a GeoTIFF in any projection. Only this module needs rasterio."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metdb.errors import FileError, MetdbError
from metdb.physics.constants import Floats
from metdb.site.surface.map_window import CELL_M, MOST_CODES, Window

if TYPE_CHECKING:
    from rasterio.crs import CRS
    from rasterio.io import DatasetReader

_CACHE_BYTES = 64 << 20  # GDAL would otherwise take a twentieth of the machine's memory


def read_window(path: Path, latitude: float, longitude: float, reach_m: int) -> Window:
    """Only the blocks of the file that lie within `reach_m` of the place are read."""
    try:
        import rasterio
        from rasterio._err import CPLE_BaseError
        from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
    except ImportError as error:
        raise MetdbError(
            "Reading a map needs rasterio. Install it with: pip install rasterio"
        ) from error
    # GDAL would also follow addresses, and other formats' links, onto the network.
    if not path.is_file():
        raise FileError(path, "there is no such file.")
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
            rasterio.open(path.resolve(), driver="GTiff") as raster,
        ):
            _check_is_map(path, raster)
            values = _resample(raster, latitude, longitude, reach_m)
            if np.isnan(values).all():
                place = f"latitude {latitude:g}, longitude {longitude:g}"
                raise FileError(path, f"the map has no data around {place}. {_extent(raster)}")
            tags, pixel_m = raster.tags(), _pixel_m(raster, latitude, longitude)
    except (RasterioError, CRSError, CPLE_BaseError) as error:
        raise FileError(
            path, f"it cannot be read as a GeoTIFF map: {error.__cause__ or error}"
        ) from error

    known = ~np.isnan(values)
    codes = np.unique(values[known])
    if len(codes) > MOST_CODES or not np.isfinite(codes).all() or (codes % 1).any():
        raise FileError(
            path,
            f"its values ({codes[0]:g} to {codes[-1]:g}) are not the codes of land-cover classes. "
            "If it was resampled, do that again by nearest neighbour.",
        )
    return Window(
        raster=path.name,
        title=tags.get("title", ""),
        credit=tags.get("copyright", ""),
        latitude=latitude,
        longitude=longitude,
        pixel_m=pixel_m,
        codes=[int(code) for code in codes],
        cells=(np.searchsorted(codes, values, side="right") * known).astype(np.uint8),
    )


def _check_is_map(path: Path, raster: "DatasetReader") -> None:
    is_placed = raster.crs and (raster.crs.is_geographic or raster.crs.is_projected)
    if not is_placed or raster.transform.is_identity:
        raise FileError(path, "it has no coordinate system, so its place on Earth is not known.")
    if (bands := sum(kind.name != "alpha" for kind in raster.colorinterp)) > 1:
        raise FileError(
            path, f"it has {bands} bands, as a picture does. A map has one, of class codes."
        )


def _around(latitude: float, longitude: float) -> "CRS":
    """This projection keeps distances, and true north, from its centre."""
    from rasterio.crs import CRS

    return CRS.from_dict(proj="aeqd", lat_0=latitude, lon_0=longitude, datum="WGS84")


def _pixel_m(raster: "DatasetReader", latitude: float, longitude: float) -> float:
    from rasterio.warp import transform

    local, step = _around(latitude, longitude), raster.transform
    [x], [y] = transform(local, raster.crs, [0], [0])
    sides = transform(raster.crs, local, [x + step.a, x + step.b], [y + step.d, y + step.e])
    return round(float(np.sqrt(abs(np.linalg.det(sides)))), 1)


def _resample(raster: "DatasetReader", latitude: float, longitude: float, reach_m: int) -> Floats:
    """NaN off the map."""
    from rasterio import Affine
    from rasterio.crs import CRS
    from rasterio.enums import Resampling
    from rasterio.vrt import WarpedVRT

    source, (west, _, east, _) = raster.crs, raster.bounds
    if source.is_geographic and max(abs(west), abs(east)) > 180:
        source = CRS.from_dict(source.to_dict(), lon_wrap=(west + east) / 2)
    side = 2 * reach_m // CELL_M
    with WarpedVRT(
        raster,
        src_crs=source,
        crs=_around(latitude, longitude),
        transform=Affine(CELL_M, 0, -reach_m, 0, -CELL_M, reach_m),
        width=side,
        height=side,
        resampling=Resampling.nearest,
        tolerance=0.005,  # pixels; GDAL's usual eighth of one shifts the land by the mast
        dtype="float64",
        nodata=np.nan,
    ) as window:
        values: Floats = window.read(1)
    return values


def _extent(raster: "DatasetReader") -> str:
    from rasterio.warp import transform_bounds

    west, south, east, north = transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
    return f"It spans latitudes {south:.3f} to {north:.3f} and longitudes {west:.3f} to {east:.3f}."
