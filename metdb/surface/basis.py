"""A site's surface characteristics, and what they rest on."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class SurfaceBasis:
    table: pd.DataFrame
    """By month and sector: see `characteristics`."""
    land_use: pd.DataFrame
    """Empty where the values were given directly."""
    file_id: int | None
