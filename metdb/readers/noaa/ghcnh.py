"""GHCN-hourly, the successor to ISD, with quality, measurement and source codes for each value.

The codes are read by Tables 2 and 3 of its documentation (version 1.1). The meaning of a code
depends on the source of the value.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from metdb.readers.noaa.reports import BAD_CODES, parsed_reports
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text import weather_codes
from metdb.readers.text.coded_columns import joined
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.tables import Table, per_distinct
from metdb.readers.text.timestamps import from_parts

# GHCNh uses the same units as the catalogue.
_VARIABLES = {
    "temperature": "temperature",
    "dew_point_temperature": "dew_point",
    "station_level_pressure": "pressure",
    "sea_level_pressure": "sea_level_pressure",
    "altimeter": "qnh",
    "wind_direction": "wind_direction",
    "wind_speed": "wind_speed",
    "wind_gust": "wind_gust",
    "relative_humidity": "relative_humidity",
    "precipitation": "rain",
}
_NAMES = {
    "station_id": "station",
    "remarks": "rem",
    "date": "row time",
    **{name: f"station_{name}" for name in ("latitude", "longitude", "elevation")},
    **_VARIABLES,
}
_DATE_PARTS = ["year", "month", "day", "hour", "minute"]
_CODES = ("quality_code", "measurement_code", "source_code")
_ATTRIBUTES = (*_CODES, "report_type", "source_station_id")
# In order of preference: the total, the summed layers, and the layers.
_SKY = ("sky_condition", r"sky_cover_summation_\d", r"sky_cover(_layer)?_\d")
_NEEDED = re.compile(
    f"({'|'.join([*_VARIABLES, *_SKY, 'ceiling_height'])})(_({'|'.join(_CODES)}))?|.*_report_type|"
    + "|".join([*_NAMES, *_NAMES.values(), *_DATE_PARTS, "station_name"])
)

# These capitals mark a value that a person or program has accepted or replaced. Any other letter
# is a check that the value failed, and it may have failed several.
_FAILED_CHECK = re.compile(r"(?![ACIMPRU])[A-Za-z]")
_SOURCES_THAT_REMOVE = ("220", "221", "222", "223", "347", "348")  # elsewhere, 5 is a good value
_REFERENCE_NETWORK = "345"
_RAIN_GAUGES = "382"
_NOT_AN_HOUR = "not a whole hour's"


def _is_header(names: list[str]) -> bool:
    has_time = "date" in names or set(_DATE_PARTS) <= set(names)
    has_codes = any(f"{name}_quality_code" in names for name in _VARIABLES)
    has_ghcnh_names = bool({"dew_point_temperature", "station_level_pressure"} & set(names))
    return (
        has_time and bool({"station", "station_id"} & set(names)) and (has_codes or has_ghcnh_names)
    )


def _needed(names: list[str]) -> set[str]:
    return set(filter(_NEEDED.fullmatch, names))


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    hint = "`STATION`, `DATE` and `temperature_Quality_Code`"
    for table in read_tables(documents, _is_header, hint, coded=_needed):
        table.use(*_DATE_PARTS, *(name for name in table.header if name.endswith(_ATTRIBUTES)))
        added = {
            f"{variable} flag": _quality_flags(table, name)
            for name, variable in _VARIABLES.items()
            if name in table.cells
        }
        added["report_type"] = _report_types(table)
        table.cells = pd.concat([table.cells, pd.DataFrame(added)], axis="columns")
        table.cells = table.cells.astype(object).copy()
        table.rename(_NAMES)
        if "row time" not in table.cells:
            table.cells["row time"] = from_parts(table.cells[_DATE_PARTS])
        _add_cloud(table)
        yield from parsed_reports(table, options)


def _cells_or_blank(table: Table, name: str) -> pd.Series:
    return table.cells.get(name, pd.Series("", table.cells.index, object))


def _quality_flags(table: Table, name: str) -> pd.Series:
    codes = [_cells_or_blank(table, f"{name}_{code}") for code in _CODES]
    return joined(codes, partial(quality_flag, name))


def _report_types(table: Table) -> pd.Series:
    """Each value has its own report type. The first one in a row is used for the row."""
    types = [table.cells[name] for name in table.cells.columns if name.endswith("_report_type")]
    first = joined(types, lambda *cells: next(filter(str.strip, cells), "")) if types else ""
    return pd.Series(first, table.cells.index)


def _add_cloud(table: Table) -> None:
    """As for ISD, prefers the total cover, and falls back on the layers and the report's text."""
    groups = [[name for name in table.cells.columns if re.fullmatch(group, name)] for group in _SKY]
    if not any(groups):
        return
    if "sky_condition" in table.cells:
        _add_opaque_cloud(table)
    (total, summed, single), reported = zip(
        *(_largest_layer(table, group) for group in groups), strict=True
    )
    layers, remarks = summed.fillna(single), _cells_or_blank(table, "rem")
    is_reported: pd.Series = pd.concat(reported, axis="columns").any(axis="columns")
    # The report's text must not replace an amount that was excluded.
    has_gap = total.isna() & (layers.notna() | ~is_reported)
    tenths = total.fillna(layers.combine(remarks, weather_codes.total_cover).astype(float)[has_gap])
    cavok = _cells_or_blank(table, "ceiling_height_measurement_code").str.strip().str.endswith(";Y")
    cavok = (
        (cavok | remarks.map(weather_codes.says_cavok).astype(bool)) & ~is_reported & tenths.isna()
    )
    table.cells["cloud"], table.cells["cavok"] = tenths.mask(cavok, 0), cavok
    table.made_from("cloud", "sky_*")
    table.use("rem", *(name for name in table.header if name.startswith("sky_")))


