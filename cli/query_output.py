"""Prints the rows of a query as a table, CSV or JSON."""

import csv
import io
import json
import math
import sys
from collections.abc import Callable, Sequence
from datetime import date, time
from decimal import Decimal
from numbers import Number

import click

Rows = Sequence[Sequence[object]]

_MOST_TABLE_ROWS = 1000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def print_table(names: Sequence[str], cells: list[list[str]], right_aligned: list[bool]) -> None:
    """Wider than the terminal if need be: a value cut short would be a wrong value."""
    widths = [max(map(len, column)) for column in zip(names, *cells, strict=True)]
    for row in (names, ["-" * width for width in widths], *cells):
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, right_aligned, strict=True)
        )
        click.echo("  ".join(padded).rstrip())


def _as_table(names: list[str], rows: Rows) -> None:
    shown = rows[:_MOST_TABLE_ROWS]
    numeric = [any(isinstance(row[n], Number) for row in shown) for n in range(len(names))]
    print_table(names, [[_table_cell(value) for value in row] for row in shown], numeric)
    if len(rows) > len(shown):
        click.echo(f"Showing {len(shown):,} of {len(rows):,} rows. --format csv gives them all.")


def _table_cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.8g}" if abs(value) < 1e8 else repr(value)
    text = "" if value is None else str(value)
    return text if text.isprintable() else repr(text)


def _as_csv(names: list[str], rows: Rows) -> None:
    _use_utf8()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([_csv_cell(value) for value in row] for row in (names, *rows))


def _csv_cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _as_json(names: list[str], rows: Rows) -> None:
    _use_utf8()
    # Repeated names, as from a join, would overwrite each other.
    keys = [name if name not in names[:n] else f"{name}_{n + 1}" for n, name in enumerate(names)]
    objects = (
        json.dumps(_json_value(dict(zip(keys, row, strict=True))), ensure_ascii=False)
        for row in rows
    )
    click.echo("[" + ",\n ".join(objects) + "]")


def _json_value(value: object) -> object:
    match value:
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | int() | str():
            return value
        case list() | tuple():
            return [_json_value(item) for item in value]
        case dict():
            return {str(key): _json_value(item) for key, item in value.items()}
        case date() | time():
            return value.isoformat()
    return str(value)


def _use_utf8() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")


WRITERS: dict[str, Callable[[list[str], Rows], None]] = {
    "table": _as_table,
    "csv": _as_csv,
    "json": _as_json,
}
