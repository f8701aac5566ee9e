"""The steps from a model's files to a station, which every model shares."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.readers.models.aloft import Levels
from metdb.readers.models.extracts import Cell, Family, is_extract, read_extract
from metdb.readers.models.fields import Fields, Recipe, Traced
from metdb.readers.models.model_station import Identity, ModelStation
from metdb.readers.models.places import distances_km, position_text
from metdb.readers.models.points import read_point
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Note, Reader, Reading, SetAside
from metdb.readers.text.delimited import HeaderTest, find_header

# Services write a position to three decimals.
_SAME_CELL_KM = 0.15
_SAME_UNITS = {
    "1": ("(01)", "01", "kgkg1", "kg/kg", "fraction", "dimensionless", "~"),
    "ms1": ("m/s",),
    "wm2": ("w/m2",),
    "jm2": ("j/m2",),
    "m2s2": ("m2/s2",),
    "kgm2s1": ("kg/m2/s", "mms1", "mm/s"),
    "%": ("percent",),
    "k": ("kelvin",),
    "m": ("mofwaterequivalent", "gpm"),
}


class Prepared(NamedTuple):
    """Cells whose stamps end their periods and whose totals are those of one period."""

    cells: list[Cell]
    identity: Identity
    notes: list[Note]


@dataclass(frozen=True)
class Model:
    """What one model's files mean."""

    family: Family
    unit_of: Callable[[str], str | None]
    """The unit that the model publishes a variable in, or None for one that is not read."""
    coarsest_km: float
    prepare: Callable[[list[Cell]], Prepared]
    recipes: Callable[[Fields], list[Recipe]]
    levels: Callable[[Fields], Levels | None]
    ground: Callable[[Fields], tuple[Traced, float]]
    """The cell's elevation and its share of land. NaN if not known."""
    is_point_header: HeaderTest = lambda names: False

    @property
    def reader(self) -> Reader:
        def recognises(text: str) -> bool:
            return is_extract(self.family, text) or bool(find_header(text, self.is_point_header))

        return Reader(self.family, recognises, partial(_read, self), joins_files=True)


def _read(model: Model, documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    """The documents are in the order of their delivery."""
    set_aside: list[SetAside] = []
    cells = [_cell(model, document, options, set_aside) for document in documents]
    for own in _by_place(cells, options):
        prepared = model.prepare(own)
        fields = Fields(prepared.cells)
        name = options.station or _name_after_place(model, own[0])
        station = ModelStation(name, prepared.identity, fields, *model.ground(fields))
        yield from station.readings(model.recipes(fields), model.levels(fields))
        notes = prepared.notes + station.notes(options)
        new = {cell.document.file_id for cell in own if not cell.document.is_held}
        yield Reading(
            "observations",
            pd.DataFrame(columns=["file_id", "line", "station", "time_utc"]),
            stations=[station.facts(file_id) for file_id in sorted(new)],
            set_aside=[item for item in set_aside if item.file_id in new],
            notes=[note for note in notes if note.file_id in new],
        )


def _cell(
    model: Model, document: Document, options: ReadOptions, set_aside: list[SetAside]
) -> Cell:
    if is_extract(model.family, document.text):
        cell = read_extract(document)
    else:
        cell, unread = read_point(
            document, options, model.is_point_header, model.unit_of, model.coarsest_km
        )
        set_aside += unread
    for name, stated in cell.about.units.items():
        if stated and not _is_unit(stated, expected := model.unit_of(name) or stated):
            raise cell.refusal(
                f"{name} is in '{stated}', and the model publishes it in '{expected}'. "
                "Load the file as it was downloaded."
            )
    repeats = cell.times.duplicated()
    reason = "repeats the time of another row"
    set_aside += [SetAside(document.file_id, line, reason) for line in cell.lines[repeats]]
    cell = cell.rows(~repeats)
    if len(cell.values) and cell.values.isna().all(axis=None) and cell.values.size:
        raise cell.refusal(
            f"its cell at {position_text(_position(cell))} has no values, as a sea cell of a land "
            "model has none. Give a place further inland."
        )
    return replace(cell, values=cell.values.sort_index(), lines=cell.lines.sort_index())


def _is_unit(stated: str, expected: str) -> bool:
    stated, expected = (re.sub(r"[\s*^.-]", "", unit.lower()) for unit in (stated, expected))
    return stated == expected or stated in _SAME_UNITS.get(expected, ())


def _position(cell: Cell) -> tuple[float, float]:
    return cell.about.latitude, cell.about.longitude


def _by_place(cells: list[Cell], options: ReadOptions) -> Iterator[list[Cell]]:
    """The cells of each place and grid that has a new file. A station is only ever one."""
    groups: list[list[Cell]] = []
    for cell in cells:
        if group := next((group for group in groups if _is_same(group[0], cell)), None):
            group.append(cell)
        elif groups and options.station:
            raise _other_cell(groups[0][0], cell, options.station)
        else:
            groups.append([cell])
    yield from (group for group in groups if not all(c.document.is_held for c in group))


def _is_same(cell: Cell, other: Cell) -> bool:
    if cell.about.constants.get("DX") != other.about.constants.get("DX"):
        return False
    return _position(cell) == _position(other) or bool(
        distances_km(_position(cell), *np.array([_position(other)]).T)[0] < _SAME_CELL_KM
    )


def _other_cell(first: Cell, cell: Cell, station: str) -> Exception:
    def described(cell: Cell) -> str:
        spacing_m = cell.about.constants.get("DX")
        grid = f" on a {spacing_m / 1000:g} km grid" if spacing_m else ""
        return position_text(_position(cell)) + grid

    return cell.refusal(
        f"its cell is at {described(cell)}, and station {station} has the one at "
        f"{described(first)}, from {first.document.label}. A station is one cell of one fixed "
        "grid: give each grid or place a station of its own."
    )


def _name_after_place(model: Model, cell: Cell) -> str:
    north, east = _position(cell)
    spacing_m = cell.about.constants.get("DX")
    grid = f"_{spacing_m:.0f}m" if spacing_m else ""
    place = f"{abs(north):.3f}{'S' if north < 0 else 'N'}_{abs(east):.3f}{'W' if east < 0 else 'E'}"
    return f"{model.family}{grid}_{place}"
