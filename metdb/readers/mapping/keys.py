"""The nested tables of a mapping: a column's entry, a time in parts, and a long table's layout.

The top-level keys are the fields of `ReadOptions`.
"""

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
"""The eastward and northward wind, which are stored as speed and direction."""
MAPPABLE = OBSERVED | {name: replace(OBSERVED["wind_speed"], name=name) for name in WIND_COMPONENTS}
PLACEHOLDER = "?"
"""Marks a value in a draft that the file does not state, and that the user must give."""

# An instrument reports each of these in the same unit as another variable.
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
    """The variable whose unit to ask for, so that one answer covers both a speed and its gust."""
    return _SHARES_UNIT_OF.get(variable, variable)


def given_unit(variable: str, units: Mapping[str, str] | None) -> str | None:
    """The unit that the `unit` option gives for a variable, if any."""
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
    """The column's name, if it differs from the entry's key."""
    in_file: Annotated[str, Field(min_length=1)] | None = None
    """For a pair of files, the word in the name of the file that has this column."""
    missing: Codes | None = None
    words: dict[str, float] | None = None
    factor: float = 1
    offset: float = 0
    resets: Annotated[str, AfterValidator(_known_reset)] | None = None
    """When a running total of rain is reset."""
    quality: str | None = None
    good: Codes | None = None
    bad: Codes | None = None

    def resolved(self) -> tuple[Variable, Unit]:
        return variable_and_unit(self.variable, self.unit)

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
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
    """The column for each part of a timestamp. `year` is a number if the table has no year."""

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
    def _check_complete(self) -> Self:
        given = {part for part, name in self if name is not None}
        time_of_day = given & {"hour", "minute", "second", "hhmm"}
        if given - time_of_day not in ({"date"}, {"year", "month", "day"}, {"year", "day_of_year"}):
            raise ValueError("give date; or year, month and day; or year and day_of_year")
        if time_of_day - {"second"} not in ({"hour"}, {"hour", "minute"}, {"hhmm"}):
            raise ValueError("give hour; or hour and minute; or hhmm")
        return self


class LongLayout(Settings):
    """The columns of a table that has a row for each variable."""

    name: str
    value: str
    unit: str | None = None
