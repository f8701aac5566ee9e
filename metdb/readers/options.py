"""What a user can say about a file that the file does not say itself."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from metdb.errors import suggestion
from metdb.schema.catalogue import OBSERVED, Variable
from metdb.schema.units import Unit
from metdb.settings import OneOrMore, Settings, StationId, UtcOffset

HIGHEST_LEVEL_M = 10000

MissingCode = Annotated[str, BeforeValidator(str)]


class ColumnMapping(Settings):
    """What one column holds. `height` is above the ground, in metres."""

    variable: str
    unit: str
    height: Annotated[float, Field(ge=0.1, le=HIGHEST_LEVEL_M)] | None = None

    def resolved(self) -> tuple[Variable, Unit]:
        if self.variable not in OBSERVED:
            raise ValueError(
                f"'{self.variable}' is not a variable. {suggestion(self.variable, OBSERVED)}"
            )
        variable = OBSERVED[self.variable]
        if (unit := variable.find_unit(self.unit)) is None:
            symbols = ", ".join(unit.symbol for unit in variable.units)
            raise ValueError(
                f"'{self.unit}' is not a unit of {self.variable}. Choose from: {symbols}"
            )
        return variable, unit

    @model_validator(mode="after")
    def _in_catalogue(self) -> Self:
        self.resolved()
        return self


class ReadOptions(Settings):
    format: str | None = None
    station: StationId | None = None
    utc_offset: UtcOffset | None = None
    stamp: Literal["start", "end"] = "end"
    time: OneOrMore[str] | None = None
    time_format: str | None = None
    missing: OneOrMore[MissingCode] | None = None
    columns: dict[str, ColumnMapping] | None = None

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str | None) -> str | None:
        from metdb.readers.registry import READERS

        if name is not None and name not in READERS:
            raise ValueError(f"no format is called '{name}'. {suggestion(name, READERS)}")
        return name

    @model_validator(mode="after")
    def _mapping_is_sound(self) -> Self:
        if (self.columns or self.time) and self.format not in (None, "csv"):
            raise ValueError(f"the format {self.format} takes no time or columns")
        seen: dict[tuple[str, float | None], str] = {}
        for name, mapping in (self.columns or {}).items():
            if (first := seen.setdefault((mapping.variable, mapping.height), name)) != name:
                raise ValueError(f"columns '{first}' and '{name}' hold one variable at one height")
        return self

    @property
    def reader_name(self) -> str | None:
        """The format, if it is named or follows from a mapping."""
        return "csv" if self.columns or self.time else self.format

    def as_json(self) -> str:
        """The options that shape the data. Naming the format changes nothing that is read."""
        shaping = set(ReadOptions.model_fields) - {"format"}
        return self.model_dump_json(include=shaping, exclude_defaults=True)
