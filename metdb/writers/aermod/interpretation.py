"""What AERMOD makes of the numbers in a metfile: which are missing, and which hours it models."""

import numpy as np
import pandas as pd

from metdb.physics.constants import ZERO_CELSIUS
from metdb.writers.aermod.parser import Metfile

# Outside these, a number is a code for missing. Producers' codes differ: -9, -999, 99, 999.
_SURFACE_VALUES = {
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
_PROFILE_VALUES = {
    "wind_direction_deg": (0, 900),
    "wind_speed_ms": (0, 90),
    "temperature_c": (-89.9999, 89.9999),
    "sigma_theta_deg": (0, 98.9999),
    "sigma_w_ms": (0, 90),
}
_MISSING_PRESSURES = (9999, 99999)
SURFACE_QUANTITIES = list(_SURFACE_VALUES)
PROFILE_QUANTITIES = list(_PROFILE_VALUES)


def surface_hours(surface: Metfile) -> pd.DataFrame:
    """One row an hour, in order, with NaN for missing and the columns that rules ask for."""
    records = surface.records
    if not (records["start"].is_monotonic_increasing and records["start"].is_unique):
        records = records.drop_duplicates("start", keep="last").sort_values("start")
    hours = _without_codes(records, _SURFACE_VALUES)
    hours["pressure_hpa"] = hours["pressure_hpa"].mask(
        records["pressure_hpa"].isin(_MISSING_PRESSURES)
    )
    calm = records["wind_speed_ms"] == 0
    reason = _reason(lacks=hours.isna() & records.notna(), length=hours["obukhov_length_m"])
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


def _reason(lacks: pd.DataFrame, length: pd.Series) -> pd.Series:
    """Why AERMOD would count an hour as missing. It takes a written "NaN" for a value."""
    no_mixed_layer = lacks["convective_height_m"] | lacks["convective_velocity_ms"]
    faults = {
        "no wind": lacks["wind_speed_ms"],
        "no wind direction": lacks["wind_direction_deg"],
        "no temperature": lacks["temperature_k"],
        "no u* or L": lacks["friction_velocity_ms"] | lacks["obukhov_length_m"],
        "no mechanical height": lacks["mechanical_height_m"],
        "no convective height or w*": no_mixed_layer & (length < 0),
    }
    return _first_label(faults, None)


def _first_label(cases: dict[str, pd.Series], otherwise: str | None) -> pd.Series:
    """Rows share each label, where numpy's own text would give every row a copy."""
    chosen = np.select(list(cases.values()), range(len(cases)), -1)
    labels = np.array([*cases, otherwise], object)[chosen]
    return pd.Series(labels, next(iter(cases.values())).index, dtype="str")


def profile_levels(profile: Metfile) -> pd.DataFrame:
    """One row a level, with NaN for missing."""
    levels = _without_codes(profile.records, _PROFILE_VALUES)
    calm = (levels["wind_speed_ms"] == 0) & (levels["wind_direction_deg"] == 0)
    return levels.assign(wind_direction_deg=levels["wind_direction_deg"].mask(calm))


def _without_codes(records: pd.DataFrame, values: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """A column that holds no code is shared with the records, and not copied."""
    kept = {}
    for name, (lowest, highest) in values.items():
        numbers = records[name]
        if not (is_value := numbers.between(lowest, highest) & (numbers < np.inf)).all():
            kept[name] = numbers.where(is_value)
    return records.assign(**kept)
