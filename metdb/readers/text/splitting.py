"""Splits delimited or fixed-width lines into columns of cells, quickly.

`split_line` and `_cells_of` define how a line is split. Most lines are plain, meaning that cutting
them at every delimiter gives the same cells, and numpy cuts thousands of those at once.

To avoid making a Python string of every cell, a cell of up to eight bytes is read as one 64-bit
integer, its key. Longer cells are numbered. Equal cells have equal keys.
"""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.readers.text.coded_columns import from_codes

_Keys = NDArray[np.uint64]
Offsets = NDArray[np.intp]

WHITESPACE = " "
"""The delimiter of a table whose cells are separated by any run of white space."""
_BLOCK_CHARACTERS = 2**18  # so that a block's offsets stay in the processor's cache
_QUOTE = ord('"')
_LINE_END = ord("\n")
_KEY_BYTES = 8
# Neither byte occurs in UTF-8. The first pads a short cell's key; the second marks a long cell's.
_FILLER, _LONG = 0xFF, 0xFE
_FILLED_FROM = np.array([2**64 - 2 ** (8 * size) for size in range(_KEY_BYTES + 1)], np.uint64)


@dataclass(frozen=True)
class RowLayout:
    """The header line as written, its number of cells, and the positions of the wanted columns."""

    header: str
    delimiter: str
    width: int
    wanted: list[int]


class RaggedLine(NamedTuple):
    """A line with too few or too many cells."""

    position: int
    line: str
    cells: int


class _Rows(NamedTuple):
    """`keys` has an array for each wanted column. `positions` count the text's lines from 0."""

    keys: _Keys
    positions: Offsets


class _PlainCells(NamedTuple):
    """Which lines are plain, and where the wanted cells of those lines start and end."""

    is_plain: NDArray[np.bool_]
    starts: Offsets
    ends: Offsets


class CellKeys:
    """Converts cells to their keys, and columns of keys back to cells."""

    def __init__(self) -> None:
        self._long: dict[bytes, int] = {}

    def keys(self, text: bytes, starts: Offsets, ends: Offsets) -> _Keys:
        sizes = ends - starts
        from_each_byte = np.ndarray(len(text) + 1, "<u8", text + bytes(_KEY_BYTES), strides=(1,))
        keys: _Keys = from_each_byte[starts] | _FILLED_FROM.take(sizes, mode="clip")
        if (is_long := sizes > _KEY_BYTES).any():
            known = self._long
            spans = zip(starts[is_long].tolist(), ends[is_long].tolist(), strict=True)
            numbers = [known.setdefault(text[start:end], len(known)) for start, end in spans]
            keys[is_long] = np.array(numbers, np.uint64) << np.uint64(8) | np.uint64(_LONG)
        return keys

    def keys_of_cells(self, cells: Iterable[str]) -> _Keys:
        text = "\n".join(chain(cells, [""])).encode()
        return self.keys(text, *_line_spans(text))

    def columns(self, keys: Iterable[_Keys]) -> list[pd.Categorical]:
        long = np.array([cell.decode() for cell in self._long], dtype=object)
        factors = (pd.factorize(column, size_hint=1024) for column in keys)
        return [from_codes(codes, _cells(distinct, long)) for codes, distinct in factors]


def _cells(keys: _Keys, long: NDArray[np.object_]) -> NDArray[np.object_]:
    is_long = keys & np.uint64(0xFF) == _LONG
    short = keys[~is_long].astype("<u8").view(np.uint8).reshape(-1, _KEY_BYTES)
    lines = np.insert(short, _KEY_BYTES, _LINE_END, axis=1)
    cells = np.empty(len(keys), dtype=object)
    cells[~is_long] = lines[lines != _FILLER].tobytes().decode().split("\n")[:-1]
    cells[is_long] = long[keys[is_long] >> np.uint64(8)]
    return cells


def _line_spans(text: bytes) -> tuple[Offsets, Offsets]:
    """The start and end offsets of each line. The text must end with a newline."""
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == _LINE_END)
    return np.append(0, ends + 1)[:-1], ends


