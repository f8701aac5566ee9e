"""Soundings in NOAA's FSL layout: the old one in whole hPa, and the new one in tenths.

A sounding has lines of type 254 (time), 1 (station), 2 (counts) and 3 (unit), then its levels.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.common.identifiers import station_id
from metdb.errors import FileError
from metdb.physics.constants import Floats
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, ParsedData, Reader, StationFacts, no_heading
from metdb.readers.text.coded_columns import Codes, coded
from metdb.readers.text.date_orders import MONTHS
from metdb.readers.text.splitting import fixed_columns
from metdb.readers.text.station_columns import is_no_number
from metdb.readers.upper_air.soundings import Launches, Level, Lines
from metdb.schema.validation import parse_number

_TIME = re.compile(r"254 +(\d+) +(\d+) +([A-Za-z]{3}) +(\d{4}) *$", re.MULTILINE)
_STATION = re.compile(r" *1 +(\d+) +(\d+) +(-?[\d.]+)([NS]?) *(-?[\d.]+)([EW]?) *(-?\d+)\b")
_FIELDS, _WIDTH = 7, 7
_KIND, _VALUE = re.compile(r" *([4-9])"), re.compile(r" +(-?\d+)", re.ASCII)
_LEVEL = re.compile(f"{_KIND.pattern}{_VALUE.pattern * 6} *", re.ASCII)
_COLUMNS = [name for name in Level._fields if name != "relative_humidity_pct"]
_MISSING = (32767, 99999)
_SURFACE = 9
_SPEED_FACTORS = {"ms": 0.1, "kt": 1852 / 3600}


class _Ascent(NamedTuple):
    """A sounding to be stored. `levels` holds the indexes of its lines in the file."""

    station: str
    time: datetime
    speed_factor: float
    has_new_code: bool
    levels: list[int]


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    launches, frames = Launches(options), []
    for document in documents:
        lines, ascents = document.text.split("\n"), []
        for indexes in _split_soundings(document, lines):
            heading = [(at + 1, lines[at]) for at in indexes[:4]]
            time, station = _time(document, heading), _station(document, heading)
            if name := launches.add(document, heading[0][0], station, time):
                has_new_code = "99999" in heading[2][1] + heading[3][1] or any(
                    " 99999" in lines[at] for at in indexes[4:]
                )
                factor = _speed_factor(document, heading)
                ascents.append(_Ascent(name, time, factor, has_new_code, indexes[4:]))
        frames.append(_levels(document, lines, ascents, launches.excluded))
    yield launches.with_rows(pd.concat(frames, ignore_index=True))


def _split_soundings(document: Document, lines: list[str]) -> list[list[int]]:
    """Returns the indexes of each sounding's non-blank lines."""
    filled = [at for at, line in enumerate(lines) if line and not line.isspace()]
    starts = [
        index
        for index, at in enumerate(filled)
        if "254 " in lines[at] and lines[at].lstrip().startswith("254 ")
    ]
    if not starts:
        raise FileError(document.label, "found no line of type 254, which starts a sounding.")
    soundings = [filled[start:end] for start, end in pairwise([*starts, len(filled)])]
    for indexes in soundings:
        if [lines[at].split()[0] for at in indexes[1:4]] != ["1", "2", "3"]:
            cause = "lines of type 1, 2 and 3 should follow."
            raise FileError(document.label, cause, indexes[0] + 1)
    return soundings


def _time(document: Document, lines: Lines) -> datetime:
    number, line = lines[0]
    try:
        hour, day, month, year = match.groups() if (match := _TIME.match(line.lstrip(" "))) else ()
        return datetime(int(year), MONTHS.index(month.title()) + 1, int(day), int(hour))
    except (ValueError, OverflowError) as error:
        raise FileError(document.label, "the sounding's time cannot be read.", number) from error


def _station(document: Document, lines: Lines) -> StationFacts:
    """Prefers the WMO number, then WBAN, then the call sign. Longitudes with no letter are west."""
    number, line = lines[1]
    if not (match := _STATION.match(line)):
        raise FileError(document.label, "the station's line cannot be read.", number)
    wban, wmo, north, north_letter, east, east_letter, elevation = match.groups()
    latitude, longitude = parse_number(north), parse_number(east)
    call_sign = lines[3][1][7:21].strip()
    return StationFacts(
        document.file_id,
        station_id(min(wmo, wban, call_sign, key=is_no_number)),
        name=None if is_no_number(call_sign) else call_sign,
        latitude=latitude and latitude * (-1 if north_letter == "S" else 1),
        longitude=longitude and longitude * (1 if east_letter == "E" else -1),
        elevation_m=float(elevation),
    )


