"""Synthetic land-cover maps, defined by each pixel's offset from a position."""

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.warp import transform

TREES, GRASS, CROPS, BUILT, WATER = 10, 30, 40, 50, 80  # WorldCover's codes
MELBOURNE = (-37.7, 144.9)


def metres_per_degree(latitude):
    """East and north, from the radii of curvature of WGS 84."""
    flattened = 1 - 0.00669438 * np.sin(np.radians(latitude)) ** 2
    east = 6378137 / np.sqrt(flattened) * np.cos(np.radians(latitude))
    return np.radians(east), np.radians(6378137 * (1 - 0.00669438) / flattened**1.5)


def draw_map(path, code_at, place=MELBOURNE, crs="EPSG:4326", pixel=None, side=300, **profile):
    """`code_at` gives the code at metres east and north of the place. Pixels default to 40 m."""
    latitude, longitude = place
    per_east, per_north = metres_per_degree(latitude)
    ([x], [y]) = transform("EPSG:4326", crs, [longitude], [latitude])
    a, b, _, d, e, _ = (pixel or Affine.scale(40 / per_east, -40 / per_north))[:6]
    grid = Affine(a, b, x - (a + b) * side / 2, d, e, y - (d + e) * side / 2)
    column, row = np.meshgrid(np.arange(side) + 0.5, np.arange(side) + 0.5)
    xs, ys = grid.c + a * column + b * row, grid.f + d * column + e * row
    if crs != "EPSG:4326":
        xs, ys = np.reshape(transform(crs, "EPSG:4326", xs.ravel(), ys.ravel()), (2, side, side))
    east, north = ((xs - longitude + 180) % 360 - 180) * per_east, (ys - latitude) * per_north
    profile = {"dtype": "uint8", "count": 1, "crs": crs, "transform": grid} | profile
    with rasterio.open(path, "w", "GTiff", side, side, **profile) as raster:
        raster.write(np.broadcast_to(code_at(east, north), east.shape).astype(profile["dtype"]), 1)
    return path


def landscape(east, north):
    """Grass, with trees to the north-east, an arc of town south-west, and sea to the east."""
    town = (east < 0) & (north < 0) & (abs(np.hypot(east, north) - 1000) < 500)
    return np.select([east > 3000, (east > 0) & (north > 0), town], [WATER, TREES, BUILT], GRASS)
