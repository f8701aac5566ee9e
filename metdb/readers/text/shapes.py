"""Tables of any shape: with a header of several rows or none, aligned, or of fixed widths."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, compress, islice, pairwise, zip_longest

from metdb.errors import FileError
from metdb.readers.reader import Document
from metdb.readers.text.delimited import CUT, Header, delimiters_in, lines_with, names_of
from metdb.readers.text.splitting import BLANKS, split_line

FIRST_LINES = 1000
"""A table must start within this many lines of the top of its file."""
DATE_OR_CLOCK = re.compile(r"\d[-/.]\w+[-/.]\d|\d:\d\d|\d{8}")

_FIRST_CHARACTERS = 2**19
_ROWS_TO_MEASURE = 30
_STARTS_AS_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,:/ eETZ+-]*([AaPp][Mm]?)?\s*")
_HALF_DAY = re.compile(r"(:\d\d) ([AaPp][Mm]?)(?!\S)")
_DATE_THEN_CLOCK = re.compile(r"\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d.*")
_WORD = re.compile(r"\S+")


@dataclass(frozen=True)
class Shape:
    """What is known of a table before it is found. `line` is where it starts."""

    header_rows: int = 1
    line: int | None = None
    delimiter: str | None = None
    widths: Sequence[int] | None = None
    lines_per_row: int = 1

    def cells(self, line: str, delimiter: str) -> list[str]:
        if self.widths:
            edges = accumulate(self.widths, initial=0)
            return [line[start:end].strip() for start, end in pairwise(edges)]
        return split_line(_whole_clocks(line) if delimiter == BLANKS else line, delimiter)

    def delimiters(self, line: str) -> list[str]:
        """Commas come last, since they may also mark decimals."""
        if self.widths or self.delimiter:
            return [self.delimiter or CUT]
        return sorted(dict.fromkeys([*delimiters_in(line), BLANKS]), key="\t;|, ".index)


def first_lines(text: str, count: int = FIRST_LINES + _ROWS_TO_MEASURE) -> list[str]:
    return text[:_FIRST_CHARACTERS].split("\n", count)[:count]


def is_number_or_time(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.fullmatch(cell))


def headers(lines: Sequence[str], shape: Shape) -> Iterator[Header]:
    """Every way to read these lines as the start of a table. Comments are tried last."""
    starts = range(min(len(lines) + 1 - max(shape.header_rows, 1), FIRST_LINES))
    starts = starts[shape.line - 1 : shape.line] if shape.line else starts
    for start in (n for late in (False, True) for n in starts if (lines[n][:1] == "#") == late):
        last = lines[start + max(shape.header_rows - 1, 0)]
        for delimiter in shape.delimiters(last) if last.strip() else []:
            if (header := header_at(lines, start, delimiter, shape)).names:
                yield header


def header_at(lines: Sequence[str], start: int, delimiter: str, shape: Shape) -> Header:
    """With no rows of names, the header is empty and ends above the first row of data."""
    end = start + shape.header_rows
    if not shape.header_rows:
        width = sum(_usual_widths(lines[start:], delimiter, shape))
        return Header(end, delimiter, names_of([""] * width, width), "")
    rows = [re.sub("^#", " ", line) for line in lines[start:end]]
    if delimiter == BLANKS:
        cells = _over_columns(rows, lines[end : end + _ROWS_TO_MEASURE])
        return Header(end, delimiter, names_of(cells, len(cells)), lines[end - 1])
    stacked = zip_longest(*(shape.cells(row, delimiter) for row in rows), fillvalue="")
    names = names_of([" ".join(words) for words in stacked], len(shape.widths or ()))
    return Header(end, delimiter, names, lines[end - 1])


def rows_under(lines: Sequence[str], header: Header, shape: Shape) -> list[str]:
    """The lines between the names and the data, such as units or a rule."""
    under = []
    for line in islice(lines, header.line, header.line + 8):
        cells = shape.cells(line, header.delimiter)
        if any(is_number_or_time(cell) or DATE_OR_CLOCK.search(cell) for cell in cells):
            break
        under.append(line)
    return under


def as_delimited(document: Document, header: Header, shape: Shape) -> tuple[Document, Header]:
    """The file with a row on each line and a delimiter between cells. Lines keep their numbers."""
    if not shape.widths and shape.lines_per_row == 1:
        if header.delimiter == BLANKS:
            return _with_blank_cells(replace(document, text=_whole_clocks(document.text)), header)
        return document, header
    lines = document.text.split("\n")
    rows = {
        number: shape.cells(lines[number], header.delimiter)
        for number in range(header.line, len(lines))
        if _is_row(lines[number]) and lines[number] != header.text
    }
    if shape.widths:
        _check_no_cut_numbers(document, lines, list(rows), shape.widths)
    if shape.lines_per_row > 1:
        widths = _usual_widths(lines[header.line :], header.delimiter, shape)
        rows = _gathered(document, rows, widths)
    text = "\n".join(CUT.join(rows.get(number, ())) for number in range(len(lines)))
    return replace(document, text=text), replace(header, delimiter=CUT)


def check_one_header(
    document: Document, header: Header, shape: Shape, is_header: Callable[[Header], bool], word: str
) -> None:
    """In files that were joined, a later header may change the order of the columns.

    `word` is one that any such header has in its last row.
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
            cause = "this header differs from the first. Split the file here."
            raise FileError(document.label, cause, number + 1)


