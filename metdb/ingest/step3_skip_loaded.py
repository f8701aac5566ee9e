"""Sorts files into new, unchanged and skipped."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.overlapping_files import Displacement, displacements
from metdb.errors import FileError, UnknownFileError
from metdb.ingest.load_result import LoadResult
from metdb.ingest.saved_mappings import KeptMappings
from metdb.ingest.step1_discover import Source, on_disk
from metdb.ingest.step2_recognise import Arrival, Contents, Delivery, NoDataError, arrivals
from metdb.readers.read_options import ReadOptions
from metdb.readers.upper_air.paired_files import OTHER_HALF, other_name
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


def new_files(
    delivery: Delivery, options: ReadOptions, held: Holdings, result: LoadResult
) -> Iterator[Arrival]:
    """The files that the archive does not hold yet. The rest are counted in `result`.

    An unknown file is an error if the user named it, or if no file at all is known.
    """
    waiting = list(delivery.sources.values())
    unknown: list[UnknownFileError] = []
    for source in waiting:
        found = _look_at(source, options, held, delivery)
        skipped = [item for item in found if isinstance(item, UnknownFileError)]
        result.skipped |= {error.file: error.cause for error in skipped}
        if skipped == found != [] and not isinstance(skipped[0], NoDataError):
            if source.named:
                raise skipped[0]
            unknown.append(skipped[0])
        result.unchanged += not found
        for arrival in (item for item in found if isinstance(item, Arrival)):
            if arrival.partner and (path := arrival.partner.path) not in delivery.sources:
                waiting.append(delivery.sources.setdefault(path, on_disk(path)))
            if _is_new(arrival, arrival.options or options, held, result):
                yield arrival
    if len(unknown) == len(waiting):
        others = f" Nor can any other of the {len(unknown):,} files be read." * (len(unknown) > 1)
        raise UnknownFileError(unknown[0].file, unknown[0].cause + others)


def _look_at(
    source: Source, options: ReadOptions, held: Holdings, delivery: Delivery
) -> list[Arrival | UnknownFileError]:
    """Nothing, for a file whose digest alone shows that it is held."""
    try:
        found: list[Arrival | UnknownFileError]
        contents = delivery.contents(source)
        options = held.options_for(source, contents, options)
        restored = held.is_restored(source.path, contents.sha256)
        if not restored and _is_held(source, contents.sha256, options, held, delivery):
            found = []
        else:
            is_recalled = held.mappings.is_recalled(contents.sha256)
            found = [
                replace(item, restored=restored, options=options, is_recalled=is_recalled)
                if isinstance(item, Arrival)
                else item
                for item in arrivals(source, contents, options, delivery)
            ]
    except UnknownFileError as error:
        return [error]
    is_data = not found or any(isinstance(item, Arrival) for item in found)
    key = contents.sha256, options.station
    # A second reading would replace the first.
    if is_data and held.met.setdefault(key, options.as_json) != options.as_json:
        raise FileError(source.path, "two [[load]] tables read it for one station. Make them one.")
    return found


def _is_held(
    source: Source, sha256: str, options: ReadOptions, held: Holdings, delivery: Delivery
) -> bool:
    """By digests alone: its own, and that of its other half if its name allows one."""
    if (sha256, None, None, options.as_json) in held.identities:
        return True
    for name in filter(None, (other_name(source.path.name, half) for half in OTHER_HALF)):
        # A half that was not asked for has yet to be looked at, so it takes the long way.
        if partner := delivery.sources.get(source.path.with_name(name)):
            with suppress(FileError):  # its own turn reports that
                digests = sha256, delivery.contents(partner).sha256
                if (*digests, None, options.as_json) in held.identities:
                    return True
    return False


def _is_new(arrival: Arrival, options: ReadOptions, held: Holdings, result: LoadResult) -> bool:
    sha256 = arrival.contents.sha256
    partner = arrival.partner.contents.sha256 if arrival.partner else None
    identity = (sha256, partner, arrival.sheet, options.as_json)
    if identity in held.identities and not arrival.restored:
        result.unchanged += 1
        return False
    held.identities.add(identity)
    return True
