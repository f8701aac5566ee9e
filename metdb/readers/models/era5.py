"""ECMWF's reanalyses ERA5 and ERA5-Land, by the conventions in their documentation.

Totals are of the hour that ends at their stamp, in J/m2 and in metres of water. ERA5-Land's run
on from 00 UTC instead. Every flux is positive downward, whatever its standard_name says.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from metdb.physics.constants import Floats
from metdb.readers.models import formulas
from metdb.readers.models.aloft import Levels, Stack
from metdb.readers.models.extracts import Cell
from metdb.readers.models.fields import Fields, Recipe, Traced
from metdb.readers.models.formulas import celsius, hectopascals, not_negative
from metdb.readers.models.model_reader import Model, Prepared
from metdb.readers.models.model_station import Identity
from metdb.readers.models.places import KM_PER_DEGREE
from metdb.readers.reader import Note

_GRAVITY = 9.80665  # m/s2, by which ECMWF defines geopotential height
_HOUR_S = 3600
_GRID_KM = {"ERA5": 31, "ERA5-Land": 9}
ALOFT = {"z": "m2 s-2", "t": "K", "u": "m s-1", "v": "m s-1", "q": "1", "r": "%"}
_UNITS = {
    **dict.fromkeys(["u10", "v10", "u100", "v100", "fg10", "i10fg", "zust"], "m s-1"),
    **dict.fromkeys(["t2m", "d2m"], "K"),
    **dict.fromkeys(["sp", "msl"], "Pa"),
    **dict.fromkeys(["tcc", "lsm"], "1"),
    **dict.fromkeys(["tp", "blh"], "m"),
    **dict.fromkeys(["ssrd", "strd", "ssr", "str", "sshf"], "J m-2"),
    **dict.fromkeys(["msdwswrf", "msdwlwrf", "msnswrf", "msnlwrf", "msshf", "ishf"], "W m-2"),
    "mtpr": "kg m-2 s-1",
    **ALOFT,
}
# The names in GRIB, and those that the mean rates have had since 2024.
_OTHER_NAMES = {
    **{"10u": "u10", "10v": "v10", "100u": "u100", "100v": "v100", "10fg": "fg10"},
    **{"2t": "t2m", "2d": "d2m", "avg_ishf": "msshf", "avg_tprate": "mtpr"},
    **{"avg_sdswrf": "msdwswrf", "avg_sdlwrf": "msdwlwrf"},
    **{"avg_snswrf": "msnswrf", "avg_snlwrf": "msnlwrf"},
}
_TOTALS = ["tp", "ssrd", "strd", "ssr", "str", "sshf"]
# The most that one hour can bring.
_MOST_IN_AN_HOUR = {"ssrd": 1400 * _HOUR_S, "ssr": 1400 * _HOUR_S, "strd": 700 * _HOUR_S}


def _per_second(joules: Floats) -> Floats:
    return joules / _HOUR_S


_RECIPES = [
    *formulas.wind("u10", "v10"),
    *formulas.wind("u100", "v100", 100),
    Recipe("temperature", ("t2m",), celsius),
    Recipe("dew_point", ("d2m",), celsius),
    Recipe(
        "relative_humidity",
        ("d2m", "t2m"),
        lambda dew, air: formulas.humidity_pct(formulas.saturation_hpa(dew), air),
    ),
    Recipe("pressure", ("sp",), hectopascals),
    Recipe("sea_level_pressure", ("msl",), hectopascals),
    Recipe("cloud", ("tcc",), lambda share: not_negative(np.round(10 * share, 3))),
    Recipe("solar_radiation", ("ssrd",), lambda total: not_negative(total / _HOUR_S)),
    Recipe("solar_radiation", ("msdwswrf",), not_negative),
    Recipe("longwave_radiation", ("strd",), _per_second),
    Recipe("longwave_radiation", ("msdwlwrf",)),
    Recipe("net_radiation", ("ssr", "str"), lambda short, long: (short + long) / _HOUR_S),
    Recipe("net_radiation", ("msnswrf", "msnlwrf"), np.add),
    Recipe("sensible_heat_flux", ("sshf",), lambda downward: -downward / _HOUR_S),
    Recipe("sensible_heat_flux", ("msshf",), np.negative),
    Recipe("sensible_heat_flux", ("ishf",), np.negative),
    Recipe("rain", ("tp",), lambda metres: not_negative(1000 * metres)),
    Recipe("rain", ("mtpr",), lambda rate: not_negative(rate * _HOUR_S)),
    Recipe("mixing_height", ("blh",)),
    Recipe("friction_velocity", ("zust",)),
    Recipe("wind_gust", ("fg10",)),
    Recipe("wind_gust", ("i10fg",)),
]


def _unit_of(name: str) -> str | None:
    return _UNITS.get(_OTHER_NAMES.get(name, name))


def _is_point_header(names: list[str]) -> bool:
    has_weather = any(_unit_of(name) for name in names if name not in ALOFT)
    return has_weather and {"valid_time", "latitude", "longitude"} <= set(names)


def _prepare(cells: list[Cell]) -> Prepared:
    cells = [_tidied(cell) for cell in cells]
    running = [cell for cell in cells if _has_running_totals(cell)]
    text = "Its totals run on from 00 UTC, as ERA5-Land's do, so each hour's is a difference."
    notes = [Note(cell.document.file_id, text) for cell in running]
    before = Fields(running) if running else None
    cells = [_differenced(cell, before) if before and cell in running else cell for cell in cells]
    model = "ERA5-Land" if running or any(map(_is_on_lands_grid, cells)) else "ERA5"
    # A download may be coarser than the model, but a finer one holds nothing more.
    spacing_km = KM_PER_DEGREE * max(cell.about.spacing_deg or 0 for cell in cells)
    grid_km = round(spacing_km) if spacing_km > 1.3 * _GRID_KM[model] else _GRID_KM[model]
    return Prepared(cells, Identity(model, grid_km, "pressure levels and their z"), notes)


def _tidied(cell: Cell) -> Cell:
    times, stated = cell.times, cell.about.period_minutes
    is_monthly = len(set(times.month)) > 1 and (times.day == 1).all()
    is_daily = len(times) > 2 and (times == times.normalize()).all()
    is_weather = not set(cell.values) <= {"z", "lsm"}
    if is_weather and (is_monthly or is_daily or (stated or 0) > 60):
        raise cell.refusal("its times are those of daily or monthly means. Download hourly data.")
    values = cell.values.rename(columns=_OTHER_NAMES)
    # One pressure level is written without its pressure, and its z is then not the ground's.
    if ALOFT.keys() & set(values) - {"z"} or ("z" in values and values["z"].std() > 5):
        raise cell.refusal("it holds one upper level, and does not say which. Download several.")
    return replace(cell, values=values, period_minutes=60)


def _is_on_lands_grid(cell: Cell) -> bool:
    """That is of 0.1 degrees. A lone cell shows it only if it is off ERA5's grid of 0.25."""
    about = cell.about
    position = np.array([about.latitude, about.longitude])
    fits = {step: np.allclose(position / step, (position / step).round()) for step in (0.1, 0.25)}
    only_era5 = {"blh", "tcc", "msl", "u100", "zust"} & set(cell.values) or any(
        "@" in str(name) for name in cell.values
    )
    is_lone = about.spacing_deg is None and fits[0.1] and not fits[0.25]
    return not only_era5 and (about.spacing_deg == 0.1 or is_lone)


