"""Identifies the station of each row, and reads its name, position and elevation."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from metdb.common.geography import distance_km
from metdb.common.identifiers import station_id
from metdb.messages import Message, NextStep
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import StationFacts
from metdb.readers.text.coded_columns import as_coded, combinations, is_coded
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.schema.validation import parse_number

FACT_COLUMNS = ["station_name", "station_latitude", "station_longitude", "station_elevation"]
_SAME_PLACE_KM = 2  # more than a minute of arc, to which some reports round
_NAME_STATION = NextStep("Name the station.", options=("--station",), site_keys=("load.station",))
_NO_NUMBER = re.compile(r"-?9{5,}(-9{5})?|-9{3,}|32767|0*(-0+)?|\*+")
_NO_ELEVATION = (-99.9, -99.99, -99)


def read_stations(table: Table, options: ReadOptions) -> None:
    """Fills the table's `station` column with each row's identifier in the archive.

    The `station` option can rename a file's only station, but never merges several into one.
    """
    if "station" not in table.cells:
        if options.station is None:
            raise table.error(Message("the file does not name its station.", _NAME_STATION))
        table.fill("station", options.station)
        return
    named = per_distinct(table.cells["station"], station_id)
    named = named if is_coded(named) else named.astype(str)
    if options.station is None:
        spellings = named.drop_duplicates().astype(str)
        if (respelt := spellings.str.casefold().duplicated()).any():
            row = first_row(respelt)
            raise table.error(f"station '{named[row]}' differs from another only in case.", row)
        table.cells["station"] = named
        table.reject(named == "", "the row names no station", named)
        return
    others = sorted(set(named.unique()) - {""})
    if len(others) > 1:
        cause = f"stations {', '.join(others[:5])} cannot all be stored as '{options.station}'."
        step = replace(_NAME_STATION, action="Leave out the station's name.")
        raise table.error(Message(cause, step))
    if others and others != [options.station]:
        table.note(f"Station {others[0]} is stored as {options.station}.")
    table.fill("station", options.station)


def name_after_file(
    table: Table, options: ReadOptions, from_stem: Callable[[str], str] = str
) -> None:
    """For formats that name no station, so that two files are never merged by mistake."""
    if options.station is None:
        names = {
            file_id: from_stem(PurePath(document.label.removesuffix(".gz")).stem)
            for file_id, document in table.documents.items()
        }
        file_ids = table.places["file_id"]
        files = as_coded(file_ids) if table.is_coded else file_ids
        table.cells["station"] = per_distinct(files, lambda file_id: names[int(file_id)])
        step = replace(_NAME_STATION, action="You can give it another name.")
        table.note(Message("The station is named after the file.", step))


def station_facts(
    table: Table, kind: str | None, offsets: pd.Series | None = None
) -> list[StationFacts]:
    """Reads `FACT_COLUMNS` from each station's last row at its most common position."""
    file_ids = table.places["file_id"]
    series = pd.Series(combinations([file_ids, table.cells["station"]]), file_ids.index)
    last = _usual_position_last(table, series).drop_duplicates(keep="last").sort_index()
    columns = [
        table.cells[name][last.index].to_list() if name in table.cells else [None] * len(last)
        for name in ("station", *FACT_COLUMNS)
    ]
    # If the offset changes with daylight saving, the smallest is standard time.
    smallest = pd.Series(offsets, series.index, dtype=float).groupby(series).min().fillna(0)
    facts = []
    for file_id, offset, station, name, *cells in zip(
        file_ids[last.index], smallest[last], *columns, strict=True
    ):
        latitude, longitude, metres = map(parse_number, cells)
        facts.append(
            StationFacts(
                file_id,
                station,
                (name.strip() or None) if isinstance(name, str) else None,
                kind,
                *position(latitude, longitude),
                elevation(metres),
                offset or None,
            )
        )
    return facts


def _usual_position_last(table: Table, series: pd.Series) -> pd.Series:
    """Sorts `series` with each station's most common position last, and notes distant ones."""
    if not {"station_latitude", "station_longitude"} <= set(table.cells):
        return series
    positions = pd.DataFrame(
        {
            name: per_distinct(table.cells[f"station_{name}"], parse_number).astype(float)
            for name in ("latitude", "longitude")
        }
    )
    is_garbled = positions.isna().any(axis="columns")
    for name in ("station_latitude", "station_longitude"):
        has_digit = per_distinct(table.cells[name], lambda cell: any(map(str.isdigit, str(cell))))
        is_garbled &= has_digit.astype(bool)
    step = NextStep("Record the correct position.", command="amend")
    table.warn(Message("The station's position is not a pair of numbers.", step), is_garbled)
    is_known = (positions.abs() <= [90, 180]).all(axis="columns") & positions.any(axis="columns")
    positions = positions.where(is_known)
    counts = series.groupby([series, positions["latitude"], positions["longitude"]]).transform(
        "size"
    )
    order = counts.fillna(0).sort_values(kind="stable").index
    usual = positions.loc[order].groupby(series).transform("last").loc[series.index]
    apart_km = distance_km(usual["latitude"].to_numpy(), usual["longitude"].to_numpy(), positions)
    note = Message(
        f"The rows give positions over {_SAME_PLACE_KM} km apart for one station, and the most "
        "common is used.",
        NextStep("If it is wrong, or the station moved, record that.", command="amend"),
    )
    table.note(note, apart_km > _SAME_PLACE_KM)
    return series[order]


def name_unnumbered(table: Table, options: ReadOptions, call_signs: str | None = None) -> None:
    """Names stations that have no number by their call signs. Failing that, the user must."""
    if call_signs in table.cells:
        signs = per_distinct(table.cells[call_signs], str.strip)
        is_named = _unnumbered(table) & ~per_distinct(signs, is_no_number).astype(bool)
        table.cells["station"] = table.cells["station"].mask(is_named, signs)
        if options.station is None:
            table.note("A station with no number is named by its call sign.", is_named)
    if options.station is None and (unnamed := _unnumbered(table)).any():
        row = first_row(unnamed)
        raise table.error(no_number_cause(table.cells["station"][row]), row)


def _unnumbered(table: Table) -> pd.Series:
    """Rows whose station is a missing-value code. A blank is a damaged row, excluded later."""
    stations = table.cells["station"]
    return per_distinct(stations, lambda cell: bool(cell.strip()) and is_no_number(cell)).astype(
        bool
    )


def is_no_number(station: str) -> bool:
    """Whether this is a missing-value code such as 99999, which unrelated stations may share."""
    return bool(_NO_NUMBER.fullmatch(station.strip()))


def no_number_cause(station: str) -> Message:
    cause = f"its station has no number, only the missing-value code '{station.strip()}'."
    return Message(cause, _NAME_STATION)


def position(latitude: float | None, longitude: float | None) -> tuple[float | None, float | None]:
    """Returns both coordinates or neither: beside a latitude of -99.99, -99.99 is a code too."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None, None
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else (None, None)


def elevation(metres: float | None) -> float | None:
    is_known = metres is not None and -450 <= metres <= 6000 and metres not in _NO_ELEVATION
    return metres if is_known else None
