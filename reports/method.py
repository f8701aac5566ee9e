"""The chapter on the method, its settings and its departures."""

import json

import pandas as pd

from metdb.building.result import Build
from metdb.methods.registry import METHODS, describe
from metdb.reports.tables import commonest_first
from metdb.site import Site

_DERIVED = {
    "heat_flux_origin": "Energy for the heat flux",
    "heat_flux_basis": "Heat flux",
    "friction_velocity_basis": "Friction velocity",
    "convective_height_origin": "Convective height",
    "stability_basis": "ISC stability class",
    "isc_height_basis": "ISC mixing heights",
}
_WAYS = {"mechanical": "the mechanical height, being above the sounding's crossing"}


def method_chapter(build: Build) -> dict[str, object]:
    site = build.site
    return {
        "departure": [],
        **describe(site.method),
        "is_for_isc": METHODS[site.method].is_for_isc,
        "settings": _settings(site),
        "constants": site.method_constants.of_method(site.method),
        "bases": _bases(build.hours),
    }


def _settings(site: Site) -> dict[str, str]:
    """The keys of `[processing]` that bear on the site's method, as a site file spells them."""
    of_others = {name for method in METHODS.values() for name in method.options}
    of_others -= set(METHODS[site.method].options)
    return {
        name: "not set" if value is None else json.dumps(value)
        for name, value in site.processing.model_dump(mode="json", exclude=of_others).items()
    }


def _bases(hours: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For quantities that can be derived in several ways, the modelled hours of each way."""
    is_valid = hours["status"] == "valid"
    return {
        quantity: {_WAYS.get(str(way), str(way).replace("_", " ")): n for way, n in counts.items()}
        for column, quantity in _DERIVED.items()
        if column in hours and len(counts := commonest_first(hours[column][is_valid]))
    }
