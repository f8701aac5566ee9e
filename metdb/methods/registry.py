"""The methods that a site file can name. Each is described in the TOML file of its name."""

import tomllib
from importlib.resources import files
from typing import Any

from metdb.methods import aermet, energy_budget, pcrammet, simetpro, victoria
from metdb.methods.base import Method
from metdb.methods.processing import Processing
from metdb.physics.constants import Constants

METHODS = {
    method.name: method
    for method in (
        Method(
            "epa-victoria",
            Constants(),
            energy_budget.surface_layer,
            victoria.mixed_layer,
            options=("convective_height",),
            convective_heights=("benkley-schulman", "recommended"),
        ),
        Method(
            "aermet",
            Constants(
                a1=990, low_sun_deg=90, mechanical_coefficient=2400, convective_exponent=0.333
            ),
            aermet.surface_layer,
            aermet.mixed_layer,
            options=("adjust_ustar", "sounding_window", "bulk_richardson_levels"),
            station_surface=("roughness_m",),
            north_deg=359.99,
            prepare=aermet.prepare,
        ),
        Method(
            "simetpro",
            Constants(),
            simetpro.surface_layer,
            simetpro.mixed_layer,
            options=("bowen_levels", "shear_levels", "convective_height"),
            required_options=("bowen_levels", "shear_levels"),
            convective_heights=("growth", "equation-18"),
        ),
        Method(
            "pcrammet",
            Constants(a1=990, low_sun_deg=90, available_fraction=0.85),
            pcrammet.surface_layer,
            pcrammet.mixed_layer,
            options=("anemometer_roughness",),
            least_speed_ms=1,
            prepare=pcrammet.prepare,
            main_format="isc",
            needs_daily_heights=True,
            single_roughness=True,
        ),
    )
}


def describe(name: str, processing: Processing | None = None) -> dict[str, Any]:
    """A method's `summary`, `step`s and `departure`s, for the report and the manual.

    An entry with `when` applies only if `processing` has that choice, and one with `unless` only if
    it does not. A choice is a key that is set, or the value of `convective_height`.
    """
    settings = (processing or Processing()).model_dump()
    chosen = {key for key, value in settings.items() if value} | {settings["convective_height"]}
    described, shared = _read(name), _read("options")
    for kind in ("step", "departure"):
        described[kind] = [
            entry
            for entry in (*described.get(kind, ()), *shared.get(kind, ()))
            if ("when" not in entry or entry["when"] in chosen)
            and ("unless" not in entry or entry["unless"] not in chosen)
        ]
    return described


def _read(name: str) -> dict[str, Any]:
    return tomllib.loads((files("metdb.methods") / f"{name}.toml").read_text(encoding="utf-8"))
