"""NOAA's Local Climatological Data: airport reports in local standard time.

Version 1 has US units and version 2 has metric units, under the same column names. Neither version
states its units.
"""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from metdb.messages import Message, NextStep
from metdb.readers.mapping.keys import given_unit
from metdb.readers.noaa.reports import parsed_reports
from metdb.readers.north_america.cards import NO_STANDARD_TIME_OFFSET
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text import weather_codes
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.station_columns import is_no_number, name_after_file
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.readers.text.timestamps import read_timestamps

# Column names without their "hourly" prefix, in order of preference.
# The oldest files add C or F to a temperature.
_VARIABLES = {
    "wind_speed": ("windspeed",),
    "wind_direction": ("winddirection",),
    "wind_gust": ("windgustspeed",),
    **{
        variable: tuple(f"{stem}{word}{unit}" for unit in ("", *"cf") for word in ("", "erature"))
        for variable, stem in (("temperature", "drybulbtemp"), ("dew_point", "dewpointtemp"))
    },
    "relative_humidity": ("relativehumidity",),
    "pressure": ("stationpressure",),
    "sea_level_pressure": ("sealevelpressure",),
    "qnh": ("altimetersetting",),
    "rain": ("precipitation", "precip"),
}
_PRESSURES = ("pressure", "sea_level_pressure", "qnh")
_US_UNITS = {
    **dict.fromkeys(("wind_speed", "wind_gust"), "mph"),
    **dict.fromkeys(("temperature", "dew_point"), "F"),
    **dict.fromkeys(_PRESSURES, "inHg"),
    "rain": "in",
}
_NAMES = {
    "date": "row time",
    **dict.fromkeys(("reporttype", "reporttpye"), "report_type"),  # NOAA's misspelling
    **{name: f"station_{name}" for name in ("name", "latitude", "longitude", "elevation")},
}
_SKY = "hourlyskyconditions"
_HOURLY = {f"hourly{name}" for names in _VARIABLES.values() for name in names}
_NEEDED = {"station", "rem", _SKY, *_HOURLY, *_NAMES, *_NAMES.values()}
_LAYER = re.compile(r"([A-Z]+):\d\d")
_GHCN_ID = re.compile(r"[A-Z]{3}\w{8}")
_NO_VALUE = ("M", "*", "VRB")


def _is_header(names: list[str]) -> bool:
    return {"station", "date"} <= set(names) and not _HOURLY.isdisjoint(names)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    # Files with the same header may differ in units and time zone, so each is read separately.
    for document in documents:
        hint = "`STATION`, `DATE` and names such as `HourlyWindSpeed`"
        [table] = read_tables([document], _is_header, hint, coded=_NEEDED.intersection)
        table.cells = table.cells.astype(object)
        table.use("rem", "report_type#2", "source", "source#2")
        found = _find_columns(table)
        table.rename(_NAMES | {name: variable for variable, name in found.items()})
        table.cells["station"] = per_distinct(table.cells["station"], _identifier).astype(object)
        if all(map(is_no_number, table.cells["station"].unique())):
            name_after_file(table, options)
        for name in ("report_type", "rem"):
            table.cells[name] = table.cells.get(name, "")
        for variable in found:
            _decode_marks(table, variable)
        _add_cloud(table)
        units = _units(table, found, options)
        yield from parsed_reports(table, options, units, _infer_utc_offset(table, options))


def _find_columns(table: Table) -> dict[str, str]:
    found: dict[str, str] = {}
    for variable, endings in _VARIABLES.items():
        for name in filter(table.cells.__contains__, (f"hourly{end}" for end in endings)):
            if name in table.repeated:
                raise table.error(f"two columns are named '{name}'.")
            found.setdefault(variable, name)
    return found


def _identifier(cell: str) -> str:
    """Normalises the identifier to match the other readers: WBAN, USAF-WBAN or a GHCN ID."""
    name = cell.strip()
    if re.fullmatch(r"[A-Z\d]\d{10}|\d{9,10}", name):
        return f"{name.zfill(11)[:6]}-{name[-5:]}"
    return name.removeprefix("WBAN:")


