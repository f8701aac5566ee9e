"""The methods that a site file can name. Each is described in the TOML file of its name."""

import tomllib
from importlib.resources import files
from typing import Any

from metdb.methods import aermet, benkley_schulman, energy_budget, pcrammet, simetpro
from metdb.methods.base import Method
from metdb.physics.constants import Constants

METHODS = {
    method.name: method
    for method in (
        Method(
            "epa-victoria", Constants(), energy_budget.surface_layer, benkley_schulman.mixed_layer
        ),
        Method(
            "aermet",
            Constants(
                a1=990, low_sun_deg=90, mechanical_coefficient=2400, convective_exponent=0.333
            ),
            aermet.surface_layer,
            aermet.mixed_layer,
            options=("adjust_ustar", "sounding_window"),
            north_deg=359.99,
        ),
        Method(
            "simetpro",
            Constants(),
            simetpro.surface_layer,
            simetpro.mixed_layer,
            options=("bowen_levels", "shear_levels", "convective_height"),
            required_options=("bowen_levels", "shear_levels"),
        ),
        Method(
            "pcrammet",
            Constants(a1=990, low_sun_deg=90, available_fraction=0.85),
            pcrammet.surface_layer,
            pcrammet.mixed_layer,
            options=("anemometer_roughness",),
            least_speed_ms=1,
            prepare=pcrammet.prepare,
            is_for_isc=True,
        ),
    )
}


def describe(name: str) -> dict[str, Any]:
    """A method's `summary`, `step`s and `departure`s, for the report and the manual."""
    return tomllib.loads((files("metdb.methods") / f"{name}.toml").read_text(encoding="utf-8"))
