"""The mixed-layer steps that methods share: the choice of height, and the gradient aloft."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from metdb.methods.base import (
    Conditions,
    Gaps,
    HeightGap,
    MixedLayer,
    SurfaceLayer,
    first_known,
    first_label,
)
from metdb.methods.soundings import NONE
from metdb.physics import mixing_height
from metdb.physics.constants import Floats


def measured_by_night(conditions: Conditions, surface: SurfaceLayer) -> Floats:
    """A sodar's height in stable hours. The guideline allows a model's height by day only."""
    height = np.minimum(conditions.measured_height_m, conditions.constants.height_limit_m)
    return np.where(surface.convective, np.nan, height)


def sounding_gaps(rows: NDArray[np.intp]) -> Gaps:
    without = np.repeat(rows[:, np.newaxis] == NONE, 24, axis=1)
    return {HeightGap.NO_SOUNDING: without, HeightGap.SHALLOW_SOUNDING: ~without}


def heat_since_dawn(conditions: Conditions, surface: SurfaceLayer) -> tuple[Floats, Gaps]:
    """The cumulative upward heat [J/m2].

    After two consecutive sunlit hours without a flux, the sum would be too low, so it is NaN.
    """
    flux, sunlit = surface.turbulence.heat_flux_wm2, conditions.sun_elevation_deg > 0
    absent = sunlit & np.isnan(flux)
    unknown = np.logical_or.accumulate(absent & np.pad(absent[:, :-1], ((0, 0), (1, 0))), axis=1)
    heat = np.where(unknown, np.nan, mixing_height.heat_so_far(flux, sunlit))
    return heat, {"no heat flux earlier in the day": unknown}


def stated_profile(conditions: Conditions) -> tuple[Floats, Floats]:
    """For each day, the heights and potential temperatures of the assumed lapse rate."""
    heights = np.tile([0.0, 5000.0], (len(conditions.calendar.days), 1))
    return heights, conditions.constants.lapse_rate_k_per_m * heights


def with_stated_gradient(conditions: Conditions, layer: MixedLayer) -> MixedLayer:
    """On a day without a sounding, the stated lapse rate is also the gradient aloft."""
    constants = conditions.constants
    stated = max(constants.lapse_rate_k_per_m, constants.least_gradient_k_per_m)
    unsounded = (layer.sounding[:, np.newaxis] == NONE) & ~np.isnan(layer.convective_height_m)
    return replace(
        layer, gradient_aloft_k_per_m=np.where(unsounded, stated, layer.gradient_aloft_k_per_m)
    )


def assemble(
    conditions: Conditions,
    surface: SurfaceLayer,
    mechanical_m: Floats,
    derived_m: Mapping[str, Floats],
    rows: NDArray[np.intp],
    gaps: Gaps,
) -> MixedLayer:
    """Takes the convective height from a sodar, else the first derived one, else a model.

    A site with a sounding station is given no model heights. `rows` are the days' soundings.
    """
    constants, soundings = conditions.constants, conditions.soundings
    choices = {
        "measured": conditions.measured_height_m,
        **derived_m,
        "model": conditions.modelled_height_m,
    }
    height = np.where(surface.convective, first_known(*choices.values()), np.nan)
    height = np.clip(height, mixing_height.MIN_HEIGHT_M, constants.height_limit_m)
    top = np.where(np.isnan(height), np.nan, np.fmax(height, mechanical_m))
    return MixedLayer(
        mechanical_m,
        height,
        mixing_height.gradient_aloft(
            soundings.height_m[rows], soundings.theta_k[rows], top, constants
        ),
        first_label({name: surface.convective & ~np.isnan(m) for name, m in choices.items()}),
        rows,
        gaps,
    )
