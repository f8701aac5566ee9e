"""A site's surface characteristics, from whichever source its site file names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.geography import distance_km
from metdb.common.text import decode, listed
from metdb.errors import SettingError
from metdb.ingest.load import Request, load_made
from metdb.ingest.step1_discover import Source, digest, on_disk
from metdb.readers import aersurface
from metdb.readers.read_options import ReadOptions
from metdb.schema.land_use import ONTARIO, REGIONAL_SURFACES, SCHEMES, VICTORIA, Scheme, scheme_of
from metdb.site.site_file import Companions
from metdb.site.site_tables import Location
from metdb.site.surface import characteristics
from metdb.site.surface.characteristics import SurfaceBasis
from metdb.site.surface.geotiff import read_window
from metdb.site.surface.land_cover import LandCover, survey
from metdb.site.surface.map_window import Window
from metdb.site.surface.moisture import RainRecord, choose_record
from metdb.site.surface.own_tables import read_values
from metdb.site.surface.surface_settings import Surface, SurfaceError
from metdb.site.surface.urban import UrbanEvidence, urban_percent_of
from metdb.store.database import scalar, select

_TABLE_FORMATS = {"land_use": "land-use", "characteristics": "surface-characteristics"}
_SAME_PLACE_KM = 1  # the radius that AERSURFACE takes its roughness from


@dataclass(frozen=True, eq=False)
class Ground:
    """A site's `[surface]`, and what it refers to."""

    surface: Surface
    companions: Companions
    location: Location
    years: list[int]
    rules: str
    """They choose the scheme of a map, where `[surface]` does not."""
    wind_station: pd.DataFrame
    """Its `latitude` and `longitude`. Rows after the first are those of the other wind stations."""
    rain_stations: list[str]

    def of_station(self, station: str) -> "Ground":
        surface = self.surface.of_station(station)
        return replace(self, surface=surface, wind_station=self.wind_station.reindex([station]))


@contextmanager
def _within(station: str) -> Iterator[None]:
    """Points an error at the station's own table of the site file."""
    try:
        yield
    except SettingError as error:
        raise SettingError(str(error), "surface", "stations", station, *error.key[1:]) from error


def load_requests(surface: Surface, companions: Companions) -> list[Request]:
    requests = [
        Request([companions.path(name, "surface", key)], ReadOptions(format=format_name))
        for key, format_name in _TABLE_FORMATS.items()
        if (name := getattr(surface, key)) is not None
    ]
    for station in surface.stations:
        with _within(station):
            requests += load_requests(surface.of_station(station), companions)
    return requests


def store_land_use(connection: DuckDBPyConnection, ground: Ground) -> None:
    """Adds the land-use table of the site's map to the archive, unless it is there already."""
    for station in ground.surface.stations:
        with _within(station):
            store_land_use(connection, ground.of_station(station))
    if ground.surface.land_cover is None:
        return
    content = _land_cover(ground).to_csv().encode()
    if _file_id(connection, "land_use", content) is None:
        # As with a member of a zip file, its path is within the file that it came from.
        raster = ground.companions.folder / ground.surface.land_cover
        path = raster / f"{raster.stem}-land-use.csv"
        source = Source(path, lambda: BytesIO(content), len(content), named=True)
        load_made(connection, source, ReadOptions(format=_TABLE_FORMATS["land_use"]))


def read_surface(connection: DuckDBPyConnection, ground: Ground) -> SurfaceBasis:
    """It writes nothing, and reads the disk only through `Companions`, so a rebuild can call it."""
    surface = ground.surface
    if surface.regional:
        basis = _from_land_use(connection, ground, _regional_land_use(ground), None)
    elif surface.land_cover is not None:
        cover = _land_cover(ground)
        file_id = _file_id(connection, "land_use", cover.to_csv().encode())
        basis = _from_land_use(connection, ground, cover.land_use, file_id)
        basis = replace(basis, cover=cover, cautions=cover.cautions)
    elif surface.land_use is not None:
        file_id = _own_file_id(connection, ground, "land_use")
        basis = _from_land_use(connection, ground, _land_use(connection, file_id), file_id)
    else:
        basis = _given_directly(connection, ground)
    others = {}
    for station in surface.stations:
        with _within(station):
            others[station] = read_surface(connection, ground.of_station(station))
    cautions = [*basis.cautions, *(text for own in others.values() for text in own.cautions)]
    return replace(
        basis, urban=_urban_evidence(ground, basis), cautions=cautions, of_stations=others
    )


