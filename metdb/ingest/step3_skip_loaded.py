"""Step 3: skips the files that the archive has already loaded with the same options.

Most are skipped on their SHA-256 alone, without being decoded or recognised. The rest go through
step 2, and are compared again once their sheets and partner files are known.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.overlapping_files import Displacement, find_displacements
from metdb.errors import FileError, UnknownFileError
from metdb.ingest.load_result import LoadResult
from metdb.ingest.saved_mappings import SavedMappings
from metdb.ingest.step1_discover import Source, on_disk
from metdb.ingest.step2_recognise import (
    FileContents,
    FileSet,
    NoDataError,
    RecognisedFile,
    recognise_file,
)
from metdb.messages import Message, NextStep
from metdb.readers.read_options import ReadOptions
from metdb.readers.upper_air.paired_files import OTHER_HALF, other_name
from metdb.store.database import scalar
from metdb.store.names import StationNames, station_names
from metdb.version import VERSION

_Identity = tuple[str, str | None, str | None, str]
"""What distinguishes an import: the file's SHA-256, its partner's, its sheet and its options."""

_IMPORTS = """
SELECT
    sha256, partner_sha256, sheet, options, path, file_id, in_use, withdrawn_by, restored,
    copy_of IS NULL AND load_id = delivered_by,
    CASE WHEN coalesce(copy_of, file_id) NOT IN (
        SELECT file_id FROM confirmed_readings WHERE metdb_version = $1
    ) THEN nullif(metdb_version, $1) END,
    as_loaded
FROM files
JOIN (SELECT file_id AS original, stations AS as_loaded FROM loaded_files)
    ON original = coalesce(copy_of, file_id)
