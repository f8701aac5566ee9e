"""Reads a file with the mapping that an earlier file of the same heading was given.

A mapping is kept as the options of the files that were loaded with it, and lasts while one of them
is in use. It names a station and a clock, so any sign of another logger stops the load.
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
from metdb.ingest.step2_recognise import Contents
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
class _Kept:
    """One mapping, and the files in use that it was given for. `load` is the latest's."""

    options: ReadOptions
    heading: Heading
    load: int = 0
    files: list[str] = field(default_factory=list)
    stations: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        return f"the mapping of load {self.load} ({self.files[-1]})"

    @cached_property
    def words(self) -> list[str]:
        """Any file with this heading has these, and looking for them is quick."""
        names = (name for name in self.heading.names if not name.startswith("column_"))
        return [word for name in names for word in re.findall("[a-z]{2,}", name)[:1]]


@dataclass(frozen=True)
class _Use:
    label: str
    kept: _Kept
    options: ReadOptions
    warnings: list[str]


@dataclass
class KeptMappings:
    """An empty one recalls nothing."""

    kept: list[_Kept] = field(default_factory=list)
    """Oldest first."""
    readings: dict[str, list[tuple[str, bool]]] = field(default_factory=dict)
    """By digest, the options of each mapped file, and whether it is in use."""
    uses: dict[str, _Use] = field(default_factory=dict)

    @classmethod
    def of(cls, connection: DuckDBPyConnection) -> "KeptMappings":
        memory, by_key = cls(), dict[tuple[str, str], _Kept]()
        rows = connection.execute(_MAPPED_FILES).fetchall()
        for sha256, options, in_use, written, load, name, stations in rows:
            memory.readings.setdefault(sha256, []).append((options, in_use))
            if in_use and written:
                heading = Heading.from_json(written)
                key = options, repr(heading[:2])
                kept = by_key.pop(key, None) or _Kept(_options(options, ReadOptions()), heading)
                kept.heading, kept.load, by_key[key] = heading, load, kept
                kept.files.append(name)
                kept.stations.update(stations)
        memory.kept = list(by_key.values())
        return memory

    def options_for(self, source: Source, contents: Contents, given: ReadOptions) -> ReadOptions:
        """The options that were given, on top of the mapping that is kept for the file, if any."""
        if given.reader_name or not self.readings:
            return given
        if own := self.own_options(source, contents.sha256, given):
            return own
        matches = self._matches(source, contents)
        if not matches:
            return given
        use = _choose(source, matches, given)
        if use is None:
            return given
        self.uses[contents.sha256] = use
        return use.options

    def own_options(self, source: Source, sha256: str, given: ReadOptions) -> ReadOptions | None:
        """A newer mapping does not read again what is held, or bring back what was withdrawn."""
        for options, in_use in reversed([] if given.reader_name else self.readings.get(sha256, [])):
            own = _options(options, given)
            if own.as_json == options and (in_use or not source.named):
                return own
        return None

    def is_recalled(self, sha256: str) -> bool:
        """Such a file does not keep the mapping alive once the load that gave it is withdrawn."""
        use = self.uses.get(sha256)
        return use is not None and use.options.as_json == use.kept.options.as_json

    def account(
        self,
        connection: DuckDBPyConnection,
        last_held_file: int,
        in_use: Collection[int],
        given: ReadOptions,
        result: LoadResult,
    ) -> None:
        """Says which mappings were used, or stops if the rows show that one was another's."""
        if not self.uses:
            return
        query = "SELECT file_id, sha256, stations FROM loaded_files WHERE file_id > ? ORDER BY 1"
        loaded = connection.execute(query, [last_held_file]).fetchall()
        uses = {file_id: self.uses[sha256] for file_id, sha256, _ in loaded if sha256 in self.uses}
        for file_id, _, stations in (row for row in loaded if row[0] in uses):
            use = uses[file_id]
            if (others := set(stations) - use.kept.stations) and _lends_clock(use.kept, given):
                raise FileError(use.label, _another_station(use.kept, others))
            result.notes[f"It is read with {use.kept}{_terms(use.options)}."] += 1
            result.warnings += [text for text in use.warnings if text not in result.warnings]
        assumed = [key for key, use in uses.items() if use.options.station and not given.station]
        arguments = [assumed, last_held_file, list(in_use)]
        if assumed and (pair := connection.execute(_CONTRADICTED, arguments).fetchone()):
            query = "SELECT file FROM loaded_files WHERE file_id = ?"
            [(other,)], use = connection.execute(query, [pair[1]]).fetchall(), uses[pair[0]]
            sign = f"its values differ from those of {other} for the same times"
            raise FileError(use.label, _another_logger(use.kept, sign))

    def _matches(self, source: Source, contents: Contents) -> list[tuple[_Kept, Heading]]:
        if container := container_of(contents.start):
            # Opening one takes long, so only where such a file has been mapped.
            names = (name.partition(" [")[0] for kept in self.kept for name in kept.files)
            is_likely = any(PurePath(name).suffix == source.path.suffix for name in names)
            texts = list(container.texts(source, ReadOptions()).values()) if is_likely else []
        else:
            texts = [decode(contents.start[:_START_BYTES]) or ""]
        matches = []
        for text in texts:
            start = text[:_START_BYTES].lower()
            for kept in (kept for kept in self.kept if all(word in start for word in kept.words)):
                if (heading := heading_of(text, kept.options)) and heading.is_like(kept.heading):
                    matches.append((kept, heading))
        return sorted(matches, key=lambda match: self.kept.index(match[0]))


