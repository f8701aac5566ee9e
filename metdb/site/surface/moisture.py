"""Classifies years as wet, average or dry from a station's rainfall, to select Bowen ratios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metdb.common.text import counted, listed
from metdb.messages import Message, NextStep
from metdb.site.surface.surface_settings import SurfaceError

MIN_COVERAGE = 0.9
MIN_YEARS = 10
NORMAL_YEARS = 30
DRY_PERCENTILE, WET_PERCENTILE = 30, 70


@dataclass(frozen=True, eq=False)
class RainRecord:
    station: str
    totals_mm: pd.Series
    """The total of each complete year, scaled up to allow for its missing data."""
    coverage: pd.Series

    @property
    def normal_mm(self) -> pd.Series:
        """The totals of the most recent years, from which the percentiles are taken."""
        return self.totals_mm.iloc[-NORMAL_YEARS:]

    @property
    def limits_mm(self) -> tuple[float, float]:
        """The totals below which a year is dry, and above which it is wet."""
        dry, wet = np.percentile(self.normal_mm, [DRY_PERCENTILE, WET_PERCENTILE])
        return float(dry), float(wet)

    def moisture(self, year: int) -> str:
        dry, wet = self.limits_mm
        total = self.totals_mm[year]
        return "dry" if total < dry else "wet" if total > wet else "average"


def choose_record(
    rainfall: pd.DataFrame, stations: Sequence[str], years: Sequence[int]
) -> RainRecord:
    """The record of the first station that has enough complete years, including all of `years`.

    `rainfall` has the `rain_mm` and `coverage` of each `station` and `year`.
    """
    # A year of zeros means a failed gauge, or a supplier's placeholder for having no gauge.
    is_complete = (rainfall["coverage"] >= MIN_COVERAGE) & (rainfall["rain_mm"] > 0)
    complete = rainfall[is_complete].set_index("year").sort_index()
    shortfalls = []
    for station in stations:
        rows = complete[complete["station"] == station]
        if len(rows) < MIN_YEARS:
            complete_years = counted(len(rows), "complete year")
            shortfalls.append(f"{station} has {complete_years} of the {MIN_YEARS} needed")
        elif lacking := [year for year in years if year not in rows.index]:
            shortfalls.append(f"{station} lacks {listed(lacking)}")
        else:
            coverage = rows["coverage"].clip(upper=1)
            return RainRecord(station, rows["rain_mm"] / coverage, coverage)
    fact = (
        f"the rainfall record is too short to classify years as wet or dry: {listed(shortfalls)}. "
        f"A complete year has {MIN_COVERAGE:.0%} data capture and some rain."
    )
    step = NextStep(
        "Load a longer record (daily totals will do), or choose wet, average or dry yourself.",
        site_keys=("surface.moisture",),
    )
    raise SurfaceError(Message(fact, step), "moisture")
