"""SIMETPRO: fluxes from the gradients on a mast, for sites that may have no soundings."""

from collections.abc import Mapping

import numpy as np

from metdb.methods import energy_budget
from metdb.methods import mixed_layer as shared
from metdb.methods.base import (
    Conditions,
    Details,
    MixedLayer,
    SurfaceLayer,
    first_known,
    first_label,
)
from metdb.methods.soundings import earliest_by_day
from metdb.physics import gradients, mixing_height
from metdb.physics import surface_layer as turbulence
from metdb.physics.constants import DRY_LAPSE_RATE, ZERO_CELSIUS, Flags, Floats

_MIN_FLUX_WM2 = 0.1
_MIN_FRICTION_MS = 0.01  # the equations give a u* that tends to 0 as Ri nears 0.2


def surface_layer(conditions: Conditions) -> SurfaceLayer:
    """H from the Bowen ratio, u* from the shear, and L from the two (equations 16 and 17)."""
    budget = energy_budget.radiation_budget(conditions)
    flux, bowen, flux_basis = _heat_flux(conditions, budget.net_wm2)
    convective = flux > 0
    from_shear, details = _friction_velocity(conditions)
    day = turbulence.convective_turbulence(conditions.flow, flux)
    night = energy_budget.night_turbulence(conditions, budget)
    one_level = np.where(convective, day.friction_velocity_ms, night.friction_velocity_ms)
    # Where the shear gives no u*, turbulence is too weak to carry the Bowen ratio's downward flux,
    # so H also comes from the one-level method.
    collapsed = (flux < 0) & np.isnan(from_shear) & ~np.isnan(one_level)
    flux = np.where(collapsed, night.heat_flux_wm2, flux)
    details["measured_bowen_ratio"] = np.where(np.isinf(bowen), np.nan, bowen)
    details["heat_flux_basis"] = first_label({"one level": collapsed, **flux_basis})
    friction = np.maximum(first_known(from_shear, one_level), _MIN_FRICTION_MS)
    friction = np.where(np.isnan(conditions.flow.speed_ms), np.nan, friction)
    length = turbulence.obukhov_length(conditions.flow, friction, flux)
    return SurfaceLayer(
        convective,
        turbulence.Turbulence(flux, friction, length),
        budget.albedo,
        budget.origin,
        {
            "no cloud or net radiation": np.isnan(budget.net_wm2),
            "no temperature and humidity at both Bowen levels": np.isnan(flux),
        },
        details,
    )


def _heat_flux(conditions: Conditions, net_wm2: Floats) -> tuple[Floats, Floats, dict[str, Flags]]:
    """H, the Bowen ratio, and the hours in which each way of obtaining H applied."""
    constants = conditions.constants
    lower, upper = conditions.processing.bowen_levels or []
    below, above = (conditions.levels[height] for height in (lower, upper))
    warming = above["temperature_c"] - below["temperature_c"] + DRY_LAPSE_RATE * (upper - lower)
    moistening = _humidity(above, conditions.pressure_hpa) - _humidity(
        below, conditions.pressure_hpa
    )
    bowen = gradients.bowen_ratio(warming, moistening)
    ground = first_known(
        conditions.ground_heat_flux_wm2, (1 - constants.available_fraction) * net_wm2
    )
    flux, guarded = gradients.bowen_heat_flux(net_wm2, ground, bowen, warming, constants)
    # AERMOD allows neither an exactly neutral hour nor convection at night.
    upward = (flux > 0) & (conditions.sun_elevation_deg > 0)
    basis = {
        "held stable by night": (flux > 0) & ~upward,
        "breakdown guard": guarded,
        "capped": (flux == constants.heat_flux_cap_wm2)
        | (flux == -constants.downward_flux_limit_wm2),
        "Bowen ratio": ~np.isnan(flux),
    }
    flux = np.where(upward, np.maximum(flux, _MIN_FLUX_WM2), np.minimum(flux, -_MIN_FLUX_WM2))
    return flux, bowen, basis


def _humidity(level: Mapping[str, Floats], pressure_hpa: Floats) -> Floats:
    saturated = gradients.saturation_pressure(level["temperature_c"])
    vapour = first_known(
        gradients.saturation_pressure(level["dew_point_c"]),
        saturated * level["relative_humidity_pct"] / 100,
    )
    return gradients.specific_humidity(vapour, pressure_hpa)


def _friction_velocity(conditions: Conditions) -> tuple[Floats, Details]:
    """u* from the shear, or NaN where that fails, with the reason in the details."""
    lower, upper = conditions.processing.shear_levels or []
    below, above = (conditions.levels[height] for height in (lower, upper))
    speed_up = above["wind_speed_ms"] - below["wind_speed_ms"]
    theta_gradient = gradients.theta_gradient(
        above["temperature_c"] - below["temperature_c"], lower, upper
    )
    richardson = gradients.richardson_number(
        theta_gradient,
        gradients.gradient(speed_up, lower, upper),
        (above["temperature_c"] + below["temperature_c"]) / 2 + ZERO_CELSIUS,
    )
    stability = gradients.stability_parameter(richardson)
    basis = {
        "shear": ~np.isnan(stability),
        "one level, as Ri is 0.2 or more": richardson >= gradients.CRITICAL_RICHARDSON,
        "one level, as the wind does not increase with height": speed_up <= 0,
        "one level, as a shear level is missing": ~np.isnan(conditions.flow.speed_ms),
    }
    return gradients.friction_velocity(speed_up, stability, lower, upper), {
        "theta_gradient_k_per_m": theta_gradient,
        "richardson_number": richardson,
        "stability_parameter": stability,
        "friction_velocity_basis": first_label(basis),
    }


def mixed_layer(conditions: Conditions, surface: SurfaceLayer) -> MixedLayer:
    """The layer grows into the day's sounding, or else against the stated lapse rate."""
    constants, soundings, flow = conditions.constants, conditions.soundings, conditions.flow
    flux, friction = surface.turbulence.heat_flux_wm2, surface.turbulence.friction_velocity_ms
    mechanical = first_known(
        shared.measured_by_night(conditions, surface),
        mixing_height.mechanical_height(friction, constants),
    )
    rows, _ = earliest_by_day(soundings, conditions.calendar)
    heat, gaps = shared.heat_since_dawn(conditions, surface)
    if conditions.processing.convective_height == "equation-18":
        derived = {
            "equation 18": gradients.equation_18_height(
                flux, flow.temperature_k, flow.heat_capacity
            )
        }
    else:
        profiles = {
            "sounding": (soundings.height_m[rows], soundings.theta_k[rows]),
            "lapse rate": shared.stated_profile(conditions),
        }
        derived = {
            origin: mixing_height.growth_height(*profile, heat, flow.heat_capacity, constants)
            for origin, profile in profiles.items()
        }
    if not len(soundings.launches):
        # Without soundings, a model's height is better than one from an assumed lapse rate.
        derived = {"model": conditions.modelled_height_m} | derived
    layer = shared.assemble(conditions, surface, mechanical, derived, rows, gaps)
    return shared.with_stated_gradient(conditions, layer)
