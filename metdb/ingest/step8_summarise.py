"""Tells what a load has done to the values in use."""

import difflib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from duckdb import DuckDBPyConnection

from metdb.common.identifiers import station_fault
from metdb.common.text import counted, listed
from metdb.decisions import value_changes
from metdb.decisions.applying.imports import Span
from metdb.decisions.applying.overlapping_files import displacements
from metdb.decisions.applying.update import Settled
from metdb.decisions.period_text import place_text
from metdb.errors import FileError
from metdb.ingest.load_result import LoadResult
from metdb.store import log
from metdb.store.database import scalar

_MOST_TOLD = 5

_STATIONS_OVERLAID = """
WITH spans AS (
    SELECT loaded_spans.*, variables, list_contains($1, file_id) AS is_new
    FROM loaded_spans JOIN files USING (file_id) WHERE in_use
)
SELECT station
FROM spans AS old JOIN spans AS new USING (station, contents)
WHERE new.is_new AND NOT old.is_new
    AND old.first_utc <= new.last_utc AND new.first_utc <= old.last_utc
    AND (contents <> 'observations' OR list_has_any(old.variables, new.variables))
"""
_REPLACEMENTS = """
SELECT DISTINCT old.file, new.file, old.path = new.path, station, after_utc, last_utc
FROM replacements
JOIN files AS old USING (file_id)
JOIN files AS new ON new.file_id = by_file_id
WHERE list_contains($1, old.file_id) OR list_contains($1, new.file_id)
ORDER BY ALL
"""
_DECISIONS_MET = """
SELECT list(DISTINCT decision_id ORDER BY decision_id)
FROM decision_spans AS decision
JOIN loaded_spans AS span
    ON span.station = decision.station AND coalesce(decision.file_id = span.file_id, true)
    AND span.first_utc <= decision.last_utc AND decision.first_utc <= span.last_utc
JOIN loaded_files AS file ON file.file_id = span.file_id
WHERE list_contains(?, span.file_id) AND action <> 'accept'
    AND coalesce(variable = 'sounding' OR list_contains(variables, variable), true)
    AND contents = CASE WHEN variable = 'sounding' THEN 'soundings' ELSE 'observations' END
"""
# Files of this load of which every earlier import for the same station is withdrawn.
_WITHDRAWN = """
WITH imports AS (
    SELECT * REPLACE (coalesce(now_called, station) AS station)
    FROM (SELECT *, unnest(stations) AS station FROM files) LEFT JOIN station_names USING (station)
)
SELECT new.file, max(old.withdrawn_by)
FROM imports AS new JOIN imports AS old USING (sha256, station)
WHERE list_contains(?, new.file_id) AND old.load_id < new.load_id
GROUP BY new.file HAVING count(old.withdrawn_by) = count(*) ORDER BY new.file
"""


