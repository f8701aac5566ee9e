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
from metdb.messages import Message, NextStep
from metdb.readers import aersurface
from metdb.readers.read_options import ReadOptions
from metdb.schema.land_use import ONTARIO, REGIONAL_SURFACES, SCHEMES, VICTORIA, Scheme, scheme_of
from metdb.site.site_file import Companions
from metdb.site.site_tables import Location
from metdb.site.surface import characteristics
from metdb.site.surface.characteristics import SurfaceBasis
from metdb.site.surface.geotiff import read_window
from metdb.site.surface.land_cover import LandCover, measure_land_use
from metdb.site.surface.map_window import Window
from metdb.site.surface.moisture import RainRecord, choose_record
from metdb.site.surface.own_tables import read_values
from metdb.site.surface.surface_settings import Surface, SurfaceError
from metdb.site.surface.urban import UrbanEvidence, urban_percent_of
from metdb.store.database import scalar, select

_TABLE_FORMATS = {"land_use": "land-use", "characteristics": "surface-characteristics"}
_SAME_PLACE_KM = 1  # the radius within which AERSURFACE works out roughness


# Totals over more than an hour, such as daily ones, are absent from the hourly view, so are added.
_YEARLY_RAIN = """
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


@dataclass(frozen=True, eq=False)
class SurfaceInputs:
    """A site's `[surface]` table, with the other settings and files that it depends on."""

    surface: Surface
    companions: Companions
    location: Location
    years: list[int]
    rules: str
    """The site's rule set, which decides a map's land-use scheme if `[surface]` names none."""
    wind_station: pd.DataFrame
    """The `latitude` and `longitude` of each wind station, with the main one first."""
    rain_stations: list[str]

    def of_station(self, station: str) -> "SurfaceInputs":
        surface = self.surface.of_station(station)
        return replace(self, surface=surface, wind_station=self.wind_station.reindex([station]))


@contextmanager
def _errors_at_station(station: str) -> Iterator[None]:
    """Makes an error point at the station's own surface table in the site file."""
    try:
        yield
    except SettingError as error:
        raise SettingError(error.message, "surface", "stations", station, *error.key[1:]) from error


def load_requests(surface: Surface, companions: Companions) -> list[Request]:
    requests = [
        Request([companions.path(name, "surface", key)], ReadOptions(format=format_name))
        for key, format_name in _TABLE_FORMATS.items()
        if (name := getattr(surface, key)) is not None
    ]
    for station in surface.stations:
        with _errors_at_station(station):
            requests += load_requests(surface.of_station(station), companions)
    return requests


def store_land_use(connection: DuckDBPyConnection, inputs: SurfaceInputs) -> None:
    """Adds the land-use table of the site's map to the archive, unless it is there already."""
    for station in inputs.surface.stations:
        with _errors_at_station(station):
            store_land_use(connection, inputs.of_station(station))
    if inputs.surface.land_cover is None:
        return
    content = _land_cover(inputs).to_csv().encode()
    if _file_id(connection, "land_use", content) is None:
        # The table is given a path inside the map's, like a member of a zip file.
        raster = inputs.companions.folder / inputs.surface.land_cover
        path = raster / f"{raster.stem}-land-use.csv"
        source = Source(path, lambda: BytesIO(content), len(content), named=True)
        load_made(connection, source, ReadOptions(format=_TABLE_FORMATS["land_use"]))


def read_surface(connection: DuckDBPyConnection, inputs: SurfaceInputs) -> SurfaceBasis:
    """Works out the site's surface characteristics.

    A rebuild also calls this, so it must write nothing, and read files only through `Companions`.
    """
    surface = inputs.surface
    if surface.regional:
        basis = _from_land_use(connection, inputs, _regional_land_use(inputs), None)
    elif surface.land_cover is not None:
        cover = _land_cover(inputs)
        file_id = _file_id(connection, "land_use", cover.to_csv().encode())
        basis = _from_land_use(connection, inputs, cover.land_use, file_id)
        basis = replace(basis, cover=cover, cautions=cover.cautions)
    elif surface.land_use is not None:
        file_id = _own_file_id(connection, inputs, "land_use")
        basis = _from_land_use(connection, inputs, _land_use(connection, file_id), file_id)
    else:
        basis = _given_directly(connection, inputs)
    others = {}
    for station in surface.stations:
        with _errors_at_station(station):
            others[station] = read_surface(connection, inputs.of_station(station))
    cautions = [*basis.cautions, *(text for own in others.values() for text in own.cautions)]
    return replace(
        basis, urban=_urban_evidence(inputs, basis), cautions=cautions, of_stations=others
    )


