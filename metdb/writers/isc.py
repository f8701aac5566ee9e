"""Writes and reads the met file of the ISC models, in the fixed columns of PCRAMMET's output.

The format has no code for a missing hour. An hour that lacks an input is therefore written as a
calm, which is the only kind of hour that ISC skips, and is listed in a CSV file beside it.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from metdb.common.text import counted, listed
from metdb.common.toml_file import read_file
from metdb.errors import FileError, SettingError
from metdb.messages import Message, NextStep
from metdb.methods.base import Method, first_label
from metdb.methods.isc import derive_columns
from metdb.methods.processing import IscLayout, Processing
from metdb.physics.constants import ZERO_CELSIUS
from metdb.schema.rules import Rule
from metdb.writers.aermod.parser import FIRST_YEAR
from metdb.writers.aermod.surface_file import header_number
from metdb.writers.fixed_width import Field, format_records
from metdb.writers.writer import FormatFinding, SiteHours, Writer

_GAP_LIST = "-met-gaps.csv"
_MIN_SPEED_MS = 1.0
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
# Even a calm needs numbers in these fields. Where it has none, the last known are written.
_CARRIED_FORWARD = [
    "flow_vector_deg",
    "temperature_c",
    "stability_class",
    "rural_height_m",
    "urban_height_m",
    "roughness_m",
]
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

_RULE = Rule(
    test="isc_hours",
    title="Hours of the ISC file",
    requirement="An ISC met file has no code for a missing hour, so no hour may lack an input.",
    remedy="Fill the gaps from a second station, or use another year.",
)


def _is_wanted(method: Method, processing: Processing) -> bool:
    wanted = processing.isc_file is not None or method.main_format == WRITER.name
    if processing.randomise_flow and not wanted:
        cause = Message(
            "randomise_flow applies only to an ISC file, and this site does not ask for one.",
            NextStep(
                "Ask for an ISC file, or remove the setting.", site_keys=("processing.isc_file",)
            ),
        )
        raise SettingError(cause, "processing", "randomise_flow")
    return wanted


def _layout(processing: Processing) -> IscLayout:
    return processing.isc_file or "plain"


def _screen_hours(hours: pd.DataFrame, processing: Processing) -> pd.DataFrame:
    """Adds `isc_reason`, the first input that each hour lacks. A calm needs no inputs."""
    needs = {
        "no wind": "wind_speed_ms",
        "no wind direction": "flow_vector_deg",
        "no temperature": "temperature_c",
        "no cloud": "stability_class",
        "no mixing height": "rural_height_m",
    }
    if _layout(processing) != "plain":
        needs["no friction velocity"] = "obukhov_length_m"
    if _layout(processing) == "wet":
        needs["no rain amount"] = "rain_mm"
    lacks = {text: (hours[name].isna() & ~hours["calm"]).to_numpy() for text, name in needs.items()}
    hours = hours.assign(isc_reason=pd.Series(first_label(lacks), hours.index, dtype="str"))
    if not _has_complete_hour(hours):
        raise SettingError(
            f"no hour has all the inputs that the ISC file needs: {_reasons(hours)}.",
            "processing",
            "isc_file",
        )
    return hours


def _has_complete_hour(hours: pd.DataFrame) -> bool:
    """True if ISC would model at least one of the hours."""
    return bool((hours["isc_reason"].isna() & ~hours["calm"]).any())


def _reasons(hours: pd.DataFrame) -> str:
    """Why ISC would skip hours, with the number of hours for each missing input."""
    counts = [f"{reason} ({n:,})" for reason, n in hours["isc_reason"].value_counts().items()]
    return listed(counts) if counts else "every hour is calm"


def _years(site: SiteHours) -> Iterator[tuple[int, pd.DataFrame]]:
    return ((year, site.hours[site.hours["year"] == year]) for year in site.years)


def _findings(site: SiteHours) -> Iterator[FormatFinding]:
    for year, hours in _years(site):
        if not _has_complete_hour(hours):
            evidence = f"The year has no ISC file, because no hour is complete: {_reasons(hours)}."
            yield FormatFinding(_RULE, "fail", evidence, year)
        elif incomplete := int(hours["isc_reason"].count()):
            evidence = (
                "The ISC file has a calm, which ISC skips, in place of "
                f"{counted(incomplete, 'hour')} with {_reasons(hours)}. "
                f"{site.name}{_GAP_LIST} lists them."
            )
            yield FormatFinding(_RULE, "warning", evidence, year)
        else:
            yield FormatFinding(_RULE, "pass", "Every hour has its inputs.", year)


def _files(site: SiteHours) -> dict[str, bytes]:
    """A file for each year that has a complete hour, and a list of any incomplete hours."""
    layout = _layout(site.processing)
    files = {
        f"{site.name}-{year}.met": _header(site, year) + _records(hours, layout)
        for year, hours in _years(site)
        if _has_complete_hour(hours)
    }
    if site.hours["isc_reason"].notna().any():
        files[site.name + _GAP_LIST] = _gap_list(site.hours)
    return files


def _header(site: SiteHours, year: int) -> bytes:
    stations = site.wind_station, site.first_station("mixing_height", "soundings")
    fields = " ".join(f"{header_number(name, digits=6):>6} {year % 100:6}" for name in stations)
    return f"{fields}{'  SYNTHETIC DATA' * site.synthetic}\n".encode()


def _records(hours: pd.DataFrame, layout: IscLayout) -> bytes:
    as_calm = hours["calm"] | hours["isc_reason"].notna()
    rows = hours[_CARRIED_FORWARD].astype(float).ffill().bfill()
    rain = hours["rain_mm"].fillna(0)
    by_temperature = np.where(rows["temperature_c"] < 0, _LIGHT_SNOW, _LIGHT_RAIN)
    rows = rows.join(hours[["month", "day", "hour"]]).assign(
        short_year=hours["year"] % 100,
        wind_speed_ms=hours["wind_speed_ms"].clip(_MIN_SPEED_MS).mask(as_calm, 0),
        temperature_k=rows["temperature_c"] + ZERO_CELSIUS,
        friction_velocity_ms=hours["friction_velocity_ms"].mask(as_calm, 0),
        obukhov_length_m=hours["obukhov_length_m"].clip(lower=-999).mask(as_calm, 0),
        precipitation_code=hours["precipitation_code"].fillna((rain.round(2) > 0) * by_temperature),
        rain_mm=rain,
    )
    return format_records(rows, _FIELDS[layout], separator="")


def _gap_list(hours: pd.DataFrame) -> bytes:
    """A CSV file of the hours that are written as calms only because an input is missing."""
    gaps = hours.loc[hours["isc_reason"].notna(), ["year", "month", "day", "hour", "isc_reason"]]
    gaps = gaps.rename(columns={"isc_reason": "reason"})
    return gaps.to_csv(index=False, lineterminator="\n").encode()


WRITER = Writer(
    name="isc",
    title="ISC",
    is_wanted=_is_wanted,
    files=_files,
    descriptions={
        ".met": "Hourly data for the ISC models",
        _GAP_LIST: "The hours that the ISC files give as calm because an input is missing",
    },
    findings=_findings,
    derive_columns=derive_columns,
    screen_hours=_screen_hours,
    uses_daily_heights=True,
)


def read_isc(path: Path, first_year: int = FIRST_YEAR) -> tuple[str, pd.DataFrame]:
    """Returns the header, and the hours with their `start`.

    The last five columns are NaN unless the file is in a layout for deposition.
    """
    header, *lines = read_file(path)[1].split("\n")
    rows = []
    for number, line in enumerate(lines, start=2):
        # Yearly files may have been concatenated, each with its header.
        if not line.strip() or (len(line.split()) == len(header.split()) and "." not in line):
            continue
        try:
            rows.append(_parse_record(line, first_year))
        except ValueError as error:
            raise FileError(path, "this is not a record of an ISC met file.", number) from error
    if not rows:
        raise FileError(path, "this is not an ISC met file: it has no records.")
    return header, pd.DataFrame(rows, columns=["start", *_COLUMNS])


def _parse_record(line: str, first_year: int) -> list[datetime | float]:
    year, month, day, hour = (int(line[start : start + 2]) for start in range(0, 8, 2))
    date = datetime(first_year + (year - first_year) % 100, month, day)
    values = (float(line[start:end].strip() or "nan") for start, end in _COLUMNS.values())
    return [date + timedelta(hours=hour - 1), *values]
