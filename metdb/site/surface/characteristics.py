"""The table of surface characteristics, and its values for each hour (section 2).

The table has a row for each `month` and sector (`sector_from`, `sector_to`), with `albedo`,
`bowen_ratio` and `roughness_m`. Where moisture differs by year, it has those rows for each `year`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.common.text import listed
from metdb.physics.constants import Floats
from metdb.schema.land_use import VICTORIA, Scheme, scheme_of
from metdb.schema.sectors import Sector
from metdb.site.surface.land_cover import LandCover
from metdb.site.surface.moisture import RainRecord
from metdb.site.surface.surface_settings import SurfaceError
from metdb.site.surface.urban import UrbanEvidence

PROPERTIES = ["albedo", "bowen_ratio", "roughness_m"]
COLUMNS = ["month", "sector_from", "sector_to", *PROPERTIES]


def values_for(land_use: pd.DataFrame, own_values: pd.DataFrame | None = None) -> pd.DataFrame:
    """The values of the table's scheme, with the user's own in their place."""
    values = scheme_of(land_use).values
    if own_values is not None:
        values = own_values.combine_first(values)
    if lacking := sorted(set(land_use["land_use"]) - set(values.index.unique("land_use"))):
        cause = f"values should name a table that has the values of {listed(lacking)}."
        raise SurfaceError(cause, "values")
    return values


def from_land_use(
    land_use: pd.DataFrame, values: pd.DataFrame, seasons: Mapping[int, str], moisture: str
) -> pd.DataFrame:
    """`values` are laid out as a scheme's, and `seasons` has the season of each month.

    In Victoria, albedo and Bowen ratio are arithmetic means by area over 10 km by 10 km, and
    roughness is a geometric mean within 1 km, by area over distance where that is known.
    In Ontario all three are arithmetic means by area, in each sector within 3 km.
    """
    scheme = scheme_of(land_use)
    regional = land_use[land_use["area"] == scheme.regional_area]
    near = land_use[land_use["area"] == scheme.sector_area]

    def means(name: str, parts: pd.DataFrame, geometric: bool = False) -> pd.Series:
        tabled = values.xs(name).loc[parts["land_use"]].to_numpy(float)
        if geometric:
            weights = parts["percent"] / parts["distance_m"].fillna(1)
            return pd.Series(np.exp(np.average(np.log(tabled), 0, weights)), values.columns)
        return pd.Series(np.average(tabled, 0, parts["percent"]), values.columns)

    rows = []
    for (start, end), parts in near.groupby(["sector_from", "sector_to"]):
        wide = regional if scheme.regional_area else parts
        by_season = (
            means("albedo", wide),
            means(f"bowen_ratio_{moisture}", wide),
            means("roughness_m", parts, geometric=scheme is VICTORIA),
        )
        for month, season in seasons.items():
            rows.append((month, start, end, *(mean[season] for mean in by_season)))
    return pd.DataFrame(sorted(rows), columns=COLUMNS)


def annual(table: pd.DataFrame) -> pd.DataFrame:
    """Each sector's means over the twelve months, in every month."""
    means = table.groupby(["sector_from", "sector_to"])[PROPERTIES].transform("mean")
    return table.assign(**{name: means[name] for name in PROPERTIES})


def uniform(albedo: float, bowen_ratio: float, roughness_m: float) -> pd.DataFrame:
    rows = [(month, 0.0, 360.0, albedo, bowen_ratio, roughness_m) for month in range(1, 13)]
    return pd.DataFrame(rows, columns=COLUMNS)


def for_hours(
    table: pd.DataFrame, year: NDArray[np.int64], month: NDArray[np.int64], direction_deg: Floats
) -> dict[str, Floats]:
    """The values upwind in each hour. An hour with no direction takes the mean of the sectors."""
    if "year" not in table:
        values = _upwind(table, month, direction_deg)
    else:
        years = table["year"].unique()
        # A build also derives a few days on either side of its years.
        nearest = years[np.abs(year[..., np.newaxis] - years).argmin(axis=-1)]
        values = np.empty((*month.shape, len(PROPERTIES)))
        for number, rows in table.groupby("year"):
            own = nearest == number
            values[own] = _upwind(rows, month[own], direction_deg[own])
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


def _upwind(table: pd.DataFrame, month: NDArray[np.int64], direction_deg: Floats) -> Floats:
    values: Floats = table.groupby("month")[PROPERTIES].mean().to_numpy()[month - 1]
    upwind = {sector: sector.holds(direction_deg) for sector in sectors_of(table)}
    for number, start, end, *properties in table[COLUMNS].to_numpy():
        values[(month == number) & upwind[Sector(start, end)]] = properties
    return values


@dataclass(frozen=True)
class SurfaceBasis:
    table: pd.DataFrame
    """By month and sector: see `characteristics`."""
    land_use: pd.DataFrame
    """Empty where the values were given directly."""
    file_id: int | None
    cover: LandCover | None = None
    """The map that the land use was read from."""
    own_values: pd.DataFrame | None = None
    """The user's changes and additions to the scheme's values."""
    moisture: dict[int, str] = field(default_factory=dict)
    """Of each year."""
    rainfall: RainRecord | None = None
    """The record that chose the moisture."""
    urban: UrbanEvidence = field(default_factory=UrbanEvidence)
    cautions: list[str] = field(default_factory=list)
    """What an assessor should weigh, each as a sentence."""
    of_stations: dict[str, "SurfaceBasis"] = field(default_factory=dict)
    """The surfaces of the other wind stations that have their own."""

    @property
    def scheme(self) -> Scheme | None:
        return None if self.land_use.empty else scheme_of(self.land_use)