def _speed_factor(document: Document, lines: Lines) -> float:
    number, line = lines[3]
    if (factor := _SPEED_FACTORS.get(line.split()[-1])) is None:
        raise FileError(document.label, "the wind speed unit is neither 'ms' nor 'kt'.", number)
    return factor


def _levels(
    document: Document, lines: list[str], ascents: list[_Ascent], excluded: list[Exclusion]
) -> pd.DataFrame:
    """Parses all of a file's levels at once, for speed."""
    indexes = [at for ascent in ascents for at in ascent.levels]
    ascent_of = np.repeat(np.arange(len(ascents)), [len(ascent.levels) for ascent in ascents])
    table = _parse_levels([lines[at] for at in indexes])
    numbers, readable = np.array(indexes, int) + 1, ~np.isnan(table[:, 0])
    excluded += [
        Exclusion(document.file_id, number, "the level cannot be read", lines[number - 1][:200])
        for number in numbers[~readable].tolist()
    ]
    ascent_of, numbers = ascent_of[readable], numbers[readable]
    kinds, raw = table[readable, 0], table[readable, 1:]
    by_ascent = pd.DataFrame(ascents, columns=_Ascent._fields)

    # Converters write either missing code with either unit of pressure.
    values = np.where(np.isin(raw, _MISSING), np.nan, raw)
    in_tenths = _in_tenths(values, ascent_of, by_ascent["has_new_code"].to_numpy(bool))
    values[:, 0] *= np.where(in_tenths[ascent_of], 0.1, 1)
    values[:, 2:4] *= 0.1
    values[:, 5] *= by_ascent["speed_factor"].to_numpy(float)[ascent_of]
    levels = pd.DataFrame(values.round(4), columns=_COLUMNS).reindex(columns=Level._fields)

    # A standard level under the ground may carry an extrapolated temperature.
    ground = levels["height_m"].set_axis(ascent_of)[kinds == _SURFACE]
    ground_m = ground[~ground.index.duplicated()].reindex(ascent_of).to_numpy()
    underground = (levels["height_m"] < ground_m) & levels["temperature_c"].notna()
    excluded += [
        Exclusion(document.file_id, number, "the level is below the ground")
        for number in numbers[underground].tolist()
    ]
    levels = levels.assign(
        file_id=document.file_id,
        line=numbers,
        station=coded(by_ascent["station"].to_list(), ascent_of, levels.index),
        time_utc=by_ascent["time"].to_numpy("datetime64[us]")[ascent_of],
    )
    return levels.drop(levels.index[underground])


def _in_tenths(
    values: Floats, ascent_of: Codes, has_new_code: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether each ascent's pressures are in tenths, judged by its levels or its missing code."""
    pressure, height = values[:, 0], values[:, 1]
    # A value up to 1100 below 10 km must be whole hPa, because 110 hPa is much higher than that.
    votes = (pressure > 1100).astype(float) - ((pressure <= 1100) & (height < 10000))
    balance = np.bincount(ascent_of, votes, len(has_new_code))
    return np.where(balance == 0, has_new_code, balance > 0)


def _parse_levels(lines: list[str]) -> Floats:
    """Returns each line's type and six values, or all NaN if the line is not a valid level."""
    table = np.empty((len(lines), _FIELDS))
    fields = fixed_columns(lines, range(0, _FIELDS * _WIDTH, _WIDTH), _WIDTH)
    for index, cells in enumerate(fields):
        fits = (_VALUE if index else _KIND).fullmatch
        values = [int(cell) if fits(cell) else np.nan for cell in cells.categories.to_list()]
        table[:, index] = np.array(values, float)[cells.codes]
    # The remaining lines are damaged, padded or misaligned, and are parsed one by one.
    lengths = np.fromiter(map(len, lines), int)
    for at in np.flatnonzero(np.isnan(table.sum(axis=1)) | (lengths != _FIELDS * _WIDTH)):
        match = _LEVEL.fullmatch(lines[at])
        # A line that is cut short may end in half a number.
        is_whole = len(lines[at].rstrip()) == _FIELDS * _WIDTH
        table[at] = match.groups() if match and is_whole else np.nan
    return table


READER = Reader(
    "fsl",
    lambda text: bool(_TIME.search(text[:4096])),
    _read,
    heading=no_heading,
    record_start="    254 ",
)
