"""A long file in pieces that each read as a file of their own, so that memory stays small."""

import codecs
from collections.abc import Iterator
from typing import NamedTuple

from metdb.errors import FileError
from metdb.loading.sources import LINE_LIMIT, Source
from metdb.text import encoding_of, plain_text

PIECE_BYTES = 8 * 2**20


class Piece(NamedTuple):
    """`lines_before` is how many lines of the file lie between the heading and this piece."""

    text: str
    lines_before: int = 0


def check_line_lengths(source: Source, text: str) -> None:
    if len(text) > LINE_LIMIT and max(map(len, text.split("\n"))) > LINE_LIMIT:
        raise FileError(source.path, f"it has a line of over {LINE_LIMIT:,} characters.")


def pieces(source: Source, heading_lines: int, record_start: str) -> Iterator[Piece]:
    """Each starts with the file's heading, and then with a line that starts with `record_start`.

    None is short, since a few rows might not show their period or their order of day and month.
    """
    heading, waiting, lines_before = None, "", 0
    for block in _texts(source):
        waiting += block
        if len(waiting) < 2 * PIECE_BYTES:
            continue
        if heading is None:
            *lines, waiting = waiting.split("\n", heading_lines)
            heading = "".join(f"{line}\n" for line in lines)
        end = waiting.find(f"\n{record_start}", PIECE_BYTES) + 1
        if end == 0:
            raise FileError(source.path, f"it has a record of over {PIECE_BYTES:,} characters.")
        check_line_lengths(source, waiting[:end])
        yield Piece(heading + waiting[:end], lines_before)
        lines_before += waiting.count("\n", 0, end)
        waiting = waiting[end:]
    check_line_lengths(source, waiting)
    yield Piece((heading or "") + waiting, lines_before)


def _texts(source: Source) -> Iterator[str]:
    decoder, held_back = None, ""
    for block in source.blocks():
        decoder = decoder or codecs.getincrementaldecoder(encoding_of(block))(errors="replace")
        text = held_back + decoder.decode(block)
        # A block may end between the two halves of a line end.
        whole = text.rstrip("\r")
        held_back = text[len(whole) :]
        yield plain_text(whole)
