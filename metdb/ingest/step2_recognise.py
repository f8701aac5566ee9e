"""Opens a file, and finds which reader it is for."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from metdb.common.text import decode
from metdb.errors import FileError, UnknownFileError
from metdb.ingest.containers import Container, container_of
from metdb.ingest.long_files import Piece, check_line_lengths, pieces
from metdb.ingest.step1_discover import Source, check_whole_size, on_disk, whole_content
from metdb.readers.read_options import ReadOptions

# The readers import pandas, which a load of unchanged files should not wait for.
if TYPE_CHECKING:
    from metdb.readers.reader import Reader

WHOLE_BLOCKS = 16  # a longer file is read in pieces
_NOT_RECOGNISED = (
    "its layout is not one that metdb knows. `metdb inspect` drafts a column mapping for a table."
)


class NoDataError(UnknownFileError):
    """A file that is known, and that holds nothing to load."""


@dataclass(frozen=True)
class Contents:
    """A file's digest and size, and its bytes: all of them, or the first if it is long."""

    sha256: str
    size_bytes: int
    start: bytes

    @property
    def is_whole(self) -> bool:
        return len(self.start) == self.size_bytes


@dataclass(frozen=True)
class Arrival:
    """A file, or one sheet of one, that is about to be read. A long file has `pieces`."""

    path: Path
    contents: Contents
    reader: "Reader"
    text: str
    pieces: Callable[[], Iterator[Piece]] | None = None
    sheet: str | None = None
    partner: "Arrival | None" = None
    restored: bool = False
    is_extract: bool = False
    """`text` is a small part of a large file, and is what the archive should keep of it."""
    options: ReadOptions | None = None
    """The load's own, or those of a mapping that the archive has kept for its heading."""
    is_recalled: bool = False
    """It adds nothing to that mapping, and so does not keep it."""

    @property
    def kept_sha256(self) -> str:
        if self.is_extract:
            return hashlib.sha256(self.text.encode()).hexdigest()
        return self.contents.sha256

    @property
    def label(self) -> str:
        return f"{self.path} [{self.sheet}]" if self.sheet else str(self.path)


def read_contents(source: Source) -> Contents:
    """What cannot be data is refused from its first bytes, however long it is."""
    blocks = source.blocks()
    start = b"".join(islice(blocks, WHOLE_BLOCKS))
    sha256, size = hashlib.sha256(start), len(start)
    for block in blocks:
        if size == len(start) and container_of(start) is None:
            _text(source, start)
        sha256.update(block)
        size += len(block)
    return Contents(sha256.hexdigest(), size, start)


class Delivery:
    """The files of one request. The two halves of a sounding each look at the other."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self.sources = {source.path: source for source in sources}
        self.contents = lru_cache(maxsize=2)(read_contents)

    def beside(self, path: Path, name: str) -> Source | None:
        """The file of this name in the same folder, even if it was not asked for."""
        other = path.with_name(name)
        return self.sources.get(other) or (on_disk(other) if other.is_file() else None)


def arrivals(
    source: Source, contents: Contents, options: ReadOptions, delivery: Delivery
) -> Iterator[Arrival | UnknownFileError]:
    """One item for the file, or one for each part of a container, such as a workbook's sheets."""
    if source.path.suffix.lower() == ".toml":
        raise UnknownFileError(source.path, "it is a site file or a mapping, and holds no data.")
    if container := container_of(contents.start):
        yield from _parts(container, source, contents, options)
        return
    text = _text(source, contents.start)
    reader = _reader(source.path, text, options)
    arrival = Arrival(source.path, contents, reader, text)
    if not contents.is_whole:
        heading_lines = reader.heading(text, options)
        if heading_lines is None:
            check_whole_size(source, contents.size_bytes)
            arrival = replace(arrival, text=_text(source, whole_content(source)))
        else:
            arrival = replace(
                arrival, pieces=partial(pieces, source, heading_lines, reader.record_start)
            )
    yield replace(arrival, partner=_partner(arrival, options, delivery))


def _parts(
    container: Container, source: Source, contents: Contents, options: ReadOptions
) -> Iterator[Arrival | UnknownFileError]:
    from metdb.readers.mapping.mapped_table import find_table

    texts = container.texts(source, options)
    if not texts:
        raise UnknownFileError(source.path, "it is empty.")
    for name, text in texts.items():
        label = f"{source.path} [{name}]" if name else source.path
        try:
            reader = _reader(label, text, options)
            if len(texts) > 1 and options.columns and find_table(text, options) is None:
                raise UnknownFileError(label, "it lacks the mapped columns.")
        except UnknownFileError as error:
            yield error
        else:
            arrival = Arrival(source.path, contents, reader, text, sheet=name or None)
            yield replace(arrival, is_extract=container.is_extract)


def _reader(label: Path | str, text: str, options: ReadOptions) -> "Reader":
    from metdb.readers.registry import READERS, is_documentation, recognise

    if is_documentation(text):
        raise NoDataError(label, "it is the Bureau's notes on an order, and holds no weather data.")
    reader = READERS[options.reader_name] if options.reader_name else recognise(text)
    if reader is None:
        raise UnknownFileError(label, _NOT_RECOGNISED)
    return reader


def _partner(arrival: Arrival, options: ReadOptions, delivery: Delivery) -> Arrival | None:
    try:
        name = arrival.reader.partner_name(arrival.path.name, arrival.text)
    except FileError as error:
        raise UnknownFileError(arrival.path, error.cause) from error
    whole = "a sounding"
    if pair := options.other_half(arrival.path.name):
        name, whole = pair[1], "a wind"
    if name is None:
        return None
    if (source := delivery.beside(arrival.path, name)) is None:
        raise UnknownFileError(arrival.path, f"it is half of {whole}, and {name} is not beside it.")
    contents = delivery.contents(source)
    content = contents.start if contents.is_whole else whole_content(source)
    return Arrival(source.path, contents, arrival.reader, _text(source, content))


def _text(source: Source, content: bytes) -> str:
    text = decode(content)
    if text is None:
        raise UnknownFileError(source.path, "it is not a text file or a workbook.")
    if not text or text.isspace():
        raise UnknownFileError(source.path, "it is empty.")
    check_line_lengths(source, text)
    return text
