"""What the rules are given, and what they find."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import pandas as pd

from metdb.messages import NextStep
from metdb.methods.processing import Processing
from metdb.schema.rules import Rule
from metdb.site.site_tables import Location, Sources, StationSettings
from metdb.site.surface.characteristics import SurfaceBasis


class Result(StrEnum):
    FAIL = "fail"
    WARNING = "warning"
    JUDGEMENT = "judgement"
    PASS = "pass"
    INFORMATION = "information"

    @property
    def label(self) -> str:
        """Its name in the report, the terminal and the workbench."""
        names = {Result.JUDGEMENT: "For the assessor", Result.INFORMATION: "Note"}
        return names.get(self, self.capitalize())


@dataclass(frozen=True)
class WrittenHours:
    """A set of metfiles' hours, in the columns of the view `site_hours`."""

    hours: pd.DataFrame
    years: list[int]
    wind_kinds: pd.Series
    """For each hour, the kind of the station that gave its wind."""
    is_built: bool
    """False if they were read from files, which do not say how an hour came about."""


@dataclass(frozen=True)
class Neighbours:
    """Measuring stations that might have served better than those that the site used."""

    stations: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["kind", "distance_km"])
    )
    hours: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By `station` and `time_utc`, whether it has each input."""


@dataclass(frozen=True)
class Submission:
    """All that the rules can see."""

    location: Location
    years: list[int]
    sources: Sources
    declared: Mapping[str, StationSettings]
    method: str
    constants: Mapping[str, float]
    """Those that the site file sets."""
    processing: Processing
    hours: pd.DataFrame
    levels: pd.DataFrame
    stations: pd.DataFrame
    ground: SurfaceBasis
    namesakes: pd.DataFrame
    """Other sites' stations with the identifiers of this one's."""
    overriding_files: list[str]
    periods: pd.DataFrame
    """Each station's facts through the site's years."""
    flags: pd.DataFrame
    """The `count` of values that checks found, by `station`, `test`, `variable` and `outcome`."""
    unchecked: list[str]
    """Stations that have had no check since their data for these years were loaded."""
    doubts: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each unanswered event of the checks, by the year whose written `hours` it touches."""
    nearby: Neighbours = field(default_factory=Neighbours)

    @property
    def written(self) -> WrittenHours:
        kinds = self.hours["wind_station"].map(self.stations["kind"])
        return WrittenHours(self.hours, self.years, kinds, True)


class Outcome(NamedTuple):
    result: Result
    evidence: str
    year: int | None = None
    next_step: NextStep | None = None
    """Given only where it is more specific than the rule's corrective action."""


def not_tested(cause: str) -> Outcome:
    return Outcome(Result.INFORMATION, f"Not tested: {cause}.")


@dataclass(frozen=True)
class Finding:
    """The result of a rule, for one year or, if `year` is None, for the whole site."""

    rule: Rule
    result: Result
    evidence: str
    year: int | None
    specific_step: NextStep | None = None

    @property
    def next_step(self) -> NextStep | None:
        """The finding's own step or, for a failure or a warning, the rule's corrective action."""
        needs_action = self.result in (Result.FAIL, Result.WARNING)
        return self.specific_step or (self.rule.next_step if needs_action else None)

    def as_row(self) -> dict[str, object]:
        return {
            "rule": self.rule.title,
            "year": self.year,
            "result": self.result.value,
            "evidence": self.evidence,
        }
