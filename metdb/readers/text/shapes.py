"""Tables of any shape: with several header rows or none, space-aligned, or of fixed width."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress, islice, pairwise, zip_longest

from metdb.errors import FileError
from metdb.readers.reader import Document
from metdb.readers.text.delimited import (
    HEADER_CHANGES,
    UNIT_SEPARATOR,
    Header,
    delimiters_in,
    lines_with,
    unique_names,
)
from metdb.readers.text.splitting import WHITESPACE, split_line

FIRST_LINES = 1000
"""A table must start within this many lines of the top of its file."""
DATE_OR_TIME = re.compile(r"\d[-/.]\w+[-/.]\d|\d:\d\d|\d{8}")

_FIRST_CHARACTERS = 2**19
_ROWS_TO_MEASURE = 30
_STARTS_AS_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,:/ eETZ+-]*([AaPp][Mm]?)?\s*")
_AM_PM = re.compile(r"(:\d\d) ([AaPp][Mm]?)(?!\S)")
_DATE_THEN_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d.*")
_WORD = re.compile(r"\S+")


@dataclass(frozen=True)
class Shape:
    """What is known about a table's layout before it is found. `line` is its first line."""

    header_rows: int = 1
    line: int | None = None
    delimiter: str | None = None
    widths: Sequence[int] | None = None
    lines_per_row: int = 1

    def cells(self, line: str, delimiter: str) -> list[str]:
        if self.widths:
            edges = accumulate(self.widths, initial=0)
            return [line[start:end].strip() for start, end in pairwise(edges)]
        return split_line(_attach_am_pm(line) if delimiter == WHITESPACE else line, delimiter)

    def delimiters(self, line: str) -> list[str]:
        """The delimiters to try. Commas come late, as they may be decimal marks."""
        if self.widths or self.delimiter:
            return [self.delimiter or UNIT_SEPARATOR]
        return sorted(dict.fromkeys([*delimiters_in(line), WHITESPACE]), key="\t;|, ".index)


def first_lines(text: str, count: int = FIRST_LINES + _ROWS_TO_MEASURE) -> list[str]:
    return text[:_FIRST_CHARACTERS].split("\n", count)[:count]


def is_number_or_time(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.fullmatch(cell))


def headers(lines: Sequence[str], shape: Shape) -> Iterator[Header]:
    """Every header that these lines could hold. Comment lines are tried last."""
    starts = range(min(len(lines) + 1 - max(shape.header_rows, 1), FIRST_LINES))
    starts = starts[shape.line - 1 : shape.line] if shape.line else starts
    for start in (n for late in (False, True) for n in starts if (lines[n][:1] == "#") == late):
        last = lines[start + max(shape.header_rows - 1, 0)]
        for delimiter in shape.delimiters(last) if last.strip() else []:
            if (header := header_at(lines, start, delimiter, shape)).names:
                yield header


def header_at(lines: Sequence[str], start: int, delimiter: str, shape: Shape) -> Header:
    """The header at `start`. A table without one gets numbered columns and an empty `text`."""
    end = start + shape.header_rows
    if not shape.header_rows:
        width = sum(_usual_widths(lines[start:], delimiter, shape))
        return Header(end, delimiter, unique_names([""] * width, width), "")
    rows = [re.sub("^#", " ", line) for line in lines[start:end]]
    if delimiter == WHITESPACE:
        cells = _names_by_alignment(rows, lines[end : end + _ROWS_TO_MEASURE])
        return Header(end, delimiter, unique_names(cells, len(cells)), lines[end - 1])
    stacked = zip_longest(*(shape.cells(row, delimiter) for row in rows), fillvalue="")
    names = unique_names([" ".join(words) for words in stacked], len(shape.widths or ()))
    return Header(end, delimiter, names, lines[end - 1])


def rows_under(lines: Sequence[str], header: Header, shape: Shape) -> list[str]:
    """The lines between the header and the data, such as a row of units or of dashes."""
    under = []
    for line in islice(lines, header.line, header.line + 8):
        cells = shape.cells(line, header.delimiter)
        if any(is_number_or_time(cell) or DATE_OR_TIME.search(cell) for cell in cells):
            break
        under.append(line)
    return under


def as_delimited(document: Document, header: Header, shape: Shape) -> tuple[Document, Header]:
    """Rewrites the file with one row per line and delimited cells, keeping the line numbers."""
    if not shape.widths and shape.lines_per_row == 1:
        if header.delimiter == WHITESPACE:
            return _split_aligned(replace(document, text=_attach_am_pm(document.text)), header)
        return document, header
    lines = document.text.split("\n")
    rows = {
        number: shape.cells(lines[number], header.delimiter)
        for number in range(header.line, len(lines))
        if _is_row(lines[number]) and lines[number] != header.text
    }
    if shape.widths:
        _check_widths(document, lines, list(rows), shape.widths)
    if shape.lines_per_row > 1:
        widths = _usual_widths(lines[header.line :], header.delimiter, shape)
        rows = _join_lines(document, rows, widths)
    text = "\n".join(UNIT_SEPARATOR.join(rows.get(number, ())) for number in range(len(lines)))
    return replace(document, text=text), replace(header, delimiter=UNIT_SEPARATOR)


def check_one_header(
    document: Document, header: Header, shape: Shape, is_header: Callable[[Header], bool], word: str
) -> None:
    """In concatenated files, a later header may change the order of the columns.

    `word` is a word that any such header has in its last row.
    """
    number, counted_to = 0, 0
    for start, line in lines_with(word, document.text):
        number, counted_to = number + document.text.count("\n", counted_to, start), start
        if number < header.line or line.startswith("#") != header.text.startswith("#"):
            continue
        for _ in range(shape.header_rows - 1):
            start = document.text.rfind("\n", 0, start - 1) + 1
        lines = first_lines(document.text[start : start + 2**16], _ROWS_TO_MEASURE)
        other = next(filter(is_header, headers(lines, replace(shape, line=1))), header)
        if other.names != header.names:
            raise FileError(document.label, HEADER_CHANGES, number + 1)


