"""The mixed layer from the surface temperature and the day's soundings (section 3)."""

import numpy as np
from numpy.typing import NDArray

from metdb.methods.base import Conditions, MixedLayer, SurfaceLayer, first_known, first_label
from metdb.methods.soundings import NONE, Candidates
from metdb.physics import air, mixing_height
from metdb.physics.constants import Floats

_HOURS_BEFORE_SUNRISE = 2
_EVENING_HOUR = 17


def mixed_layer(conditions: Conditions, surface: SurfaceLayer) -> MixedLayer:
    """A measured height comes first, then the sounding's, then a model's."""
    constants, soundings = conditions.constants, conditions.soundings
    friction = surface.turbulence.friction_velocity_ms
    mechanical = mixing_height.smoothed_height(
        mixing_height.mechanical_height(friction, constants), friction
    )
    measured, modelled = (
        np.minimum(height, constants.height_limit_m)
        for height in (conditions.measured_height_m, conditions.modelled_height_m)
    )
    mechanical = first_known(np.where(surface.convective, np.nan, measured), mechanical)

    morning, launch_hour, advection = _choose_soundings(conditions)
    since_launch = np.arange(1, 25) - launch_hour[:, np.newaxis]
    crossing = mixing_height.benkley_schulman_height(
        soundings.height_m[morning],
        soundings.theta_k[morning],
        conditions.flow.temperature_k,
        _surface_pressure(conditions, morning),
        np.nan_to_num(advection) * since_launch,
        constants,
    )
    # Before the ground is as warm as the air above it, only the wind mixes.
    lifted = np.where(crossing >= mixing_height.LEAST_HEIGHT_M, crossing, np.nan)
    from_sounding = np.where(np.isnan(crossing), np.nan, np.fmax(lifted, mechanical))
    height = np.where(surface.convective, first_known(measured, from_sounding, modelled), np.nan)
    gradient = mixing_height.gradient_aloft(
        soundings.height_m[morning],
        soundings.theta_k[morning],
        np.where(np.isnan(height), np.nan, np.fmax(height, mechanical)),
        constants,
    )
    origins = {
        "measured": measured,
        "sounding": lifted,
        "mechanical": mechanical,
        "model": modelled,
    }
    without_sounding = np.broadcast_to(morning[:, np.newaxis] == NONE, height.shape)
    return MixedLayer(
        mechanical,
        height,
        gradient,
        first_label({origin: height == source for origin, source in origins.items()}),
        morning,
        {
            "no sounding": without_sounding,
            "a sounding that ends within the mixed layer": ~without_sounding,
        },
        {"advection_k_per_h": np.broadcast_to(advection, height.shape)},
    )


def _choose_soundings(conditions: Conditions) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Each day's earliest daytime sounding, its hour, and the warming at 700 hPa [K/h] after it."""
    soundings = conditions.soundings
    options = Candidates.of(soundings, conditions.calendar)
    sunrise, sunset = (hours[options.day] for hours in conditions.calendar.sunrise_and_sunset)
    daytime = (options.hour >= sunrise - _HOURS_BEFORE_SUNRISE) & (options.hour <= sunset)
    morning, launch_hour = options.best(daytime, options.hour)

    aloft = mixing_height.temperature_at_700_hpa(soundings.pressure_hpa, soundings.temperature_k)
    later = options.hour - launch_hour[options.day]
    evening, evening_hour = options.best(
        (options.preference == soundings.fact("preference", morning).to_numpy()[options.day])
        & (options.hour >= np.minimum(sunset, _EVENING_HOUR))
        & (later >= 6)
        & (later <= 18)
        & ~np.isnan(aloft[options.row]),
        np.abs(later - 12),
    )
    advection = (aloft[evening] - aloft[morning]) / (evening_hour - launch_hour)
    return morning, launch_hour, advection[:, np.newaxis]


def _surface_pressure(conditions: Conditions, morning: NDArray[np.intp]) -> Floats:
    """Without a barometer, the sounding's own pressure: 12 hPa amiss would be 1 K amiss."""
    soundings = conditions.soundings
    rise = conditions.elevation_m - soundings.fact("ground_m", morning).to_numpy(float)
    at_site = air.pressure_above(
        soundings.pressure_hpa[morning, 0], soundings.temperature_k[morning, 0], rise
    )
    return np.where(conditions.pressure_is_assumed, at_site[:, np.newaxis], conditions.pressure_hpa)
