"""Turns a model's files into a station's observations, soundings, facts and notes.

These steps are the same for every model. A `Model` supplies the parts that differ.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.common.text import listed
from metdb.messages import Message, NextStep
from metdb.readers.models import upper_levels
from metdb.readers.models.cells import (
    Cell,
    Family,
    distance_to_km,
    is_extract,
    position_text,
    read_extract,
    read_point,
    usual_step_minutes,
)
from metdb.readers.models.fields import NO_CELL, Derived, Fields, Owners, Recipe, Traced
from metdb.readers.models.upper_levels import Levels
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, Note, ParsedData, Reader, StationFacts, within
from metdb.readers.text.delimited import HeaderTest, find_header
from metdb.schema.catalogue import ALOFT, OBSERVED

# Download services round positions to three decimals.
_SAME_CELL_KM = 0.15
_UNIT_SPELLINGS = {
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

_TIME_NOTE = (
    "Times are UTC, and time zone options are ignored. An instantaneous value represents the hour "
    "that ends at its timestamp. In a half-hour time zone such as Adelaide's, each UTC hour is "
    "assigned to the local hour in which it ends."
)
_NAMED_AFTER_CELL = Message(
    "The station is named after its grid cell.",
    NextStep("Give another name if you prefer.", options=("--station",)),
)
_SUPERSEDED = "A later file in this load covers some of the same times, and is used for them."
_NO_GROUND = "the cell's elevation or surface pressure, which show the levels that are below ground"


class Identity(NamedTuple):
    model: str
    grid_km: float | None
    levels_need: str = "their heights"
    """The variables that upper levels need, as worded in a message."""


class Prepared(NamedTuple):
    """Cells whose timestamps mark the end of each period, and whose totals cover one period."""

    cells: list[Cell]
    identity: Identity
    notes: list[Note]


@dataclass(frozen=True)
class Model:
    """The conventions of one model's files."""

    family: Family
    unit_of: Callable[[str], str | None]
    """The unit that the model publishes a variable in, or None for one that is not read."""
    coarsest_km: float
    prepare: Callable[[list[Cell]], Prepared]
    recipes: Callable[[Fields], list[Recipe]]
    levels: Callable[[Fields], Levels | None]
    ground: Callable[[Fields], tuple[Traced, float]]
    """Returns the cell's elevation and land fraction, each NaN if unknown."""
    is_point_header: HeaderTest = lambda names: False

    @property
    def reader(self) -> Reader:
        def recognises(text: str) -> bool:
            return is_extract(self.family, text) or bool(find_header(text, self.is_point_header))

        return Reader(self.family, recognises, partial(_read, self), joins_files=True)


def _read(
    model: Model, documents: Sequence[Document], options: ReadOptions
) -> Iterator[ParsedData]:
    """Reads all of a station's files, which are given in order of delivery."""
    excluded: list[Exclusion] = []
    cells = [_read_cell(model, document, options, excluded) for document in documents]
    for group in _group_by_position(cells, options):
        prepared = model.prepare(group)
        fields = Fields(prepared.cells)
        name = options.station or _name_from_position(model, group[0])
        station = _ModelStation(name, prepared.identity, fields, *model.ground(fields))
        yield from station.parsed_data(model.recipes(fields), model.levels(fields))
        notes = prepared.notes + station.notes(options)
        new = {cell.document.file_id for cell in group if not cell.document.is_held}
        yield ParsedData(
            "observations",
            pd.DataFrame(columns=["file_id", "line", "station", "time_utc"]),
            stations=[station.facts(file_id) for file_id in sorted(new)],
            excluded=[item for item in excluded if item.file_id in new],
            notes=[note for note in notes if note.file_id in new],
        )


def _read_cell(
    model: Model, document: Document, options: ReadOptions, excluded: list[Exclusion]
) -> Cell:
    if is_extract(model.family, document.text):
        cell = read_extract(document)
    else:
        cell, unreadable = read_point(
            document, options, model.is_point_header, model.unit_of, model.coarsest_km
        )
        excluded += unreadable
    for name, stated in cell.metadata.units.items():
        if stated and not _is_same_unit(stated, expected := model.unit_of(name) or stated):
            raise cell.error(
                f"{name} is in '{stated}', and the model publishes it in '{expected}'. "
                "Load the file as it was downloaded."
            )
    repeats = cell.times.duplicated()
    reason = "repeats the time of another row"
    excluded += [Exclusion(document.file_id, line, reason) for line in cell.lines[repeats]]
    cell = cell.rows(~repeats)
    if len(cell.values) and cell.values.isna().all(axis=None) and cell.values.size:
        raise cell.error(
            f"its cell at {position_text(cell.metadata.position)} has no values. A land model has "
            "none over the sea, so choose a position further inland."
        )
    return replace(cell, values=cell.values.sort_index(), lines=cell.lines.sort_index())


