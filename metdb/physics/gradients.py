"""Fluxes from the differences between two levels of a mast.

Equation numbers are those of Abiye and others (2019), "A simple meteorological preprocessor
(SIMETPRO)". A difference is the upper level's value less the lower's.
"""

import numpy as np

from metdb.physics.constants import DRY_LAPSE_RATE, GRAVITY, VON_KARMAN, Constants, Flags, Floats

CRITICAL_RICHARDSON = 0.2
_PSYCHROMETRIC_CONSTANT = 0.4  # g/kg/K
# The paper prints the powers of ten as exponents.
_LOWE = (
    6.107799961,
    4.436518521e-1,
    1.428945805e-2,
    2.650648471e-4,
    3.031240396e-6,
    2.034080948e-8,
    6.136820929e-11,
)


def gradient(difference: Floats, lower_m: float, upper_m: float) -> Floats:
    """Per metre, at the geometric mean of the two heights (equation 1)."""
    return np.asarray(difference / (np.sqrt(lower_m * upper_m) * np.log(upper_m / lower_m)))


def theta_gradient(warming_k: Floats, lower_m: float, upper_m: float) -> Floats:
    """Of potential temperature [K/m] (equation 2). The paper gives the lapse rate both signs."""
    return gradient(warming_k, lower_m, upper_m) + DRY_LAPSE_RATE


def richardson_number(theta_gradient: Floats, shear: Floats, temperature_k: Floats) -> Floats:
    """Equation 3. NaN where the wind does not increase with height."""
    return np.asarray(
        GRAVITY / temperature_k * theta_gradient / np.where(shear > 0, shear, np.nan) ** 2
    )


def stability_parameter(richardson: Floats) -> Floats:
    """z/L (equation 4). NaN from the critical number up, where it diverges."""
    turbulent = np.where(richardson < CRITICAL_RICHARDSON, richardson, np.nan)
    return np.asarray(turbulent / (1 - 5 * np.maximum(turbulent, 0)))


def friction_velocity(
    speed_up_ms: Floats, stability: Floats, lower_m: float, upper_m: float
) -> Floats:
    """u* [m/s] (equations 6 and 7). Equation 4 needs a stable slope of 5, not the printed 15."""
    phi = np.where(stability < 0, (1 - 15 * np.minimum(stability, 0)) ** -0.25, 1 + 5 * stability)
    return np.asarray(VON_KARMAN * speed_up_ms / (phi * np.log(upper_m / lower_m)))


def saturation_pressure(temperature_c: Floats) -> Floats:
    """Over water [hPa], by Lowe's polynomial (equation 10), which holds from -50 to 50 C."""
    holds = np.abs(temperature_c) <= 50
    return np.where(holds, np.polynomial.polynomial.polyval(temperature_c, _LOWE), np.nan)


def specific_humidity(vapour_hpa: Floats, pressure_hpa: Floats) -> Floats:
    """In g/kg."""
    return 622 * vapour_hpa / (pressure_hpa - 0.378 * vapour_hpa)


def bowen_ratio(theta_difference_k: Floats, humidity_difference: Floats) -> Floats:
    """Equation 9, with potential temperature. Infinite where the humidity does not change."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _PSYCHROMETRIC_CONSTANT * theta_difference_k / humidity_difference


def bowen_heat_flux(
    net_wm2: Floats,
    ground_wm2: Floats,
    bowen: Floats,
    theta_difference_k: Floats,
    constants: Constants,
) -> tuple[Floats, Flags]:
    """H [W/m2] (equation 13) within its limits, and where the breakdown guard gave it.

    The method breaks down near a Bowen ratio of -1, and where heat would flow from cold to warm.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        flux = (net_wm2 - ground_wm2) / (1 + 1 / bowen)
    broken = (bowen >= constants.breakdown_from) & (bowen <= constants.breakdown_to)
    broken |= np.sign(flux) * theta_difference_k > 0
    flux = np.where(broken, constants.breakdown_fraction * net_wm2, flux)
    return np.clip(flux, -constants.downward_flux_limit_wm2, constants.heat_flux_cap_wm2), broken


def equation_18_height(
    heat_flux_wm2: Floats, temperature_k: Floats, heat_capacity: Floats
) -> Floats:
    """The convective height [m] by equation 18, with w* from equation 15.

    With w* from equation 14 it is circular. This way u* and L cancel, and it has no memory.
    """
    kinematic_flux = np.where(heat_flux_wm2 > 0, heat_flux_wm2, np.nan) / heat_capacity
    return np.asarray(4.74**3 * temperature_k / GRAVITY * np.sqrt(kinematic_flux))