def _decode_marks(table: Table, variable: str) -> None:
    """Decodes the marks in a value: a trailing s means suspect, and T is a trace of rain."""

    def value(cell: str) -> str:
        plain = cell.strip().removesuffix("s")
        return "0" if plain == "T" and variable == "rain" else "" if plain in _NO_VALUE else plain

    cells = table.cells[variable]
    flags = per_distinct(cells, lambda cell: "suspect" * cell.strip().endswith("s"))
    table.cells[f"{variable} flag"] = flags
    table.cells[variable] = per_distinct(cells, value).astype(object)


def _add_cloud(table: Table) -> None:
    """Derives total cloud from layers and their heights, such as `SCT:04 50 OVC:08 90`."""
    if _SKY not in table.cells:
        return

    def largest(cell: str) -> float:
        known = [word for word in _LAYER.findall(cell) if word in weather_codes.METAR_TENTHS]
        return max((weather_codes.METAR_TENTHS[word] for word in known), default=float("nan"))

    sky, remarks = table.cells[_SKY], table.cells["rem"]
    layers = per_distinct(sky, largest).astype(float)
    tenths = layers.combine(remarks, weather_codes.total_cover).astype(float)
    cavok = tenths.isna() & remarks.map(weather_codes.says_cavok).astype(bool)
    table.cells["cloud"], table.cells["cavok"] = tenths.mask(cavok, 0), cavok
    table.cells["cloud flag"] = per_distinct(
        sky, lambda cell: "suspect" * bool(re.search(r":\d\ds", cell))
    )
    table.made_from("cloud", _SKY)


def _units(table: Table, found: dict[str, str], options: ReadOptions) -> dict[str, str]:
    named = {
        variable: found[variable][-1].upper()
        for variable in ("temperature", "dew_point")
        if found.get(variable, "").endswith(("c", "f"))
    }
    given = {name: unit for name in found if (unit := given_unit(name, options.unit))} | named
    if found.keys() & _US_UNITS.keys() <= given.keys():
        return given
    return (_US_UNITS if _has_us_units(table, bool(named)) else {}) | given


def _has_us_units(table: Table, is_oldest: bool) -> bool:
    """Infers the units from pressure, which is about 30 in inHg and about 1000 in hPa."""
    pressures = [table.numbers(name) for name in _PRESSURES if name in table.cells]
    highest = pd.DataFrame(dict(enumerate(pressures)), table.cells.index).max(axis="columns")
    in_inches, in_hpa = highest.between(15, 33), highest.between(500, 1100)
    fewer, more = sorted((in_inches, in_hpa), key=lambda rows: int(rows.sum()))
    # Validation excludes an isolated bad pressure, but several mean that versions are mixed.
    if fewer.sum() > min(5, more.sum() / 10):
        cause = "it has rows in US units and rows in metric ones. Split the file."
        raise table.error(cause, max(first_row(fewer), first_row(more)))
    if more.any():
        return more is in_inches
    is_us = is_oldest or not any(map(_GHCN_ID.fullmatch, table.cells["station"].unique()))
    fact = (
        f"No pressure values show the units. They are taken as {'US' if is_us else 'metric'} "
        f"(LCD version {1 if is_us else 2}), from the form of the station identifier."
    )
    table.warn(Message(fact, NextStep("If that is wrong, give the units.", options=("--unit",))))
    return is_us


def _infer_utc_offset(table: Table, options: ReadOptions) -> float | None:
    """Infers the UTC offset by comparing the local timestamps with the reports' UTC times."""
    reported = table.cells["rem"].map(weather_codes.time_group).astype(float)
    if reported.notna().any():
        copy = Table(table.documents, table.cells[["row time"]], table.places)
        local = read_timestamps(copy, "row time", options, day_first=False)["written"]
        reported = reported[local.index].dropna()
        local = local[reported.index]
        ahead = 60 * (local.dt.hour - reported // 100 % 100) + local.dt.minute - reported % 100
        # Where the dates differ, the local date is a day ahead if its time of day is earlier.
        ahead -= (local.dt.day != reported // 10000) * 1440 * ahead.clip(-1, 1)
        shares = ((ahead / 15).round() / 4).value_counts(normalize=True)
        if len(shares) and shares.iloc[0] >= 0.95 and -12 <= shares.index[0] <= 14:
            table.note(f"Times are UTC{shares.index[0]:+g}, according to the reports' text.")
            return float(shares.index[0])
    if options.utc_offset is None:
        raise table.error(NO_STANDARD_TIME_OFFSET)
    return None


READER = table_reader("lcd", _is_header, _read)
