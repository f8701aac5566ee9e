"""Reads a window from a GeoTIFF in any projection. Only this module needs rasterio."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metdb.errors import FileError, MetdbError
from metdb.physics.constants import Floats
from metdb.site.surface.map_window import CELL_M, MAX_CODES, Window

if TYPE_CHECKING:
    from rasterio.crs import CRS
    from rasterio.io import DatasetReader

_CACHE_BYTES = 64 << 20  # GDAL would otherwise take a twentieth of the machine's memory


def read_window(path: Path, latitude: float, longitude: float, reach_m: int) -> Window:
    """Reads the map within `reach_m` of a position, loading only the blocks that it needs."""
    try:
        import rasterio
        from rasterio._err import CPLE_BaseError
        from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
    except ImportError as error:
        raise MetdbError(
            "Reading a map needs rasterio. Install it with: pip install rasterio"
        ) from error
    # Accept only local GeoTIFFs: GDAL would otherwise follow URLs, and links within other formats.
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
                extent = _describe_extent(raster)
                raise FileError(path, f"the map has no data around {place}. {extent}")
            tags, pixel_m = raster.tags(), _pixel_size_m(raster, latitude, longitude)
    except (RasterioError, CRSError, CPLE_BaseError) as error:
        raise FileError(
            path, f"it cannot be read as a GeoTIFF map: {error.__cause__ or error}"
        ) from error

    known = ~np.isnan(values)
    codes = np.unique(values[known])
    if len(codes) > MAX_CODES or not np.isfinite(codes).all() or (codes % 1).any():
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
    is_georeferenced = raster.crs and (raster.crs.is_geographic or raster.crs.is_projected)
    if not is_georeferenced or raster.transform.is_identity:
        raise FileError(path, "it has no coordinate system, so its location is not known.")
    if (bands := sum(kind.name != "alpha" for kind in raster.colorinterp)) > 1:
        raise FileError(
            path, f"it has {bands} bands, like a colour image. A land-cover map has one band."
        )


def _local_projection(latitude: float, longitude: float) -> "CRS":
    """An azimuthal equidistant projection, which keeps distances and bearings from its centre."""
    from rasterio.crs import CRS

    return CRS.from_dict(proj="aeqd", lat_0=latitude, lon_0=longitude, datum="WGS84")


def _pixel_size_m(raster: "DatasetReader", latitude: float, longitude: float) -> float:
    from rasterio.warp import transform

    local, step = _local_projection(latitude, longitude), raster.transform
    [x], [y] = transform(local, raster.crs, [0], [0])
    sides = transform(raster.crs, local, [x + step.a, x + step.b], [y + step.d, y + step.e])
    return round(float(np.sqrt(abs(np.linalg.det(sides)))), 1)


def _resample(raster: "DatasetReader", latitude: float, longitude: float, reach_m: int) -> Floats:
    """Resamples the map to a square grid centred on the position, with NaN where it has no data."""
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
        crs=_local_projection(latitude, longitude),
        transform=Affine(CELL_M, 0, -reach_m, 0, -CELL_M, reach_m),
        width=side,
        height=side,
        resampling=Resampling.nearest,
        tolerance=0.005,  # pixels; GDAL's default of 1/8 displaces the land near the mast
        dtype="float64",
        nodata=np.nan,
    ) as window:
        values: Floats = window.read(1)
    return values


def _describe_extent(raster: "DatasetReader") -> str:
    from rasterio.warp import transform_bounds

    west, south, east, north = transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
    return f"It spans latitudes {south:.3f} to {north:.3f} and longitudes {west:.3f} to {east:.3f}."
