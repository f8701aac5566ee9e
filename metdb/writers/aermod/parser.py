"""Parses surface and profile files from any producer and any version of AERMET.

A faulty record is noted and skipped, so that the rest of the file can still be audited.
"""

import hashlib
import re
import sys
from array import array
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.common.text import counted, encoding_of
from metdb.common.toml_file import read_file
from metdb.errors import FileError

_DEGREES = r"(-?\d+\.?\d*|-?\.\d+) *"
_POSITION = re.compile(rf"\s*{_DEGREES}([NS])\s*{_DEGREES}([EW])", re.IGNORECASE)
_READ_BY_AERMOD = 256  # characters of a header

SURFACE_COLUMNS = (
    *("year", "month", "day", "day_of_year", "hour"),
    *("heat_flux_wm2", "friction_velocity_ms", "convective_velocity_ms", "gradient_aloft_k_per_m"),
    *("convective_height_m", "mechanical_height_m", "obukhov_length_m"),
    *("roughness_m", "bowen_ratio", "albedo"),
    *("wind_speed_ms", "wind_direction_deg", "wind_height_m"),
    *("temperature_k", "temperature_height_m"),
    *("precipitation_code", "rain_mm", "relative_humidity_pct", "pressure_hpa", "cloud_tenths"),
)
PROFILE_COLUMNS = (
    *("year", "month", "day", "hour", "height_m", "top"),
    *("wind_direction_deg", "wind_speed_ms", "temperature_c", "sigma_theta_deg", "sigma_w_ms"),
)
_WHOLE_NUMBERS = {
    *("year", "month", "day", "day_of_year", "hour"),
    *("top", "precipitation_code", "cloud_tenths"),
}
_FIELDS_OF_EVERY_VERSION = 20
FIRST_YEAR = 1950


@dataclass(frozen=True)
class Header:
    text: str
    line: int = 1

    def has(self, word: str) -> bool:
        """True if the word is in the part of the header that AERMOD reads."""
        return word in self.text[:_READ_BY_AERMOD]

    @property
    def position(self) -> tuple[float, float] | None:
        """Degrees north and east."""
        if not (found := _POSITION.match(self.text)):
            return None
        latitude, longitude = (
            -abs(float(degrees)) if side.upper() in "SW" else float(degrees)
            for degrees, side in (found.group(1, 2), found.group(3, 4))
        )
        return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 360 else None

    @property
    def version_field(self) -> str:
        """The six characters from which AERMOD reads the version, including a leading blank."""
        start = self.text.index("VERSION:") + 8 if self.has("VERSION:") else 92
        return self.text[start : start + 6].ljust(6)

    @property
    def version(self) -> str | None:
        """The word after "VERSION:", however it is spaced."""
        found = re.search(r"VERSION:\s*(\w+)", self.text)
        return found[1] if found else None

    @property
    def is_adjusted(self) -> bool:
        return self.has("ADJ_U*")

    @property
    def is_modelled(self) -> bool:
        return self.has("MMIF") or self.has("PROG")

    @property
    def is_over_water(self) -> bool:
        return self.has("COARE")


class Fault(NamedTuple):
    line: int
    cause: str


@dataclass(frozen=True, eq=False)
class Metfile:
    path: Path
    sha256: str
    second_line: str
    """AERMOD counts this line's fields to decide the layout of the file."""
    encoding_fault: str | None
    """An encoding or line ending that AERMOD cannot read, such as "in UTF-16"."""
    headers: list[Header]
    records: pd.DataFrame
    """The numbers as written, with their `line`, `flags`, and the `start` of their hour."""
    faults: list[Fault]
    """The lines at which AERMOD would stop with an error."""
    trailing_faults: list[Fault]
    """Faulty lines at the end, which AERMOD would treat as the end of the file or never reach."""

    @property
    def header(self) -> Header:
        """The header on the first line, or an empty one if that line is a record."""
        return self.headers[0] if self.headers and self.headers[0].line == 1 else Header("")


def read_surface(path: Path, first_year: int = FIRST_YEAR) -> Metfile:
    """A year of two digits is taken to be in the hundred years from `first_year`."""
    return _read(path, "surface", SURFACE_COLUMNS, _FIELDS_OF_EVERY_VERSION, first_year)


def read_profile(path: Path, first_year: int = FIRST_YEAR) -> Metfile:
    return _read(path, "profile", PROFILE_COLUMNS, len(PROFILE_COLUMNS), first_year)


def find_profile_file(surface: Path) -> Path | None:
    """The .pfl file with the same name as a surface file, ignoring case."""
    wanted = f"{surface.stem}.pfl"
    found = [path for path in surface.parent.iterdir() if path.name.lower() == wanted.lower()]
    return min(found, key=lambda path: (path.stem != surface.stem, path.name), default=None)


