"""Output from the Weather Research and Forecasting model, WRF-ARW.

All values are instantaneous except rain, which accumulates from the start of a run. Winds are
relative to the model's grid, and are rotated to true north. Heights are staggered between the model
levels, and are averaged to them.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from metdb.common.geography import short_arc
from metdb.physics.constants import STEFAN_BOLTZMANN, Floats
from metdb.readers.models import formulas
from metdb.readers.models.cells import Cell, usual_step_minutes
from metdb.readers.models.fields import Fields, Recipe, Traced
from metdb.readers.models.formulas import celsius, hectopascals, not_negative
from metdb.readers.models.model_reader import Identity, Model, Prepared
from metdb.readers.models.upper_levels import Levels, Stack
from metdb.readers.reader import Note

UNITS = {
    **dict.fromkeys(["U10", "V10", "UST", "U", "V"], "m s-1"),
    **dict.fromkeys(["T2", "TSK", "T"], "K"),
    **dict.fromkeys(["PSFC", "P", "PB"], "Pa"),
    **dict.fromkeys(["Q2", "QVAPOR", "ALBEDO", "EMISS", "CLDFRA", "I_RAINC", "I_RAINNC"], "1"),
    **dict.fromkeys(["SWDOWN", "GLW", "HFX"], "W m-2"),
    **dict.fromkeys(["RAINC", "RAINNC", "RAINSH"], "mm"),
    **dict.fromkeys(["PH", "PHB"], "m2 s-2"),
    "PBLH": "m",
}
# WRF's own constants.
_GRAVITY, _BASE_THETA_K, _KAPPA = 9.81, 300, 2 / 7
_LAMBERT, _POLAR, _MERCATOR, _LATITUDE_LONGITUDE = 1, 2, 3, 6
_RAINS = ["RAINC", "RAINNC", "RAINSH"]
_BUCKETS = ["I_RAINC", "I_RAINNC"]
_FROM_PHYSICS = ["SWDOWN", "GLW", "HFX", "UST", "PBLH"]
_SHORTEST_SPIN_UP, _LONGEST_SPIN_UP = pd.Timedelta(hours=6), pd.Timedelta(hours=24)


def _vapour_hpa(mixing_ratio: Floats, pascals: Floats) -> Floats:
    return formulas.vapour_hpa(mixing_ratio / (1 + mixing_ratio), pascals / 100)


def _net_radiation(
    short: Floats, long: Floats, albedo: Floats, emissivity: Floats, skin_k: Floats
) -> Floats:
    return short * (1 - albedo) + emissivity * (long - STEFAN_BOLTZMANN * skin_k**4)


def _cloud_tenths(*layers: Floats) -> Floats:
    """Total cloud by maximum-random overlap: maximum for adjacent layers, random for others."""
    cover = np.clip(layers, 0, 1)
    below = np.concatenate([np.zeros_like(cover[:1]), cover[:-1]])
    clear = (1 - np.maximum(cover, below)) / np.maximum(1 - below, 1e-6)
    return np.asarray(10 * (1 - clear.prod(axis=0)))


_RECIPES = [
    *formulas.wind_recipes("U10", "V10"),
    Recipe("temperature", ("T2",), celsius),
    Recipe(
        "dew_point",
        ("Q2", "PSFC", "T2"),
        lambda ratio, pascals, air: formulas.dew_point_c(_vapour_hpa(ratio, pascals), air),
    ),
    Recipe(
        "relative_humidity",
        ("Q2", "PSFC", "T2"),
        lambda ratio, pascals, air: formulas.humidity_pct(_vapour_hpa(ratio, pascals), air),
    ),
    Recipe("pressure", ("PSFC",), hectopascals),
    Recipe("solar_radiation", ("SWDOWN",)),
    Recipe("longwave_radiation", ("GLW",)),
    Recipe("net_radiation", ("SWDOWN", "GLW", "ALBEDO", "EMISS", "TSK"), _net_radiation),
    Recipe("sensible_heat_flux", ("HFX",)),
    Recipe("friction_velocity", ("UST",)),
    Recipe("mixing_height", ("PBLH",)),
    Recipe("rain", ("RAINNC",), not_negative),
]


def _recipes(fields: Fields) -> list[Recipe]:
    layers = Stack.of(fields, "CLDFRA", "@", upward=True).levels
    names = tuple(f"CLDFRA@{layer:g}" for layer in layers)
    return [*_RECIPES, *([Recipe("cloud", names, _cloud_tenths)] if names else [])]


def _prepare(cells: list[Cell]) -> Prepared:
    cells = [_blank_initial_zeros(_rotate_winds(_round_to_hour(cell))) for cell in cells]
    timestamps = pd.DatetimeIndex(np.concatenate([cell.times for cell in cells]))
    step = usual_step_minutes(timestamps)
    cells = _with_rain_by_period([replace(cell, period_minutes=step) for cell in cells], step)
    cells, notes = _drop_spin_up_overlap(cells)
    spacing_m = max(cells[0].metadata.constants.get(name, 0) for name in ("DX", "DY"))
    identity = Identity("WRF", round(spacing_m / 1000, 3), "P, PB, PH and PHB")
    return Prepared(cells, identity, notes)


def _round_to_hour(cell: Cell) -> Cell:
    """Rounds times to the hour: adaptive time steps write late, which would shift them an hour."""
    if usual_step_minutes(cell.times) <= 10:
        return cell
    hours = cell.times.round("h")
    is_near = np.abs((cell.times - hours).to_numpy()) <= np.timedelta64(3, "m")
    return cell.with_times(hours.where(is_near, cell.times))


def _rotate_winds(cell: Cell) -> Cell:
    positions = {str(name): index for index, name in enumerate(cell.values)}
    names = [name for name in positions if name == "U10" or name.startswith("U@")]
    pairs = [
        (positions[name], positions[other])
        for name in names
        if (other := f"V{name[1:]}") in positions
    ]
    if not pairs:
        return cell
    if (angle := _rotation(cell.metadata.constants, cell.metadata.longitude)) is None:
        raise cell.error(
            "it has neither COSALPHA and SINALPHA nor a map projection that metdb knows, so its "
            "winds cannot be rotated to true north."
        )
    values, (east, north) = cell.values.to_numpy(copy=True), np.transpose(pairs)
    along, across = values[:, east], values[:, north]
    values[:, east] = along * np.cos(angle) - across * np.sin(angle)
    values[:, north] = across * np.cos(angle) + along * np.sin(angle)
    return replace(cell, values=pd.DataFrame(values, cell.values.index, cell.values.columns))


def _rotation(stated: Mapping[str, float], longitude: float) -> float | None:
    """The angle [radians] by which the grid's north is anticlockwise of true north."""
    if "SINALPHA" in stated and "COSALPHA" in stated:
        return float(np.arctan2(stated["SINALPHA"], stated["COSALPHA"]))
    projection = stated.get("MAP_PROJ")
    is_upright = projection == _LATITUDE_LONGITUDE and stated.get("POLE_LAT") == 90
    if projection == _MERCATOR or is_upright:
        return 0
    if projection not in (_LAMBERT, _POLAR) or not {"TRUELAT1", "STAND_LON"} <= stated.keys():
        return None
    first, second = np.radians(np.abs([stated["TRUELAT1"], stated.get("TRUELAT2", np.nan)]))
    cone = 1 if projection == _POLAR else np.sin(first)
    if projection == _LAMBERT and abs(first - second) > 1e-3:
        spread = np.tan(np.pi / 4 - first / 2) / np.tan(np.pi / 4 - second / 2)
        cone = np.log(np.cos(first) / np.cos(second)) / np.log(spread)
    turn_deg = np.sign(stated["TRUELAT1"]) * cone * short_arc(stated["STAND_LON"] - longitude)
    return float(np.radians(turn_deg))


