"""The surface layer from a radiation budget and one wind level (section 2)."""

import numpy as np

from metdb.methods.base import Conditions, SurfaceLayer, first_known, first_label
from metdb.physics import radiation, surface_layer
from metdb.physics.constants import Flags, Floats
from metdb.physics.surface_layer import Turbulence


def measured_radiation_first(conditions: Conditions) -> SurfaceLayer:
    """Net radiation comes before solar radiation, and that before cloud.

    A measurement also decides between day and night, and stands in for missing cloud.
    """
    constants, sun = conditions.constants, conditions.sun_elevation_deg
    temperature = conditions.flow.temperature_k
    measured_net = conditions.net_radiation_wm2
    measured_solar = np.where(sun > 0, np.maximum(conditions.solar_radiation_wm2, 0), np.nan)
    cloud = first_known(
        conditions.cloud,
        radiation.cloud_from_solar_radiation(measured_solar, sun, constants),
        radiation.cloud_from_net_radiation(measured_net, temperature, constants),
    )
    albedo = radiation.albedo(conditions.noon_albedo, sun, constants)
    solar = first_known(measured_solar, radiation.solar_radiation(sun, cloud, constants))
    net = first_known(
        measured_net, radiation.net_radiation(solar, albedo, temperature, cloud, constants)
    )
    critical = radiation.critical_elevation(
        sun, conditions.noon_albedo, temperature, cloud, constants
    )
    measured = ~np.isnan(measured_net) | ~np.isnan(measured_solar)
    convective = (sun > 0) & np.where(measured, net > 0, sun >= critical)

    night_scale = surface_layer.night_temperature_scale(cloud, constants)
    night_scale *= surface_layer.twilight_factor(sun, critical)
    stable = surface_layer.stable_turbulence(conditions.flow, night_scale, constants)
    origin = first_label(
        {
            "cloud": ~np.isnan(conditions.cloud) & ~(convective & measured),
            "net_radiation": ~np.isnan(measured_net),
            "solar_radiation": ~np.isnan(measured_solar),
        }
    )
    return SurfaceLayer(
        convective,
        by_day_and_night(conditions, convective, net, stable),
        albedo,
        conditions.bowen_ratio,
        origin,
        {"no cloud or net radiation": np.isnan(cloud)},
    )


def by_day_and_night(
    conditions: Conditions, convective: Flags, net_wm2: Floats, stable: Turbulence
) -> Turbulence:
    """Convective hours from their net radiation, and the others from `stable`."""
    flux = radiation.daytime_heat_flux(net_wm2, conditions.bowen_ratio, conditions.constants)
    day = surface_layer.convective_turbulence(conditions.flow, np.where(convective, flux, np.nan))
    return Turbulence(
        np.where(convective, day.heat_flux_wm2, stable.heat_flux_wm2),
        np.where(convective, day.friction_velocity_ms, stable.friction_velocity_ms),
        np.where(convective, day.obukhov_length_m, stable.obukhov_length_m),
    )
