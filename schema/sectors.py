"""Sectors of wind direction."""

from collections.abc import Sequence
from typing import NamedTuple

from metdb.physics.constants import Flags, Floats

MAX_SECTORS = 16  # the points of a wind rose


class Sector(NamedTuple):
    """Clockwise from `start`, which is included, to `end`, which is not. It may cross north."""

    start: float
    end: float

    @property
    def width(self) -> float:
        return round((self.end - self.start) % 360, 6) or 360

    def holds(self, direction_deg: Floats) -> Flags:
        return ((direction_deg - self.start) % 360).round(6) < self.width

    def __str__(self) -> str:
        return f"{self.start:g}-{self.end:g}"


def sectors_between(bearings: Sequence[float]) -> list[Sector]:
    """The sectors with these bearings as boundaries. North may be given as 0, 360 or both."""
    starts = sorted({float(bearing % 360) for bearing in bearings})
    ends = starts[1:] + starts[:1]
    return [Sector(start, end or 360.0) for start, end in zip(starts, ends, strict=True)]


def equal_sectors(count: int) -> list[Sector]:
    """Equal sectors that start at north, except that 16 are centred on the compass points."""
    first = 0.5 if count == MAX_SECTORS else 0
    return sectors_between([round((first + index) * 360 / count, 2) for index in range(count)])


def find_gap_or_overlap(sectors: Sequence[Sector]) -> tuple[Sector, str] | None:
    """The first sector with an overlap or a gap, and a message, or None if there is neither."""
    ordered = sorted(sectors, key=lambda sector: sector.start % 360)
    for sector, following in zip(ordered, [*ordered[1:], ordered[0]], strict=True):
        room = round((following.start - sector.start) % 360, 6) if len(ordered) > 1 else 360
        if sector.width > room:
            return sector, f"sectors {sector} and {following} overlap."
        if sector.width < room:
            return sector, f"no sector covers {Sector(sector.end, following.start)} degrees."
    return None