def _has_running_totals(cell: Cell) -> bool:
    """No file says so, and ERA5-Land is published both ways. Running totals never fall by day."""
    totals = cell.values.filter(["tp", *_MOST_IN_AN_HOUR]).dropna(axis="columns", how="all")
    if totals.empty:
        return False
    is_too_much = any(totals[n].max() > most for n, most in _MOST_IN_AN_HOUR.items() if n in totals)
    # The stamp 00 UTC closes the day before.
    days = (cell.times - pd.Timedelta(minutes=1)).normalize()
    noise = 1e-3 * totals.abs().max()
    changes = totals.groupby(days).diff()
    if (changes < -noise).any(axis=None):
        if is_too_much:
            raise cell.refusal(
                "its radiation is more than one hour can bring, so its totals are of longer "
                "periods. Download the hourly reanalysis of ERA5 or ERA5-Land."
            )
        return False
    is_reset = (totals.diff()[cell.times.hour == 1] < -noise).any(axis=None)
    has_risen = (changes > noise).sum().max() > 2
    # Long-wave radiation of a second hour would be too much for one, so here it is hourly.
    is_hourly = "strd" in totals and (cell.times.hour != 1).any() and not is_too_much
    is_land = cell.about.spacing_deg == 0.1 and "tp" in totals and totals["tp"].max() > 1e-5
    return bool(is_too_much or (not is_hourly and ((is_reset and has_risen) or is_land)))


def _differenced(cell: Cell, before: Fields) -> Cell:
    """The hour before may be in another file."""
    values = cell.values.copy()
    for name in values.columns.intersection(_TOTALS):
        earlier = pd.Series(before[name].values, before.times + pd.Timedelta(hours=1))
        values[name] -= earlier.reindex(cell.times).mask(cell.times.hour == 1, 0)
    return replace(cell, values=values)


def _levels(fields: Fields) -> Levels | None:
    stack = Stack.of(fields, "z", "@", upward=False)
    if not stack.levels:
        return None
    height, kelvin, east, north = stack["z"] / _GRAVITY, stack["t"], stack["u"], stack["v"]
    pressure = np.broadcast_to(stack.levels, height.shape)
    vapour = formulas.vapour_hpa(stack["q"], pressure)
    # In frost, r is relative to ice in part, so it serves only in warmer air.
    by_humidity = np.where(celsius(kelvin) >= 0, stack["r"] / 100, np.nan)
    vapour = np.where(np.isnan(vapour), by_humidity * formulas.saturation_hpa(kelvin), vapour)
    return Levels(stack.owners, pressure, height, kelvin, vapour, east, north)


def _ground(fields: Fields) -> tuple[Traced, float]:
    geopotential = fields.constant("z")
    height = geopotential._replace(values=geopotential.values / _GRAVITY)
    return height, float(fields.constant("lsm").values)


MODEL = Model(
    "era5",
    _unit_of,
    _GRID_KM["ERA5"],
    _prepare,
    lambda fields: _RECIPES,
    _levels,
    _ground,
    _is_point_header,
)
READER = MODEL.reader
