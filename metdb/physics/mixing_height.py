"""Mixing heights and what follows from them (section 3).

Hourly arrays have one row of 24 for each of consecutive days. Soundings have one row of levels
for each day, with heights above the ground.
"""

import numpy as np

from metdb.physics import profiles
from metdb.physics.air import potential_temperature
from metdb.physics.constants import GRAVITY, Constants, Flags, Floats

MIN_HEIGHT_M = 1.0  # AERMOD's own floor, and the least that a metfile can hold
_SOUNDING_TOP_M = 5000.0


def mechanical_height(friction_velocity_ms: Floats, constants: Constants) -> Floats:
    """The height [m] that wind alone would mix, given time (section 3.1)."""
    height = constants.mechanical_coefficient * friction_velocity_ms**1.5
    return np.clip(height, MIN_HEIGHT_M, constants.height_limit_m)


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


def steadied_height(height_m: Floats, convective: Flags) -> Floats:
    """The highest three-hour mean [m] of the day's convective hours so far.

    The mean evens out rounded temperatures, and air that has been mixed stays mixed as the
    afternoon cools. An hour that has no height of its own is given none.
    """
    padded = np.pad(height_m.ravel(), 1, constant_values=np.nan)
    windows = np.stack([padded[:-2], padded[1:-1], padded[2:]]).reshape(3, *height_m.shape)
    known = (~np.isnan(windows)).sum(axis=0)
    mean = np.nansum(windows, axis=0) / np.maximum(known, 1)
    counts = convective & ~np.isnan(height_m)
    return np.where(counts, np.fmax.accumulate(np.where(counts, mean, np.nan), axis=1), np.nan)


def heat_so_far(heat_flux_wm2: Floats, daytime: Flags) -> Floats:
    """Upward heat [J/m2] since midnight. One missing hour by day takes its neighbours' mean."""
    flux = heat_flux_wm2.copy()
    between = (flux[:, :-2] + flux[:, 2:]) / 2
    flux[:, 1:-1] = np.where((np.isnan(flux) & daytime)[:, 1:-1], between, flux[:, 1:-1])
    return np.asarray(3600 * np.cumsum(np.fmax(flux, 0), axis=1))


def growth_height(
    height_m: Floats,
    theta_k: Floats,
    heat_jm2: Floats,
    heat_capacity: Floats,
    constants: Constants,
) -> Floats:
    """The depth [m] of sounding that the day's heat has mixed, after Carson, Weil and Brower.

    The integral of z d(theta) up to it is (1 + 2 A) heat / (rho cp), A being the entrainment
    ratio. NaN with no heat, or where the layer outgrows a sounding too short to extend.
    """
    height, theta = extended_sounding(height_m, theta_k)
    layers = np.diff(profiles.non_decreasing(theta)) * (height[:, 1:] + height[:, :-1]) / 2
    needed = np.cumsum(np.pad(layers, ((0, 0), (1, 0))), axis=1)
    supplied = (1 + 2 * constants.entrainment_ratio) * heat_jm2 / heat_capacity
    grown = np.sqrt(profiles.hourly_crossings(needed, height**2, supplied))
    outgrown = (supplied > profiles.highest(needed)) & (profiles.highest(height) >= _SOUNDING_TOP_M)
    grown = np.clip(np.where(outgrown, np.inf, grown), MIN_HEIGHT_M, constants.height_limit_m)
    return np.where(supplied > 0, grown, np.nan)


def extended_sounding(height_m: Floats, theta_k: Floats) -> tuple[Floats, Floats]:
    """A sounding that ends between 600 and 5000 m goes on at the gradient of its top 500 m."""
    height, theta = (
        np.pad(a, ((0, 0), (0, 1)), constant_values=np.nan) for a in (height_m, theta_k)
    )
    top = profiles.highest(height)[:, 0]
    at_top, below = (profiles.first_crossing(height, theta, top - depth) for depth in (0, 500))
    short = (top >= 600) & (top < _SOUNDING_TOP_M)
    next_level = np.isnan(height).argmax(axis=1)[short]
    height[short, next_level] = _SOUNDING_TOP_M
    theta[short, next_level] = (at_top + (at_top - below) / 500 * (_SOUNDING_TOP_M - top))[short]
    return height, theta


def convective_velocity(
    heat_flux_wm2: Floats,
    height_m: Floats,
    temperature_k: Floats,
    heat_capacity: Floats,
    constants: Constants,
) -> Floats:
    """w* [m/s] (section 3.3), no less than the 0.001 that a metfile can hold."""
    buoyancy = GRAVITY * np.maximum(heat_flux_wm2, 0) / (heat_capacity * temperature_k)
    return np.maximum((buoyancy * height_m) ** constants.convective_exponent, 0.001)


def gradient_aloft(
    height_m: Floats, theta_k: Floats, mixing_height_m: Floats, constants: Constants
) -> Floats:
    """The potential temperature gradient [K/m] over the 500 m above the mixed layer.

    It takes its least value where no sounding reaches 250 m beyond the layer.
    """
    height, theta = extended_sounding(height_m, theta_k)
    lower, upper = (
        profiles.hourly_crossings(height, profiles.non_decreasing(theta), mixing_height_m + rise)
        for rise in (0, 500)
    )
    measured = profiles.highest(height_m) - mixing_height_m > 250
    gradient = np.fmax(
        np.where(measured, (upper - lower) / 500, 0), constants.least_gradient_k_per_m
    )
    return np.where(np.isnan(mixing_height_m), np.nan, gradient)
