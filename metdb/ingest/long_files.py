"""A long file in pieces that each read as a file of their own, so that memory stays small."""

import codecs
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from metdb.common.text import encoding_of, plain_text
from metdb.errors import FileError
from metdb.ingest.step1_discover import LINE_LIMIT, Source

PIECE_BYTES = 8 * 2**20
# Each piece costs pandas and pandera a fixed time, so one of long lines is made longer.
_PIECE_LINES = 2**17
_MOST_LENGTHENING = 4
_RUNS_IN_PIECE = 32  # and one more on each side, as its margin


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
    blocks = _texts(source)
    *lines, start = _start(blocks, heading_lines).split("\n", heading_lines)
    heading = "".join(f"{line}\n" for line in lines)
    by_lines = _PIECE_LINES * len(start) // (start.count("\n") + 1)
    size = min(max(by_lines, PIECE_BYTES), _MOST_LENGTHENING * PIECE_BYTES)
    # The first piece has no margin above it, and owns the heading.
    margin, waiting, lines_before, first_own = "", [], 0, 1
    for run in _runs(source, chain([start], blocks), record_start, size // _RUNS_IN_PIECE):
        waiting.append(run)
        if sum(map(len, waiting[_RUNS_IN_PIECE:])) >= PIECE_BYTES:
            own, waiting = waiting[:_RUNS_IN_PIECE], waiting[_RUNS_IN_PIECE:]
            *passed, shared = (part.count("\n") for part in (margin, *own))
            own_lines = range(first_own, heading_lines + sum(passed) + shared + 1)
            yield Piece("".join([heading, margin, *own, waiting[0]]), lines_before, own_lines)
            margin, first_own = own[-1], heading_lines + shared + 1
            lines_before += sum(passed)
    yield Piece("".join([heading, margin, *waiting]), lines_before, range(first_own, sys.maxsize))


def _start(blocks: Iterator[str], heading_lines: int) -> str:
    """Enough blocks to reach beyond the heading."""
    text = ""
    while text.count("\n") <= heading_lines and (block := next(blocks, None)) is not None:
        text += block
    return text


def _runs(source: Source, blocks: Iterable[str], record_start: str, size: int) -> Iterator[str]:
    """The same text in runs of whole records, each of at least this size but for the last."""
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


def _texts(source: Source) -> Iterator[str]:
    decoder, held_back = None, ""
    for block in source.blocks():
        # Plain ASCII fits both UTF-8 and Windows-1252, so it settles nothing.
        if decoder is None and (not block.isascii() or encoding_of(block) != "utf-8"):
            decoder = codecs.getincrementaldecoder(encoding_of(block))(errors="replace")
        text = held_back + (decoder.decode(block) if decoder else block.decode())
        # A block may end between the two halves of a line end.
        whole = text.rstrip("\r")
        held_back = text[len(whole) :]
        yield plain_text(whole)
