"""The frequencies behind a wind rose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from metdb.physics.constants import Floats

PETALS = 16
SPEED_EDGES_MS = (2, 4, 6, 8)
_SPREAD_DEG = 10


@dataclass(frozen=True)
class Rose:
    """Percentages of the valid and calm hours: a row a speed class, a column a petal from north."""

    percent: Floats
    calm_percent: float
    hours: int


def rose(hours: pd.DataFrame) -> Rose:
    """Each hour is spread evenly over the 10 degrees around its direction.

    Airports report to 10 degrees. Counted plainly, some of the 16 petals would hold three such
    directions and the others two.
    """
    calms = int((hours["status"] == "calm").sum())
    windy = hours[hours["status"] == "valid"]
    width = 360 / PETALS
    direction = windy["wind_direction_deg"].to_numpy(float)[:, np.newaxis]
    from_axis = np.abs((direction - width * np.arange(PETALS) + 180) % 360 - 180)
    shares = np.clip((width / 2 - from_axis) / _SPREAD_DEG + 0.5, 0, 1)
    speed_class = np.digitize(windy["wind_speed_ms"], SPEED_EDGES_MS)
    counts = np.array(
        [shares[speed_class == n].sum(axis=0) for n in range(len(SPEED_EDGES_MS) + 1)]
    )
    total = calms + len(windy)
    return Rose(100 * counts / max(total, 1), 100 * calms / max(total, 1), total)
