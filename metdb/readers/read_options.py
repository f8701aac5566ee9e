"""The options of a load: what the user states about a file, such as its time zone or columns."""

import re
from collections import Counter
from functools import cached_property
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    TypeAdapter,
    field_validator,
    model_validator,
)

from metdb.common.settings import Latitude, Longitude, OneOrMore, Settings, StationId, UtcOffset
from metdb.common.toml_file import line_of
from metdb.errors import suggestion
from metdb.messages import NextStep
from metdb.readers.mapping.keys import HIGHEST_LEVEL_M as HIGHEST_LEVEL_M
from metdb.readers.mapping.keys import MAPPABLE as MAPPABLE
from metdb.readers.mapping.keys import (
    PLACEHOLDER,
    WIND_COMPONENTS,
    Codes,
    ColumnMapping,
    LongLayout,
    TimeParts,
    given_unit,
    variable_and_unit,
)

DateOrder = Literal["dmy", "mdy", "ymd"]
_Count = Annotated[int, Field(ge=1, le=1000)]
_NAMES: TypeAdapter[list[str]] = TypeAdapter(OneOrMore[str])
_TABLE_KEYS = (
    "header_line header_rows delimiter widths lines_per_row long only station_column height_column"
)


def known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        near = [zone for zone in sorted(available_timezones()) if name.lower() in zone.lower()]
        example = near[0] if near else "Australia/Melbourne"
        raise ValueError(
            f"'{name}' is not a time zone. For times that follow daylight saving, give a name such "
            f"as {example}. For standard time all year, give the UTC offset, such as 10 for AEST."
        ) from error


def _as_pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give degrees north and east, as in [-37.81, 144.96]")
    return tuple(value)


def _canonical_units(units: dict[str, str]) -> dict[str, str]:
    """Sorts and respells the units, since the options are part of a loaded file's identity."""
    return {name: variable_and_unit(name, units[name])[1].symbol for name in sorted(units)}


def _check_delimiter(delimiter: str) -> str:
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\n':
        raise ValueError('give one character, such as "," or "\\t", or " " for any run of spaces')
    return delimiter


def _with_unit(column: object, units: dict[str, str]) -> object:
    if isinstance(column, dict) and column.get("unit", PLACEHOLDER) == PLACEHOLDER:
        unit = given_unit(str(column.get("variable")), units)
        return column | {"unit": unit} if unit else column
    return column


