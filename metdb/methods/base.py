"""What a method is given, and what its steps give back. Arrays hold a row of 24 hours a day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from metdb.methods.soundings import Calendar, Soundings
from metdb.physics.constants import Constants, Flags, Floats
from metdb.physics.surface_layer import Flow, Turbulence

Labels = NDArray[np.object_]
Gaps = Mapping[str, Flags]
"""Reasons why a step gives no result, and the hours that each may apply to."""


@dataclass(frozen=True)
class Conditions:
    """A site's inputs. A mixing height is `measured` by a sodar, or `modelled`."""

    calendar: Calendar
    constants: Constants
    sun_elevation_deg: Floats
    flow: Flow
    pressure_hpa: Floats
    pressure_is_assumed: Flags
    elevation_m: float
    cloud: Floats
    net_radiation_wm2: Floats
    solar_radiation_wm2: Floats
    noon_albedo: Floats
    bowen_ratio: Floats
    measured_height_m: Floats
    modelled_height_m: Floats
    soundings: Soundings


@dataclass(frozen=True)
class SurfaceLayer:
    """`origin` names the input that each hour's heat flux rests on."""

    convective: Flags
    turbulence: Turbulence
    albedo: Floats
    bowen_ratio: Floats
    origin: Labels
    gaps: Gaps


@dataclass(frozen=True)
class MixedLayer:
    """`sounding` is each day's row of the soundings, or -1."""

    mechanical_height_m: Floats
    convective_height_m: Floats
    gradient_aloft_k_per_m: Floats
    origin: Labels
    sounding: NDArray[np.intp]
    gaps: Gaps
    details: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    name: str
    constants: Constants
    surface_layer: Callable[[Conditions], SurfaceLayer]
    mixed_layer: Callable[[Conditions, SurfaceLayer], MixedLayer]


def first_known(*choices: Floats) -> Floats:
    """In each hour, the first of the choices that is not NaN."""
    return np.select([~np.isnan(choice) for choice in choices], choices, np.nan)


def first_label(choices: Mapping[str, Flags]) -> Labels:
    """In each hour, the first label that applies, or None."""
    labels = np.array([*choices, None], dtype=object)
    return np.asarray(labels[np.select(list(choices.values()), range(len(choices)), -1)])
