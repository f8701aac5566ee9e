"""Describes, for the Method chapter, the settings and constants that the site's method uses."""

from collections.abc import Callable
from typing import Any, NamedTuple

from metdb.common.text import counted
from metdb.compliance.rules.method import describe_constant
from metdb.methods.registry import METHODS
from metdb.site import Site


class Setting(NamedTuple):
    words: str
    key: str
    is_stated: bool
    """True if the site file sets it, and false if it is the default."""


_Wording = Callable[[Any], str]
_HEIGHTS = {
    "benkley-schulman": "is the guideline's, by Benkley and Schulman",
    "recommended": "is metdb's recommended one, which departs from the guideline",
    "growth": "grows with the heat flux",
    "equation-18": "follows equation 18 of the SIMETPRO paper",
}
# These are always described. Those in _WHEN_SET are described only if they are switched on.
_ALWAYS: dict[str, _Wording] = {
    "check_data": lambda on: f"The build {'checks' if on else 'does not check'} the data.",
    "max_gap_hours": lambda hours: (
        f"Gaps of up to {counted(hours, 'hour')} are interpolated."
        if hours
        else "No gap is interpolated."
    ),
    "incomplete_days": lambda way: (
        "A day with an unusable hour "
        + ("is written as missing." if way == "blank" else "keeps its other hours.")
    ),
    "direction_mean": lambda way: f"An hour's direction is the {way} mean of its samples.",
}
_WHEN_SET: dict[str, _Wording] = {
    "replace_calms": lambda _: "A calm gives way to the wind of the next station.",
    "use_higher_levels": lambda _: "A higher level of the mast stands in for a missing wind.",
    "randomise_direction": lambda _: "Directions in coarse steps are spread at random over them.",
    "adjust_ustar": lambda _: "The friction velocity of stable hours is adjusted (ADJ_U*).",
    "sounding_window": lambda span: (
        f"A sounding serves from {-span[0]:g} hours before sunrise to {span[1]:g} after."
    ),
    "bulk_richardson_levels": lambda pair: (
        f"Stable hours follow the temperatures at {pair[0]:g} and {pair[1]:g} m."
    ),
    "bowen_levels": lambda pair: f"The Bowen ratio is measured from {pair[0]:g} to {pair[1]:g} m.",
    "shear_levels": lambda pair: f"The wind shear is measured from {pair[0]:g} to {pair[1]:g} m.",
    "convective_height": lambda way: f"The convective height {_HEIGHTS[way]}.",
    "isc_file": lambda layout: f"ISC files are written, in the {layout} layout.",
    "randomise_flow": lambda _: "The ISC files' flow vectors are spread at random over 10 degrees.",
    "anemometer_roughness": lambda metres: f"The roughness at the anemometer is {metres:g} m.",
}


def describe_settings(site: Site) -> list[Setting]:
    of_others = {name for method in METHODS.values() for name in method.options}
    of_others -= set(METHODS[site.method].options)
    return [
        Setting((_ALWAYS | _WHEN_SET)[key](value), key, key in site.processing.model_fields_set)
        for key, value in site.processing.model_dump(exclude=of_others).items()
        if key in _ALWAYS or value
    ]


def describe_constants(site: Site) -> list[Setting]:
    values = site.method_constants.of_method(site.method, site.processing.convective_height)
    return [
        Setting(describe_constant(key, value), key, key in site.constants)
        for key, value in values.items()
    ]