def _whole_clocks(text: str) -> str:
    """`1:00 p` is one cell, and must keep its width."""
    return _HALF_DAY.sub(r"\1\2 ", text)


def _with_blank_cells(document: Document, header: Header) -> tuple[Document, Header]:
    """Where columns are set to the right, the ends of a short row's cells show which are blank."""
    width, lines = len(header.names), document.text.split("\n")
    rows = [CUT.join(line.split()) if line != header.text else "" for line in lines]
    counts = [row.count(CUT) + 1 for row in rows]
    numbers = range(header.line, len(lines))
    whole = islice((n for n in numbers if counts[n] == width), _ROWS_TO_MEASURE)
    layouts = {tuple(word.end() for word in _WORD.finditer(lines[n])) for n in whole}
    for number in [n for n in numbers if counts[n] < width] if len(layouts) == 1 else ():
        [ends] = layouts
        words = {word.end(): word[0] for word in _WORD.finditer(lines[number])}
        # A row that lacks its last cell may have been cut short.
        if words.keys() <= set(ends) and ends[-1] in words:
            rows[number] = CUT.join(words.get(end, "") for end in ends)
    return replace(document, text="\n".join(rows)), replace(header, delimiter=CUT)


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _usual_widths(lines: Sequence[str], delimiter: str, shape: Shape) -> list[int]:
    """How many cells each line of a row has. The first row may be a damaged one."""
    rows = islice(filter(_is_row, lines), _ROWS_TO_MEASURE * shape.lines_per_row)
    counts = [len(shape.cells(row, delimiter)) for row in rows]
    if shape.lines_per_row > 1:
        return counts[: shape.lines_per_row]
    return [count for count, _ in Counter(counts).most_common(1)]


def _over_columns(rows: Sequence[str], under: Sequence[str]) -> list[str]:
    """The words of a header, gathered by the column of values that they stand over."""
    data = [_whole_clocks(line) for line in under if any(map(is_number_or_time, line.split()))]
    words = [list(_WORD.finditer(row)) for row in rows]
    counts = Counter(len(line.split()) for line in data).most_common(1)
    width = counts[0][0] if counts else len(words[-1])
    if not data or all(len(row) == width for row in words):
        return [" ".join(cells) for cells in zip_longest(*map(str.split, rows), fillvalue="")]
    data = [line for line in data if len(line.split()) == width]
    cells = data[0].split()
    clocks = [
        n + 1 for n, pair in enumerate(pairwise(cells)) if _DATE_THEN_CLOCK.match(" ".join(pair))
    ]
    if len(rows) == 1 and clocks and len(words[0]) == width - 1:
        names = rows[0].split()
        return [*names[: clocks[0]], "", *names[clocks[0] :]]
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*map(_WORD.finditer, data), strict=True)
    ]
    gathered: list[list[str]] = [[] for _ in spans]
    for row in words:
        for word, column in zip(row, _nearest_columns(row, spans), strict=True):
            gathered[column].append(word[0])
    if len(rows) == 1 and len(words[0]) > width and not all(gathered):
        return rows[0].split()  # its words do not stand over the values
    return [" ".join(name) for name in gathered]


def _nearest_columns(words: Sequence[re.Match[str]], spans: list[tuple[int, int]]) -> list[int]:
    """A word that stands over no value belongs with the next, if names are set to the right."""
    overlaps = [[min(w.end(), end) - max(w.start(), start) for start, end in spans] for w in words]
    columns = [row.index(max(row)) for row in overlaps]
    is_over = [max(row) > 0 for row in overlaps]
    leaning = sum(
        abs(word.start() - spans[column][0]) - abs(word.end() - spans[column][1])
        for word, column in compress(zip(words, columns, strict=True), is_over)
    )
    step = 1 if leaning > 0 else -1
    for n in range(len(words))[::-step][1:]:
        left, right = words[min(n, n + step)], words[max(n, n + step)]
        if not is_over[n] and right.start() == left.end() + 1:
            columns[n] = columns[n + step]
    return columns


def _check_no_cut_numbers(
    document: Document, lines: Sequence[str], numbers: Sequence[int], widths: Sequence[int]
) -> None:
    """Widths that are out by one would take the last digit off each value."""
    end = sum(widths)
    for number in numbers:
        if re.fullmatch(r"[\d.]\d", lines[number][end - 1 : end + 1]):
            cause = f"the widths end at character {end}, in the middle of a number."
            raise FileError(document.label, cause, number + 1)


def _gathered(
    document: Document, lines: dict[int, list[str]], widths: list[int]
) -> dict[int, list[str]]:
    """After a lost line, every later value would be taken for another, so that stops the load."""
    rows: dict[int, list[str]] = {}
    numbers = list(lines)
    for place, number in enumerate(numbers):
        part = place % len(widths)
        is_cut_short = place == len(numbers) - 1 and part != len(widths) - 1
        if len(lines[number]) != widths[part] or is_cut_short:
            cause = f"the lines do not come in sets of {len(widths)} here, as lines_per_row says."
            raise FileError(document.label, cause, number + 1)
        rows.setdefault(numbers[place - part], []).extend(lines[number])
    return rows