ORDER BY file_id
"""


class _Import(NamedTuple):
    """An earlier import of a file that has data for exactly one station."""

    identity: _Identity
    station: str
    in_use: bool


@dataclass(frozen=True)
class LoadedFiles:
    """What the archive knows of the files already loaded. A digest is a file's SHA-256."""

    identities: set[_Identity] = field(default_factory=set)
    """Includes withdrawn files, which a site file's wildcard would otherwise load again."""
    versions: dict[str, list[str]] = field(default_factory=dict)
    """The digests of the files loaded from each path, oldest first."""
    in_use: dict[int, str] = field(default_factory=dict)
    """The digest of each import in use, by file id."""
    withdrawals: dict[str, int] = field(default_factory=dict)
    """The decision that withdrew a file, by digest."""
    older_readers: dict[str, str] = field(default_factory=dict)
    """The earlier release that read a file, by digest, unless this release has reread it."""
    to_restore: set[str] = field(default_factory=set)
    """The digests of files that this load must import again, so that they take precedence."""
    seen: dict[tuple[str, str | None], str] = field(default_factory=dict)
    """The options for each digest and station that the current load has come across."""
    mappings: SavedMappings = field(default_factory=SavedMappings)
    imports: dict[str, list[_Import]] = field(default_factory=dict)
    """The imports that are in use or withdrawn, by digest."""
    names: StationNames = field(default_factory=StationNames)

    @classmethod
    def of(cls, connection: DuckDBPyConnection, with_mappings: bool = False) -> "LoadedFiles":
        mappings = SavedMappings.of(connection) if with_mappings else SavedMappings()
        loaded = cls(mappings=mappings, names=station_names(connection))
        for row in connection.execute(_IMPORTS, [VERSION]).fetchall():
            sha256, partner, sheet, options, path, file_id = row[:6]
            in_use, withdrawn_by, restored, is_first_import, older_reader, stations = row[6:]
            if in_use or withdrawn_by:
                loaded.identities.add(identity := (sha256, partner, sheet, options))
                if len(stations) == 1:
                    found = _Import(identity, stations[0], in_use)
                    loaded.imports.setdefault(sha256, []).append(found)
            if in_use:
                loaded.in_use[file_id] = sha256
                loaded.older_readers.update({sha256: older_reader} if older_reader else {})
            if is_first_import:
                loaded._add_version(path, sha256, withdrawn_by, restored)
        return loaded

    def _add_version(
        self, path: str, sha256: str, withdrawn_by: int | None, restored: bool
    ) -> None:
        versions = self.versions.setdefault(path, [])
        if not withdrawn_by:
            versions.append(sha256)
            self.withdrawals.pop(sha256, None)
            return
        if restored or sha256 not in versions:
            self.withdrawals[sha256] = withdrawn_by
        if restored:
            self.versions[path] = [version for version in versions if version != sha256]

    def options_for(
        self, source: Source, contents: FileContents, given: ReadOptions
    ) -> ReadOptions:
        """Combines the given options with those of an earlier import or a saved mapping."""
        return self._earlier_options(source, contents.sha256, given) or self._with_original_station(
            contents.sha256, self.mappings.options_for(source, contents, given)
        )

    def _earlier_options(
        self, source: Source, sha256: str, given: ReadOptions
    ) -> ReadOptions | None:
        return self.mappings.earlier_options(
            source, sha256, self._with_original_station(sha256, given)
        )

    def _with_original_station(self, sha256: str, options: ReadOptions) -> ReadOptions:
        """Names a loaded file's station as it was named when the file was first loaded.

        The file is then still recognised after its station is renamed or merged: a withdrawn file
        stays withdrawn, and a corrected time zone replaces the earlier import.
        """
        if options.station is None:
            return options
        name = self.names.of(options.station)
        imports = [
            old for old in self.imports.get(sha256, []) if self.names.of(old.station) == name
        ]
        if not imports:
            return options
        first = max(imports, key=lambda old: (old.in_use, old.station == options.station))
        named, unnamed = options.with_station(first.station), options.with_station(None)
        # Giving the station that the file itself names does not make it a new import.
        self.identities.update(
            (*old.identity[:3], named.as_json)
            for old in imports
            if old.identity[3] == unnamed.as_json
        )
        return named

    def restore_if_superseded(
        self, connection: DuckDBPyConnection, files: FileSet, options: ReadOptions
    ) -> None:
        """Marks the set's only file to be loaded again, if later files have superseded it."""
        [source] = files.sources.values()
        if not (source.named and self.in_use):
            return
        sha256 = files.contents(source).sha256
        earlier = self._earlier_options(source, sha256, options)
        options = earlier or self._with_original_station(sha256, options)
        is_loaded = any((sha256, options.as_json) == (own[0], own[-1]) for own in self.identities)
        if is_loaded and sha256 not in self.withdrawals and self._superseded(connection, {sha256}):
            self.to_restore.add(sha256)

    def is_restored(self, path: Path, sha256: str) -> bool:
        """Whether a loaded file should take precedence again.

        That includes a file that has been changed back to an earlier version at the same path.
        """
        versions = self.versions.get(str(path.absolute()), [])
        return sha256 in self.to_restore or (sha256 in versions and sha256 != versions[-1])

    def _superseded(
        self, connection: DuckDBPyConnection, digests: Collection[str]
    ) -> list[Displacement]:
        """The periods in which other files have superseded the values of these files."""
        own = {file_id for file_id, sha256 in self.in_use.items() if sha256 in digests}
        if not own or len(own) == len(self.in_use):
            return []
        return [
            found for found in find_displacements(connection, own) if found.by_file_id not in own
        ]

    def notes_on_skipped(self, digests: Collection[str]) -> Counter[str]:
        """Notes on the skipped files that are withdrawn, or that an earlier release read."""
        notes = Counter[str]()
        for sha256 in digests:
            if decision := self.withdrawals.get(sha256):
                step = NextStep("To use it again, undo the withdrawal.", f"undo {decision}")
                notes[Message("It stays withdrawn.", step)] += 1
            elif release := self.older_readers.get(sha256):
                step = NextStep("Read it again to see what this release would change.", "reread")
                notes[Message(f"It was read by the older readers of metdb {release}.", step)] += 1
        return notes

    def notes_on_superseded(
        self, connection: DuckDBPyConnection, digests: Collection[str]
    ) -> Counter[str]:
        """A note on the skipped files that have lost values to a later file."""
        file_ids = {found.file_id for found in self._superseded(connection, digests)}
        if not file_ids:
            return Counter()
        name = scalar(connection, "SELECT file FROM loaded_files WHERE file_id = ?", min(file_ids))
        note = (
            f"A later file has superseded some of its values, as in {name}. "
            "To give a file precedence again, load it alone."
        )
        return Counter({note: len(file_ids)})


