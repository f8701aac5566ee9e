"""Runs a site's method over its hours, and marks each hour as valid, calm or missing."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from metdb.build.inputs import hours as levels
from metdb.build.inputs.hours import FORMAT_FACTS, Inputs
from metdb.build.inputs.upper_air import model_profiles, with_height_stations
from metdb.build.isc import isc_layout, with_isc_reasons
from metdb.errors import SettingError
from metdb.methods import isc
from metdb.methods.base import FILLED, Conditions, Gaps, Method, first_label
from metdb.methods.processing import Processing
from metdb.methods.soundings import Calendar
from metdb.physics import air, mixing_height, sun, surface_layer
from metdb.physics.constants import ZERO_CELSIUS, Constants, Flags, Floats
from metdb.site.site_tables import Location
from metdb.site.surface import characteristics


@dataclass(frozen=True)
class Physics:
    """A method, and a site's choices within it."""

    method: Method
    constants: Constants
    processing: Processing


def derive(physics: Physics, location: Location, years: list[int], inputs: Inputs) -> pd.DataFrame:
    """The hours of the site's years, with all that follows from their inputs."""
    method, processing = physics.method, physics.processing
    layout = isc_layout(processing, method)
    calendar = _calendar(location, inputs.hours)
    elevation = sun.hourly_elevation(calendar.place, calendar.day_of_year)
    hours = prepared(method, processing, inputs, elevation)
    if processing.convective_height == "recommended" and not len(inputs.soundings.launches):
        inputs = replace(inputs, soundings=model_profiles(inputs.levels, hours, inputs.stations))
    speed, calm = hours["wind_speed_ms"], hours["calm"]
    hours = hours.assign(wind_speed_ms=speed.clip(method.least_speed_ms).mask(calm, speed))
    conditions = _conditions(
        physics, calendar, elevation, years, replace(inputs, hours=hours), speed.mask(calm, 0)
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
        **(isc.details(conditions, surface, mixed) if layout else {}),
    }
    hourly_sounding = np.repeat(mixed.sounding, 24)
    hours = hours.assign(
        **{name: values.ravel() for name, values in derived.items()},
        sounding_station=inputs.soundings.fact("station", hourly_sounding),
        sounding_utc=inputs.soundings.fact("time_utc", hourly_sounding),
    )
    # Without the inputs for a heat flux, an hour's kind is known only if the sun is down.
    unknown = hours["heat_flux_wm2"].isna() & (hours["sun_elevation_deg"] > 0) & ~hours["calm"]
    judged = with_status(hours, surface.gaps, mixed.gaps, processing.incomplete_days)
    judged["convective"] = judged["convective"].astype("boolean").mask(unknown)
    judged = _within_years(judged, years)
    if layout is None:
        return judged
    return with_isc_reasons(layout, with_height_stations(judged, inputs.daily_heights))


