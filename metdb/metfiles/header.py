"""The first line of anyone's surface file."""

import re
from dataclasses import dataclass

_DEGREES = r"(-?\d+\.?\d*|-?\.\d+) *"
_POSITION = re.compile(rf"\s*{_DEGREES}([NS])\s*{_DEGREES}([EW])", re.IGNORECASE)
_READ_BY_AERMOD = 256  # characters


@dataclass(frozen=True)
class Header:
    text: str
    line: int = 1

    def has(self, word: str) -> bool:
        return word in self.text[:_READ_BY_AERMOD]

    @property
    def position(self) -> tuple[float, float] | None:
        """Degrees north and east."""
        if not (found := _POSITION.match(self.text)):
            return None
        latitude, longitude = (
            -abs(float(degrees)) if side.upper() in "SW" else float(degrees)
            for degrees, side in (found.group(1, 2), found.group(3, 4))
        )
        return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 360 else None

    @property
    def version_field(self) -> str:
        """The six characters that AERMOD takes for a blank and the version."""
        start = self.text.index("VERSION:") + 8 if self.has("VERSION:") else 92
        return self.text[start : start + 6].ljust(6)

    @property
    def version(self) -> str | None:
        """As a person would read it."""
        found = re.search(r"VERSION:\s*(\w+)", self.text)
        return found[1] if found else None

    @property
    def is_adjusted(self) -> bool:
        return self.has("ADJ_U*")

    @property
    def is_modelled(self) -> bool:
        return self.has("MMIF") or self.has("PROG")

    @property
    def is_over_water(self) -> bool:
        return self.has("COARE")
