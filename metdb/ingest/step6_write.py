"""Step 6: inserts the validated rows of a batch of files, and a record of each file."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.ingest.load_result import LoadResult
from metdb.ingest.step2_recognise import RecognisedFile
from metdb.messages import Message
from metdb.readers.mapping.column_layouts import Layout
from metdb.readers.mapping.headings import heading_of
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Exclusion, ParsedData, StationFacts
from metdb.readers.text.coded_columns import combinations
from metdb.schema.catalogue import OBSERVED
from metdb.store.log import now_utc
from metdb.version import VERSION

# DuckDB gives an insert of over 122,880 rows its own row groups, the last of them partly empty,
# and then rewrites them all when the archive is closed.
_MAX_ROWS_PER_INSERT = 100_000
# Validation sees one piece of a long file at a time, so it misses a time repeated in another piece.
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
class _FileSummary:
    """What has been read from one file so far."""

    rows: int = 0
    stations: dict[str, StationFacts] = field(default_factory=dict)
    variables: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)
    warnings: set[str] = field(default_factory=set)
    layouts: dict[Layout, None] = field(default_factory=dict)


@dataclass(frozen=True)
class BatchWriter:
    """Writes files of one format. `files` is keyed by the id that each file will have."""

    connection: DuckDBPyConnection
    files: dict[int, RecognisedFile]
    options: ReadOptions
    result: LoadResult
    summaries: dict[int, _FileSummary] = field(default_factory=lambda: defaultdict(_FileSummary))
    piece_spans: list[pd.DataFrame] = field(default_factory=list)

    def write(self, tables: list[ParsedData]) -> None:
        """Writes the tables of the whole batch, or of one piece of a long file."""
        for table in tables:
            self._write_rows(table)
        self._write_exclusions([item for table in tables for item in table.excluded])
        if next(iter(self.files.values())).pieces:
            self.piece_spans.extend(_time_spans(tables))

    def finish(self) -> None:
        """Writes the record of each file, once all of its rows are in."""
        [(file_id, first), *_] = self.files.items()
        if self.piece_spans:
            self._remove_repeats(file_id, pd.concat(self.piece_spans))
        self._write_files(first.reader.name)

    def _write_rows(self, table: ParsedData) -> None:
        for facts in table.stations:
            self.summaries[facts.file_id].stations[facts.station] = facts
        for note in table.notes:
            summary = self.summaries[note.file_id]
            (summary.warnings if note.is_warning else summary.notes).add(note.text)
        for file_id, layout in table.layouts.items():
            self.summaries[file_id].layouts[layout] = None
        self.result.columns |= {
            name: f"{variable.name} in {table.units[variable].symbol}"
            for variable, name in table.sources.items()
        }
        if table.rows.empty:
            return
        rows = _sort_rows(table.rows) if table.contents == "observations" else table.rows
        _insert(self.connection, f"loaded_{table.contents}", rows)
        files, file_ids = pd.factorize(rows["file_id"].to_numpy(int))
        for file_id, count in zip(file_ids.tolist(), np.bincount(files).tolist(), strict=True):
            self.summaries[file_id].rows += count
        for column in (variable.column for variable in table.units):
            for file_id in file_ids[np.bincount(files, rows[column].notna()) > 0].tolist():
                self.summaries[file_id].variables.add(column)

    def _write_exclusions(self, items: list[Exclusion]) -> None:
        if not items:
            return
        # A line with values at several heights is reported once, not once for each height.
        items = sorted(dict.fromkeys(items), key=lambda item: item[:3])
        _insert(self.connection, "loaded_set_aside", pd.DataFrame(items, columns=Exclusion._fields))
        for item in items:
            reason = f"{item.variable}: {item.reason}" if item.variable else item.reason
            self.result.set_aside[reason] += 1
            if reason not in self.result.examples:
                place = f"{self.files[item.file_id].name}, line {item.line}"
                self.result.examples[reason] = place

    def _remove_repeats(self, file_id: int, spans: pd.DataFrame) -> None:
        """Removes repeated times. Only periods in which two pieces overlap are searched."""
        spans = spans.sort_values("min")
        reached = spans["max"].groupby("station").cummax().groupby("station").shift()
        shared = spans[spans["min"] <= reached]
        if len(shared):
            within = [file_id, shared["min"].min(), shared["max"].max()]
            lines = self.connection.execute(_REPEATS_ACROSS_PIECES, within).fetchall()
            reason = "repeats the time of another row"
            self._write_exclusions([Exclusion(file_id, line, reason) for (line,) in lines])
            self.summaries[file_id].rows -= len(lines)

    def _write_files(self, format_name: str) -> None:
        records = pd.DataFrame(
            _file_record(key, file, self.summaries[key]) for key, file in self.files.items()
        ).assign(options=self.options.as_json, loaded_utc=now_utc(), heading=self._headings())
        summaries = self.summaries.values()
        stations = [facts for summary in summaries for facts in summary.stations.values()]
        described = pd.DataFrame(stations, columns=StationFacts._fields)
        _insert(self.connection, "loaded_stations", described)
        _insert(self.connection, "loaded_files", records)
        self.result.files[format_name] += len(records)
        self.result.rows[format_name] += sum(summary.rows for summary in summaries)
        self.result.stations.update(facts.station for facts in stations)
        self.result.notes.update(note for summary in summaries for note in sorted(summary.notes))
        for key, file in self.files.items():
            own = self.summaries[key]
            for note in own.notes:
                self.result.noted_files.setdefault(note, file.name)
            self.result.layouts.add(file.name, own.layouts, own.variables, own.warnings)

    def _headings(self) -> pd.Series:
        headings = (
            None if file.uses_saved_mapping else heading_of(file.text, self.options)
            for file in self.files.values()
        )
        return pd.Series([heading and heading.to_json() for heading in headings], dtype=object)


def _sort_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Sorts by file, station and time, so that rows compress well and queries can skip most."""
    series = combinations([rows["file_id"], rows["station"]])
    order = np.lexsort((rows["time_utc"].to_numpy().view(np.int64), series))
    return rows if (np.diff(order) > 0).all() else rows.iloc[order]