def _calendar(location: Location, hours: pd.DataFrame) -> Calendar:
    first = date(*(hours[part].iloc[0] for part in ("year", "month", "day")))
    days = pd.date_range(first, periods=len(hours) // 24)
    return Calendar(sun.Place(**location.model_dump()), days)


def _within_years(hours: pd.DataFrame, years: list[int]) -> pd.DataFrame:
    rows = np.flatnonzero(hours["year"].isin(years))
    # A slice copies nothing, and most sites' years are consecutive.
    is_slice = rows[-1] - rows[0] < len(rows)
    return (hours[rows[0] : rows[-1] + 1] if is_slice else hours.take(rows)).reset_index(drop=True)


def _has_any_input(hours: pd.DataFrame) -> pd.Series:
    has_wind = hours["wind_speed_ms"].notna()
    others = hours.filter(like="_station")[~has_wind].notna().any(axis="columns")
    return others.reindex(hours.index, fill_value=True)


def _conditions(
    physics: Physics,
    calendar: Calendar,
    sun_elevation_deg: Floats,
    years: list[int],
    inputs: Inputs,
    reported_speed_ms: pd.Series,
) -> Conditions:
    hours, processing = inputs.hours, physics.processing

    def by_day(values: pd.Series) -> Floats:
        return values.to_numpy(float).reshape(-1, 24)

    def at_height(height_m: float) -> dict[str, Floats]:
        mast = inputs.levels[inputs.levels["station"] == inputs.mast]
        level = mast[mast["height_m"] == height_m].set_index("time_utc").reindex(hours["time_utc"])
        return {column: by_day(level[column]) for column in levels.COLUMNS}

    ground = {
        name: by_day(values) for name, values in _ground(physics.method, years, inputs).items()
    }
    daily_heights = inputs.daily_heights.reindex(calendar.days)
    temperature = by_day(hours["temperature_c"]) + ZERO_CELSIUS
    pressure = by_day(hours["pressure_hpa"])
    models = inputs.stations.index[inputs.stations["kind"] == "prognostic"]
    from_model = hours["mixing_height_station"].isin(models)
    return Conditions(
        calendar=calendar,
        constants=physics.constants,
        processing=processing,
        sun_elevation_deg=sun_elevation_deg,
        observed=by_day(_has_any_input(hours)).astype(bool),
        flow=surface_layer.Flow(
            by_day(hours["wind_speed_ms"].mask(hours["calm"])),
            by_day(hours["wind_height_m"]),
            ground["roughness_m"],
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
        noon_albedo=ground["albedo"],
        bowen_ratio=ground["bowen_ratio"],
        measured_height_m=by_day(hours["mixing_height_m"].mask(from_model)),
        modelled_height_m=by_day(hours["mixing_height_m"].where(from_model)),
        soundings=inputs.soundings,
        levels={height: at_height(height) for height in processing.named_heights},
        wind_is_the_masts=by_day(hours["wind_station"] == inputs.mast).astype(bool),
        reported_speed_ms=by_day(reported_speed_ms),
        direction_deg=by_day(hours["wind_direction_deg"]),
        opaque_cloud=np.round(by_day(hours["opaque_cloud_tenths"])) / 10,
        ceiling_m=by_day(hours["ceiling_m"]),
        morning_height_m=daily_heights["morning_height_m"].to_numpy(float),
        afternoon_height_m=daily_heights["afternoon_height_m"].to_numpy(float),
    )


def _ground(method: Method, years: list[int], inputs: Inputs) -> dict[str, pd.Series]:
    """What lies upwind of each hour's wind station."""
    hours = inputs.hours
    direction = hours["wind_direction_deg"].replace(360, method.north_deg)

    def upwind(table: pd.DataFrame) -> dict[str, pd.Series]:
        year, month = (hours[part].to_numpy(int) for part in ("year", "month"))
        values = characteristics.for_hours(table, year, month, direction.to_numpy(float))
        if method.is_for_isc:
            rose = direction[hours["year"].isin(years)].to_numpy(float)
            values["roughness_m"][:] = characteristics.wind_weighted_roughness(table, rose)
        return {name: pd.Series(column, hours.index) for name, column in values.items()}

    ground = upwind(inputs.surface)
    for station, table in inputs.station_surfaces.items():
        own = upwind(table)
        for name in method.station_surface:
            ground[name] = ground[name].mask(hours["wind_station"] == station, own[name])
    return ground


def _check_wind_height(processing: Processing, flow: surface_layer.Flow, inputs: Inputs) -> None:
    roughness = np.maximum(flow.roughness_m, processing.anemometer_roughness or 0)
    too_low = flow.height_m < (7 if processing.adjust_ustar else 2) * roughness
    if too_low.any():
        station = inputs.hours["wind_station"][too_low.ravel()].iloc[0]
        own = ("stations", station) if station in inputs.station_surfaces else ()
        advice = "" if own else f", or give {station} its own under [surface.stations.{station}]"
        raise SettingError(
            f"a wind measured {flow.height_m[too_low][0]:g} m above a roughness of "
            f"{roughness[too_low][0]:.2g} m has no logarithmic profile. "
            f"Check wind_height and the surface{advice * (station != inputs.mast)}.",
            "surface",
            *own,
        )


INCOMPLETE_DAY = "another hour of the day is unusable"
_AERMOD_FRICTION_LIMIT_MS = 8.999


def with_status(
    hours: pd.DataFrame, surface_gaps: Gaps, height_gaps: Gaps, incomplete_days: str
) -> pd.DataFrame:
    """An hour is usable if it is calm or AERMOD would model it. `hours` holds whole days."""
    lacks = hours.select_dtypes(float).isna()
    no_turbulence = lacks["friction_velocity_ms"] | lacks["obukhov_length_m"]
    no_height = hours["convective"] & lacks["convective_velocity_ms"]
    faults = {
        "no wind": lacks["wind_speed_ms"],
        "no wind direction": lacks["wind_direction_deg"],
        "no temperature": lacks["temperature_c"],
        **{reason: no_turbulence & applies.ravel() for reason, applies in surface_gaps.items()},
        "no friction velocity": no_turbulence | lacks["mechanical_height_m"],
        "a u* beyond AERMOD's limit": hours["friction_velocity_ms"] > _AERMOD_FRICTION_LIMIT_MS,
        **{reason: no_height & applies.ravel() for reason, applies in height_gaps.items()},
        "no convective height": no_height,
    }
    calm = hours["calm"].to_numpy()
    reason = pd.Series(
        first_label({text: found.to_numpy() & ~calm for text, found in faults.items()}),
        dtype="str",
    )
    usable = reason.isna()
    day_blanked = np.repeat(~usable.to_numpy().reshape(-1, 24).all(axis=1), 24) & (
        incomplete_days == "blank"
    )
    is_missing = day_blanked | ~usable.to_numpy()
    return hours.assign(
        status=first_label({"missing": is_missing, "calm": calm, "valid": ~calm}),
        reason=reason.mask(usable & day_blanked, INCOMPLETE_DAY),
        usable=usable,
        day_blanked=day_blanked,
        filled=_rests_on_filling(hours),
        cloud_substituted=hours["cloud_origin"].isin(FILLED) & ~day_blanked,
        temperature_substituted=hours["temperature_origin"].isin(FILLED) & ~day_blanked,
    )


def _rests_on_filling(hours: pd.DataFrame) -> pd.Series:
    filled = hours["temperature_origin"].isin(FILLED)
    codes, names = pd.factorize(hours["heat_flux_origin"])
    for code, name in enumerate(names):
        filled |= (codes == code) & hours[f"{name}_origin"].isin(FILLED)
    supplied_height = hours["convective_height_origin"].isin(["measured", "model"])
    filled |= supplied_height & (hours["mixing_height_origin"] == "interpolated")
    wind_filled = hours["wind_origin"].isin([*FILLED, "direction interpolated"])
    return wind_filled | (filled & ~hours["calm"])


def prepared(
    method: Method, processing: Processing, inputs: Inputs, sun_elevation_deg: Floats
) -> pd.DataFrame:
    """The inputs as the method will use them."""
    stations = inputs.stations
    models = stations.index[stations["kind"] == "prognostic"]
    hours = _without_outranked_radiation(inputs.hours, models, sun_elevation_deg.ravel() > 0)
    raised = stations.index[stations["add_half_knot"]]
    hours = with_direction_steps(hours.assign(half_knot_added=hours["wind_station"].isin(raised)))
    if processing.randomise_direction:
        hours = randomised(hours)
    return method.prepare(hours).drop(columns=list(FORMAT_FACTS))


def _without_outranked_radiation(
    hours: pd.DataFrame, models: pd.Index, sunlit: Flags
) -> pd.DataFrame:
    """A model's radiation gives way to observed cloud (section 1.2), and to measured radiation."""

    def observed(name: str) -> pd.Series:
        return hours[f"{name}_station"].notna() & ~hours[f"{name}_station"].isin(models)

    has_sunshine = observed("solar_radiation") & (hours["solar_radiation_wm2"] > 0) & sunlit
    outranked = observed("cloud") | observed("net_radiation") | has_sunshine
    return hours.assign(
        **{
            f"{name}_{part}": hours[f"{name}_{part}"].mask(unused)
            for name in ("net_radiation", "solar_radiation", "ground_heat_flux")
            if (unused := outranked & hours[f"{name}_station"].isin(models)).any()
            for part in ("wm2", "station", "origin")
        }
    )


# Each step, and how far off it a written value may be. Of steps that fit alike, the first is taken.
_STEPS_DEG = {10.0: 0.01, 45.0: 0.01, 22.5: 0.51}
# Whole degrees fall on a ten in a tenth of hours, and means of two reports in about four tenths.
_LEAST_SHARE = 0.25


def with_direction_steps(hours: pd.DataFrame) -> pd.DataFrame:
    """`direction_step_deg` is that of each wind station in each year, if it is coarse."""
    is_filled = hours["wind_origin"].isin(["interpolated", "direction interpolated"])
    reported = hours["wind_direction_deg"].mask(is_filled).to_numpy(float)
    steps = np.full(len(hours), np.nan)
    for rows in hours.groupby(["wind_station", "year"]).indices.values():
        steps[rows] = _step(reported[rows])
    return hours.assign(direction_step_deg=steps)


def _step(directions: Floats) -> float:
    known = directions[~np.isnan(directions)]
    if not known.size:
        return np.nan
    shares = {step: _share_on(known, step, slack) for step, slack in _STEPS_DEG.items()}
    step = max(shares, key=shares.__getitem__)
    in_fives = shares[step] < 0.6 and _share_on(known, 5, 0.01) > 0.95
    return step if shares[step] >= _LEAST_SHARE and not in_fives else np.nan


def _share_on(directions: Floats, step: float, slack: float) -> float:
    return float(np.mean(np.abs(directions - step * np.round(directions / step)) <= slack))


def randomised(hours: pd.DataFrame) -> pd.DataFrame:
    """Spreads each coarse direction over its step in whole degrees: tens by -4 to +5, as AERMET.

    An hour's draw depends on its date alone, so it is the same in every build.
    """
    draws = np.empty(len(hours))
    for year, rows in hours.groupby("year").indices.items():
        month, day, hour = (hours[part].to_numpy()[rows] - 1 for part in ("month", "day", "hour"))
        # NumPy promises never to change this generator.
        draws[rows] = np.random.RandomState(np.array(year)).rand(12, 31, 24)[month, day, hour]
    direction, width = hours["wind_direction_deg"], np.ceil(hours["direction_step_deg"])
    offset = (np.floor(draws * width) - (width - 1) // 2).where(direction.notna())
    turned = (360 - (360 - direction - offset).round(1) % 360).round(1)
    return hours.assign(wind_direction_deg=turned.fillna(direction), direction_offset_deg=offset)
