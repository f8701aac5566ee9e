"""What a reader is given, and what it gives back."""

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
    """A decoded file. `partner` holds the other half of data that come in two files."""

    file_id: int
    label: str
    text: str
    partner: "Document | None" = None
    is_held: bool = False
    """It was loaded before, and is here only to complete the others. It gets no rows or notes."""


class SetAside(NamedTuple):
    """A value that is not loaded, or a whole row if `variable` is None."""

    file_id: int
    line: int
    reason: str
    value: str | None = None
    variable: str | None = None
    by_supplier: bool = False
    """The supplier's own quality code marks it as bad."""


class Note(NamedTuple):
    """A convention that was applied to a file, which its user should know of."""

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
class Reading:
    """Rows from files of one layout, each with its `file_id` and `line`.

    A variable's column has its catalogue name, and holds the cells as written, in `units`.
    Where a row gathers several lines, a column `line of NAME` has that of the value.
    """

    contents: Contents
    rows: pd.DataFrame
    units: Mapping[Variable, Unit] = field(default_factory=dict)
    missing: Iterable[str] = ()
    stations: list[StationFacts] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    sources: Mapping[Variable, str] = field(default_factory=dict)
    """The file's own name for each variable's column."""
    layouts: Mapping[int, Layout] = field(default_factory=dict)
    """How each file's columns were read, by its id. One reading of a file is enough to give it."""


Read = Callable[[Sequence[Document], ReadOptions], Iterator[Reading]]


@dataclass(frozen=True)
class Reader:
    """A format. `read` takes many files, since a frame for each of thousands would be slow."""

    name: str
    recognises: Callable[[str], bool]
    read: Read
    partner_name: Callable[[str, str], str | None] = lambda name, text: None
    """From a file's name and text, the name of the file that holds its other half, if any."""
    heading: Callable[[str, ReadOptions], int | None] = lambda text, options: None
    """How many lines each piece of a long file must start with; None if it cannot be cut."""
    record_start: str = ""
    """What a line starts with if a long file can be cut before it."""
    joins_files: bool = False
    """Its values rest on several files, so it is given all of a station's at once."""


def no_heading(text: str, options: ReadOptions) -> int:
    return 0


def within(value: float | None, lowest: float, highest: float) -> float | None:
    """The value, or None if it cannot be right, as with a missing code in a position."""
    return value if value is not None and lowest <= value <= highest else None
