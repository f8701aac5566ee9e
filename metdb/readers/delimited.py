"""Delimited text, as programs and spreadsheets save it."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import pandas as pd

from metdb.errors import FileError
from metdb.readers.base import Document, Note, Read, Reader, SetAside
from metdb.readers.options import ReadOptions
from metdb.readers.tables import Table

HeaderTest = Callable[[list[str]], bool]

_DELIMITERS = ",;\t|"
_BLANKS = " "
_PREAMBLE_LINES = 60
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_COMMA_NUMBER = re.compile(r"\s*[+-]?(\d+|\d{1,3}([. ]\d{3})+),\d+([eE][+-]?\d+)?\s*")
_GROUPED_NUMBER = re.compile(r"\s*[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\s*")
_POINT_NUMBER = re.compile(r"\s*[+-]?[\d,]*\.\d+\s*")


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    names: tuple[str, ...]


def table_reader(
    name: str,
    is_header: HeaderTest,
    read: Read,
    *,
    recognises: Callable[[str], bool] = bool,
    rows_under_header: int = 0,
    splits: bool = True,
) -> Reader:
    """The reader of a format that is known by its header. `splits` if its rows stand alone."""

    def heading(text: str, options: ReadOptions) -> int | None:
        header = find_header(text, is_header)
        return header.line + rows_under_header if header and splits else None

    return Reader(
        name,
        lambda text: recognises(text) and bool(find_header(text, is_header)),
        read,
        heading=heading,
    )


def column_name(spelling: str) -> str:
    """Case, padding, blanks between words and full-width forms do not count in a header."""
    return "_".join(spelling.translate(_FULL_WIDTH).lower().split())


def find_header(text: str, is_header: HeaderTest) -> Header | None:
    """The first line that passes the test. Titles and comments may stand above it."""
    return next((h for h in possible_headers(text[:65536]) if is_header(list(h.names))), None)


def possible_headers(text: str) -> Iterator[Header]:
    for number, line in enumerate(text.split("\n", _PREAMBLE_LINES)[:_PREAMBLE_LINES], start=1):
        if not line.startswith("#"):
            for delimiter, names in _as_names(line):
                yield Header(number, delimiter, names)


@lru_cache(maxsize=256)
def _as_names(line: str) -> list[tuple[str, tuple[str, ...]]]:
    """A line as a header, with each delimiter. Every reader in turn asks this of the same lines."""
    ways = []
    for delimiter in [mark for mark in _DELIMITERS if mark in line] or [_BLANKS]:
        names = [column_name(cell) for cell in split_line(line, delimiter)]
        while names and not names[-1]:
            names.pop()
        seen: Counter[str] = Counter()
        for index, name in enumerate(names):
            seen[name] += 1
            repeat = f"#{seen[name]}" if seen[name] > 1 else ""
            names[index] = name + repeat if name else f"column_{index + 1}"
        if names:
            ways.append((delimiter, tuple(names)))
    return ways


def read_tables(
    documents: Sequence[Document], is_header: HeaderTest, header_hint: str, numbers: bool = True
) -> Iterator[Table]:
    """One table for each distinct header. `numbers` is false if commas part a cell's fields."""
    alike: dict[tuple[str, ...], list[tuple[Document, Header]]] = {}
    for document in documents:
        header = find_header(document.text, is_header)
        if header is None:
            raise FileError(document.label, f"found no header row with {header_hint}.")
        alike.setdefault(header.names, []).append((document, header))
    for names, members in alike.items():
        yield _table(names, members, numbers)


def _table(names: tuple[str, ...], members: list[tuple[Document, Header]], numbers: bool) -> Table:
    rows: list[list[str]] = []
    places: list[tuple[int, int]] = []
    set_aside: list[SetAside] = []
    notes: list[Note] = []
    for document, header in members:
        own_rows = []
        for line, cells in _rows(document, header, set_aside):
            own_rows.append(cells)
            places.append((document.file_id, line))
        may_hold_commas = header.delimiter != "," or '"' in document.text
        if numbers and may_hold_commas and _settle_commas(own_rows):
            notes.append(Note(document.file_id, "Numbers have decimal commas."))
        rows += own_rows
    return Table(
        {document.file_id: document for document, _ in members},
        pd.DataFrame(rows, columns=list(names), dtype=object),
        pd.DataFrame(places, columns=["file_id", "line"], dtype="int64"),
        set_aside,
        notes,
        frozenset(name.removesuffix("#2") for name in names if name.endswith("#2")),
    )


def _rows(
    document: Document, header: Header, set_aside: list[SetAside]
) -> Iterator[tuple[int, list[str]]]:
    width = len(header.names)
    lines = document.text.split("\n")
    # Each line is split alone, so that a stray quote cannot swallow the rows after it.
    for number, line in islice(enumerate(lines, start=1), header.line, None):
        cells = split_line(line, header.delimiter)
        is_padding = line.startswith("#") or not any(map(str.strip, cells))
        if is_padding or line == lines[header.line - 1]:
            continue
        if len(cells) == width:
            yield number, cells
        elif len(cells) > width and not "".join(cells[width:]).strip():
            yield number, cells[:width]
        else:
            reason = f"the row has {len(cells)} cells where the header has {width}"
            set_aside.append(SetAside(document.file_id, number, reason, line[:200]))


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == _BLANKS:
        return line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _settle_commas(rows: list[list[str]]) -> bool:
    """Rewrites numbers with commas where the file shows what they mean; True for decimal commas.

    Where it does not, as with 1,234 alone, they stay as they are and are set aside as unreadable.
    """
    distinct = {cell for row in rows for cell in row}
    grouped = set(filter(_GROUPED_NUMBER.fullmatch, distinct))
    with_comma = set(filter(_COMMA_NUMBER.fullmatch, distinct))
    with_point = set(filter(_POINT_NUMBER.fullmatch, distinct))
    decimal = len(with_comma - grouped) > len(with_point)
    if decimal:
        plain = {cell: re.sub("[. ]", "", cell).replace(",", ".") for cell in with_comma}
        # Here 1.234 may be a thousand or not, so it must not pass as a number.
        plain |= {cell: f"{cell} (?)" for cell in with_point}
    else:
        plain = {cell: cell.replace(",", "") for cell in grouped if with_point}
    if plain:
        rows[:] = [[plain.get(cell, cell) for cell in row] for row in rows]
    return decimal
