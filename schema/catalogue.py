"""Every observed variable: its units, limits, meaning, averaging, gap filling and check thresholds.

The views, the validation at loading, the quality-control checks and the data dictionary all take
their variables from here. A new variable needs an entry here and its columns in a migration.
"""

from dataclasses import dataclass, field, replace
from enum import StrEnum, auto

from metdb.schema.thresholds import (
    DailyCycle,
    Jump,
    Neighbours,
    Persistence,
    Range,
    RatioToSun,
    RatioToWind,
    Stuck,
    Thresholds,
)
from metdb.schema.units import (
    ANGLE,
    CLOUD,
    CODE,
    DEPTH,
    FLUX,
    HEIGHT,
    PERCENT,
    PRESSURE,
    SPEED,
    TEMPERATURE,
    Unit,
)

UNLIMITED_CEILING_M = 30000
SOUNDING = "sounding"
"""Used in place of a variable's name to refer to a station's soundings."""


class Averaging(StrEnum):
    """How an hour's samples become one value."""

    MEAN = auto()
    ROOT_MEAN_SQUARE = auto()
    VECTOR = auto()
    TOTAL = auto()
    LEAST = auto()
    GREATEST = auto()


@dataclass(frozen=True)
class Variable:
    """A measured quantity. Values beyond its limits, in the archive's unit, are not loaded."""

    name: str
    units: tuple[Unit, ...]
    lowest: float
    highest: float
    description: str
    averaging: Averaging = Averaging.MEAN
    source: str | None = None
    """The key under a site file's `[sources]` that names its stations, if it is a plain input."""
    interpolated: bool = True
    """Whether short gaps in that input are filled by interpolation."""
    checks: Thresholds = field(kw_only=True, compare=False, repr=False)

    @property
    def needs_half(self) -> bool:
        """Whether an hour needs half of its usual samples. One is enough for an extreme."""
        return self.averaging not in (Averaging.LEAST, Averaging.GREATEST)

    @property
    def unit(self) -> Unit:
        return self.units[0]

    @property
    def column(self) -> str:
        return f"{self.name}_{self.unit.suffixes[0]}"

    def find_unit(self, spelling: str) -> Unit | None:
        return next((unit for unit in self.units if unit.is_spelt(spelling)), None)


def _by_name(*variables: Variable) -> dict[str, Variable]:
    return {variable.name: variable for variable in variables}


# The semidiurnal tide peaks near 09:45 and 21:45 solar time, wherever it is strong enough to see.
_PRESSURE_CHECKS = Thresholds(
    impossible_spike=25,
    range=Range(below=15, above=15),
    jump=Jump(spike=3, step=4.5, min_scale=0.5, in_storm=6),
    stuck=Stuck(hours=8, coarse_hours=20, coarse_resolution=0.25),
    persistence=None,
    neighbours=Neighbours(difference=3),
    daily_cycle=DailyCycle(-3.6, -0.8, min_amplitude=0.35, semidiurnal=True),
    ratio=None,
)
_NO_GENERAL_CHECKS = Thresholds(
    impossible_spike=None,
    range=None,
    jump=None,
    stuck=None,
    persistence=None,
    neighbours=None,
    daily_cycle=None,
    ratio=None,
)
_NEAR_ZERO_WM2 = (-20, 20)
_STUCK_FLUX = Stuck(hours=4, coarse_hours=8, coarse_resolution=5, exempt=_NEAR_ZERO_WM2)
_SOLAR_CYCLE = DailyCycle(-0.7, 0.7, min_amplitude=15, sudden_shift_hours=0.7)

