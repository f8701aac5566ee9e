"""The site file: the stations, years, land use, method and rules of one submission."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator

from metdb.common.identifiers import station_id
from metdb.common.settings import OneOrMore, Settings, StationId
from metdb.common.text import listed
from metdb.common.toml_file import PATH_HINT, line_of, parse_toml, read_file
from metdb.errors import FileError, SettingError, suggestion
from metdb.messages import Message
from metdb.methods.processing import Processing
from metdb.methods.registry import METHODS
from metdb.physics.constants import LIMITS, Constants
from metdb.schema.rules import rule_set_names
from metdb.site.site_tables import Load, Location, ReportSettings, Sources, StationSettings
from metdb.site.surface.surface_settings import Surface
from metdb.version import VERSION

_WINDOWS_DEVICE_NAME = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d", re.IGNORECASE)
# TOML reads some backslashes in a Windows path as control characters. This turns them back.
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


@dataclass(frozen=True)
class Companions:
    """The files that a site file refers to, such as its land-use table and logo.

    Each is read once and its bytes are kept, so that a build can record exactly what it used.
    """

    folder: Path
    kept: dict[str, bytes] = field(default_factory=dict)
    is_recorded: bool = False
    """True if the contents come from a recorded build, in which case the disk is never read."""

    def path(self, name: str, *key: str) -> Path:
        """The path of a file that must exist. `key` is the setting to cite if it does not."""
        if not (path := self.folder / name).is_file():
            raise SettingError(f"there is no file '{name}'.", *key)
        return path

    def read(self, name: str, *key: str) -> bytes:
        return self.keep(name, lambda: self.path(name, *key).read_bytes())

    def keep(self, name: str, make: Callable[[], bytes]) -> bytes:
        """The bytes kept under `name`. The first call gets them from `make`."""
        if name not in self.kept:
            if self.is_recorded:
                raise SettingError(f"the build did not record '{name}'.")
            self.kept[name] = make()
        return self.kept[name]


class Site(Settings):
    """The contents of a site file. Make one with `Site.read`."""

    name: str
    years: OneOrMore[Annotated[int, Field(ge=1900, le=2199)]]
    method: str = "epa-victoria"
    rules: str = "epa-victoria"
    synthetic: bool = False
    archive: Annotated[str, Field(min_length=1)] | None = None
    """The archive that commands use for this site, relative to the site file's folder."""
    keep_files: bool = True
    location: Location
    stations: dict[StationId, StationSettings] = Field(default_factory=dict)
    sources: Sources
    surface: Surface
    processing: Processing = Processing()
    constants: dict[str, float] = Field(default_factory=dict)
    report: ReportSettings = ReportSettings()
    load: list[Load] = Field(default_factory=list)

    _path: Path = PrivateAttr()
    _text: str = PrivateAttr()
    _sha256: str = PrivateAttr()
    _companions: Companions = PrivateAttr()
    _release: str = PrivateAttr(VERSION)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Self:
        """Reads and validates a site file. Raises `MetdbError`, with the line, if it is wrong."""
        path = Path(path)
        content, text = read_file(path)
        return cls._parse(path, text, hashlib.sha256(content).hexdigest()).with_current_files()

    @classmethod
    def from_text(cls, text: str, path: Path) -> Self:
        """The site that `read` would return if this text were saved at `path`."""
        sha256 = hashlib.sha256(text.encode(errors="replace")).hexdigest()
        return cls._parse(path, text, sha256).with_current_files()

    def with_current_files(self) -> Self:
        """A copy that forgets any companion files already read, and so uses their current state."""
        site = self.model_copy()
        site._companions, site._release = Companions(self.path.parent), VERSION
        with site.locating_errors():
            if site.rules.endswith(".toml"):
                site.companions.read(site.rules, "rules")
            for key, name in site.report.companions():
                site.companions.read(name, "report", key)
        return site

    @classmethod
    def recorded(
        cls, path: Path, text: str, sha256: str, kept: Mapping[str, bytes], release: str
    ) -> Self:
        """The site as a build recorded it. It reads nothing from disk."""
        site = cls._parse(path, text, sha256)
        site._companions = Companions(path.parent, dict(kept), is_recorded=True)
        site._release = release
        return site

    @classmethod
    def _parse(cls, path: Path, text: str, sha256: str) -> Self:
        site = parse_toml(cls, path, text)
        site._path, site._text, site._sha256 = path, text, sha256
        site._check_against_method()
        site._check_against_sources()
        return site

    def variants(self) -> list[Self]:
        """The sites to build: this one, or one for each surface of a regional set."""
        return [
            self.model_copy(update={"name": f"{self.name}-{word}", "surface": surface}, deep=True)
            for word, surface in self.surface.variants().items()
        ] or [self]

    @property
    def companions(self) -> Companions:
        return self._companions

    @property
    def release(self) -> str:
        """The metdb version named in outputs. For a recorded site, the one that first built it."""
        return self._release

    @property
    def path(self) -> Path:
        return self._path

    @property
    def text(self) -> str:
        return self._text

    @property
    def sha256(self) -> str:
        return self._sha256

    def error(self, cause: str, *key: str | int) -> FileError:
        """An error that points at a key of the site file."""
        message = Message(cause)
        if (as_typed := message.fact.translate(_ESCAPES)) != message.fact:
            message = Message(f"{as_typed} {PATH_HINT}", message.next_step)
        return FileError(self.path, message, line_of(self.text, key))

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Adds the site file's name and line to any `SettingError` raised within the block."""
        try:
            yield
        except SettingError as error:
            raise self.error(error.message, *error.key) from error

    @property
    def method_constants(self) -> Constants:
        """The method's constants, with any overrides from `[constants]`."""
        return replace(METHODS[self.method].constants, **self.constants)

    def _check_against_method(self) -> None:
        """Refuses settings that the method would ignore, and requires those that it needs."""
        method = METHODS[self.method]
        known = method.constants.of_method(self.method, self.processing.convective_height)
        for name, value in self.constants.items():
            if name not in known:
                cause = (
                    f"the method {self.method} has no constant '{name}'. {suggestion(name, known)}"
                )
                raise self.error(cause, "constants", name)
            lowest, highest = LIMITS[name]
            if not lowest <= value <= highest:
                cause = (
                    f"constants.{name}: should be from {lowest:g} to {highest:g}, not {value:g}."
                )
                raise self.error(cause, "constants", name)
        for other in METHODS.values():
            for name in other.options:
                if name not in method.options and name in self.processing.model_fields_set:
                    cause = f"processing.{name} belongs to the method {other.name}."
                    raise self.error(cause, "processing", name)
        if (scheme := self.processing.convective_height) not in (None, *method.convective_heights):
            cause = (
                f"processing.convective_height: the method {self.method} has no '{scheme}'. "
                f"It has {listed(method.convective_heights)}."
            )
            raise self.error(cause, "processing", "convective_height")
        for name in method.required_options:
            if name not in self.processing.model_fields_set:
                raise self.error(f"the method {self.method} needs processing.{name}.", "method")

    def _check_against_sources(self) -> None:
        for station in self.surface.stations:
            if station not in self.sources.wind[1:]:
                cause = (
                    f"surface.stations.{station}: only stations after the first in sources.wind "
                    "can have their own surface. [surface] itself describes the first."
                )
                raise self.error(cause, "surface", "stations", station)
        if self.processing.replace_calms and not (
            self.sources.wind[1:] or self.processing.use_higher_levels
        ):
            cause = "processing.replace_calms needs a second station in sources.wind."
            raise self.error(cause, "processing", "replace_calms")

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        plain = all(letter.isalnum() or letter in "-_. " for letter in name)
        if not (plain and name[:1].isalnum() and name[-1:].isalnum() and len(name) <= 80):
            raise ValueError(
                "it names the output files, so use up to 80 letters and digits, "
                "with '-', '_', '.' or spaces between them"
            )
        if _WINDOWS_DEVICE_NAME.fullmatch(name.partition(".")[0].strip()):
            raise ValueError("it names the output files, and Windows reserves that name")
        return name

    @field_validator("years")
    @classmethod
    def _sort_distinct_years(cls, years: list[int]) -> list[int]:
        if len(set(years)) < len(years):
            raise ValueError("a year is listed twice")
        return sorted(years)

    @field_validator("method", "rules")
    @classmethod
    def _check_known_name(cls, name: str, info: ValidationInfo) -> str:
        choices = list(METHODS) if info.field_name == "method" else rule_set_names()
        if name not in choices and not (info.field_name == "rules" and name.endswith(".toml")):
            raise ValueError(f"'{name}' is not known. {suggestion(name, choices)}")
        return name

    @field_validator("stations", mode="before")
    @classmethod
    def _check_distinct_stations(cls, stations: object) -> object:
        if isinstance(stations, dict) and len(set(map(station_id, stations))) < len(stations):
            raise ValueError("two tables describe one station; leading zeros do not count")
        return stations
