"""Classifies a site as urban or rural, following section 5.4.5 of Ontario's guidance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from metdb.schema.sectors import Sector

URBAN_PERCENT = 50
URBAN_PEOPLE_PER_KM2 = 750


@dataclass(frozen=True)
class UrbanEvidence:
    """Land use and population within 3 km of the site. A method that lacks its input gives None."""

    urban_percent: float | None = None
    source: Literal["site file", "map", "table"] | None = None
    """Where `urban_percent` came from."""
    population_density: float | None = None

    @property
    def by_land_use(self) -> str | None:
        """Auer's method. A site that is exactly 50% urban counts as urban."""
        if self.urban_percent is None:
            return None
        return "urban" if round(self.urban_percent, 6) >= URBAN_PERCENT else "rural"

    @property
    def by_population(self) -> str | None:
        if self.population_density is None:
            return None
        return "urban" if self.population_density > URBAN_PEOPLE_PER_KM2 else "rural"

    @property
    def verdict(self) -> str | None:
        """Land use takes precedence, because the guidance considers it more definitive."""
        return self.by_land_use or self.by_population


def urban_percent_of(land_use: pd.DataFrame) -> float:
    """The percentage of the whole circle that is Urban in an Ontario land-use table."""
    sectors = land_use.groupby(["sector_from", "sector_to"])
    shares = land_use["percent"] / sectors["percent"].transform("sum")
    widths = [Sector(*bounds).width for bounds in land_use[["sector_from", "sector_to"]].to_numpy()]
    return 100 * float(np.average(land_use["land_use"] == "Urban", weights=shares * widths))
