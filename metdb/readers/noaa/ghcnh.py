"""GHCN-hourly, the successor of ISD: a table with codes of quality and type beside each value."""

import re
from collections.abc import Iterator, Sequence
from string import ascii_letters

import pandas as pd

from metdb.readers import cloud
from metdb.readers.base import Document, Reading
from metdb.readers.delimited import read_tables, table_reader
from metdb.readers.noaa.reports import BAD_CODES, report_readings
from metdb.readers.options import ReadOptions
from metdb.readers.stamps import from_parts
from metdb.readers.tables import Table, per_distinct

# Its units are the archive's.
_VARIABLES = {
    "temperature": "temperature",
    "dew_point_temperature": "dew_point",
    "station_level_pressure": "pressure",
    "sea_level_pressure": "sea_level_pressure",
    "altimeter": "qnh",
    "wind_direction": "wind_direction",
    "wind_speed": "wind_speed",
    "relative_humidity": "relative_humidity",
    "precipitation": "rain",
}
_NAMES = {
    "station_id": "station",
    **{name: f"station_{name}" for name in ("latitude", "longitude", "elevation")},
    **_VARIABLES,
    **{f"{name}_quality_code": f"{variable} code" for name, variable in _VARIABLES.items()},
}
_DATE_PARTS = ["year", "month", "day", "hour", "minute"]
# Sources keep ISD's codes, in which these letters mark accepted values. Any other letter is a
# check of GHCNh's own that the value failed.
_BAD_CODES = BAD_CODES | {
    letter: "failing a check" for letter in ascii_letters if letter not in "ACIMPRU"
}
_SKY = re.compile(r"sky_(cover(_summation|_layer)?_\d|condition)")


def _is_header(names: list[str]) -> bool:
    has_time = "date" in names or set(_DATE_PARTS) <= set(names)
    has_codes = any(f"{name}_quality_code" in names for name in _VARIABLES)
    has_own_names = bool({"dew_point_temperature", "station_level_pressure"} & set(names))
    return (
        has_time and bool({"station", "station_id"} & set(names)) and (has_codes or has_own_names)
    )


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for table in read_tables(
        documents, _is_header, "`STATION`, `DATE` and `temperature_Quality_Code`"
    ):
        table.rename(_NAMES)
        cells = table.cells
        cells["stamp"] = cells["date"] if "date" in cells else from_parts(cells[_DATE_PARTS])
        types = cells.filter(like="_report_type")
        cells["report_type"] = (
            types.mask(types == "").bfill(axis="columns").iloc[:, 0].fillna("")
            if len(types.columns)
            else ""
        )
        if "wind_direction" in cells:
            # 999 is a variable wind, and 0 a calm.
            cells["wind_direction"] = cells["wind_direction"].mask(
                table.numbers("wind_direction").isin([0, 999])
            )
        if layers := list(filter(_SKY.fullmatch, cells.columns)):
            cells["cloud"] = _cloud(table, layers)
        yield from report_readings(table, options, _BAD_CODES)


def _cloud(table: Table, layers: list[str]) -> pd.Series:
    """A layer is a word and its eighths, as in `SCT:04;`."""

    def amount(layer: str) -> str:
        word, _, eighths = layer.strip(" ;").partition(":")
        return eighths[1] if re.fullmatch(r"0\d", eighths) else word

    flagged = pd.Series(False, table.cells.index)
    for name in layers:
        table.cells[name] = per_distinct(table.cells[name], amount).astype(object)
        if (code := f"{name}_quality_code") in table.cells:
            bad = table.cells[code].isin(_BAD_CODES)
            table.reject_values(bad, name, "cloud_tenths", "NOAA flags it as suspect or erroneous")
            flagged |= bad
    # X is a partly obscured sky, which says nothing of the cloud above.
    return cloud.largest_layer(
        table, layers, cloud.METAR_TENTHS | cloud.EIGHTHS_TO_TENTHS, ["X"]
    ).mask(flagged)


READER = table_reader("ghcnh", _is_header, _read)
