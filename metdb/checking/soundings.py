"""Soundings, in the part of the air that a mixed layer can reach."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from metdb.checking.flags import Flag
from metdb.checking.ranges import is_impossible_pressure, sea_level_equivalent
from metdb.physics.air import potential_temperature
from metdb.physics.constants import GAS_CONSTANT, GRAVITY, ZERO_CELSIUS

TOP_HPA = 400
_NEAR_GROUND_M = 300
# Sunny ground makes the lowest air superadiabatic. Aloft, such a layer would overturn at once.
_MOST_FALL_AT_GROUND_K, _MOST_FALL_ALOFT_K = 6, 2
_MOST_INVERSION_K = 15
_DEW_POINT_ROUNDING_C = 1
# Heights allow for moisture and for the levels that were not reported, and ours do not.
_THICKNESS_SLACK_M, _THICKNESS_SLACK = 25, 0.025

Evidence = Callable[[pd.Series], str]


def sounding_flags(levels: pd.DataFrame) -> Iterator[Flag]:
    """`levels` have a pressure, height and temperature, and are in order of time and height."""
    levels = levels.assign(
        theta=potential_temperature(
            levels["temperature_c"].to_numpy(float) + ZERO_CELSIUS,
            levels["pressure_hpa"].to_numpy(float),
        ),
        sea_level_hpa=sea_level_equivalent(
            levels["pressure_hpa"].to_numpy(float), levels["height_m"].to_numpy(float).clip(max=4e4)
        ),
    )
    is_impossible = is_impossible_pressure(levels["sea_level_hpa"].to_numpy()) & (
        levels["height_m"] < 2000
    )
    yield from _flags(
        levels[is_impossible],
        lambda level: f"{level.pressure_hpa:g} hPa cannot be at {level.height_m:g} m",
        impossible=True,
    )
    layers = _layers(levels[~is_impossible])
    near_ground = layers["above_ground_m"] - layers["thickness_m"] < _NEAR_GROUND_M
    most_fall = np.where(near_ground, _MOST_FALL_AT_GROUND_K, _MOST_FALL_ALOFT_K)
    misfit = (layers["thickness_m"] - layers["hydrostatic_m"]).abs()
    doubts: list[tuple[pd.Series, Evidence]] = [
        (
            layers["theta_rise_k"] < -most_fall,
            lambda layer: (
                f"potential temperature falls by {-layer.theta_rise_k:.1f} K "
                f"in the {layer.thickness_m:.0f} m below"
            ),
        ),
        (
            layers["warming_k"] > np.where(near_ground, 2, 1) * _MOST_INVERSION_K,
            lambda layer: (
                f"it warms by {layer.warming_k:.1f} K in the {layer.thickness_m:.0f} m below"
            ),
        ),
        (
            misfit > _THICKNESS_SLACK_M + _THICKNESS_SLACK * layers["thickness_m"],
            lambda layer: (
                f"the layer below is {layer.thickness_m:.0f} m thick, where its pressures and "
                f"temperatures give {layer.hydrostatic_m:.0f} m"
            ),
        ),
        (
            layers["dew_point_c"] > layers["temperature_c"] + _DEW_POINT_ROUNDING_C,
            lambda level: (
                f"a dew point of {level.dew_point_c:g} C in air of {level.temperature_c:g} C"
            ),
        ),
    ]
    for found, evidence in doubts:
        yield from _flags(layers[found], evidence)


def _layers(levels: pd.DataFrame) -> pd.DataFrame:
    """Each level, with the layer beneath it."""
    ascent = levels.groupby("time_utc")
    below = ascent[["pressure_hpa", "height_m", "temperature_c", "theta"]].shift()
    kelvin = ZERO_CELSIUS + (levels["temperature_c"] + below["temperature_c"]) / 2
    fall = np.log(below["pressure_hpa"] / levels["pressure_hpa"])
    return levels.assign(
        above_ground_m=levels["height_m"] - ascent["height_m"].transform("min"),
        thickness_m=levels["height_m"] - below["height_m"],
        hydrostatic_m=GAS_CONSTANT / GRAVITY * kelvin * fall,
        theta_rise_k=levels["theta"] - below["theta"],
        warming_k=levels["temperature_c"] - below["temperature_c"],
    )


def _flags(levels: pd.DataFrame, evidence: Evidence, impossible: bool = False) -> Iterator[Flag]:
    for _, level in levels.iterrows():
        span = level["time_utc"], level["time_utc"], 1
        yield Flag(
            "sounding",
            "sounding",
            level["height_m"],
            *span,
            level["pressure_hpa"],
            impossible,
            evidence(level),
        )
