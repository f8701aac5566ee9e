"""The `[surface]` table of a site file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from metdb.common.settings import OneOrMore, Settings, StationId
from metdb.errors import SettingError
from metdb.schema.land_use import MOISTURES, REGIONAL_SURFACES, SURFACE_LIMITS, season_of
from metdb.schema.sectors import MAX_SECTORS, Sector, equal_sectors, sectors_between

Bearing = Annotated[float, Field(ge=0, le=360)]


class SurfaceError(SettingError):
    """An error in a key of `[surface]`."""

    def __init__(self, cause: str, key: str) -> None:
        super().__init__(cause, "surface", key)


def _optional_between(lowest: float, highest: float) -> float | None:
    return Field(None, ge=lowest, le=highest)


def _as_sectors(value: object) -> list[Sector]:
    if type(value) is int and 1 <= value <= MAX_SECTORS:
        return equal_sectors(value)
    if isinstance(value, list) and all(type(b) in (int, float) and 0 <= b <= 360 for b in value):
        sectors = sectors_between(value)
        if 2 <= len(sectors) <= MAX_SECTORS and all(sector.width >= 1 for sector in sectors):
            return sectors
    raise ValueError(
        f"give a number of sectors up to {MAX_SECTORS}, or the bearings of their boundaries, "
        "such as [30, 150, 270]"
    )


def _as_pairs(value: object) -> object:
    if isinstance(value, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 and pair[0] != pair[1] for pair in value
    ):
        return [list(pair) for pair in value]
    raise ValueError("give the first and last bearing of each, such as [[300, 60]] or [[0, 360]]")


def _as_codes(value: object) -> object:
    if not isinstance(value, dict):
        return value
    for code in value:
        if not str(code).removeprefix("-").isdecimal():
            raise ValueError(f"'{code}' is not a map code, which must be a whole number")
    return {int(code): name for code, name in value.items()}


def _as_moisture(value: object) -> str | dict[int, str]:
    if isinstance(value, str) and value in (*MOISTURES, "auto"):
        return value
    if isinstance(value, dict) and all(
        str(year).isdecimal() and word in MOISTURES for year, word in value.items()
    ):
        return {int(year): word for year, word in value.items()}
    raise ValueError(
        "should be 'wet', 'average', 'dry' or 'auto', or one for each year, "
        'as in { 2022 = "wet", 2023 = "dry" }'
    )


def _each_month_once(seasons: dict[str, list[int]]) -> dict[str, list[int]]:
    if sorted(month for months in seasons.values() for month in months) != list(range(1, 13)):
        raise ValueError("put each of the months 1 to 12 in one season")
    return seasons


def _as_regional(value: object) -> object:
    return list(REGIONAL_SURFACES) if value is True else value


class MapSettings(Settings):
    """The settings that turn a land-cover map into a land-use table."""

    scheme: Literal["epa-victoria", "ontario"] | None = None
    legend: str | None = None
    classes: Annotated[dict[int, str], BeforeValidator(_as_codes)] = Field(default_factory=dict)
    fill: str | None = None
    sectors: Annotated[list[Sector], PlainValidator(_as_sectors)] = equal_sectors(12)
    airport_sectors: Annotated[list[list[Bearing]], BeforeValidator(_as_pairs)] = Field(
        default_factory=list
    )


_LAND_USE_KEYS = {"moisture", "values", "period", "seasons"}
_COMMON_KEYS = {"urban_percent", "population_density", "stations"}
# The keys that select each source of surface characteristics, and the other keys that it accepts.
_SOURCES = {
    ("land_use",): {*_LAND_USE_KEYS, "scheme"},
    ("land_cover",): {*_LAND_USE_KEYS, *MapSettings.model_fields, "centre"},
    ("regional",): _LAND_USE_KEYS,
    ("characteristics",): set(),
    ("albedo", "bowen_ratio", "roughness"): set(),
}


class StationSurface(MapSettings):
    """The surface around one station.

    It comes from exactly one source: a land-use table, a land-cover map, Ontario's regional
    surfaces, a table of characteristics, or single values.
    """

    land_use: str | None = None
    land_cover: str | None = None
    regional: Annotated[
        OneOrMore[Literal["urban", "forest", "crops"]], BeforeValidator(_as_regional)
    ] = Field(default_factory=list)
    characteristics: str | None = None
    albedo: float | None = _optional_between(*SURFACE_LIMITS["albedo"])
    bowen_ratio: float | None = _optional_between(*SURFACE_LIMITS["bowen_ratio"])
    roughness: float | None = _optional_between(*SURFACE_LIMITS["roughness_m"])

    moisture: Annotated[str | dict[int, str], PlainValidator(_as_moisture)] = "average"
    values: str | None = None
    period: Literal["annual", "seasonal", "monthly"] = "seasonal"
    seasons: Annotated[
        dict[Literal["spring", "summer", "autumn", "winter"], list[int]],
        AfterValidator(_each_month_once),
    ] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        given = self.model_fields_set
        sources = [keys for keys in _SOURCES if given.intersection(keys)]
        if len(sources) != 1 or not given.issuperset(sources[0]):
            raise ValueError(
                "give land_use, land_cover, regional or characteristics, or else all of "
                "albedo, bowen_ratio and roughness"
            )
        for key in sorted(given - {*sources[0], *_SOURCES[sources[0]], *_COMMON_KEYS}):
            raise ValueError(f"{key} has no effect with {sources[0][0]}")
        return self

    @model_validator(mode="after")
    def _check_period_against_seasons(self) -> Self:
        if self.period == "monthly" and not self.seasons:
            raise ValueError("monthly values need seasons, which lists the months of each season")
        if self.period == "seasonal" and self.seasons:
            raise ValueError('seasons of your own need period = "monthly" or "annual"')
        return self

    def season_by_month(self, latitude: float) -> dict[int, str]:
        usual = {month: season_of(month, latitude) for month in range(1, 13)}
        return usual | {month: name for name, months in self.seasons.items() for month in months}


class Surface(StationSurface):
    """The site's surface, which applies to its first wind station."""

    centre: Literal["station", "site"] | None = None
    urban_percent: float | None = _optional_between(0, 100)
    population_density: float | None = _optional_between(0, 200_000)
    stations: dict[StationId, StationSurface] = Field(default_factory=dict)
    """The surfaces of other wind stations, used in the hours for which they supply the wind."""

    @model_validator(mode="after")
    def _check_one_surface_per_station(self) -> Self:
        for station, own in self.stations.items():
            if len(own.regional) > 1:
                raise ValueError(f"station {station} can have only one regional surface")
        return self

    def of_station(self, station: str) -> "Surface":
        return Surface.model_construct(**dict(self.stations[station]), centre="station")

    def variants(self) -> dict[str, Self]:
        """Each surface of a regional set, keyed by the suffix for its site's name."""
        if len(self.regional) < 2:
            return {}
        return {word: self.model_copy(update={"regional": [word]}) for word in self.regional}