def _time_since_start(cell: Cell) -> pd.TimedeltaIndex:
    """The time since the run began, or NaT if the file does not say when that was."""
    start = pd.to_datetime([cell.metadata.run], format="%Y-%m-%d_%H:%M:%S", errors="coerce")
    return pd.TimedeltaIndex(cell.times.to_numpy() - start.to_numpy())


def _blank_initial_zeros(cell: Cell) -> Cell:
    """Blanks the zeros in a run's first output, which is written before the physics has run."""
    if not (is_start := _time_since_start(cell) == pd.Timedelta(0)).any():
        return cell
    values = cell.values.copy()
    unset = is_start & (values.filter(["GLW", "PBLH"]) == 0).any(axis="columns")
    values.loc[unset, values.columns.intersection(_FROM_PHYSICS)] = np.nan
    if len((wind := values.filter(["U10", "V10"])).columns):
        values.loc[is_start & (wind == 0).all(axis="columns"), wind.columns] = np.nan
    return replace(cell, values=values)


def _with_rain_by_period(cells: list[Cell], step_minutes: float) -> list[Cell]:
    """Replaces RAINNC with all rain since the previous output, which may be in another file."""
    by_cell = {cell: _accumulated_rain(cell) for cell in cells if "RAINNC" in cell.values}
    runs: dict[str, list[pd.Series]] = {}
    for cell, accumulated in by_cell.items():
        runs.setdefault(cell.metadata.run, []).append(accumulated)
    totals = {
        run: pd.concat(accumulated).groupby(level=0).last() for run, accumulated in runs.items()
    }
    step = pd.Timedelta(minutes=np.nan_to_num(step_minutes, nan=60))

    def with_rain(cell: Cell) -> Cell:
        values = cell.values.copy()
        values["RAINNC"] = (
            by_cell[cell] - totals[cell.metadata.run].reindex(cell.times - step).to_numpy()
        )
        return replace(cell, values=values)

    return [with_rain(cell) if cell in by_cell else cell for cell in cells]