def _read(path: Path, kind: str, columns: Sequence[str], least: int, first_year: int) -> Metfile:
    content, text = read_file(path)
    sha256, encoding_fault = hashlib.sha256(content).hexdigest(), _encoding_fault(content, kind)
    del content  # Fifty years take 80 MB.
    records, headers, faults = _parse(text, kind, columns, least)
    records, undated = _with_start_times(records, first_year)
    faults = sorted(faults + undated)
    if records.empty:
        line, cause = faults[0] if faults else (None, "it has no records")
        raise FileError(path, f"this is not an AERMOD {kind} file: {cause}.", line)
    trailing_faults = [fault for fault in faults if fault.line > records["line"].iloc[-1]]
    if trailing_faults and kind == "surface":
        [(last_line, fields)] = deque(_rows(text, kind, []), maxlen=1)
        is_cut_short = len(fields) < len(columns) and fields[0].isdigit()
        trailing_faults = [
            fault for fault in trailing_faults if fault.line == last_line and is_cut_short
        ]
    faults = faults[: len(faults) - len(trailing_faults)]
    second_line = "".join(islice(_lines(text), 1, 2))
    return Metfile(
        path, sha256, second_line, encoding_fault, headers, records, faults, trailing_faults
    )


def _lines(text: str) -> Iterator[str]:
    """Yields the lines one at a time, because a list of them would double the memory used."""
    return (line[0] for line in re.finditer("^.*", text, re.MULTILINE))


def _rows(text: str, kind: str, headers: list[Header]) -> Iterator[tuple[int, list[str]]]:
    """The number and fields of each line that is not blank. Headers are added to `headers`."""
    for number, line in enumerate(_lines(text), 1):
        if not (fields := line.replace(",", " ").split()):
            continue
        if kind == "surface" and (":" in line or (number == 1 and not fields[0].isdigit())):
            headers.append(Header(line, number))
        else:
            yield number, fields


def _encoding_fault(content: bytes, kind: str) -> str | None:
    """Finds the encodings and line endings that `read_file` accepts but AERMOD does not."""
    encoding = encoding_of(content)
    faults = {
        f"in {encoding[:6].upper()}": encoding.startswith(("utf-16", "utf-32")),
        "with a byte-order mark": encoding == "utf-8-sig",
        "with lines that end in a lone carriage return": re.search(rb"\r(?!\n|$)", content),
        "with no-break spaces": b"\xa0" in content.partition(b"\n")[2],
        "with an end-of-file mark (Ctrl-Z)": kind == "surface" and content.endswith(b"\x1a"),
    }
    return next((fault for fault, found in faults.items() if found), None)


def _parse(
    text: str, kind: str, columns: Sequence[str], least: int
) -> tuple[pd.DataFrame, list[Header], list[Fault]]:
    wanted = len(columns)
    whole = [index for index, name in enumerate(columns) if name in _WHOLE_NUMBERS]
    usual = cache(lambda: mode(len(fields) for _, fields in _rows(text, kind, [])))
    numbers, lines, flags, faults = array("d"), array("q"), [], []
    headers: list[Header] = []
    for line, fields in _rows(text, kind, headers):
        if len(fields) < wanted:
            faults.append(
                Fault(line, f"a record has {counted(len(fields), 'field')}, not {wanted}")
            )
            # Old versions have fewer fields. But if only this record is short, there is no knowing
            # which field was lost, so it is skipped.
            if not least <= len(fields) == usual():
                continue
            fields = fields[:least]
        try:
            numbers.extend([*map(_number, fields[:wanted]), *[np.nan] * (wanted - len(fields))])
        except ValueError:
            faults.append(Fault(line, _describe_non_number(fields, columns)))
            continue
        lines.append(line)
        flags.append(sys.intern(" ".join(fields[wanted:])))
        if len(fields) >= wanted and (cause := _describe_non_integer(fields, columns, whole)):
            faults.append(Fault(line, cause))
    table = np.frombuffer(numbers).reshape(-1, wanted)
    records = pd.DataFrame(table, columns=list(columns), copy=False)
    return (
        records.assign(line=np.array(lines), flags=pd.Series(flags, dtype="str")),
        headers,
        faults,
    )


def _number(field: str) -> float:
    """Fortran may write an exponent as 1.0D3."""
    return float(field.replace("D", "E"))


def _describe_non_number(fields: list[str], columns: Sequence[str]) -> str:
    for index, (field, column) in enumerate(zip(fields, columns, strict=False), start=1):
        try:
            _number(field)
        except ValueError:
            return f"field {index} ({column}) is {field[:20]!r}, not a number"
    return ""


def _describe_non_integer(fields: list[str], columns: Sequence[str], whole: Collection[int]) -> str:
    for index in whole:
        if not fields[index].lstrip("+-").isdigit():
            return f"field {index + 1} ({columns[index]}) is {fields[index]}, not an integer"
    return ""


def _with_start_times(records: pd.DataFrame, first_year: int) -> tuple[pd.DataFrame, list[Fault]]:
    """Adds each record's `start`, and drops those with an impossible date.

    Hour 0 is read as the hour that ends at midnight, and is left for the audit to report.
    """
    year = records["year"].mask(
        records["year"].between(0, 99), first_year + (records["year"] - first_year) % 100
    )
    is_plausible = (
        year.between(1000, 9999)
        & records["month"].between(1, 12)
        & records["day"].between(1, 31)
        & records["hour"].isin(np.arange(25))
    )
    dates = records[["month", "day"]].assign(year=year)[is_plausible].astype(int)
    start = pd.to_datetime(dates, errors="coerce").dropna()
    start += pd.to_timedelta(records["hour"][start.index] - 1, unit="h")
    undated = records["line"].drop(start.index)
    dated = (records.loc[start.index] if len(undated) else records).assign(start=start)
    faults = [Fault(line, "there is no such date and hour") for line in undated]
    return dated.reset_index(drop=True), faults
