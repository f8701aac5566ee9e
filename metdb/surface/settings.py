"""The `[surface]` table of a site file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from metdb.schema.land_use import SURFACE_LIMITS
from metdb.settings import Settings


def _limited(lowest: float, highest: float) -> float | None:
    return Field(None, ge=lowest, le=highest)


class Surface(Settings):
    """A land-use table, a table of characteristics, or one value of each for the whole year."""

    land_use: str | None = None
    moisture: Literal["wet", "average", "dry"] = "average"
    characteristics: str | None = None
    albedo: float | None = _limited(*SURFACE_LIMITS["albedo"])
    bowen_ratio: float | None = _limited(*SURFACE_LIMITS["bowen_ratio"])
    roughness: float | None = _limited(*SURFACE_LIMITS["roughness_m"])

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        ways = (
            {"land_use"},
            {"land_use", "moisture"},
            {"characteristics"},
            {"albedo", "bowen_ratio", "roughness"},
        )
        if self.model_fields_set not in ways:
            raise ValueError(
                "give land_use (with moisture, if you like), or characteristics, or all of "
                "albedo, bowen_ratio and roughness"
            )
        return self

    def variants(self) -> dict[str, Self]:
        """The surfaces of a regional set, by the word that ends their site's name."""
        return {}