OBSERVED = _by_name(
    Variable(
        "wind_speed",
        SPEED,
        0,
        75,
        "Scalar mean wind speed",
        checks=Thresholds(
            impossible_spike=40,
            range=Range(below=10, above=10),
            # A squall arrives within minutes, so the limits do not shrink for shorter intervals.
            jump=Jump(spike=7, step=10, in_storm=25),
            stuck=Stuck(hours=6, coarse_hours=10, coarse_resolution=0.25),
            persistence=None,
            neighbours=Neighbours(difference=5, lag_hours=4),
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "wind_direction",
        ANGLE,
        0,
        360,
        "Direction the wind blows from, from true north",
        Averaging.VECTOR,
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=Stuck(hours=8, coarse_hours=18, coarse_resolution=5),
            persistence=None,
            neighbours=None,
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "sigma_theta",
        ANGLE,
        0,
        180,
        "Standard deviation of wind direction",
        Averaging.ROOT_MEAN_SQUARE,
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=Stuck(hours=6, coarse_hours=12, coarse_resolution=0.5),
            persistence=None,
            neighbours=None,
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "sigma_w",
        SPEED,
        0,
        10,
        "Standard deviation of vertical wind speed",
        Averaging.ROOT_MEAN_SQUARE,
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=Stuck(hours=12, coarse_hours=24, coarse_resolution=0.05),
            persistence=None,
            neighbours=None,
            daily_cycle=None,
            ratio=RatioToWind(0.012, 0.6),
        ),
    ),
    Variable(
        "temperature",
        TEMPERATURE,
        -90,
        60,
        "Air temperature",
        checks=Thresholds(
            impossible_spike=20,
            range=Range(below=8, above=10),
            jump=Jump(spike=6, step=8, min_scale=0.5, in_storm=18),
            stuck=Stuck(hours=6, coarse_hours=18, coarse_resolution=0.25),
            persistence=None,
            neighbours=Neighbours(difference=5, lag_hours=3),
            # Higher above the ground, the daily maximum really does come later.
            daily_cycle=DailyCycle(-0.5, 5.5, min_amplitude=0.7, max_height_m=60),
            ratio=None,
        ),
    ),
    Variable(
        "dew_point",
        TEMPERATURE,
        -100,
        40,
        "Dew point",
        checks=Thresholds(
            impossible_spike=35,
            range=Range(below=25, above=15),
            # Dry air can mix down, or a sea breeze replace it, within minutes.
            jump=Jump(spike=14, step=20),
            stuck=Stuck(hours=8, coarse_hours=44, coarse_resolution=0.25),
            persistence=None,
            neighbours=Neighbours(difference=7),
            daily_cycle=None,
            ratio=None,
        ),
    ),
    # Wet sensors read a little over 100%.
    Variable(
        "relative_humidity",
        PERCENT,
        0,
        105,
        "Relative humidity",
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=Jump(spike=45, step=65),
            stuck=Stuck(hours=8, coarse_hours=16, coarse_resolution=0.5, exempt=(90, 105)),
            persistence=(Persistence(90, 105, days=7),),
            neighbours=Neighbours(difference=35),
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable("pressure", PRESSURE, 500, 1100, "Pressure at station level", checks=_PRESSURE_CHECKS),
    Variable(
        "sea_level_pressure",
        PRESSURE,
        850,
        1100,
        "Mean sea-level pressure",
        checks=_PRESSURE_CHECKS,
    ),
    Variable("qnh", PRESSURE, 850, 1100, "Altimeter setting (QNH)", checks=_PRESSURE_CHECKS),
    Variable(
        "cloud",
        CLOUD,
        0,
        10,
        "Total cloud cover",
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=None,
            persistence=(
                Persistence(0, 0, days=40),
                Persistence(0.1, 9.9, days=6),
                Persistence(10, 10, days=20),
            ),
            neighbours=None,
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "opaque_cloud",
        CLOUD,
        0,
        10,
        "Cloud that hides the sky",
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=None,
            persistence=(
                Persistence(0, 0, days=60),
                Persistence(0.1, 9.9, days=6),
                Persistence(10, 10, days=20),
            ),
            neighbours=None,
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "ceiling",
        HEIGHT,
        0,
        UNLIMITED_CEILING_M,
        f"Cloud ceiling above the ground; {UNLIMITED_CEILING_M} if unlimited",
        Averaging.LEAST,
        checks=_NO_GENERAL_CHECKS,
    ),
    Variable(
        "net_radiation",
        FLUX,
        -300,
        1400,
        "Net all-wave radiation, positive downward",
        source="radiation",
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=_STUCK_FLUX,
            persistence=(Persistence(*_NEAR_ZERO_WM2, days=3),),
            neighbours=None,
            daily_cycle=_SOLAR_CYCLE,
            ratio=RatioToSun(0.08, 0.95),
        ),
    ),
    # Pyranometers read a little under zero at night.
    Variable(
        "solar_radiation",
        FLUX,
        -20,
        1800,
        "Global solar radiation",
        source="radiation",
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=_STUCK_FLUX,
            persistence=(Persistence(*_NEAR_ZERO_WM2, days=3, except_polar=True),),
            neighbours=None,
            daily_cycle=_SOLAR_CYCLE,
            ratio=RatioToSun(0.2, 1.1, signed=False),
        ),
    ),
    Variable(
        "ground_heat_flux",
        FLUX,
        -300,
        500,
        "Heat flux into the ground",
        source="radiation",
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=Stuck(hours=16, coarse_hours=24, coarse_resolution=0.5, exempt=_NEAR_ZERO_WM2),
            persistence=(Persistence(*_NEAR_ZERO_WM2, days=30),),
            neighbours=None,
            daily_cycle=None,
            ratio=RatioToSun(0.001, 0.4),
        ),
    ),
    Variable(
        "rain",
        DEPTH,
        0,
        400,
        "Precipitation in the period",
        Averaging.TOTAL,
        source="rain",
        interpolated=False,
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=None,
            persistence=(Persistence(0.1, 400, days=2),),
            neighbours=None,
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "precipitation",
        CODE,
        0,
        45,
        "Kind of precipitation: 0 none, 1-18 liquid, 19-45 frozen",
        Averaging.GREATEST,
        checks=_NO_GENERAL_CHECKS,
    ),
    Variable(
        "mixing_height",
        HEIGHT,
        1,
        6000,
        "Mixing height from a sodar or a model",
        source="mixing_height",
        checks=Thresholds(
            impossible_spike=None,
            range=None,
            jump=None,
            stuck=Stuck(hours=36, coarse_hours=36, coarse_resolution=0),
            persistence=None,
            neighbours=None,
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "wind_gust",
        SPEED,
        0,
        120,
        "Greatest wind gust in the period",
        Averaging.GREATEST,
        checks=Thresholds(
            impossible_spike=None,
            range=Range(below=20, above=20),
            jump=Jump(spike=20, step=25, in_storm=40),
            stuck=Stuck(hours=8, coarse_hours=12, coarse_resolution=0.25, exempt=(0, 0.5)),
            persistence=None,
            neighbours=None,
            daily_cycle=None,
            ratio=RatioToWind(0.98, 3, may_be_swapped=True),
        ),
    ),
    Variable(
        "longwave_radiation",
        FLUX,
        40,
        700,
        "Downward long-wave radiation",
        source="radiation",
        checks=Thresholds(
            impossible_spike=250,
            range=Range(below=100, above=100),
            jump=Jump(spike=130, step=160),
            stuck=Stuck(hours=6, coarse_hours=12, coarse_resolution=0.5),
            persistence=None,
            neighbours=None,
            daily_cycle=None,
            ratio=None,
        ),
    ),
    Variable(
        "sensible_heat_flux",
        FLUX,
        -400,
        1000,
        "Sensible heat flux, positive upward",
        checks=Thresholds(
            impossible_spike=None,
            range=Range(below=200, above=400),
            jump=Jump(spike=450, step=600),
            stuck=_STUCK_FLUX,
            persistence=(Persistence(*_NEAR_ZERO_WM2, days=3),),
            neighbours=None,
            daily_cycle=None,
            ratio=RatioToSun(0.008, 0.7),
        ),
    ),
    # The square of u* is the momentum flux, which is the quantity to average.
    Variable(
        "friction_velocity",
        SPEED,
        0,
        5,
        "Friction velocity u*",
        Averaging.ROOT_MEAN_SQUARE,
        checks=Thresholds(
            impossible_spike=None,
            range=Range(below=1.2, above=1.2),
            jump=Jump(spike=1.2, step=1.8),
            stuck=Stuck(hours=16, coarse_hours=24, coarse_resolution=0.05),
            persistence=None,
            neighbours=None,
            daily_cycle=None,
            ratio=RatioToWind(0.015, 0.4),
        ),
    ),
)
BY_COLUMN = {variable.column: variable for variable in OBSERVED.values()}

PLAIN_INPUTS = [variable for variable in OBSERVED.values() if variable.source]
"""The inputs of a build that are a single variable, used as it was measured."""
INPUTS = ["wind", "temperature", "pressure", "humidity", "cloud", *(v.name for v in PLAIN_INPUTS)]
"""Every input of a build. Each has a `_station` and an `_origin` column in the site's hours."""

ALOFT = _by_name(
    replace(OBSERVED["pressure"], lowest=0.1, description="Pressure"),
    Variable("height", HEIGHT, -500, 60000, "Height above sea level", checks=_NO_GENERAL_CHECKS),
    replace(OBSERVED["temperature"], lowest=-110),
    replace(OBSERVED["dew_point"], lowest=-150),
    OBSERVED["relative_humidity"],
    OBSERVED["wind_direction"],
    replace(OBSERVED["wind_speed"], highest=180),
)
"""The variables of a sounding. Soundings have checks of their own, which ignore `checks`."""

HEADERS: dict[str, tuple[Variable, Unit]] = {
    f"{variable.name}_{suffix}": (variable, unit)
    for variable in OBSERVED.values()
    for unit in variable.units
    for suffix in unit.suffixes
}
"""Column names that need no mapping: a variable's name, then a unit's suffix."""
