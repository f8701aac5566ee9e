"""Traces one sample to its flags, its decisions and the line of the file that it came from."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, islice
from typing import Any

from duckdb import DuckDBPyConnection

from metdb.analysis.series.station_channels import Channel, Station
from metdb.common.text import decode, encoding_of, plain_text
from metdb.errors import MetdbError
from metdb.messages import NextStep
from metdb.store.database import records
from metdb.store.kept_files import KeptFiles
from metdb.store.scope import narrowed

_HEAD_LINES = 3
_LINES_AROUND = 12
_MAX_LINE_LENGTH = 2000

_ROW = "FROM {view} WHERE station = ? AND time_utc = ? AND height_m IS NOT DISTINCT FROM ?::DOUBLE"
_COVERS_SAMPLE = """
station = $1 AND $2 BETWEEN first_utc AND last_utc AND is_about(variable, $4)
AND (height_m IS NULL OR height_m = $3::DOUBLE)
"""
_FLAGS = (
    f"SELECT flag_id, test, outcome, evidence FROM flags WHERE {_COVERS_SAMPLE} ORDER BY flag_id"
)
_DECISIONS = f"""
SELECT entry, author, summary FROM log_entries
WHERE entry IN (SELECT decision_id FROM decision_spans WHERE {_COVERS_SAMPLE}) ORDER BY entry
"""


@dataclass(frozen=True)
class Point:
    channel: Channel
    time_utc: datetime
    in_use: dict[str, Any]
    """Its row of `observations`."""
    delivered: dict[str, Any]
    """Its row of `delivered_observations`, before any decision."""
    file_id: int
    file: str
    line: int
    flags: list[dict[str, Any]]
    decisions: list[dict[str, Any]]


def read_point(
    connection: DuckDBPyConnection, station: Station, channel: Channel, time_utc: datetime
) -> Point:
    place = station.id, time_utc, channel.height_m
    with narrowed(connection, "SELECT $1 AS station, $2 AS first_utc, $2 AS last_utc", *place[:2]):
        in_use = records(connection, _ROW.format(view="observations"), *place)
        delivered = records(connection, _ROW.format(view="delivered_observations"), *place)
    if not delivered:
        raise MetdbError(f"{station.id} has no row at {station.local(time_utc):%Y-%m-%d %H:%M}.")
    # Where files overlap, the variables of one row can come from several.
    row = delivered[0]
    origin = next((o for o in row["origins"] or [] if channel.column in o["variables"]), row)
    [file] = records(connection, "FROM loaded_files WHERE file_id = ?", origin["file_id"])
    return Point(
        channel,
        time_utc,
        in_use[0],
        row,
        origin["file_id"],
        file["file"],
        origin["line"],
        records(connection, _FLAGS, *place, channel.column),
        records(connection, _DECISIONS, *place, channel.column),
    )


def read_lines(connection: DuckDBPyConnection, file_id: int, around: int) -> dict[int, str]:
    """The first lines of a loaded file and those near line `around`, by line number."""
    found = records(connection, "FROM loaded_files WHERE file_id = ?::HUGEINT", file_id)
    kept = KeptFiles(connection)
    if not found or found[0]["kept_sha256"] not in kept:
        raise MetdbError(
            "The archive has no copy of this file.",
            NextStep("Read the original again, so that a copy is kept.", command="reread"),
        )
    blocks = kept.blocks(found[0]["kept_sha256"])
    start = next(blocks, b"")
    if found[0]["sheet"] or decode(start[:4096]) is None:
        raise MetdbError("This file is not text, so its lines cannot be shown. Download it.")
    lines = _split_lines(codecs.iterdecode(chain([start], blocks), encoding_of(start), "replace"))
    return {
        number: line[:_MAX_LINE_LENGTH]
        for number, line in enumerate(islice(lines, around + _LINES_AROUND), start=1)
        if number <= _HEAD_LINES or number >= around - _LINES_AROUND
    }


def _split_lines(texts: Iterator[str]) -> Iterator[str]:
    """Splits lines exactly as the readers do, so that the line numbers match theirs."""
    unfinished = ""
    for text in texts:
        whole, line_end, unfinished = (unfinished + text).rpartition("\n")
        yield from plain_text(whole + line_end).split("\n")[:-1]
    if unfinished:
        yield from plain_text(unfinished).removesuffix("\n").split("\n")
