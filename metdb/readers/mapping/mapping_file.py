"""Builds the options of a load from its arguments and an optional mapping file."""

import re
from os import PathLike
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError, model_validator

from metdb.common.settings import OneOrMore, Settings, cause_of
from metdb.common.toml_file import parse_toml, read_file
from metdb.errors import MetdbError
from metdb.readers.read_options import CheckedOptions, ReadOptions


def read_options(mapping: str | PathLike[str] | None = None, **arguments: object) -> ReadOptions:
    """An argument takes precedence over the mapping file's key of the same name."""
    given = {name: value for name, value in arguments.items() if value not in (None, (), [], {})}
    if not mapping:
        return with_arguments({}, given)
    _, text = read_file(Path(mapping))
    units = _validated({"unit": given.pop("unit", None)}).unit
    options = with_arguments(_parse_mapping(Path(mapping), text, units or {}), given)
    options.remember_source(str(mapping), text)
    return options


def with_arguments(keys: dict[str, object], arguments: dict[str, object]) -> ReadOptions:
    """Overrides keys with arguments. Either way of giving the time zone replaces both."""
    if arguments.keys() & {"utc_offset", "time_zone"}:
        keys = keys | {"utc_offset": None, "time_zone": None}
    return _validated(keys | arguments)


def _validated(keys: dict[str, object]) -> ReadOptions:
    try:
        return CheckedOptions.model_validate(keys)
    except ValidationError as errors:
        error = errors.errors()[0]
        raise MetdbError(": ".join([*map(str, error["loc"][:1]), cause_of(error)])) from errors


def _parse_mapping(path: Path, text: str, units: dict[str, str]) -> dict[str, object]:
    """The keys of a mapping file. `units` from the arguments fill in its placeholders."""

    class Entry(CheckedOptions):
        files: OneOrMore[str] | None = None

        @model_validator(mode="before")
        @classmethod
        def _with_given_units(cls, keys: object) -> object:
            if units and isinstance(keys, dict) and isinstance(own := keys.get("unit", {}), dict):
                return keys | {"unit": own | units}
            return keys

    class PastedEntry(Settings):
        """One `[[load]]` copied from a site file. Its `files` are not used."""

        load: Annotated[OneOrMore[Entry], Field(max_length=1)]

    if re.search(r"^\s*\[+load\b", text, re.MULTILINE):
        [entry] = parse_toml(PastedEntry, path, text).load
    else:
        entry = parse_toml(Entry, path, text)
    return entry.model_dump(exclude={"files"})
