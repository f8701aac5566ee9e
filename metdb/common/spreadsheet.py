"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_cell(value: object) -> object:
    """Escapes text that a spreadsheet would run as a formula. Numbers are left as they are."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def csv_file(names: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    """None is an empty cell. Without the byte-order mark, Excel would not read UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(map(as_cell, row) for row in (names, *rows))
    return text.getvalue().encode("utf-8-sig")
