"""The surface layer from a radiation budget and one wind level (section 2)."""

from dataclasses import dataclass

import numpy as np

from metdb.methods.base import Conditions, Labels, SurfaceLayer, first_known, first_label
from metdb.physics import radiation
from metdb.physics import surface_layer as turbulence
from metdb.physics.constants import Flags, Floats
from metdb.physics.surface_layer import Turbulence


@dataclass(frozen=True)
class Budget:
    """The radiation budget in each hour. `origin` names the input that gave the net radiation."""

    net_wm2: Floats
    origin: Labels
    albedo: Floats
    cloud: Floats
    critical_elevation_deg: Floats


def radiation_budget(conditions: Conditions) -> Budget:
    """Prefers measured net radiation, then measured solar radiation, then cloud.

    Where cloud is missing, it is estimated from the measured radiation.
    """
    constants, sun = conditions.constants, conditions.sun_elevation_deg
    temperature, measured_net = conditions.flow.temperature_k, conditions.net_radiation_wm2
    measured_solar = np.where(sun > 0, np.maximum(conditions.solar_radiation_wm2, 0), np.nan)
    cloud = first_known(
        conditions.cloud,
        radiation.cloud_from_solar_radiation(measured_solar, sun, constants),
        radiation.cloud_from_net_radiation(measured_net, temperature, constants),
    )
    albedo = radiation.albedo(conditions.noon_albedo, sun, constants)
    solar = first_known(measured_solar, radiation.solar_radiation(sun, cloud, constants))
    inputs = {"net_radiation": measured_net, "solar_radiation": measured_solar, "cloud": cloud}
    return Budget(
        first_known(
            measured_net, radiation.net_radiation(solar, albedo, temperature, cloud, constants)
        ),
        first_label({name: ~np.isnan(values) for name, values in inputs.items()}),
        albedo,
        cloud,
        radiation.critical_elevation(sun, conditions.noon_albedo, temperature, cloud, constants),
    )


def surface_layer(conditions: Conditions) -> SurfaceLayer:
    """Measured radiation decides whether an hour is convective, else the sun's elevation."""
    budget, sun = radiation_budget(conditions), conditions.sun_elevation_deg
    by_angle = sun >= budget.critical_elevation_deg
    convective = (sun > 0) & np.where(budget.origin == "cloud", by_angle, budget.net_wm2 > 0)
    return SurfaceLayer(
        convective,
        by_day_and_night(
            conditions, convective, budget.net_wm2, night_turbulence(conditions, budget)
        ),
        budget.albedo,
        np.where(convective | np.isnan(conditions.cloud), budget.origin, "cloud"),
        {"no cloud or net radiation": np.isnan(budget.cloud)},
    )


def night_turbulence(conditions: Conditions, budget: Budget) -> Turbulence:
    scale = turbulence.night_temperature_scale(budget.cloud, conditions.constants)
    scale *= turbulence.twilight_factor(conditions.sun_elevation_deg, budget.critical_elevation_deg)
    return turbulence.stable_turbulence(conditions.flow, scale, conditions.constants)


def by_day_and_night(
    conditions: Conditions, convective: Flags, net_wm2: Floats, stable: Turbulence
) -> Turbulence:
    """Derives convective hours from their net radiation, and takes the others from `stable`."""
    flux = radiation.daytime_heat_flux(net_wm2, conditions.bowen_ratio, conditions.constants)
    day = turbulence.convective_turbulence(conditions.flow, np.where(convective, flux, np.nan))
    return Turbulence(
        np.where(convective, day.heat_flux_wm2, stable.heat_flux_wm2),
        np.where(convective, day.friction_velocity_ms, stable.friction_velocity_ms),
        np.where(convective, day.obukhov_length_m, stable.obukhov_length_m),
    )
