"""The `[surface]` table of a site file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from metdb.common.settings import OneOrMore, Settings, StationId
from metdb.errors import SettingError
from metdb.schema.land_use import MOISTURES, REGIONAL_SURFACES, SURFACE_LIMITS, season_of
from metdb.schema.sectors import MOST_SECTORS, Sector, equal_sectors, sectors_between

Bearing = Annotated[float, Field(ge=0, le=360)]


class SurfaceError(SettingError):
    """A fault in a key of `[surface]`."""

    def __init__(self, cause: str, key: str) -> None:
        super().__init__(cause, "surface", key)


def _limited(lowest: float, highest: float) -> float | None:
    return Field(None, ge=lowest, le=highest)


def _as_sectors(value: object) -> list[Sector]:
    if type(value) is int and 1 <= value <= MOST_SECTORS:
        return equal_sectors(value)
    if isinstance(value, list) and all(type(b) in (int, float) and 0 <= b <= 360 for b in value):
        sectors = sectors_between(value)
        if 2 <= len(sectors) <= MOST_SECTORS and all(sector.width >= 1 for sector in sectors):
            return sectors
    raise ValueError(
        f"give a number of sectors up to {MOST_SECTORS}, or the bearings that part them, "
        "such as [30, 150, 270]"
    )


def _as_pairs(value: object) -> object:
    if isinstance(value, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 and pair[0] != pair[1] for pair in value
    ):
        return [list(pair) for pair in value]
    raise ValueError("give the first and last bearing of each, such as [[300, 60]] or [[0, 360]]")


def _by_code(value: object) -> object:
    if not isinstance(value, dict):
        return value
    for code in value:
        if not str(code).removeprefix("-").isdecimal():
            raise ValueError(f"'{code}' is not a map's code, which is a whole number")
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
    """How a land-cover map becomes a land-use table."""

    scheme: Literal["epa-victoria", "ontario"] | None = None
    legend: str | None = None
    classes: Annotated[dict[int, str], BeforeValidator(_by_code)] = Field(default_factory=dict)
    fill: str | None = None
    sectors: Annotated[list[Sector], PlainValidator(_as_sectors)] = equal_sectors(12)
    airport_sectors: Annotated[list[list[Bearing]], BeforeValidator(_as_pairs)] = Field(
        default_factory=list
    )


_TABLE_KEYS = {"moisture", "values", "period", "seasons"}
_ANY_WAY_KEYS = {"urban_percent", "population_density", "stations"}
# The keys that choose each way, and the others that it takes.
_WAYS = {
    ("land_use",): {*_TABLE_KEYS, "scheme"},
    ("land_cover",): {*_TABLE_KEYS, *MapSettings.model_fields, "centre"},
    ("regional",): _TABLE_KEYS,
    ("characteristics",): set(),
    ("albedo", "bowen_ratio", "roughness"): set(),
}


class StationSurface(MapSettings):
    """A land-use table, a map, a regional set, a table of characteristics, or single values."""

    land_use: str | None = None
    land_cover: str | None = None
    regional: Annotated[
        OneOrMore[Literal["urban", "forest", "crops"]], BeforeValidator(_as_regional)
    ] = Field(default_factory=list)
    characteristics: str | None = None
    albedo: float | None = _limited(*SURFACE_LIMITS["albedo"])
    bowen_ratio: float | None = _limited(*SURFACE_LIMITS["bowen_ratio"])
    roughness: float | None = _limited(*SURFACE_LIMITS["roughness_m"])

    moisture: Annotated[str | dict[int, str], PlainValidator(_as_moisture)] = "average"
    values: str | None = None
    period: Literal["annual", "seasonal", "monthly"] = "seasonal"
    seasons: Annotated[
        dict[Literal["spring", "summer", "autumn", "winter"], list[int]],
        AfterValidator(_each_month_once),
    ] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = self.model_fields_set
        ways = [way for way in _WAYS if given.intersection(way)]
        if len(ways) != 1 or not given.issuperset(ways[0]):
            raise ValueError(
                "give land_use, land_cover, regional or characteristics, or else all of "
                "albedo, bowen_ratio and roughness"
            )
        for key in sorted(given - {*ways[0], *_WAYS[ways[0]], *_ANY_WAY_KEYS}):
            raise ValueError(f"{key} has no effect with {ways[0][0]}")
        return self

    @model_validator(mode="after")
    def _period_fits_seasons(self) -> Self:
        if self.period == "monthly" and not self.seasons:
            raise ValueError("monthly values need seasons, which lists the months of each season")
        if self.period == "seasonal" and self.seasons:
            raise ValueError('seasons of your own need period = "monthly" or "annual"')
        return self

    def season_by_month(self, latitude: float) -> dict[int, str]:
        usual = {month: season_of(month, latitude) for month in range(1, 13)}
        return usual | {month: name for name, months in self.seasons.items() for month in months}


class Surface(StationSurface):
    """The site's own surface, which is that of its first wind station."""

    centre: Literal["station", "site"] | None = None
    urban_percent: float | None = _limited(0, 100)
    population_density: float | None = _limited(0, 200_000)
    stations: dict[StationId, StationSurface] = Field(default_factory=dict)
    """The ground around other wind stations, for the hours whose wind they give."""

    @model_validator(mode="after")
    def _one_surface_a_station(self) -> Self:
        for station, own in self.stations.items():
            if len(own.regional) > 1:
                raise ValueError(f"station {station} has one surface, and not a regional set")
        return self

    def of_station(self, station: str) -> "Surface":
        return Surface.model_construct(**dict(self.stations[station]), centre="station")

    def variants(self) -> dict[str, Self]:
        """The surfaces of a regional set, by the word that ends their site's name."""
        if len(self.regional) < 2:
            return {}
        return {word: self.model_copy(update={"regional": [word]}) for word in self.regional}
