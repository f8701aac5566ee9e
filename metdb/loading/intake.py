"""Decides which files to read, and with which reader."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from metdb.errors import FileError
from metdb.loading.result import LoadResult
from metdb.loading.sources import Source, digest, on_disk
from metdb.readers.base import Reader
from metdb.readers.options import ReadOptions
from metdb.readers.registry import READERS, recognise
from metdb.text import decode

_NOT_RECOGNISED = (
    "its layout is not one that metdb knows. A table of your own needs a `time` column and "
    "catalogue names such as `wind_speed_ms`; `metdb load --help` lists the other formats."
)
_EDITED = (
    "Another version was loaded from this path. Observations and soundings that only it has stay "
    "in use: to withdraw a value, blank it and keep its row."
)

Identity = tuple[str, str | None, str]
"""A file's digest, its partner's, and the options that it is read with."""


@dataclass(frozen=True)
class Arrival:
    """A file that is about to be read."""

    path: Path
    sha256: str
    size_bytes: int
    text: str
    partner: "Arrival | None" = None
    restored: bool = False


@dataclass(frozen=True)
class Holdings:
    """The files in use, and the digests of those loaded from each path, oldest first."""

    identities: set[Identity]
    versions: dict[str, list[str]]

    def was_replaced(self, path: Path, sha256: str) -> bool:
        """True for a file whose edit was loaded and then undone."""
        versions = self.versions.get(str(path.absolute()), [])
        return sha256 in versions and sha256 != versions[-1]


def new_files(
    sources: Sequence[Source], options: ReadOptions, held: Holdings, result: LoadResult
) -> Iterator[tuple[Reader, Arrival]]:
    """The files that the archive does not hold yet. The rest are counted in `result`."""
    by_path = {source.path: source for source in sources}
    waiting = list(by_path.values())
    settings = options.as_json()
    for source in waiting:
        content = source.content()
        sha256 = digest(content)
        restored = held.was_replaced(source.path, sha256)
        if (sha256, None, settings) in held.identities and not restored:
            result.unchanged += 1
            continue
        try:
            reader, arrival = _recognised(source, content, options, by_path)
        except FileError as error:
            if source.named:
                raise FileError(source.path, error.cause) from error
            result.skipped[str(source.path)] = error.cause
            continue
        partner = arrival.partner
        if partner and partner.path not in by_path:
            waiting.append(by_path.setdefault(partner.path, on_disk(partner.path)))
        identity = (sha256, partner.sha256 if partner else None, settings)
        if identity in held.identities and not restored:
            result.unchanged += 1
            continue
        held.identities.add(identity)
        if held.versions.get(str(source.path.absolute()), [sha256])[-1] != sha256:
            result.notes[_EDITED] += 1
        yield reader, replace(arrival, restored=restored)


def _recognised(
    source: Source, content: bytes, options: ReadOptions, others: dict[Path, Source]
) -> tuple[Reader, Arrival]:
    arrival = _decoded(source, content)
    reader = READERS[options.reader_name] if options.reader_name else recognise(arrival.text)
    if reader is None:
        raise FileError(source.path, _NOT_RECOGNISED)
    name = reader.partner_name(source.path.name, arrival.text)
    if name is None:
        return reader, arrival
    path = source.path.with_name(name)
    if path not in others and not path.is_file():
        raise FileError(source.path, f"it is half of a sounding, and {name} is not beside it.")
    partner = others.get(path) or on_disk(path)
    return reader, replace(arrival, partner=_decoded(partner, partner.content()))


def _decoded(source: Source, content: bytes) -> Arrival:
    text = decode(content)
    if text is None:
        raise FileError(source.path, "it is not a text file (a workbook must be saved as CSV).")
    if not text.strip():
        raise FileError(source.path, "it is empty.")
    return Arrival(source.path, digest(content), len(content), text)