@dataclass
class Consequences:
    connection: DuckDBPyConnection
    entry: int
    settled: Settled
    result: LoadResult

    def tell(self) -> None:
        self._of_reworking()
        self._of_levels()
        if self._has_rivals:
            self._of_replacements()
            self._of_disagreements()
        if self.entry > 1:
            self._of_values()
            self._of_decisions()
            self._of_withdrawals()
            self.result.stale = log.made_stale(self.connection, self.entry - 1)

    @cached_property
    def _new(self) -> list[int]:
        return [reading.file_id for reading in self.settled.came]

    @cached_property
    def _has_rivals(self) -> bool:
        """Whether a new file shares its station with another. The views take time to ask."""
        query = """
            SELECT count(*) FROM (
                SELECT station FROM loaded_spans GROUP BY station, contents
                HAVING count(*) > 1 AND list_contains(?, max(file_id))
            )
        """
        return bool(scalar(self.connection, query, self._new))

    @cached_property
    def _replacements(self) -> list[tuple[str, str, bool, Span]]:
        found = self.connection.execute(_REPLACEMENTS, [self._new]).fetchall()
        return [(old, new, is_version, Span(*span)) for old, new, is_version, *span in found]

    @cached_property
    def _file_names(self) -> dict[int, str]:
        """With the folder, where two files have one name."""
        query = """
            SELECT file_id, CASE WHEN count(DISTINCT path) OVER (PARTITION BY file) > 1
                THEN path ELSE file END
            FROM loaded_files
        """
        return dict(self.connection.execute(query).fetchall())

    def _of_replacements(self) -> None:
        pairs = dict.fromkeys(found[:3] for found in self._replacements)
        if versions := [old for old, _, is_version in pairs if is_version]:
            note = "It replaces an earlier version at the same path, for the time that it covers."
            self.result.notes[note] = len(versions)
        if others := [(old, new) for old, new, is_version in pairs if not is_version]:
            old, new = others[0]
            note = (
                f"Files of different periods overlap, and are not mixed: {old} gives way to {new}."
            )
            self.result.notes[f"{note} The view replacements lists all."] = len(others)

    def _of_disagreements(self) -> None:
        if len(self._new) < 2:
            return
        found = [d for d in displacements(self.connection, self._new) if d.by_file_id in self._new]
        for own, by, values, span in found[:_MOST_TOLD]:
            loser, winner = self._file_names[own], self._file_names[by]
            self.result.warnings.append(
                f"{loser} and {winner} disagree on {counted(values, 'value')} of "
                f"{place_text(self.connection, span)}. Those of {winner} are in use."
            )
        if found[_MOST_TOLD:]:
            more = counted(len(found) - _MOST_TOLD, "more pair")
            self.result.warnings.append(f"{more} of files disagree. The later in order prevails.")

    def _of_values(self) -> None:
        spans = [span for reading in self.settled.left for span in reading.spans]
        if self._has_rivals:
            spans += [span for *_, span in self._replacements]
        stations = {span.station for span in spans}
        if self._has_rivals:
            overlaid = self.connection.execute(_STATIONS_OVERLAID, [self._new]).fetchall()
            stations |= {station for (station,) in overlaid}
        if not stations:
            return
        spans += self.settled.spans
        revised, displaced, _ = value_changes.since(self.connection, self.entry - 1, spans)
        self.result.revised = revised
        if lost := revised.changed + revised.removed:
            places = [place_text(self.connection, span) for span in displaced[:_MOST_TOLD]]
            places += ["other stations"] * (len(displaced) > _MOST_TOLD)
            fate = (
                f"Nothing takes the place of {revised.removed:,}"
                if revised.removed
                else "New ones take their place"
            )
            self.result.warnings.append(
                f"This load takes {counted(lost, 'value')} out of use at {'; '.join(places)}. "
                f"{fate}. `metdb withdraw {self.entry}` undoes it."
            )

    def _of_decisions(self) -> None:
        if scalar(self.connection, "SELECT count(*) FROM made_decisions"):
            self.result.decisions_followed = self.settled.followed
            met = scalar(self.connection, _DECISIONS_MET, self._new) or []
            self.result.decisions_met = [n for n in met if n not in self.settled.followed]

    def _of_withdrawals(self) -> None:
        if scalar(self.connection, "SELECT count(*) FROM made_decisions WHERE action = 'withdraw'"):
            for file, decision in self.connection.execute(_WITHDRAWN, [self._new]).fetchall():
                self.result.warnings.append(
                    f"{file} was withdrawn by decision {decision}. This load reads it with other "
                    "options, so its values are in use again. "
                    f"`metdb withdraw {self.entry}` undoes this load."
                )

    def _of_reworking(self) -> None:
        notes = self.result.notes
        for reworking in self.settled.reworked.values():
            for old, new in reworking.names.items():
                notes[f"The station {old} is now called {new}, and its data go there."] += 1
            if shifts := sorted({shift.decision_id for shift in reworking.shifts}):
                notes[f"Its stamps are moved by the standing shift {listed(shifts)}."] += 1
            for station, heights in reworking.heights_m.items():
                levels = listed(f"{name} at {height:g} m" for name, height in heights.items())
                notes[f"It states no heights, and joins the series of {station}: {levels}."] += 1

    def _of_levels(self) -> None:
        originals = {reading.original for reading in self.settled.came}
        for file_id, station, variables, heights in self.settled.unstated:
            if len(heights) > 1 and file_id in originals:
                self.result.warnings.append(
                    f"{self._file_names[file_id]} states no height for {listed(variables)}, and "
                    f"{station} has levels at {listed(f'{height:g}' for height in heights)} m. "
                    "It revises none of them. Withdraw it, and give its heights in a mapping."
                )


