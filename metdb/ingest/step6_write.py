"""Adds the rows of a batch of files to the archive, with a record of each file."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.ingest.load_result import LoadResult
from metdb.ingest.step2_recognise import Arrival
from metdb.ingest.step4_read import admitted
from metdb.readers.mapping.column_layouts import Layout
from metdb.readers.mapping.headings import heading_of
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Reading, SetAside, StationFacts
from metdb.readers.text.coded_columns import combinations
from metdb.schema.catalogue import OBSERVED
from metdb.store.log import now_utc
from metdb.version import VERSION

# The door sees one piece of a long file at a time, so it cannot see these.
_REPEATS_ACROSS_PIECES = f"""
DELETE FROM loaded_observations
WHERE rowid IN (
    SELECT rowid FROM loaded_observations WHERE file_id = ? AND time_utc BETWEEN ? AND ?
    QUALIFY row_number() OVER (
        PARTITION BY station, time_utc, height_m
        ORDER BY coalesce({", ".join(v.column for v in OBSERVED.values())}) IS NULL, line
    ) > 1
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
    warnings: set[str] = field(default_factory=set)
    layouts: dict[Layout, None] = field(default_factory=dict)


@dataclass(frozen=True)
class Batch:
    """Files of one format, by the ids that they are to have."""

    connection: DuckDBPyConnection
    arrivals: dict[int, Arrival]
    options: ReadOptions
    result: LoadResult
    summaries: dict[int, _Summary] = field(default_factory=lambda: defaultdict(_Summary))

    def store(self) -> None:
        [(file_id, first), *_] = self.arrivals.items()
        spans = []
        for readings in admitted(self.connection, self.arrivals, self.options):
            for reading in readings:
                self._store_rows(reading)
            self._store_set_aside([item for reading in readings for item in reading.set_aside])
            if first.pieces:
                spans += _spans(readings)
        if spans:
            self._remove_repeats(file_id, pd.concat(spans))
        self._store_files(first.reader.name)

    def _store_rows(self, reading: Reading) -> None:
        for facts in reading.stations:
            self.summaries[facts.file_id].stations[facts.station] = facts
        for note in reading.notes:
            summary = self.summaries[note.file_id]
            (summary.warnings if note.is_warning else summary.notes).add(note.text)
        for file_id, layout in reading.layouts.items():
            self.summaries[file_id].layouts[layout] = None
        self.result.columns |= {
            name: f"{variable.name} in {reading.units[variable].symbol}"
            for variable, name in reading.sources.items()
        }
        if reading.rows.empty:
            return
        rows = _in_order(reading.rows) if reading.contents == "observations" else reading.rows
        insert(self.connection, f"loaded_{reading.contents}", rows)
        files, file_ids = pd.factorize(rows["file_id"].to_numpy(int))
        for file_id, count in zip(file_ids.tolist(), np.bincount(files).tolist(), strict=True):
            self.summaries[file_id].rows += count
        for column in (variable.column for variable in reading.units):
            for file_id in file_ids[np.bincount(files, rows[column].notna()) > 0].tolist():
                self.summaries[file_id].variables.add(column)

    def _store_set_aside(self, items: list[SetAside]) -> None:
        if not items:
            return
        # A row of a mast is set aside once, and not for each of its heights.
        items = sorted(dict.fromkeys(items), key=lambda item: item[:3])
        insert(self.connection, "loaded_set_aside", pd.DataFrame(items, columns=SetAside._fields))
        for item in items:
            reason = f"{item.variable}: {item.reason}" if item.variable else item.reason
            self.result.set_aside[reason] += 1
            if reason not in self.result.examples:
                place = f"{_name(self.arrivals[item.file_id])}, line {item.line}"
                self.result.examples[reason] = place

    def _remove_repeats(self, file_id: int, spans: pd.DataFrame) -> None:
        """Only where two pieces share some of a station's time, which is rare."""
        spans = spans.sort_values("min")
        reached = spans["max"].groupby("station").cummax().groupby("station").shift()
        shared = spans[spans["min"] <= reached]
        if len(shared):
            within = [file_id, shared["min"].min(), shared["max"].max()]
            lines = self.connection.execute(_REPEATS_ACROSS_PIECES, within).fetchall()
            reason = "repeats the time of another row"
            self._store_set_aside([SetAside(file_id, line, reason) for (line,) in lines])
            self.summaries[file_id].rows -= len(lines)

    def _store_files(self, format_name: str) -> None:
        files = pd.DataFrame(
            _file_row(key, arrival, self.summaries[key]) for key, arrival in self.arrivals.items()
        ).assign(options=self.options.as_json, loaded_utc=now_utc(), heading=self._headings())
        summaries = self.summaries.values()
        stations = [facts for summary in summaries for facts in summary.stations.values()]
        described = pd.DataFrame(stations, columns=StationFacts._fields)
        insert(self.connection, "loaded_stations", described)
        insert(self.connection, "loaded_files", files)
        self.result.files[format_name] += len(files)
        self.result.rows[format_name] += sum(summary.rows for summary in summaries)
        self.result.stations.update(facts.station for facts in stations)
        self.result.notes.update(note for summary in summaries for note in sorted(summary.notes))
        for key, arrival in self.arrivals.items():
            own = self.summaries[key]
            for note in own.notes:
                self.result.noted_files.setdefault(note, _name(arrival))
            self.result.layouts.add(_name(arrival), own.layouts, own.variables, own.warnings)

    def _headings(self) -> pd.Series:
        headings = (
            None if arrival.is_recalled else heading_of(arrival.text, self.options)
            for arrival in self.arrivals.values()
        )
        return pd.Series([heading and heading.to_json() for heading in headings], dtype=object)


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By file, station and time: such rows pack well, and a query can pass over most."""
    series = combinations([rows["file_id"], rows["station"]])
    order = np.lexsort((rows["time_utc"].to_numpy().view(np.int64), series))
    return rows if (np.diff(order) > 0).all() else rows.iloc[order]


def _spans(readings: list[Reading]) -> list[pd.DataFrame]:
    """Each station's `min` and `max` time in one piece, if it has observations."""
    times = [
        reading.rows[["station", "time_utc"]]
        for reading in readings
        if reading.contents == "observations" and len(reading.rows)
    ]
    return [pd.concat(times).groupby("station")["time_utc"].agg(["min", "max"])] if times else []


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
        "kept_sha256": arrival.kept_sha256,
        "size_bytes": arrival.contents.size_bytes,
        "format": arrival.reader.name,
        "restored": arrival.restored,
        "stations": sorted(summary.stations),
        "variables": sorted(summary.variables),
        "rows_loaded": summary.rows,
        "notes": sorted(summary.notes | summary.warnings),
        "metdb_version": VERSION,
    }


# An insert of over 122,880 rows gets row groups of its own, the last part empty. DuckDB then
# writes them all again when the archive is closed.
_MOST_ROWS = 100_000


def insert(connection: DuckDBPyConnection, table: str, rows: pd.DataFrame) -> None:
    """Matches columns by name. The others get their defaults.

    A frame that was registered for `INSERT BY NAME` would stay in memory until the commit.
    """
    columns = connection.execute(f"DESCRIBE {table}").fetchall()
    values = {name: default or "NULL" for name, _, _, _, default, _ in columns}
    # A column that the table lacks makes one value too many, which DuckDB refuses.
    values |= {name: f'"{name}"' for name in rows.columns}
    for start in range(0, len(rows), _MOST_ROWS):
        part = connection.from_df(rows.iloc[start : start + _MOST_ROWS])
        part.project(", ".join(values.values())).insert_into(table)