def _attach_am_pm(text: str) -> str:
    """Makes `1:00 p` one cell, without moving the cells that follow it."""
    return _AM_PM.sub(r"\1\2 ", text)


def _split_aligned(document: Document, header: Header) -> tuple[Document, Header]:
    """Splits at white space. In right-aligned columns, position shows which cells are blank."""
    width, lines = len(header.names), document.text.split("\n")
    rows = [UNIT_SEPARATOR.join(line.split()) if line != header.text else "" for line in lines]
    counts = [row.count(UNIT_SEPARATOR) + 1 for row in rows]
    numbers = range(header.line, len(lines))
    whole = islice((n for n in numbers if counts[n] == width), _ROWS_TO_MEASURE)
    layouts = {tuple(word.end() for word in _WORD.finditer(lines[n])) for n in whole}
    for number in [n for n in numbers if counts[n] < width] if len(layouts) == 1 else ():
        [ends] = layouts
        words = {word.end(): word[0] for word in _WORD.finditer(lines[number])}
        # A row that lacks its last cell may have been truncated.
        if words.keys() <= set(ends) and ends[-1] in words:
            rows[number] = UNIT_SEPARATOR.join(words.get(end, "") for end in ends)
    return replace(document, text="\n".join(rows)), replace(header, delimiter=UNIT_SEPARATOR)


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _usual_widths(lines: Sequence[str], delimiter: str, shape: Shape) -> list[int]:
    """The number of cells on each line of a row. Many rows are counted, as one may be damaged."""
    rows = islice(filter(_is_row, lines), _ROWS_TO_MEASURE * shape.lines_per_row)
    counts = [len(shape.cells(row, delimiter)) for row in rows]
    if shape.lines_per_row > 1:
        return counts[: shape.lines_per_row]
    return [count for count, _ in Counter(counts).most_common(1)]


def _names_by_alignment(rows: Sequence[str], under: Sequence[str]) -> list[str]:
    """Groups the words of a header by the column of values that they are aligned with."""
    data = [_attach_am_pm(line) for line in under if any(map(is_number_or_time, line.split()))]
    words = [list(_WORD.finditer(row)) for row in rows]
    counts = Counter(len(line.split()) for line in data).most_common(1)
    width = counts[0][0] if counts else len(words[-1])
    if not data or all(len(row) == width for row in words):
        return [" ".join(cells) for cells in zip_longest(*map(str.split, rows), fillvalue="")]
    data = [line for line in data if len(line.split()) == width]
    cells = data[0].split()
    time_cells = [
        n + 1 for n, pair in enumerate(pairwise(cells)) if _DATE_THEN_TIME.match(" ".join(pair))
    ]
    if len(rows) == 1 and time_cells and len(words[0]) == width - 1:
        names = rows[0].split()
        return [*names[: time_cells[0]], "", *names[time_cells[0] :]]
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*map(_WORD.finditer, data), strict=True)
    ]
    by_column: list[list[str]] = [[] for _ in spans]
    for row in words:
        for word, column in zip(row, _nearest_columns(row, spans), strict=True):
            by_column[column].append(word[0])
    if len(rows) == 1 and len(words[0]) > width and not all(by_column):
        return rows[0].split()  # the header is not aligned with the values
    return [" ".join(name) for name in by_column]


def _nearest_columns(words: Sequence[re.Match[str]], spans: list[tuple[int, int]]) -> list[int]:
    """Each word's column. A word above no value joins its neighbour on the aligned side."""
    overlaps = [[min(w.end(), end) - max(w.start(), start) for start, end in spans] for w in words]
    columns = [row.index(max(row)) for row in overlaps]
    is_over = [max(row) > 0 for row in overlaps]
    right_alignment = sum(
        abs(word.start() - spans[column][0]) - abs(word.end() - spans[column][1])
        for word, column in compress(zip(words, columns, strict=True), is_over)
    )
    step = 1 if right_alignment > 0 else -1
    for n in range(len(words))[::-step][1:]:
        left, right = words[min(n, n + step)], words[max(n, n + step)]
        if not is_over[n] and right.start() == left.end() + 1:
            columns[n] = columns[n + step]
    return columns


def _check_widths(
    document: Document, lines: Sequence[str], numbers: Sequence[int], widths: Sequence[int]
) -> None:
    """Widths that are out by one would drop the last digit of every value."""
    end = sum(widths)
    for number in numbers:
        if re.fullmatch(r"[\d.]\d", lines[number][end - 1 : end + 1]):
            cause = f"the widths end at character {end}, in the middle of a number."
            raise FileError(document.label, cause, number + 1)


def _join_lines(
    document: Document, lines: dict[int, list[str]], widths: list[int]
) -> dict[int, list[str]]:
    """Joins each row's lines. A missing line would shift every later value, so it is an error."""
    rows: dict[int, list[str]] = {}
    numbers = list(lines)
    for place, number in enumerate(numbers):
        part = place % len(widths)
        is_cut_short = place == len(numbers) - 1 and part != len(widths) - 1
        if len(lines[number]) != widths[part] or is_cut_short:
            cause = f"the mapping says that lines come in sets of {len(widths)}, but these do not."
            raise FileError(document.label, cause, number + 1)
        rows.setdefault(numbers[place - part], []).extend(lines[number])
    return rows
