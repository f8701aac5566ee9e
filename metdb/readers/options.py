"""What a user can say about a file that the file does not say itself."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, field_validator

from metdb.errors import suggestion
from metdb.settings import OneOrMore, Settings, StationId, UtcOffset

MissingCode = Annotated[str, BeforeValidator(str)]


class ReadOptions(Settings):
    format: str | None = None
    station: StationId | None = None
    utc_offset: UtcOffset | None = None
    stamp: Literal["start", "end"] = "end"
    time_format: str | None = None
    missing: OneOrMore[MissingCode] | None = None

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str | None) -> str | None:
        from metdb.readers.registry import READERS

        if name is not None and name not in READERS:
            raise ValueError(f"no format is called '{name}'. {suggestion(name, READERS)}")
        return name

    def as_json(self) -> str:
        """The options that shape the data. Naming the format changes nothing that is read."""
        shaping = set(ReadOptions.model_fields) - {"format"}
        return self.model_dump_json(include=shaping, exclude_defaults=True)
