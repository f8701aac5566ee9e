"""The part of a land-cover map around one position, on a grid true in distance and bearing."""

import json
import zlib
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metdb.physics.constants import Floats

CELL_M = 5  # half a pixel of the finest maps in common use
MAX_CODES = 255
BEARINGS_DEG = np.arange(0.125, 360, 0.25, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Window:
    """Builds store this through `to_bytes`, so the field names must not change."""

    raster: str
    """The name of the map's file."""
    title: str
    """The title in the file's metadata, if it has one."""
    credit: str
    latitude: float
    longitude: float
    pixel_m: float
    """The side of a square with the same area as one pixel of the original map."""
    codes: list[int]
    cells: NDArray[np.uint8]
    """A square centred on the position, north up. 0 is no data, and n means `codes[n - 1]`."""

    @property
    def reach_m(self) -> int:
        return len(self.cells) * CELL_M // 2

    def to_bytes(self) -> bytes:
        facts = {field.name: getattr(self, field.name) for field in fields(self)}
        heading = json.dumps(facts | {"cells": len(self.cells)})
        return zlib.compress(heading.encode() + b"\n" + self.cells.tobytes())

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        heading, _, cells = zlib.decompress(content).partition(b"\n")
        facts = json.loads(heading)
        return cls(**facts | {"cells": np.frombuffer(cells, np.uint8).reshape(facts["cells"], -1)})

    def rays(self, radius_m: float) -> tuple[NDArray[np.uint8], Floats]:
        """The cells along each of `BEARINGS_DEG` (one row each), and their distances [m].

        Each sample represents an area proportional to its distance, so the samples count equally in
        a mean weighted by area divided by distance. No sample lies at the centre, where that weight
        would be infinite.
        """
        distance_m = np.arange(CELL_M / 2, radius_m, CELL_M, dtype=float)
        bearing = np.radians(BEARINGS_DEG)[:, np.newaxis]
        rows = (self.reach_m - distance_m * np.cos(bearing)) // CELL_M
        columns = (self.reach_m + distance_m * np.sin(bearing)) // CELL_M
        return self.cells[rows.astype(int), columns.astype(int)], distance_m
