"""ECMWF's ERA5 and ERA5-Land reanalyses, read by the conventions in their documentation.

An ERA5 total covers the hour that ends at its timestamp, in J/m2 or metres of water. ERA5-Land's
totals accumulate from 00 UTC instead. All fluxes are positive downward, whatever their
standard_name says.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from metdb.physics.constants import Floats
from metdb.readers.models import formulas
from metdb.readers.models.cells import KM_PER_DEGREE, Cell
from metdb.readers.models.fields import Fields, Recipe, Traced
from metdb.readers.models.formulas import celsius, hectopascals, not_negative
from metdb.readers.models.model_reader import Identity, Model, Prepared
from metdb.readers.models.upper_levels import Levels, Stack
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
# The largest radiation totals that are physically possible in one hour, in J/m2.
_HOURLY_LIMITS = {"ssrd": 1400 * _HOUR_S, "ssr": 1400 * _HOUR_S, "strd": 700 * _HOUR_S}


def _per_second(joules: Floats) -> Floats:
    return joules / _HOUR_S


_RECIPES = [
    *formulas.wind_recipes("u10", "v10"),
    *formulas.wind_recipes("u100", "v100", 100),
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
    cells = [_standardise(cell) for cell in cells]
    running = [cell for cell in cells if _has_running_totals(cell)]
    text = "Totals accumulate from 00 UTC, as in ERA5-Land, and are converted to hourly amounts."
    notes = [Note(cell.document.file_id, text) for cell in running]
    before = Fields(running) if running else None
    cells = [_deaccumulate(cell, before) if before and cell in running else cell for cell in cells]
    model = "ERA5-Land" if running or any(map(_is_on_era5_land_grid, cells)) else "ERA5"
    # A download may be coarser than the model's grid, but a finer one adds no resolution.
    spacing_km = KM_PER_DEGREE * max(cell.metadata.spacing_deg or 0 for cell in cells)
    grid_km = round(spacing_km) if spacing_km > 1.3 * _GRID_KM[model] else _GRID_KM[model]
    return Prepared(cells, Identity(model, grid_km, "pressure levels and their z"), notes)


def _standardise(cell: Cell) -> Cell:
    """Rejects unsuitable downloads, and gives the variables their standard names."""
    times, stated = cell.times, cell.metadata.period_minutes
    is_monthly = len(set(times.month)) > 1 and (times.day == 1).all()
    is_daily = len(times) > 2 and (times == times.normalize()).all()
    is_weather = not set(cell.values) <= {"z", "lsm"}
    if is_weather and (is_monthly or is_daily or (stated or 0) > 60):
        raise cell.error("its times are those of daily or monthly means. Download hourly data.")
    values = cell.values.rename(columns=_OTHER_NAMES)
    # A single pressure level is written without its pressure, and its z is not the elevation.
    if ALOFT.keys() & set(values) - {"z"} or ("z" in values and values["z"].std() > 5):
        raise cell.error("it holds one upper level with no pressure. Download several levels.")
    return replace(cell, values=values, period_minutes=60)


def _is_on_era5_land_grid(cell: Cell) -> bool:
    """ERA5-Land has a 0.1 degree grid. A single cell shows this only if it is off ERA5's 0.25."""
    metadata = cell.metadata
    position = np.array([metadata.latitude, metadata.longitude])
    fits = {step: np.allclose(position / step, (position / step).round()) for step in (0.1, 0.25)}
    only_era5 = {"blh", "tcc", "msl", "u100", "zust"} & set(cell.values) or any(
        "@" in str(name) for name in cell.values
    )
    is_single_cell = metadata.spacing_deg is None and fits[0.1] and not fits[0.25]
    return not only_era5 and (metadata.spacing_deg == 0.1 or is_single_cell)


def _has_running_totals(cell: Cell) -> bool:
    """Detects totals that accumulate from 00 UTC, and so never decrease within a day.

    ERA5-Land is published with both hourly and running totals, and files do not say which they
    hold.
    """
    totals = cell.values.filter(["tp", *_HOURLY_LIMITS]).dropna(axis="columns", how="all")
    if totals.empty:
        return False
    limits = _HOURLY_LIMITS.items()
    is_excessive = any(totals[name].max() > limit for name, limit in limits if name in totals)
    # The value at 00 UTC is the total for the previous day.
    days = (cell.times - pd.Timedelta(minutes=1)).normalize()
    noise = 1e-3 * totals.abs().max()
    changes = totals.groupby(days).diff()
    if (changes < -noise).any(axis=None):
        if is_excessive:
            raise cell.error(
                "its radiation totals are too large for one hour, so they cover longer periods. "
                "Download the hourly reanalysis of ERA5 or ERA5-Land."
            )
        return False
    is_reset = (totals.diff()[cell.times.hour == 1] < -noise).any(axis=None)
    has_risen = (changes > noise).sum().max() > 2
    # Two hours of long-wave radiation would exceed the hourly limit, so these totals are hourly.
    is_hourly = "strd" in totals and (cell.times.hour != 1).any() and not is_excessive
    is_land = cell.metadata.spacing_deg == 0.1 and "tp" in totals and totals["tp"].max() > 1e-5
    return bool(is_excessive or (not is_hourly and ((is_reset and has_risen) or is_land)))


def _deaccumulate(cell: Cell, before: Fields) -> Cell:
    """Converts running totals to hourly amounts. The previous hour may be in another file."""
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
    # Below freezing, r is partly relative to ice, so it is used only in warmer air.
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
