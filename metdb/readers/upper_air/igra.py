"""NOAA's Integrated Global Radiosonde Archive, version 2: a # line, then fixed-width levels."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

from metdb.errors import FileError
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, ParsedData, Reader, StationFacts, no_heading
from metdb.readers.upper_air.soundings import Launches, Level

_HEADING = re.compile(
    r"#(\w{11}) (\d{4}) (\d\d) (\d\d) (\d\d) (\d\d)\d\d .{22} *(-?\d+) +(-?\d+) *$",
    re.ASCII | re.MULTILINE,
)
# Pressure, height, temperature, humidity, dew-point depression, direction and speed. A quality
# letter may touch the first three.
_LEVEL = re.compile(
    r"[123][012] .{5} (.{6})[ AB](.{5})[ AB](.{5})[ AB](.{5}) (.{5}) (.{5}) (.{5})\s*"
)
_SCALES = (100, 1, 10, 10, 10, 1, 10)
_MISSING = (-9999, -8888)  # the second marks a value that NOAA's checks removed
_NO_HOUR = "99"


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    launches = Launches(options)
    for document in documents:
        launch = None
        for number, line in enumerate(document.text.split("\n"), start=1):
            if line.startswith("#"):
                launch = _launch(launches, document, number, line)
            elif launch and line.strip():
                try:
                    launches.levels.append((document.file_id, number, *launch, *_level(line)))
                except ValueError:
                    reason = "the level cannot be read"
                    launches.excluded.append(
                        Exclusion(document.file_id, number, reason, line[:200])
                    )
    yield from launches.parsed_data()


def _launch(
    launches: Launches, document: Document, number: int, line: str
) -> tuple[str, datetime] | None:
    """Registers a sounding at its nominal hour, or at its release hour if that is missing."""
    try:
        station, year, month, day, hour, release, north, east = (
            m.groups() if (m := _HEADING.match(line)) else ()
        )
        if hour == release == _NO_HOUR:
            launches.excluded.append(
                Exclusion(document.file_id, number, "the whole sounding has no hour")
            )
            return None
        time = datetime(int(year), int(month), int(day), int(release if hour == _NO_HOUR else hour))
    except ValueError as error:
        raise FileError(document.label, "the sounding's heading cannot be read.", number) from error
    position = int(north) / 10000, int(east) / 10000
    name = launches.add(
        document, number, StationFacts(document.file_id, station, None, None, *position), time
    )
    return (name, time) if name else None


def _level(line: str) -> Level:
    numbers = map(int, match.groups() if (match := _LEVEL.fullmatch(line)) else ())
    pressure, height, air, humidity, depression, direction, speed = (
        None if number in _MISSING else number / scale
        for number, scale in zip(numbers, _SCALES, strict=True)
    )
    dew_point = None if air is None or depression is None else round(air - depression, 1)
    return Level(pressure, height, air, dew_point, humidity, direction, speed)


READER = Reader(
    "igra",
    lambda text: bool(_HEADING.match(text.lstrip("\n"))),
    _read,
    heading=no_heading,
    record_start="#",
)
