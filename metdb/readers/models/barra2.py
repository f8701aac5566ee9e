"""The Bureau of Meteorology's BARRA2 reanalysis, which has a file for each variable and level.

Instantaneous values are timestamped on the hour. Means and maxima are timestamped in the middle of
their hour, and are moved to its end. Rain is a mean rate, and the heat flux is positive upward.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.readers.models import formulas
from metdb.readers.models.cells import (
    KM_PER_DEGREE,
    Cell,
    Metadata,
    split_heading,
    usual_step_minutes,
)
from metdb.readers.models.fields import Fields, Recipe, Traced
from metdb.readers.models.formulas import celsius, hectopascals, not_negative
from metdb.readers.models.model_reader import Identity, Model, Prepared
from metdb.readers.models.upper_levels import Levels, Stack
from metdb.readers.reader import Note


class _Product(NamedTuple):
    domain: str
    grid_km: float
    spacing_deg: float
    corner: tuple[float, float]


_PRODUCTS = {
    "BARRA-R2": _Product("AUS-11", 12, 0.11, (-57.97, 88.48)),
    "BARRA-C2": _Product("AUST-04", 4.4, 0.04, (-45.69, 108.02)),
}
_MEANS = {
    **dict.fromkeys(["rsds", "rsus", "rlds", "rlus", "hfss"], "W m-2"),
    **dict.fromkeys(["uasmean", "vasmean", "wsgsmax"], "m s-1"),
    **{"pr": "kg m-2 s-1", "clt": "%", "tasmean": "K"},
}
_UNITS = {
    **_MEANS,
    **dict.fromkeys(["uas", "vas", "sfcwind"], "m s-1"),
    **dict.fromkeys(["ps", "psl"], "Pa"),
    **dict.fromkeys(["hurs", "sftlf"], "%"),
    **dict.fromkeys(["zmla", "orog"], "m"),
    **{"tas": "K", "huss": "1"},
}
_UNITS_ALOFT = {"ua": "m s-1", "va": "m s-1", "ta": "K", "zg": "m", "hus": "1"}
_LEVEL = re.compile(r"(ua|va|ta|zg|hus)(\d+)(m?)")

_RECIPES = [
    *formulas.wind_recipes("uasmean", "vasmean"),
    *formulas.wind_recipes("uas", "vas"),
    Recipe("wind_speed", ("sfcwind",)),
    Recipe("temperature", ("tasmean",), celsius),
    Recipe("temperature", ("tas",), celsius),
    Recipe("relative_humidity", ("hurs",), lambda percent: np.where(percent > 100, 100, percent)),
    Recipe(
        "relative_humidity",
        ("huss", "tas", "ps"),
        lambda q, air, pa: formulas.humidity_pct(formulas.vapour_hpa(q, pa / 100), air),
    ),
    Recipe("pressure", ("ps",), hectopascals),
    Recipe("sea_level_pressure", ("psl",), hectopascals),
    Recipe("cloud", ("clt",), lambda percent: not_negative(np.round(percent / 10, 2))),
    Recipe("solar_radiation", ("rsds",), not_negative),
    Recipe("longwave_radiation", ("rlds",)),
    Recipe(
        "net_radiation",
        ("rsds", "rsus", "rlds", "rlus"),
        lambda short_down, short_up, long_down, long_up: (
            short_down - short_up + long_down - long_up
        ),
    ),
    Recipe("sensible_heat_flux", ("hfss",)),
    Recipe("rain", ("pr",), not_negative),
    Recipe("mixing_height", ("zmla",)),
    Recipe("wind_gust", ("wsgsmax",)),
]


def _unit_of(name: str) -> str | None:
    level = _LEVEL.fullmatch(name)
    return _UNITS_ALOFT[level[1]] if level else _UNITS.get(name.lower())


def _is_point_header(headings: list[str]) -> bool:
    """Recognises the CSV that the subset service of a THREDDS server writes."""
    units = dict(map(split_heading, headings))
    return (
        "time" in units
        and bool(units.get("latitude") and units.get("longitude"))
        and any(map(_unit_of, units))
    )


def _prepare(cells: list[Cell]) -> Prepared:
    parts = [part for cell in cells for part in _split_instants_and_means(cell)]
    text = "The timestamps of means are moved from the middle of each period to its end."
    notes = [Note(part.document.file_id, text) for part, was_moved in parts if was_moved]
    found = [name for cell in cells if (name := _identify_product(cell.metadata))]
    if len(set(found)) > 1:
        raise cells[-1].error("the files mix BARRA-R2 and BARRA-C2. Load them separately.")
    spacing_deg = max(cell.metadata.spacing_deg or 0 for cell in cells)
    identity = Identity("BARRA2", round(KM_PER_DEGREE * spacing_deg, 1) or None)
    if found:
        identity = Identity(found[0], _PRODUCTS[found[0]].grid_km)
    identity = identity._replace(levels_need="the height zg of the same level")
    return Prepared([part for part, _ in parts], identity, notes)


def _identify_product(metadata: Metadata) -> str | None:
    """Identifies the product from the file's attributes or name, or else from the cell's grid."""
    named, fitting = [], []
    position = np.array([metadata.latitude, metadata.longitude % 360])
    for name, product in _PRODUCTS.items():
        if name in metadata.source or product.domain in metadata.source:
            named.append(name)
        steps = (position - product.corner) / product.spacing_deg
        is_on_grid = np.allclose(steps, steps.round(), 0, 0.02)
        if is_on_grid and metadata.spacing_deg in (None, product.spacing_deg):
            fitting.append(name)
    return next((names[0] for names in (named, fitting) if len(names) == 1), None)


def _split_instants_and_means(cell: Cell) -> Iterator[tuple[Cell, bool]]:
    """Yields the instantaneous values and the means separately, and whether their times moved."""
    values = cell.values.rename(columns=str.lower)
    if "BARPA" in cell.metadata.source:
        raise cell.error("it is from BARPA, a climate projection, and not from BARRA2.")
    if values.columns.isin(["orog", "sftlf"]).all():
        yield replace(cell, values=values), False
        return
    is_mean = values.columns.isin(_MEANS)
    for names in (values.columns[~is_mean], values.columns[is_mean]):
        if len(names):
            part = replace(cell, values=values[names])
            # In a merged file, each kind is blank at the timestamps of the other.
            if len(names) < len(values.columns):
                part = part.rows(part.values.notna().any(axis="columns").to_numpy())
            yield _at_period_ends(part, names[0] in _MEANS)


def _at_period_ends(cell: Cell, is_mean: bool) -> tuple[Cell, bool]:
    step, stated = usual_step_minutes(cell.times), cell.metadata.period_minutes
    if max(stated or 0, np.nan_to_num(step)) >= 24 * 60:
        raise cell.error("it holds daily or monthly values. Download the files named 1hr.")
    if not is_mean:
        return replace(cell, period_minutes=step), False
    period = stated or (step if step < 60 else 60)
    minutes = cell.times.hour * 60 + cell.times.minute
    to_end = cell.metadata.minutes_to_end
    if to_end is None:
        to_end = period / 2 if (minutes % period == period / 2).all() else 0
    if "pr" in cell.values:
        cell = replace(cell, values=cell.values.assign(pr=cell.values["pr"] * 60 * period))
    moved = cell.with_times(cell.times + pd.Timedelta(minutes=to_end))
    return replace(moved, period_minutes=period), to_end != 0


def _recipes(fields: Fields) -> list[Recipe]:
    levels = (_LEVEL.fullmatch(name) for name in fields.names)
    recipes = list(_RECIPES)
    for height in sorted({int(level[2]) for level in levels if level and level[3]}):
        recipes += formulas.wind_recipes(f"ua{height}m", f"va{height}m", height)
        recipes.append(Recipe("temperature", (f"ta{height}m",), celsius, height))
    return recipes


def _levels(fields: Fields) -> Levels | None:
    stack = Stack.of(fields, "zg", "", upward=False)
    if not stack.levels:
        return None
    height, kelvin, east, north = stack["zg"], stack["ta"], stack["ua"], stack["va"]
    pressure = np.broadcast_to(stack.levels, height.shape)
    vapour = formulas.vapour_hpa(stack["hus"], pressure)
    return Levels(stack.owners, pressure, height, kelvin, vapour, east, north)


def _ground(fields: Fields) -> tuple[Traced, float]:
    return fields.constant("orog"), float(fields.constant("sftlf").values) / 100


MODEL = Model(
    "barra2",
    _unit_of,
    _PRODUCTS["BARRA-R2"].grid_km,
    _prepare,
    _recipes,
    _levels,
    _ground,
    _is_point_header,
)
READER = MODEL.reader
