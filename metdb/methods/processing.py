"""The `[processing]` table of a site file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from metdb.common.settings import Settings

IscLayout = Literal["plain", "dry", "wet"]
ConvectiveHeight = Literal["benkley-schulman", "recommended", "growth", "equation-18"]


def _ascending_pair(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise ValueError("give two numbers, the lower one first")
    return pair


def _around_sunrise(hours: list[float]) -> list[float]:
    if not -12 <= hours[0] <= 0 <= hours[1] <= 12:
        raise ValueError("give hours before and after sunrise, up to 12 each way, such as [-2, 6]")
    return hours


Span = Annotated[list[float], AfterValidator(_ascending_pair)]


class Processing(Settings):
    check_data: bool = True
    max_gap_hours: Annotated[int, Field(ge=0, le=23)] = 2
    incomplete_days: Literal["blank", "keep"] = "blank"
    direction_mean: Literal["vector", "unit-vector"] = "vector"
    replace_calms: bool = False
    use_higher_levels: bool = False
    randomise_direction: bool = False
    adjust_ustar: bool = False
    sounding_window: Annotated[Span, AfterValidator(_around_sunrise)] | None = None
    bulk_richardson_levels: Span | None = None
    bowen_levels: Span | None = None
    shear_levels: Span | None = None
    convective_height: ConvectiveHeight | None = None
    isc_file: IscLayout | None = None
    randomise_flow: bool = False
    anemometer_roughness: Annotated[float, Field(ge=0.0001, le=4)] | None = None

    @model_validator(mode="after")
    def _randomised_once(self) -> Self:
        if self.randomise_direction and self.randomise_flow:
            raise ValueError(
                "randomise_direction also spreads the flow vector, so remove randomise_flow"
            )
        return self

    @property
    def named_heights(self) -> list[float]:
        """The heights on the mast that the options name."""
        pairs = self.bulk_richardson_levels, self.bowen_levels, self.shear_levels
        return [height for pair in pairs for height in pair or ()]
