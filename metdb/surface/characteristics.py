"""The table of surface characteristics, and its values for each hour (section 2).

The table has a row for each `month` and sector (`sector_from`, `sector_to`), with `albedo`,
`bowen_ratio` and `roughness_m`.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.physics.constants import Floats
from metdb.schema.land_use import REGIONAL_AREA, ROUGHNESS_AREA, appendix_b, season_of
from metdb.surface.sectors import Sector

PROPERTIES = ["albedo", "bowen_ratio", "roughness_m"]
COLUMNS = ["month", "sector_from", "sector_to", *PROPERTIES]


def from_land_use(land_use: pd.DataFrame, latitude: float, moisture: str) -> pd.DataFrame:
    """Albedo and Bowen ratio are arithmetic means by area, over 10 km by 10 km.

    Roughness is a geometric mean within 1 km, by area over distance where that is known.
    """
    regional = land_use[land_use["area"] == REGIONAL_AREA]
    sectors = land_use[land_use["area"] == ROUGHNESS_AREA].groupby(["sector_from", "sector_to"])
    rows = []
    for month in range(1, 13):
        season = season_of(month, latitude)
        albedo, bowen_ratio = (
            np.average(_tabled(name, regional, season), weights=regional["percent"])
            for name in ("albedo", f"bowen_ratio_{moisture}")
        )
        for (start, end), parts in sectors:
            weights = parts["percent"] / parts["distance_m"].fillna(1)
            logarithm = np.average(np.log(_tabled("roughness_m", parts, season)), weights=weights)
            rows.append((month, start, end, albedo, bowen_ratio, np.exp(logarithm)))
    return pd.DataFrame(rows, columns=COLUMNS)


def uniform(albedo: float, bowen_ratio: float, roughness_m: float) -> pd.DataFrame:
    rows = [(month, 0.0, 360.0, albedo, bowen_ratio, roughness_m) for month in range(1, 13)]
    return pd.DataFrame(rows, columns=COLUMNS)


def for_hours(
    table: pd.DataFrame, year: NDArray[np.int64], month: NDArray[np.int64], direction_deg: Floats
) -> dict[str, Floats]:
    """The values upwind in each hour. An hour with no direction takes the mean of the sectors."""
    values = table.groupby("month")[PROPERTIES].mean().to_numpy()[month - 1]
    for number, start, end, *properties in table[COLUMNS].to_numpy():
        values[(month == number) & Sector(start, end).holds(direction_deg)] = properties
    return dict(zip(PROPERTIES, np.moveaxis(values, -1, 0), strict=True))


def wind_weighted_roughness(table: pd.DataFrame, direction_deg: Floats) -> float:
    """One roughness [m] for ISC: each sector's, weighted by how often the wind blows from it.

    This is section 5.4 of Ontario's guidance. The months count equally. Give calm hours as NaN;
    with no direction at all, the sectors are weighted by their width.
    """
    blowing = direction_deg[~np.isnan(direction_deg)]
    weights = {
        sector: sector.holds(blowing).sum() if blowing.size else sector.width
        for sector in sectors_of(table)
    }
    bounds = table[["sector_from", "sector_to"]].to_numpy()
    return float(np.average(table["roughness_m"], weights=[weights[Sector(*b)] for b in bounds]))


def sectors_of(table: pd.DataFrame) -> list[Sector]:
    return sorted({Sector(*bounds) for bounds in table[["sector_from", "sector_to"]].to_numpy()})


def _tabled(name: str, parts: pd.DataFrame, season: str) -> Floats:
    return appendix_b()[season].xs(name).reindex(parts["land_use"]).to_numpy(float)
