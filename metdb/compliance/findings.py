"""The inputs of the rules (`Submission`, `WrittenHours`) and their results (`Finding`)."""

from collections.abc import Iterable, Mapping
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
    """The result of a rule. The members are in order of severity, most severe first."""

    FAIL = "fail"
    WARNING = "warning"
    JUDGEMENT = "judgement"
    PASS = "pass"
    INFORMATION = "information"

    @property
    def step_heading(self) -> str:
        """Introduces a finding's next step. A note needs no correction."""
        return "Option" if self is Result.INFORMATION else "Corrective action"

    @property
    def severity(self) -> int:
        """Larger for a more severe result, and always positive."""
        return len(Result) - list(Result).index(self)

    @property
    def label(self) -> str:
        """The result's name in the report, the terminal and the workbench."""
        names = {Result.JUDGEMENT: "For the assessor", Result.INFORMATION: "Note"}
        return names.get(self, self.capitalize())


@dataclass(frozen=True)
class WrittenHours:
    """The hours of a set of metfiles, with the columns of the view `site_hours`."""

    hours: pd.DataFrame
    years: list[int]
    wind_kinds: pd.Series
    """For each hour, the kind of the station that supplied its wind."""
    is_built: bool
    """False if the hours were read from metfiles, which do not record how each was derived."""


@dataclass(frozen=True)
class Neighbours:
    """Measuring stations in the archive that might be better sources than those the site uses."""

    stations: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["kind", "distance_km"])
    )
    hours: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each `station` and `time_utc`, with a boolean column for each input."""


@dataclass(frozen=True)
class Submission:
    """Everything about a built site that the rules can test."""

    location: Location
    years: list[int]
    sources: Sources
    declared: Mapping[str, StationSettings]
    """The stations as the site file describes them."""
    method: str
    constants: Mapping[str, float]
    """The method's constants that the site file sets."""
    processing: Processing
    hours: pd.DataFrame
    levels: pd.DataFrame
    stations: pd.DataFrame
    surface: SurfaceBasis
    namesakes: pd.DataFrame
    """Stations of other sites that have the same identifier as one of this site's stations."""
    overriding_files: list[str]
    """Files that the site file does not name, but whose values take precedence over its own."""
    periods: pd.DataFrame
    """Each station's position, sensor heights and calm threshold over the site's years."""
    flags: pd.DataFrame
    """The `count` of values that were flagged, by `station`, `test`, `variable` and `outcome`."""
    unchecked: list[str]
    """Stations that have not been quality-checked since their data for these years were loaded."""
    open_events: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each open flag (an event) and year, with the number of `hours` that it affects."""
    nearby: Neighbours = field(default_factory=Neighbours)

    @property
    def written(self) -> WrittenHours:
        kinds = self.hours["wind_station"].map(self.stations["kind"])
        return WrittenHours(self.hours, self.years, kinds, True)


class Outcome(NamedTuple):
    """What a test function yields. `assessment` pairs it with its rule to make a `Finding`."""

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


def most_severe(findings: Iterable[Finding]) -> Result | None:
    results = (finding.result for finding in findings)
    return max(results, key=lambda result: result.severity, default=None)
