"""Soundings in NOAA's FSL layout: the old one in whole hPa, and the new one in tenths.

A sounding has lines of type 254 (time), 1 (station), 2 (counts) and 3 (unit), then its levels.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from metdb.errors import FileError
from metdb.physics.constants import Floats
from metdb.readers.base import Document, Reader, Reading, SetAside, StationFacts, no_heading, within
from metdb.readers.options import ReadOptions
from metdb.readers.stamps import MONTHS
from metdb.readers.upper_air.soundings import Launches, Level, Lines
from metdb.schema.door import parse_number
from metdb.settings import station_id

_TIME = re.compile(r" *254 +(\d+) +(\d+) +([A-Za-z]{3}) +(\d{4}) *$", re.MULTILINE)
_STATION = re.compile(r" *1 +(\d+) +(\d+) +(-?[\d.]+)([NS]?) *(-?[\d.]+)([EW]?) *(-?\d+)\b")
_LEVEL = re.compile(r" *([4-9])" + r" +(-?\d+)" * 6 + " *", re.ASCII)
_MISSING = (32767, 99999)
_SURFACE = 9
_SPEED_FACTORS = {"ms": 0.1, "kt": 1852 / 3600}


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    launches = Launches(options)
    for document in documents:
        for lines in _soundings(document):
            time, station = _time(document, lines), _station(document, lines)
            if name := launches.add(document, lines[0][0], station, time):
                launches.levels += [
                    (document.file_id, number, name, time, *values)
                    for number, values in zip(
                        *_levels(document, lines, launches.set_aside), strict=True
                    )
                ]
    yield from launches.readings()


def _soundings(document: Document) -> list[Lines]:
    soundings: list[Lines] = []
    for number, line in enumerate(document.text.split("\n"), start=1):
        if line.lstrip().startswith("254 "):
            soundings.append([])
        if soundings and line.strip():
            soundings[-1].append((number, line))
    if not soundings:
        raise FileError(document.label, "found no line of type 254, which starts a sounding.")
    for lines in soundings:
        if [line.split()[0] for _, line in lines[1:4]] != ["1", "2", "3"]:
            raise FileError(document.label, "lines of type 1, 2 and 3 should follow.", lines[0][0])
    return soundings


def _time(document: Document, lines: Lines) -> datetime:
    number, line = lines[0]
    try:
        hour, day, month, year = match.groups() if (match := _TIME.match(line)) else ()
        return datetime(int(year), MONTHS.index(month.title()) + 1, int(day), int(hour))
    except (ValueError, OverflowError) as error:
        raise FileError(document.label, "the sounding's time cannot be read.", number) from error


def _station(document: Document, lines: Lines) -> StationFacts:
    """Known by its WMO number, else its WBAN. Without letters, longitudes are west."""
    number, line = lines[1]
    if not (match := _STATION.match(line)):
        raise FileError(document.label, "the station's line cannot be read.", number)
    wban, wmo, north, north_letter, east, east_letter, elevation = match.groups()
    latitude, longitude = parse_number(north), parse_number(east)
    return StationFacts(
        document.file_id,
        station_id(wban if int(wmo) in _MISSING else wmo),
        name=lines[3][1][7:21].strip() or None,
        latitude=within(latitude and latitude * (-1 if north_letter == "S" else 1), -90, 90),
        longitude=within(longitude and longitude * (1 if east_letter == "E" else -1), -180, 180),
        elevation_m=within(float(elevation), -450, 6000),
    )


def _levels(
    document: Document, lines: Lines, set_aside: list[SetAside]
) -> tuple[list[int], list[list[float]]]:
    """Line numbers, and the values of a `Level` for each."""
    speed_factor = _SPEED_FACTORS.get(lines[3][1].split()[-1])
    if speed_factor is None:
        raise FileError(document.label, "the wind's unit is neither 'ms' nor 'kt'.", lines[3][0])
    readable = []
    for number, line in lines[4:]:
        # A line that is cut short may end in half a number.
        if (match := _LEVEL.fullmatch(line)) and len(line.rstrip()) == 49:
            readable.append((number, *match.groups()))
        else:
            set_aside.append(
                SetAside(document.file_id, number, "the level cannot be read", line[:200])
            )
    table = np.array(readable, dtype=float).reshape(-1, 8)
    numbers, kinds, raw = table[:, 0].astype(int), table[:, 1], table[:, 2:]
    in_tenths = _is_in_tenths(lines, raw[:, 0])
    values = np.where(raw == _MISSING[in_tenths], np.nan, raw)
    values = (values * [0.1 if in_tenths else 1, 1, 0.1, 0.1, 1, speed_factor]).round(4)
    # A standard level under the ground may carry an extrapolated temperature.
    ground = values[kinds == _SURFACE, 1][:1]
    buried = np.any(values[:, 1:2] < ground, axis=1) & ~np.isnan(values[:, 2])
    set_aside += [
        SetAside(document.file_id, int(n), "the level is below the ground") for n in numbers[buried]
    ]
    with_humidity = np.insert(values, Level._fields.index("relative_humidity_pct"), np.nan, axis=1)
    return numbers[~buried].tolist(), with_humidity[~buried].tolist()


def _is_in_tenths(lines: Lines, pressures: Floats) -> bool:
    """A pressure over 1100 must be in tenths. Failing that, the missing code tells."""
    if ((pressures > 1100) & ~np.isin(pressures, _MISSING)).sum() > 1:
        return True
    return "99999" in lines[2][1] + lines[3][1] or any(" 99999" in line for _, line in lines[4:])


READER = Reader(
    "fsl",
    lambda text: bool(_TIME.search(text[:4096])),
    _read,
    heading=no_heading,
    record_start="    254 ",
)
