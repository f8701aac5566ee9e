"""Stable hours from one wind and a difference of temperature, with no need of cloud.

This is the bulk Richardson method of AERMET. In light wind u* and L need not settle, so the
starting point and the rule for stopping are part of the method.
"""

from dataclasses import dataclass

import numpy as np

from metdb.physics.constants import GRAVITY, VON_KARMAN, Constants, Floats
from metdb.physics.surface_layer import Flow, Turbulence, limit_downward_flux

_SLOPE = 5.0
_FEWEST_PASSES, _MAX_PASSES = 3, 20
_NEUTRAL_SCALE_K = 1e-5
_VERY_STABLE = 0.7  # z/L from which Luhar and Rayner's profile holds


@dataclass(frozen=True)
class _Mast:
    """Flux-profile relations between its wind, its two thermometers and an Obukhov length."""

    flow: Flow
    rise_k: Floats
    levels_m: tuple[float, float]
    twilight: Floats
    adjusted: bool

    @property
    def above_displacement_m(self) -> Floats:
        return self.flow.height_m - 5 * self.flow.roughness_m * self.adjusted

    @property
    def drag(self) -> Floats:
        return VON_KARMAN / np.log(self.above_displacement_m / self.flow.roughness_m)

    @property
    def first_length_m(self) -> Floats:
        """L at the critical wind speed of the upper thermometer's height."""
        return _SLOPE * self.drag * self.levels_m[1] / VON_KARMAN

    def full_scale(self, length_m: Floats) -> Floats:
        lower, upper = self.levels_m
        profile = np.log(upper / lower) + _SLOPE * (upper - lower) / length_m
        return np.asarray(VON_KARMAN * self.rise_k / profile)

    def scale(self, length_m: Floats) -> Floats:
        return self.full_scale(length_m) * self.twilight

    def length(self, friction_ms: Floats, scale_k: Floats) -> Floats:
        return friction_ms**2 * self.flow.temperature_k / (VON_KARMAN * GRAVITY * scale_k)

    def friction(self, length_m: Floats) -> Floats:
        """The profile is log-linear until it is very stable."""
        zeta, neutral = self.flow.height_m / length_m, VON_KARMAN / self.drag
        log_linear = VON_KARMAN * self.flow.speed_ms / (neutral + _SLOPE * zeta)
        if self.adjusted:
            return np.where(zeta > _VERY_STABLE, self.very_stable_friction(length_m), log_linear)
        # Holtslag's extension, which meets the log-linear profile at z/L = 0.5.
        beyond = np.maximum(zeta, 0.5)
        extended = neutral + 7 * np.log(beyond) + 4.25 / beyond - 0.5 / beyond**2 + 0.852
        return np.where(zeta > 0.5, VON_KARMAN * self.flow.speed_ms / extended, log_linear)

    def very_stable_friction(self, length_m: Floats) -> Floats:
        """Luhar and Rayner (2009), equation 22."""
        top, bottom = (
            4 * np.sqrt(height / length_m) + 1.2 * height / length_m
            for height in (self.flow.height_m, self.flow.roughness_m)
        )
        return np.asarray(VON_KARMAN * self.flow.speed_ms / (top - bottom))


def stable_turbulence(
    flow: Flow,
    theta_rise_k: Floats,
    levels_m: tuple[float, float],
    twilight: Floats,
    constants: Constants,
    adjusted: bool = False,
) -> Turbulence:
    """From the rise of potential temperature [K] between two heights. With no rise, it is neutral.

    `twilight` is the share of theta* that a low sun leaves. `adjusted` is AERMET's ADJ_U*.
    """
    mast = _Mast(
        flow, np.where(theta_rise_k > 0, theta_rise_k, np.nan), levels_m, twilight, adjusted
    )
    lengths = _iterated_lengths(mast)
    friction, scale = _adjusted(mast, lengths) if adjusted else _last_pass(mast, lengths)
    neutral = theta_rise_k <= 0
    logarithmic = VON_KARMAN * flow.speed_ms / np.log(flow.height_m / flow.roughness_m)
    slope = 4.7 if adjusted else _SLOPE
    return limit_downward_flux(
        flow,
        np.where(neutral, logarithmic, friction),
        np.where(neutral, _NEUTRAL_SCALE_K, scale),
        mast.drag,
        slope * mast.above_displacement_m * GRAVITY / flow.temperature_k,
        constants,
    )


def _iterated_lengths(mast: _Mast) -> Floats:
    """The L that each pass starts from, along a new first axis; NaN once an hour has stopped.

    It stops when u*, theta* and L all move by 1% or less, or when L falls under 1 m.
    """
    length = np.where(np.isnan(mast.rise_k), np.nan, mast.first_length_m)
    lengths, before = [], np.full((3, *length.shape), np.nan)
    for passes in range(1, _MAX_PASSES + 1):
        lengths.append(length)
        friction, scale = mast.friction(length), mast.scale(length)
        now = np.stack([friction, scale, mast.length(friction, scale)])
        has_converged = (np.abs(now - before) <= 0.01 * now).all(axis=0) & (
            passes >= _FEWEST_PASSES
        )
        length, before = np.where(has_converged | (now[2] < 1), np.nan, now[2]), now
    return np.stack(lengths)


def _last(lengths: Floats) -> Floats:
    passes = (~np.isnan(lengths)).sum(axis=0, keepdims=True)
    return np.asarray(np.take_along_axis(lengths, passes - 1, axis=0)[0])


def _last_pass(mast: _Mast, lengths: Floats) -> tuple[Floats, Floats]:
    """Its u*, and the theta* of the L that it gives."""
    start = _last(lengths)
    friction = mast.friction(start)
    return friction, mast.scale(mast.length(friction, mast.scale(start)))


def _adjusted(mast: _Mast, lengths: Floats) -> tuple[Floats, Floats]:
    """The iteration stands unless it ends very stable, or never ends.

    One that goes round a cycle gives the mean of the cycle's less stable passes.
    """
    zeta = mast.flow.height_m / lengths
    ended = np.isnan(lengths[-1])
    stands = ended & (mast.flow.height_m / _last(lengths) <= _VERY_STABLE)

    repeats = np.abs(zeta[-2::-1] - zeta[-1]) < 1e-4
    passes_left = np.arange(_MAX_PASSES)[::-1].reshape(-1, *[1] * ended.ndim)
    counted = repeats.any(axis=0) & (passes_left <= repeats.argmax(axis=0)) & (zeta < _VERY_STABLE)
    count = counted.sum(axis=0)
    cycle = [
        np.sum(values, axis=0, where=counted) / np.maximum(count, 1)
        for values in (mast.friction(lengths), mast.scale(lengths))
    ]

    friction, scale = _light_wind(mast)
    light = friction, np.where(ended, mast.scale(mast.length(friction, scale)), scale)
    friction, scale = np.select([stands, count > 0], [_last_pass(mast, lengths), cycle], light)
    return friction, scale


def _light_wind(mast: _Mast) -> tuple[Floats, Floats]:
    """One pass of the very stable profile, within Luhar and Rayner's bounds on u* and theta*."""
    flow, length = mast.flow, mast.first_length_m
    friction = mast.very_stable_friction(length)
    greatest = 0.6 * np.cbrt(flow.height_m / np.log(flow.height_m / flow.roughness_m))
    bound = 0.1 * (1 - (1 - np.minimum(2 * friction / greatest, 1)) ** 2)
    scale = np.minimum(mast.full_scale(length), bound) * mast.twilight
    return np.minimum(friction, greatest), scale