def _given_directly(connection: DuckDBPyConnection, inputs: SurfaceInputs) -> SurfaceBasis:
    surface, no_land_use = inputs.surface, _land_use(connection, None)
    if surface.albedo and surface.bowen_ratio and surface.roughness:
        table = characteristics.uniform(surface.albedo, surface.bowen_ratio, surface.roughness)
        return SurfaceBasis(table, no_land_use, None)
    file_id = _own_file_id(connection, inputs, "characteristics")
    rows = select(
        connection,
        "FROM surface_characteristics WHERE file_id = ? ORDER BY line, month",
        file_id,
    )
    cautions = list(_aersurface_location_warnings(inputs))
    return SurfaceBasis(rows[characteristics.COLUMNS], no_land_use, file_id, cautions=cautions)


def _aersurface_location_warnings(inputs: SurfaceInputs) -> Iterator[str]:
    if place := aersurface.centre(decode(_contents(inputs, "characteristics")) or ""):
        for station, km in distance_km(*place, inputs.wind_station[:1]).items():
            if km > _SAME_PLACE_KM:
                yield (
                    f"AERSURFACE was run for latitude {place[0]:g}, longitude {place[1]:g}, "
                    f"which is {km:,.1f} km from the wind station {station}."
                )


def _from_land_use(
    connection: DuckDBPyConnection,
    inputs: SurfaceInputs,
    land_use: pd.DataFrame,
    file_id: int | None,
) -> SurfaceBasis:
    surface, scheme = inputs.surface, scheme_of(land_use)
    if surface.scheme not in (None, scheme.name):
        cause = f"the table's areas ({listed(scheme.areas)}) are those of the scheme {scheme.name}."
        raise SurfaceError(cause, "scheme")
    own_values = None
    if surface.values is not None:
        content = inputs.companions.read(surface.values, "surface", "values")
        own_values = read_values(surface.values, content, scheme)
    values = characteristics.seasonal_values(land_use, own_values)
    moisture, rainfall = _moisture(connection, inputs)
    seasons = surface.season_by_month(inputs.location.latitude)
    tables = {
        condition: characteristics.from_land_use(land_use, values, seasons, condition)
        for condition in set(moisture.values())
    }
    if surface.period == "annual":
        tables = {
            condition: characteristics.annual_means(table) for condition, table in tables.items()
        }
    if len(tables) == 1:
        [table] = tables.values()
    else:
        by_year = [tables[condition].assign(year=year) for year, condition in moisture.items()]
        table = pd.concat(by_year, ignore_index=True)
    return SurfaceBasis(
        table, land_use, file_id, own_values=own_values, moisture=moisture, rainfall=rainfall
    )


def _moisture(
    connection: DuckDBPyConnection, inputs: SurfaceInputs
) -> tuple[dict[int, str], RainRecord | None]:
    given = inputs.surface.moisture
    if given == "auto":
        stations = inputs.rain_stations
        rain = yearly_rain(connection, stations, inputs.location.utc_offset)
        record = choose_record(rain, stations, inputs.years)
        return {year: record.moisture(year) for year in inputs.years}, record
    if isinstance(given, str):
        return dict.fromkeys(inputs.years, given), None
    if lacking := [year for year in inputs.years if year not in given]:
        raise SurfaceError(f"no moisture is given for {listed(lacking)}.", "moisture")
    return {year: given[year] for year in inputs.years}, None


def _regional_land_use(inputs: SurfaceInputs) -> pd.DataFrame:
    region, *others = inputs.surface.regional
    if others:
        raise SurfaceError(
            "a regional set is several sites. Build each of `Site.variants()`, "
            "as `metdb build` does.",
            "regional",
        )
    shares = pd.DataFrame(REGIONAL_SURFACES[region].items(), columns=["land_use", "percent"])
    return shares.assign(
        area=ONTARIO.sector_area, sector_from=0.0, sector_to=360.0, distance_m=float("nan")
    )