class ReadOptions(Settings):
    format: str | None = None
    station: StationId | None = None
    utc_offset: UtcOffset | None = None
    time_zone: Annotated[str, AfterValidator(known_zone)] | None = None
    stamp: Literal["start", "end"] | None = None
    time: list[str] | TimeParts | None = None
    time_format: str | None = None
    missing: Codes | None = None
    columns: dict[str, ColumnMapping] | None = None
    at: Annotated[tuple[Latitude, Longitude], BeforeValidator(_as_pair)] | None = None
    """The latitude and longitude of the cell to take from a weather model's grid."""
    unit: Annotated[dict[str, str], AfterValidator(_canonical_units)] | None = None
    """The unit of each variable, for a file that does not state it."""
    date_order: DateOrder | None = None
    header_line: _Count | None = None
    """The line on which the header, or else the data, starts. By default it is searched for."""
    header_rows: Annotated[int, Field(ge=0, le=9)] | None = None
    delimiter: Annotated[str, AfterValidator(_check_delimiter)] | None = None
    widths: Annotated[list[_Count], Field(min_length=2, max_length=1000)] | None = None
    lines_per_row: _Count = 1
    long: LongLayout | None = None
    only: dict[str, Codes] | None = None
    """Only rows that have one of these values in each of these columns are read."""
    station_column: str | None = None
    height_column: str | None = None

    _mapping_file: tuple[str, str] | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _fill_placeholder_units(cls, keys: object) -> object:
        if isinstance(keys, dict):
            columns, units = keys.get("columns"), keys.get("unit")
            if isinstance(columns, dict) and isinstance(units, dict):
                filled = {name: _with_unit(column, units) for name, column in columns.items()}
                return keys | {"columns": filled}
        return keys

    @field_validator("time", mode="before")
    @classmethod
    def _parse_time_key(cls, time: object) -> object:
        """Chooses between the two forms first, or pydantic would report an error for each form."""
        if time is None or isinstance(time, TimeParts):
            return time
        if isinstance(time, dict):
            return TimeParts.model_validate(time)
        return _NAMES.validate_python(time, strict=True)

    @field_validator("columns")
    @classmethod
    def _check_columns(
        cls, columns: dict[str, ColumnMapping] | None
    ) -> dict[str, ColumnMapping] | None:
        entries = list((columns or {}).values())
        mapped = Counter((column.variable, column.height) for column in entries)
        for (variable, height), count in mapped.items():
            if count > 1:
                raise ValueError(f"several columns hold {variable} at one height")
            is_component = variable in WIND_COMPONENTS
            if is_component and not all(mapped[name, height] for name in WIND_COMPONENTS):
                raise ValueError("wind_east and wind_north are needed at the same height")
        if any(column.in_file for column in entries):
            files = {(c.variable, c.in_file) for c in entries if c.variable in WIND_COMPONENTS}
            marks = {mark for _, mark in files}
            if len(files) != 2 or len(marks - {None}) != 2 or {c.in_file for c in entries} != marks:
                raise ValueError(
                    "in_file is for wind_east in one file and wind_north in another. "
                    "Every column then needs one of those two"
                )
        return columns

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.utc_offset is not None and self.time_zone:
            raise ValueError("give utc_offset or time_zone, not both")
        if (self.columns or self.time) and self.format not in (None, "csv"):
            raise ValueError(f"the format {self.format} takes no time or columns")
        if self.time_format and isinstance(self.time, TimeParts):
            raise ValueError("a time in parts takes no time_format")
        if self.delimiter and self.widths:
            raise ValueError("give delimiter or widths, not both")
        if self.lines_per_row > 1 and self.header_rows:
            raise ValueError("lines_per_row is for a table with no header")
        for key in _TABLE_KEYS.split():
            if getattr(self, key) != ReadOptions.model_fields[key].default and not self.columns:
                raise ValueError(f"{key} needs a table of columns")
        return self

    @property
    def given_zone(self) -> float | str | None:
        """The time zone that the user gave, as a name or as a UTC offset in hours."""
        return self.time_zone or self.utc_offset

    @property
    def reader_name(self) -> str | None:
        """The format, if the user named it or implied it by giving a mapping."""
        return "csv" if self.columns or self.time else self.format

    @property
    def file_marks(self) -> list[str]:
        """The words that distinguish the names of the two files holding the wind's components."""
        entries = (self.columns or {}).values()
        return sorted({entry.in_file for entry in entries if entry.in_file})

    def other_half(self, name: str) -> tuple[str, str] | None:
        """For one file of a pair, the distinguishing word in its name and the other file's name."""
        for own, other in zip(self.file_marks, reversed(self.file_marks), strict=True):
            swapped = other.join(re.split(f"(?<![A-Za-z]){re.escape(own)}(?![A-Za-z])", name))
            if swapped != name:
                return own, swapped
        return None

    def with_station(self, station: str | None) -> Self:
        copy = self.model_copy(update={"station": station})
        vars(copy).pop("as_json", None)  # it was cached for the other station
        return copy

    def remember_source(self, path: str, text: str) -> None:
        self._mapping_file = path, text

    def step_to_correct(self, *key: str) -> NextStep:
        """The next step for an error in a key of the mapping. It says where the key was given."""
        if self._mapping_file is None:
            site_key = ".".join(("load", *key))
            return NextStep("Correct the mapping.", options=("--mapping",), site_keys=(site_key,))
        path, text = self._mapping_file
        line = line_of(text, key) or line_of(text, ("load", 0, *key))
        return NextStep(f"Correct the mapping in {path}{f', line {line}' if line else ''}.")

    @cached_property
    def as_json(self) -> str:
        """The options that affect the data. The format is omitted, as naming it changes nothing."""
        shaping = set(ReadOptions.model_fields) - {"format"}
        return self.model_dump_json(include=shaping, exclude_defaults=True)


class CheckedOptions(ReadOptions):
    """Options whose `format` is checked too. That imports every reader, so it is kept separate."""

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str | None) -> str | None:
        from metdb.readers.registry import READERS

        if name is not None and name not in READERS:
            raise ValueError(f"no format is called '{name}'. {suggestion(name, READERS)}")
        return name
