"""The surface file, in the layout of AERMET 24142."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from metdb.methods.base import FILLED
from metdb.physics.constants import ZERO_CELSIUS, Flags
from metdb.writers.fixed_width import Field, as_written, format_years

_LAYOUT_VERSION = "24142"
_NO_NUMBER = "99999"
_WIND_FLAGS = {"as2923": "NAD-OS", "prognostic": "PROG-OS"}
_SUBSTITUTIONS = pd.Index(["NoSubs", "Sub_CC", "Sub_TT", "Sub_CC-TT"])
_FIELDS = (
    Field("short_year", "%2d"),
    Field("month", "%2d"),
    Field("day", "%2d"),
    Field("day_of_year", "%3d"),
    Field("hour", "%2d"),
    Field("heat_flux_wm2", "%6.1f", -999),
    Field("friction_velocity_ms", "%6.3f", -9),
    Field("convective_velocity_ms", "%6.3f", -9),
    Field("gradient_aloft_k_per_m", "%6.3f", -9),
    Field("convective_height_m", "%#5.0f", -999),
    Field("mechanical_height_m", "%#5.0f", -999),
    Field("obukhov_length_m", "%8.1f", -99999),
    Field("roughness_m", "%7.4f", -9),
    Field("bowen_ratio", "%6.2f", -9),
    Field("albedo", "%6.2f", -9),
    Field("wind_speed_ms", "%7.2f", 999),
    Field("wind_direction_deg", "%6.1f", 999),
    Field("wind_height_m", "%6.1f", -9),
    Field("temperature_k", "%6.1f", 999),
    Field("temperature_height_m", "%6.1f", -9),
    Field("precipitation_code", "%5d", 9999),
    Field("rain_mm", "%6.2f", -9),
    Field("relative_humidity_pct", "%#6.0f", 999),
    Field("pressure_hpa", "%#6.0f", 99999),
    Field("cloud_tenths", "%5d", 99),
    Field("wind_flag", "%-7s", "NAD"),
    Field("substitution_flag", "%s"),
)
_WEATHER = [
    field.column
    for field in _FIELDS
    if isinstance(field.missing, int)
    and field.column not in ("temperature_k", "precipitation_code")
]


def header_number(station: str | None, digits: int = 8) -> str:
    """The station's identifier if it is a number, else 99999. AERMOD warns of any other text."""
    is_number = station and station.isascii() and station.isdigit() and len(station) <= digits
    return str(station) if is_number else _NO_NUMBER


def header(
    latitude: float,
    longitude: float,
    surface_station: str,
    sounding_station: str | None,
    remarks: Sequence[str],
) -> str:
    """The first line. It holds no user's text, because AERMOD acts on words such as PROG in it."""
    position = (
        f"{abs(latitude):9.3f}{'S' if latitude < 0 else 'N'}"
        f"{abs(longitude):9.3f}{'W' if longitude < 0 else 'E'}"
    )
    stations = (
        f"UA_ID: {header_number(sounding_station):>8}  "
        f"SF_ID: {header_number(surface_station):>8}  OS_ID: {'':8}"
    )
    ending = "  ".join([f"VERSION: {_LAYOUT_VERSION}", *remarks])
    return f"{position}          {stations}     {ending}\n"


def substitution_keywords(hours: pd.DataFrame) -> list[str]:
    """The header's keywords for filled cloud and temperature in these hours.

    Hours that an earlier release stored lack these columns, and give no keyword.
    """
    marks = {"cloud_substituted": "CCVR_Sub", "temperature_substituted": "TEMP_Sub"}
    return [mark for column, mark in marks.items() if _is_set(hours, column).any()]


def _is_set(hours: pd.DataFrame, column: str) -> Flags:
    flags = hours[column] if column in hours else pd.Series(False, hours.index)
    return flags.astype("boolean").to_numpy(bool, na_value=False)


def records(hours: pd.DataFrame, station_kinds: Mapping[str, str]) -> list[str]:
    """One line for each hour."""
    years = records_by_year(hours, station_kinds)
    return b"".join(years.values()).decode().splitlines(keepends=True)


def records_by_year(hours: pd.DataFrame, station_kinds: Mapping[str, str]) -> dict[int, bytes]:
    rows = as_written(hours, ["temperature_c", *_WEATHER])
    rows["temperature_k"] = rows["temperature_c"] + ZERO_CELSIUS
    rain, temperature = rows["rain_mm"].round(2), rows["temperature_c"]
    rows["precipitation_code"] = np.select(
        [rain.isna(), rain == 0, temperature >= 0, temperature < 0], [np.nan, 0, 11, 22], 99
    )
    codes, stations = pd.factorize(hours["wind_station"])
    flags = [_WIND_FLAGS.get(station_kinds[name], "NAD-SFC") for name in stations]
    flags += [flag.replace("NAD", "ADJ") for flag in flags]
    codes = codes + len(stations) * _is_set(hours, "half_knot_added")
    rows["wind_flag"] = pd.Categorical(flags).take(
        np.where(rows["wind_speed_ms"].isna(), -1, codes), allow_fill=True
    )
    cloud_filled = hours["cloud_origin"].isin(FILLED) & rows["cloud_tenths"].notna()
    temperature_filled = hours["temperature_origin"].isin(FILLED) & temperature.notna()
    rows["substitution_flag"] = pd.Categorical.from_codes(
        cloud_filled + 2 * temperature_filled, _SUBSTITUTIONS
    )
    return format_years(rows, _FIELDS)
