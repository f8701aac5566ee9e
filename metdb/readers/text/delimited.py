"""Delimited text, as programs and spreadsheets save it."""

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
from metdb.readers.reader import Document, Note, Read, Reader, SetAside
from metdb.readers.text.decimal_commas import settle_commas
from metdb.readers.text.splitting import BLANKS, Cutter, Layout, Misfit, Offsets, split_rows
from metdb.readers.text.splitting import split_line as split_line
from metdb.readers.text.tables import Table

HeaderTest = Callable[[list[str]], bool]
Choice = Callable[[list[str]], Collection[str]]

MOST_COLUMNS = 1000
CUT = "\x1f"
"""The delimiter of rows that were cut by their places: ASCII's own, which no cell holds."""
DELIMITERS = ",;\t|"
_PREAMBLE_LINES = 60
_WORD = re.compile(r"(?<![\d.])[^\W\d_]")
_STAMP_CELL = re.compile(rf'(?:^|[{DELIMITERS}])"?\d{{4}}-\d\d-\d\d[ T]\d\d:\d\d')
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


@dataclass(frozen=True)
class Header:
    """`line` is its last, and `text` that line as written."""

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


@lru_cache(maxsize=4096)
def column_name(spelling: str) -> str:
    """Case, padding, blanks between words and full-width forms do not count in a header."""
    return "_".join(spelling.translate(_FULL_WIDTH).lower().split())


def find_header(text: str, is_header: HeaderTest) -> Header | None:
    """The first line that passes the test. Titles and comments may stand above it."""
    return next((h for h in possible_headers(text[:65536]) if is_header(list(h.names))), None)


@lru_cache(maxsize=2)
def possible_headers(text: str) -> list[Header]:
    """Every reader in turn asks this of the same text. Numbers or a stamp make no header."""
    lines = text.split("\n", _PREAMBLE_LINES)[:_PREAMBLE_LINES]
    return [
        Header(number, delimiter, names, line)
        for number, line in enumerate(lines, start=1)
        if not line.startswith("#") and not _STAMP_CELL.search(line) and _WORD.search(line)
        for delimiter, names in _as_names(line)
    ]


@lru_cache(maxsize=256)
def _as_names(line: str) -> list[tuple[str, tuple[str, ...]]]:
    ways = ((mark, names_of(split_line(line, mark))) for mark in delimiters_in(line))
    return [(delimiter, names) for delimiter, names in ways if names]


def delimiters_in(line: str) -> list[str]:
    return [mark for mark in DELIMITERS if mark in line] or [BLANKS]


def names_of(cells: Sequence[str], width: int = 0) -> tuple[str, ...]:
    """A name of its own for each cell of a header. Blank ones beyond `width` do not count."""
    names = [column_name(cell) for cell in cells]
    while len(names) > width and not names[-1]:
        names.pop()
    seen: Counter[str] = Counter()
    for index, name in enumerate(names):
        seen[name] += 1
        repeat = f"#{seen[name]}" if seen[name] > 1 else ""
        names[index] = name + repeat if name else f"column_{index + 1}"
    return tuple(names)


def read_tables(
    documents: Sequence[Document],
    is_header: HeaderTest,
    header_hint: str,
    numbers: bool = True,
    coded: Choice | None = None,
) -> Iterator[Table]:
    """One table for each distinct header. `numbers` is false if commas part a cell's fields.

    A format with long files gives `coded`, which picks the columns that it needs from a header's
    names. Its table has only those, and they are coded.
    """
    alike: dict[tuple[str, ...], list[tuple[Document, Header]]] = {}
    for document in documents:
        header = find_header(document.text, is_header)
        if header is None:
            raise FileError(document.label, f"found no header row with {header_hint}.")
        check_width(document.label, header)
        alike.setdefault(header.names, []).append((document, header))
    for names, members in alike.items():
        _check_one_header(members, is_header)
        table = table_under(members, coded(list(names)) if coded else names, numbers)
        if not coded:
            # The copy joins the columns in one block, or pandas would warn of a wide table.
            table.cells = table.cells.astype(object).copy()
        yield table


