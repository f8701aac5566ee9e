"""A model's cell as a station: its rows, its facts, and what its user should be told."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.common.text import listed
from metdb.readers.models import aloft
from metdb.readers.models.aloft import Levels
from metdb.readers.models.extracts import Cell, usual_step_minutes
from metdb.readers.models.fields import NONE, Fields, Owners, Recipe, Traced
from metdb.readers.models.places import distances_km, position_text
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Note, Reading, StationFacts, within
from metdb.schema.catalogue import ALOFT, OBSERVED

_ON_THE_CLOCK = (
    "Times are UTC, whatever the options say. An instant stands for the hour that it ends. On a "
    "half-hour clock such as Adelaide's, each hour goes in the local hour within which it ends."
)
_NO_GROUND = "the cell's elevation or surface pressure, to tell which levels are under the ground"


class Identity(NamedTuple):
    model: str
    grid_km: float | None
    levels_need: str = "their heights"
    """What a level is of no use without."""


@dataclass
class ModelStation:
    """Call `readings` first. The facts and notes depend on what those have used."""

    name: str
    identity: Identity
    fields: Fields
    ground_m: Traced
    land_fraction: float
    _wants: dict[str, str] = field(default_factory=dict)
    """What each of the model's variables lacks, if it has given no value."""

    def readings(self, recipes: list[Recipe], levels: Levels | None) -> Iterator[Reading]:
        made = self.fields.cook(recipes)
        self._wants = self._lacking(recipes)
        if levels is not None and (levels := self._placed(levels, made, recipes)) is not None:
            ground_m = float(self.ground_m.values)
            soundings = aloft.soundings(levels, made, ground_m)
            rows = self._with_origin(soundings, levels.owners[soundings["row"]])
            units = {variable: variable.unit for variable in ALOFT.values()}
            yield Reading("sounding_levels", rows.drop(columns="period_minutes"), units)
            for key, traced in aloft.profile(levels, made, ground_m):
                made[key] = made.get(key, traced).otherwise(traced)
        self._refuse_if_idle()
        for height_m in dict.fromkeys(height for _, height in made):
            own = {name: traced for (name, height), traced in made.items() if height == height_m}
            yield Reading(
                "observations",
                self._observations(own).assign(height_m=height_m or np.nan),
                {OBSERVED[name]: OBSERVED[name].unit for name in own},
            )

    def facts(self, file_id: int) -> StationFacts:
        about = self.fields.cells[0].about
        return StationFacts(
            file_id,
            self.name,
            f"{self.identity.model} model cell",
            "prognostic",
            about.latitude,
            about.longitude,
            within(round(float(self.ground_m.values), 1), -450, 6000),
            model=self.identity.model,
            grid_km=self.identity.grid_km,
            land_fraction=within(round(self.land_fraction, 2), 0, 1),
        )

    def notes(self, options: ReadOptions) -> list[Note]:
        told, warned = [self._description(options), _ON_THE_CLOCK], list(self._warnings())
        if options.station is None:
            told.append("The station is named after its cell. --station gives it another name.")
        notes = []
        for index, cell in enumerate(self.fields.cells):
            own = [*warned, *cell.about.warnings]
            own += [f"It is kept, but {want}" for want in self._wants_of(cell)]
            if index in self.fields.outranked:
                own.append("A later file of this load has some of its times, and is read instead.")
            notes += [Note(cell.document.file_id, text) for text in told]
            notes += [Note(cell.document.file_id, text, is_warning=True) for text in own]
        return notes

    def _description(self, options: ReadOptions) -> str:
        facts, about = self.facts(0), self.fields.cells[0].about
        position = about.latitude, about.longitude
        text = f"It is a model, {facts.model}. The cell is at {position_text(position)}"
        if options.at:
            [km] = distances_km(options.at, *np.array([position]).T)
            text += f", {km:.1f} km from the place that was asked for"
        if facts.elevation_m is not None:
            text += f", and {facts.elevation_m:,.0f} m above sea level"
        if facts.grid_km is not None:
            text += f". The grid spacing is {facts.grid_km:g} km"
        if facts.land_fraction is None:
            text += ". No land mask is loaded, so check that the cell is not sea"
        return f"{text}."

    def _warnings(self) -> Iterator[str]:
        if self.land_fraction < 0.5:
            land = [
                cell.about.nearest_land for cell in self.fields.cells if cell.about.nearest_land
            ]
            yield (
                "The model takes this cell to be sea or lake, so its weather is not that of a site "
                "on land."
                + (f" The nearest land cell is at {position_text(land[0])}." if land else "")
            )
        if (step := usual_step_minutes(self.fields.times)) > 60:
            yield f"Its values are {step / 60:,.4g} hours apart, and a metfile needs every hour."

    def _lacking(self, recipes: list[Recipe]) -> dict[str, str]:
        held, wants = set(self.fields.names), dict[str, str]()
        for recipe in reversed(recipes):
            lacking = [name for name in recipe.inputs if name not in held]
            want = listed(lacking) if lacking else f"{listed(recipe.inputs)} at the same times"
            wants |= dict.fromkeys(set(recipe.inputs) & held, want)
        for name in held - wants.keys() - self.fields.used:
            wants[name] = self.identity.levels_need
        return {name: want for name, want in wants.items() if name not in self.fields.used}

    def _wants_of(self, cell: Cell) -> list[str]:
        """Nothing, if any of the file is of use."""
        names = [str(name) for name in cell.values]
        if not names or not all(name in self._wants for name in names):
            return []
        return [
            f"{names[0].partition('@')[0]} gives nothing without {self._wants[names[0]]}. "
            "Load the files together, for the same station."
        ]

    def _refuse_if_idle(self) -> None:
        new = [cell for cell in self.fields.cells if not cell.document.is_held]
        if all(map(self._wants_of, new)):
            raise new[0].refusal(self._wants_of(new[0])[0])

    def _placed(self, levels: Levels, made: aloft.Made, recipes: list[Recipe]) -> Levels | None:
        if np.isnan(self.ground_m.values):
            ground_m = aloft.ground_by_pressure(levels, made)
            self.ground_m = self.ground_m._replace(values=np.array(ground_m))
        if np.isnan(self.ground_m.values):
            of_levels = self.fields.used - {name for recipe in recipes for name in recipe.inputs}
            self._wants |= dict.fromkeys(of_levels, _NO_GROUND)
            return None
        levels = aloft.above_ground(levels, made, float(self.ground_m.values))
        # Levels that waited for the ground's height come with the file that gives it.
        if self.ground_m.owners != NONE and self._is_new[self.ground_m.owners]:
            waited = (levels.owners != NONE) & ~self._is_new[levels.owners]
            levels.owners[waited] = self.ground_m.owners
        return levels

    @cached_property
    def _is_new(self) -> np.ndarray:
        """By owner. The last stands for `NONE`."""
        return np.array([*(not cell.document.is_held for cell in self.fields.cells), False])

    @cached_property
    def _origins(self) -> pd.DataFrame:
        """By owner."""
        return pd.DataFrame(
            {"file_id": cell.document.file_id, "period_minutes": cell.period_minutes}
            for cell in self.fields.cells
        )

    @cached_property
    def _lines(self) -> pd.Series:
        cells = self.fields.cells
        return pd.Series(pd.concat([cell.lines for cell in cells], keys=range(len(cells))))

    def _with_origin(self, rows: pd.DataFrame, owners: Owners) -> pd.DataFrame:
        """Those of the new files, each with its file, line and time in place of its `row`."""
        rows, owners = rows[self._is_new[owners]], owners[self._is_new[owners]]
        times = self.fields.times[rows["row"].to_numpy()]
        lines = self._lines.reindex(pd.MultiIndex.from_arrays([owners, times]), fill_value=1)
        return rows.drop(columns="row").assign(
            **{str(name): own.to_numpy()[owners] for name, own in self._origins.items()},
            line=lines.to_numpy(),
            station=self.name,
            time_utc=times,
        )

    def _observations(self, made: Mapping[str, Traced]) -> pd.DataFrame:
        """A row for each file and time, with the values that rest last on that file."""
        parts = []
        for name, (values, owners) in made.items():
            rows = pd.DataFrame({OBSERVED[name].column: values.round(4), "row": range(len(values))})
            parts.append(self._with_origin(rows, owners))
        return pd.concat(parts).groupby(["file_id", "time_utc"], as_index=False).first()
