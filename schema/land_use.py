"""Land-use schemes: their classes, the seasonal values of each, and the areas averaged over."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import pandas as pd

from metdb.errors import suggestion

SEASONS = ("summer", "autumn", "winter", "spring")
MOISTURES = ("wet", "average", "dry")
ROUGHNESS_AREA = "1 km"
REGIONAL_AREA = "10 km"
# The lower limits are the smallest values that a surface file's columns can hold.
SURFACE_LIMITS = {"albedo": (0.01, 0.99), "bowen_ratio": (0.01, 20), "roughness_m": (0.0001, 5)}
PROPERTY_LIMITS = {
    "roughness_m": SURFACE_LIMITS["roughness_m"],
    "albedo": SURFACE_LIMITS["albedo"],
    **{f"bowen_ratio_{moisture}": SURFACE_LIMITS["bowen_ratio"] for moisture in MOISTURES},
}

# Each publication uses two names for one of its classes.
_OTHER_NAMES = {
    "Industrial/Commercial Not at airports": "Industrial/Commercial",
    "Water (fresh and salt)": "Water Surface",
}
# The prefix "Own" distinguishes a user's class from a typing error, and from the regulator's
# classes in a report.
_OWN_CLASS = re.compile(r"own[\s:]+(\w.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Scheme:
    name: str
    source: str
    values_file: str
    sector_area: str
    """What a land-use table calls the circle that is divided into sectors."""
    radius_m: int
    regional_area: str | None
    """What it calls the square for albedo and Bowen ratio. If None, they vary by sector too."""
    reach_m: int
    """The distance from the centre to the edge of the largest area."""

    @property
    def areas(self) -> list[str]:
        return [area for area in (self.sector_area, self.regional_area) if area]

    @property
    def values(self) -> pd.DataFrame:
        """A column for each season, indexed by property and land use."""
        return _read_values(self.values_file)

    @property
    def classes(self) -> list[str]:
        return list(self.values.index.unique("land_use"))

    def find_class(self, spelling: str) -> str | None:
        """The class with this name, ignoring case, spaces and punctuation."""
        if own := _OWN_CLASS.fullmatch(" ".join(spelling.split())):
            return f"Own {own[1].title()}"
        names = {name: name for name in self.classes} | _OTHER_NAMES
        found = {_letters(name): found for name, found in names.items()}.get(_letters(spelling))
        return found if found in self.classes else None


VICTORIA = Scheme(
    name="epa-victoria",
    source="Appendix B",
    values_file="appendix_b.csv",
    sector_area=ROUGHNESS_AREA,
    radius_m=1000,
    regional_area=REGIONAL_AREA,
    reach_m=5000,
)
ONTARIO = Scheme(
    name="ontario",
    source="Ontario's guidance (Tables 5.1 to 5.3)",
    values_file="ontario_tables.csv",
    sector_area="3 km",
    radius_m=3000,
    regional_area=None,
    reach_m=3000,
)
SCHEMES = {scheme.name: scheme for scheme in (VICTORIA, ONTARIO)}
SCHEME_OF_AREA = {area: scheme for scheme in SCHEMES.values() for area in scheme.areas}

# These mixtures are metdb's own: the available copy of Ontario's guidance omits the Ministry's.
REGIONAL_SURFACES = {
    "urban": {"Urban": 100.0},
    "forest": {"Deciduous Forest": 50.0, "Coniferous Forest": 50.0},
    "crops": {"Cultivated Land": 100.0},
}


def unknown_land_use(spelling: str, scheme: Scheme) -> str:
    """The error message for a name that is not one of the scheme's classes."""
    return (
        f"{scheme.source} has no land use '{spelling}'. "
        f"{suggestion(spelling, scheme.classes)} A class of your own starts with 'Own'."
    )


def scheme_of(land_use: pd.DataFrame) -> Scheme:
    """The scheme that a land-use table follows, identified by the names of its areas."""
    return SCHEME_OF_AREA[land_use["area"].iloc[0]]


def season_of(month: int, latitude: float) -> str:
    """December to February is summer south of the equator, and winter elsewhere."""
    return SEASONS[(month % 12 // 3 + (0 if latitude < 0 else 2)) % 4]


@cache
def _read_values(name: str) -> pd.DataFrame:
    with (files("metdb.schema") / name).open(encoding="utf-8") as table:
        return pd.read_csv(table, index_col=["property", "land_use"])


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
