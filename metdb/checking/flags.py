"""What the tests are given, and what they find."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.physics.constants import Flags, Floats
from metdb.schema.catalogue import OBSERVED

_UNITS = {variable.column: variable.unit.symbol for variable in OBSERVED.values()}


class Flag(NamedTuple):
    """A run of values. An impossible value has a flag of its own."""

    test: str
    variable: str
    height_m: float | None
    first_utc: pd.Timestamp
    last_utc: pd.Timestamp
    value_count: int
    value: float | None
    impossible: bool
    evidence: str


@dataclass(frozen=True)
class Series:
    """One variable at one height, in order of time and with no blanks."""

    variable: str
    height_m: float | None
    times: pd.DatetimeIndex
    values: Floats

    @property
    def hours(self) -> Floats:
        """Since the first value."""
        return np.asarray((self.times - self.times[0]) / pd.Timedelta(hours=1))

    def by_time(self) -> pd.Series:
        return pd.Series(self.values, self.times)

    def amount(self, value: float) -> str:
        return f"{round(value, 1):g} {_UNITS[self.variable]}"

    def where(self, wanted: Flags) -> "Series":
        return Series(self.variable, self.height_m, self.times[wanted], self.values[wanted])

    def flag(
        self, test: str, first: int, last: int, evidence: str, impossible: bool = False
    ) -> Flag:
        """By position, both ends included."""
        value = float(self.values[first]) if first == last else None
        span = self.times[first], self.times[last], int(last - first + 1)
        return Flag(test, self.variable, self.height_m, *span, value, impossible, evidence)

    def flag_each(
        self, test: str, found: Flags, evidence: Callable[[int], str], impossible: bool = False
    ) -> Iterator[Flag]:
        for at in np.flatnonzero(found).tolist():
            yield self.flag(test, at, at, evidence(at), impossible)

    def flag_runs(self, test: str, found: Flags, evidence: Callable[[int], str]) -> Iterator[Flag]:
        """`evidence` is given the position of each run's first value."""
        for first, last in runs(found):
            yield self.flag(test, first, last, evidence(first))

    def flag_hours(self, test: str, hours: pd.Index, evidence: str) -> Iterator[Flag]:
        """The values from the first of these hours to the last. Hours are named by their ends."""
        ends = pd.DatetimeIndex([hours[0] - pd.Timedelta(hours=1), hours[-1]])
        first, after = self.times.searchsorted(ends, side="right").tolist()
        if after > first:
            yield self.flag(test, first, after - 1, evidence)


def runs(found: Flags) -> list[tuple[int, int]]:
    """The first and last position of each run of True."""
    edges = np.flatnonzero(np.diff(found, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def robust_spread(values: Floats) -> float:
    """A standard deviation that a few wild values do not inflate, from the median deviation."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))
