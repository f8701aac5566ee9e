"""Wind rose frequencies, by compass point and speed class."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from metdb.common.geography import short_arc
from metdb.physics.constants import Floats

POINTS = (
    *("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"),
    *("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"),
)
PETAL_DEG = 360 / len(POINTS)
SPEED_EDGES_MS = (2, 4, 6, 8)
SPEED_CLASSES = (
    f"under {SPEED_EDGES_MS[0]}",
    *(f"{low} to {high}" for low, high in pairwise(SPEED_EDGES_MS)),
    f"{SPEED_EDGES_MS[-1]} and over",
)
_SPREAD_DEG = 10


@dataclass(frozen=True)
class Rose:
    """Percentages of all valid hours, calms included.

    `percent` has a row for each speed class, and a column for each compass point from north.
    """

    percent: Floats
    calm_percent: float
    hours: int

    @property
    def petals(self) -> Floats:
        return np.asarray(self.percent.sum(axis=0))

    @property
    def prevailing(self) -> str | None:
        return POINTS[self.petals.argmax()] if self.petals.any() else None

    def difference_percent(self, other: "Rose") -> float:
        """The percentage of hours that must change direction or speed class to match `other`."""
        moved = np.abs(self.percent - other.percent).sum()
        return float(moved + abs(self.calm_percent - other.calm_percent)) / 2


def compass_point(direction_deg: float) -> str:
    return POINTS[round(direction_deg / PETAL_DEG) % len(POINTS)]


def rose(hours: pd.DataFrame) -> Rose:
    """The wind rose of some hours, each spread evenly over the 10 degrees around its direction.

    Airports report directions to the nearest 10 degrees. Without spreading, some of the 16 petals
    would collect three reported directions and the others only two.
    """
    calms = int((hours["status"] == "calm").sum())
    windy = hours[hours["status"] == "valid"]
    direction = windy["wind_direction_deg"].to_numpy(float)[:, np.newaxis]
    from_axis = np.abs(short_arc(direction - PETAL_DEG * np.arange(len(POINTS))))
    shares = np.clip((PETAL_DEG / 2 - from_axis) / _SPREAD_DEG + 0.5, 0, 1)
    speed_class = np.digitize(written_speed_ms(windy), SPEED_EDGES_MS)
    counts = np.array([shares[speed_class == n].sum(axis=0) for n in range(len(SPEED_CLASSES))])
    total = calms + len(windy)
    return Rose(100 * counts / max(total, 1), 100 * calms / max(total, 1), total)


def written_speed_ms(hours: pd.DataFrame) -> Floats:
    """Speeds rounded as in the surface file, so that 3.9999 m/s is classed as the 4.00 written."""
    return hours["wind_speed_ms"].to_numpy(float).round(2)
