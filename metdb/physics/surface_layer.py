"""Friction velocity, Obukhov length and the night's heat flux (section 2.2)."""

from dataclasses import dataclass, replace

import numpy as np

from metdb.physics.constants import GRAVITY, VON_KARMAN, Constants, Flags, Floats

_STABLE_PROFILE_SLOPE = 5.0


@dataclass(frozen=True)
class Flow:
    """The wind and the air that it moves. The speed is positive, or NaN in a calm."""

    speed_ms: Floats
    height_m: Floats
    roughness_m: Floats
    temperature_k: Floats
    heat_capacity: Floats  # J/m3/K

    def select(self, hours: Flags) -> "Flow":
        return Flow(
            *(np.broadcast_to(values, hours.shape)[hours] for values in vars(self).values())
        )


@dataclass(frozen=True)
class Turbulence:
    heat_flux_wm2: Floats
    friction_velocity_ms: Floats
    obukhov_length_m: Floats


def obukhov_length(flow: Flow, friction_velocity_ms: Floats, heat_flux_wm2: Floats) -> Floats:
    """L [m]: negative for an upward flux, and infinite for none."""
    buoyancy = GRAVITY * heat_flux_wm2 / (flow.heat_capacity * flow.temperature_k)
    with np.errstate(divide="ignore"):
        return np.asarray(-(friction_velocity_ms**3) / (VON_KARMAN * buoyancy))


def bounded_length(obukhov_length_m: Floats) -> Floats:
    """L, with a size of 1-8888 m. The guideline gives 0 for neutral, which AERMOD misreads."""
    return np.asarray(np.copysign(np.clip(np.abs(obukhov_length_m), 1, 8888), obukhov_length_m))


def convective_turbulence(flow: Flow, heat_flux_wm2: Floats) -> Turbulence:
    """Iterates u* and L from the neutral profile until L changes by 1% or less."""
    neutral = np.log(flow.height_m / flow.roughness_m)
    friction = np.where(np.isnan(heat_flux_wm2), np.nan, VON_KARMAN * flow.speed_ms / neutral)
    length = obukhov_length(flow, friction, heat_flux_wm2)
    pending = length < 0
    # Each pass shrinks the error in log L by at least a quarter, so the loop ends.
    while pending.any():
        part, previous = flow.select(pending), length[pending]
        correction = _psi(part.roughness_m / previous) - _psi(part.height_m / previous)
        profile = np.log(part.height_m / part.roughness_m) + correction
        friction[pending] = VON_KARMAN * part.speed_ms / profile
        length[pending] = latest = obukhov_length(part, friction[pending], heat_flux_wm2[pending])
        pending[pending] = np.abs(latest - previous) > 0.01 * np.abs(latest)
    return Turbulence(heat_flux_wm2, friction, length)


def night_temperature_scale(cloud: Floats, constants: Constants) -> Floats:
    """Theta* [K] under a cloud fraction."""
    return constants.night_temperature_scale_k * (1 - 0.5 * cloud**2)


def twilight_factor(elevation: Floats, critical_elevation: Floats) -> Floats:
    """The share of theta* that is left while the sun is up, but too low to heat the ground."""
    twilight = (elevation > 0) & (elevation < critical_elevation)
    return 1 - (elevation / np.where(twilight, critical_elevation, np.inf)) ** 2


def stable_turbulence(
    flow: Flow,
    temperature_scale_k: Floats,
    constants: Constants,
    profile_slope: float = _STABLE_PROFILE_SLOPE,
    fades_in_light_wind: bool = True,
) -> Turbulence:
    """u* = (CD U / 2)(1 + sqrt(1 - (Ucr / U)^2)), and linear in U below the critical speed Ucr.

    So is theta*, if it fades. The signs of the printed formula are wrong: they make u* fall as
    the wind rises.
    """
    drag = VON_KARMAN / np.log(flow.height_m / flow.roughness_m)
    stability = profile_slope * flow.height_m * GRAVITY / flow.temperature_k
    ratio = 2 * np.sqrt(stability * temperature_scale_k / drag) / flow.speed_ms
    friction = drag * flow.speed_ms / 2 * (1 + np.sqrt(np.maximum(1 - ratio**2, 0)))
    scale = temperature_scale_k / (np.maximum(ratio, 1) if fades_in_light_wind else 1)
    return limit_downward_flux(flow, friction, scale, drag, stability, constants)


