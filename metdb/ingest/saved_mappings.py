"""Reuses the column mapping of an earlier load for a new file that has the same header.

A mapping is saved as the options of the files that were loaded with it, and is available while one
of those files is in use. It names a station and a time zone, so the load stops at any sign that the
new file is from another logger.
"""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

from duckdb import DuckDBPyConnection

from metdb.common.text import decode, listed
from metdb.errors import FileError
from metdb.ingest.containers import container_of
from metdb.ingest.load_result import LoadResult
from metdb.ingest.step1_discover import Source
from metdb.ingest.step2_recognise import FileContents
from metdb.messages import Message, NextStep
from metdb.readers.mapping.headings import Heading, heading_of, name_without_dates
from metdb.readers.mapping.mapping_file import with_arguments
from metdb.readers.read_options import ReadOptions
from metdb.schema.catalogue import OBSERVED

_START_BYTES = 2**19
_MAPPED_FILES = """
SELECT sha256, options, in_use, heading, load_id, file, stations
FROM files JOIN (SELECT file_id, heading FROM loaded_files) USING (file_id)
WHERE contains(options, '"columns":') AND (in_use OR withdrawn_by IS NOT NULL)
ORDER BY delivery, file_id
"""
_DIFFERS = " OR ".join(f"abs(new.{v.column} - old.{v.column}) > 0.01" for v in OBSERVED.values())
# A new file and an earlier one that disagree at more than half of the times that they share.
_CONTRADICTED = f"""
WITH new AS (FROM loaded_observations WHERE file_id IN (SELECT unnest($1)))
SELECT new.file_id, old.file_id
FROM new JOIN loaded_observations AS old USING (station, time_utc)
WHERE old.file_id < new.file_id AND (old.file_id > $2 OR old.file_id IN (SELECT unnest($3)))
    AND old.height_m IS NOT DISTINCT FROM new.height_m
GROUP BY ALL HAVING 2 * count(*) FILTER ({_DIFFERS}) > count(*)
ORDER BY ALL LIMIT 1
"""


@dataclass
class _SavedMapping:
    """A mapping and the files in use that were loaded with it. `load` is the latest such load."""

    options: ReadOptions
    heading: Heading
    load: int = 0
    files: list[str] = field(default_factory=list)
    stations: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        return f"the mapping of load {self.load} ({self.files[-1]})"

    @cached_property
    def words(self) -> list[str]:
        """Words that any file with this header must contain, as a quick first test."""
        names = (name for name in self.heading.names if not name.startswith("column_"))
        return [word for name in names for word in re.findall("[a-z]{2,}", name)[:1]]


@dataclass(frozen=True)
class _MappingUse:
    """A saved mapping as it is applied to one new file."""

    label: str
    saved: _SavedMapping
    options: ReadOptions
    warnings: list[str]


