"""Splits a long file into pieces that can each be read as a file, which limits memory use."""

import codecs
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from metdb.common.text import encoding_of, plain_text
from metdb.errors import FileError
from metdb.ingest.step1_discover import Source

PIECE_BYTES = 8 * 2**20
# pandas and pandera have a fixed cost for each piece, so a piece of long lines is made larger:
# up to _MAX_LENGTHENING times PIECE_BYTES, in order to hold _PIECE_LINES lines.
_PIECE_LINES = 2**17
_MAX_LENGTHENING = 4
_RUNS_IN_PIECE = 32  # runs of whole records; one more on each side forms the margins
_LINE_LIMIT = 2**20


class Piece(NamedTuple):
    """Part of a long file, preceded by a copy of the file's heading.

    It has a margin of lines from the neighbouring pieces on each side, so that a spike, a rain
    total since 9 am or a repeated hour is treated as it would be in the whole file.
    """

    text: str
    lines_before: int
    """The number of lines of the file between the heading and this piece."""
    own_lines: range
    """The line numbers within `text` that are not in a margin."""


def check_line_lengths(source: Source, text: str) -> None:
    start = 0
    while len(text) - start > _LINE_LIMIT:
        if not (start := text.rfind("\n", start, start + _LINE_LIMIT + 1) + 1):
            raise FileError(source.path, f"it has a line of over {_LINE_LIMIT:,} characters.")


def pieces(source: Source, heading_lines: int, record_start: str) -> Iterator[Piece]:
    """Splits a file, cutting only before a line that starts with `record_start`.

    No piece is short, because a few rows might not reveal the logging interval or the date order.
    """
    blocks = _decoded_blocks(source)
    *lines, start = _text_past_heading(blocks, heading_lines).split("\n", heading_lines)
    heading = "".join(f"{line}\n" for line in lines)
    by_lines = _PIECE_LINES * len(start) // (start.count("\n") + 1)
    size = min(max(by_lines, PIECE_BYTES), _MAX_LENGTHENING * PIECE_BYTES)
    # The first piece has no upper margin, and its own lines include the heading.
    margin, waiting, lines_before, first_own = "", [], 0, 1
    for run in _runs_of_records(
        source, chain([start], blocks), record_start, size // _RUNS_IN_PIECE
    ):
        waiting.append(run)
        if sum(map(len, waiting[_RUNS_IN_PIECE:])) >= PIECE_BYTES:
            own, waiting = waiting[:_RUNS_IN_PIECE], waiting[_RUNS_IN_PIECE:]
            *passed, shared = (part.count("\n") for part in (margin, *own))
            own_lines = range(first_own, heading_lines + sum(passed) + shared + 1)
            yield Piece("".join([heading, margin, *own, waiting[0]]), lines_before, own_lines)
            margin, first_own = own[-1], heading_lines + shared + 1
            lines_before += sum(passed)
    yield Piece("".join([heading, margin, *waiting]), lines_before, range(first_own, sys.maxsize))


def _text_past_heading(blocks: Iterator[str], heading_lines: int) -> str:
    text = ""
    while text.count("\n") <= heading_lines and (block := next(blocks, None)) is not None:
        text += block
    return text


def _runs_of_records(
    source: Source, blocks: Iterable[str], record_start: str, size: int
) -> Iterator[str]:
    """Regroups the text into runs of whole records. All but the last have at least `size`."""
    text = ""
    for block in blocks:
        text += block
        check_line_lengths(source, text)
        while end := text.find(f"\n{record_start}", size) + 1:
            yield text[:end]
            text = text[end:]
        if len(text) > size + PIECE_BYTES:
            raise FileError(source.path, f"it has a record of over {PIECE_BYTES:,} characters.")
    yield text


def _decoded_blocks(source: Source) -> Iterator[str]:
    decoder, held_back = None, ""
    for block in source.blocks():
        # ASCII is valid in both UTF-8 and Windows-1252, so the choice waits for another byte.
        if decoder is None and (not block.isascii() or encoding_of(block) != "utf-8"):
            decoder = codecs.getincrementaldecoder(encoding_of(block))(errors="replace")
        text = held_back + (decoder.decode(block) if decoder else block.decode())
        # A block may end between a carriage return and its line feed.
        whole = text.rstrip("\r")
        held_back = text[len(whole) :]
        yield plain_text(whole)