def _given_directly(connection: DuckDBPyConnection, ground: Ground) -> SurfaceBasis:
    surface, no_land_use = ground.surface, _land_use(connection, None)
    if surface.albedo and surface.bowen_ratio and surface.roughness:
        table = characteristics.uniform(surface.albedo, surface.bowen_ratio, surface.roughness)
        return SurfaceBasis(table, no_land_use, None)
    file_id = _own_file_id(connection, ground, "characteristics")
    rows = select(
        connection,
        "FROM surface_characteristics WHERE file_id = ? ORDER BY line, month",
        file_id,
    )
    cautions = list(_made_for_elsewhere(ground))
    return SurfaceBasis(rows[characteristics.COLUMNS], no_land_use, file_id, cautions=cautions)


def _made_for_elsewhere(ground: Ground) -> Iterator[str]:
    if place := aersurface.centre(decode(_contents(ground, "characteristics")) or ""):
        for station, km in distance_km(*place, ground.wind_station[:1]).items():
            if km > _SAME_PLACE_KM:
                yield (
                    f"AERSURFACE was run for latitude {place[0]:g}, longitude {place[1]:g}, "
                    f"which is {km:,.1f} km from the wind station {station}."
                )


def _from_land_use(
    connection: DuckDBPyConnection, ground: Ground, land_use: pd.DataFrame, file_id: int | None
) -> SurfaceBasis:
    surface, scheme = ground.surface, scheme_of(land_use)
    if surface.scheme not in (None, scheme.name):
        cause = f"the table's areas ({listed(scheme.areas)}) are those of the scheme {scheme.name}."
        raise SurfaceError(cause, "scheme")
    own_values = None
    if surface.values is not None:
        content = ground.companions.read(surface.values, "surface", "values")
        own_values = read_values(surface.values, content, scheme)
    values = characteristics.values_for(land_use, own_values)
    moisture, rainfall = _moisture(connection, ground)
    seasons = surface.season_by_month(ground.location.latitude)
    tables = {
        word: characteristics.from_land_use(land_use, values, seasons, word)
        for word in set(moisture.values())
    }
    if surface.period == "annual":
        tables = {word: characteristics.annual(table) for word, table in tables.items()}
    if len(tables) == 1:
        [table] = tables.values()
    else:
        by_year = [tables[word].assign(year=year) for year, word in moisture.items()]
        table = pd.concat(by_year, ignore_index=True)
    return SurfaceBasis(
        table, land_use, file_id, own_values=own_values, moisture=moisture, rainfall=rainfall
    )


def _moisture(
    connection: DuckDBPyConnection, ground: Ground
) -> tuple[dict[int, str], RainRecord | None]:
    given = ground.surface.moisture
    if given == "auto":
        stations = ground.rain_stations
        rain = yearly_rain(connection, stations, ground.location.utc_offset)
        record = choose_record(rain, stations, ground.years)
        return {year: record.moisture(year) for year in ground.years}, record
    if isinstance(given, str):
        return dict.fromkeys(ground.years, given), None
    if lacking := [year for year in ground.years if year not in given]:
        raise SurfaceError(f"no moisture is given for {listed(lacking)}.", "moisture")
    return {year: given[year] for year in ground.years}, None


def _regional_land_use(ground: Ground) -> pd.DataFrame:
    word, *others = ground.surface.regional
    if others:
        raise SurfaceError(
            "a regional set is several sites. Build each of `Site.variants()`, "
            "as `metdb build` does.",
            "regional",
        )
    shares = pd.DataFrame(REGIONAL_SURFACES[word].items(), columns=["land_use", "percent"])
    return shares.assign(
        area=ONTARIO.sector_area, sector_from=0.0, sector_to=360.0, distance_m=float("nan")
    )


def _land_cover(ground: Ground) -> LandCover:
    surface = ground.surface
    scheme = SCHEMES[surface.scheme] if surface.scheme else SCHEMES.get(ground.rules, VICTORIA)
    latitude, longitude = _centre(ground, scheme)

    def read() -> bytes:
        raster = _beside(ground, "land_cover")
        return read_window(raster, latitude, longitude, scheme.reach_m).to_bytes()

    kept = ground.companions.keep(f"{surface.land_cover} around {latitude}, {longitude}", read)
    return survey(
        Window.from_bytes(kept),
        scheme,
        surface,
        lambda name: ground.companions.read(name, "surface", "legend"),
    )


