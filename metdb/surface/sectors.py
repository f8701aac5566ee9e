"""Sectors of wind direction."""

from collections.abc import Sequence
from typing import NamedTuple

from metdb.physics.constants import Flags, Floats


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


def circle_fault(sectors: Sequence[Sector]) -> tuple[Sector, str] | None:
    """The first sector at which they fail to cover the circle exactly once, and how."""
    ordered = sorted(sectors, key=lambda sector: sector.start % 360)
    for sector, following in zip(ordered, [*ordered[1:], ordered[0]], strict=True):
        room = round((following.start - sector.start) % 360, 6) if len(ordered) > 1 else 360
        if sector.width > room:
            return sector, f"sectors {sector} and {following} overlap."
        if sector.width < room:
            return sector, f"no sector covers {Sector(sector.end, following.start)} degrees."
    return None
