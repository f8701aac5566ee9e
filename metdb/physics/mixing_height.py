"""Mixing heights and what follows from them (section 3).

Hourly arrays have one row of 24 for each of consecutive days. Soundings have one row of levels
for each day, with heights above the ground.
"""

import numpy as np

from metdb.physics import profiles
from metdb.physics.air import potential_temperature
from metdb.physics.constants import GRAVITY, Constants, Floats

LEAST_HEIGHT_M = 1.0  # AERMOD's own floor, and the least that a metfile can hold


def mechanical_height(friction_velocity_ms: Floats, constants: Constants) -> Floats:
    """The height [m] that wind alone would mix, given time (section 3.1)."""
    height = constants.mechanical_coefficient * friction_velocity_ms**1.5
    return np.clip(height, LEAST_HEIGHT_M, constants.height_limit_m)


def smoothed_height(target_m: Floats, friction_velocity_ms: Floats) -> Floats:
    """Relaxes the height [m] towards each hour's target, with a time scale of height / 2 u*.

    After a calm or missing hour the target stands as it is.
    """
    target = np.where(np.isnan(friction_velocity_ms), np.nan, target_m)
    height = target.copy()
    midnight = np.full(len(target), np.nan)
    # All days advance together; passes repeat until each starts where the one before it ends.
    while True:
        previous = midnight
        for hour in range(24):
            memory = np.exp(-7200 * friction_velocity_ms[:, hour] / previous)
            lag = np.nan_to_num((previous - target[:, hour]) * memory)
            previous = height[:, hour] = target[:, hour] + lag
        assumed, midnight = midnight, np.append(np.nan, height[:-1, -1])
        if np.allclose(assumed, midnight, rtol=1e-12, equal_nan=True):
            return height


def temperature_at_700_hpa(pressure_hpa: Floats, temperature_k: Floats) -> Floats:
    """Each sounding's temperature [K] at 700 hPa, linear in the logarithm of pressure."""
    target = np.full(len(pressure_hpa), -np.log(700))
    return profiles.first_crossing(-np.log(pressure_hpa), temperature_k, target)


def benkley_schulman_height(
    height_m: Floats,
    theta_k: Floats,
    temperature_k: Floats,
    pressure_hpa: Floats,
    advected_k: Floats,
    constants: Constants,
) -> Floats:
    """Where the dry adiabat from the hour's surface air meets the sounding [m] (section 3.2).

    `advected_k` is the warming at 700 hPa since the launch: warming that also happened aloft
    does not deepen the layer. The sounding's surface level never ends the search, since a
    mid-morning launch finds the ground hotter than the air above it.

    Returns 0 where the surface air cannot rise, and NaN where it rises out of the sounding.
    """
    parcel = potential_temperature(temperature_k - advected_k, pressure_hpa)
    crossing = profiles.hourly_crossings(theta_k, height_m, parcel)
    escapes = parcel > profiles.highest(theta_k[:, 1:])
    deep_enough = profiles.highest(height_m) >= constants.height_limit_m
    trapped = np.isnan(crossing) & (parcel <= theta_k[:, 1:2])
    height = np.select([escapes & deep_enough, trapped], [np.inf, 0.0], crossing)
    return np.asarray(np.minimum(height, constants.height_limit_m))


def convective_velocity(
    heat_flux_wm2: Floats, height_m: Floats, temperature_k: Floats, heat_capacity: Floats
) -> Floats:
    """w* [m/s] (section 3.3), no less than the 0.001 that a metfile can hold."""
    buoyancy = GRAVITY * heat_flux_wm2 / (heat_capacity * temperature_k)
    return np.maximum(np.cbrt(buoyancy * height_m), 0.001)


def gradient_aloft(
    height_m: Floats, theta_k: Floats, mixing_height_m: Floats, constants: Constants
) -> Floats:
    """The potential temperature gradient [K/m] over the 500 m above the mixed layer.

    It takes its least value where no sounding reaches 250 m beyond the layer.
    """
    theta = profiles.non_decreasing(theta_k)
    top = np.minimum(mixing_height_m + 500, profiles.highest(height_m))
    depth = np.where(top - mixing_height_m > 250, top - mixing_height_m, np.nan)
    warming = profiles.hourly_crossings(height_m, theta, top) - profiles.hourly_crossings(
        height_m, theta, mixing_height_m
    )
    gradient = np.fmax(warming / depth, constants.least_gradient_k_per_m)
    return np.where(np.isnan(mixing_height_m), np.nan, gradient)
