"""What the checks of an audit are given, and how they word what they count."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from metdb.common.text import counted
from metdb.compliance import sunlight
from metdb.compliance.findings import Outcome, Result, not_tested
from metdb.writers.aermod.interpretation import profile_levels, surface_hours
from metdb.writers.aermod.parser import Metfile

_FEW = 0.01


@dataclass(frozen=True, eq=False)
class Pair:
    """A surface file and its profile file, and what the receiver knows of their place."""

    surface: Metfile
    profile: Metfile | None
    utc_offset: float | None = None
    elevation_m: float | None = None

    @property
    def files(self) -> list[Metfile]:
        return [self.surface, self.profile] if self.profile else [self.surface]

    @cached_property
    def hours(self) -> pd.DataFrame:
        return surface_hours(self.surface)

    def modelled(self, *columns: str) -> pd.DataFrame:
        """These columns of the modelled hours, and their `line`. All would be a large copy."""
        return self.hours[["line", *columns]][self._is_modelled]

    @cached_property
    def _is_modelled(self) -> pd.Series:
        return self.hours["status"] == "valid"

    @cached_property
    def levels(self) -> pd.DataFrame | None:
        return profile_levels(self.profile) if self.profile else None

    @cached_property
    def sky(self) -> sunlight.Sky:
        hours, header = self.hours, self.surface.header
        own = hours[[*sunlight.COLUMNS, "day_of_year"]].assign(modelled=self._is_modelled)
        return sunlight.Sky(own, header.position, header.is_over_water, self.utc_offset)

    @property
    def wind_kinds(self) -> pd.Series:
        """From AERMET's flag for the source of each hour's wind."""
        flags = self.hours["flags"]
        is_modelled = flags.str.contains("PROG|MMIF|MIFF") | self.surface.header.is_modelled
        on_site = flags.str.contains("-OS").map({True: "as2923", False: None})
        return on_site.mask(is_modelled, "prognostic")


def hour_name(start: pd.Timestamp) -> str:
    return f"{start:%Y-%m-%d} hour {start.hour + 1}"


def occurrences(lines: pd.Series, noun: str = "hour") -> str:
    """For example "3 hours (first at line 17)"."""
    return (
        f"{counted(len(lines), noun)} ({'first at ' if len(lines) > 1 else ''}line {lines.min()})"
    )


def agreement(claim: str, lines: pd.Series, agrees: pd.Series) -> Outcome:
    """A few hours that break a relation are a warning. More are a fault of the whole file."""
    if lines.empty:
        return not_tested("no hour has the values that it needs")
    if agrees.all():
        return Outcome(Result.PASS, f"{claim} in all {counted(len(lines), 'hour')} tested.")
    result = Result.FAIL if (~agrees).mean() > _FEW else Result.WARNING
    evidence = f"{claim} in {agrees.sum():,} of {counted(len(lines), 'hour')}, "
    return Outcome(result, f"{evidence}but not in {occurrences(lines[~agrees])}.")
