"""Reads a TOML file into a model, with errors that name the line and the key."""

import re
import tomllib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TypeGuard, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from metdb.common.identifiers import station_id
from metdb.common.nesting import check_nesting
from metdb.common.settings import cause_of
from metdb.common.text import decode
from metdb.errors import FileError, suggestion

Model = TypeVar("Model", bound=BaseModel)
Key = Sequence[str | int]

PATH_HINT = "Write paths with / in place of \\."
_MAX_CHARACTERS = 1_000_000
_LONGEST_KEY = 200
_KEY = re.compile(r"[\w. \t-]+")
_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"""|\Z)|"(?:[^"\\\n]|\\.)*+"?|' r"'''.*?(?:'''|\Z)|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)
_KEY_PART = re.compile(r""""[^"]*"|'[^']*'|[\w-]+""")
_TABLE_OR_KEY = re.compile(rf"\s*(\[*)\s*((?:(?>{_KEY_PART.pattern})[. ]*)++)\s*[\]=]")


def read_file(path: Path) -> tuple[bytes, str]:
    """The file's bytes, and their text."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise FileError(path, f"the file cannot be read: {error.strerror}.") from error
    if (text := decode(content)) is None:
        raise FileError(path, "this is not a text file.")
    return content, text


def parse_toml(model: type[Model], path: Path, text: str) -> Model:
    _check_limits(path, text)
    try:
        return model.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        hint = f" {PATH_HINT}" if "\\" in text else ""
        raise FileError(path, f"this is not valid TOML: {error}.{hint}") from error
    except ValidationError as errors:
        # A mistyped key also leaves the right one missing, so it is the better one to report.
        fault = min(errors.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise FileError(path, _explain(model, fault), line_of(text, fault["loc"])) from errors


def _check_limits(path: Path, text: str) -> None:
    """Refuses pathological files. tomllib's memory use grows as the square of a key's length."""
    if len(text) > _MAX_CHARACTERS:
        cause = f"it has over {_MAX_CHARACTERS:,} characters, which is too long for settings."
        raise FileError(path, cause)
    code = _STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    check_nesting(path, code)
    for key in _KEY.finditer(code):
        if len(" ".join(key[0].split())) > _LONGEST_KEY:
            line = code.count("\n", 0, key.start()) + 1
            raise FileError(path, f"a key is over {_LONGEST_KEY} characters long.", line)


def line_of(text: str, key: Key) -> int | None:
    """The line that sets a key, or else the nearest table that holds it."""
    wanted = [station_id(str(part)) for part in key]
    repeats: Counter[str] = Counter()
    table: list[str] = []
    best, best_depth = None, 0
    for number, line in enumerate(text.split("\n"), start=1):
        if not (match := _TABLE_OR_KEY.match(line[: 2 * _LONGEST_KEY])):
            continue
        path = [station_id(part.strip("\"' ")) for part in _KEY_PART.findall(match[2])]
        if match[1] == "[[":
            repeats[path[0]] += 1
        if match[1]:
            index = [str(repeats[path[0]] - 1)] if path[0] in repeats else []
            path = table = [path[0], *index, *path[1:]]
        else:
            path = table + path
        if path == wanted[: len(path)] and len(path) > best_depth:
            best, best_depth = number, len(path)
    return best


def _explain(model: type[BaseModel], fault: ErrorDetails) -> str:
    name = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "missing":
        return f"'{name}' is required."
    if fault["type"] == "extra_forbidden":
        *table, key = fault["loc"]
        return f"'{name}' is not a known key. {suggestion(str(key), _keys_at(model, table))}"
    cause = f"{name}: {cause_of(fault)}" if name else cause_of(fault)
    return cause if cause.endswith("?") else f"{cause}."


def _is_model(annotation: object) -> TypeGuard[type[BaseModel]]:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _keys_at(model: type[BaseModel], table: Key) -> list[str]:
    parts = iter(table)
    for part in parts:
        annotation = model.model_fields[str(part)].annotation
        # Within a list or a dictionary, the next part is an index or a user's name.
        while not _is_model(annotation):
            origin, inner = get_origin(annotation), get_args(annotation)
            if origin in (list, dict):
                next(parts)
            tables = [kind for kind in inner if _is_model(kind)]
            annotation = inner[-1] if origin is dict else (tables or inner)[0]
        model = annotation
    return list(model.model_fields)
