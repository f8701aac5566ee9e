"""Combines a station's cells, and derives catalogue variables from a model's variables.

Each value is traced to the latest file that it depends on, because it is stored under that file.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.physics.constants import Floats
from metdb.readers.models.cells import Cell

Owners = NDArray[np.int32]
"""For each time, the index of the latest cell that a value depends on, or `NO_CELL`."""
NO_CELL = -1


class Traced(NamedTuple):
    """A series of values, with the cell that each value is attributed to."""

    values: Floats
    owners: Owners

    def otherwise(self, other: "Traced") -> "Traced":
        """Takes values from `other` at the times that no file covers."""
        is_absent = self.owners == NO_CELL
        return Traced(
            np.where(is_absent, other.values, self.values),
            np.where(is_absent, other.owners, self.owners),
        )


Derived = dict[tuple[str, float | None], Traced]
"""Catalogue variables by name and height. The height is None for the standard level."""


class Recipe(NamedTuple):
    """How to calculate a catalogue variable, in its catalogue unit, from a model's variables."""

    variable: str
    inputs: tuple[str, ...]
    formula: Callable[..., Floats] = np.asarray
    height_m: float | None = None


class Fields:
    """The model variables of all of a station's cells, on one time axis.

    The cells are given in order of delivery. Where two have the same variable and time, the later
    one is used.
    """

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = cells
        timestamps = np.concatenate([cell.times.to_numpy("datetime64[us]") for cell in cells])
        self.times = pd.DatetimeIndex(np.unique(timestamps))
        self.superseded: set[int] = set()
        """The cells that have had a value replaced by a later cell's."""
        self.used: set[str] = set()
        """The model variables that have contributed to a result."""
        self._fields: dict[str, Traced] = {}
        for index, cell in enumerate(cells):
            rows = self.times.get_indexer(cell.times)
            for name, values in zip(cell.values, cell.values.to_numpy().T, strict=True):
                field = self._fields[str(name)] = self[str(name)]
                self.superseded.update(field.owners[rows].tolist())
                field.values[rows], field.owners[rows] = values, index

    @property
    def names(self) -> list[str]:
        return list(self._fields)

    def absent(self) -> Traced:
        return Traced(np.full(len(self.times), np.nan), np.full(len(self.times), NO_CELL, np.int32))

    def __getitem__(self, name: str) -> Traced:
        return self._fields.get(name) or self.absent()

    def derive(self, inputs: Sequence[str], formula: Callable[..., Floats] = np.asarray) -> Traced:
        """Applies a formula at the times for which files cover every input, even with a blank."""
        if not all(name in self._fields for name in inputs):
            return self.absent()
        values, owners = zip(*(self._fields[name] for name in inputs), strict=True)
        has_all_inputs = np.min(owners, axis=0) != NO_CELL
        if has_all_inputs.any():
            self.used.update(inputs)
        with np.errstate(all="ignore"):
            result = np.where(has_all_inputs, formula(*values), np.nan)
        return Traced(result, np.where(has_all_inputs, np.max(owners, axis=0), NO_CELL))

    def apply_recipes(self, recipes: Iterable[Recipe]) -> Derived:
        """Returns values by variable and height, each from the first recipe that has its inputs."""
        derived: Derived = {}
        for variable, inputs, formula, height_m in recipes:
            traced = self.derive(inputs, formula)
            if (traced.owners != NO_CELL).any():
                derived[variable, height_m] = derived.get((variable, height_m), traced).otherwise(
                    traced
                )
        return derived

    def constant(self, name: str) -> Traced:
        """Returns a fixed field, such as the elevation, from the first cell that has it."""
        for index, cell in enumerate(self.cells):
            is_series = name in cell.values and cell.values[name].notna().any()
            value = cell.values[name].median() if is_series else cell.metadata.constants.get(name)
            if value is not None:
                self.used.add(name)
                return Traced(np.array(value, float), np.array(index, np.int32))
        return Traced(np.array(np.nan), np.array(NO_CELL, np.int32))