def _is_same_unit(stated: str, expected: str) -> bool:
    stated, expected = (re.sub(r"[\s*^.-]", "", unit.lower()) for unit in (stated, expected))
    return stated == expected or stated in _UNIT_SPELLINGS.get(expected, ())


def _group_by_position(cells: list[Cell], options: ReadOptions) -> Iterator[list[Cell]]:
    """Groups cells by position and grid, and yields the groups that include a new file.

    A station can have only one such group.
    """
    groups: list[list[Cell]] = []
    for cell in cells:
        if group := next((group for group in groups if _is_same_cell(group[0], cell)), None):
            group.append(cell)
        elif groups and options.station:
            raise _second_cell_error(groups[0][0], cell, options.station)
        else:
            groups.append([cell])
    yield from (group for group in groups if not all(c.document.is_held for c in group))


def _is_same_cell(cell: Cell, other: Cell) -> bool:
    if cell.metadata.constants.get("DX") != other.metadata.constants.get("DX"):
        return False
    first, second = cell.metadata.position, other.metadata.position
    return first == second or distance_to_km(first, second) < _SAME_CELL_KM


def _second_cell_error(first: Cell, cell: Cell, station: str) -> Exception:
    def describe(cell: Cell) -> str:
        spacing_m = cell.metadata.constants.get("DX")
        grid = f" on a {spacing_m / 1000:g} km grid" if spacing_m else ""
        return position_text(cell.metadata.position) + grid

    return cell.error(
        f"its cell is at {describe(cell)}, and station {station} has the cell at "
        f"{describe(first)}, from {first.document.label}. A station is one cell of one fixed "
        "grid, so load each grid or position as a separate station."
    )


def _name_from_position(model: Model, cell: Cell) -> str:
    north, east = cell.metadata.position
    spacing_m = cell.metadata.constants.get("DX")
    grid = f"_{spacing_m:.0f}m" if spacing_m else ""
    place = f"{abs(north):.3f}{'S' if north < 0 else 'N'}_{abs(east):.3f}{'W' if east < 0 else 'E'}"
    return f"{model.family}{grid}_{place}"


