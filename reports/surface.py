"""The report's chapter on land use and surface characteristics."""

import calendar

import pandas as pd

from metdb.building.result import Build
from metdb.reports.tables import Rows
from metdb.schema.land_use import SEASONS, season_of
from metdb.surface.characteristics import PROPERTIES
from metdb.surface.sectors import Sector


def surface_chapter(build: Build) -> dict[str, object]:
    """What surface.html is given, under the name `surface`."""
    return {"land_use": _land_use(build), "by_sector": _values(build)}


def _land_use(build: Build) -> Rows:
    rows = []
    for _, parts in build.submission.ground.land_use.groupby(
        ["area", "sector_from", "sector_to"], dropna=False
    ):
        first = parts.iloc[0]
        sector = (
            None if pd.isna(first["sector_from"]) else Sector(*first[["sector_from", "sector_to"]])
        )
        rows.append({"area": first["area"], "sector": sector, "parts": parts.to_dict("records")})
    return rows


def _values(build: Build) -> Rows:
    """Each sector's values, for each set of months that share them."""
    table = build.submission.ground.table.sort_values(["sector_from", "month"])
    latitude, rows = build.site.location.latitude, []
    if build.site.surface.land_use:
        seasons = table["month"].map(lambda month: SEASONS.index(season_of(month, latitude)))
    else:
        seasons = pd.Series(0, index=table.index)
    columns = ["season", "sector_from", "sector_to", *PROPERTIES]
    for _, same in table.assign(season=seasons).groupby(columns, sort=False):
        first = same.iloc[0]
        months = month_spans(same["month"].to_list())
        if build.site.surface.land_use:
            months = f"{SEASONS[int(first['season'])].capitalize()} ({months})"
        sector = Sector(first["sector_from"], first["sector_to"])
        rows.append(first.to_dict() | {"sector": sector, "months": months})
    return sorted(rows, key=lambda row: (row["sector"], row["season"]))


def month_spans(months: list[int]) -> str:
    """[1, 2, 7, 12] is "Jul, Dec-Feb"."""
    spans = []
    for start in months:
        if (start - 2) % 12 + 1 not in months:
            end = start
            while end % 12 + 1 in months:
                end = end % 12 + 1
            spans.append("-".join(dict.fromkeys(calendar.month_abbr[m] for m in (start, end))))
    return ", ".join(spans) or "All year"