def _centre(ground: Ground, scheme: Scheme) -> tuple[float, float]:
    """Victoria's areas lie around the anemometer, and Ontario's around the facility."""
    if (ground.surface.centre or ("site" if scheme is ONTARIO else "station")) == "site":
        return ground.location.latitude, ground.location.longitude
    [(station, position)] = ground.wind_station[:1].iterrows()
    if position.isna().any():
        raise SurfaceError(
            f"the map is read around the wind station, and the position of {station} is not "
            'known. Give its latitude and longitude, or set centre = "site".',
            "land_cover",
        )
    return float(position["latitude"]), float(position["longitude"])


def _urban_evidence(ground: Ground, basis: SurfaceBasis) -> UrbanEvidence:
    surface = ground.surface
    density = surface.population_density
    if surface.urban_percent is not None:
        return UrbanEvidence(surface.urban_percent, "site file", density)
    # Only Ontario's circle around the site is Auer's. A regional surface is of no real place.
    if basis.scheme is not ONTARIO or surface.regional or surface.centre == "station":
        return UrbanEvidence(population_density=density)
    if basis.cover:
        return UrbanEvidence(basis.cover.urban_percent, "map", density)
    return UrbanEvidence(urban_percent_of(basis.land_use), "table", density)


def _land_use(connection: DuckDBPyConnection, file_id: int | None) -> pd.DataFrame:
    return select(connection, "FROM land_use WHERE file_id = ? ORDER BY line", file_id)


def _own_file_id(connection: DuckDBPyConnection, ground: Ground, key: str) -> int:
    """The table is found by its digest, so a site uses the very table that lies beside it."""
    name, content = getattr(ground.surface, key), _contents(ground, key)
    if (file_id := _file_id(connection, key, content)) is not None:
        return file_id
    query = "SELECT max(withdrawn_by) FROM files WHERE sha256 = ?"
    if decision := scalar(connection, query, digest(content)):
        cause = f"{name} is withdrawn. `metdb undo {decision}` would bring it back."
        raise SurfaceError(cause, key)
    raise SurfaceError(f"{name} is not a {_TABLE_FORMATS[key]} table.", key)


def _file_id(connection: DuckDBPyConnection, key: str, content: bytes) -> int | None:
    [(file_id,)] = connection.execute(
        "SELECT max(file_id) FROM files WHERE in_use AND sha256 = ? AND format = ?",
        [digest(content), _TABLE_FORMATS[key]],
    ).fetchall()
    return None if file_id is None else int(file_id)


def _contents(ground: Ground, key: str) -> bytes:
    return ground.companions.keep(
        getattr(ground.surface, key), lambda: on_disk(_beside(ground, key)).content()
    )


def _beside(ground: Ground, key: str) -> Path:
    return ground.companions.path(getattr(ground.surface, key), "surface", key)


# Totals over more than an hour, such as a day's, are in no hourly value.
_YEARLY = """
WITH falls AS (
    SELECT station, time_utc, height_m, rain_mm, 60 AS minutes
    FROM hourly_observations
    WHERE list_contains($1::VARCHAR[], station) AND rain_mm IS NOT NULL
    UNION ALL
    SELECT station, time_utc, height_m, rain_mm, rain_period_minutes
    FROM observations
    WHERE list_contains($1::VARCHAR[], station) AND rain_mm IS NOT NULL
        AND rain_period_minutes > 60
),
one_gauge AS (
    FROM falls
    QUALIFY row_number() OVER (PARTITION BY station, time_utc ORDER BY height_m, minutes) = 1
)
SELECT
    station,
    year(time_utc + to_minutes(round(60 * $2 - minutes / 2)::BIGINT)) AS year,
    sum(rain_mm::DECIMAL(18, 6))::DOUBLE AS rain_mm,
    sum(minutes) / (1440 * dayofyear(make_date(year, 12, 31))) AS coverage
FROM one_gauge
GROUP BY station, year
"""


def yearly_rain(
    connection: DuckDBPyConnection, stations: Sequence[str], utc_offset: float
) -> pd.DataFrame:
    """The `rain_mm` of each `station` and `year`, and the `coverage` of the year by its gauge."""
    return select(connection, _YEARLY, list(stations), utc_offset)
