"""Checks that the values in a surface file are physically consistent with each other.

Each relation is a definition, or holds for every method in use. Each check allows for the rounding
of the file's fields.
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
_NEUTRAL_LENGTH_M = 998  # the longest Obukhov length that old versions of AERMET write
_HIGHEST_FLOOR_M = 100  # PCRAMMET's minimum stable Obukhov length for a city centre
_HEAT_ROUNDING, _SPEED_ROUNDING, _LENGTH_ROUNDING, _HEIGHT_ROUNDING = 0.05, 0.0005, 0.05, 0.5
_BUOYANCY = ("heat_flux_wm2", "obukhov_length_m", "temperature_k", "pressure_hpa")
_USUAL_COEFFICIENTS = (1800, 3000)


def stability(pair: Pair) -> Iterator[Outcome]:
    hours = pair.valid_hours("heat_flux_wm2", "obukhov_length_m").dropna()
    length = hours["obukhov_length_m"]
    # Over water, evaporation can make the air unstable even when the heat flux is downward.
    opposed = (hours["heat_flux_wm2"] * length <= 0) | pair.surface.header.is_over_water
    claim = "L is not 0, and its sign is opposite to the heat flux's,"
    yield agreement(claim, hours["line"], opposed & (length != 0))


def obukhov_length(pair: Pair) -> Iterator[Outcome]:
    if pair.surface.header.is_over_water:
        yield not_tested("over water, L depends on evaporation too")
        return
    hours = pair.valid_hours(*_BUOYANCY, "friction_velocity_ms")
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
        # Some methods impose a minimum on a stable L without recalculating H.
        least = min(stable.min(), _HIGHEST_FLOOR_M)
        longest = longest.mask(length > 0, longest.clip(lower=least))
    agrees = length.abs().between(
        shortest.clip(upper=_NEUTRAL_LENGTH_M) - _LENGTH_ROUNDING,
        longest.clip(lower=1) + _LENGTH_ROUNDING,
    )
    yield _warn_only_for_models(pair, agreement("L follows from H and u*", hours["line"], agrees))


def convective_velocity(pair: Pair) -> Iterator[Outcome]:
    needed = ["convective_velocity_ms", "convective_height_m"]
    hours = pair.valid_hours(*_BUOYANCY, *needed).dropna(subset=needed)
    hours = hours[(hours["obukhov_length_m"] < 0) & (hours["heat_flux_wm2"] > 0)]
    height, (least_buoyancy, most_buoyancy) = hours["convective_height_m"], _buoyancy_flux(hours)
    agrees = hours["convective_velocity_ms"].between(
        0.97 * np.cbrt(least_buoyancy * (height - _HEIGHT_ROUNDING)) - _SPEED_ROUNDING,
        1.03 * np.cbrt(most_buoyancy * (height + _HEIGHT_ROUNDING)) + _SPEED_ROUNDING,
    )
    claim = "w* follows from H and the convective mixing height"
    yield _warn_only_for_models(pair, agreement(claim, hours["line"], agrees))


def _buoyancy_flux(hours: pd.DataFrame) -> tuple[Floats, Floats]:
    """The lowest and highest buoyancy flux [m2/s3] that are consistent with each record.

    If the pressure is missing, any plausible pressure is allowed.
    """
    temperature = hours["temperature_k"].to_numpy()
    pressure = hours["pressure_hpa"].where(hours["pressure_hpa"].between(*_PRESSURES_HPA))
    size = hours["heat_flux_wm2"].abs().to_numpy()
    lowest, highest = (pressure.fillna(limit).to_numpy() for limit in _PRESSURES_HPA)
    least = np.maximum(size - _HEAT_ROUNDING, 1e-9) / air.heat_capacity(temperature, highest)
    most = (size + _HEAT_ROUNDING) / air.heat_capacity(temperature, lowest)
    return GRAVITY / temperature * least, GRAVITY / temperature * most


def _warn_only_for_models(pair: Pair, outcome: Outcome) -> Outcome:
    header = pair.surface.header
    if outcome.result is Result.FAIL and (header.is_modelled or header.is_over_water):
        evidence = f"{outcome.evidence} A prognostic model's own values can differ in this way."
        return Outcome(Result.WARNING, evidence)
    return outcome


def friction_velocity(pair: Pair) -> Iterator[Outcome]:
    """Compare u* with the logarithmic profile, to which every method tends near neutral.

    A measured u* can differ from it, so this only warns.
    """
    hours = pair.valid_hours(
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
        "implied by the wind speed, anemometer height and roughness length."
    )
    most = 1.5 if pair.surface.header.is_adjusted else 1.15
    yield Outcome(Result.PASS if 0.85 <= ratio <= most else Result.WARNING, evidence)


def mechanical_height(pair: Pair) -> Iterator[Outcome]:
    """Compare the mechanical mixing height with u*^1.5.

    The median is used because the height is smoothed in time. This only warns, because the height
    may be measured or come from a model.
    """
    hours = pair.valid_hours("friction_velocity_ms", "mechanical_height_m")
    hours = hours[hours["friction_velocity_ms"].between(0.1, 1.3)]
    if hours.empty:
        yield not_tested("no hour has a u* from 0.1 to 1.3 m/s")
        return
    coefficient = (hours["mechanical_height_m"] / hours["friction_velocity_ms"] ** 1.5).median()
    evidence = f"The median height is {coefficient:,.0f} u*^1.5, in {counted(len(hours), 'hour')}."
    lowest, highest = _USUAL_COEFFICIENTS
    yield Outcome(Result.PASS if lowest <= coefficient <= highest else Result.WARNING, evidence)


def darkness(pair: Pair) -> Iterator[Outcome]:
    """Look for upward heat flux at night. It only warns, as models and flux towers can show it."""
    solar = pair.solar
    if solar.position is None or solar.lead is None or solar.is_over_water:
        yield not_tested("it needs a position, and a daily cycle of heat flux over land")
        return
    hours = solar.with_flux
    place = sun.Place(solar.position[0], 0, solar.lead)
    elevation = sun.elevation(
        place, hours["day_of_year"].to_numpy(), hours["hour"].to_numpy() - 0.5
    )
    rising = hours["heat_flux_wm2"] > 5
    dark = pair.hours["line"][hours.index[rising & (elevation < -3)]]
    if len(dark) > 0.01 * rising.sum():
        share = percent(len(dark) / rising.sum())
        evidence = f"The sun is down in {occurrences(dark)}, {share} of those with H over 5 W/m²."
        yield Outcome(Result.WARNING, evidence)
    else:
        evidence = f"The sun is down in {len(dark):,} of {rising.sum():,} hours with H over 5 W/m²."
        yield Outcome(Result.PASS, evidence)


def pressure(pair: Pair) -> Iterator[Outcome]:
    hours = pair.valid_hours("pressure_hpa")
    given = hours["pressure_hpa"]
    is_plausible = given.between(*_PRESSURES_HPA)
    if len(wrong := hours["line"][given.notna() & ~is_plausible]):
        evidence = f"The pressure is outside 500 to 1,100 hPa in {occurrences(wrong)}."
        yield Outcome(Result.FAIL, evidence)
    if len(absent := hours["line"][given.isna()]):
        evidence = (
            f"The pressure is missing in {occurrences(absent)}. A deposition run would treat the "
            "missing code 99999 as a real pressure."
        )
        yield Outcome(Result.WARNING, evidence)
    if is_plausible.any():
        yield _pressure_against_elevation(given[is_plausible].mean(), pair.elevation_m)
    elif hours.empty:
        yield not_tested("there are no valid non-calm hours")


def _pressure_against_elevation(mean_hpa: float, elevation_m: float | None) -> Outcome:
    """Compare the mean pressure with that of the standard atmosphere at the site's elevation."""
    implied_m = 44331 * (1 - (mean_hpa / _SEA_LEVEL_HPA) ** 0.19026)
    level = f"of about {round(implied_m, -2):,.0f} m" if implied_m >= 50 else "near sea level"
    evidence = f"The mean is {mean_hpa:,.0f} hPa, which implies an elevation {level}."
    if elevation_m is None:
        return Outcome(Result.JUDGEMENT, f"{evidence} Check that against the site's elevation.")
    expected = _SEA_LEVEL_HPA * (1 - elevation_m / 44331) ** 5.2559
    # The tolerance grows with height, as the effect of a warm or cold air column does.
    fits = abs(mean_hpa / expected - 1) <= _PRESSURE_TOLERANCE + abs(elevation_m) * 1e-5
    evidence += f" At {elevation_m:,.0f} m it should be near {expected:,.0f} hPa."
    return Outcome(Result.PASS if fits else Result.FAIL, evidence)
