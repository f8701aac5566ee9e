"""Do a surface file's numbers follow from each other?

The relations are definitions, or hold for every method in use. Each allows for rounding.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from metdb.common.text import counted, percent
from metdb.compliance.audit.metfile_pair import Pair, agreement, occurrences
from metdb.compliance.findings import Outcome, Result, not_tested
from metdb.physics import air, sun
from metdb.physics.constants import GRAVITY, VON_KARMAN, Floats

_PRESSURES_HPA = (500, 1100)
_SEA_LEVEL_HPA = 1013.25
_PRESSURE_TOLERANCE = 0.025  # the mean at sea level is from about 990 to 1025 hPa
_NEUTRAL_LENGTH_M = 998  # old versions of AERMET write no longer one
_HIGHEST_FLOOR_M = 100  # PCRAMMET's, for a city centre
_HEAT_ROUNDING, _SPEED_ROUNDING, _LENGTH_ROUNDING, _HEIGHT_ROUNDING = 0.05, 0.0005, 0.05, 0.5
_BUOYANCY = ("heat_flux_wm2", "obukhov_length_m", "temperature_k", "pressure_hpa")
_USUAL_COEFFICIENTS = (1800, 3000)


def stability(pair: Pair) -> Iterator[Outcome]:
    hours = pair.modelled("heat_flux_wm2", "obukhov_length_m").dropna()
    length = hours["obukhov_length_m"]
    # Over water, evaporation can make the air buoyant against the heat flux.
    opposed = (hours["heat_flux_wm2"] * length <= 0) | pair.surface.header.is_over_water
    claim = "L is not 0, and its sign is opposite to the heat flux's,"
    yield agreement(claim, hours["line"], opposed & (length != 0))


def obukhov_length(pair: Pair) -> Iterator[Outcome]:
    if pair.surface.header.is_over_water:
        yield not_tested("over water, L depends on evaporation too")
        return
    hours = pair.modelled(*_BUOYANCY, "friction_velocity_ms")
    hours = hours.dropna(subset=["heat_flux_wm2", "friction_velocity_ms"])
    speed, length = hours["friction_velocity_ms"], hours["obukhov_length_m"]
    least_buoyancy, most_buoyancy = _buoyancy_flux(hours)
    shortest = 0.94 * (speed - _SPEED_ROUNDING) ** 3 / (VON_KARMAN * most_buoyancy)
    longest = 1.06 * (speed + _SPEED_ROUNDING) ** 3 / (VON_KARMAN * least_buoyancy)
    if pair.surface.header.is_adjusted:
        floor = 1100 * (speed + _SPEED_ROUNDING) ** 2
        longest = longest.mask(length > 0, np.maximum(longest, floor))
    stable = length[length > 0]
    if stable.min() < stable.max():
        # Some methods hold a stable L to a least value, and leave H as it was.
        least = min(stable.min(), _HIGHEST_FLOOR_M)
        longest = longest.mask(length > 0, longest.clip(lower=least))
    agrees = length.abs().between(
        shortest.clip(upper=_NEUTRAL_LENGTH_M) - _LENGTH_ROUNDING,
        longest.clip(lower=1) + _LENGTH_ROUNDING,
    )
    yield _lenient_to_models(pair, agreement("L follows from H and u*", hours["line"], agrees))


def convective_velocity(pair: Pair) -> Iterator[Outcome]:
    needed = ["convective_velocity_ms", "convective_height_m"]
    hours = pair.modelled(*_BUOYANCY, *needed).dropna(subset=needed)
    hours = hours[(hours["obukhov_length_m"] < 0) & (hours["heat_flux_wm2"] > 0)]
    height, (least_buoyancy, most_buoyancy) = hours["convective_height_m"], _buoyancy_flux(hours)
    agrees = hours["convective_velocity_ms"].between(
        0.97 * np.cbrt(least_buoyancy * (height - _HEIGHT_ROUNDING)) - _SPEED_ROUNDING,
        1.03 * np.cbrt(most_buoyancy * (height + _HEIGHT_ROUNDING)) + _SPEED_ROUNDING,
    )
    claim = "w* follows from H and the convective height"
    yield _lenient_to_models(pair, agreement(claim, hours["line"], agrees))


def _buoyancy_flux(hours: pd.DataFrame) -> tuple[Floats, Floats]:
    """The least and most [m2/s3] that fit the record. With no pressure, any plausible one may."""
    temperature = hours["temperature_k"].to_numpy()
    pressure = hours["pressure_hpa"].where(hours["pressure_hpa"].between(*_PRESSURES_HPA))
    size = hours["heat_flux_wm2"].abs().to_numpy()
    lowest, highest = (pressure.fillna(limit).to_numpy() for limit in _PRESSURES_HPA)
    least = np.maximum(size - _HEAT_ROUNDING, 1e-9) / air.heat_capacity(temperature, highest)
    most = (size + _HEAT_ROUNDING) / air.heat_capacity(temperature, lowest)
    return GRAVITY / temperature * least, GRAVITY / temperature * most


def _lenient_to_models(pair: Pair, outcome: Outcome) -> Outcome:
    header = pair.surface.header
    if outcome.result is Result.FAIL and (header.is_modelled or header.is_over_water):
        return Outcome(Result.WARNING, f"{outcome.evidence} A model's own values may differ so.")
    return outcome


def friction_velocity(pair: Pair) -> Iterator[Outcome]:
    """Near neutral, every method tends to the logarithmic profile. A measured u* need not."""
    hours = pair.modelled(
        "wind_height_m", "roughness_m", "obukhov_length_m", "friction_velocity_ms", "wind_speed_ms"
    )
    height, roughness = hours["wind_height_m"], hours["roughness_m"]
    hours = hours[
        (hours["obukhov_length_m"].abs() > 20 * height) & (height > 7 * roughness) & (roughness > 0)
    ]
    if hours.empty:
        yield not_tested("no hour is near neutral")
        return
    logarithm = np.log(hours["wind_height_m"] / hours["roughness_m"])
    ratio = (
        hours["friction_velocity_ms"] * logarithm / VON_KARMAN / hours["wind_speed_ms"]
    ).median()
    evidence = (
        f"In {counted(len(hours), 'near-neutral hour')}, the median u* is {ratio:.2f} times that "
        "of the wind, its height and the roughness."
    )
    most = 1.5 if pair.surface.header.is_adjusted else 1.15
    yield Outcome(Result.PASS if 0.85 <= ratio <= most else Result.WARNING, evidence)


def mechanical_height(pair: Pair) -> Iterator[Outcome]:
    """The height lags u*, so single hours stray. It may also be measured, or a model's."""
    hours = pair.modelled("friction_velocity_ms", "mechanical_height_m")
    hours = hours[hours["friction_velocity_ms"].between(0.1, 1.3)]
    if hours.empty:
        yield not_tested("no hour has a u* from 0.1 to 1.3 m/s")
        return
    coefficient = (hours["mechanical_height_m"] / hours["friction_velocity_ms"] ** 1.5).median()
    evidence = f"The median height is {coefficient:,.0f} u*^1.5, in {counted(len(hours), 'hour')}."
    lowest, highest = _USUAL_COEFFICIENTS
    yield Outcome(Result.PASS if lowest <= coefficient <= highest else Result.WARNING, evidence)


