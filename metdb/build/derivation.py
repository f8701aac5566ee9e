"""Derives a site's hours: prepares the inputs, runs the method, and sets each hour's status."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from metdb.build.inputs.hours import LEVEL_COLUMNS, SAMSON_COLUMNS, Inputs
from metdb.build.inputs.upper_air import model_profiles, with_height_stations
from metdb.errors import SettingError
from metdb.messages import Message, NextStep
from metdb.methods.base import FILLED, Conditions, Gaps, HeightGap, Method, first_label
from metdb.methods.processing import Processing
from metdb.methods.soundings import Calendar
from metdb.physics import air, mixing_height, sun, surface_layer
from metdb.physics.constants import ZERO_CELSIUS, Constants, Flags, Floats
from metdb.site.site_tables import Location
from metdb.site.surface import characteristics
from metdb.writers.writer import Writer

_INCOMPLETE_DAY = "another hour of the day is unusable"
_AERMOD_FRICTION_LIMIT_MS = 8.999
# The steps in which stations report directions, and the rounding error that each allows.
# If two steps fit equally well, the first is chosen.
_STEPS_DEG = {10.0: 0.01, 45.0: 0.01, 22.5: 0.51}
# A multiple of ten occurs in 10% of hours if directions are in whole degrees, and in about 40% if
# each hour is the mean of two reports in tens. This threshold separates the two.
_MIN_SHARE_ON_STEP = 0.25


@dataclass(frozen=True)
class Derivation:
    """A method, the site's settings for it, and the writers that add columns of their own."""

    method: Method
    constants: Constants
    processing: Processing
    writers: Sequence[Writer]

    @property
    def uses_daily_heights(self) -> bool:
        return any(writer.uses_daily_heights for writer in self.writers)


def derive_hours(
    derivation: Derivation, location: Location, years: list[int], inputs: Inputs
) -> pd.DataFrame:
    """Every hour of the site's years, with its inputs, derived values and status."""
    method, processing = derivation.method, derivation.processing
    calendar = _calendar(location, inputs.hours)
    elevation = sun.hourly_elevation(calendar.place, calendar.day_of_year)
    hours = _prepare_inputs(method, processing, inputs, elevation)
    if processing.convective_height == "recommended" and not len(inputs.soundings.launches):
        inputs = replace(inputs, soundings=model_profiles(inputs.levels, hours, inputs.stations))
    speed, calm = hours["wind_speed_ms"], hours["calm"]
    hours = hours.assign(wind_speed_ms=speed.clip(method.least_speed_ms).mask(calm, speed))
    conditions = _conditions(
        derivation, calendar, elevation, years, replace(inputs, hours=hours), speed.mask(calm, 0)
    )
    _check_wind_height(processing, conditions.flow, replace(inputs, hours=hours))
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
    for writer in derivation.writers:
        derived |= writer.derive_columns(conditions, surface, mixed)
    hourly_sounding = np.repeat(mixed.sounding, 24)
    hours = hours.assign(
        **{name: values.ravel() for name, values in derived.items()},
        sounding_station=inputs.soundings.launch_values("station", hourly_sounding),
        sounding_utc=inputs.soundings.launch_values("time_utc", hourly_sounding),
    )
    # Without a heat flux, a daytime hour cannot be classed as convective or stable.
    unknown = hours["heat_flux_wm2"].isna() & (hours["sun_elevation_deg"] > 0) & ~hours["calm"]
    hours = _with_status(hours, surface.gaps, mixed.gaps, processing.incomplete_days)
    hours["convective"] = hours["convective"].astype("boolean").mask(unknown)
    hours = _within_years(hours, years)
    if derivation.uses_daily_heights:
        hours = with_height_stations(hours, inputs.daily_heights)
    for writer in derivation.writers:
        hours = writer.screen_hours(hours, processing)
    return hours


