"""Legends of land-cover maps: what each code means, and the land use assigned to it."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any, Literal, Self

from metdb.errors import suggestion
from metdb.schema.land_use import Scheme
from metdb.site.surface.surface_settings import SurfaceError

NO_DATA = "No data"
AIRPORT = "Sites at Airports"
_PAVED = ("Industrial/Commercial",)
_URBAN = ("High Intensity Residential", "Industrial/Commercial", "Urban")


@dataclass(frozen=True)
class MapClass:
    name: str
    land_use: str
    """`NO_DATA` for a code that marks a gap in the map."""
    basis: Literal["same", "nearest", "user"]
    """Whether the land use is the same class, the nearest in the scheme, or the user's choice."""
    paved: bool = False
    """Whether it counts as an airport within the airport sectors."""
    urban: bool = False
    """Whether it is one of Auer's urban types."""

    @classmethod
    def chosen(cls, name: str, land_use: str) -> Self:
        return cls(name, land_use, "user", paved=land_use in _PAVED, urban=land_use in _URBAN)


GAP = MapClass(NO_DATA, NO_DATA, "same")


@dataclass(frozen=True)
class Legend:
    title: str
    classes: Mapping[int, MapClass]

    def overridden(self, land_uses: Mapping[int, str]) -> Self:
        names = {code: known.name for code, known in self.classes.items()}
        changed = {
            code: MapClass.chosen(names.get(code, f"Code {code}"), land_use)
            for code, land_use in land_uses.items()
        }
        return replace(self, classes={**self.classes, **changed})


def legend_names() -> list[str]:
    return list(_definitions()["legends"])


def built_in_legend(name: str, scheme: Scheme) -> Legend:
    if name not in legend_names():
        hint = f"{suggestion(name, legend_names())} A legend of your own is a .csv file."
        raise SurfaceError(f"no legend is called '{name}'. {hint}", "legend")
    legend = _definitions()["legends"][name]
    classes = dict.fromkeys(legend["no_data"], GAP)
    for spans, (label, kind) in legend["codes"].items():
        cover = _definitions()["covers"][kind]
        meaning = MapClass(
            label,
            cover[scheme.name],
            "nearest" if scheme.name in cover.get("nearest_in", ()) else "same",
            paved=cover.get("paved", False),
            urban=cover.get("urban", False),
        )
        classes |= dict.fromkeys(_expand_codes(spans), meaning)
    return Legend(legend["title"], classes)


def find_land_use(spelling: str, scheme: Scheme) -> str | None:
    """The scheme's land use of this name, or `NO_DATA`, or None if the name is unknown."""
    is_gap = spelling.lower().split() == NO_DATA.lower().split()
    return NO_DATA if is_gap else scheme.find_class(spelling)


def _expand_codes(spans: str) -> Iterator[int]:
    """The codes of "1, 4-6" are 1, 4, 5 and 6."""
    for span in spans.split(","):
        first, _, last = span.partition("-")
        yield from range(int(first), int(last or first) + 1)


@cache
def _definitions() -> dict[str, Any]:
    return tomllib.loads((files("metdb.schema") / "legends.toml").read_text(encoding="utf-8"))
