"""Parses untrusted JSON, with errors that name the file and the line."""

import json
import re
from os import PathLike
from typing import Any

from metdb.common.nesting import check_nesting
from metdb.common.text import decode
from metdb.errors import FileError

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')


def parse_json(path: str | PathLike[str], content: str | bytes) -> Any:
    text = content if isinstance(content, str) else decode(content) or ""
    check_nesting(path, _STRING.sub("", text))
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise FileError(path, f"this is not valid JSON: {error.msg}.", error.lineno) from error
    except ValueError as error:
        raise FileError(path, f"this is not valid JSON: {error}.") from error
