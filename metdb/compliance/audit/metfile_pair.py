"""The pair of metfiles that an audit checks, and helpers for wording its evidence."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from metdb.common.text import counted
from metdb.compliance import sunlight
from metdb.compliance.findings import Outcome, Result, not_tested
from metdb.writers.aermod.interpretation import profile_levels, surface_hours
from metdb.writers.aermod.parser import Metfile

_MAX_DISAGREEING_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Pair:
    """A surface file and its profile file, with the site's time zone and elevation if known."""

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

    def valid_hours(self, *columns: str) -> pd.DataFrame:
        """The `line` and these columns of the valid non-calm hours.

        Copying every column is slow.
        """
        return self.hours[["line", *columns]][self._is_valid]

    @cached_property
    def _is_valid(self) -> pd.Series:
        return self.hours["status"] == "valid"

    @cached_property
    def levels(self) -> pd.DataFrame | None:
        return profile_levels(self.profile) if self.profile else None

    @cached_property
    def solar(self) -> sunlight.SolarHours:
        hours, header = self.hours, self.surface.header
        own = hours[[*sunlight.COLUMNS, "day_of_year"]].assign(is_valid=self._is_valid)
        return sunlight.SolarHours(own, header.position, header.is_over_water, self.utc_offset)

    @property
    def wind_kinds(self) -> pd.Series:
        """The kind of station that supplied each hour's wind, from AERMET's source flag."""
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
    """The outcome of a relation that should hold in every hour.

    A few exceptions give a warning. More indicate an error in the whole file, and fail.
    """
    if lines.empty:
        return not_tested("no hour has the necessary values")
    if agrees.all():
        return Outcome(Result.PASS, f"{claim} in all {counted(len(lines), 'hour')} tested.")
    result = Result.FAIL if (~agrees).mean() > _MAX_DISAGREEING_SHARE else Result.WARNING
    evidence = f"{claim} in {agrees.sum():,} of {counted(len(lines), 'hour')}, "
    return Outcome(result, f"{evidence}but not in {occurrences(lines[~agrees])}.")