def new_files(
    files: FileSet, options: ReadOptions, loaded: LoadedFiles, result: LoadResult
) -> Iterator[RecognisedFile]:
    """Yields the files that are not loaded yet, and counts the rest in `result`.

    An unrecognised file is skipped. It is an error only if the user named it, or if no file at all
    is recognised.
    """
    waiting = list(files.sources.values())
    unknown: list[UnknownFileError] = []
    for source in waiting:
        found = _recognise_unless_loaded(source, options, loaded, files)
        skipped = [item for item in found if isinstance(item, UnknownFileError)]
        result.skipped |= {error.file: error.cause for error in skipped}
        if skipped == found != [] and not isinstance(skipped[0], NoDataError):
            if source.named:
                raise skipped[0]
            unknown.append(skipped[0])
        result.unchanged += not found
        for file in (item for item in found if isinstance(item, RecognisedFile)):
            if file.partner and (path := file.partner.path) not in files.sources:
                waiting.append(files.sources.setdefault(path, on_disk(path)))
            if _is_new(file, file.options or options, loaded, result):
                yield file
    if len(unknown) == len(waiting):
        cause = unknown[0].cause
        others = f" None of the {len(unknown):,} files can be read." * (len(unknown) > 1)
        raise UnknownFileError(unknown[0].file, Message(cause.fact + others, cause.next_step))


def _recognise_unless_loaded(
    source: Source, options: ReadOptions, loaded: LoadedFiles, files: FileSet
) -> list[RecognisedFile | UnknownFileError]:
    """Returns an empty list if the file's digest alone shows that it is already loaded."""
    try:
        found: list[RecognisedFile | UnknownFileError]
        contents = files.contents(source)
        options = loaded.options_for(source, contents, options)
        restored = loaded.is_restored(source.path, contents.sha256)
        if not restored and _is_loaded(source, contents.sha256, options, loaded, files):
            found = []
        else:
            uses_saved_mapping = loaded.mappings.uses_saved_mapping(contents.sha256)
            found = [
                replace(
                    item, restored=restored, options=options, uses_saved_mapping=uses_saved_mapping
                )
                if isinstance(item, RecognisedFile)
                else item
                for item in recognise_file(source, contents, options, files)
            ]
    except UnknownFileError as error:
        return [error]
    is_data = not found or any(isinstance(item, RecognisedFile) for item in found)
    key = contents.sha256, options.station
    # Importing the file again with other options would replace the first import.
    if is_data and loaded.seen.setdefault(key, options.as_json) != options.as_json:
        cause = "two [[load]] tables read it for the same station, with different options."
        raise FileError(source.path, f"{cause} Combine them into one.")
    return found


def _is_loaded(
    source: Source, sha256: str, options: ReadOptions, loaded: LoadedFiles, files: FileSet
) -> bool:
    """Compares only digests: the file's own, and its partner's if its name suggests a pair."""
    if (sha256, None, None, options.as_json) in loaded.identities:
        return True
    for name in filter(None, (other_name(source.path.name, half) for half in OTHER_HALF)):
        # If the partner was not requested, only step 2 can find it.
        if partner := files.sources.get(source.path.with_name(name)):
            with suppress(FileError):  # reported when the partner itself is loaded
                digests = sha256, files.contents(partner).sha256
                if (*digests, None, options.as_json) in loaded.identities:
                    return True
    return False


def _is_new(
    file: RecognisedFile, options: ReadOptions, loaded: LoadedFiles, result: LoadResult
) -> bool:
    sha256 = file.contents.sha256
    partner = file.partner.contents.sha256 if file.partner else None
    identity = (sha256, partner, file.sheet, options.as_json)
    if identity in loaded.identities and not file.restored:
        result.unchanged += 1
        return False
    loaded.identities.add(identity)
    return True
