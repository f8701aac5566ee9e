"""Benkley and Schulman's mixing height, from surface temperature and soundings (section 3)."""

import numpy as np
from numpy.typing import NDArray

from metdb.methods.base import Conditions, Details
from metdb.methods.soundings import Candidates
from metdb.physics import air, mixing_height
from metdb.physics.constants import Floats

_EVENING_HOUR = 17


def crossing(
    conditions: Conditions, morning: NDArray[np.intp], launch_hour: Floats, extended: bool = False
) -> tuple[Floats, Details]:
    """The height [m] at which each hour's dry adiabat meets the sounding, and the advection."""
    soundings = conditions.soundings
    advection = _advection(conditions, morning, launch_hour)[:, np.newaxis]
    profile = soundings.height_m[morning], soundings.theta_k[morning]
    height = mixing_height.benkley_schulman_height(
        *(mixing_height.extended_sounding(*profile) if extended else profile),
        conditions.flow.temperature_k,
        _surface_pressure(conditions, morning),
        np.nan_to_num(advection) * (np.arange(1, 25) - launch_hour[:, np.newaxis]),
        conditions.constants,
    )
    return height, {"advection_k_per_h": np.repeat(advection, 24, axis=1)}


def _advection(conditions: Conditions, morning: NDArray[np.intp], launch_hour: Floats) -> Floats:
    """The warming at 700 hPa [K/h] from the morning to the same station's evening sounding."""
    soundings = conditions.soundings
    options = Candidates.of(soundings, conditions.calendar)
    sunset = conditions.calendar.sunrise_and_sunset[1][options.day]
    aloft = mixing_height.temperature_at_700_hpa(soundings.pressure_hpa, soundings.temperature_k)
    later = options.hour - launch_hour[options.day]
    evening, evening_hour = options.best(
        (
            options.preference
            == soundings.launch_values("preference", morning).to_numpy()[options.day]
        )
        & (options.hour >= np.minimum(sunset, _EVENING_HOUR))
        & (later >= 6)
        & (later <= 18)
        & ~np.isnan(aloft[options.row]),
        np.abs(later - 12),
    )
    return np.asarray((aloft[evening] - aloft[morning]) / (evening_hour - launch_hour))


def _surface_pressure(conditions: Conditions, morning: NDArray[np.intp]) -> Floats:
    """Measured pressure, else the sounding's. An error of 12 hPa would shift theta by 1 K."""
    soundings = conditions.soundings
    rise = conditions.elevation_m - soundings.launch_values("ground_m", morning).to_numpy(float)
    at_site = air.pressure_above(
        soundings.pressure_hpa[morning, 0], soundings.temperature_k[morning, 0], rise
    )
    return np.where(conditions.pressure_is_assumed, at_site[:, np.newaxis], conditions.pressure_hpa)