def table_under(
    members: list[tuple[Document, Header]], needed: Collection[str], numbers: bool = True
) -> Table:
    """The coded columns that are `needed`, from files whose headers have the same names."""
    names = members[0][1].names
    # Any column may show what a file's commas mean.
    has_commas = numbers and any(_may_hold_commas(*member) for member in members)
    table = _table(names, members, names if has_commas else needed)
    if has_commas:
        table.notes += [
            Note(file_id, "Numbers have decimal commas.")
            for file_id in settle_commas(table.cells, table.places["file_id"])
        ]
        table.cells = table.cells[[name for name in names if name in needed]]
    return table


def check_width(label: str, header: Header) -> None:
    if len(header.names) > MOST_COLUMNS:
        cause = f"it has over {MOST_COLUMNS:,} columns, which is the limit. Keep those you need."
        raise FileError(label, cause, header.line)


def _check_one_header(members: list[tuple[Document, Header]], is_header: HeaderTest) -> None:
    """In files that were joined, a later header may change the units or the order of columns."""
    names = list(members[0][1].names)
    # Any header has the name that this one cannot do without, and finding a word is quick.
    lacking_one = ([*names[:n], "?", *names[n + 1 :]] for n in range(len(names)))
    vital = next((n for n, rest in enumerate(lacking_one) if not is_header(rest)), 0)
    for document, header in members:
        word = split_line(header.text, header.delimiter)[vital].strip()
        for start, line in lines_with(word, document.text):
            other = next((h for h in possible_headers(line) if is_header(list(h.names))), header)
            if other.names != header.names:
                cause = "this header differs from the first. Split the file here."
                raise FileError(document.label, cause, document.text.count("\n", 0, start) + 1)


def lines_with(word: str, text: str) -> Iterator[tuple[int, str]]:
    end = 0
    while word and (found := text.find(word, end)) >= 0:
        start = text.rfind("\n", 0, found) + 1
        end = text.find("\n", found) + 1 or len(text)
        yield start, text[start:end].rstrip("\n")


def _may_hold_commas(document: Document, header: Header) -> bool:
    return ('"' if header.delimiter == "," else ",") in document.text


def _table(
    names: tuple[str, ...], members: list[tuple[Document, Header]], needed: Collection[str]
) -> Table:
    wanted = [index for index, name in enumerate(names) if name in needed]
    cutter, keys, places, set_aside = Cutter(), [], [], []
    for (text, delimiter), run in groupby(members, lambda pair: (pair[1].text, pair[1].delimiter)):
        bodies, misfits = _Bodies(list(run)), list[Misfit]()
        layout = Layout(text, delimiter, len(names), wanted)
        blocks = list(split_rows(bodies.text, layout, cutter, misfits))
        keys += [block.keys for block in blocks]
        places.append(bodies.locate(np.concatenate([block.places for block in blocks])))
        located = bodies.locate(np.array([misfit.place for misfit in misfits], np.intp))
        measure = "header" if text else "table"
        for (file_id, line), misfit in zip(located.tolist(), misfits, strict=True):
            reason = f"the row has {misfit.cells} cells where the {measure} has {len(names)}"
            set_aside.append(SetAside(file_id, line, reason, misfit.line[:200].replace(CUT, " ")))
    columns = cutter.columns(map(np.concatenate, zip(*keys, strict=True)))
    return Table(
        {document.file_id: document for document, _ in members},
        pd.DataFrame({names[index]: cells for index, cells in zip(wanted, columns, strict=True)}),
        pd.DataFrame(np.concatenate(places), columns=["file_id", "line"], dtype="int64"),
        set_aside,
        repeated=frozenset(name.removesuffix("#2") for name in names if name.endswith("#2")),
        header=names,
    )


class _Bodies:
    """The lines under the headers of many files, as one text."""

    def __init__(self, members: list[tuple[Document, Header]]) -> None:
        bodies = ["".join(file.text.split("\n", head.line)[head.line :]) for file, head in members]
        self.text = "\n".join(bodies)
        self._starts = np.cumsum([0, *(body.count("\n") + 1 for body in bodies[:-1])])
        self._firsts = np.array([(file.file_id, head.line + 1) for file, head in members])

    def locate(self, places: Offsets) -> Offsets:
        """The file's id and the line in it, for each place in the text."""
        files = np.searchsorted(self._starts, places, side="right") - 1
        located: Offsets = self._firsts[files]
        located[:, 1] += places - self._starts[files]
        return located
