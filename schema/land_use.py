"""Land-use classes and their surface characteristics: EPA Victoria publication 1550, Appendix B."""

import re
from functools import cache
from importlib.resources import files

import pandas as pd

SEASONS = ("summer", "autumn", "winter", "spring")
ROUGHNESS_AREA = "1 km"
REGIONAL_AREA = "10 km"
# The least values are the smallest that a metfile's columns can hold.
SURFACE_LIMITS = {"albedo": (0.01, 0.99), "bowen_ratio": (0.01, 20), "roughness_m": (0.0001, 5)}

# The appendix itself names this class in two ways.
_OTHER_NAMES = {"Industrial/Commercial Not at airports": "Industrial/Commercial"}


@cache
def appendix_b() -> pd.DataFrame:
    """One column a season, indexed by property and land use."""
    with (files("metdb.schema") / "appendix_b.csv").open(encoding="utf-8") as table:
        return pd.read_csv(table, index_col=["property", "land_use"])


def classes() -> list[str]:
    return list(appendix_b().index.unique("land_use"))


def find_class(spelling: str) -> str | None:
    """The class with this name, whatever its case, blanks and punctuation."""
    names = {name: name for name in classes()} | _OTHER_NAMES
    return {_letters(name): found for name, found in names.items()}.get(_letters(spelling))


def season_of(month: int, latitude: float) -> str:
    """December to February is summer south of the equator, and winter elsewhere."""
    return SEASONS[(month % 12 // 3 + (0 if latitude < 0 else 2)) % 4]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
