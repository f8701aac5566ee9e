"""ISD-Lite: twelve integers an hour, with no header. The station is only in the file's name."""

import re
from collections.abc import Iterator, Sequence

from metdb.readers.noaa.reports import parsed_reports
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader, no_heading
from metdb.readers.text.station_columns import name_after_file
from metdb.readers.text.tables import table_from
from metdb.readers.text.weather_codes import EIGHTHS_TO_TENTHS

_RECORD = re.compile(
    r"(\d{4}) (\d\d) (\d\d) (\d\d)" + r"([ \d-]{5}\d)" * 8 + r"\s*$", re.ASCII | re.MULTILINE
)
_NAMES = (
    "row time",
    "report_type",
    "temperature",
    "dew_point",
    "sea_level_pressure",
    "wind_speed",
    "rain",
    "wind_direction",
    "cloud",
)
_MISSING = -9999
_TRACE = -1


def _parse_line(line: str) -> list[object]:
    if not (match := _RECORD.match(line)):
        raise ValueError("the row is not twelve numbers in their columns")
    air, dew, pressure, direction, speed, sky, rain, _ = map(int, match.groups()[4:])
    tenths = (air, dew, pressure, speed, 0 if rain == _TRACE else rain)
    return [
        "".join(match.groups()[:4]),
        "",
        *(None if value == _MISSING else value / 10 for value in tenths),
        None if direction in (0, _MISSING) else direction,  # north is 360
        EIGHTHS_TO_TENTHS.get(str(sky)),
    ]


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    table = table_from(documents, _NAMES, _parse_line)
    name_after_file(table, options, lambda stem: re.sub(r"^(\w{6}-\d{5})-\d{4}$", r"\1", stem))
    yield from parsed_reports(table, options)


READER = Reader(
    "isd-lite", lambda text: bool(_RECORD.match(text.lstrip("\n"))), _read, heading=no_heading
)
