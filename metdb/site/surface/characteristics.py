"""Surface characteristics by month and sector, and for each hour (publication 1550, section 2).

The table of characteristics has a row for each `month` and sector (`sector_from`, `sector_to`),
with `albedo`, `bowen_ratio` and `roughness_m`. If moisture differs between years, the table repeats
those rows for each `year`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.common.text import listed
from metdb.messages import Message, NextStep
from metdb.physics.constants import Floats
from metdb.schema.land_use import VICTORIA, Scheme, scheme_of
from metdb.schema.sectors import Sector
from metdb.site.surface.land_cover import LandCover
from metdb.site.surface.moisture import RainRecord
from metdb.site.surface.surface_settings import SurfaceError
from metdb.site.surface.urban import UrbanEvidence

PROPERTIES = ["albedo", "bowen_ratio", "roughness_m"]
COLUMNS = ["month", "sector_from", "sector_to", *PROPERTIES]


@dataclass(frozen=True)
class SurfaceBasis:
    """A site's surface characteristics, and everything that they were derived from."""

    table: pd.DataFrame
    """The table of characteristics."""
    land_use: pd.DataFrame
    """Empty where the values were given directly."""
    file_id: int | None
    cover: LandCover | None = None
    """The map that the land use was read from."""
    own_values: pd.DataFrame | None = None
    """The user's changes and additions to the scheme's values."""
    moisture: dict[int, str] = field(default_factory=dict)
    """Whether each year is wet, average or dry."""
    rainfall: RainRecord | None = None
    """The rainfall record, if moisture was determined from it."""
    urban: UrbanEvidence = field(default_factory=UrbanEvidence)
    cautions: list[str] = field(default_factory=list)
    """Limitations for the assessor to consider, each as a sentence."""
    of_stations: dict[str, "SurfaceBasis"] = field(default_factory=dict)
    """The surfaces of the other wind stations that have their own."""

    @property
    def scheme(self) -> Scheme | None:
        return None if self.land_use.empty else scheme_of(self.land_use)


def seasonal_values(land_use: pd.DataFrame, own_values: pd.DataFrame | None = None) -> pd.DataFrame:
    """The seasonal values of each land use in the table's scheme, with the user's overrides."""
    values = scheme_of(land_use).values
    if own_values is not None:
        values = own_values.combine_first(values)
    if lacking := sorted(set(land_use["land_use"]) - set(values.index.unique("land_use"))):
        step = NextStep("Add them to a table of your own values.", site_keys=("surface.values",))
        raise SurfaceError(Message(f"there are no values for {listed(lacking)}.", step), "values")
    return values


def from_land_use(
    land_use: pd.DataFrame, values: pd.DataFrame, seasons: Mapping[int, str], moisture: str
) -> pd.DataFrame:
    """Derives the table of characteristics from a land-use table.

    `values` has the layout of `Scheme.values`, and `seasons` gives the season of each month.

    In Victoria, albedo and Bowen ratio are area-weighted arithmetic means over 10 km by 10 km.
    Roughness is a geometric mean for each sector within 1 km, weighted by area divided by distance
    where distances are given. In Ontario, all three are area-weighted arithmetic means for each
    sector within 3 km.
    """
    scheme = scheme_of(land_use)
    regional = land_use[land_use["area"] == scheme.regional_area]
    near = land_use[land_use["area"] == scheme.sector_area]

    def means(name: str, parts: pd.DataFrame, geometric: bool = False) -> pd.Series:
        seasonal = values.xs(name).loc[parts["land_use"]].to_numpy(float)
        if geometric:
            weights = parts["percent"] / parts["distance_m"].fillna(1)
            return pd.Series(np.exp(np.average(np.log(seasonal), 0, weights)), values.columns)
        return pd.Series(np.average(seasonal, 0, parts["percent"]), values.columns)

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


def annual_means(table: pd.DataFrame) -> pd.DataFrame:
    """Replaces each sector's monthly values with their mean over the year."""
    means = table.groupby(["sector_from", "sector_to"])[PROPERTIES].transform("mean")
    return table.assign(**{name: means[name] for name in PROPERTIES})


def uniform(albedo: float, bowen_ratio: float, roughness_m: float) -> pd.DataFrame:
    rows = [(month, 0.0, 360.0, albedo, bowen_ratio, roughness_m) for month in range(1, 13)]
    return pd.DataFrame(rows, columns=COLUMNS)


def for_hours(
    table: pd.DataFrame, year: NDArray[np.int64], month: NDArray[np.int64], direction_deg: Floats
) -> dict[str, Floats]:
    """The upwind sector's values for each hour, or the sectors' mean if it has no direction."""
    if "year" not in table:
        values = _upwind_values(table, month, direction_deg)
    else:
        years = table["year"].unique()
        # A build also derives a few days outside its years, which take the nearest year's values.
        nearest = years[np.abs(year[..., np.newaxis] - years).argmin(axis=-1)]
        values = np.empty((*month.shape, len(PROPERTIES)))
        for number, rows in table.groupby("year"):
            in_year = nearest == number
            values[in_year] = _upwind_values(rows, month[in_year], direction_deg[in_year])
    return dict(zip(PROPERTIES, np.moveaxis(values, -1, 0), strict=True))


def wind_weighted_roughness(table: pd.DataFrame, direction_deg: Floats) -> float:
    """A single roughness length [m] for ISC, weighting each sector by its wind frequency.

    This follows section 5.4 of Ontario's guidance. The months count equally. Pass calm hours as
    NaN. If no hour has a direction, the sectors are weighted by their width.
    """
    directions = direction_deg[~np.isnan(direction_deg)]
    weights = {
        sector: sector.holds(directions).sum() if directions.size else sector.width
        for sector in sectors_of(table)
    }
    bounds = table[["sector_from", "sector_to"]].to_numpy()
    return float(np.average(table["roughness_m"], weights=[weights[Sector(*b)] for b in bounds]))


def sectors_of(table: pd.DataFrame) -> list[Sector]:
    return sorted({Sector(*bounds) for bounds in table[["sector_from", "sector_to"]].to_numpy()})


def _upwind_values(table: pd.DataFrame, month: NDArray[np.int64], direction_deg: Floats) -> Floats:
    values: Floats = table.groupby("month")[PROPERTIES].mean().to_numpy()[month - 1]
    upwind = {sector: sector.holds(direction_deg) for sector in sectors_of(table)}
    for number, start, end, *properties in table[COLUMNS].to_numpy():
        values[(month == number) & upwind[Sector(start, end)]] = properties
    return values
