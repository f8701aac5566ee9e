"""The tables of a site file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from metdb.readers.options import ReadOptions
from metdb.settings import Latitude, Longitude, OneOrMore, Settings, StationId, UtcOffset

Stations = OneOrMore[StationId]
IscLayout = Literal["plain", "dry", "wet"]


class Location(Settings):
    """The application site."""

    latitude: Latitude
    longitude: Longitude
    utc_offset: UtcOffset

    @model_validator(mode="after")
    def _clock_fits_longitude(self) -> Self:
        lead_h = self.utc_offset - self.longitude / 15
        # The date line bends around Samoa, Kiribati and the Aleutians, but not around Australia.
        if self.utc_offset >= 12 or self.latitude > 50 or abs(self.longitude) > 179:
            lead_h = (lead_h + 12) % 24 - 12
        # No standard time is more than about three hours from the sun's.
        if abs(lead_h) > 4:
            raise ValueError(
                f"utc_offset = {self.utc_offset:g} is not standard time at longitude "
                f"{self.longitude:g}. Both are positive to the east: Melbourne has 10 and 145"
            )
        return self


class Sources(Settings):
    """The stations that supply each input, in order of preference."""

    wind: Stations
    temperature: Stations
    supplementary: Stations | None = None
    pressure: Stations | None = None
    humidity: Stations | None = None
    cloud: Stations | None = None
    rain: Stations | None = None
    radiation: Stations | None = None
    mixing_height: Stations | None = None
    soundings: Stations | None = None

    def by_input(self) -> dict[str, list[str]]:
        supplementary = self.supplementary or self.temperature
        stations = {
            "wind": self.wind,
            "temperature": self.temperature,
            "pressure": self.pressure or supplementary,
            "humidity": self.humidity or supplementary,
            "cloud": self.cloud or supplementary,
            "rain": self.rain or supplementary,
            "net_radiation": self.radiation or supplementary,
            "solar_radiation": self.radiation or supplementary,
            "ground_heat_flux": self.radiation or supplementary,
            "mixing_height": self.mixing_height or supplementary,
            "soundings": self.soundings or [],
        }
        return {name: list(dict.fromkeys(choices)) for name, choices in stations.items()}


def _rising(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise ValueError("give two numbers, the lower one first")
    return pair


def _around_sunrise(hours: list[float]) -> list[float]:
    if not -12 <= hours[0] <= 0 <= hours[1] <= 12:
        raise ValueError("give hours before and after sunrise, up to 12 each way, such as [-2, 6]")
    return hours


Span = Annotated[list[float], AfterValidator(_rising)]


class Processing(Settings):
    max_gap_hours: Annotated[int, Field(ge=0, le=23)] = 2
    incomplete_days: Literal["blank", "keep"] = "blank"
    direction_mean: Literal["vector", "unit-vector"] = "vector"
    adjust_ustar: bool = False
    sounding_window: Annotated[Span, AfterValidator(_around_sunrise)] | None = None
    bowen_levels: Span | None = None
    shear_levels: Span | None = None
    convective_height: Literal["growth", "equation-18"] = "growth"
    isc_file: IscLayout | None = None
    randomise_flow: bool = False
    anemometer_roughness: Annotated[float, Field(ge=0.0001, le=4)] | None = None


class Load(ReadOptions):
    """Files to load before a build: paths or wildcards, relative to the site file."""

    files: OneOrMore[str]
