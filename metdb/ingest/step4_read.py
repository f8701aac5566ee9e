"""Step 4: runs a reader on a batch of files, or on each piece of a long file."""

from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

from duckdb import DuckDBPyConnection

from metdb.errors import FileError
from metdb.ingest.long_files import Piece
from metdb.ingest.model_cells import with_earlier_files
from metdb.ingest.step2_recognise import RecognisedFile
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData

T = TypeVar("T")


def read_files(
    connection: DuckDBPyConnection, files: Mapping[int, RecognisedFile], options: ReadOptions
) -> Generator[tuple[Piece | None, Iterable[ParsedData]], None, None]:
    """Yields the tables of the whole batch at once, or those of each piece of a long file."""
    [(file_id, first), *_] = files.items()
    if first.pieces is None:
        documents = [_document(key, file) for key, file in files.items()]
        if first.reader.joins_files:
            documents = with_earlier_files(connection, files, options)
        yield None, first.reader.read(documents, options)
        return
    # Decoding, reading and validation run in parallel, since numpy and DuckDB release the GIL.
    with closing(_prefetch(first.pieces())) as pieces:
        yield from _prefetch(_read_piece(file_id, first, piece, options) for piece in pieces)


def _document(file_id: int, file: RecognisedFile) -> Document:
    partner = _document(file_id, file.partner) if file.partner else None
    return Document(file_id, file.label, file.text, partner)


def _read_piece(
    file_id: int, file: RecognisedFile, piece: Piece, options: ReadOptions
) -> tuple[Piece, list[ParsedData]]:
    """Returns the piece without its text, to free the memory."""
    try:
        tables = list(file.reader.read([Document(file_id, file.label, piece.text)], options))
    except FileError as error:
        line = error.line and error.line + piece.lines_before
        raise FileError(error.file, error.cause, line) from error
    return piece._replace(text=""), tables


def without_margins(table: ParsedData, piece: Piece | None) -> ParsedData:
    """Drops the rows in a piece's margins, and numbers the rest by their lines in the file.

    Call this after validation, which needs the margins.
    """
    if piece is None:
        return table
    rows, own, shift = table.rows, piece.own_lines, piece.lines_before
    if len(rows):
        rows = rows[rows["line"].between(own.start, own.stop - 1)]
        rows = rows.assign(line=rows["line"] + shift)
    excluded = [
        item._replace(line=item.line + shift) for item in table.excluded if int(item.line) in own
    ]
    return replace(table, rows=rows, excluded=excluded)


def _prefetch(items: Iterator[T]) -> Generator[T, None, None]:
    """Produces the next item in another thread while the caller works on the current one."""
    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(lambda: next(items, None))
        while (item := coming.result()) is not None:
            coming = worker.submit(lambda: next(items, None))
            yield item
