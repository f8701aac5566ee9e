"""The mixed layer of EPA Victoria publication 1550, and metdb's recommended alternative."""

from dataclasses import replace

import numpy as np

from metdb.methods import benkley_schulman
from metdb.methods import mixed_layer as shared
from metdb.methods.base import Conditions, MixedLayer, SurfaceLayer, first_known
from metdb.methods.soundings import earliest_by_day
from metdb.physics import mixing_height
from metdb.physics.constants import Floats
from metdb.physics.slab import slab_height


def mixed_layer(conditions: Conditions, surface: SurfaceLayer) -> MixedLayer:
    """The convective height is at least the mechanical one, which governs early in the morning."""
    friction = surface.turbulence.friction_velocity_ms
    mechanical = first_known(
        shared.measured_by_night(conditions, surface),
        mixing_height.smoothed_height(
            mixing_height.mechanical_height(friction, conditions.constants), friction
        ),
    )
    is_recommended = conditions.processing.convective_height == "recommended"
    return (_recommended if is_recommended else _prescribed)(conditions, surface, mechanical)


def _prescribed(conditions: Conditions, surface: SurfaceLayer, mechanical: Floats) -> MixedLayer:
    rows, launch_hour = earliest_by_day(conditions.soundings, conditions.calendar)
    crossing, details = benkley_schulman.crossing(conditions, rows, launch_hour)
    derived = _at_least_mechanical({"sounding": crossing}, mechanical)
    layer = shared.assemble(
        conditions, surface, mechanical, derived, rows, shared.sounding_gaps(rows)
    )
    return replace(layer, details=details)


def _recommended(conditions: Conditions, surface: SurfaceLayer, mechanical: Floats) -> MixedLayer:
    """The mean of a heat-budget height and a temperature height, whose errors differ."""
    soundings, turbulence = conditions.soundings, surface.turbulence
    rows, launch_hour = earliest_by_day(soundings, conditions.calendar)
    heat, gaps = shared.heat_since_dawn(conditions, surface)
    forcing = heat, turbulence.friction_velocity_ms, conditions.flow, conditions.constants
    budget = slab_height(soundings.height_m[rows], soundings.theta_k[rows], launch_hour, *forcing)
    heights, theta = shared.stated_profile(conditions)
    unsounded = slab_height(heights, theta, np.zeros(len(rows)), *forcing)

    crossing, details = benkley_schulman.crossing(conditions, rows, launch_hour, extended=True)
    crossing = mixing_height.steadied_height(crossing, surface.convective)
    mean = first_known((budget + crossing) / 2, budget, crossing)
    is_modelled = soundings.launch_values("modelled", rows).eq(True).to_numpy()[:, np.newaxis]
    choices = {
        "sounding": np.where(is_modelled, np.nan, mean),
        "model profile": mean,
        # Without a profile, a model's height is better than one from an assumed lapse rate.
        "model": conditions.modelled_height_m,
        "lapse rate": unsounded,
    }
    derived = _at_least_mechanical(choices, mechanical)
    layer = shared.assemble(conditions, surface, mechanical, derived, rows, gaps)
    parts = {"budget_height_m": first_known(budget, unsounded), "temperature_crossing_m": crossing}
    details |= {name: np.where(surface.convective, part, np.nan) for name, part in parts.items()}
    return replace(shared.with_stated_gradient(conditions, layer), details=details)


def _at_least_mechanical(heights: dict[str, Floats], mechanical: Floats) -> dict[str, Floats]:
    """Adds the mechanical height as the choice for hours in which the derived one is lower."""
    first = first_known(*heights.values())
    least = np.fmax(mechanical, mixing_height.MIN_HEIGHT_M)
    raised = {name: np.where(first >= least, height, np.nan) for name, height in heights.items()}
    return raised | {"mechanical": np.where(np.isnan(first), np.nan, mechanical)}