def fixed_columns(lines: Sequence[str], starts: Sequence[int], width: int) -> list[pd.Categorical]:
    """For each start, the column of `line[start : start + width]`."""
    cell_keys, text = CellKeys(), "\n".join([*lines, ""]).encode()
    if not text.isascii():
        cells = ((line[start : start + width] for line in lines) for start in starts)
        return cell_keys.columns([*map(cell_keys.keys_of_cells, cells)])
    first, last = _line_spans(text)
    offsets = np.array(starts)[:, None] + first
    spans = np.minimum(offsets, last), np.minimum(offsets + width, last)
    return cell_keys.columns(cell_keys.keys(text, *spans))


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return line.split()
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _cells_of(line: str, layout: RowLayout) -> list[str]:
    """The cells of a line, or none for a comment, a blank row or a repeat of the header."""
    # Each line is split alone, so that a stray quote cannot swallow the rows after it.
    cells = split_line(line, layout.delimiter)
    if line.startswith("#") or line == layout.header or not any(map(str.strip, cells)):
        return []
    return cells if "".join(cells[layout.width :]).strip() else cells[: layout.width]


def split_rows(
    text: str, layout: RowLayout, cell_keys: CellKeys, ragged: list[RaggedLine]
) -> Iterator[_Rows]:
    """Yields the rows in order, a block at a time, and appends ragged lines to `ragged`."""
    lines_before = 0
    for block in _blocks(text):
        is_plain, starts, ends = _plain_cells(block, layout)
        keys, positions = cell_keys.keys(block, starts, ends), np.flatnonzero(is_plain)
        if not is_plain.all():
            lines, others, cells = block.decode().split("\n"), [], []
            for position in np.flatnonzero(~is_plain).tolist():
                found = _cells_of(lines[position], layout)
                if len(found) == layout.width:
                    others.append(position)
                    cells += found
                elif found:
                    ragged.append(RaggedLine(lines_before + position, lines[position], len(found)))
            other_keys = cell_keys.keys_of_cells(cells).reshape(-1, layout.width).T[layout.wanted]
            positions = np.append(positions, others).astype(np.intp)
            order = np.argsort(positions)
            keys, positions = np.hstack([keys, other_keys])[:, order], positions[order]
        yield _Rows(keys, lines_before + positions)
        lines_before += len(is_plain)


def _blocks(text: str) -> Iterator[bytes]:
    """Blocks of whole lines, each ending with a newline."""
    start = 0
    while end := text.find("\n", start + _BLOCK_CHARACTERS) + 1:
        yield text[start:end].encode()
        start = end
    yield f"{text[start:]}\n".encode()


def _plain_cells(block: bytes, layout: RowLayout) -> _PlainCells:
    text = np.frombuffer(block, np.uint8)
    # A mark is added before the first line, so that every cell lies between two marks.
    marks = np.append(-1, np.flatnonzero((text == ord(layout.delimiter)) | (text == _LINE_END)))
    line_marks = np.flatnonzero(text.take(marks) == _LINE_END)
    first, last = line_marks[:-1], line_marks[1:]
    line_starts, line_ends = marks[first] + 1, marks[last]

    # Cells beyond the header's must be empty.
    spare = last - first - layout.width
    is_plain = (spare >= 0) & (line_ends - marks[last - spare.clip(0)] == spare)
    is_plain &= (text[line_starts] != ord("#")) & (layout.delimiter != WHITESPACE)
    header = layout.header.encode()
    for line in np.flatnonzero(line_ends - line_starts == len(header)).tolist():
        is_plain[line] &= not block.startswith(header, line_starts[line])

    starts, ends = marks[:-1] + 1, marks[1:]
    if _QUOTE in block:
        is_quoted, is_tidy = _quotes(text, starts, ends, first)
        starts, ends = starts + is_quoted, ends - is_quoted
        is_plain &= is_tidy & (line_ends - line_starts < csv.field_size_limit())
    # A row is not blank if its first cell starts or ends with something visible.
    edges = text[[starts[first], ends[first] - 1]]
    is_plain &= (ends[first] > starts[first]) & ((edges > ord(" ")) & (edges < 128)).any(axis=0)
    cells = np.add.outer(np.array(layout.wanted, np.intp), first[is_plain])
    return _PlainCells(is_plain, starts.take(cells), ends.take(cells))


def _quotes(
    text: NDArray[np.uint8], starts: Offsets, ends: Offsets, first_cells: Offsets
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which cells are wrapped in quotes, and which lines have no quotes other than those.

    In a line with quotes, `split_line` also drops a cell's leading spaces, so a line that has both
    is not plain.
    """
    opening = text[starts]
    is_quoted = (opening == _QUOTE) & (text[ends - 1] == _QUOTE) & (ends - starts >= 2)
    quotes = np.add.reduceat(text == _QUOTE, starts[first_cells], dtype=np.intp)
    wrapped = np.add.reduceat(is_quoted, first_cells, dtype=np.intp)
    is_padded = np.logical_or.reduceat(opening == ord(" "), first_cells)
    return is_quoted, (quotes == 0) | ((quotes == 2 * wrapped) & ~is_padded)
