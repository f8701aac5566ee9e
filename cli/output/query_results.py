"""Prints rows as a table, CSV or JSON."""

import csv
import io
import json
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import date, time
from decimal import Decimal
from itertools import islice
from numbers import Number
from typing import TYPE_CHECKING, Any, TextIO

import click

from metdb.common.spreadsheet import as_cell

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterable[Sequence[object]]

_MAX_TABLE_ROWS = 1000


def print_table(
    names: Sequence[str],
    cells: list[list[str]],
    right_aligned: list[bool],
    file: TextIO | None = None,
) -> None:
    """The table may be wider than the terminal, since a truncated value would be misread."""
    widths = [max(map(len, column)) for column in zip(names, *cells, strict=True)]
    for row in (names, ["-" * width for width in widths], *cells):
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, right_aligned, strict=True)
        )
        click.echo("  ".join(padded).rstrip(), file)


def print_frame(frame: "pd.DataFrame", format_name: str = "table") -> None:
    WRITERS[format_name](list(frame.columns), plain_rows(frame), None)


def plain_rows(frame: "pd.DataFrame") -> list[list[Any]]:
    """Rows of plain Python values, with None for what is missing."""
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [[cell.tolist() if hasattr(cell, "tolist") else cell for cell in row] for row in rows]


def _as_table(names: list[str], rows: Rows, file: TextIO | None) -> None:
    rest = iter(rows)
    shown = list(islice(rest, _MAX_TABLE_ROWS))
    numeric = [any(isinstance(row[n], Number) for row in shown) for n in range(len(names))]
    print_table(names, [[_table_cell(value) for value in row] for row in shown], numeric, file)
    if next(rest, None) is not None:
        click.echo(f"Showing the first {len(shown):,} rows. --format csv gives them all.", file)


def _table_cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.8g}" if abs(value) < 1e8 else repr(value)
    text = "" if value is None else str(value)
    return text if text.isprintable() else repr(text)


def _as_csv(names: list[str], rows: Rows, file: TextIO | None) -> None:
    writer = csv.writer(file or _utf8_stdout(), lineterminator="\n")
    writer.writerow(map(as_cell, names))
    writer.writerows(map(as_cell, row) for row in rows)


def _as_json(names: list[str], rows: Rows, file: TextIO | None) -> None:
    file = file or _utf8_stdout()
    # Repeated names, as from a join, would overwrite each other.
    keys = [name if name not in names[:n] else f"{name}_{n + 1}" for n, name in enumerate(names)]
    file.write("[")
    for number, row in enumerate(rows):
        members = json_value(dict(zip(keys, row, strict=True)))
        file.write(",\n " * bool(number) + json.dumps(members, ensure_ascii=False))
    file.write("]\n")


def json_value(value: object) -> object:
    match value:
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | int() | str():
            return value
        case list() | tuple():
            return [json_value(item) for item in value]
        case dict():
            return {str(key): json_value(item) for key, item in value.items()}
        case date() | time():
            return value.isoformat()
    return str(value)


def _utf8_stdout() -> TextIO:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    return sys.stdout


WRITERS: dict[str, Callable[[list[str], Rows, TextIO | None], None]] = {
    "table": _as_table,
    "csv": _as_csv,
    "json": _as_json,
}
