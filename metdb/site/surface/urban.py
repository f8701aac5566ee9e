"""Urban or rural, by section 5.4.5 of Ontario's guidance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from metdb.schema.sectors import Sector

URBAN_PERCENT = 50
URBAN_PEOPLE_PER_KM2 = 750


@dataclass(frozen=True)
class UrbanEvidence:
    """What is known of the 3 km around the site. A method without its figure gives None."""

    urban_percent: float | None = None
    source: Literal["site file", "map", "table"] | None = None
    """Of `urban_percent`."""
    population_density: float | None = None

    @property
    def by_land_use(self) -> str | None:
        """Auer's method: exactly half is urban."""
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
        """The guidance holds land use to be the more definitive."""
        return self.by_land_use or self.by_population


def urban_percent_of(land_use: pd.DataFrame) -> float:
    """The share of the whole circle that an Ontario table gives to the class Urban."""
    sectors = land_use.groupby(["sector_from", "sector_to"])
    shares = land_use["percent"] / sectors["percent"].transform("sum")
    widths = [Sector(*bounds).width for bounds in land_use[["sector_from", "sector_to"]].to_numpy()]
    return 100 * float(np.average(land_use["land_use"] == "Urban", weights=shares * widths))
