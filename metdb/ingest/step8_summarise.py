"""Step 8: adds notes and warnings on how a load has changed the values in use."""

from dataclasses import dataclass
from functools import cached_property

from duckdb import DuckDBPyConnection

from metdb.common.text import counted, listed
from metdb.decisions import value_changes
from metdb.decisions.applying.imports import Span
from metdb.decisions.applying.overlapping_files import find_displacements
from metdb.decisions.applying.update import ImportChanges
from metdb.decisions.period_text import place_text
from metdb.ingest.load_result import LoadResult, some_files
from metdb.messages import Message
from metdb.store import log
from metdb.store.database import scalar

_MAX_LISTED = 5

_STATIONS_WITH_OVERLAPS = """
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
# Only a zone that the user gave is suspect, and not UTC, in which any station's data may come.
_NEW_TIME_ZONES = """
WITH zones AS (
    SELECT station, utc_offset, file, list_contains($1, file_id) AS is_new,
        contains(options, '"utc_offset":') OR contains(options, '"time_zone":') AS is_given
    FROM loaded_stations JOIN files USING (file_id) WHERE in_use AND utc_offset <> 0
)
SELECT station, new.utc_offset, list(DISTINCT new.file ORDER BY new.file), any_value(offsets)
FROM zones AS new JOIN (
    SELECT station, list(DISTINCT utc_offset ORDER BY utc_offset) AS offsets
    FROM zones WHERE NOT is_new GROUP BY station
) USING (station)
WHERE is_new AND is_given AND NOT list_contains(offsets, new.utc_offset)
GROUP BY ALL ORDER BY ALL
"""
_DECISIONS_THAT_APPLY = """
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
# Files in this load whose earlier imports for the same station have all been withdrawn.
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


def summarise_load(
    connection: DuckDBPyConnection, entry: int, changes: ImportChanges, result: LoadResult
) -> None:
    summary = _LoadSummary(connection, entry, changes, result)
    summary.note_applied_decisions()
    summary.warn_of_missing_heights()
    if summary.shares_a_station:
        summary.note_replaced_files()
        summary.warn_of_disagreements()
        summary.warn_of_new_time_zones()
    if entry > 1:
        summary.count_revised_values()
        summary.list_decisions()
        summary.warn_of_withdrawn_files()
        result.stale = log.builds_made_out_of_date(connection, entry - 1)
    if result.revised is not None:
        log.add_to_summary(connection, entry, f"; {result.revised}")


