"""NOAA's Integrated Surface Database: the fixed-width layout, and the same fields as CSV."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain

import pandas as pd

from metdb.readers.noaa.reports import BAD_CODES, parsed_reports
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader, no_heading
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.tables import Table, table_from
from metdb.readers.text.weather_codes import EIGHTHS_TO_TENTHS, METAR_TENTHS, total_cover

_CONTROL = re.compile(
    r"\d{4}(\w{6})(\d{5})(\d{12}).([+-]\d{5})([+-]\d{6})(.{5})([+-]\d{4})(.{5}).{4}", re.ASCII
)
_MANDATORY = re.compile(
    r"(\d{3})(.)(.)(\d{4})(.)\d{5}..(.).{9}([+-]\d{4})(.)([+-]\d{4})(.)(\d{5})(.)", re.ASCII
)
_END_OF_GROUPS = re.compile("REM|EQD|QNN")
_PRESSURES = re.compile(r"MA1(\d{5})(.)(\d{5})(.)")
_HOUR_OF_RAIN = re.compile(r"AA[1-4]01(\d{4})[29](.)")  # other conditions mark accumulations
_GUST = re.compile(r"OC1(\d{4})(.)")
_TOTAL_CLOUD = re.compile(r"GF10(\d)\d\d(.)")
_OPAQUE_CLOUD = re.compile(r"GF1\d\d0(\d)(.)")  # it shares the total's quality code
_SUMMED_LAYER = re.compile(r"GD[1-6]([0-5])\d\d(.)[+-]")
_LAYER = re.compile(r"GA[1-6]0(\d)(.)[+-]")
_SUMMED_TENTHS: dict[str, float] = {
    str(code): METAR_TENTHS[word]
    for code, word in enumerate(("CLR", "FEW", "SCT", "BKN", "OVC", "VV"))
}

_VARIABLES = (
    "wind_direction",
    "wind_speed",
    "temperature",
    "dew_point",
    "sea_level_pressure",
    "qnh",
    "pressure",
    "rain",
    "wind_gust",
    "cloud",
    "opaque_cloud",
)
_VALUES = (
    *(name for variable in _VARIABLES for name in (variable, f"{variable} flag")),
    "cavok",
)
_HEADING = (
    "station",
    "row time",
    "station_latitude",
    "station_longitude",
    "report_type",
    "station_elevation",
    "call_sign",
)
_MANDATORY_COLUMNS = ("wnd", "cig", "vis", "tmp", "dew", "slp")
_CSV_SOURCES = {
    **dict.fromkeys(("wind_speed", "wind_direction"), ("wnd",)),
    **dict.fromkeys(("qnh", "pressure"), ("ma",)),
    "temperature": ("tmp",),
    "dew_point": ("dew",),
    "sea_level_pressure": ("slp",),
    "rain": ("aa",),
    "wind_gust": ("oc",),
    "cloud": ("gf", "gd", "ga", "cig"),
    "opaque_cloud": ("gf",),
}
_CSV_NAMES = {
    "date": "row time",
    **{name: f"station_{name}" for name in ("name", "latitude", "longitude", "elevation")},
}


def _tenths(digits: str) -> float | None:
    """Decodes a value in tenths. A field of nines is missing."""
    return None if set(digits.lstrip("+")) == {"9"} else int(digits) / 10


def _decode_values(text: str, remarks: str = "") -> list[object]:
    """Decodes the mandatory section and the additional groups, in the order of `_VALUES`."""
    if not (match := _MANDATORY.match(text)):
        raise ValueError("the mandatory section cannot be read")
    angle, angle_code, wind_type, speed, speed_code, cavok, *rest = match.groups()
    groups = text[match.end() :]
    for pattern in (_PRESSURES, _HOUR_OF_RAIN, _GUST):
        found = pattern.search(groups)
        rest += found.groups() if found else ("9", "") * (pattern.groups // 2)
    tenths, cloud_code = _cloud(groups, remarks)
    from_cavok = math.isnan(tenths) and cavok == "Y"
    opaque = _OPAQUE_CLOUD.search(groups)
    coded_values = [
        (None if angle == "999" or wind_type == "C" else int(angle), angle_code),
        (0 if wind_type == "C" and speed == "9999" else _tenths(speed), speed_code),
        *zip(map(_tenths, rest[::2]), rest[1::2], strict=True),
        (0 if from_cavok else tenths, cloud_code),
        (EIGHTHS_TO_TENTHS[opaque[1]], opaque[2]) if opaque else (None, ""),
    ]
    pairs = ((value, BAD_CODES.get(code, "")) for value, code in coded_values)
    return [*chain.from_iterable(pairs), from_cavok]


def _cloud(groups: str, remarks: str) -> tuple[float, str]:
    """Returns tenths (or NaN) and a quality code, from the total, the layers or the remarks."""
    if total := _TOTAL_CLOUD.search(groups):
        return EIGHTHS_TO_TENTHS[total[1]], total[2]
    summed = [(_SUMMED_TENTHS[amount], code) for amount, code in _SUMMED_LAYER.findall(groups)]
    single = [(EIGHTHS_TO_TENTHS[amount], code) for amount, code in _LAYER.findall(groups)]
    tenths, code = max(summed or single, default=(math.nan, ""))
    return total_cover(tenths, remarks), code


def _parse_line(line: str) -> list[object]:
    if not (control := _CONTROL.match(line)):
        raise ValueError("the control section cannot be read")
    usaf, wban, timestamp, latitude, longitude, report_type, elevation, call_sign = control.groups()
    position = [int(latitude) / 1000, int(longitude) / 1000]
    return [
        f"{usaf}-{wban}",
        timestamp,
        *position,
        report_type,
        elevation,
        call_sign,
        *_decode_values(*_END_OF_GROUPS.split(line[control.end() :], maxsplit=1)),
    ]


def _read_fixed(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    yield from parsed_reports(table_from(documents, (*_HEADING, *_VALUES), _parse_line), options)


def _is_csv_header(names: list[str]) -> bool:
    return {"station", "date", "report_type", *_MANDATORY_COLUMNS} <= set(names)


def _record_source_columns(table: Table, groups: list[str]) -> None:
    table.use("rem", "call_sign")
    for variable, starts in _CSV_SOURCES.items():
        columns = [name for name in (*_MANDATORY_COLUMNS, *groups) if name.startswith(starts)]
        table.made_from(variable, *columns)
        table.use(*columns)


def _read_csv(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(
        documents, _is_csv_header, "`STATION`, `DATE`, `WND` and `TMP`", numbers=False
    ):
        table.rename(_CSV_NAMES)
        groups = [
            name for name in table.cells.columns if re.fullmatch(r"(aa|g[adf]|ma|oc)\d", name)
        ]
        # Without their commas, the fields are those of the fixed-width layout.
        text = table.cells[list(_MANDATORY_COLUMNS)].sum(axis="columns")
        for name in groups:
            text += (name + table.cells[name]).where(table.cells[name].str.strip() != "", "")
        text = text.astype(str).str.replace(r"[,\s]", "", regex=True).str.upper()
        table.reject(
            ~text.map(_MANDATORY.match).astype(bool), "the mandatory section cannot be read", text
        )
        remarks = table.cells.get("rem", pd.Series("", table.cells.index))
        decoded = map(_decode_values, text[table.cells.index], remarks)
        values = pd.DataFrame(decoded, table.cells.index, list(_VALUES), dtype=object)
        _record_source_columns(table, groups)
        # A spreadsheet drops the leading zeros.
        number = table.cells["station"].str.strip().str.zfill(11)
        table.cells = table.cells.join(values).assign(station=number.str[:6] + "-" + number.str[6:])
        yield from parsed_reports(table, options)


FIXED_READER = Reader(
    "isd", lambda text: bool(_CONTROL.match(text.lstrip("\n"))), _read_fixed, heading=no_heading
)
CSV_READER = table_reader("isd-csv", _is_csv_header, _read_csv)