def adjusted_stable_turbulence(
    flow: Flow, temperature_scale_k: Floats, constants: Constants
) -> Turbulence:
    """AERMET's ADJ_U*, after Qian and Venkatram, which keeps u* up in light wind.

    Heights count from a displacement of 5 roughness lengths, so the wind must be above 6.
    """
    height = flow.height_m - 5 * flow.roughness_m
    drag = VON_KARMAN / np.log(height / flow.roughness_m)
    slope = 4.7 * GRAVITY / flow.temperature_k
    critical_speed = 2 * np.sqrt(slope * (height - flow.roughness_m) * temperature_scale_k / drag)
    ratio = critical_speed / flow.speed_ms
    boost = (1 + np.exp(-(ratio**2) / 2)) / (1 - np.exp(-2 / ratio))
    friction = drag * np.maximum(flow.speed_ms / 2 * boost, critical_speed / 4)
    scale = temperature_scale_k / np.maximum(ratio, 1)
    limited = limit_downward_flux(flow, friction, scale, drag, slope * height, constants)
    least_length = 1100 * limited.friction_velocity_ms**2
    return replace(limited, obukhov_length_m=np.maximum(limited.obukhov_length_m, least_length))


def with_least_length(stable: Turbulence, least_length_m: float) -> Turbulence:
    """Raises a stable L to its least value, and u* and the flux with it, at the same theta*."""
    length = np.maximum(stable.obukhov_length_m, least_length_m)
    gain = np.sqrt(length / stable.obukhov_length_m)
    return Turbulence(stable.heat_flux_wm2 * gain, stable.friction_velocity_ms * gain, length)


def over_other_roughness(
    flow: Flow, measured: Turbulence, profile_slope: float, least_length_m: float
) -> Turbulence:
    """u* and L over the roughness of `flow`, given those at the anemometer, as in PCRAMMET.

    The product of u* and the wind speed is the same at both places, and so is the heat flux.
    u* is iterated to 1%.
    """
    friction, length = measured.friction_velocity_ms, measured.obukhov_length_m
    product = VON_KARMAN * flow.speed_ms * friction
    neutral = np.log(flow.height_m / flow.roughness_m)
    pending = ~np.isnan(friction)
    for _ in range(100):
        unstable = _psi(flow.roughness_m / length) - _psi(flow.height_m / length)
        correction = np.where(length > 0, profile_slope * flow.height_m / length, unstable)
        previous = friction
        friction = np.where(pending, np.sqrt(product / (neutral + correction)), friction)
        pending &= np.abs(friction - previous) >= 0.01 * friction
        if not pending.any():
            break
        scaled = length * (friction / previous) ** 3
        bounded = np.where(length > 0, np.maximum(scaled, least_length_m), np.minimum(scaled, -1))
        length = np.where(pending, bounded, length)
    return Turbulence(measured.heat_flux_wm2, friction, length)


def limit_downward_flux(
    flow: Flow,
    friction: Floats,
    scale: Floats,
    drag: Floats,
    stability: Floats,
    constants: Constants,
) -> Turbulence:
    """At the limit, u* is the largest root of u^3 - CD U u^2 + CD stability limit = 0."""
    limit = constants.downward_flux_limit_wm2 / flow.heat_capacity
    third = drag * flow.speed_ms / 3
    cosine = 1 - drag * stability * limit / (2 * third**3)
    root = third * (1 + 2 * np.cos(np.arccos(np.clip(cosine, -1, 1)) / 3))
    kinematic_flux = friction * scale
    friction = np.where((kinematic_flux > limit) & (cosine >= -1), root, friction)
    heat_flux = -flow.heat_capacity * np.minimum(kinematic_flux, limit)
    return Turbulence(heat_flux, friction, obukhov_length(flow, friction, heat_flux))


def _psi(stability: Floats) -> Floats:
    """The integrated correction to the wind profile, for z/L below zero."""
    mu = (1 - 16 * np.minimum(stability, 0)) ** 0.25
    return np.asarray(
        2 * np.log((1 + mu) / 2) + np.log((1 + mu**2) / 2) - 2 * np.arctan(mu) + np.pi / 2
    )
