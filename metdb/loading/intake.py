"""Sorts files into new, unchanged and skipped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from metdb.errors import FileError, UnknownFileError
from metdb.loading.arrivals import Arrival, NoDataError, arrivals, read_contents
from metdb.loading.result import LoadResult
from metdb.loading.sources import Source, on_disk
from metdb.readers.options import ReadOptions

Identity = tuple[str, str | None, str | None, str]
"""A file's digest, its partner's, its sheet, and the options that it is read with."""


@dataclass(frozen=True)
class Holdings:
    """The files in use, and the digests of those loaded from each path, oldest first."""

    identities: set[Identity]
    versions: dict[str, list[str]]
    met: dict[tuple[str, str | None], str] = field(default_factory=dict)
    """The options of each digest and station that this load has met."""

    def latest(self, path: Path) -> str | None:
        return self.versions.get(str(path.absolute()), [None])[-1]

    def was_replaced(self, path: Path, sha256: str) -> bool:
        """True for a file whose edit was loaded and then undone."""
        return sha256 in self.versions.get(str(path.absolute()), []) and sha256 != self.latest(path)


def new_files(
    sources: Sequence[Source], options: ReadOptions, held: Holdings, result: LoadResult
) -> Iterator[Arrival]:
    """The files that the archive does not hold yet. The rest are counted in `result`.

    An unknown file is an error if the user named it, or if no file at all is known.
    """
    by_path = {source.path: source for source in sources}
    waiting = list(by_path.values())
    unknown: list[UnknownFileError] = []
    for source in waiting:
        found = _look_at(source, options, held, by_path)
        skipped = [item for item in found if isinstance(item, UnknownFileError)]
        result.skipped |= {error.file: error.cause for error in skipped}
        if skipped == found != [] and not isinstance(skipped[0], NoDataError):
            if source.named:
                raise skipped[0]
            unknown.append(skipped[0])
        result.unchanged += not found
        for arrival in (item for item in found if isinstance(item, Arrival)):
            if arrival.partner and (path := arrival.partner.path) not in by_path:
                waiting.append(by_path.setdefault(path, on_disk(path)))
            if _is_new(arrival, options, held, result):
                yield arrival
    if len(unknown) == len(waiting):
        others = f" Nor can any other of the {len(unknown):,} files be read." * (len(unknown) > 1)
        raise UnknownFileError(unknown[0].file, unknown[0].cause + others)


def _look_at(
    source: Source, options: ReadOptions, held: Holdings, others: dict[Path, Source]
) -> list[Arrival | UnknownFileError]:
    """Nothing, for a file whose digest alone shows that it is held."""
    try:
        found: list[Arrival | UnknownFileError]
        contents = read_contents(source)
        restored = held.was_replaced(source.path, contents.sha256)
        if (contents.sha256, None, None, options.as_json) in held.identities and not restored:
            found = []
        else:
            found = [
                replace(item, restored=restored) if isinstance(item, Arrival) else item
                for item in arrivals(source, contents, options, others)
            ]
    except UnknownFileError as error:
        return [error]
    is_data = not found or any(isinstance(item, Arrival) for item in found)
    key = contents.sha256, options.station
    # A second reading would replace the first.
    if is_data and held.met.setdefault(key, options.as_json) != options.as_json:
        raise FileError(source.path, "two [[load]] tables read it for one station. Make them one.")
    return found


def _is_new(arrival: Arrival, options: ReadOptions, held: Holdings, result: LoadResult) -> bool:
    sha256 = arrival.contents.sha256
    partner = arrival.partner.contents.sha256 if arrival.partner else None
    identity = (sha256, partner, arrival.sheet, options.as_json)
    if identity in held.identities and not arrival.restored:
        result.unchanged += 1
        return False
    held.identities.add(identity)
    return True
