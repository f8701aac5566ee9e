"""Wet, average or dry years, from a station's rainfall."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metdb.common.text import counted, listed
from metdb.site.surface.surface_settings import SurfaceError

LEAST_COVERAGE = 0.9
LEAST_YEARS = 10
NORMAL_YEARS = 30
DRY_PERCENTILE, WET_PERCENTILE = 30, 70


@dataclass(frozen=True, eq=False)
class RainRecord:
    station: str
    totals_mm: pd.Series
    """Of each complete year, scaled up for the part of it that is missing."""
    coverage: pd.Series

    @property
    def normal_mm(self) -> pd.Series:
        """The years that the others are ranked among."""
        return self.totals_mm.iloc[-NORMAL_YEARS:]

    @property
    def limits_mm(self) -> tuple[float, float]:
        """A year under the first is dry, and one over the second is wet."""
        dry, wet = np.percentile(self.normal_mm, [DRY_PERCENTILE, WET_PERCENTILE])
        return float(dry), float(wet)

    def moisture(self, year: int) -> str:
        dry, wet = self.limits_mm
        total = self.totals_mm[year]
        return "dry" if total < dry else "wet" if total > wet else "average"


def choose_record(
    rainfall: pd.DataFrame, stations: Sequence[str], years: Sequence[int]
) -> RainRecord:
    """The first station that can rank all of the years.

    `rainfall` has the `rain_mm` and `coverage` of each `station` and `year`.
    """
    # A year of zeros is a dead gauge, or a supplier's way of saying that there is none.
    is_complete = (rainfall["coverage"] >= LEAST_COVERAGE) & (rainfall["rain_mm"] > 0)
    complete = rainfall[is_complete].set_index("year").sort_index()
    faults = []
    for station in stations:
        own = complete[complete["station"] == station]
        if len(own) < LEAST_YEARS:
            faults.append(f"{station} has {counted(len(own), 'complete year')} of {LEAST_YEARS}")
        elif lacking := [year for year in years if year not in own.index]:
            faults.append(f"{station} lacks {listed(lacking)}")
        else:
            coverage = own["coverage"].clip(upper=1)
            return RainRecord(station, own["rain_mm"] / coverage, coverage)
    raise SurfaceError(
        f'the rainfall record is too short for moisture = "auto": {listed(faults)}. A complete '
        f"year has {LEAST_COVERAGE:.0%} of its time measured, and some rain. Load a longer record "
        '(daily totals will do), or give "wet", "average" or "dry".',
        "moisture",
    )
