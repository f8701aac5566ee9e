"""The tables within a mapping: what a column holds, a time in parts, and a long layout."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from metdb.common.settings import OneOrMore, Settings
from metdb.errors import suggestion
from metdb.schema.catalogue import OBSERVED, Variable
from metdb.schema.units import Unit

HIGHEST_LEVEL_M = 10000
WIND_COMPONENTS = ("wind_east", "wind_north")
"""A model's wind towards the east and the north. They are stored as speed and direction."""
MAPPABLE = OBSERVED | {name: replace(OBSERVED["wind_speed"], name=name) for name in WIND_COMPONENTS}
OPEN = "?"
"""What a draft has in place of something that its file does not state."""

# An instrument gives each of these in the unit of another variable.
_SHARES_UNIT_OF = {
    "wind_gust": "wind_speed",
    "wind_east": "wind_speed",
    "wind_north": "wind_speed",
    "dew_point": "temperature",
    "sea_level_pressure": "pressure",
    "qnh": "pressure",
}

Codes = OneOrMore[Annotated[str, BeforeValidator(str)]]


def variable_and_unit(name: str, spelling: str) -> tuple[Variable, Unit]:
    if name not in MAPPABLE:
        raise ValueError(f"'{name}' is not a variable. {suggestion(name, MAPPABLE)}")
    variable = MAPPABLE[name]
    if (unit := variable.find_unit(spelling)) is None:
        symbols = ", ".join(unit.symbol for unit in variable.units)
        raise ValueError(f"'{spelling}' is not a unit of {name}. Choose from: {symbols}")
    return variable, unit


def unit_key(variable: str) -> str:
    """The variable to ask a unit for, so that one answer serves a speed and its gust."""
    return _SHARES_UNIT_OF.get(variable, variable)


def given_unit(variable: str, units: Mapping[str, str] | None) -> str | None:
    """What the option `unit` gives for a variable."""
    return (units.get(variable) or units.get(unit_key(variable))) if units else None


def _known_reset(when: str) -> str:
    if when not in ("hourly", "any") and not re.fullmatch(r"([01]\d|2[0-3]):[0-5]\d", when):
        raise ValueError(f'give a time of day such as "09:00", or "hourly" or "any", not "{when}"')
    return when


class ColumnMapping(Settings):
    """What one column holds. `height` is above the ground, in metres."""

    variable: str
    unit: str
    height: Annotated[float, Field(ge=0.1, le=HIGHEST_LEVEL_M)] | None = None
    column: str | None = None
    """The column's name, where the mapping's key for it must be another."""
    in_file: Annotated[str, Field(min_length=1)] | None = None
    """The word in a file's name that marks it as the one with this column."""
    missing: Codes | None = None
    words: dict[str, float] | None = None
    factor: float = 1
    offset: float = 0
    resets: Annotated[str, AfterValidator(_known_reset)] | None = None
    """When a running total starts again."""
    quality: str | None = None
    good: Codes | None = None
    bad: Codes | None = None

    def resolved(self) -> tuple[Variable, Unit]:
        return variable_and_unit(self.variable, self.unit)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.resolved()
        if self.factor == 0:
            raise ValueError("a factor of 0 would make every value the same")
        if self.resets and self.variable != "rain":
            raise ValueError("only rain can be a running total that resets")
        if (self.good is not None) + (self.bad is not None) != (self.quality is not None):
            raise ValueError("give quality, the column of codes, with either good or bad")
        return self


def _name_or_year(value: object) -> str | int:
    if isinstance(value, str) or (isinstance(value, int) and 1800 <= value < 2200):
        return value
    raise ValueError(f"give a column's name, or a year such as 2019, not {value!r}")


class TimeParts(Settings):
    """The column of each part of a time. `year` is a number if the table has none."""

    date: str | None = None
    year: Annotated[str | int, PlainValidator(_name_or_year)] | None = None
    month: str | None = None
    day: str | None = None
    day_of_year: str | None = None
    hour: str | None = None
    minute: str | None = None
    second: str | None = None
    hhmm: str | None = None

    @property
    def columns(self) -> dict[str, str]:
        return {part: name for part, name in self if isinstance(name, str)}

    @model_validator(mode="after")
    def _whole(self) -> Self:
        given = {part for part, name in self if name is not None}
        clock = given & {"hour", "minute", "second", "hhmm"}
        if given - clock not in ({"date"}, {"year", "month", "day"}, {"year", "day_of_year"}):
            raise ValueError("give date; or year, month and day; or year and day_of_year")
        if clock - {"second"} not in ({"hour"}, {"hour", "minute"}, {"hhmm"}):
            raise ValueError("give hour; or hour and minute; or hhmm")
        return self


class LongLayout(Settings):
    """The columns of a table that has a row for each variable."""

    name: str
    value: str
    unit: str | None = None