def _choose(
    source: Source, matches: list[tuple[_Kept, Heading]], given: ReadOptions
) -> _Use | None:
    """The newest mapping of the file's station."""
    label, name = str(source.path), source.path.name
    if given.station:
        own = [match for match in matches if given.station in match[0].stations]
        if not own:
            return _borrowed(source, [kept for kept, _ in matches], given)
        matches = own
    elif len({kept.options.station for kept, _ in matches}) > 1:
        stations = listed(sorted({station for kept, _ in matches for station in kept.stations}))
        cause = (
            f"mappings are kept for its header at stations {stations}. Say which with --station."
        )
        raise FileError(label, cause)
    *older, (kept, heading) = matches
    warnings = []
    if (line := heading.line_unlike(kept.heading)) is not None:
        sign = f"the lines above its header differ at '{line}'"
        if not given.station:
            raise FileError(label, _another_logger(kept, sign))
        warnings.append(f"{name} is read with {kept}, although {sign}.")
    if kept.options.station and not given.station:
        known = {name_without_dates(file) for other, _ in matches for file in other.files}
        if name_without_dates(name) not in known:
            warnings.append(
                f"{name} is taken for station {kept.options.station} by its header alone. If it is "
                "from another logger, withdraw this load and give --station."
            )
    if rival := next((other for other, _ in reversed(older) if other is not kept), None):
        warnings.append(
            f"Files with this header are also held under {rival}{_terms(rival.options)}. "
            "The newer mapping is used; --mapping gives another."
        )
    return _Use(label, kept, _options(kept.options.as_json, given), warnings)


def _borrowed(source: Source, mappings: list[_Kept], given: ReadOptions) -> _Use | None:
    """Another station's mapping serves only where no reader can, and never lends its clock."""
    from metdb.readers.registry import recognise

    if recognise(decode(next(source.blocks())) or ""):
        return None
    kept, label = mappings[-1], str(source.path)
    if any(other.options.columns != kept.options.columns for other in mappings):
        cause = (
            "several mappings are kept for its header, and none for this station. Give --mapping."
        )
        raise FileError(label, cause)
    if _lends_clock(kept, given):
        raise FileError(label, _another_station(kept, {given.station or ""}))
    warning = (
        f"Station {given.station} is given the units and heights of station "
        f"{listed(sorted(kept.stations))}, from {kept}. Check that they are the same."
    )
    return _Use(label, kept, _options(kept.options.as_json, given), [warning])


def _options(kept: str, given: ReadOptions) -> ReadOptions:
    return with_arguments(json.loads(kept), given.model_dump(exclude_defaults=True))


def _lends_clock(kept: _Kept, given: ReadOptions) -> bool:
    return kept.options.clock is not None and given.clock is None


def _terms(options: ReadOptions) -> str:
    clock = options.time_zone or (options.utc_offset is not None and f"UTC{options.utc_offset:+g}")
    terms = [options.station and f"station {options.station}", clock and f"times in {clock}"]
    return "".join(f", {term}" for term in terms if term)


def _another_logger(kept: _Kept, sign: str) -> str:
    return (
        f"it has the header of {kept}, for station {listed(sorted(kept.stations))}, but {sign}. "
        "It may be from another logger. Give --station to say whose it is, or --mapping."
    )


def _another_station(kept: _Kept, stations: set[str]) -> str:
    return (
        f"it has the header of {kept}, whose clock is not known to be that of station "
        f"{listed(sorted(stations))}. Give --utc-offset or --time-zone, or --mapping."
    )