@dataclass
class SavedMappings:
    """The archive's saved mappings. An empty instance matches no file."""

    saved: list[_SavedMapping] = field(default_factory=list)
    """Oldest first."""
    imports: dict[str, list[tuple[str, bool]]] = field(default_factory=dict)
    """The options of each import that used a mapping, and whether it is in use, by SHA-256."""
    uses: dict[str, _MappingUse] = field(default_factory=dict)
    """The mappings that the current load has applied, by the file's SHA-256."""

    @classmethod
    def of(cls, connection: DuckDBPyConnection) -> "SavedMappings":
        mappings, by_key = cls(), dict[tuple[str, str], _SavedMapping]()
        rows = connection.execute(_MAPPED_FILES).fetchall()
        for sha256, options, in_use, heading_json, load, name, stations in rows:
            mappings.imports.setdefault(sha256, []).append((options, in_use))
            if in_use and heading_json:
                heading = Heading.from_json(heading_json)
                key = options, repr(heading[:2])
                saved = by_key.pop(key, None) or _SavedMapping(
                    _combine_options(options, ReadOptions()), heading
                )
                saved.heading, saved.load, by_key[key] = heading, load, saved
                saved.files.append(name)
                saved.stations.update(stations)
        mappings.saved = list(by_key.values())
        return mappings

    def options_for(
        self, source: Source, contents: FileContents, given: ReadOptions
    ) -> ReadOptions:
        """The given options, laid over the saved mapping that matches the file, if there is one."""
        if given.reader_name or not self.imports:
            return given
        if own := self.earlier_options(source, contents.sha256, given):
            return own
        matches = self._matches(source, contents)
        if not matches:
            return given
        use = _choose_mapping(source, matches, given)
        if use is None:
            return given
        self.uses[contents.sha256] = use
        return use.options

    def earlier_options(
        self, source: Source, sha256: str, given: ReadOptions
    ) -> ReadOptions | None:
        """The options with which this same file was loaded before, if they still apply.

        They take priority, so that a newer mapping neither imports a loaded file again nor brings
        back a withdrawn one.
        """
        for options, in_use in reversed([] if given.reader_name else self.imports.get(sha256, [])):
            own = _combine_options(options, given)
            if own.as_json == options and (in_use or not source.named):
                return own
        return None

    def uses_saved_mapping(self, sha256: str) -> bool:
        """Whether the file uses a saved mapping unchanged.

        Such a file does not save the mapping again, so withdrawing the original load removes it.
        """
        use = self.uses.get(sha256)
        return use is not None and use.options.as_json == use.saved.options.as_json

    def check_uses(
        self,
        connection: DuckDBPyConnection,
        last_old_id: int,
        in_use: Collection[int],
        given: ReadOptions,
        result: LoadResult,
    ) -> None:
        """Notes which mappings were used, and stops the load if the rows suggest another logger."""
        if not self.uses:
            return
        query = "SELECT file_id, sha256, stations FROM loaded_files WHERE file_id > ? ORDER BY 1"
        loaded = connection.execute(query, [last_old_id]).fetchall()
        uses = {file_id: self.uses[sha256] for file_id, sha256, _ in loaded if sha256 in self.uses}
        for file_id, _, stations in (row for row in loaded if row[0] in uses):
            use = uses[file_id]
            if (others := set(stations) - use.saved.stations) and _assumes_time_zone(
                use.saved, given
            ):
                raise FileError(use.label, _unknown_zone_message(use.saved, others))
            result.notes[f"It is read with {use.saved}{_station_and_zone(use.options)}."] += 1
            result.warnings += [text for text in use.warnings if text not in result.warnings]
        assumed = [key for key, use in uses.items() if use.options.station and not given.station]
        arguments = [assumed, last_old_id, list(in_use)]
        if assumed and (pair := connection.execute(_CONTRADICTED, arguments).fetchone()):
            query = "SELECT file FROM loaded_files WHERE file_id = ?"
            [(other,)], use = connection.execute(query, [pair[1]]).fetchall(), uses[pair[0]]
            evidence = f"its values differ from those of {other} for the same times"
            raise FileError(use.label, _other_logger_message(use.saved, evidence))

    def _matches(
        self, source: Source, contents: FileContents
    ) -> list[tuple[_SavedMapping, Heading]]:
        if container := container_of(contents.start):
            # Opening a container is slow, so do it only if a file of this type has a mapping.
            names = (name.partition(" [")[0] for saved in self.saved for name in saved.files)
            is_likely = any(PurePath(name).suffix == source.path.suffix for name in names)
            texts = list(container.texts(source, ReadOptions()).values()) if is_likely else []
        else:
            texts = [decode(contents.start[:_START_BYTES]) or ""]
        matches = []
        for text in texts:
            start = text[:_START_BYTES].lower()
            for saved in (
                saved for saved in self.saved if all(word in start for word in saved.words)
            ):
                if (heading := heading_of(text, saved.options)) and heading.is_like(saved.heading):
                    matches.append((saved, heading))
        return sorted(matches, key=lambda match: self.saved.index(match[0]))


