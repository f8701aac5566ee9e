"""NOAA's TD-6201: one line a sounding, with 32 characters of heading and 36 for each level."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

from metdb.common.identifiers import station_id
from metdb.errors import FileError
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, ParsedData, Reader, StationFacts, no_heading
from metdb.readers.upper_air.soundings import Launches, Level

_HEADING = re.compile(
    r"([\w ]{8})([\d ]{2})([\d ]\d)([NS ])([\d ]{3})([\d ]\d)([EW ])"
    r"(\d{4})([\d ]\d)([\d ]\d)([\d ]\d)([\d ]{2}\d)",
    re.ASCII,
)
# Pressure, height, temperature, humidity, direction and speed.
_LEVEL = re.compile(r".{5}(.{5})(.{6})(.{4})(.{3})(.{3})(.{3}).{7}")
_MISSING = (99999, -99999, -999, 999, 999, 999)
_SCALES = (10, 1, 10, 1, 1, 1)
_LEVEL_WIDTH = 36


def _recognises(text: str) -> bool:
    first = text.lstrip("\n")[:200].partition("\n")[0]
    match = _HEADING.match(first)
    return bool(match and (match[4] + match[7]).strip() and _LEVEL.match(first, match.end()))


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    launches = Launches(options)
    for document in documents:
        for number, line in enumerate(document.text.split("\n"), start=1):
            if line.strip():
                _read_sounding(launches, document, number, line)
    yield from launches.parsed_data()


def _read_sounding(launches: Launches, document: Document, number: int, line: str) -> None:
    try:
        name, *position, year, month, day, hour, count = (
            m.groups() if (m := _HEADING.match(line)) else ()
        )
        time = datetime(int(year), int(month), int(day), int(hour))
        facts = StationFacts(
            document.file_id,
            station_id(name),
            latitude=_degrees(*position[:3]),
            longitude=_degrees(*position[3:]),
        )
    except ValueError as error:
        raise FileError(document.label, "the sounding's heading cannot be read.", number) from error
    if not (station := launches.add(document, number, facts, time)):
        return
    for start in range(32, min(32 + _LEVEL_WIDTH * int(count), len(line)), _LEVEL_WIDTH):
        text = line[start : start + _LEVEL_WIDTH]
        try:
            level = _level(text)
        except ValueError:
            launches.excluded.append(
                Exclusion(document.file_id, number, "the level cannot be read", text)
            )
        else:
            # Unused levels are filled with nines.
            if any(value is not None for value in level):
                launches.levels.append((document.file_id, number, station, time, *level))


def _degrees(whole: str, minutes: str, letter: str) -> float | None:
    signs = {"N": 1, "E": 1, "S": -1, "W": -1}
    return round(signs[letter] * (int(whole) + int(minutes) / 60), 4) if letter in signs else None


def _level(text: str) -> Level:
    # The flags at a line's end may have been trimmed.
    match = _LEVEL.fullmatch(text.ljust(_LEVEL_WIDTH)) if len(text) >= 29 else None
    pressure, height, air, humidity, direction, speed = (
        None if int(field) == missing else int(field) / scale
        for field, missing, scale in zip(
            match.groups() if match else (), _MISSING, _SCALES, strict=True
        )
    )
    return Level(pressure, height, air, None, humidity, direction, speed)


READER = Reader("td6201", _recognises, _read, heading=no_heading)