def _land_cover(inputs: SurfaceInputs) -> LandCover:
    surface = inputs.surface
    scheme = SCHEMES[surface.scheme] if surface.scheme else SCHEMES.get(inputs.rules, VICTORIA)
    latitude, longitude = _centre(inputs, scheme)

    def read() -> bytes:
        raster = _companion_path(inputs, "land_cover")
        return read_window(raster, latitude, longitude, scheme.reach_m).to_bytes()

    kept = inputs.companions.keep(f"{surface.land_cover} around {latitude}, {longitude}", read)
    return measure_land_use(
        Window.from_bytes(kept),
        scheme,
        surface,
        lambda name: inputs.companions.read(name, "surface", "legend"),
    )


def _centre(inputs: SurfaceInputs, scheme: Scheme) -> tuple[float, float]:
    """The areas' centre: by default the anemometer in Victoria, and the facility in Ontario."""
    if (inputs.surface.centre or ("site" if scheme is ONTARIO else "station")) == "site":
        return inputs.location.latitude, inputs.location.longitude
    [(station, position)] = inputs.wind_station[:1].iterrows()
    if position.isna().any():
        cause = Message(
            f"the map is read around the wind station, and the position of {station} is not known.",
            NextStep(
                "Give its latitude and longitude, or centre the map on the site.",
                site_keys=(f"stations.{station}", "surface.centre"),
            ),
        )
        raise SurfaceError(cause, "land_cover")
    return float(position["latitude"]), float(position["longitude"])


def _urban_evidence(inputs: SurfaceInputs, basis: SurfaceBasis) -> UrbanEvidence:
    surface = inputs.surface
    density = surface.population_density
    if surface.urban_percent is not None:
        return UrbanEvidence(surface.urban_percent, "site file", density)
    # Auer's test needs a circle around the site, which only Ontario's scheme has. A regional
    # surface is generic, and says nothing about the site.
    if basis.scheme is not ONTARIO or surface.regional or surface.centre == "station":
        return UrbanEvidence(population_density=density)
    if basis.cover:
        return UrbanEvidence(basis.cover.urban_percent, "map", density)
    return UrbanEvidence(urban_percent_of(basis.land_use), "table", density)


def _land_use(connection: DuckDBPyConnection, file_id: int | None) -> pd.DataFrame:
    return select(connection, "FROM land_use WHERE file_id = ? ORDER BY line", file_id)


def _own_file_id(connection: DuckDBPyConnection, inputs: SurfaceInputs, key: str) -> int:
    """Finds the site's table in the archive by its digest, since others may share its name."""
    name, content = getattr(inputs.surface, key), _contents(inputs, key)
    if (file_id := _file_id(connection, key, content)) is not None:
        return file_id
    query = "SELECT max(withdrawn_by) FROM files WHERE sha256 = ?"
    if decision := scalar(connection, query, digest(content)):
        step = NextStep("Undo the withdrawal to use it again.", command=f"undo {decision}")
        raise SurfaceError(Message(f"{name} is withdrawn.", step), key)
    raise SurfaceError(f"{name} is not a {_TABLE_FORMATS[key]} table.", key)


def _file_id(connection: DuckDBPyConnection, key: str, content: bytes) -> int | None:
    [(file_id,)] = connection.execute(
        "SELECT max(file_id) FROM files WHERE in_use AND sha256 = ? AND format = ?",
        [digest(content), _TABLE_FORMATS[key]],
    ).fetchall()
    return None if file_id is None else int(file_id)


def _contents(inputs: SurfaceInputs, key: str) -> bytes:
    return inputs.companions.keep(
        getattr(inputs.surface, key), lambda: on_disk(_companion_path(inputs, key)).content()
    )


def _companion_path(inputs: SurfaceInputs, key: str) -> Path:
    return inputs.companions.path(getattr(inputs.surface, key), "surface", key)


def yearly_rain(
    connection: DuckDBPyConnection, stations: Sequence[str], utc_offset: float
) -> pd.DataFrame:
    """The `rain_mm` of each `station` and `year`, and the `coverage` of the year by its gauge."""
    return select(connection, _YEARLY_RAIN, list(stations), utc_offset)
