"""The US EPA's AERMET 24142, as it treats site data and soundings over land."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.methods import mixed_layer as shared
from metdb.methods.base import (
    Conditions,
    Details,
    MixedLayer,
    SurfaceLayer,
    first_known,
    first_label,
)
from metdb.methods.energy_budget import by_day_and_night
from metdb.methods.soundings import Candidates
from metdb.physics import bulk_richardson, mixing_height, radiation, sun
from metdb.physics import surface_layer as turbulence
from metdb.physics.constants import DRY_LAPSE_RATE, KNOT, Flags, Floats
from metdb.physics.surface_layer import Turbulence

_ADJUSTED_TEMPERATURE_SCALE_K = 0.08
_ASSUMED_CLOUD = 0.5
_ASSUMED_TEMPERATURE_K = 288.0


def prepare(hours: pd.DataFrame) -> pd.DataFrame:
    return _with_opaque_cloud(_as_read_from_samson(hours))


def _as_read_from_samson(hours: pd.DataFrame) -> pd.DataFrame:
    """Restores SAMSON's speeds to the whole knots observed, and drops its solar radiation."""
    speed = hours["wind_speed_ms"]
    added = hours["half_knot_added"] * (speed > 0) * KNOT / 2
    whole_knots = ((speed - added) / KNOT).round() * KNOT + added
    is_reported = hours["wind_from_samson"] & (hours["wind_origin"] != "interpolated")
    columns = ["solar_radiation_wm2", "solar_radiation_station", "solar_radiation_origin"]
    return hours.assign(
        wind_speed_ms=speed.mask(is_reported, whole_knots),
        **{name: hours[name].mask(hours["solar_radiation_from_samson"]) for name in columns},
    )


def _with_opaque_cloud(hours: pd.DataFrame) -> pd.DataFrame:
    """Prefers opaque to total cloud, since thin cloud gives little shade, and refills the gaps."""
    opaque, origin = hours["opaque_cloud_tenths"], hours["cloud_origin"]
    is_filled = origin == "interpolated"
    reported = np.floor(opaque.fillna(hours["cloud_tenths"]) + 0.5).mask(is_filled)
    between = np.floor(reported.interpolate(limit_area="inside") + 0.5)
    return hours.assign(
        cloud_tenths=reported.mask(is_filled, between.fillna(hours["cloud_tenths"])),
        cloud_origin=origin.mask(opaque.notna() & (origin == "measured"), "from opaque cloud"),
    )


def surface_layer(conditions: Conditions) -> SurfaceLayer:
    """The critical sun elevation decides whether an hour is convective. Stable hours need cloud."""
    constants, elevation = conditions.constants, conditions.sun_elevation_deg
    temperature, measured_net = conditions.flow.temperature_k, conditions.net_radiation_wm2
    measured_solar = np.where(
        conditions.solar_radiation_wm2 > 0, conditions.solar_radiation_wm2, np.nan
    )
    cloud_from_solar = radiation.cloud_from_solar_radiation(measured_solar, elevation, constants)
    cloud = first_known(np.round(cloud_from_solar, 1), conditions.cloud)
    critical = radiation.critical_elevation(
        elevation,
        conditions.noon_albedo,
        np.nan_to_num(temperature, nan=_ASSUMED_TEMPERATURE_K),
        np.nan_to_num(cloud, nan=_ASSUMED_CLOUD),
        constants,
    )
    convective = (elevation > 0) & (elevation >= critical) & conditions.observed
    albedo = radiation.albedo(conditions.noon_albedo, elevation, constants)
    solar = first_known(measured_solar, radiation.solar_radiation(elevation, cloud, constants))
    net = first_known(
        measured_net, radiation.net_radiation(solar, albedo, temperature, cloud, constants)
    )

    twilight = turbulence.twilight_factor(elevation, critical)
    if conditions.processing.adjust_ustar:
        scale = np.where(np.isnan(cloud), np.nan, _ADJUSTED_TEMPERATURE_SCALE_K * twilight)
        stable = turbulence.adjusted_stable_turbulence(conditions.flow, scale, constants)
    else:
        scale = turbulence.night_temperature_scale(cloud, constants) * twilight
        stable = turbulence.stable_turbulence(conditions.flow, scale, constants)
    by_bulk = np.zeros_like(convective)
    details: Details = {}
    if conditions.processing.bulk_richardson_levels:
        has_cloud = ~np.isnan(conditions.cloud) & np.isnan(cloud_from_solar)
        stable, by_bulk = _with_bulk_richardson(
            conditions, stable, ~convective, has_cloud, twilight
        )
        by_cloud = ~convective & ~np.isnan(stable.friction_velocity_ms)
        details = {
            "friction_velocity_basis": first_label({"bulk Richardson": by_bulk, "cloud": by_cloud})
        }
    origin = {
        "temperature": by_bulk,
        "net_radiation": convective & ~np.isnan(measured_net),
        "solar_radiation": ~np.isnan(cloud_from_solar),
        "cloud": ~np.isnan(cloud),
    }
    return SurfaceLayer(
        convective,
        by_day_and_night(
            conditions, convective, np.where(np.isnan(temperature), np.nan, net), stable
        ),
        albedo,
        first_label(origin),
        {
            "no cloud, nor a wind and two temperatures on the mast": np.isnan(cloud)
            & ~convective
            & bool(conditions.processing.bulk_richardson_levels),
            "no cloud": np.isnan(cloud),
        },
        details,
    )


