"""The met file of the ISC models, in the fixed columns of PCRAMMET's text output."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from metdb.common.toml_file import read_file
from metdb.errors import FileError
from metdb.methods.processing import IscLayout
from metdb.physics.constants import ZERO_CELSIUS
from metdb.writers.aermod.parser import FIRST_YEAR
from metdb.writers.aermod.surface_file import header_number
from metdb.writers.fixed_width import Field, format_records

LEAST_SPEED_MS = 1.0
_LIGHT_RAIN, _LIGHT_SNOW = 1, 19
_PLAIN = (
    *(Field(column, "%2d") for column in ("short_year", "month", "day", "hour")),
    Field("flow_vector_deg", "%9.4f"),
    Field("wind_speed_ms", "%9.4f"),
    Field("temperature_k", "%6.1f"),
    Field("stability_class", "%2d"),
    Field("rural_height_m", "%7.1f"),
    Field("urban_height_m", "%7.1f"),
)
_DRY = (
    *_PLAIN,
    Field("friction_velocity_ms", "%9.4f"),
    Field("obukhov_length_m", "%10.1f"),
    Field("roughness_m", "%8.4f"),
)
_FIELDS = {
    "plain": _PLAIN,
    "dry": _DRY,
    "wet": (*_DRY, Field("precipitation_code", "%4d"), Field("rain_mm", "%7.2f")),
}
_CARRIED = [
    "flow_vector_deg",
    "temperature_c",
    "stability_class",
    "rural_height_m",
    "urban_height_m",
    "roughness_m",
]


def header(surface_station: str, upper_station: str | None, year: int, synthetic: bool) -> str:
    numbers = (header_number(station, digits=6) for station in (surface_station, upper_station))
    stations = " ".join(f"{number:>6} {year % 100:6}" for number in numbers)
    return f"{stations}{'  SYNTHETIC DATA' * synthetic}\n"


def records(hours: pd.DataFrame, layout: IscLayout) -> bytes:
    """An hour that lacks an input is written as a calm, the only hour that ISC passes over.

    A calm's other fields must hold numbers too, so those that it lacks are the last known.
    """
    still = hours["calm"] | hours["isc_reason"].notna()
    rows = hours[_CARRIED].astype(float).ffill().bfill()
    rain = hours["rain_mm"].fillna(0)
    by_temperature = np.where(rows["temperature_c"] < 0, _LIGHT_SNOW, _LIGHT_RAIN)
    rows = rows.join(hours[["month", "day", "hour"]]).assign(
        short_year=hours["year"] % 100,
        wind_speed_ms=hours["wind_speed_ms"].clip(LEAST_SPEED_MS).mask(still, 0),
        temperature_k=rows["temperature_c"] + ZERO_CELSIUS,
        friction_velocity_ms=hours["friction_velocity_ms"].mask(still, 0),
        obukhov_length_m=hours["obukhov_length_m"].clip(lower=-999).mask(still, 0),
        precipitation_code=hours["precipitation_code"].fillna((rain.round(2) > 0) * by_temperature),
        rain_mm=rain,
    )
    return format_records(rows, _FIELDS[layout], separator="")


def gap_list(hours: pd.DataFrame) -> str:
    """CSV of the hours that are calm only for want of an input."""
    gaps = hours.loc[hours["isc_reason"].notna(), ["year", "month", "day", "hour", "isc_reason"]]
    return gaps.rename(columns={"isc_reason": "reason"}).to_csv(index=False, lineterminator="\n")


_COLUMNS = {
    "flow_vector_deg": (8, 17),
    "wind_speed_ms": (17, 26),
    "temperature_k": (26, 32),
    "stability_class": (32, 34),
    "rural_height_m": (34, 41),
    "urban_height_m": (41, 48),
    "friction_velocity_ms": (48, 57),
    "obukhov_length_m": (57, 67),
    "roughness_m": (67, 75),
    "precipitation_code": (75, 79),
    "rain_mm": (79, 86),
}
ISC_QUANTITIES = list(_COLUMNS)


def read_isc(path: Path, first_year: int = FIRST_YEAR) -> tuple[str, pd.DataFrame]:
    """The header, and the hours by their `start`. Only deposition files have the last columns."""
    header, *lines = read_file(path)[1].split("\n")
    rows = []
    for number, line in enumerate(lines, start=2):
        # Yearly files can be joined, headers and all.
        if not line.strip() or (len(line.split()) == len(header.split()) and "." not in line):
            continue
        try:
            rows.append(_record(line, first_year))
        except ValueError as error:
            raise FileError(path, "this is not a record of an ISC met file.", number) from error
    if not rows:
        raise FileError(path, "this is not an ISC met file: it has no records.")
    return header, pd.DataFrame(rows, columns=["start", *_COLUMNS])


def _record(line: str, first_year: int) -> list[datetime | float]:
    year, month, day, hour = (int(line[start : start + 2]) for start in range(0, 8, 2))
    date = datetime(first_year + (year - first_year) % 100, month, day)
    values = (float(line[start:end].strip() or "nan") for start, end in _COLUMNS.values())
    return [date + timedelta(hours=hour - 1), *values]
