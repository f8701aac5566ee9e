"""The inputs and results of a method's steps. Hourly arrays have a row of 24 for each day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.methods.processing import ConvectiveHeight, Processing
from metdb.methods.soundings import Calendar, Soundings
from metdb.physics.constants import Constants, Flags, Floats
from metdb.physics.surface_layer import Flow, Turbulence

REPEATED = "repeated from the hour before"
FILLED = ("interpolated", REPEATED)
"""The origins of a value that was filled in for a missing one."""

Labels = NDArray[np.object_]
Gaps = Mapping[str, Flags]
"""Each reason why a step may give no result, with the hours to which it could apply."""
Details = dict[str, Floats | Labels]
"""Extra columns of the view `site_hours` that a method or a writer derives."""


class HeightGap(StrEnum):
    """The reasons for a missing hour that come down to its mixing height."""

    NO_SOUNDING = "no sounding"
    SHALLOW_SOUNDING = "a sounding that ends within the mixed layer"
    NO_DAILY_HEIGHTS = "no twice-daily mixing heights"
    NO_CONVECTIVE_HEIGHT = "no convective height"
    NO_MECHANICAL_HEIGHT_IN_FILE = "no mechanical height"
    NO_CONVECTIVE_HEIGHT_IN_FILE = "no convective height or w*"


@dataclass(frozen=True)
class Conditions:
    """A site's inputs, as arrays. A mixing height is `measured` by a sodar, or is a model's."""

    calendar: Calendar
    constants: Constants
    processing: Processing
    sun_elevation_deg: Floats
    observed: Flags
    """True if the hour has any input at all."""
    flow: Flow
    pressure_hpa: Floats
    pressure_is_assumed: Flags
    elevation_m: float
    cloud: Floats
    net_radiation_wm2: Floats
    solar_radiation_wm2: Floats
    ground_heat_flux_wm2: Floats
    noon_albedo: Floats
    bowen_ratio: Floats
    measured_height_m: Floats
    modelled_height_m: Floats
    soundings: Soundings
    levels: Mapping[float, Mapping[str, Floats]]
    """The mast's columns at each height that `processing` names."""
    wind_from_mast: Flags
    """True if the hour's wind comes from the main wind station."""
    reported_speed_ms: Floats
    """The speed before it is raised to the method's minimum. It is 0 in a calm."""
    direction_deg: Floats
    opaque_cloud: Floats
    ceiling_m: Floats
    morning_height_m: Floats
    """One value for each day, as is `afternoon_height_m`."""
    afternoon_height_m: Floats


@dataclass(frozen=True)
class SurfaceLayer:
    """The surface layer in each hour. `origin` names the input that gave the heat flux."""

    convective: Flags
    turbulence: Turbulence
    albedo: Floats
    origin: Labels
    gaps: Gaps
    details: Details = field(default_factory=dict)


@dataclass(frozen=True)
class MixedLayer:
    """The mixed layer in each hour. `sounding` is each day's row in `Soundings`, or -1 for none."""

    mechanical_height_m: Floats
    convective_height_m: Floats
    gradient_aloft_k_per_m: Floats
    origin: Labels
    sounding: NDArray[np.intp]
    gaps: Gaps
    details: Details = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """A way to derive the surface layer and the mixed layer from a site's inputs."""

    name: str
    constants: Constants
    surface_layer: Callable[[Conditions], SurfaceLayer]
    mixed_layer: Callable[[Conditions, SurfaceLayer], MixedLayer]
    options: tuple[str, ...] = ()
    """The keys of `[processing]` that apply to this method but not to all."""
    required_options: tuple[str, ...] = ()
    convective_heights: tuple[ConvectiveHeight, ...] = ()
    """The values that `convective_height` may take."""
    station_surface: tuple[str, ...] = ("albedo", "bowen_ratio", "roughness_m")
    """The characteristics that an hour takes from its wind station's own surface, if it has one."""
    north_deg: float = 0
    """The bearing used for a wind from due north, which decides its sector at a boundary."""
    least_speed_ms: float = 0.2 * 2**0.5
    """The minimum speed of a wind that is not calm. AERMET's is 0.2 m/s in each component."""
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda hours: hours
    """Adjusts a site's hourly inputs before the method uses them."""
    main_format: str = "aermod"
    """The name of the writer whose model the method was designed for."""
    needs_daily_heights: bool = False
    """True if it cannot run without twice-daily mixing heights."""
    single_roughness: bool = False
    """True if every hour takes one roughness length: the sectors' mean, weighted by wind rose."""

    @property
    def is_for_isc(self) -> bool:
        return self.main_format == "isc"


def first_known(*choices: Floats) -> Floats:
    """In each hour, the first of the choices that is not NaN."""
    return np.select([~np.isnan(choice) for choice in choices], choices, np.nan)


def first_label(choices: Mapping[str, Flags], otherwise: str | None = None) -> Labels:
    """In each hour, the first label that applies. The labels are shared, which saves memory."""
    labels = np.array([*map(str, choices), otherwise], dtype=object)
    return np.asarray(labels[np.select(list(choices.values()), range(len(choices)), -1)])
