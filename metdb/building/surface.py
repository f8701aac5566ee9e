"""A site's surface characteristics, from whichever source its site file names."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.building.rainfall import yearly_rain
from metdb.building.setup import set_up
from metdb.database import scalar, select
from metdb.geography import distance_km
from metdb.loading.loader import Request, load_made
from metdb.loading.sources import Source, digest, on_disk
from metdb.readers import aersurface
from metdb.readers.options import ReadOptions
from metdb.readers.surface_choices import read_values
from metdb.schema.land_use import ONTARIO, REGIONAL_SURFACES, SCHEMES, VICTORIA, Scheme, scheme_of
from metdb.site import Site
from metdb.surface import characteristics
from metdb.surface.basis import SurfaceBasis
from metdb.surface.land_cover import LandCover, survey
from metdb.surface.moisture import RainRecord, choose_record
from metdb.surface.raster import read_window
from metdb.surface.settings import SettingError
from metdb.surface.urban import UrbanEvidence, urban_percent_of
from metdb.surface.window import Window
from metdb.text import decode, listed

_TABLE_FORMATS = {"land_use": "land-use", "characteristics": "surface-characteristics"}
_SAME_PLACE_KM = 1  # the radius that AERSURFACE takes its roughness from


def load_requests(site: Site) -> list[Request]:
    return [
        Request([_beside(site, key)], ReadOptions(format=name))
        for key, name in _TABLE_FORMATS.items()
        if getattr(site.surface, key) is not None
    ]


def store(connection: DuckDBPyConnection, site: Site) -> None:
    """Adds the land-use table of the site's map to the archive, unless it is there already."""
    if site.surface.land_cover is None:
        return
    with _settings_of(site):
        content = _land_cover(connection, site).to_csv().encode()
    if _file_id(connection, "land_use", content) is None:
        # As with a member of a zip file, its path is within the file that it came from.
        raster = site.path.parent / site.surface.land_cover
        path = raster / f"{raster.stem}-land-use.csv"
        source = Source(path, lambda: BytesIO(content), len(content), named=True)
        load_made(connection, source, ReadOptions(format=_TABLE_FORMATS["land_use"]))


def read_surface(connection: DuckDBPyConnection, site: Site) -> SurfaceBasis:
    """It writes nothing, and reads the disk only through `Site.keep`, so a rebuild can call it."""
    surface = site.surface
    with _settings_of(site):
        if surface.regional:
            basis = _from_land_use(connection, site, _regional_land_use(site), None)
        elif surface.land_cover is not None:
            cover = _land_cover(connection, site)
            file_id = _file_id(connection, "land_use", cover.to_csv().encode())
            basis = _from_land_use(connection, site, cover.land_use, file_id)
            basis = replace(basis, cover=cover, cautions=cover.cautions)
        elif surface.land_use is not None:
            file_id = _own_file_id(connection, site, "land_use")
            basis = _from_land_use(connection, site, _land_use(connection, file_id), file_id)
        else:
            basis = _given_directly(connection, site)
    return replace(basis, urban=_urban_evidence(site, basis))


@contextmanager
def _settings_of(site: Site) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise site.error(str(error), "surface", error.key) from error


def _given_directly(connection: DuckDBPyConnection, site: Site) -> SurfaceBasis:
    surface, no_land_use = site.surface, _land_use(connection, None)
    if surface.albedo and surface.bowen_ratio and surface.roughness:
        table = characteristics.uniform(surface.albedo, surface.bowen_ratio, surface.roughness)
        return SurfaceBasis(table, no_land_use, None)
    file_id = _own_file_id(connection, site, "characteristics")
    rows = select(
        connection,
        "FROM surface_characteristics WHERE file_id = ? ORDER BY line, month",
        file_id,
    )
    cautions = list(_made_for_elsewhere(connection, site))
    return SurfaceBasis(rows[characteristics.COLUMNS], no_land_use, file_id, cautions=cautions)


def _made_for_elsewhere(connection: DuckDBPyConnection, site: Site) -> Iterator[str]:
    if place := aersurface.centre(decode(_contents(site, "characteristics")) or ""):
        for station, km in distance_km(*place, _wind_station(connection, site)).items():
            if km > _SAME_PLACE_KM:
                yield (
                    f"AERSURFACE was run for latitude {place[0]:g}, longitude {place[1]:g}, "
                    f"which is {km:,.1f} km from the wind station {station}."
                )


