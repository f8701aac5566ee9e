"""The report's chapter on land use and surface characteristics."""

from metdb.build.build_result import Build
from metdb.messages import Message
from metdb.reports.figures.surface_map import land_cover_map, sector_diagram
from metdb.schema.land_use import ONTARIO, SEASONS
from metdb.site.surface import moisture, urban
from metdb.site.surface.characteristics import SurfaceBasis, sectors_of, wind_weighted_roughness
from metdb.site.surface.display_tables import (
    Grid,
    land_use_grids,
    mapping_grid,
    month_spans,
    value_grid,
)
from metdb.site.surface.land_cover import LandCover
from metdb.site.surface.legends import NO_DATA

_PROPERTY_TITLES = {
    "roughness_m": "Roughness, m",
    "albedo": "Albedo",
    "bowen_ratio_wet": "Bowen ratio, wet",
    "bowen_ratio_average": "Bowen ratio, average",
    "bowen_ratio_dry": "Bowen ratio, dry",
}


def surface_chapter(build: Build) -> dict[str, object]:
    """The content that surface.html receives as `surface`."""
    site, ground = build.site, build.submission.ground
    seasons = site.surface.season_by_month(site.location.latitude)
    winter = [month for month, season in seasons.items() if season == "winter"]
    by_season = ground.scheme and site.surface.period != "annual"
    in_ontario = ground.scheme is ONTARIO or site.rules == ONTARIO.name
    return {
        "scheme": ground.scheme,
        "winter": winter and month_spans(winter),
        "cautions": [Message(caution).for_report() for caution in ground.cautions],
        "map": ground.cover and _map(ground.cover),
        "land_use": land_use_grids(ground.land_use),
        "has_distances": bool(ground.land_use["distance_m"].notna().any()),
        "own_values": _own_values(ground),
        "by_sector": value_grid(ground.table, seasons if by_season else None, ground.moisture),
        "of_stations": {
            station: value_grid(other.table, None, other.moisture)
            for station, other in ground.of_stations.items()
        },
        "sector_count": len(sectors_of(ground.table)),
        "diagram": sector_diagram(ground.table) if len(sectors_of(ground.table)) > 1 else None,
        "single_roughness_m": _single_roughness(build) if in_ontario else None,
        "moisture": ground.moisture,
        "rainfall": ground.rainfall and _rainfall(ground.rainfall),
        "urban": ground.urban if in_ontario or ground.urban.verdict else None,
        "urban_limits": (urban.URBAN_PERCENT, urban.URBAN_PEOPLE_PER_KM2),
    }


def _map(cover: LandCover) -> dict[str, object]:
    return {
        "figure": land_cover_map(cover),
        "window": cover.window,
        "legend": cover.legend,
        "airports": [f"{sector}°" for sector in cover.airport_sectors],
        "mapping": mapping_grid(cover),
        "has_gaps": NO_DATA in cover.mapping["land_use"].to_list(),
    }


def _own_values(ground: SurfaceBasis) -> Grid | None:
    if ground.own_values is None:
        return None
    cells = [
        [row["land_use"], _PROPERTY_TITLES[row["property"]], *(f"{row[s]:g}" for s in SEASONS)]
        for row in ground.own_values.reset_index().to_dict("records")
    ]
    names = ["Land use", "Quantity", *map(str.capitalize, SEASONS)]
    return Grid(names, cells, [False, False] + [True] * len(SEASONS))


def _single_roughness(build: Build) -> float:
    directions = build.hours["wind_direction_deg"].mask(build.hours["calm"]).to_numpy(float)
    return wind_weighted_roughness(build.submission.ground.table, directions)


def _rainfall(record: moisture.RainRecord) -> dict[str, object]:
    return {
        "station": record.station,
        "totals_mm": record.totals_mm.to_dict(),
        "coverage": record.coverage.to_dict(),
        "normal_years": record.normal_mm.index.to_list(),
        "usual_years": moisture.NORMAL_YEARS,
        "limits_mm": record.limits_mm,
        "percentiles": (moisture.DRY_PERCENTILE, moisture.WET_PERCENTILE),
    }
