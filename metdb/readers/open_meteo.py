"""Open-Meteo's downloads, as CSV or JSON. These are always model data, never measurements.

A CSV file has a block of locations, followed by blocks of current, 15-minute, hourly and daily
data.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from metdb.common.identifiers import station_id
from metdb.common.json_file import parse_json
from metdb.errors import FileError
from metdb.readers.mapping.column_names import split_unit
from metdb.readers.read_options import ReadOptions, known_zone
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text.delimited import column_name, find_header, read_tables
from metdb.readers.text.observations import (
    Column,
    Convention,
    parsed_observations,
    stated_column,
    timed_rows,
)
from metdb.readers.text.station_columns import name_after_file
from metdb.readers.text.tables import Table, as_cell, first_row, is_json_with, per_distinct
from metdb.readers.text.time_zones import standard_offset

_MODEL = "Open-Meteo"
# In order of preference. Older downloads have no underscore between the words.
_VARIABLES = {
    r"wind_?speed_(\d+)m": "wind_speed",
    r"wind_?direction_(\d+)m": "wind_direction",
    r"wind_?gusts_(\d+)m": "wind_gust",
    r"temperature_(\d+)m": "temperature",
    r"dew_?point_(\d+)m": "dew_point",
    r"relative_?humidity_(\d+)m": "relative_humidity",
    "surface_pressure": "pressure",
    "pressure_msl": "sea_level_pressure",
    "cloud_?cover": "cloud",
    "shortwave_radiation": "solar_radiation",
    "precipitation": "rain",
    "rain": "rain",
    "boundary_layer_height": "mixing_height",
}
_POSITION = {name: f"station_{name}" for name in ("latitude", "longitude", "elevation")}
_OFFSET = "utc_offset_seconds"
_NO_HOURS = (
    "it has no hourly values under Open-Meteo's usual names, such as temperature_2m. "
    "Download hourly data, of one model at a time."
)
_BLOCK = re.compile(r'^"?(location_id\W+)?(current\w*_)?time\b.*', re.MULTILINE | re.IGNORECASE)
_CONVENTION = Convention(kind="prognostic")


def _is_locations_header(names: list[str]) -> bool:
    return {"latitude", "longitude", _OFFSET} <= set(names)


def _is_values_header(names: list[str]) -> bool:
    words = [split_unit(name)[0] for name in names]
    return "time" in words and any(
        re.fullmatch(pattern, w) for pattern in _VARIABLES for w in words
    )


def _read_csv(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        starts = [match.start() for match in _BLOCK.finditer(document.text)]
        heading = replace(document, text=document.text[: starts[0] if starts else None])
        [places] = read_tables([heading], _is_locations_header, f"`latitude` and `{_OFFSET}`")
        places.keep(places.numbers(_OFFSET).notna())
        yield from _read_table(_read_hourly_block(document, starts), places.cells, options)


def _read_hourly_block(document: Document, starts: list[int]) -> Table:
    """Reads the last block with recognised names, because hourly data follow any finer data."""
    text = document.text
    if starts and _OFFSET in text[starts[0] :].lower():
        raise FileError(document.label, "it holds several downloads. Load them separately.")
    for start, end in reversed(list(zip(starts, [*starts[1:], len(text)], strict=False))):
        if header := find_header(text[start:end], _is_values_header):
            if text.count(header.text) > 1:  # the header is repeated within one block
                start = text.find(header.text)
            table = _read_block(document, start, end)
            if text.count(header.text) < len(starts):
                line = text.count("\n", 0, start) + 1
                table.note(f"Of the file's blocks of data, only the one at line {line} is read.")
            return table
    raise FileError(document.label, _NO_HOURS)


def _read_block(document: Document, start: int, end: int) -> Table:
    part, above = document.text[start:end], document.text.count("\n", 0, start)
    [table] = read_tables([replace(document, text=part)], _is_values_header, "`time`")
    table.places["line"] += above
    table.excluded = [item._replace(line=item.line + above) for item in table.excluded]
    return table


def _read_json(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        content = parse_json(document.label, document.text)
        places = content if isinstance(content, list) else [content]
        try:
            cells = pd.concat(map(_json_values, places, range(len(places))), ignore_index=True)
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise FileError(document.label, _NO_HOURS) from error
        cells = cells.fillna("")
        if not _is_values_header(list(cells.columns)):
            raise FileError(document.label, _NO_HOURS)
        # JSON arrays have no line for each row, so the position in the array is used instead.
        lines = pd.DataFrame({"file_id": document.file_id, "line": cells.index + 1})
        table = Table({document.file_id: document}, cells, lines, header=tuple(cells.columns))
        facts = [
            {key: as_cell(place.get(key)) for key in (*_POSITION, _OFFSET, "timezone")}
            | {"location_id": str(number)}
            for number, place in enumerate(places)
        ]
        yield from _read_table(table, pd.DataFrame(facts, dtype=object), options)


def _json_values(place: Mapping[str, Any], number: int) -> pd.DataFrame:
    block = "hourly" if "hourly" in place else "minutely_15"
    units = place[f"{block}_units"] | {"time": ""}
    cells = {
        column_name(f"{name} ({units[name]})" if units[name] else name): list(map(as_cell, values))
        for name, values in place[block].items()
    }
    return pd.DataFrame(cells | {"location_id": str(number)}, dtype=object)


def _read_table(table: Table, places: pd.DataFrame, options: ReadOptions) -> Iterator[ParsedData]:
    columns = list(_columns(table, options))
    name_after_file(table, options)
    _add_locations(table, places)
    offsets = table.numbers(_OFFSET) / 3600
    if (unknown := ~offsets.between(-12, 14)).any():
        raise table.error(f"this row's location has no {_OFFSET}.", first_row(unknown))
    time = next(name for name in table.header if split_unit(name)[0] == "time")
    table.cells[time] = per_distinct(table.cells[time], _from_unix_time).astype(object)
    # One offset applies to the whole download, even if its time zone has daylight saving.
    rows = timed_rows(table, time, options, _CONVENTION, offsets)
    rows["offset"] = _standard_offsets(table, rows, offsets)
    table.note("These are model data, not measurements.")
    for parsed in parsed_observations(table, rows, columns, options, _CONVENTION):
        yield replace(parsed, stations=[facts._replace(model=_MODEL) for facts in parsed.stations])


def _columns(table: Table, options: ReadOptions) -> Iterator[Column]:
    for pattern, variable in _VARIABLES.items():
        for name in table.header:
            words, unit = split_unit(name)
            if match := re.fullmatch(pattern, words):
                found = stated_column(table, name, variable, unit, options)
                yield found._replace(height_m=float(match[1]) if match.groups() else None)
    if {"rain", "precipitation"} & {split_unit(name)[0] for name in table.header} == {"rain"}:
        table.note("`rain` may omit showers and snow, which `precipitation` includes.")


def _add_locations(table: Table, places: pd.DataFrame) -> None:
    """Adds each row's location details. If there are several locations, each becomes a station."""
    table.use("location_id")
    if len(places) > 1:
        if "location_id" not in table.cells or "location_id" not in places:
            raise table.error("it has several locations, but no location_id column.")
        numbers = per_distinct(table.cells["location_id"], station_id)
        places = places.set_axis(places["location_id"].map(station_id))
        stems = table.cells.get("station", pd.Series("place", numbers.index))
        table.cells["station"] = stems.astype(str) + "-" + numbers.astype(str)
    else:
        numbers = pd.Series(0, table.cells.index)
    by_row = places[~places.index.duplicated()].reindex(numbers).set_axis(numbers.index).fillna("")
    for name in (*_POSITION, _OFFSET, "timezone"):
        table.cells[_POSITION.get(name, name)] = by_row.get(name, "")


def _from_unix_time(cell: str) -> str:
    """Converts a Unix time, which is always UTC. Shorter numbers are spreadsheet dates."""
    if not re.fullmatch(r"-?[0-9]{6,10}", cell.strip()):
        return cell
    return f"{datetime(1970, 1, 1) + timedelta(seconds=int(cell)):%Y-%m-%d %H:%M}Z"


def _standard_offsets(table: Table, rows: pd.DataFrame, offsets: pd.Series) -> pd.Series:
    """The station's standard UTC offset. A download made in summer includes daylight saving."""

    def of_zone(name: str) -> float:
        try:
            return standard_offset(known_zone(name.strip()), rows["time_utc"].max().year)
        except (ValueError, TypeError):
            return float("nan")

    return per_distinct(table.cells["timezone"], of_zone).astype(float).fillna(offsets)


CSV_READER = Reader(
    "open-meteo", lambda text: bool(find_header(text, _is_locations_header)), _read_csv
)
JSON_READER = Reader("open-meteo-json", lambda text: is_json_with(_OFFSET, text), _read_json)
