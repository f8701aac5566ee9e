"""The reader interface: the documents that a reader is given, and the data that it returns."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from metdb.readers.mapping.column_layouts import Layout
from metdb.readers.read_options import ReadOptions
from metdb.schema.catalogue import Variable
from metdb.schema.units import Unit

Contents = Literal[
    "observations", "sounding_levels", "daily_heights", "land_use", "surface_characteristics"
]


@dataclass(frozen=True)
class Document:
    """The decoded text of a file. `partner` is the other file, for data that come in pairs."""

    file_id: int
    label: str
    text: str
    partner: "Document | None" = None
    is_held: bool = False
    """True for a file loaded earlier, which only completes the others and gets no rows or notes."""


class Exclusion(NamedTuple):
    """A value that is excluded at loading, or a whole row if `variable` is None."""

    file_id: int
    line: int
    reason: str
    value: str | None = None
    variable: str | None = None
    by_supplier: bool = False
    """True if it is excluded because the supplier's own quality code marks it as bad."""


class Note(NamedTuple):
    """An assumption or convention that was applied to a file, which the user should know about."""

    file_id: int
    text: str
    is_warning: bool = False


class StationFacts(NamedTuple):
    file_id: int
    station: str
    name: str | None = None
    kind: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    utc_offset: float | None = None
    model: str | None = None
    grid_km: float | None = None
    land_fraction: float | None = None


@dataclass
class ParsedData:
    """The rows parsed from files of one layout. Each row has its `file_id` and `line`.

    A variable's column has its catalogue name and holds the cells as written, in the unit that
    `units` gives. If a row combines several lines, the column `line of NAME` gives the line that
    the value of NAME came from.
    """

    contents: Contents
    rows: pd.DataFrame
    units: Mapping[Variable, Unit] = field(default_factory=dict)
    missing: Iterable[str] = ()
    stations: list[StationFacts] = field(default_factory=list)
    excluded: list[Exclusion] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    sources: Mapping[Variable, str] = field(default_factory=dict)
    """The file's own name for each variable's column."""
    layouts: Mapping[int, Layout] = field(default_factory=dict)
    """How each file's columns were read, by file id. Only one part of a file needs to give it."""


Read = Callable[[Sequence[Document], ReadOptions], Iterator[ParsedData]]


@dataclass(frozen=True)
class Reader:
    """A file format. `read` takes many files at once, as a frame for each would be slow."""

    name: str
    recognises: Callable[[str], bool]
    read: Read
    partner_name: Callable[[str, str], str | None] = lambda name, text: None
    """Given a file's name and text, returns the name of the other file of its pair, if any."""
    heading: Callable[[str, ReadOptions], int | None] = lambda text, options: None
    """How many header lines each piece of a long file needs, or None if it cannot be split."""
    record_start: str = ""
    """A long file may be split only before a line that starts with this text."""
    joins_files: bool = False
    """True if values are derived from several files, so that a station's are all read together."""


def no_heading(text: str, options: ReadOptions) -> int:
    """The `Reader.heading` of a format that has no header lines."""
    return 0


def within(value: float | None, lowest: float, highest: float) -> float | None:
    """The value if it is in range, and otherwise None, as for a missing-value code."""
    return value if value is not None and lowest <= value <= highest else None