def _with_bulk_richardson(
    conditions: Conditions, by_cloud: Turbulence, stable: Flags, has_cloud: Flags, twilight: Floats
) -> tuple[Turbulence, Flags]:
    """Applies the bulk Richardson method to stable hours, and returns the hours that used it.

    Where the mast shows no stable gradient, observed cloud is used instead if there is any.
    """
    processing = conditions.processing
    lower, upper = processing.bulk_richardson_levels or []
    below, above = (conditions.levels[height]["temperature_c"] for height in (lower, upper))
    rise = np.round(above - below + DRY_LAPSE_RATE * (upper - lower), 9)
    applies = stable & conditions.wind_from_mast & ((rise > 0) | (rise <= 0) & ~has_cloud)
    applies &= ~np.isnan(conditions.flow.speed_ms)
    bulk = bulk_richardson.stable_turbulence(
        conditions.flow.select(applies),
        rise[applies],
        (lower, upper),
        twilight[applies],
        conditions.constants,
        processing.adjust_ustar,
    )
    merged = {name: values.copy() for name, values in vars(by_cloud).items()}
    for name, values in merged.items():
        values[applies] = getattr(bulk, name)
    return Turbulence(**merged), applies


def mixed_layer(conditions: Conditions, surface: SurfaceLayer) -> MixedLayer:
    """The convective layer grows into the day's sounding with the day's summed heat flux."""
    constants, soundings = conditions.constants, conditions.soundings
    flux, friction = surface.turbulence.heat_flux_wm2, surface.turbulence.friction_velocity_ms
    target = first_known(
        shared.measured_by_night(conditions, surface),
        mixing_height.mechanical_height(friction, constants),
    )
    rows = _choose_soundings(conditions)
    grown = mixing_height.growth_height(
        soundings.height_m[rows],
        soundings.theta_k[rows],
        mixing_height.heat_so_far(flux, surface.convective),
        conditions.flow.heat_capacity,
        constants,
    )
    ended = _growth_has_ended(surface.convective, flux)
    dawn = surface.convective.argmax(axis=1, keepdims=True)
    unstarted = np.repeat(np.isnan(np.take_along_axis(flux, dawn, axis=1)), 24, axis=1)
    gaps = {
        "no heat flux in the day's first convective hour": unstarted,
        "convection after two stable hours of the same day": ended,
    }
    return shared.assemble(
        conditions,
        surface,
        mixing_height.smoothed_height(target, friction),
        {"sounding": np.where(unstarted | ended, np.nan, grown)},
        rows,
        {**gaps, **shared.sounding_gaps(rows)},
    )


def _growth_has_ended(convective: Flags, heat_flux_wm2: Floats) -> Flags:
    """After convection has begun, two consecutive hours of downward flux end the day's growth."""
    downward = np.logical_or.accumulate(convective, axis=1) & (heat_flux_wm2 <= 0)
    twice = downward & np.pad(downward[:, :-1], ((0, 0), (1, 0)))
    return np.logical_or.accumulate(twice, axis=1)


def _choose_soundings(conditions: Conditions) -> NDArray[np.intp]:
    """Each day's launch at the target hour, else the last before it, else the first after it.

    A launch on the previous day is the last choice, unless the target is on that day too.
    """
    calendar, launches = conditions.calendar, conditions.soundings.launches
    options = Candidates.of(conditions.soundings, calendar)
    place = calendar.place
    latitude, longitude = (
        launches[name].fillna(getattr(place, name)).to_numpy(float)[options.row]
        for name in ("latitude", "longitude")
    )
    if window := conditions.processing.sounding_window:
        at_launch_site = replace(place, latitude=latitude, longitude=longitude)
        sunrise, _ = sun.sunrise_and_sunset(at_launch_site, calendar.day_of_year[options.day])
        target = np.floor(sunrise)
    else:
        window = [-1, 1]
        target = _usual_launch_utc(longitude, place.utc_offset) + place.utc_offset
    late = options.hour - target
    on_previous_day = (options.hour < 1) & (target >= 1)
    cost = np.abs(late) + np.select([on_previous_day, late > 0], [200, 100], 0)
    rows, _ = options.best((late >= window[0]) & (late <= window[1]), cost)
    return rows


def _usual_launch_utc(longitude: Floats, utc_offset: float) -> Floats:
    """The standard launch, 00 or 12 UTC, for the morning. -12 is 12 UTC on the day before."""
    zone = utc_offset + (np.round(longitude / 15) - utc_offset + 12) % 24 - 12
    return np.select([zone > 7.5, zone > -3.5], [-12.0, 0.0], 12.0)
