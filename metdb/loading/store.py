"""Reads a batch of files of one format, and adds their rows to the archive."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.database import append
from metdb.loading.door import admit
from metdb.loading.intake import Arrival
from metdb.loading.result import LoadResult
from metdb.migrations import now_utc
from metdb.readers.base import Document, Reader, Reading, SetAside, StationFacts
from metdb.readers.options import ReadOptions
from metdb.version import VERSION


def last_file_id(connection: DuckDBPyConnection) -> int:
    [(file_id,)] = connection.sql("SELECT coalesce(max(file_id), 0) FROM loaded_files").fetchall()
    return int(file_id)


def store_batch(
    connection: DuckDBPyConnection,
    reader: Reader,
    batch: Sequence[Arrival],
    options: ReadOptions,
    result: LoadResult,
) -> None:
    arrivals = dict(enumerate(batch, start=last_file_id(connection) + 1))
    documents = [_document(file_id, arrival) for file_id, arrival in arrivals.items()]
    readings = [admit(reading) for reading in reader.read(documents, options)]
    set_aside = sorted(
        dict.fromkeys(item for reading in readings for item in reading.set_aside),
        key=lambda item: item[:3],
    )
    stations = dict.fromkeys(facts for reading in readings for facts in reading.stations)
    files = _file_rows(arrivals, readings).assign(
        format=reader.name, options=options.as_json(), loaded_utc=now_utc(), metdb_version=VERSION
    )

    append(connection, "loaded_files", files)
    append(
        connection, "loaded_stations", pd.DataFrame(list(stations), columns=StationFacts._fields)
    )
    append(connection, "loaded_set_aside", pd.DataFrame(set_aside, columns=SetAside._fields))
    for reading in readings:
        append(connection, f"loaded_{reading.contents}", reading.rows)

    result.files[reader.name] += len(batch)
    result.rows[reader.name] += int(files["rows_loaded"].sum())
    result.stations.update(facts.station for facts in stations)
    result.notes.update(note for notes in files["notes"] for note in notes)
    for item in set_aside:
        reason = f"{item.variable}: {item.reason}" if item.variable else item.reason
        result.set_aside[reason] += 1
        result.examples.setdefault(reason, f"{arrivals[item.file_id].path.name}, line {item.line}")


def _document(file_id: int, arrival: Arrival) -> Document:
    partner = _document(file_id, arrival.partner) if arrival.partner else None
    return Document(file_id, str(arrival.path), arrival.text, partner)


def _file_rows(arrivals: dict[int, Arrival], readings: list[Reading]) -> pd.DataFrame:
    rows_loaded: Counter[int] = Counter()
    stations, variables, notes = (defaultdict[int, set[str]](set) for _ in range(3))
    for reading in readings:
        for facts in reading.stations:
            stations[facts.file_id].add(facts.station)
        for note in reading.notes:
            notes[note.file_id].add(note.text)
        if len(reading.rows):
            file_ids = reading.rows["file_id"]
            rows_loaded.update(file_ids.to_list())
            for column in (variable.column for variable in reading.units):
                for file_id in file_ids[reading.rows[column].notna()].unique():
                    variables[file_id].add(column)
    return pd.DataFrame(
        {
            "file_id": file_id,
            "file": arrival.path.name,
            "path": str(arrival.path.absolute()),
            "sha256": arrival.sha256,
            "partner_sha256": arrival.partner.sha256 if arrival.partner else None,
            "restored": arrival.restored,
            "size_bytes": arrival.size_bytes,
            "stations": sorted(stations[file_id]),
            "variables": sorted(variables[file_id]),
            "rows_loaded": rows_loaded[file_id],
            "notes": sorted(notes[file_id]),
        }
        for file_id, arrival in arrivals.items()
    )
