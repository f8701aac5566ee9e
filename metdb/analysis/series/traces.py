"""Samples in time order, and their thinning to the resolution of a screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from metdb.common.geography import short_arc
from metdb.physics.constants import Floats

Integers = NDArray[np.int64]
_DIRECTIONS_PER_INTERVAL = 3


@dataclass(frozen=True, eq=False)
class Trace:
    seconds: Integers
    """Since 1970, in UTC."""
    values: Floats
    period_s: Floats
    """The logging interval of each sample. A longer step between samples is a gap."""

    def __len__(self) -> int:
        return len(self.seconds)

    def __getitem__(self, which: slice | Integers | NDArray[np.bool_]) -> "Trace":
        return Trace(self.seconds[which], self.values[which], self.period_s[which])

    @classmethod
    def joined(cls, parts: Sequence["Trace"]) -> Self:
        return cls(
            np.concatenate([np.empty(0, np.int64), *(part.seconds for part in parts)]),
            np.concatenate([np.empty(0), *(part.values for part in parts)]),
            np.concatenate([np.empty(0), *(part.period_s for part in parts)]),
        )

    def between(self, first_s: int, last_s: int, beyond: int = 0) -> "Trace":
        """`beyond` keeps that many more samples at each end, so that a line reaches the edge."""
        start, stop = np.searchsorted(self.seconds, [first_s, last_s + 1])
        return self[max(start - beyond, 0) : stop + beyond]

    def thinned(self, step_s: int, is_direction: bool = False) -> "Trace":
        """Keeps the minimum and maximum of each interval, so that no spike is lost.

        The extremes of wind direction would be near 0 and 360 whatever the wind. Directions
        therefore keep evenly spaced samples, and the one furthest from the interval's mean.
        """
        starts = _interval_starts(self.seconds, step_s)
        if len(starts) == len(self):
            return self
        counts = np.diff(starts, append=len(self))
        keep = np.zeros(len(self), bool)
        if is_direction:
            for part in range(_DIRECTIONS_PER_INTERVAL):
                keep[starts + counts * part // _DIRECTIONS_PER_INTERVAL] = True
            angles = _angle_from_mean(self.values, starts, counts)
            keep[_argmax_by_interval(angles, starts, counts)] = True
        else:
            keep[_argmax_by_interval(self.values, starts, counts)] = True
            keep[_argmax_by_interval(-self.values, starts, counts)] = True
        return self[np.flatnonzero(keep)]

    def broken(self, step_s: int) -> "Trace":
        """Inserts a NaN in each gap, so that no line is drawn across it."""
        allowed = 1.5 * np.maximum(self.period_s[1:], self.period_s[:-1])
        skips_an_interval = np.diff(_interval(self.seconds, step_s)) > 1
        after = np.flatnonzero((np.diff(self.seconds) > allowed) & skips_an_interval) + 1
        return Trace(
            np.insert(self.seconds, after, self.seconds[after - 1] + 1),
            np.insert(self.values, after, np.nan),
            np.insert(self.period_s, after, 0),
        )

    def lone(self) -> "Trace":
        """The samples with a NaN on both sides, which need a marker because no line shows them."""
        is_gap = np.pad(np.isnan(self.values), 1, constant_values=True)
        return self[is_gap[:-2] & is_gap[2:] & ~is_gap[1:-1]]

    def times(self, utc_offset: float) -> NDArray[np.datetime64]:
        return (self.seconds + round(3600 * utc_offset)).astype("datetime64[s]")


def _interval(seconds: Integers, step_s: int) -> Integers:
    """A timestamp marks the end of its period, so one on a boundary is in the earlier interval."""
    return (seconds - 1) // step_s


def _interval_starts(seconds: Integers, step_s: int) -> Integers:
    interval = _interval(seconds, step_s)
    return np.flatnonzero(np.diff(interval, prepend=interval[:1] - 1))


def _argmax_by_interval(values: Floats, starts: Integers, counts: Integers) -> Integers:
    """The index of the first maximum in each interval."""
    places = np.flatnonzero(values == np.repeat(np.maximum.reduceat(values, starts), counts))
    return places[np.searchsorted(places, starts)]


def _angle_from_mean(degrees: Floats, starts: Integers, counts: Integers) -> Floats:
    radians = np.radians(degrees.astype(np.float32))
    east, north = (np.add.reduceat(part(radians), starts) for part in (np.sin, np.cos))
    angle: Floats = degrees - np.repeat(np.degrees(np.arctan2(east, north)), counts)
    return np.abs(short_arc(angle))
