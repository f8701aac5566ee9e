"""Delimited text, as programs and spreadsheets save it, split into cells that know their lines."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import pandas as pd

from metdb.errors import FileError
from metdb.readers.base import Document, Note, SetAside

HeaderTest = Callable[[list[str]], bool]

_DELIMITERS = ",;\t|"
_PREAMBLE_LINES = 60
_COMMA_NUMBER = re.compile(r"\s*[+-]?(\d+|\d{1,3}(\.\d{3})+),\d+([eE][+-]?\d+)?\s*")
_GROUPED_NUMBER = re.compile(r"\s*[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\s*")
_POINT_NUMBER = re.compile(r"\s*[+-]?[\d,]*\.\d+\s*")


@dataclass(frozen=True)
class Header:
    line: int
    delimiter: str
    names: tuple[str, ...]


@dataclass
class Table:
    """The rows of files that share a header. `places` has each row's `file_id` and `line`."""

    documents: dict[int, Document]
    cells: pd.DataFrame
    places: pd.DataFrame
    set_aside: list[SetAside] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def error(self, cause: str, row: int | None = None) -> FileError:
        """An error at a row, or else in the header, which the first file shares with the rest."""
        if row is None:
            return FileError(next(iter(self.documents.values())).label, cause)
        file_id, line = self.places.loc[[row], ["file_id", "line"]].to_numpy()[0]
        return FileError(self.documents[file_id].label, cause, line)

    def note(self, text: str, rows: pd.Series | None = None) -> None:
        """Notes something of every file, or of the files that hold any of `rows`."""
        files = self.documents if rows is None else self.places["file_id"][rows].unique()
        self.notes += [Note(int(file_id), text) for file_id in files]

    def reject(self, rows: pd.Series, reason: str, values: pd.Series) -> None:
        """Sets whole rows aside."""
        rejected = self.places[rows]
        self.set_aside += [
            SetAside(file_id, line, reason, value)
            for file_id, line, value in zip(
                rejected["file_id"], rejected["line"], values[rejected.index], strict=True
            )
        ]
        self.cells, self.places = self.cells[~rows], self.places[~rows]


def column_name(spelling: str) -> str:
    """Case, padding and blanks between words do not count in a header."""
    return "_".join(spelling.lower().split())


def find_header(text: str, is_header: HeaderTest) -> Header | None:
    """The first line that passes the test. Titles and comments may stand above it."""
    for number, line in enumerate(text[:65536].split("\n")[:_PREAMBLE_LINES], start=1):
        for delimiter in filter(line.__contains__, _DELIMITERS):
            names = [column_name(cell) for cell in _split(line, delimiter)]
            if not line.startswith("#") and is_header(names):
                return Header(number, delimiter, tuple(names))
    return None


def read_tables(
    documents: Sequence[Document], is_header: HeaderTest, header_hint: str
) -> Iterator[Table]:
    """One table for each distinct header among the documents."""
    alike: dict[tuple[str, ...], list[tuple[Document, Header]]] = {}
    for document in documents:
        header = find_header(document.text, is_header)
        if header is None:
            raise FileError(document.label, f"found no header row with {header_hint}.")
        if twice := [name for name in header.names if name and header.names.count(name) > 1]:
            raise FileError(document.label, f"two columns are named '{twice[0]}'.", header.line)
        alike.setdefault(header.names, []).append((document, header))
    for names, members in alike.items():
        yield _table(names, members)


def _table(names: tuple[str, ...], members: list[tuple[Document, Header]]) -> Table:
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
        if may_hold_commas and _settle_commas(own_rows):
            notes.append(Note(document.file_id, "Numbers have decimal commas."))
        rows += own_rows
    cells_by_name = pd.DataFrame(rows, columns=list(names), dtype=object)
    return Table(
        {document.file_id: document for document, _ in members},
        cells_by_name.drop(columns="", errors="ignore"),
        pd.DataFrame(places, columns=["file_id", "line"], dtype="int64"),
        set_aside,
        notes,
    )


def _rows(
    document: Document, header: Header, set_aside: list[SetAside]
) -> Iterator[tuple[int, list[str]]]:
    width = len(header.names)
    named = max(index for index, name in enumerate(header.names, start=1) if name)
    lines = document.text.split("\n")
    # Each line is split alone, so that a stray quote cannot swallow the rows after it.
    for number, line in islice(enumerate(lines, start=1), header.line, None):
        cells = _split(line, header.delimiter)
        is_padding = line.startswith("#") or not "".join(cells).strip()
        if is_padding or line == lines[header.line - 1]:
            continue
        if len(cells) < named or ("".join(cells[named:]).strip() and width == named):
            reason = f"the row has {len(cells)} cells where the header has {named}"
            set_aside.append(SetAside(document.file_id, number, reason, line[:200]))
        else:
            yield number, cells if len(cells) == width else (cells + [""] * width)[:width]


def _split(line: str, delimiter: str) -> list[str]:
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
        plain = {cell: cell.replace(".", "").replace(",", ".") for cell in with_comma}
        # Here 1.234 may be a thousand or not, so it must not pass as a number.
        plain |= {cell: f"{cell} (?)" for cell in with_point}
    else:
        plain = {cell: cell.replace(",", "") for cell in grouped if with_point}
    if plain:
        rows[:] = [[plain.get(cell, cell) for cell in row] for row in rows]
    return decimal


def first_row(rows: pd.Series) -> int:
    """The label of the first row that is true."""
    return int(rows.index[rows][0])


def per_distinct(cells: pd.Series, function: Callable[[str], object]) -> pd.Series:
    """Applies a function to a column that repeats a few values, once for each."""
    return cells.map({cell: function(cell) for cell in cells.unique()})
