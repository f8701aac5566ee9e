"""Interprets a parsed metfile as AERMOD does: which values are missing, and which hours count."""

import numpy as np
import pandas as pd

from metdb.methods.base import HeightGap, first_label
from metdb.physics.constants import ZERO_CELSIUS
from metdb.writers.aermod.parser import Metfile

# The range of real values. Anything outside it is a missing-value code, and producers use
# different codes, such as -9, -999, 99 and 999.
_SURFACE_RANGES = {
    "heat_flux_wm2": (-998, 9000),
    "friction_velocity_ms": (0, 8.9999),
    "convective_velocity_ms": (0, np.inf),
    "gradient_aloft_k_per_m": (-8, np.inf),
    "convective_height_m": (0, 90000),
    "mechanical_height_m": (0, 90000),
    "obukhov_length_m": (-99990, np.inf),
    "roughness_m": (0, np.inf),
    "bowen_ratio": (-8.999, np.inf),
    "albedo": (0, np.inf),
    "wind_speed_ms": (0, 89.9999),
    "wind_direction_deg": (-8.9999, 900),
    "wind_height_m": (0, np.inf),
    "temperature_k": (0.0001, 900),
    "temperature_height_m": (0, np.inf),
    "precipitation_code": (0, 998),
    "rain_mm": (0, 900),
    "relative_humidity_pct": (0, 998),
    "pressure_hpa": (0.0001, np.inf),
    "cloud_tenths": (0, 98),
}
_PROFILE_RANGES = {
    "wind_direction_deg": (0, 900),
    "wind_speed_ms": (0, 90),
    "temperature_c": (-89.9999, 89.9999),
    "sigma_theta_deg": (0, 98.9999),
    "sigma_w_ms": (0, 90),
}
_MISSING_PRESSURES = (9999, 99999)
SURFACE_QUANTITIES = list(_SURFACE_RANGES)
PROFILE_QUANTITIES = list(_PROFILE_RANGES)


def surface_hours(surface: Metfile) -> pd.DataFrame:
    """One row for each hour, in order, with NaN for missing and the columns that the rules read."""
    records = surface.records
    if not (records["start"].is_monotonic_increasing and records["start"].is_unique):
        records = records.drop_duplicates("start", keep="last").sort_values("start")
    hours = _without_codes(records, _SURFACE_RANGES)
    hours["pressure_hpa"] = hours["pressure_hpa"].mask(
        records["pressure_hpa"].isin(_MISSING_PRESSURES)
    )
    calm = records["wind_speed_ms"] == 0
    reason = _missing_reason(lacks=hours.isna() & records.notna(), length=hours["obukhov_length_m"])
    reason = reason.mask(calm)
    start, flags = records["start"].dt, records["flags"]
    return hours.assign(
        year=start.year,
        month=start.month,
        day=start.day,
        hour=start.hour + 1,
        day_of_year=start.day_of_year,
        wind_direction_deg=hours["wind_direction_deg"].mask(calm),
        temperature_c=hours["temperature_k"] - ZERO_CELSIUS,
        status=_first_label({"calm": calm, "missing": reason.notna()}, "valid"),
        reason=reason,
        usable=reason.isna(),
        day_blanked=False,
        filled=flags.str.contains("Sub_") & ~calm,
        temperature_origin=_first_label({"interpolated": flags.str.contains("Sub_.*TT")}, ""),
        pressure_origin=None,
        wind_station="The anemometer",
    ).reset_index(drop=True)


def profile_levels(profile: Metfile) -> pd.DataFrame:
    """One row for each level, with NaN for missing."""
    levels = _without_codes(profile.records, _PROFILE_RANGES)
    calm = (levels["wind_speed_ms"] == 0) & (levels["wind_direction_deg"] == 0)
    return levels.assign(wind_direction_deg=levels["wind_direction_deg"].mask(calm))


def _missing_reason(lacks: pd.DataFrame, length: pd.Series) -> pd.Series:
    """Why AERMOD would count an hour as missing. It treats the text "NaN" as a value."""
    no_mixed_layer = lacks["convective_height_m"] | lacks["convective_velocity_ms"]
    reasons = {
        "no wind": lacks["wind_speed_ms"],
        "no wind direction": lacks["wind_direction_deg"],
        "no temperature": lacks["temperature_k"],
        "no u* or L": lacks["friction_velocity_ms"] | lacks["obukhov_length_m"],
        HeightGap.NO_MECHANICAL_HEIGHT_IN_FILE: lacks["mechanical_height_m"],
        HeightGap.NO_CONVECTIVE_HEIGHT_IN_FILE: no_mixed_layer & (length < 0),
    }
    return _first_label(reasons, None)


def _first_label(cases: dict[str, pd.Series], otherwise: str | None) -> pd.Series:
    labels = first_label({label: rows.to_numpy() for label, rows in cases.items()}, otherwise)
    return pd.Series(labels, next(iter(cases.values())).index, dtype="str")


def _without_codes(records: pd.DataFrame, values: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """Replaces missing-value codes with NaN. A column that has none is not copied."""
    kept = {}
    for name, (lowest, highest) in values.items():
        numbers = records[name]
        if not (is_value := numbers.between(lowest, highest) & (numbers < np.inf)).all():
            kept[name] = numbers.where(is_value)
    return records.assign(**kept)
