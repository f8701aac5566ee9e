"""The US EPA's PCRAMMET, the processor for the ISC models."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metdb.methods import isc
from metdb.methods import mixed_layer as shared
from metdb.methods.base import (
    REPEATED,
    Conditions,
    HeightGap,
    MixedLayer,
    SurfaceLayer,
    first_label,
)
from metdb.methods.energy_budget import by_day_and_night
from metdb.methods.soundings import NONE
from metdb.physics import mixing_height, radiation, sun
from metdb.physics import surface_layer as turbulence
from metdb.physics.constants import KNOT, Floats

_PROFILE_SLOPE = 4.7
_TAPER_DEG = 10
_KELVIN_PER_FAHRENHEIT = 0.5556  # as PCRAMMET rounds it, which decides values such as 263.15 K
_MS_PER_KNOT = 0.51444
_REPEATABLE = {
    "wind": ["wind_speed_ms", "wind_direction_deg", "wind_height_m", "calm"],
    "temperature": ["temperature_c", "temperature_height_m"],
    "cloud": ["cloud_tenths", "opaque_cloud_tenths", "ceiling_m", "precipitation_code"],
    "pressure": ["pressure_hpa"],
}


def prepare(hours: pd.DataFrame) -> pd.DataFrame:
    """Rounds the inputs as a CD-144 record would: to whole knots and degrees Fahrenheit."""
    hours = _with_last_hours(hours)
    fahrenheit = (1.8 * hours["temperature_c"] + 32).round()
    return hours.assign(
        wind_speed_ms=(hours["wind_speed_ms"] / KNOT).round() * _MS_PER_KNOT,
        temperature_c=(fahrenheit - 32) * _KELVIN_PER_FAHRENHEIT,
    )


def _with_last_hours(hours: pd.DataFrame) -> pd.DataFrame:
    """Repeats 23:00 as the year's last hour, because a year of CD-144 records ends at 23:00."""
    hours = hours.copy()
    last = hours.index[(hours["month"] == 12) & (hours["day"] == 31) & (hours["hour"] == 24)]
    for name, values in _REPEATABLE.items():
        has_value = hours[f"{name}_station"].notna().to_numpy()
        lacking = last[~has_value[last] & has_value[last - 1]]
        if len(lacking):
            for column in (*values, f"{name}_station"):
                hours.loc[lacking, column] = hours.loc[lacking - 1, column].to_numpy()
            hours.loc[lacking, f"{name}_origin"] = REPEATED
    return hours


def surface_layer(conditions: Conditions) -> SurfaceLayer:
    """Derives u* and L at the anemometer, then adjusts them to the site's roughness."""
    constants, calendar, site_flow = conditions.constants, conditions.calendar, conditions.flow
    days = calendar.day_of_year[:, np.newaxis]
    elevation, next_elevation = (sun.elevation(calendar.place, days, isc.HOURS + h) for h in (0, 1))
    cloud = isc.opaque_cloud(conditions)
    albedo = radiation.albedo(conditions.noon_albedo, elevation, constants)
    solar = _solar_radiation((elevation + next_elevation) / 2, cloud, conditions)
    net = radiation.net_radiation(solar, albedo, site_flow.temperature_k, cloud, constants)
    net += constants.anthropogenic_heat_wm2

    sunrise, sunset = (hour[:, np.newaxis] for hour in calendar.sunrise_and_sunset)
    since_sunrise, daylight = (isc.HOURS - sunrise) % 24, sunset - sunrise
    midday = (since_sunrise > 2) & (since_sunrise < daylight - 2)
    convective = midday | ((net > 0) & (since_sunrise <= daylight + 1))

    flow = site_flow
    if roughness := conditions.processing.anemometer_roughness:
        flow = replace(flow, roughness_m=np.full_like(flow.roughness_m, roughness))
    scale = turbulence.night_temperature_scale(cloud, constants)
    stable = turbulence.stable_turbulence(
        flow, scale, constants, _PROFILE_SLOPE, fades_in_light_wind=False
    )
    stable = turbulence.with_least_length(stable, constants.least_length_m)
    measured = by_day_and_night(replace(conditions, flow=flow), convective, net, stable)
    return SurfaceLayer(
        convective,
        turbulence.over_other_roughness(
            site_flow, measured, _PROFILE_SLOPE, constants.least_length_m
        ),
        albedo,
        first_label({"cloud": ~np.isnan(cloud)}),
        {"no cloud": np.isnan(cloud)},
    )


def _solar_radiation(elevation: Floats, cloud: Floats, conditions: Conditions) -> Floats:
    at_least_low = np.maximum(elevation, _TAPER_DEG)
    taper = np.clip(elevation / _TAPER_DEG, 0, 1)
    return radiation.solar_radiation(at_least_low, cloud, conditions.constants) * taper


def mixed_layer(conditions: Conditions, surface: SurfaceLayer) -> MixedLayer:
    """PCRAMMET writes no AERMOD files. In ours, its rural height is the convective height."""
    friction = surface.turbulence.friction_velocity_ms
    target = mixing_height.mechanical_height(friction, conditions.constants)
    rural, _ = isc.twice_daily_heights(conditions, isc.stability_classes(conditions, surface)[0])
    return shared.assemble(
        conditions,
        surface,
        mixing_height.smoothed_height(target, friction),
        {"twice-daily heights": rural},
        np.full(len(rural), NONE),
        {HeightGap.NO_DAILY_HEIGHTS: np.isnan(rural)},
    )
