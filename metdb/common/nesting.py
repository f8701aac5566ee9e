"""Limits the nesting of brackets, which could otherwise overflow the stack of Python's parsers."""

import re
from os import PathLike

from metdb.errors import FileError

_MAX_DEPTH = 32


def check_nesting(path: str | PathLike[str], code: str) -> None:
    """`code` is the file's text without its strings and comments."""
    depth = 0
    for bracket in re.finditer(r"[][{}]", code):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > _MAX_DEPTH:
            line = code.count("\n", 0, bracket.start()) + 1
            raise FileError(path, f"its brackets are nested more than {_MAX_DEPTH} deep.", line)