def _calendar(location: Location, hours: pd.DataFrame) -> Calendar:
    first = date(*(hours[part].iloc[0] for part in ("year", "month", "day")))
    days = pd.date_range(first, periods=len(hours) // 24)
    return Calendar(sun.Place(**location.model_dump()), days)


def _prepare_inputs(
    method: Method, processing: Processing, inputs: Inputs, sun_elevation_deg: Floats
) -> pd.DataFrame:
    """Adjusts the hourly inputs as the site's settings and its method require."""
    stations = inputs.stations
    models = stations.index[stations["kind"] == "prognostic"]
    hours = _without_outranked_radiation(inputs.hours, models, sun_elevation_deg.ravel() > 0)
    raised = stations.index[stations["add_half_knot"]]
    hours = with_direction_steps(hours.assign(half_knot_added=hours["wind_station"].isin(raised)))
    if processing.randomise_direction:
        hours = randomise_directions(hours)
    return method.prepare(hours).drop(columns=list(SAMSON_COLUMNS))


def _without_outranked_radiation(
    hours: pd.DataFrame, models: pd.Index, sunlit: Flags
) -> pd.DataFrame:
    """Drops a model's radiation in hours with observed cloud (section 1.2) or radiation."""

    def observed(name: str) -> pd.Series:
        return hours[f"{name}_station"].notna() & ~hours[f"{name}_station"].isin(models)

    has_solar = observed("solar_radiation") & (hours["solar_radiation_wm2"] > 0) & sunlit
    outranked = observed("cloud") | observed("net_radiation") | has_solar
    return hours.assign(
        **{
            f"{name}_{part}": hours[f"{name}_{part}"].mask(unused)
            for name in ("net_radiation", "solar_radiation", "ground_heat_flux")
            if (unused := outranked & hours[f"{name}_station"].isin(models)).any()
            for part in ("wm2", "station", "origin")
        }
    )


def with_direction_steps(hours: pd.DataFrame) -> pd.DataFrame:
    """Adds `direction_step_deg`, the step in which each station reported directions that year.

    It is NaN for a station whose directions are finer than tens of degrees.
    """
    is_filled = hours["wind_origin"].isin(["interpolated", "direction interpolated"])
    reported = hours["wind_direction_deg"].mask(is_filled).to_numpy(float)
    steps = np.full(len(hours), np.nan)
    for rows in hours.groupby(["wind_station", "year"]).indices.values():
        steps[rows] = _reporting_step(reported[rows])
    return hours.assign(direction_step_deg=steps)


def _reporting_step(directions: Floats) -> float:
    known = directions[~np.isnan(directions)]
    if not known.size:
        return np.nan
    shares = {
        step: _share_on_step(known, step, tolerance) for step, tolerance in _STEPS_DEG.items()
    }
    step = max(shares, key=shares.__getitem__)
    in_fives = shares[step] < 0.6 and _share_on_step(known, 5, 0.01) > 0.95
    return step if shares[step] >= _MIN_SHARE_ON_STEP and not in_fives else np.nan


def _share_on_step(directions: Floats, step: float, tolerance: float) -> float:
    return float(np.mean(np.abs(directions - step * np.round(directions / step)) <= tolerance))


def randomise_directions(hours: pd.DataFrame) -> pd.DataFrame:
    """Spreads each coarse direction over its step, in whole degrees: -4 to +5 for tens, as AERMET.

    An hour's random number depends only on its date and hour, so it is the same in every build.
    """
    draws = np.empty(len(hours))
    for year, rows in hours.groupby("year").indices.items():
        month, day, hour = (hours[part].to_numpy()[rows] - 1 for part in ("month", "day", "hour"))
        # NumPy guarantees that this legacy generator's sequence will never change.
        draws[rows] = np.random.RandomState(np.array(year)).rand(12, 31, 24)[month, day, hour]
    direction, width = hours["wind_direction_deg"], np.ceil(hours["direction_step_deg"])
    offset = (np.floor(draws * width) - (width - 1) // 2).where(direction.notna())
    rotated = (360 - (360 - direction - offset).round(1) % 360).round(1)
    return hours.assign(wind_direction_deg=rotated.fillna(direction), direction_offset_deg=offset)


def _conditions(
    derivation: Derivation,
    calendar: Calendar,
    sun_elevation_deg: Floats,
    years: list[int],
    inputs: Inputs,
    reported_speed_ms: pd.Series,
) -> Conditions:
    """Reshapes the inputs into the arrays that a method takes, with a row for each day."""
    hours, processing = inputs.hours, derivation.processing

    def by_day(values: pd.Series) -> Floats:
        return values.to_numpy(float).reshape(-1, 24)

    def at_height(height_m: float) -> dict[str, Floats]:
        mast = inputs.levels[inputs.levels["station"] == inputs.mast]
        level = mast[mast["height_m"] == height_m].set_index("time_utc").reindex(hours["time_utc"])
        return {column: by_day(level[column]) for column in LEVEL_COLUMNS}

    upwind = {
        name: by_day(values)
        for name, values in _upwind_surface(derivation.method, years, inputs).items()
    }
    daily_heights = inputs.daily_heights.reindex(calendar.days)
    temperature = by_day(hours["temperature_c"]) + ZERO_CELSIUS
    pressure = by_day(hours["pressure_hpa"])
    models = inputs.stations.index[inputs.stations["kind"] == "prognostic"]
    from_model = hours["mixing_height_station"].isin(models)
    return Conditions(
        calendar=calendar,
        constants=derivation.constants,
        processing=processing,
        sun_elevation_deg=sun_elevation_deg,
        observed=by_day(_has_any_input(hours)).astype(bool),
        flow=surface_layer.Flow(
            by_day(hours["wind_speed_ms"].mask(hours["calm"])),
            by_day(hours["wind_height_m"]),
            upwind["roughness_m"],
            temperature,
            air.heat_capacity(temperature, pressure),
        ),
        pressure_hpa=pressure,
        pressure_is_assumed=by_day(hours["pressure_origin"].isin(["from elevation"])).astype(bool),
        elevation_m=np.nan if inputs.elevation_m is None else inputs.elevation_m,
        cloud=by_day(hours["cloud_tenths"]) / 10,
        net_radiation_wm2=by_day(hours["net_radiation_wm2"]),
        solar_radiation_wm2=by_day(hours["solar_radiation_wm2"]),
        ground_heat_flux_wm2=by_day(hours["ground_heat_flux_wm2"]),
        noon_albedo=upwind["albedo"],
        bowen_ratio=upwind["bowen_ratio"],
        measured_height_m=by_day(hours["mixing_height_m"].mask(from_model)),
        modelled_height_m=by_day(hours["mixing_height_m"].where(from_model)),
        soundings=inputs.soundings,
        levels={height: at_height(height) for height in processing.named_heights},
        wind_from_mast=by_day(hours["wind_station"] == inputs.mast).astype(bool),
        reported_speed_ms=by_day(reported_speed_ms),
        direction_deg=by_day(hours["wind_direction_deg"]),
        opaque_cloud=np.round(by_day(hours["opaque_cloud_tenths"])) / 10,
        ceiling_m=by_day(hours["ceiling_m"]),
        morning_height_m=daily_heights["morning_height_m"].to_numpy(float),
        afternoon_height_m=daily_heights["afternoon_height_m"].to_numpy(float),
    )


def _has_any_input(hours: pd.DataFrame) -> pd.Series:
    has_wind = hours["wind_speed_ms"].notna()
    others = hours.filter(like="_station")[~has_wind].notna().any(axis="columns")
    return others.reindex(hours.index, fill_value=True)


def _upwind_surface(method: Method, years: list[int], inputs: Inputs) -> dict[str, pd.Series]:
    """Each hour's albedo, Bowen ratio and roughness, upwind of the station that gave its wind."""
    hours = inputs.hours
    direction = hours["wind_direction_deg"].replace(360, method.north_deg)

    def upwind(table: pd.DataFrame) -> dict[str, pd.Series]:
        year, month = (hours[part].to_numpy(int) for part in ("year", "month"))
        hourly = characteristics.for_hours(table, year, month, direction.to_numpy(float))
        if method.single_roughness:
            rose = direction[hours["year"].isin(years)].to_numpy(float)
            hourly["roughness_m"][:] = characteristics.wind_weighted_roughness(table, rose)
        return {name: pd.Series(column, hours.index) for name, column in hourly.items()}

    values = upwind(inputs.surface)
    for station, table in inputs.station_surfaces.items():
        own = upwind(table)
        for name in method.station_surface:
            values[name] = values[name].mask(hours["wind_station"] == station, own[name])
    return values


def _check_wind_height(processing: Processing, flow: surface_layer.Flow, inputs: Inputs) -> None:
    roughness = np.maximum(flow.roughness_m, processing.anemometer_roughness or 0)
    too_low = flow.height_m < (7 if processing.adjust_ustar else 2) * roughness
    if not too_low.any():
        return
    station = inputs.hours["wind_station"][too_low.ravel()].iloc[0]
    has_own_surface = station in inputs.station_surfaces
    action = "Check the anemometer height and the surface roughness."
    keys = [f"stations.{station}.wind_height"]
    if station != inputs.mast and not has_own_surface:
        action = f"Check the anemometer height, or give {station} its own surface."
        keys.append(f"surface.stations.{station}")
    cause = Message(
        f"a wind measured {flow.height_m[too_low][0]:g} m above a roughness of "
        f"{roughness[too_low][0]:.2g} m is too low for a logarithmic profile.",
        NextStep(action, site_keys=tuple(keys)),
    )
    raise SettingError(cause, "surface", *(("stations", station) if has_own_surface else ()))


def _with_status(
    hours: pd.DataFrame, surface_gaps: Gaps, height_gaps: Gaps, incomplete_days: str
) -> pd.DataFrame:
    """Marks each hour as valid, calm or missing, and gives the reason for a missing one.

    An hour is usable if it is calm or AERMOD would model it. `hours` must hold whole days.
    """
    lacks = hours.select_dtypes(float).isna()
    no_turbulence = lacks["friction_velocity_ms"] | lacks["obukhov_length_m"]
    no_height = hours["convective"] & lacks["convective_velocity_ms"]
    reasons = {
        "no wind": lacks["wind_speed_ms"],
        "no wind direction": lacks["wind_direction_deg"],
        "no temperature": lacks["temperature_c"],
        **{reason: no_turbulence & applies.ravel() for reason, applies in surface_gaps.items()},
        "no friction velocity": no_turbulence | lacks["mechanical_height_m"],
        "a u* beyond AERMOD's limit": hours["friction_velocity_ms"] > _AERMOD_FRICTION_LIMIT_MS,
        **{reason: no_height & applies.ravel() for reason, applies in height_gaps.items()},
        HeightGap.NO_CONVECTIVE_HEIGHT: no_height,
    }
    calm = hours["calm"].to_numpy()
    reason = pd.Series(
        first_label({text: found.to_numpy() & ~calm for text, found in reasons.items()}),
        dtype="str",
    )
    usable = reason.isna()
    day_blanked = np.repeat(~usable.to_numpy().reshape(-1, 24).all(axis=1), 24) & (
        incomplete_days == "blank"
    )
    is_missing = day_blanked | ~usable.to_numpy()
    return hours.assign(
        status=first_label({"missing": is_missing, "calm": calm, "valid": ~calm}),
        reason=reason.mask(usable & day_blanked, _INCOMPLETE_DAY),
        usable=usable,
        day_blanked=day_blanked,
        filled=_uses_filled_input(hours),
        cloud_substituted=hours["cloud_origin"].isin(FILLED) & ~day_blanked,
        temperature_substituted=hours["temperature_origin"].isin(FILLED) & ~day_blanked,
    )


def _uses_filled_input(hours: pd.DataFrame) -> pd.Series:
    """True for each hour whose results depend on an interpolated or repeated value."""
    filled = hours["temperature_origin"].isin(FILLED)
    codes, names = pd.factorize(hours["heat_flux_origin"])
    for code, name in enumerate(names):
        filled |= (codes == code) & hours[f"{name}_origin"].isin(FILLED)
    supplied_height = hours["convective_height_origin"].isin(["measured", "model"])
    filled |= supplied_height & (hours["mixing_height_origin"] == "interpolated")
    wind_filled = hours["wind_origin"].isin([*FILLED, "direction interpolated"])
    return wind_filled | (filled & ~hours["calm"])


def _within_years(hours: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    rows = np.flatnonzero(hours["year"].isin(years))
    # Most sites' years are consecutive, and a slice avoids a copy.
    is_slice = rows[-1] - rows[0] < len(rows)
    return (hours[rows[0] : rows[-1] + 1] if is_slice else hours.take(rows)).reset_index(drop=True)
