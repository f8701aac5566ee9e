"""What the archive holds of the files that a load meets again."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.custody.displacement import Displacement, displacements
from metdb.loading.arrivals import Contents
from metdb.loading.mapping_memory import KeptMappings
from metdb.loading.sources import Source
from metdb.parsing.options import ReadOptions
from metdb.store.names import StationNames, station_names
from metdb.version import VERSION

Identity = tuple[str, str | None, str | None, str]
"""A file's digest, its partner's, its sheet, and the options that it is read with."""

_FILES = """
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
    """One way in which a file was read, and the one station that it was read as."""

    identity: Identity
    station: str
    in_use: bool


@dataclass(frozen=True)
class Holdings:
    identities: set[Identity] = field(default_factory=set)
    """A withdrawn file counts as held, or a site's wildcard would bring it straight back."""
    versions: dict[str, list[str]] = field(default_factory=dict)
    """The digests of the files loaded from each path, oldest first."""
    in_use: dict[int, str] = field(default_factory=dict)
    """The digest of each reading in use."""
    withdrawals: dict[str, int] = field(default_factory=dict)
    older_readers: dict[str, str] = field(default_factory=dict)
    """By digest, the release that read a file which this one has not."""
    to_restore: set[str] = field(default_factory=set)
    met: dict[tuple[str, str | None], str] = field(default_factory=dict)
    """The options of each digest and station that this load has met."""
    mappings: KeptMappings = field(default_factory=KeptMappings)
    imports: dict[str, list[_Import]] = field(default_factory=dict)
    """By digest, those that are in use or withdrawn."""
    names: StationNames = field(default_factory=StationNames)

    @classmethod
    def of(cls, connection: DuckDBPyConnection, with_mappings: bool = False) -> "Holdings":
        mappings = KeptMappings.of(connection) if with_mappings else KeptMappings()
        held = cls(mappings=mappings, names=station_names(connection))
        for row in connection.execute(_FILES, [VERSION]).fetchall():
            sha256, partner, sheet, options, path, file_id = row[:6]
            in_use, withdrawn_by, restored, is_delivery, older_reader, stations = row[6:]
            if in_use or withdrawn_by:
                held.identities.add(identity := (sha256, partner, sheet, options))
                if len(stations) == 1:
                    found = _Import(identity, stations[0], in_use)
                    held.imports.setdefault(sha256, []).append(found)
            if in_use:
                held.in_use[file_id] = sha256
                held.older_readers.update({sha256: older_reader} if older_reader else {})
            if is_delivery:
                held._add_version(path, sha256, withdrawn_by, restored)
        return held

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

    def options_for(self, source: Source, contents: Contents, given: ReadOptions) -> ReadOptions:
        """The options to read a file with, given what the archive knows of it and its header."""
        return self.own_options(source, contents.sha256, given) or self.as_first_named(
            contents.sha256, self.mappings.options_for(source, contents, given)
        )

    def own_options(self, source: Source, sha256: str, given: ReadOptions) -> ReadOptions | None:
        return self.mappings.own_options(source, sha256, self.as_first_named(sha256, given))

    def as_first_named(self, sha256: str, options: ReadOptions) -> ReadOptions:
        """Reads a held file under the name that its station had when the file was first loaded.

        After a rename or a merge it is then still the same file: if it was withdrawn it stays
        withdrawn, and a corrected time zone replaces the earlier import.
        """
        if options.station is None:
            return options
        name = self.names.of(options.station)
        same = [
            held for held in self.imports.get(sha256, []) if self.names.of(held.station) == name
        ]
        if not same:
            return options
        first = max(same, key=lambda held: (held.in_use, held.station == options.station))
        named, unnamed = options.with_station(first.station), options.with_station(None)
        # Naming the station that the file itself had named changes nothing that is read.
        self.identities.update(
            (*held.identity[:3], named.as_json)
            for held in same
            if held.identity[3] == unnamed.as_json
        )
        return named

    def has(self, sha256: str, options: str) -> bool:
        """Whether the file is held as these options read it, and is not withdrawn."""
        is_held = any((sha256, options) == (own[0], own[-1]) for own in self.identities)
        return is_held and sha256 not in self.withdrawals

    def is_restored(self, path: Path, sha256: str) -> bool:
        """True for a file that goes back on top, such as one whose edit was loaded and undone."""
        versions = self.versions.get(str(path.absolute()), [])
        return sha256 in self.to_restore or (sha256 in versions and sha256 != versions[-1])

    def displaced(
        self, connection: DuckDBPyConnection, digests: Collection[str]
    ) -> list[Displacement]:
        """Where other files than these have taken the place of their values."""
        own = {file_id for file_id, sha256 in self.in_use.items() if sha256 in digests}
        if not own or len(own) == len(self.in_use):
            return []
        return [found for found in displacements(connection, own) if found.by_file_id not in own]

    def notes(self, digests: Collection[str]) -> Counter[str]:
        """On files that were passed over as held."""
        notes = Counter[str]()
        for sha256 in digests:
            if decision := self.withdrawals.get(sha256):
                notes[f"It stays withdrawn. `metdb undo {decision}` would bring it back."] += 1
            elif release := self.older_readers.get(sha256):
                note = f"It was read by the older readers of metdb {release}."
                notes[f"{note} `metdb reread` reads it with today's, and shows what changes."] += 1
        return notes
