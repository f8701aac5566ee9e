"""Runs a site's method over its hours."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metdb.building import levels
from metdb.building.inputs import Inputs
from metdb.building.status import with_status
from metdb.methods.base import Conditions
from metdb.methods.registry import METHODS
from metdb.methods.soundings import Calendar
from metdb.physics import air, mixing_height, sun, surface_layer
from metdb.physics.constants import ZERO_CELSIUS, Floats
from metdb.site import Site
from metdb.surface import characteristics

# AERMET's floor for a wind that is not calm: the speed of the least turbulence, 0.2 m/s, each way.
_LEAST_SPEED_MS = 0.2 * np.sqrt(2)


def derive(site: Site, inputs: Inputs) -> pd.DataFrame:
    """The hours of the site's years, with all that follows from their inputs."""
    method = METHODS[site.method]
    speed, calm = inputs.hours["wind_speed_ms"], inputs.hours["calm"]
    hours = inputs.hours.assign(wind_speed_ms=speed.clip(_LEAST_SPEED_MS).mask(calm, speed))
    conditions = _conditions(site, replace(inputs, hours=hours))
    _check_wind_height(site, conditions.flow)
    surface = method.surface_layer(conditions)
    mixed = method.mixed_layer(conditions, surface)
    flow, turbulence = conditions.flow, surface.turbulence
    convective_velocity = mixing_height.convective_velocity(
        turbulence.heat_flux_wm2,
        mixed.convective_height_m,
        flow.temperature_k,
        flow.heat_capacity,
        conditions.constants,
    )
    derived = {
        "sun_elevation_deg": conditions.sun_elevation_deg,
        "roughness_m": flow.roughness_m,
        "bowen_ratio": conditions.bowen_ratio,
        "albedo": surface.albedo,
        "convective": surface.convective,
        "heat_flux_origin": surface.origin,
        "heat_flux_wm2": turbulence.heat_flux_wm2,
        "friction_velocity_ms": turbulence.friction_velocity_ms,
        "obukhov_length_m": surface_layer.bounded_length(turbulence.obukhov_length_m),
        "mechanical_height_m": mixed.mechanical_height_m,
        "convective_height_m": mixed.convective_height_m,
        "convective_height_origin": mixed.origin,
        "convective_velocity_ms": convective_velocity,
        "gradient_aloft_k_per_m": mixed.gradient_aloft_k_per_m,
        **surface.details,
        **mixed.details,
    }
    hourly_sounding = np.repeat(mixed.sounding, 24)
    hours = hours.assign(
        **{name: values.ravel() for name, values in derived.items()},
        sounding_station=inputs.soundings.fact("station", hourly_sounding),
        sounding_utc=inputs.soundings.fact("time_utc", hourly_sounding),
    )
    # Without the inputs for a heat flux, an hour's kind is known only if the sun is down.
    unknown = hours["heat_flux_wm2"].isna() & (hours["sun_elevation_deg"] > 0) & ~hours["calm"]
    judged = with_status(hours, surface.gaps, mixed.gaps, site.processing.incomplete_days)
    judged["convective"] = judged["convective"].astype("boolean").mask(unknown)
    return judged[judged["year"].isin(site.years)].reset_index(drop=True)


def _conditions(site: Site, inputs: Inputs) -> Conditions:
    hours, processing = inputs.hours, site.processing

    def by_day(values: pd.Series) -> Floats:
        return values.to_numpy(float).reshape(-1, 24)

    def at_height(height_m: float) -> dict[str, Floats]:
        mast = inputs.levels[inputs.levels["station"] == site.sources.wind[0]]
        level = mast[mast["height_m"] == height_m].set_index("time_utc").reindex(hours["time_utc"])
        return {column: by_day(level[column]) for column in levels.COLUMNS}

    named_heights = [*(processing.bowen_levels or ()), *(processing.shear_levels or ())]
    days = pd.DatetimeIndex(pd.to_datetime(hours[["year", "month", "day"]][::24]))
    calendar = Calendar(sun.Place(**site.location.model_dump()), days)
    direction = hours["wind_direction_deg"].replace(360, METHODS[site.method].north_deg)
    ground = characteristics.for_hours(
        inputs.surface,
        by_day(hours["year"]).astype(int),
        by_day(hours["month"]).astype(int),
        by_day(direction),
    )
    temperature = by_day(hours["temperature_c"]) + ZERO_CELSIUS
    pressure = by_day(hours["pressure_hpa"])
    from_model = hours["mixing_height_station"].map(inputs.stations["kind"]) == "prognostic"
    return Conditions(
        calendar=calendar,
        constants=site.method_constants,
        processing=processing,
        sun_elevation_deg=sun.hourly_elevation(calendar.place, calendar.day_of_year),
        observed=by_day(hours.filter(like="_station").notna().any(axis="columns")).astype(bool),
        flow=surface_layer.Flow(
            by_day(hours["wind_speed_ms"].mask(hours["calm"])),
            by_day(hours["wind_height_m"]),
            ground["roughness_m"],
            temperature,
            air.heat_capacity(temperature, pressure),
        ),
        pressure_hpa=pressure,
        pressure_is_assumed=by_day(hours["pressure_origin"] == "from elevation").astype(bool),
        elevation_m=np.nan if inputs.elevation_m is None else inputs.elevation_m,
        cloud=by_day(hours["cloud_tenths"]) / 10,
        net_radiation_wm2=by_day(hours["net_radiation_wm2"]),
        solar_radiation_wm2=by_day(hours["solar_radiation_wm2"]),
        ground_heat_flux_wm2=by_day(hours["ground_heat_flux_wm2"]),
        noon_albedo=ground["albedo"],
        bowen_ratio=ground["bowen_ratio"],
        measured_height_m=by_day(hours["mixing_height_m"].mask(from_model)),
        modelled_height_m=by_day(hours["mixing_height_m"].where(from_model)),
        soundings=inputs.soundings,
        levels={height: at_height(height) for height in named_heights},
    )


def _check_wind_height(site: Site, flow: surface_layer.Flow) -> None:
    too_low = flow.height_m < (7 if site.processing.adjust_ustar else 2) * flow.roughness_m
    if too_low.any():
        raise site.error(
            f"a wind measured {flow.height_m[too_low][0]:g} m above a roughness of "
            f"{flow.roughness_m[too_low][0]:.2g} m has no logarithmic profile. "
            "Check wind_height and the surface.",
            "surface",
        )
