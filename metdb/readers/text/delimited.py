"""Reads delimited text, as programs and spreadsheets save it, into tables."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np
import pandas as pd

from metdb.errors import FileError
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, Note, Read, Reader
from metdb.readers.text.decimal_commas import normalise_commas
from metdb.readers.text.splitting import (
    WHITESPACE,
    CellKeys,
    Offsets,
    RaggedLine,
    RowLayout,
    split_rows,
)
from metdb.readers.text.splitting import split_line as split_line
from metdb.readers.text.tables import Table

HeaderTest = Callable[[list[str]], bool]
_ColumnChooser = Callable[[list[str]], Collection[str]]

UNIT_SEPARATOR = "\x1f"
"""The delimiter put between cells that were split by position. No real cell contains it."""
HEADER_CHANGES = "this header differs from the first. Split the file here."
_MAX_COLUMNS = 1000
_DELIMITERS = ",;\t|"
_PREAMBLE_LINES = 60
_WORD = re.compile(r"(?<![\d.])[^\W\d_]")
_TIMESTAMP_CELL = re.compile(rf'(?:^|[{_DELIMITERS}])"?\d{{4}}-\d\d-\d\d[ T]\d\d:\d\d')
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


@dataclass(frozen=True)
class Header:
    """A table's header. `line` is the number of its last line, and `text` is that line."""

    line: int
    delimiter: str
    names: tuple[str, ...]
    text: str


def table_reader(
    name: str,
    is_header: HeaderTest,
    read: Read,
    *,
    recognises: Callable[[str], bool] = bool,
    rows_under_header: int = 0,
    splits: bool = True,
) -> Reader:
    """The reader of a format that is recognised by its header.

    `splits` is true if the rows are independent, so that a long file can be read in pieces.
    """

    def heading(text: str, options: ReadOptions) -> int | None:
        header = find_header(text, is_header)
        return header.line + rows_under_header if header and splits else None

    return Reader(
        name,
        lambda text: recognises(text) and bool(find_header(text, is_header)),
        read,
        heading=heading,
    )


@lru_cache(maxsize=4096)
def column_name(spelling: str) -> str:
    """Normalises a column's name: case, spacing and full-width characters are ignored."""
    return "_".join(spelling.translate(_FULL_WIDTH).lower().split())


def find_header(text: str, is_header: HeaderTest) -> Header | None:
    """The first line that `is_header` accepts. Titles and comments may come before it."""
    return next((h for h in _possible_headers(text[:65536]) if is_header(list(h.names))), None)


@lru_cache(maxsize=2)
def _possible_headers(text: str) -> list[Header]:
    """The lines with words and no timestamp. Cached, since every reader asks for the same text."""
    lines = text.split("\n", _PREAMBLE_LINES)[:_PREAMBLE_LINES]
    return [
        Header(number, delimiter, names, line)
        for number, line in enumerate(lines, start=1)
        if not line.startswith("#") and not _TIMESTAMP_CELL.search(line) and _WORD.search(line)
        for delimiter, names in _ways_to_split(line)
    ]


@lru_cache(maxsize=256)
def _ways_to_split(line: str) -> list[tuple[str, tuple[str, ...]]]:
    ways = ((mark, unique_names(split_line(line, mark))) for mark in delimiters_in(line))
    return [(delimiter, names) for delimiter, names in ways if names]


def delimiters_in(line: str) -> list[str]:
    return [mark for mark in _DELIMITERS if mark in line] or [WHITESPACE]


def unique_names(cells: Sequence[str], width: int = 0) -> tuple[str, ...]:
    """A unique name for each header cell. Trailing blank cells beyond `width` are dropped."""
    names = [column_name(cell) for cell in cells]
    while len(names) > width and not names[-1]:
        names.pop()
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        repeat = f"#{seen[name]}" if seen[name] > 1 else ""
        names[position] = name + repeat if name else f"column_{position + 1}"
    return tuple(names)


def read_tables(
    documents: Sequence[Document],
    is_header: HeaderTest,
    header_hint: str,
    numbers: bool = True,
    coded: _ColumnChooser | None = None,
) -> Iterator[Table]:
    """One table for each distinct header. `numbers` is false if commas separate fields in a cell.

    A format with long files passes `coded`, a function that chooses the columns it needs from the
    header's names. The table then has only those columns, and they are coded.
    """
    by_header: dict[tuple[str, ...], list[tuple[Document, Header]]] = {}
    for document in documents:
        header = find_header(document.text, is_header)
        if header is None:
            raise FileError(document.label, f"found no header row with {header_hint}.")
        check_width(document.label, header)
        by_header.setdefault(header.names, []).append((document, header))
    for names, members in by_header.items():
        _check_one_header(members, is_header)
        table = build_table(members, coded(list(names)) if coded else names, numbers)
        if not coded:
            # Copying consolidates the columns, or pandas would warn that a wide table is slow.
            table.cells = table.cells.astype(object).copy()
        yield table


