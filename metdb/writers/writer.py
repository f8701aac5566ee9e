"""The interface of an output format: what a writer is given, and what it gives back."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd

from metdb.methods.base import Conditions, Details, Method, MixedLayer, SurfaceLayer
from metdb.methods.processing import Processing
from metdb.schema.rules import Rule


@dataclass(frozen=True, eq=False)
class SiteHours:
    """A site's derived hours, with the facts about the site that a writer needs."""

    name: str
    years: list[int]
    latitude: float
    longitude: float
    processing: Processing
    release: str
    """The version of metdb that made the build."""
    synthetic: bool
    sources: Mapping[str, list[str]]
    """The stations under each key that the site file's `[sources]` sets, in order of preference."""
    stations: pd.DataFrame
    """Each station's `kind`, position and instrument heights, indexed by its identifier."""
    hours: pd.DataFrame
    """One row for every hour of the years, with the columns of the view `site_hours`."""
    levels: pd.DataFrame
    """The levels of masts and model profiles, with the columns of the view `site_levels`."""

    @property
    def wind_station(self) -> str:
        """The main wind station."""
        return self.sources["wind"][0]

    def first_station(self, *keys: str) -> str | None:
        """The preferred station under the first of these keys of `[sources]` that is set."""
        return next((name for key in keys for name in self.sources.get(key, ())), None)


class FormatFinding(NamedTuple):
    """A finding on one year of a writer's files. It is reported whatever the site's rule set."""

    rule: Rule
    result: Literal["pass", "warning", "fail"]
    evidence: str
    year: int


@dataclass(frozen=True, eq=False)
class Writer:
    """An output format. To add one, define its `WRITER` and list that in the registry.

    A build calls `derive_columns` and `screen_hours` before it stores the hours, and `findings`
    and `files` afterwards. A rebuild may call `files` on the stored hours, so everything that the
    files depend on must be in `SiteHours`.
    """

    name: str
    title: str
    """The name of the model that reads the files, as a report prints it."""
    is_wanted: Callable[[Method, Processing], bool]
    files: Callable[[SiteHours], dict[str, bytes]]
    """Makes the files, and returns their contents by name."""
    descriptions: Mapping[str, str]
    """How a report describes each kind of file, by the ending of its name."""
    findings: Callable[[SiteHours], Iterable[FormatFinding]] = lambda site: ()
    derive_columns: Callable[[Conditions, SurfaceLayer, MixedLayer], Details] = lambda *layers: {}
    """Derives the hourly values that only this format needs, such as a stability class."""
    screen_hours: Callable[[pd.DataFrame, Processing], pd.DataFrame] = lambda hours, _: hours
    """Marks the hours that the format cannot hold. It raises an error if that is all of them."""
    uses_daily_heights: bool = False
    """True if `derive_columns` needs the site's twice-daily mixing heights."""