_STATIONS = """
SELECT station, min(file_id) AS first_id, arg_min(path, file_id), arg_min(sha256, file_id)
FROM loaded_stations JOIN files USING (file_id)
WHERE withdrawn_by IS NULL
GROUP BY station ORDER BY first_id, station
"""
_SAME_BYTES = """
SELECT max(load_id), arg_max(stations[1], load_id), arg_max(file, load_id) FROM files
WHERE in_use AND sha256 = ? AND file_id <= ? AND len(stations) = 1
    AND NOT contains(options, '"at":')
"""
# What Windows, browsers and people add to the name of a second copy.
_WORD = (
    "copy|revised|revision|rev|corrected|fixed|final|new|old|updated|edited|amended|"
    "clean|cleaned|validated|checked|qa|qc|backup|bak|resent|redo"
)
_MARK_OF_COPY = re.compile(
    rf"^(copy of |({_WORD})[-_ .]+)|( ?\(\d{{1,2}}\)|[-_ .(]+(({_WORD})[-_ ]?\d*|v\d+)\)?)$",
    re.IGNORECASE,
)


def check_new_stations(connection: DuckDBPyConnection, last_held: int, result: LoadResult) -> None:
    stations = connection.execute(_STATIONS).fetchall()
    held = [station for station, file_id, *_ in stations if file_id <= last_held]
    spellings = {station.lower(): station for station in held}
    everyone = [station for station, *_ in stations]
    for station, _, path, sha256 in stations[len(held) :]:
        if fault := station_fault(station):
            raise FileError(path, f"the name of its station {fault}. Give another with --station.")
        # Two such stations are nearly always one, and in a dump on Windows they share a folder.
        if (old := spellings.setdefault(station.lower(), station)) != station:
            cause = f"its station '{station}' differs only in case from the station '{old}'."
            raise FileError(path, cause)
        if (original := _original(station, everyone)) and _is_named_after(path, station, result):
            raise FileError(
                path,
                f"its name would make a new station, '{station}', beside '{original}'. "
                f'Say which it is, as in --station "{original}".',
            )
        result.new_stations.append(station)
        if doubt := held and _doubt(connection, station, sha256, held, last_held, result.entry):
            result.warnings.append(f"'{station}' is a new station, {doubt}")


def _without_marks(name: str) -> str:
    while (shorter := _MARK_OF_COPY.sub("", name)) not in (name, ""):
        name = shorter
    return name


def _original(station: str, others: list[str]) -> str | None:
    """The station of whose file this name marks a copy. A reader may have shortened that one's."""
    plain = _without_marks(station).lower()
    fits = (
        other
        for other in others
        if plain != station.lower() and re.match(rf"{re.escape(other.lower())}($|[-_ .])", plain)
    )
    return max(fits, key=len, default=None)


def _is_named_after(path: str, station: str, result: LoadResult) -> bool:
    is_stem = PurePath(path.removesuffix(".gz")).stem.strip() == station
    return is_stem and station not in result.stations_given


def _doubt(
    connection: DuckDBPyConnection,
    station: str,
    sha256: str,
    held: list[str],
    last_held: int,
    entry: int | None,
) -> str | None:
    [(load, other, file)] = connection.execute(_SAME_BYTES, [sha256, last_held]).fetchall()
    if load:
        return (
            f"but load {load} read the same file as '{other}', and both are now in use. "
            f"`metdb withdraw {entry}` undoes this load. If '{other}' was the wrong station, "
            f'`metdb withdraw {load} --file "{file}"` takes that out.'
        )
    if alike := _alike(station, held):
        return (
            f"and the archive has one called '{alike}'. "
            f'If they are one station, `metdb merge "{station}" "{alike}"` joins them.'
        )
    return None


def _alike(station: str, held: list[str]) -> str | None:
    """Codes, and names that differ only in a number, are alike by design."""
    if station.isupper() or not re.search("[a-z]{3}", station, re.IGNORECASE):
        return None
    name = station.lower()
    for other in held:
        theirs = other.lower()
        is_dated = re.fullmatch(rf"{re.escape(theirs)}([-_ .].*)?\d{{4}}.*", name)
        is_slip = re.sub(r"\d", "", name) != re.sub(r"\d", "", theirs) and (
            sorted(name) == sorted(theirs)
            or difflib.SequenceMatcher(None, name, theirs).ratio() > 0.85
        )
        if is_dated or is_slip or _without_marks(name) == theirs:
            return other
    return None
