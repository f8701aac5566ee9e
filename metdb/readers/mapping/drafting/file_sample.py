"""Finds the table of data in an unknown file, below any titles, and samples its rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, islice

import pandas as pd

from metdb.errors import FileError
from metdb.readers.mapping.column_names import meaning_of
from metdb.readers.mapping.keys import MAPPABLE
from metdb.readers.reader import Document
from metdb.readers.text import shapes
from metdb.readers.text.delimited import Header, build_table, check_width, column_name
from metdb.readers.text.shapes import Shape, is_number_or_time
from metdb.readers.text.splitting import WHITESPACE

_MAX_ROWS = 20_000
_MAX_HEADING_ROWS = 5
_ANY_SHAPE = Shape()
_PROCESSING = {"avg", "smp", "max", "min", "std", "tot", "wvc", "tmx", "tmn"}
_TIME_WORDS = re.compile("date|(?<!al)time|year|hour")
_LOGGER_ROW = re.compile(r"\W*(TOA5|TOACI1)\b")


@dataclass(frozen=True)
class Sample:
    """A table's first rows, what its header says about each column, and the lines above it."""

    cells: pd.DataFrame
    settings: dict[str, object]
    above: list[str]
    units: dict[str, str] = field(default_factory=dict)
    processing: dict[str, str] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    """In a header of several rows, the top cell that spans each column, such as a height."""

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    @property
    def has_names(self) -> bool:
        return self.settings.get("header_rows") != 0

    def filled(self, name: str) -> pd.Series:
        cells = self.cells[name]
        return cells[cells != ""]


def read_sample(label: str, text: str) -> Sample:
    lines = shapes.first_lines(text, 2 * shapes.FIRST_LINES)
    delimiter, width, first = _data_block(label, lines)
    rows = _heading_rows(lines, first, delimiter, width)
    names_at = _rows_of_names(lines, rows, delimiter)
    start = names_at[0] if names_at else first
    shape = Shape(len(names_at))
    header = shapes.header_at(lines, start, delimiter, shape)
    check_width(label, header)
    described = [
        dict(zip(header.names, _cells(lines[n], delimiter), strict=False))
        for n in rows
        if n >= header.line
    ]
    body = Document(0, label, "\n".join(text.split("\n", _MAX_ROWS)[:_MAX_ROWS]))
    over_data = Header(first, delimiter, header.names, header.text)
    table = build_table([shapes.as_delimited(body, over_data, shape)], header.names)
    if table.cells.empty:
        raise FileError(label, "its rows do not have the columns of its header.", first + 1)
    return Sample(
        pd.DataFrame({name: table.cells[name].str.strip().astype(object) for name in header.names}),
        {} if len(names_at) == 1 else {"header_rows": len(names_at)},
        lines[:start],
        next((row for row in described if _are_units(list(row.values()))), {}),
        next((row for row in described if _is_processing(list(row.values()))), {}),
        _column_groups(lines[start], header)
        if len(names_at) > 1 and delimiter != WHITESPACE
        else {},
    )


def _column_groups(top_row: str, header: Header) -> dict[str, str]:
    cells = [column_name(cell) for cell in _cells(top_row, header.delimiter)]
    spanning: Iterable[str] = accumulate(cells, lambda left, own: own or left)
    return dict(zip(header.names, spanning, strict=False))


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in _ANY_SHAPE.cells(line.removeprefix("#"), delimiter)]


def _is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled if is_number_or_time(cell)]
    is_dated = any(shapes.DATE_OR_TIME.search(cell) for cell in filled[:10])
    return len(cells) > 1 and bool(numbers) and (is_dated or 2 * len(numbers) >= len(filled))


def _data_block(label: str, lines: Sequence[str]) -> tuple[str, int, int]:
    """The delimiter and number of cells of most data rows, and the index of the first such row."""
    kinds: dict[int, tuple[str, int]] = {}
    for number, line in enumerate(lines):
        if not line.startswith("#") and not _LOGGER_ROW.match(line):
            for delimiter in _ANY_SHAPE.delimiters(line):
                if _is_data(cells := _cells(line, delimiter)):
                    kinds[number] = delimiter, len(cells)
                    break
    if not kinds:
        raise FileError(label, "it is not a table with rows of numbers.")
    counts = Counter(kinds.values())
    kind = max(counts, key=lambda kind: (counts[kind], kind[1]))
    # A block of station details may be as wide as the table, but a header separates the two.
    runs: list[list[int]] = [[]]
    for number, line in enumerate(lines):
        if kinds.get(number) == kind:
            runs[-1].append(number)
        elif runs[-1] and number not in kinds and re.search(r"[^\W\d]{2}", line):
            runs.append([])
    longest = max(map(len, runs))
    return *kind, next(run for run in runs if len(run) >= min(longest, 3))[0]


def _heading_rows(lines: Sequence[str], first: int, delimiter: str, width: int) -> list[int]:
    """The lines just above the data that have text for many of its columns."""
    rows: list[int] = []
    for number in islice(reversed(range(first)), 10):
        line, cells = lines[number], _cells(lines[number], delimiter)
        words = [cell for cell in cells if re.search(r"[^\s\-=_]", cell)]
        if not rows and (not words or _is_data(cells)):
            continue  # a line of dashes, or a damaged row
        if delimiter == WHITESPACE:
            fits = 2 * len(cells) >= width and not line.rstrip().endswith(":")
        else:
            fits = len(cells) >= width - 1 and not any(cells[width:])
        is_sparse = len(words) < 2 and not (_are_units(cells) or _is_processing(cells))
        if not fits or _is_data(cells) or _LOGGER_ROW.match(line) or (is_sparse and width > 2):
            if rows or not line.startswith("#"):
                break
            continue
        rows.insert(0, number)
    return rows[-_MAX_HEADING_ROWS:]


def _are_units(cells: Sequence[str]) -> bool:
    words = [cell.strip("()[]") for cell in cells if cell]
    recognised = [word for word in words if any(v.find_unit(word) for v in MAPPABLE.values())]
    return words[:1] == ["TS"] or (bool(recognised) and 3 * len(recognised) >= len(words) - 1)


def _is_processing(cells: Sequence[str]) -> bool:
    words = [cell.lower() for cell in cells if cell]
    return 2 * sum(word in _PROCESSING for word in words) > len(words)


def _rows_of_names(lines: Sequence[str], rows: list[int], delimiter: str) -> list[int]:
    """The row with the most recognised names, and any neighbouring rows that complete them."""
    cells = {number: _cells(lines[number], delimiter) for number in rows}
    named = [n for n in rows if not _is_processing(cells[n]) and not _are_units(cells[n])]
    named = named or rows[:1]
    if not named:
        return []

    def recognised(start: int, count: int) -> int:
        names = shapes.header_at(lines, start, delimiter, Shape(count)).names
        meanings = {meaning[::2] for meaning in map(meaning_of, names) if meaning}
        return len(meanings) + any(map(_TIME_WORDS.search, names))

    start = end = max(reversed(named), key=lambda number: recognised(number, 1))
    last = [cell.lower() for cell in cells[named[-1]]]
    if len(set(last)) < len(last) or "" in last[1:]:
        start = end = named[-1]
        while start - 1 in named and recognised(start - 1, end - start + 2) > 1:
            start -= 1
    while end + 1 in named and recognised(start, end - start + 2) > recognised(
        start, end - start + 1
    ):
        end += 1
    return list(range(start, end + 1))