def _accumulated_rain(cell: Cell) -> pd.Series:
    bucket_mm = max(cell.metadata.constants.get("BUCKET_MM", 0), 0)
    emptied = bucket_mm * cell.values.filter(_BUCKETS).sum(axis="columns")
    return cell.values.filter(_RAINS).sum(axis="columns", skipna=False) + emptied


def _drop_spin_up_overlap(cells: list[Cell]) -> tuple[list[Cell], list[Note]]:
    """Where runs overlap to allow for spin-up, prefers the earlier run for the first 24 hours."""
    ages = [pd.Series(_time_since_start(cell), cell.times) for cell in cells]
    oldest = pd.concat(ages).groupby(level=0).max()
    kept, notes = [], []
    for cell, age in zip(cells, ages, strict=True):
        is_superseded = (age < oldest[cell.times]) & (age <= _LONGEST_SPIN_UP)
        if is_superseded.any():
            text = "The first hours of this run are not used, because an earlier run covers them."
            notes.append(Note(cell.document.file_id, text))
        if (age[~is_superseded] < _SHORTEST_SPIN_UP).any():
            text = "The data include a run's first 6 hours, when the model is still spinning up."
            notes.append(Note(cell.document.file_id, text, is_warning=True))
        kept.append(cell.rows(~is_superseded.to_numpy()))
    return kept, notes


def _levels(fields: Fields) -> Levels | None:
    if not {"P@1", "PB@1", "PH@1", "PHB@1"} <= set(fields.names):
        return None
    stack, faces = (Stack.of(fields, name, "@", upward=True) for name in ("P", "PH"))
    count = min(len(stack.levels), len(faces.levels) - 1)
    stack.levels, faces.levels = stack.levels[:count], faces.levels[: count + 1]
    pascals, geopotential = stack["P"] + stack["PB"], faces["PH"] + faces["PHB"]
    height = (geopotential[:, 1:] + geopotential[:, :-1]) / 2 / _GRAVITY
    kelvin = (stack["T"] + _BASE_THETA_K) * (pascals / 1e5) ** _KAPPA
    vapour, east, north = _vapour_hpa(stack["QVAPOR"], pascals), stack["U"], stack["V"]
    return Levels(stack.owners, pascals / 100, height, kelvin, vapour, east, north)


def _ground(fields: Fields) -> tuple[Traced, float]:
    land = float(fields.constant("LANDMASK").values)
    if np.isnan(land):
        land = 2 - float(fields.constant("XLAND").values)  # 1 is land and 2 is water
    return fields.constant("HGT"), land


MODEL = Model("wrf", UNITS.get, np.inf, _prepare, _recipes, _levels, _ground)
READER = MODEL.reader