def darkness(pair: Pair) -> Iterator[Outcome]:
    """A model or a flux tower can show heat rising at night, so this only warns."""
    sky = pair.sky
    if sky.position is None or sky.lead is None or sky.is_over_water:
        yield not_tested("it needs a position, and a daily cycle of heat flux over land")
        return
    hours = sky.with_flux
    place = sun.Place(sky.position[0], 0, sky.lead)
    elevation = sun.elevation(
        place, hours["day_of_year"].to_numpy(), hours["hour"].to_numpy() - 0.5
    )
    rising = hours["heat_flux_wm2"] > 5
    dark = pair.hours["line"][hours.index[rising & (elevation < -3)]]
    if len(dark) > 0.01 * rising.sum():
        share = percent(len(dark) / rising.sum())
        evidence = f"The sun is down in {occurrences(dark)}, {share} of those with over 5 W/m²."
        yield Outcome(Result.WARNING, evidence)
    else:
        evidence = f"The sun is down in {len(dark):,} of {rising.sum():,} hours with over 5 W/m²."
        yield Outcome(Result.PASS, evidence)


def pressure(pair: Pair) -> Iterator[Outcome]:
    hours = pair.modelled("pressure_hpa")
    given = hours["pressure_hpa"]
    is_plausible = given.between(*_PRESSURES_HPA)
    if len(wrong := hours["line"][given.notna() & ~is_plausible]):
        evidence = f"The pressure is not from 500 to 1,100 hPa in {occurrences(wrong)}."
        yield Outcome(Result.FAIL, evidence)
    if len(absent := hours["line"][given.isna()]):
        evidence = f"There is no pressure in {occurrences(absent, 'modelled hour')}."
        yield Outcome(Result.WARNING, f"{evidence} A deposition run takes 99999 for a real one.")
    if is_plausible.any():
        yield _pressure_against_elevation(given[is_plausible].mean(), pair.elevation_m)
    elif hours.empty:
        yield not_tested("no hour is modelled")


def _pressure_against_elevation(mean_hpa: float, elevation_m: float | None) -> Outcome:
    """By the standard atmosphere."""
    implied_m = 44331 * (1 - (mean_hpa / _SEA_LEVEL_HPA) ** 0.19026)
    level = f"about {round(implied_m, -2):,.0f} m up" if implied_m >= 50 else "near sea level"
    evidence = f"The mean is {mean_hpa:,.0f} hPa, as on ground {level}."
    if elevation_m is None:
        return Outcome(Result.JUDGEMENT, f"{evidence} Check that against the site's elevation.")
    expected = _SEA_LEVEL_HPA * (1 - elevation_m / 44331) ** 5.2559
    # Warm or cold air departs further from the standard with height.
    fits = abs(mean_hpa / expected - 1) <= _PRESSURE_TOLERANCE + abs(elevation_m) * 1e-5
    evidence += f" At {elevation_m:,.0f} m it should be near {expected:,.0f} hPa."
    return Outcome(Result.PASS if fits else Result.FAIL, evidence)