def _time_spans(tables: list[ParsedData]) -> list[pd.DataFrame]:
    """Each station's `min` and `max` time in one piece, or nothing if it has no observations."""
    times = [
        table.rows[["station", "time_utc"]]
        for table in tables
        if table.contents == "observations" and len(table.rows)
    ]
    return [pd.concat(times).groupby("station")["time_utc"].agg(["min", "max"])] if times else []


def _file_record(file_id: int, file: RecognisedFile, summary: _FileSummary) -> dict[str, object]:
    return {
        "file_id": file_id,
        "file": file.name,
        "path": str(file.path.absolute()),
        "sheet": file.sheet,
        "sha256": file.contents.sha256,
        "partner_sha256": file.partner.contents.sha256 if file.partner else None,
        "kept_sha256": file.kept_sha256,
        "size_bytes": file.contents.size_bytes,
        "format": file.reader.name,
        "restored": file.restored,
        "stations": sorted(summary.stations),
        "variables": sorted(summary.variables),
        "rows_loaded": summary.rows,
        # Reports quote these notes, so the advice on commands and options is left out.
        "notes": sorted({Message(note).fact for note in summary.notes | summary.warnings}),
        "metdb_version": VERSION,
    }


def _insert(connection: DuckDBPyConnection, table: str, rows: pd.DataFrame) -> None:
    """Inserts rows, matching columns by name. The table's other columns get their defaults.

    `database.append` is simpler, but a frame that it registers stays in memory until the commit.
    """
    columns = connection.execute(f"DESCRIBE {table}").fetchall()
    values = {name: default or "NULL" for name, _, _, _, default, _ in columns}
    # A column that the table lacks adds an extra value, so DuckDB raises an error.
    values |= {name: f'"{name}"' for name in rows.columns}
    for start in range(0, len(rows), _MAX_ROWS_PER_INSERT):
        part = connection.from_df(rows.iloc[start : start + _MAX_ROWS_PER_INSERT])
        part.project(", ".join(values.values())).insert_into(table)
