"""The report's chapter on land use and surface characteristics."""

from metdb.build.build_result import Build
from metdb.messages import Message
from metdb.reports.figures.surface_map import land_cover_map, sector_diagram
from metdb.schema.land_use import ONTARIO, SEASONS
from metdb.site.surface import moisture, urban
from metdb.site.surface.characteristics import SurfaceBasis, sectors_of, wind_weighted_roughness
from metdb.site.surface.display_tables import (
    TextTable,
    land_use_tables,
    mapping_table,
    month_spans,
    value_table,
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
    site, surface = build.site, build.submission.surface
    seasons = site.surface.season_by_month(site.location.latitude)
    winter = [month for month, season in seasons.items() if season == "winter"]
    by_season = surface.scheme and site.surface.period != "annual"
    in_ontario = surface.scheme is ONTARIO or site.rules == ONTARIO.name
    return {
        "scheme": surface.scheme,
        "winter": winter and month_spans(winter),
        "cautions": [Message(caution).for_report() for caution in surface.cautions],
        "map": surface.cover and _map(surface.cover),
        "land_use": land_use_tables(surface.land_use),
        "has_distances": bool(surface.land_use["distance_m"].notna().any()),
        "own_values": _own_values(surface),
        "by_sector": value_table(surface.table, seasons if by_season else None, surface.moisture),
        "of_stations": {
            station: value_table(other.table, None, other.moisture)
            for station, other in surface.of_stations.items()
        },
        "sector_count": len(sectors_of(surface.table)),
        "diagram": sector_diagram(surface.table) if len(sectors_of(surface.table)) > 1 else None,
        "single_roughness_m": _single_roughness(build) if in_ontario else None,
        "moisture": surface.moisture,
        "rainfall": surface.rainfall and _rainfall(surface.rainfall),
        "urban": surface.urban if in_ontario or surface.urban.verdict else None,
        "urban_limits": (urban.URBAN_PERCENT, urban.URBAN_PEOPLE_PER_KM2),
    }


def _map(cover: LandCover) -> dict[str, object]:
    return {
        "figure": land_cover_map(cover),
        "window": cover.window,
        "legend": cover.legend,
        "airports": [f"{sector}°" for sector in cover.airport_sectors],
        "mapping": mapping_table(cover),
        "has_gaps": NO_DATA in cover.mapping["land_use"].to_list(),
    }


def _own_values(surface: SurfaceBasis) -> TextTable | None:
    if surface.own_values is None:
        return None
    cells = [
        [row["land_use"], _PROPERTY_TITLES[row["property"]], *(f"{row[s]:g}" for s in SEASONS)]
        for row in surface.own_values.reset_index().to_dict("records")
    ]
    names = ["Land use", "Quantity", *map(str.capitalize, SEASONS)]
    return TextTable(names, cells, [False, False] + [True] * len(SEASONS))


def _single_roughness(build: Build) -> float:
    directions = build.hours["wind_direction_deg"].mask(build.hours["calm"]).to_numpy(float)
    return wind_weighted_roughness(build.submission.surface.table, directions)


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
