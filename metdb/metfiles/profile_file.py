"""The profile file, in the layout of AERMET 24142."""

import pandas as pd

from metdb.metfiles.records import Field, as_written, format_records

_FIELDS = (
    Field("short_year", "%2d"),
    Field("month", "%2d"),
    Field("day", "%2d"),
    Field("hour", "%2d"),
    Field("height_m", "%7.1f"),
    Field("top", "%1d"),
    Field("wind_direction_deg", "%7.1f", 999),
    Field("wind_speed_ms", "%8.2f", 999),
    Field("temperature_c", "%8.2f", 99.9),
    Field("sigma_theta_deg", "%8.2f", 99),
    Field("sigma_w_ms", "%8.2f", 99),
)


def records(hours: pd.DataFrame, usual_height_m: float) -> list[str]:
    """One record an hour, at the wind's height, as in the guideline's Figure 2."""
    rows = as_written(hours)
    rows["height_m"] = rows["wind_height_m"].fillna(usual_height_m)
    rows["top"] = 1
    for sigma in ("sigma_theta_deg", "sigma_w_ms"):
        # AERMOD would take a stuck sensor's 0 as a plume that does not spread.
        measured = rows[sigma].between(0.01, 98.99) & (rows["wind_speed_ms"] > 0)
        rows[sigma] = rows[sigma].where(measured)
    return format_records(rows, _FIELDS)
