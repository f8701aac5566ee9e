"""Reads a batch of files, or a long one piece by piece, and passes the rows through the door."""

from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

from duckdb import DuckDBPyConnection

from metdb.errors import FileError
from metdb.ingest.long_files import Piece
from metdb.ingest.model_cells import with_held
from metdb.ingest.step2_recognise import Arrival
from metdb.ingest.step5_validate import admit
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Reading

T = TypeVar("T")


def admitted(
    connection: DuckDBPyConnection, arrivals: Mapping[int, Arrival], options: ReadOptions
) -> Iterator[list[Reading]]:
    """The readings of the whole batch at once, or those of each piece in turn."""
    [(file_id, first), *_] = arrivals.items()
    if first.pieces is None:
        documents = [_document(key, arrival) for key, arrival in arrivals.items()]
        if first.reader.joins_files:
            documents = with_held(connection, arrivals, options)
        yield [admit(reading) for reading in first.reader.read(documents, options)]
        return
    # Decoding, reading and checking overlap, since numpy and DuckDB leave Python's lock free.
    with closing(_ahead(first.pieces())) as pieces:
        read = _ahead(_read_piece(file_id, first, piece, options) for piece in pieces)
        with closing(read):
            for piece, readings in read:
                yield [_own_part(admit(reading), piece) for reading in readings]


def _document(file_id: int, arrival: Arrival) -> Document:
    partner = _document(file_id, arrival.partner) if arrival.partner else None
    return Document(file_id, arrival.label, arrival.text, partner)


def _read_piece(
    file_id: int, arrival: Arrival, piece: Piece, options: ReadOptions
) -> tuple[Piece, list[Reading]]:
    """The piece comes back without its text, which would only take up memory."""
    try:
        readings = list(
            arrival.reader.read([Document(file_id, arrival.label, piece.text)], options)
        )
    except FileError as error:
        line = error.line and error.line + piece.lines_before
        raise FileError(error.file, error.cause, line) from error
    return piece._replace(text=""), readings


def _own_part(reading: Reading, piece: Piece) -> Reading:
    """Without the piece's margins, and with the file's line numbers."""
    rows, own, shift = reading.rows, piece.own_lines, piece.lines_before
    if len(rows):
        rows = rows[rows["line"].between(own.start, own.stop - 1)]
        rows = rows.assign(line=rows["line"] + shift)
    set_aside = [
        item._replace(line=item.line + shift) for item in reading.set_aside if int(item.line) in own
    ]
    return replace(reading, rows=rows, set_aside=set_aside)


def _ahead(items: Iterator[T]) -> Generator[T, None, None]:
    """Makes the next item in another thread, while the caller works on this one."""
    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(lambda: next(items, None))
        while (item := coming.result()) is not None:
            coming = worker.submit(lambda: next(items, None))
            yield item