def build_table(
    members: list[tuple[Document, Header]], needed: Collection[str], numbers: bool = True
) -> Table:
    """A table of the `needed` columns, coded, from files whose headers have the same names."""
    names = members[0][1].names
    # Even a column that is not needed may show whether commas are decimal marks.
    has_commas = numbers and any(_may_hold_commas(*member) for member in members)
    table = _split_files(names, members, names if has_commas else needed)
    if has_commas:
        table.notes += [
            Note(file_id, "Numbers have decimal commas.")
            for file_id in normalise_commas(table.cells, table.places["file_id"])
        ]
        table.cells = table.cells[[name for name in names if name in needed]]
    return table


def check_width(label: str, header: Header) -> None:
    if len(header.names) > _MAX_COLUMNS:
        cause = (
            f"it has over {_MAX_COLUMNS:,} columns, which is the limit. Keep only those you need."
        )
        raise FileError(label, cause, header.line)


def _check_one_header(members: list[tuple[Document, Header]], is_header: HeaderTest) -> None:
    """In concatenated files, a later header may change the units or the order of the columns."""
    names = list(members[0][1].names)
    # Searching for one word is fast, so find a name that every valid header must have.
    lacking_one = ([*names[:n], "?", *names[n + 1 :]] for n in range(len(names)))
    essential = next((n for n, rest in enumerate(lacking_one) if not is_header(rest)), 0)
    for document, header in members:
        word = split_line(header.text, header.delimiter)[essential].strip()
        for start, line in lines_with(word, document.text):
            other = next((h for h in _possible_headers(line) if is_header(list(h.names))), header)
            if other.names != header.names:
                line_number = document.text.count("\n", 0, start) + 1
                raise FileError(document.label, HEADER_CHANGES, line_number)


def lines_with(word: str, text: str) -> Iterator[tuple[int, str]]:
    """The offset and text of each line that contains `word`."""
    end = 0
    while word and (found := text.find(word, end)) >= 0:
        start = text.rfind("\n", 0, found) + 1
        end = text.find("\n", found) + 1 or len(text)
        yield start, text[start:end].rstrip("\n")


def _may_hold_commas(document: Document, header: Header) -> bool:
    return ('"' if header.delimiter == "," else ",") in document.text


def _split_files(
    names: tuple[str, ...], members: list[tuple[Document, Header]], needed: Collection[str]
) -> Table:
    wanted = [position for position, name in enumerate(names) if name in needed]
    cell_keys, keys, places, excluded = CellKeys(), [], [], []
    for (text, delimiter), run in groupby(members, lambda pair: (pair[1].text, pair[1].delimiter)):
        bodies, ragged = _Bodies(list(run)), list[RaggedLine]()
        layout = RowLayout(text, delimiter, len(names), wanted)
        blocks = list(split_rows(bodies.text, layout, cell_keys, ragged))
        keys += [block.keys for block in blocks]
        places.append(bodies.locate(np.concatenate([block.positions for block in blocks])))
        located = bodies.locate(np.array([bad.position for bad in ragged], np.intp))
        expected_by = "header" if text else "table"
        for (file_id, line), bad in zip(located.tolist(), ragged, strict=True):
            reason = f"the row has {bad.cells} cells where the {expected_by} has {len(names)}"
            excluded.append(
                Exclusion(file_id, line, reason, bad.line[:200].replace(UNIT_SEPARATOR, " "))
            )
    columns = cell_keys.columns(map(np.concatenate, zip(*keys, strict=True)))
    return Table(
        {document.file_id: document for document, _ in members},
        pd.DataFrame({names[n]: cells for n, cells in zip(wanted, columns, strict=True)}),
        pd.DataFrame(np.concatenate(places), columns=["file_id", "line"], dtype="int64"),
        excluded,
        repeated=frozenset(name.removesuffix("#2") for name in names if name.endswith("#2")),
        header=names,
    )


class _Bodies:
    """The lines below the headers of many files, joined into one text."""

    def __init__(self, members: list[tuple[Document, Header]]) -> None:
        bodies = ["".join(file.text.split("\n", head.line)[head.line :]) for file, head in members]
        self.text = "\n".join(bodies)
        self._starts = np.cumsum([0, *(body.count("\n") + 1 for body in bodies[:-1])])
        self._firsts = np.array([(file.file_id, head.line + 1) for file, head in members])

    def locate(self, places: Offsets) -> Offsets:
        """The file id and line number of each of these lines of the joined text."""
        files = np.searchsorted(self._starts, places, side="right") - 1
        located: Offsets = self._firsts[files]
        located[:, 1] += places - self._starts[files]
        return located
