"""A long file in pieces that each read as a file of their own, so that memory stays small."""

import codecs
import sys
from collections.abc import Iterator
from typing import NamedTuple

from metdb.errors import FileError
from metdb.loading.sources import LINE_LIMIT, Source
from metdb.text import encoding_of, plain_text

PIECE_BYTES = 8 * 2**20
# Each piece costs pandas and pandera a fixed time, so one of long lines is made longer.
_PIECE_LINES = 2**17
_MOST_LENGTHENING = 4
_MARGINS_IN_PIECE = 32


class Piece(NamedTuple):
    """`lines_before` is how many lines of the file lie between the heading and this piece.

    `own_lines` count from the top of `text`. The rest belong to its neighbours, and are there so
    that a spike, a total since 9 am or a repeated hour is seen as it would be in the whole file.
    """

    text: str
    lines_before: int
    own_lines: range


def check_line_lengths(source: Source, text: str) -> None:
    start = 0
    while len(text) - start > LINE_LIMIT:
        if not (start := text.rfind("\n", start, start + LINE_LIMIT + 1) + 1):
            raise FileError(source.path, f"it has a line of over {LINE_LIMIT:,} characters.")


def pieces(source: Source, heading_lines: int, record_start: str) -> Iterator[Piece]:
    """Each starts with the file's heading, and then with a line that starts with `record_start`.

    None is short, since a few rows might not show their period or their order of day and month.
    """
    blocks, cut = _texts(source), f"\n{record_start}"
    *lines, text = _filled("", blocks, PIECE_BYTES).split("\n", heading_lines)
    heading = "".join(f"{line}\n" for line in lines)
    by_lines = _PIECE_LINES * len(text) // (text.count("\n") + 1)
    size = min(max(by_lines, PIECE_BYTES), _MOST_LENGTHENING * PIECE_BYTES)
    margin, lines_before, first_own = size // _MARGINS_IN_PIECE, 0, 0
    while len(text := _filled(text, blocks, size + PIECE_BYTES)) >= size + PIECE_BYTES:
        if not (end := text.find(cut, size) + 1):
            raise FileError(source.path, f"it has a record of over {PIECE_BYTES:,} characters.")
        check_line_lengths(source, text)
        margin_end = max(text.rfind(cut, end, end + margin) + 1, end)
        next_start = text.find(cut, end - margin) + 1
        passed, shared = text.count("\n", 0, next_start), text.count("\n", next_start, end)
        own_lines = range(first_own, heading_lines + passed + shared + 1)
        yield Piece(heading + text[:margin_end], lines_before, own_lines)
        text, lines_before = text[next_start:], lines_before + passed
        first_own = heading_lines + shared + 1
    check_line_lengths(source, text)
    yield Piece(heading + text, lines_before, range(first_own, sys.maxsize))


def _filled(text: str, blocks: Iterator[str], size: int) -> str:
    """The text with further blocks, until it has this size or they run out."""
    parts, lacking = [text], size - len(text)
    while lacking > 0 and (block := next(blocks, None)) is not None:
        parts.append(block)
        lacking -= len(block)
    return "".join(parts)


def _texts(source: Source) -> Iterator[str]:
    decoder, held_back = None, ""
    for block in source.blocks():
        decoder = decoder or codecs.getincrementaldecoder(encoding_of(block))(errors="replace")
        text = held_back + decoder.decode(block)
        # A block may end between the two halves of a line end.
        whole = text.rstrip("\r")
        held_back = text[len(whole) :]
        yield plain_text(whole)