@dataclass
class _ModelStation:
    """A grid cell as a station. Call `parsed_data` first: the facts and notes depend on it."""

    name: str
    identity: Identity
    fields: Fields
    ground_m: Traced
    land_fraction: float
    _missing_inputs: dict[str, str] = field(default_factory=dict)
    """For each model variable that could not be used, the other inputs that it needs."""

    def parsed_data(self, recipes: list[Recipe], levels: Levels | None) -> Iterator[ParsedData]:
        derived = self.fields.apply_recipes(recipes)
        self._missing_inputs = self._find_missing_inputs(recipes)
        if levels is not None:
            levels = self._levels_above_ground(levels, derived, recipes)
        if levels is not None:
            ground_m = float(self.ground_m.values)
            soundings = upper_levels.soundings(levels, derived, ground_m)
            rows = self._with_origin(soundings, levels.owners[soundings["row"]])
            units = {variable: variable.unit for variable in ALOFT.values()}
            yield ParsedData("sounding_levels", rows.drop(columns="period_minutes"), units)
            for key, traced in upper_levels.profile(levels, derived, ground_m):
                derived[key] = derived.get(key, traced).otherwise(traced)
        self._require_usable_file()
        for height_m in dict.fromkeys(height for _, height in derived):
            at_height = {
                name: traced for (name, height), traced in derived.items() if height == height_m
            }
            yield ParsedData(
                "observations",
                self._observations(at_height).assign(height_m=height_m or np.nan),
                {OBSERVED[name]: OBSERVED[name].unit for name in at_height},
            )

    def facts(self, file_id: int) -> StationFacts:
        metadata = self.fields.cells[0].metadata
        return StationFacts(
            file_id,
            self.name,
            f"{self.identity.model} model cell",
            "prognostic",
            metadata.latitude,
            metadata.longitude,
            within(round(float(self.ground_m.values), 1), -450, 6000),
            model=self.identity.model,
            grid_km=self.identity.grid_km,
            land_fraction=within(round(self.land_fraction, 2), 0, 1),
        )

    def notes(self, options: ReadOptions) -> list[Note]:
        common_notes = [self._description(options), _TIME_NOTE]
        common_warnings = list(self._warnings())
        if options.station is None:
            common_notes.append(_NAMED_AFTER_CELL)
        notes = []
        for index, cell in enumerate(self.fields.cells):
            warnings = [*common_warnings, *cell.metadata.warnings]
            if problem := self._why_unusable(cell):
                warnings.append(f"The file is stored, but {problem}")
            if index in self.fields.superseded:
                warnings.append(_SUPERSEDED)
            notes += [Note(cell.document.file_id, text) for text in common_notes]
            notes += [Note(cell.document.file_id, text, is_warning=True) for text in warnings]
        return notes

    def _description(self, options: ReadOptions) -> str:
        facts, position = self.facts(0), self.fields.cells[0].metadata.position
        text = f"These are {facts.model} model data. The grid cell is at {position_text(position)}"
        if options.at:
            text += f", {distance_to_km(options.at, position):.1f} km from the requested position"
        if facts.elevation_m is not None:
            text += f", and {facts.elevation_m:,.0f} m above sea level"
        if facts.grid_km is not None:
            text += f". The grid spacing is {facts.grid_km:g} km"
        if facts.land_fraction is None:
            text += ". No land mask is loaded, so check that the cell is not sea"
        return f"{text}."

    def _warnings(self) -> Iterator[str]:
        if self.land_fraction < 0.5:
            text = "The model treats this cell as sea or lake, so it does not represent land."
            found = (cell.metadata.nearest_land for cell in self.fields.cells)
            if land := next(filter(None, found), None):
                text += f" The nearest land cell is at {position_text(land)}."
            yield text
        if (step := usual_step_minutes(self.fields.times)) > 60:
            yield f"Its values are {step / 60:,.4g} hours apart, and a metfile needs every hour."

    def _find_missing_inputs(self, recipes: list[Recipe]) -> dict[str, str]:
        present, missing = set(self.fields.names), dict[str, str]()
        for recipe in reversed(recipes):
            absent = [name for name in recipe.inputs if name not in present]
            needed = listed(absent) if absent else f"{listed(recipe.inputs)} at the same times"
            missing |= dict.fromkeys(set(recipe.inputs) & present, needed)
        for name in present - missing.keys() - self.fields.used:
            missing[name] = self.identity.levels_need
        return {name: needed for name, needed in missing.items() if name not in self.fields.used}

    def _why_unusable(self, cell: Cell) -> str | None:
        """Says which inputs a file needs, unless at least one of its variables was used."""
        names = [str(name) for name in cell.values]
        if not names or not all(name in self._missing_inputs for name in names):
            return None
        variable, needed = names[0].partition("@")[0], self._missing_inputs[names[0]]
        return (
            f"{variable} cannot be used without {needed}. "
            "Load the files together, for the same station."
        )

    def _require_usable_file(self) -> None:
        new = [cell for cell in self.fields.cells if not cell.document.is_held]
        if all(problems := [self._why_unusable(cell) for cell in new]):
            raise new[0].error(str(problems[0]))

    def _levels_above_ground(
        self, levels: Levels, derived: Derived, recipes: list[Recipe]
    ) -> Levels | None:
        """Returns the levels above ground, or None if the ground elevation cannot be found."""
        if np.isnan(self.ground_m.values):
            ground_m = upper_levels.elevation_from_pressure(levels, derived)
            self.ground_m = self.ground_m._replace(values=np.array(ground_m))
        if np.isnan(self.ground_m.values):
            surface_inputs = {name for recipe in recipes for name in recipe.inputs}
            self._missing_inputs |= dict.fromkeys(self.fields.used - surface_inputs, _NO_GROUND)
            return None
        levels = upper_levels.above_ground(levels, derived, float(self.ground_m.values))
        # Levels loaded earlier without an elevation are stored under the file that supplies it.
        if self.ground_m.owners != NO_CELL and self._is_new[self.ground_m.owners]:
            loaded_earlier = (levels.owners != NO_CELL) & ~self._is_new[levels.owners]
            levels.owners[loaded_earlier] = self.ground_m.owners
        return levels

    @cached_property
    def _is_new(self) -> np.ndarray:
        """Whether each cell is from this load. The extra last element is for `NO_CELL`."""
        return np.array([*(not cell.document.is_held for cell in self.fields.cells), False])

    @cached_property
    def _origins(self) -> pd.DataFrame:
        """The file and averaging period of each cell."""
        return pd.DataFrame(
            {"file_id": cell.document.file_id, "period_minutes": cell.period_minutes}
            for cell in self.fields.cells
        )

    @cached_property
    def _lines(self) -> pd.Series:
        cells = self.fields.cells
        return pd.Series(pd.concat([cell.lines for cell in cells], keys=range(len(cells))))

    def _with_origin(self, rows: pd.DataFrame, owners: Owners) -> pd.DataFrame:
        """Keeps the rows of new files, and replaces their `row` with the file, line and time."""
        rows, owners = rows[self._is_new[owners]], owners[self._is_new[owners]]
        times = self.fields.times[rows["row"].to_numpy()]
        lines = self._lines.reindex(pd.MultiIndex.from_arrays([owners, times]), fill_value=1)
        return rows.drop(columns="row").assign(
            **{str(name): column.to_numpy()[owners] for name, column in self._origins.items()},
            line=lines.to_numpy(),
            station=self.name,
            time_utc=times,
        )

    def _observations(self, derived: Mapping[str, Traced]) -> pd.DataFrame:
        """Returns a row for each file and time, with the values attributed to that file."""
        parts = []
        for name, (values, owners) in derived.items():
            rows = pd.DataFrame({OBSERVED[name].column: values.round(4), "row": range(len(values))})
            parts.append(self._with_origin(rows, owners))
        return pd.concat(parts).groupby(["file_id", "time_utc"], as_index=False).first()