@dataclass
class _LoadSummary:
    connection: DuckDBPyConnection
    entry: int
    changes: ImportChanges
    result: LoadResult

    @cached_property
    def _new_ids(self) -> list[int]:
        return [file.file_id for file in self.changes.activated]

    @cached_property
    def shares_a_station(self) -> bool:
        """Whether a new file shares a station with another. If not, slow views are skipped."""
        query = """
            SELECT count(*) FROM (
                SELECT station FROM loaded_spans GROUP BY station, contents
                HAVING count(*) > 1 AND list_contains(?, max(file_id))
            )
        """
        return bool(scalar(self.connection, query, self._new_ids))

    @cached_property
    def _replacements(self) -> list[tuple[str, str, bool, Span]]:
        """The old and new file names, whether their paths match, and the period replaced."""
        found = self.connection.execute(_REPLACEMENTS, [self._new_ids]).fetchall()
        return [(old, new, is_version, Span(*span)) for old, new, is_version, *span in found]

    @cached_property
    def _file_names(self) -> dict[int, str]:
        """Each file's name by its id, or its full path if two files have the same name."""
        query = """
            SELECT file_id, CASE WHEN count(DISTINCT path) OVER (PARTITION BY file) > 1
                THEN path ELSE file END
            FROM loaded_files
        """
        return dict(self.connection.execute(query).fetchall())

    def _warn_and_offer_withdrawal(self, fact: str) -> None:
        self.result.warnings.append(Message(fact, self.result.step_to_withdraw))

    def note_replaced_files(self) -> None:
        pairs = dict.fromkeys(found[:3] for found in self._replacements)
        if versions := [old for old, _, is_version in pairs if is_version]:
            note = "It replaces an earlier version at the same path, for the time that it covers."
            self.result.notes[note] = len(versions)
        if others := [(old, new) for old, new, is_version in pairs if not is_version]:
            old, new = others[0]
            note = (
                "Files with different logging intervals overlap, and are not mixed: "
                f"{old} gives way to {new}. The view replacements lists every such overlap."
            )
            self.result.notes[note] = len(others)

    def warn_of_disagreements(self) -> None:
        if len(self._new_ids) < 2:
            return
        found = [
            d
            for d in find_displacements(self.connection, self._new_ids)
            if d.by_file_id in self._new_ids
        ]
        for own, by, values, span in found[:_MAX_LISTED]:
            superseded, prevailing = self._file_names[own], self._file_names[by]
            self.result.warnings.append(
                f"{superseded} and {prevailing} disagree on {counted(values, 'value')} of "
                f"{place_text(self.connection, span)}. Those of {prevailing} are in use."
            )
        if found[_MAX_LISTED:]:
            more = counted(len(found) - _MAX_LISTED, "more pair")
            self.result.warnings.append(
                f"{more} of files disagree. In each, the later file is used."
            )

    def warn_of_new_time_zones(self) -> None:
        found = self.connection.execute(_NEW_TIME_ZONES, [self._new_ids]).fetchall()
        for station, offset, files, offsets in found:
            usual = listed(f"UTC{hours:+g}" for hours in offsets)
            self._warn_and_offer_withdrawal(
                f"The times in {some_files(files)} are read as UTC{offset:+g}, but the other "
                f"files of {station} are in {usual}."
            )

    def count_revised_values(self) -> None:
        spans = [span for file in self.changes.retired for span in file.spans]
        if self.shares_a_station:
            spans += [span for *_, span in self._replacements]
        stations = {span.station for span in spans}
        if self.shares_a_station:
            overlapping = self.connection.execute(
                _STATIONS_WITH_OVERLAPS, [self._new_ids]
            ).fetchall()
            stations |= {station for (station,) in overlapping}
        if not stations:
            return
        spans += self.changes.spans
        revised, periods, _ = value_changes.count_changes(self.connection, self.entry - 1, spans)
        self.result.revised = revised
        if lost := revised.changed + revised.removed:
            places = [place_text(self.connection, span) for span in periods[:_MAX_LISTED]]
            places += ["other stations"] * (len(periods) > _MAX_LISTED)
            replacement = (
                f"Nothing replaces {revised.removed:,} of them"
                if revised.removed
                else "New values replace them"
            )
            fact = f"This load supersedes {counted(lost, 'value')} at {'; '.join(places)}."
            self._warn_and_offer_withdrawal(f"{fact} {replacement}.")

    def list_decisions(self) -> None:
        if scalar(self.connection, "SELECT count(*) FROM made_decisions"):
            self.result.decisions_followed = self.changes.moved_decisions
            applying = scalar(self.connection, _DECISIONS_THAT_APPLY, self._new_ids) or []
            self.result.decisions_met = [
                n for n in applying if n not in self.changes.moved_decisions
            ]

    def warn_of_withdrawn_files(self) -> None:
        if scalar(self.connection, "SELECT count(*) FROM made_decisions WHERE action = 'withdraw'"):
            for file, decision in self.connection.execute(_WITHDRAWN, [self._new_ids]).fetchall():
                self._warn_and_offer_withdrawal(
                    f"{file} was withdrawn by decision {decision}. This load reads it with other "
                    "options, so its values are in use again."
                )

    def note_applied_decisions(self) -> None:
        notes = self.result.notes
        for adjustment in self.changes.copies.values():
            for old, new in adjustment.names.items():
                notes[f"The station {old} is now called {new}, and its data go there."] += 1
            if shifts := sorted({shift.decision_id for shift in adjustment.shifts}):
                notes[f"Its timestamps are moved by the active shift {listed(shifts)}."] += 1
            for station, heights in adjustment.heights_m.items():
                levels = listed(f"{name} at {height:g} m" for name, height in heights.items())
                notes[f"It states no heights, and joins the series of {station}: {levels}."] += 1

    def warn_of_missing_heights(self) -> None:
        originals = {file.original for file in self.changes.activated}
        for file_id, station, variables, heights in self.changes.unstated:
            if len(heights) > 1 and file_id in originals:
                self.result.warnings.append(
                    f"{self._file_names[file_id]} states no height for {listed(variables)}, and "
                    f"{station} has levels at {listed(f'{height:g}' for height in heights)} m. "
                    "It does not revise any of those levels. Withdraw it, and load it with a "
                    "column mapping that gives its heights."
                )
