"""The methods that a site file can name. Each is described in the TOML file of its name."""

import tomllib
from importlib.resources import files
from typing import Any

from metdb.methods import benkley_schulman, energy_budget
from metdb.methods.base import Method
from metdb.physics.constants import Constants

METHODS = {
    method.name: method
    for method in (
        Method(
            "epa-victoria",
            Constants(),
            energy_budget.measured_radiation_first,
            benkley_schulman.mixed_layer,
        ),
    )
}


def describe(name: str) -> dict[str, Any]:
    """A method's `summary`, `step`s and `departure`s, for the report and the manual."""
    return tomllib.loads((files("metdb.methods") / f"{name}.toml").read_text(encoding="utf-8"))
