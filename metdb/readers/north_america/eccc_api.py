"""Environment Canada's hourly data as its API serves them (climate-hourly), in CSV or GeoJSON."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from metdb.readers.north_america import cards, eccc
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import parsed_observations
from metdb.readers.text.tables import Table, is_json_with, table_of_records
from metdb.readers.text.timestamps import read_timestamps

# The API states no units. These are the units in the headings of the equivalent downloads.
_COLUMNS = {
    "wind_speed": ("wind_speed", "km/h"),
    "wind_direction": ("wind_direction", eccc.TENS_OF_DEGREES),
    "temp": ("temperature", "C"),
    "dew_point_temp": ("dew_point", "C"),
    "relative_humidity": ("relative_humidity", "%"),
    "station_pressure": ("pressure", "kPa"),
    "precip_amount": ("rain", "mm"),
}
_NAMES = {
    "climate_identifier": "station",
    **dict.fromkeys(("x", "longitude_decimal_degrees"), "station_longitude"),
    **dict.fromkeys(("y", "latitude_decimal_degrees"), "station_latitude"),
}
_TIMES = ("utc_date", "local_date")
_WORDS = ("weather_eng_desc", "weather_fre_desc")


def _is_header(names: list[str]) -> bool:
    """Recognises hourly data only. The API's daily and monthly tables have other value names."""
    return "climate_identifier" in names and all(
        set(names) & {*any_of} for any_of in (_TIMES, _COLUMNS)
    )


def _read_csv(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(documents, _is_header, "`CLIMATE_IDENTIFIER`, `UTC_DATE` and `TEMP`"):
        yield from _read_table(table, options)


def _read_json(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        time_key = "UTC_DATE" if '"UTC_DATE"' in document.text else "LOCAL_DATE"
        yield from _read_table(table_of_records(document, _records, "features", time_key), options)


def _records(content: Any) -> Iterator[dict[str, object]]:
    for feature in content["features"]:
        east, north, *_ = (feature.get("geometry") or {}).get("coordinates", (None, None))
        yield {"x": east, "y": north, **feature["properties"]}


def _is_json(text: str) -> bool:
    return is_json_with("CLIMATE_IDENTIFIER", text) and any(
        is_json_with(name.upper(), text) for name in _COLUMNS
    )


def _read_table(table: Table, options: ReadOptions) -> Iterator[ParsedData]:
    columns = [
        eccc.value_column(table, name, *spec, f"{name}_flag", options)
        for name, spec in _COLUMNS.items()
        if name in table.cells
    ]
    words = next(filter(table.cells.__contains__, _WORDS), None)
    columns += eccc.weather_columns(
        table, words, "visibility" if "visibility" in table.cells else None
    )
    table.use(*(name for name in table.header if name.startswith(("utc_", "local_"))))
    time = next(filter(table.cells.__contains__, _TIMES))
    table.rename(_NAMES | {time: "row time"})
    rows = cards.standard_time_rows(table, options, 0 if time == "utc_date" else None)
    if "local_date" in table.cells:
        rows["offset"] = _standard_offsets(table, rows, options)
    yield from parsed_observations(table, rows, columns, options, eccc.CONVENTION)


def _standard_offsets(table: Table, rows: pd.DataFrame, options: ReadOptions) -> pd.Series:
    copy = Table(table.documents, table.cells[["local_date"]], table.places)
    local = read_timestamps(copy, "local_date", options, day_first=False)["written"]
    hours: pd.Series = (local - rows["time_utc"]).dt.total_seconds() / 3600
    return hours.where(hours.between(-9, -3))


CSV_READER = table_reader("eccc-api", _is_header, _read_csv)
JSON_READER = Reader("eccc-json", _is_json, _read_json)