def _from_land_use(
    connection: DuckDBPyConnection, site: Site, land_use: pd.DataFrame, file_id: int | None
) -> SurfaceBasis:
    surface, scheme = site.surface, scheme_of(land_use)
    if surface.scheme not in (None, scheme.name):
        cause = f"the table's areas ({listed(scheme.areas)}) are those of the scheme {scheme.name}."
        raise SettingError(cause, "scheme")
    own_values = None
    if surface.values is not None:
        content = site.companion(surface.values, "surface", "values")
        own_values = read_values(surface.values, content, scheme)
    values = characteristics.values_for(land_use, own_values)
    moisture, rainfall = _moisture(connection, site)
    seasons = surface.season_by_month(site.location.latitude)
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
    connection: DuckDBPyConnection, site: Site
) -> tuple[dict[int, str], RainRecord | None]:
    given = site.surface.moisture
    if given == "auto":
        stations = site.sources.by_input()["rain"]
        rain = yearly_rain(connection, stations, site.location.utc_offset)
        record = choose_record(rain, stations, site.years)
        return {year: record.moisture(year) for year in site.years}, record
    if isinstance(given, str):
        return dict.fromkeys(site.years, given), None
    if lacking := [year for year in site.years if year not in given]:
        raise SettingError(f"no moisture is given for {listed(lacking)}.", "moisture")
    return {year: given[year] for year in site.years}, None


def _regional_land_use(site: Site) -> pd.DataFrame:
    word, *others = site.surface.regional
    if others:
        raise SettingError(
            "a regional set is several sites. Build each of `Site.variants()`, "
            "as `metdb build` does.",
            "regional",
        )
    shares = pd.DataFrame(REGIONAL_SURFACES[word].items(), columns=["land_use", "percent"])
    return shares.assign(
        area=ONTARIO.sector_area, sector_from=0.0, sector_to=360.0, distance_m=float("nan")
    )


def _land_cover(connection: DuckDBPyConnection, site: Site) -> LandCover:
    surface = site.surface
    scheme = SCHEMES[surface.scheme] if surface.scheme else SCHEMES.get(site.rules, VICTORIA)
    latitude, longitude = _centre(connection, site, scheme)

    def read() -> bytes:
        raster = _beside(site, "land_cover")
        return read_window(raster, latitude, longitude, scheme.reach_m).to_bytes()

    kept = site.keep(f"{surface.land_cover} around {latitude}, {longitude}", read)
    return survey(
        Window.from_bytes(kept),
        scheme,
        surface,
        lambda name: site.companion(name, "surface", "legend"),
    )


def _centre(connection: DuckDBPyConnection, site: Site, scheme: Scheme) -> tuple[float, float]:
    """Victoria's areas lie around the anemometer, and Ontario's around the facility."""
    if (site.surface.centre or ("site" if scheme is ONTARIO else "station")) == "site":
        return site.location.latitude, site.location.longitude
    [(station, position)] = _wind_station(connection, site).iterrows()
    if position.isna().any():
        raise SettingError(
            f"the map is read around the wind station, and the position of {station} is not "
            'known. Give its latitude and longitude, or set centre = "site".',
            "land_cover",
        )
    return float(position["latitude"]), float(position["longitude"])


def _wind_station(connection: DuckDBPyConnection, site: Site) -> pd.DataFrame:
    stations = set_up(connection, site).stations
    return stations.loc[site.sources.wind[:1], ["latitude", "longitude"]]


def _urban_evidence(site: Site, basis: SurfaceBasis) -> UrbanEvidence:
    surface = site.surface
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


def _own_file_id(connection: DuckDBPyConnection, site: Site, key: str) -> int:
    """The table is found by its digest, so a site uses the very table that lies beside it."""
    name, content = getattr(site.surface, key), _contents(site, key)
    if (file_id := _file_id(connection, key, content)) is not None:
        return file_id
    query = "SELECT max(withdrawn_by) FROM files WHERE sha256 = ?"
    if decision := scalar(connection, query, digest(content)):
        cause = f"{name} is withdrawn. `metdb undo {decision}` would bring it back."
        raise SettingError(cause, key)
    raise SettingError(f"{name} is not a {_TABLE_FORMATS[key]} table.", key)


def _file_id(connection: DuckDBPyConnection, key: str, content: bytes) -> int | None:
    [(file_id,)] = connection.execute(
        "SELECT max(file_id) FROM files WHERE in_use AND sha256 = ? AND format = ?",
        [digest(content), _TABLE_FORMATS[key]],
    ).fetchall()
    return None if file_id is None else int(file_id)


def _contents(site: Site, key: str) -> bytes:
    return site.keep(getattr(site.surface, key), lambda: on_disk(_beside(site, key)).content())


def _beside(site: Site, key: str) -> Path:
    name: str = getattr(site.surface, key)
    if not (path := site.path.parent / name).is_file():
        raise site.error(f"there is no file '{name}'.", "surface", key)
    return path
