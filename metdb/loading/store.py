"""Reads a batch of files of one format, and adds their rows to the archive."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.database import append
from metdb.errors import FileError
from metdb.loading.arrivals import Arrival
from metdb.loading.door import admit
from metdb.loading.result import LoadResult
from metdb.migrations import now_utc
from metdb.readers.base import Document, Reading, SetAside, StationFacts
from metdb.readers.options import ReadOptions
from metdb.version import VERSION

# The door sees one piece of a long file at a time, so it cannot see these.
_REPEATS_ACROSS_PIECES = """
DELETE FROM loaded_observations
WHERE rowid IN (
    SELECT rowid FROM loaded_observations WHERE file_id = ?
    QUALIFY row_number() OVER (PARTITION BY station, time_utc, height_m ORDER BY line) > 1
)
RETURNING line
"""


@dataclass
class _Summary:
    """What one file has given so far."""

    rows: int = 0
    stations: dict[str, StationFacts] = field(default_factory=dict)
    variables: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)


def last_file_id(connection: DuckDBPyConnection) -> int:
    [(file_id,)] = connection.sql("SELECT coalesce(max(file_id), 0) FROM loaded_files").fetchall()
    return int(file_id)


def store_batch(
    connection: DuckDBPyConnection,
    batch: Sequence[Arrival],
    options: ReadOptions,
    result: LoadResult,
) -> None:
    """A file that comes in pieces is a batch of its own."""
    arrivals = dict(enumerate(batch, start=last_file_id(connection) + 1))
    summaries: dict[int, _Summary] = defaultdict(_Summary)
    for readings in _readings(arrivals, options):
        for reading in readings:
            append(connection, f"loaded_{reading.contents}", reading.rows)
            _summarise(reading, summaries)
            result.columns |= {
                name: f"{variable.name} in {reading.units[variable].symbol}"
                for variable, name in reading.sources.items()
            }
        set_aside = [item for reading in readings for item in reading.set_aside]
        _store_set_aside(connection, set_aside, arrivals, result)
    for file_id, arrival in arrivals.items():
        if arrival.pieces:
            lines = connection.execute(_REPEATS_ACROSS_PIECES, [file_id]).fetchall()
            repeats = [
                SetAside(file_id, line, "repeats the time of another row") for (line,) in lines
            ]
            _store_set_aside(connection, repeats, arrivals, result)
            summaries[file_id].rows -= len(repeats)

    stations = [facts for summary in summaries.values() for facts in summary.stations.values()]
    append(connection, "loaded_stations", pd.DataFrame(stations, columns=StationFacts._fields))
    files = pd.DataFrame(
        _file_row(key, arrival, summaries[key]) for key, arrival in arrivals.items()
    )
    append(connection, "loaded_files", files.assign(options=options.as_json, loaded_utc=now_utc()))
    result.files[batch[0].reader.name] += len(batch)
    result.rows[batch[0].reader.name] += sum(summary.rows for summary in summaries.values())
    result.stations.update(facts.station for facts in stations)
    result.notes.update(note for summary in summaries.values() for note in sorted(summary.notes))


def _readings(arrivals: dict[int, Arrival], options: ReadOptions) -> Iterator[list[Reading]]:
    [(file_id, first), *_] = arrivals.items()
    if first.pieces is None:
        documents = [_document(key, arrival) for key, arrival in arrivals.items()]
        yield [admit(reading) for reading in first.reader.read(documents, options)]
        return
    for text, lines_before in first.pieces():
        try:
            readings = list(first.reader.read([Document(file_id, first.label, text)], options))
        except FileError as error:
            raise FileError(
                error.file, error.cause, error.line and error.line + lines_before
            ) from error
        yield [_moved_down(admit(reading), lines_before) for reading in readings]


def _document(file_id: int, arrival: Arrival) -> Document:
    partner = _document(file_id, arrival.partner) if arrival.partner else None
    return Document(file_id, arrival.label, arrival.text, partner)


def _moved_down(reading: Reading, lines: int) -> Reading:
    rows = (
        reading.rows.assign(line=reading.rows["line"] + lines)
        if len(reading.rows)
        else reading.rows
    )
    set_aside = [item._replace(line=item.line + lines) for item in reading.set_aside]
    return replace(reading, rows=rows, set_aside=set_aside)


def _summarise(reading: Reading, summaries: dict[int, _Summary]) -> None:
    for facts in reading.stations:
        summaries[facts.file_id].stations[facts.station] = facts
    for note in reading.notes:
        summaries[note.file_id].notes.add(note.text)
    if len(reading.rows):
        file_ids = reading.rows["file_id"]
        for file_id, count in Counter(file_ids.to_list()).items():
            summaries[file_id].rows += count
        for column in (variable.column for variable in reading.units):
            for file_id in file_ids[reading.rows[column].notna()].unique():
                summaries[file_id].variables.add(column)


def _store_set_aside(
    connection: DuckDBPyConnection,
    items: list[SetAside],
    arrivals: dict[int, Arrival],
    result: LoadResult,
) -> None:
    # A row of a mast is set aside once, and not for each of its heights.
    items = sorted(dict.fromkeys(items), key=lambda item: item[:3])
    append(connection, "loaded_set_aside", pd.DataFrame(items, columns=SetAside._fields))
    for item in items:
        reason = f"{item.variable}: {item.reason}" if item.variable else item.reason
        result.set_aside[reason] += 1
        if reason not in result.examples:
            result.examples[reason] = f"{_name(arrivals[item.file_id])}, line {item.line}"


def _name(arrival: Arrival) -> str:
    return f"{arrival.path.name} [{arrival.sheet}]" if arrival.sheet else arrival.path.name


def _file_row(file_id: int, arrival: Arrival, summary: _Summary) -> dict[str, object]:
    return {
        "file_id": file_id,
        "file": _name(arrival),
        "path": str(arrival.path.absolute()),
        "sheet": arrival.sheet,
        "sha256": arrival.contents.sha256,
        "partner_sha256": arrival.partner.contents.sha256 if arrival.partner else None,
        "size_bytes": arrival.contents.size_bytes,
        "format": arrival.reader.name,
        "restored": arrival.restored,
        "stations": sorted(summary.stations),
        "variables": sorted(summary.variables),
        "rows_loaded": summary.rows,
        "notes": sorted(summary.notes),
        "metdb_version": VERSION,
    }
