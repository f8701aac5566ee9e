"""The surface energy budget (section 2.1). Elevations are in degrees, and cloud is a fraction."""

import numpy as np

from metdb.physics.constants import STEFAN_BOLTZMANN, Constants, Floats

_MIN_DAYTIME_FLUX = 0.1  # W/m2


def albedo(noon_albedo: Floats, elevation: Floats, constants: Constants) -> Floats:
    """The albedo, which rises as the sun sinks, and is 1 once it has set."""
    absorbed = 1 - noon_albedo
    raised = noon_albedo + absorbed * np.exp(-0.1 * elevation - 0.5 * absorbed**2)
    return np.select([elevation <= 0, elevation < constants.low_sun_deg], [1, raised], noon_albedo)


def solar_radiation(elevation: Floats, cloud: Floats, constants: Constants) -> Floats:
    """Global radiation [W/m2]. The printed formula goes negative at low sun; this stops at 0."""
    return _clear_sky(elevation, constants) * _transmission(cloud, constants)


def net_radiation(
    solar_wm2: Floats, albedo: Floats, temperature_k: Floats, cloud: Floats, constants: Constants
) -> Floats:
    """Net radiation [W/m2], positive downward."""
    absorbed = (1 - albedo) * solar_wm2
    return (absorbed + _long_wave(temperature_k, cloud, constants)) / (1 + constants.c3)


def cloud_from_net_radiation(
    net_wm2: Floats, temperature_k: Floats, constants: Constants
) -> Floats:
    """The cloud fraction that would give this net radiation with no sun, held to 0-1."""
    clear = _long_wave(temperature_k, np.zeros_like(net_wm2), constants)
    return np.clip((net_wm2 * (1 + constants.c3) - clear) / constants.c2, 0, 1)


def cloud_from_solar_radiation(
    solar_wm2: Floats, elevation: Floats, constants: Constants
) -> Floats:
    """The cloud fraction that would let this much solar radiation through; NaN without any."""
    clear = _clear_sky(elevation, constants)
    blocked = 1 - solar_wm2 / np.where(clear > 0, clear, np.finfo(float).eps)
    cloud = np.clip(blocked / -constants.b1, 0, 1) ** (1 / constants.b2)
    return np.where((elevation > 0) & (solar_wm2 > 0), cloud, np.nan)


def critical_elevation(
    elevation: Floats,
    noon_albedo: Floats,
    temperature_k: Floats,
    cloud: Floats,
    constants: Constants,
) -> Floats:
    """The elevation at which net radiation is zero; infinite where no sun is high enough.

    The albedo depends on the answer, so this iterates from the hour's own elevation, to 1%.
    """
    needed = -_long_wave(temperature_k, cloud, constants) / _transmission(cloud, constants)
    critical = np.where(elevation > 0, elevation, np.inf)
    pending = elevation > 0
    needed, noon_albedo, _ = np.broadcast_arrays(needed, noon_albedo, elevation)
    for _pass in range(21):
        previous = critical[pending]
        absorbed = 1 - albedo(noon_albedo[pending], previous, constants)
        sine = (needed[pending] / absorbed - constants.a2) / constants.a1
        estimate = np.degrees(np.arcsin(np.clip(sine, 0, 1)))
        critical[pending] = np.where(sine > 1, np.inf, estimate)
        is_moving = np.abs(estimate - previous) > 0.01 * estimate
        pending[pending] = (sine > 0) & (sine <= 1) & is_moving
    return critical


def daytime_heat_flux(net_wm2: Floats, bowen_ratio: Floats, constants: Constants) -> Floats:
    """Sensible heat flux [W/m2] of a convective hour, which is always upward."""
    flux = constants.available_fraction * net_wm2 / (1 + 1 / bowen_ratio)
    return np.where(flux <= 0, _MIN_DAYTIME_FLUX, flux)


def _clear_sky(elevation: Floats, constants: Constants) -> Floats:
    return np.maximum(constants.a1 * np.sin(np.radians(elevation)) + constants.a2, 0.0)


def _transmission(cloud: Floats, constants: Constants) -> Floats:
    return 1 + constants.b1 * cloud**constants.b2


def _long_wave(temperature_k: Floats, cloud: Floats, constants: Constants) -> Floats:
    from_sky = constants.c1 * temperature_k**6 + constants.c2 * cloud
    return from_sky - STEFAN_BOLTZMANN * temperature_k**4
