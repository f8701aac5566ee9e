"""The `[location]`, `[sources]`, `[stations]`, `[report]` and `[[load]]` tables of a site file."""

import calendar
import datetime
from pathlib import PurePosixPath
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from metdb.common.settings import Latitude, Longitude, OneOrMore, Settings, StationId, UtcOffset
from metdb.readers.read_options import CheckedOptions
from metdb.schema.catalogue import PLAIN_INPUTS

Stations = OneOrMore[StationId]
Elevation = Annotated[float, Field(ge=-450, le=5500)]
InstrumentHeight = Annotated[float, Field(ge=0.1, le=999)]
Line = Annotated[str, Field(max_length=200)]
"""Text for the report's first page, short enough to leave room for the verdict."""

DATED_FACTS = {
    "latitude": "latitude",
    "longitude": "longitude",
    "elevation": "elevation_m",
    "wind_height": "wind_height_m",
    "temperature_height": "temperature_height_m",
    "calm_threshold": "calm_threshold_ms",
}
"""The station keys whose history the archive can keep, and the column that holds each."""


class Location(Settings):
    """The application site."""

    latitude: Latitude
    longitude: Longitude
    utc_offset: UtcOffset

    @model_validator(mode="after")
    def _check_offset_against_longitude(self) -> Self:
        lead_h = self.utc_offset - self.longitude / 15
        # The date line bends around Samoa, Kiribati and the Aleutians, but not around Australia.
        if self.utc_offset >= 12 or self.latitude > 50 or abs(self.longitude) > 179:
            lead_h = (lead_h + 12) % 24 - 12
        # No time zone differs from solar time by much more than three hours.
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
    reference: Stations | None = None
    """Stations that supply no data, but that the report compares the site's stations with."""

    def by_input(self) -> dict[str, list[str]]:
        """The stations for each input, with the defaults applied."""
        supplementary = self.supplementary or self.temperature
        stations = {
            "wind": self.wind,
            "temperature": self.temperature,
            "pressure": self.pressure or supplementary,
            "humidity": self.humidity or supplementary,
            "cloud": self.cloud or supplementary,
            **{v.name: getattr(self, str(v.source)) or supplementary for v in PLAIN_INPUTS},
            "soundings": self.soundings or [],
        }
        return {name: list(dict.fromkeys(choices)) for name, choices in stations.items()}


class Load(CheckedOptions):
    """Files to load before a build: paths or wildcards, relative to the site file."""

    files: OneOrMore[str]


class TapmSetup(Settings):
    """The TAPM configuration, which is assessed against section 1.3 of publication 1550."""

    version: float
    grids_km: OneOrMore[Annotated[float, Field(gt=0)]]
    grid_points: int
    vertical_levels: int
    terrain_arc_seconds: Annotated[float, Field(gt=0)]
    flat_terrain: bool = False
    default_databases: bool = True


class StationSettings(Settings):
    """A station's metadata. Anything omitted is taken from its data files, if they state it."""

    name: str | None = None
    kind: Literal["as2923", "bureau", "prognostic"] | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    elevation: Elevation | None = None
    wind_height: InstrumentHeight = 10
    temperature_height: InstrumentHeight = 2
    calm_threshold: Annotated[float, Field(ge=0, le=2)] = 0.5
    add_half_knot: bool = False
    tapm: TapmSetup | None = None

    @model_validator(mode="after")
    def _check_tapm_kind(self) -> Self:
        if self.tapm and self.kind not in (None, "prognostic"):
            raise ValueError('a station with a TAPM set-up has kind = "prognostic"')
        return self


def _date_in_words(day: object) -> object:
    if isinstance(day, datetime.date):
        return f"{day.day} {calendar.month_name[day.month]} {day.year}"
    return day


class ReportSettings(Settings):
    title: Line | None = None
    prepared_by: Line | None = None
    prepared_for: Line | None = None
    reference: Line | None = None
    date: Annotated[Line, BeforeValidator(_date_in_words)] | None = None
    statements: dict[str, str] = Field(default_factory=dict)
    """The preparer's statement on each rule, keyed by the rule's title."""
    logo: str | None = None
    css: str | None = None
    templates: OneOrMore[str] | None = None
    """Each replaces the built-in template that has the same file name."""

    def companions(self) -> list[tuple[str, str]]:
        """The key and path of each companion file that the report needs."""
        named = [("logo", self.logo), ("css", self.css)]
        named += [("templates", name) for name in self.templates or []]
        return [(key, name) for key, name in named if name is not None]

    @field_validator("templates")
    @classmethod
    def _check_distinct_names(cls, paths: list[str]) -> list[str]:
        if len(set(map(template_name, paths))) < len(paths):
            raise ValueError("two of them have the same file name")
        return paths


def template_name(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).name