def _choose_mapping(
    source: Source, matches: list[tuple[_SavedMapping, Heading]], given: ReadOptions
) -> _MappingUse | None:
    """Chooses the newest matching mapping of the file's station."""
    label, name = str(source.path), source.path.name
    if given.station:
        own = [match for match in matches if given.station in match[0].stations]
        if not own:
            return _borrow_mapping(source, [saved for saved, _ in matches], given)
        matches = own
    elif len({saved.options.station for saved, _ in matches}) > 1:
        stations = listed(sorted({station for saved, _ in matches for station in saved.stations}))
        cause = f"its header matches the saved mappings of stations {stations}."
        step = NextStep("Name the station that it belongs to.", options=("--station",))
        raise FileError(label, Message(cause, step))
    *older, (saved, heading) = matches
    warnings = []
    if (line := heading.line_unlike(saved.heading)) is not None:
        evidence = f"the lines above its header differ at '{line}'"
        if not given.station:
            raise FileError(label, _other_logger_message(saved, evidence))
        warnings.append(f"{name} is read with {saved}, although {evidence}.")
    if saved.options.station and not given.station:
        known = {name_without_dates(file) for other, _ in matches for file in other.files}
        if name_without_dates(name) not in known:
            fact = f"{name} is assigned to station {saved.options.station} by its header alone."
            step = NextStep(
                "If it is from another logger, withdraw this load and name its station.",
                options=("--station",),
            )
            warnings.append(Message(fact, step))
    if alternative := next((other for other, _ in reversed(older) if other is not saved), None):
        fact = (
            f"Files with this header were also loaded with {alternative}"
            f"{_station_and_zone(alternative.options)}. The newer mapping is used."
        )
        step = NextStep("To use another, name its file.", options=("--mapping",))
        warnings.append(Message(fact, step))
    return _MappingUse(label, saved, _combine_options(saved.options.as_json, given), warnings)


def _borrow_mapping(
    source: Source, mappings: list[_SavedMapping], given: ReadOptions
) -> _MappingUse | None:
    """Uses another station's mapping, but only if no reader recognises the file.

    The other station's time zone is never assumed.
    """
    from metdb.readers.registry import recognise

    if recognise(decode(next(source.blocks())) or ""):
        return None
    saved, label = mappings[-1], str(source.path)
    if any(other.options.columns != saved.options.columns for other in mappings):
        cause = "its header matches several saved mappings, and none is for this station."
        raise FileError(label, Message(cause, NextStep("Give a mapping.", options=("--mapping",))))
    if _assumes_time_zone(saved, given):
        raise FileError(label, _unknown_zone_message(saved, {given.station or ""}))
    warning = (
        f"Station {given.station} is given the units and heights of station "
        f"{listed(sorted(saved.stations))}, from {saved}. Check that they are the same."
    )
    return _MappingUse(label, saved, _combine_options(saved.options.as_json, given), [warning])


def _combine_options(saved: str, given: ReadOptions) -> ReadOptions:
    return with_arguments(json.loads(saved), given.model_dump(exclude_defaults=True))


def _assumes_time_zone(saved: _SavedMapping, given: ReadOptions) -> bool:
    return saved.options.given_zone is not None and given.given_zone is None


def _station_and_zone(options: ReadOptions) -> str:
    zone = options.time_zone or (options.utc_offset is not None and f"UTC{options.utc_offset:+g}")
    terms = [options.station and f"station {options.station}", zone and f"times in {zone}"]
    return "".join(f", {term}" for term in terms if term)


def _other_logger_message(saved: _SavedMapping, evidence: str) -> Message:
    return Message(
        f"it has the header of {saved}, for station {listed(sorted(saved.stations))}, but "
        f"{evidence}. It may be from another logger.",
        NextStep("Name its station, or give a mapping.", options=("--station", "--mapping")),
    )


def _unknown_zone_message(saved: _SavedMapping, stations: set[str]) -> Message:
    return Message(
        f"it has the header of {saved}, but that mapping's time zone may not apply to station "
        f"{listed(sorted(stations))}.",
        NextStep(
            "State the time zone, or give a mapping.",
            options=("--utc-offset", "--time-zone", "--mapping"),
        ),
    )
