"""Every measured variable: its name, units, physical limits and meaning."""

from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class Variable:
    """A measured quantity. The limits, in the archive's unit, bound what is possible at all."""

    name: str
    units: tuple[Unit, ...]
    lowest: float
    highest: float
    description: str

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


OBSERVED = _by_name(
    Variable("wind_speed", SPEED, 0, 75, "Scalar mean wind speed"),
    Variable("wind_direction", ANGLE, 0, 360, "Direction the wind blows from, from true north"),
    Variable("sigma_theta", ANGLE, 0, 180, "Standard deviation of wind direction"),
    Variable("sigma_w", SPEED, 0, 10, "Standard deviation of vertical wind speed"),
    Variable("temperature", TEMPERATURE, -90, 60, "Air temperature"),
    Variable("dew_point", TEMPERATURE, -100, 40, "Dew point"),
    # Wet sensors read a little over 100.
    Variable("relative_humidity", PERCENT, 0, 105, "Relative humidity"),
    Variable("pressure", PRESSURE, 500, 1100, "Pressure at station level"),
    Variable("sea_level_pressure", PRESSURE, 850, 1100, "Mean sea-level pressure"),
    Variable("qnh", PRESSURE, 850, 1100, "Altimeter setting (QNH)"),
    Variable("cloud", CLOUD, 0, 10, "Total cloud cover"),
    Variable("opaque_cloud", CLOUD, 0, 10, "Cloud that hides the sky"),
    Variable(
        "ceiling",
        HEIGHT,
        0,
        UNLIMITED_CEILING_M,
        f"Cloud ceiling above the ground; {UNLIMITED_CEILING_M} if unlimited",
    ),
    Variable("net_radiation", FLUX, -300, 1400, "Net all-wave radiation, positive downward"),
    # Pyranometers read a little under zero at night.
    Variable("solar_radiation", FLUX, -20, 1800, "Global solar radiation"),
    Variable("ground_heat_flux", FLUX, -300, 500, "Heat flux into the ground"),
    Variable("rain", DEPTH, 0, 400, "Precipitation in the period"),
    Variable(
        "precipitation", CODE, 0, 45, "Kind of precipitation: 0 none, 1-18 liquid, 19-45 frozen"
    ),
    Variable("mixing_height", HEIGHT, 1, 6000, "Mixing height from a sodar or a model"),
)

ALOFT = _by_name(
    replace(OBSERVED["pressure"], lowest=0.1, description="Pressure"),
    Variable("height", HEIGHT, -500, 60000, "Height above sea level"),
    replace(OBSERVED["temperature"], lowest=-110),
    replace(OBSERVED["dew_point"], lowest=-150),
    OBSERVED["relative_humidity"],
    OBSERVED["wind_direction"],
    replace(OBSERVED["wind_speed"], highest=180),
)

HEADERS: dict[str, tuple[Variable, Unit]] = {
    f"{variable.name}_{suffix}": (variable, unit)
    for variable in OBSERVED.values()
    for unit in variable.units
    for suffix in unit.suffixes
}
"""Column names that need no mapping: a variable's name, then a unit's suffix."""