def _add_opaque_cloud(table: Table) -> None:
    """Reads the middle part of `total;opaque;lowest`, which shares the total's quality code."""

    def tenths(cell: str) -> float:
        code = f"{cell};".split(";")[1].strip().removeprefix("0")
        return weather_codes.EIGHTHS_TO_TENTHS.get(code, float("nan"))

    table.cells["opaque_cloud"] = per_distinct(table.cells["sky_condition"], tenths).astype(float)
    table.cells["opaque_cloud flag"] = _quality_flags(table, "sky_condition")
    table.made_from("opaque_cloud", "sky_condition")


def _largest_layer(table: Table, layers: list[str]) -> tuple[pd.Series, pd.Series]:
    """Returns the largest layer in tenths (NaN if any is flagged), and whether any is reported."""
    flagged = is_reported = pd.Series(False, table.cells.index)
    for name in layers:
        table.cells[name] = per_distinct(table.cells[name], _cloud_amount).astype(object)
        is_given = table.cells[name] != ""
        bad = is_given & (_quality_flags(table, name) != "")
        table.reject_values(
            bad, name, "cloud_tenths", "NOAA flags it as suspect or erroneous", by_supplier=True
        )
        flagged, is_reported = flagged | bad, is_reported | is_given
    tenths = weather_codes.largest_layer(
        table, layers, weather_codes.METAR_TENTHS | weather_codes.EIGHTHS_TO_TENTHS
    )
    return tenths.mask(flagged), is_reported


def _cloud_amount(cell: str) -> str:
    """The amount in a total (`06;;05`), a summed layer (`BKN:07;`, `;06`) or a layer (`BKN:06`)."""
    first, *others = cell.strip().split(";")
    word, _, code = first.rpartition(":")
    if len(others) == 1 and word not in ("", "X"):
        return word
    if len(others) == 1 and not first:
        code = others[0]
    if not re.fullmatch(r"[01]?\d", code):
        return code
    # Codes from 10 up mean a partly obscured sky or are legacy terms, and give no amount.
    return str(int(code)) if int(code) < 10 else ""


def quality_flag(element: str, quality: str, measurement: str, source: str) -> str:
    """Describes what the codes say is wrong with a value, or returns "" for a good value."""
    quality, measurement, source = map(_normalise_code, (quality, measurement, source))
    if element == "sky_condition":
        quality = quality.partition(";")[0]  # the second code is for the lowest layer
    if element == "precipitation" and (fault := _rain_flag(quality, measurement, source)):
        return fault
    if _FAILED_CHECK.search(quality):
        return "failing a check"
    if "5" in quality and source in _SOURCES_THAT_REMOVE:
        return "removed"
    if "1" in quality and source == _REFERENCE_NETWORK:
        return "overflowing its field" if element in ("wind_speed", "relative_humidity") else ""
    return next((BAD_CODES[code] for code in quality if code in BAD_CODES), "")


def _normalise_code(code: str) -> str:
    code = code.strip().removesuffix(".0")
    return "" if code.lower() in ("null", "nan", "na", "none") else code


def _rain_flag(quality: str, measurement: str, source: str) -> str:
    code = measurement.partition("-")[0]
    if source != _RAIN_GAUGES:
        # Inaccurate, accumulated, deleted, missing or incomplete; or a number of hours.
        return _NOT_AN_HOUR if re.fullmatch(r"[13-8IJ]|[1-9]\d+", code) else ""
    # For rain gauges, the code gives the length of an accumulation or marks its earlier hours.
    if quality == "A" or code in ("a", ".") or (code.isdecimal() and int(code) > 1):
        return _NOT_AN_HOUR
    return "suspect" if quality.isalpha() else ""


READER = table_reader("ghcnh", _is_header, _read)
