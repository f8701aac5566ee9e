"""Step 2: hashes and decodes a file, and chooses the reader for its format."""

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
from metdb.ingest.step1_discover import Source, check_whole_size, digest, on_disk
from metdb.messages import Message, NextStep
from metdb.readers.read_options import ReadOptions

# The readers import pandas, which a load of unchanged files should not wait for.
if TYPE_CHECKING:
    from metdb.readers.reader import Reader

WHOLE_BLOCKS = 16  # a longer file is read in pieces
_NOT_RECOGNISED = Message(
    "its layout is not one that metdb knows.",
    NextStep("If it is a table, draft a column mapping for it.", command="inspect"),
)


class NoDataError(UnknownFileError):
    """A file that metdb recognises, but that holds no data, such as a supplier's notes."""


@dataclass(frozen=True)
class FileContents:
    """A file's SHA-256, size and bytes. For a long file, `start` has only the first blocks."""

    sha256: str
    size_bytes: int
    start: bytes

    @property
    def is_whole(self) -> bool:
        return len(self.start) == self.size_bytes


@dataclass(frozen=True)
class RecognisedFile:
    """A file, or one sheet of a workbook, with its decoded text and its reader."""

    path: Path
    contents: FileContents
    reader: "Reader"
    text: str
    pieces: Callable[[], Iterator[Piece]] | None = None
    """Yields the pieces of a long file, whose `text` is then only its start."""
    sheet: str | None = None
    partner: "RecognisedFile | None" = None
    """The other file of a pair, such as the station details of a sounding."""
    restored: bool = False
    """The file was loaded before, and is being loaded again so that it takes precedence."""
    is_extract: bool = False
    """`text` is a small extract of a large file, and the archive keeps it instead of the file."""
    options: ReadOptions | None = None
    """The options of the load, combined with any saved mapping that matches the file's header."""
    uses_saved_mapping: bool = False
    """The file is read with a saved mapping, unchanged, so the mapping is not saved again."""

    @property
    def kept_sha256(self) -> str:
        if self.is_extract:
            return digest(self.text.encode())
        return self.contents.sha256

    @property
    def name(self) -> str:
        return f"{self.path.name} [{self.sheet}]" if self.sheet else self.path.name

    @property
    def label(self) -> str:
        return f"{self.path} [{self.sheet}]" if self.sheet else str(self.path)


def read_contents(source: Source) -> FileContents:
    """Hashes a file. A long binary file of an unknown kind is refused from its first blocks."""
    blocks = source.blocks()
    start = b"".join(islice(blocks, WHOLE_BLOCKS))
    sha256, size = hashlib.sha256(start), len(start)
    for block in blocks:
        if size == len(start) and container_of(start) is None:
            _decode(source, start)
        sha256.update(block)
        size += len(block)
    return FileContents(sha256.hexdigest(), size, start)


class FileSet:
    """The files of one request, by path."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self.sources = {source.path: source for source in sources}
        # Each file of a pair also opens the other, so the last two are cached.
        self.contents = lru_cache(maxsize=2)(read_contents)

    def beside(self, path: Path, name: str) -> Source | None:
        """The file called `name` in the same folder as `path`, even if it was not requested."""
        other = path.with_name(name)
        return self.sources.get(other) or (on_disk(other) if other.is_file() else None)


def recognise_file(
    source: Source, contents: FileContents, options: ReadOptions, files: FileSet
) -> Iterator[RecognisedFile | UnknownFileError]:
    """Yields one item for a text file, or one for each part of a container, such as a sheet.

    A part that is not recognised is yielded as an error, so that the other parts can still be
    loaded.
    """
    if source.path.suffix.lower() == ".toml":
        raise UnknownFileError(source.path, "it is a site file or a mapping, and holds no data.")
    if container := container_of(contents.start):
        yield from _recognise_parts(container, source, contents, options)
        return
    text = _decode(source, contents.start)
    reader = _choose_reader(source.path, text, options)
    file = RecognisedFile(source.path, contents, reader, text)
    if not contents.is_whole:
        heading_lines = reader.heading(text, options)
        if heading_lines is None:
            check_whole_size(source, contents.size_bytes)
            file = replace(file, text=_decode(source, source.content()))
        else:
            file = replace(file, pieces=partial(pieces, source, heading_lines, reader.record_start))
    yield replace(file, partner=_find_partner(file, options, files))


def _recognise_parts(
    container: Container, source: Source, contents: FileContents, options: ReadOptions
) -> Iterator[RecognisedFile | UnknownFileError]:
    from metdb.readers.mapping.mapped_table import find_table

    texts = container.texts(source, options)
    if not texts:
        raise UnknownFileError(source.path, "it is empty.")
    for name, text in texts.items():
        label = f"{source.path} [{name}]" if name else source.path
        try:
            reader = _choose_reader(label, text, options)
            if len(texts) > 1 and options.columns and find_table(text, options) is None:
                raise UnknownFileError(label, "it lacks the mapped columns.")
        except UnknownFileError as error:
            yield error
        else:
            yield RecognisedFile(
                source.path,
                contents,
                reader,
                text,
                sheet=name or None,
                is_extract=container.is_extract,
            )


def _choose_reader(label: Path | str, text: str, options: ReadOptions) -> "Reader":
    from metdb.readers.registry import READERS, is_documentation, recognise

    if is_documentation(text):
        raise NoDataError(label, "it is the Bureau's notes on an order, and holds no weather data.")
    reader = READERS[options.reader_name] if options.reader_name else recognise(text)
    if reader is None:
        raise UnknownFileError(label, _NOT_RECOGNISED)
    return reader


def _find_partner(
    file: RecognisedFile, options: ReadOptions, files: FileSet
) -> RecognisedFile | None:
    try:
        name = file.reader.partner_name(file.path.name, file.text)
    except FileError as error:
        raise UnknownFileError(file.path, error.cause) from error
    subject = "a sounding"
    if pair := options.other_half(file.path.name):
        name, subject = pair[1], "a wind record"
    if name is None:
        return None
    if (source := files.beside(file.path, name)) is None:
        raise UnknownFileError(file.path, f"it is half of {subject}, and {name} is not beside it.")
    contents = files.contents(source)
    content = contents.start if contents.is_whole else source.content()
    return RecognisedFile(source.path, contents, file.reader, _decode(source, content))


def _decode(source: Source, content: bytes) -> str:
    text = decode(content)
    if text is None:
        raise UnknownFileError(source.path, "it is not a text file or a workbook.")
    if not text or text.isspace():
        raise UnknownFileError(source.path, "it is empty.")
    check_line_lengths(source, text)
    return text
