"""Decisions in a CSV file, one to a row."""

import csv
import io
from collections.abc import Iterator
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from metdb.common.spreadsheet import as_cell
from metdb.common.toml_file import read_file
from metdb.decisions.decision import Decision
from metdb.decisions.times import has_unclear_date, in_iso, order_shown
from metdb.errors import FileError, MetdbError, suggestion
from metdb.messages import Message, NextStep
from metdb.readers.read_options import DateOrder
from metdb.readers.text.date_orders import IN_WORDS
from metdb.readers.text.delimited import Header, find_header
from metdb.schema.validation import parse_number

_COLUMNS = [field.name for field in fields(Decision) if field.name != "place"]
_NUMBERS = (
    "height",
    "utc_offset",
    "value",
    "factor",
    "offset",
    "end_factor",
    "end_offset",
    "minutes",
)
_WHOLE_NUMBERS = ("flag", "event", "entry", "batch")
# `metdb check --out` writes these beside each flag for the reviewer. They are not read back.
_INFORMATION_COLUMNS = ("test", "values", "outcome", "cause", "evidence", "start_lst", "end_lst")


def read_decisions(
    path: Path, author: str | None, utc_offset: float | None, date_order: DateOrder | None = None
) -> tuple[list[Decision], list[str]]:
    """The decisions, and notes on the file. The arguments fill what a row leaves blank.

    A row with no action is skipped. As in `load`, one date order holds for the whole file, and
    `date_order` is needed only if the dates do not show it.
    """
    _, text = read_file(path)
    header = find_header(text, lambda names: "action" in names)
    if header is None:
        raise FileError(path, "found no header row with a column `action`.")
    extra = [
        name for name in header.names if name and name not in (*_COLUMNS, *_INFORMATION_COLUMNS)
    ]
    for name in extra:
        # A misspelt `variable` or `height` would silently widen a decision.
        if get_close_matches(name, set(_COLUMNS) - set(header.names), cutoff=0.8):
            cause = f"'{name}' is not a column of decisions. {suggestion(name, _COLUMNS)}"
            raise FileError(path, cause, header.line)
    rows = {line: cells for line, cells in _rows(path, text, header) if "action" in cells}
    if not rows:
        raise FileError(path, "no row has an action, such as reject, accept or correct.")
    notes = [f"Columns of {path.name} that are ignored: {', '.join(extra)}."] if extra else []
    if order := _rewrite_unclear_dates(path, rows, date_order):
        notes.append(f"Dates in {path.name} are read as {IN_WORDS[order]}.")
    decisions = []
    for line, cells in rows.items():
        action = cells.pop("action").lower()
        given: dict[str, Any] = {"author": author or "", "reason": ""}
        given |= {name: _parse_cell(name, cell, header, path, line) for name, cell in cells.items()}
        if "start" in given:
            given.setdefault("utc_offset", utc_offset)
        decisions.append(Decision(action, **given, place=(str(path), line)))  # type: ignore[arg-type]
    return decisions, notes


def _rewrite_unclear_dates(
    path: Path, rows: dict[int, dict[str, str]], date_order: DateOrder | None
) -> DateOrder | None:
    """Rewrites the times whose dates need an order, and returns that order if there were any."""
    unclear = {
        (line, name): cells[name]
        for line, cells in rows.items()
        for name in ("start", "end")
        if has_unclear_date(cells.get(name, ""))
    }
    order = date_order or order_shown(unclear.values())
    for (line, name), cell in unclear.items():
        if order is None:
            fact = f"the dates, such as '{cell}', do not show one order of day, month and year."
            step = NextStep(
                "Write them as in 13 Nov 2016, or state the order as dmy, mdy or ymd.",
                options=("--date-order",),
            )
            raise FileError(path, Message(fact, step), line)
        try:
            rows[line][name] = in_iso(cell, order)
        except MetdbError as error:
            raise FileError(path, error.message, line) from error
    return order if unclear else None


def _rows(path: Path, text: str, header: Header) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's first line and its cells that are not blank. A reason may span lines."""
    body = "".join(text.split("\n", header.line)[header.line :])
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, strict=True)
    line = header.line + 1
    try:
        for row in reader:
            cells = [_without_formula_guard(cell.strip()) for cell in row]
            if any(cells[len(header.names) :]):
                raise csv.Error("it has more cells than the header")
            named = zip(header.names, cells, strict=False)
            yield line, {name: cell for name, cell in named if cell and name in _COLUMNS}
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise FileError(path, f"the row cannot be read: {error}.", line) from error


def _parse_cell(name: str, cell: str, header: Header, path: Path, line: int) -> str | float:
    if name not in (*_NUMBERS, *_WHOLE_NUMBERS):
        return cell
    # A spreadsheet that separates its cells with semicolons writes decimal commas.
    number = parse_number(cell.replace(",", ".") if header.delimiter == ";" else cell)
    if number is None or (name in _WHOLE_NUMBERS and number % 1):
        kind = "whole number" if name in _WHOLE_NUMBERS else "number"
        raise FileError(path, f"the {name} '{cell}' is not a {kind}.", line)
    return int(number) if name in _WHOLE_NUMBERS else number


def _without_formula_guard(cell: str) -> str:
    """Removes the apostrophe that keeps text from being run as a formula."""
    return cell[1:] if as_cell(cell[1:]) == cell != cell[1:] else cell
