"""Which station each row of a table belongs to, and what the table says of it."""

import re
from collections.abc import Callable
from pathlib import PurePath

import pandas as pd

from metdb.common.geography import distance_km
from metdb.common.identifiers import station_id
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import StationFacts
from metdb.readers.text.coded_columns import as_coded, combinations, is_coded
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.schema.validation import parse_number

FACT_COLUMNS = ["station_name", "station_latitude", "station_longitude", "station_elevation"]
_SAME_PLACE_KM = 2  # more than a minute of arc, to which some reports round


def read_stations(table: Table, options: ReadOptions) -> None:
    """Puts the archive's identifier in the table's `station` column.

    The option renames a file's one station. It never merges several.
    """
    if "station" not in table.cells:
        if options.station is None:
            raise table.error(f"the file does not name its station. {ASK_FOR_STATION}")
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
        raise table.error(
            f"stations {', '.join(others[:5])} cannot all be stored as '{options.station}'. "
            "Leave the station option out."
        )
    if others and others != [options.station]:
        table.note(f"Station {others[0]} is stored as {options.station}.")
    table.fill("station", options.station)


def name_after_file(
    table: Table, options: ReadOptions, from_stem: Callable[[str], str] = str
) -> None:
    """For formats that name no station. Two files are then never merged by mistake."""
    if options.station is None:
        names = {
            file_id: from_stem(PurePath(document.label.removesuffix(".gz")).stem)
            for file_id, document in table.documents.items()
        }
        file_ids = table.places["file_id"]
        files = as_coded(file_ids) if table.is_coded else file_ids
        table.cells["station"] = per_distinct(files, lambda file_id: names[int(file_id)])
        table.note("The station is named after the file. --station gives it another name.")


def station_facts(
    table: Table, kind: str | None, offsets: pd.Series | None = None
) -> list[StationFacts]:
    """From the columns in `FACT_COLUMNS`, in each station's last row at its commonest position."""
    file_ids = table.places["file_id"]
    series = pd.Series(combinations([file_ids, table.cells["station"]]), file_ids.index)
    last = _by_commonness(table, series).drop_duplicates(keep="last").sort_index()
    columns = [
        table.cells[name][last.index].to_list() if name in table.cells else [None] * len(last)
        for name in ("station", *FACT_COLUMNS)
    ]
    # The smallest offset of a clock that changes is its standard time.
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


def _by_commonness(table: Table, series: pd.Series) -> pd.Series:
    """`series` with the rows at each station's commonest position last. Notes any far from it."""
    if not {"station_latitude", "station_longitude"} <= set(table.cells):
        return series
    places = pd.DataFrame(
        {
            name: per_distinct(table.cells[f"station_{name}"], parse_number).astype(float)
            for name in ("latitude", "longitude")
        }
    )
    is_garbled = places.isna().any(axis="columns")
    for name in ("station_latitude", "station_longitude"):
        has_digit = per_distinct(table.cells[name], lambda cell: any(map(str.isdigit, str(cell))))
        is_garbled &= has_digit.astype(bool)
    table.warn("Its position is not a pair of numbers. `metdb amend` can give it.", is_garbled)
    is_known = (places.abs() <= [90, 180]).all(axis="columns") & places.any(axis="columns")
    places = places.where(is_known)
    counts = series.groupby([series, places["latitude"], places["longitude"]]).transform("size")
    order = counts.fillna(0).sort_values(kind="stable").index
    usual = places.loc[order].groupby(series).transform("last").loc[series.index]
    apart_km = distance_km(usual["latitude"].to_numpy(), usual["longitude"].to_numpy(), places)
    table.note(
        f"Its rows give positions over {_SAME_PLACE_KM} km apart for one station. The commonest is "
        "taken: `metdb amend` can give another, or date a move.",
        apart_km > _SAME_PLACE_KM,
    )
    return series[order]


def name_unnumbered(table: Table, options: ReadOptions, call_signs: str | None = None) -> None:
    """They take their call sign, if that column has one. Otherwise the user must name them."""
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
    """A blank is a damaged row, which is set aside later."""
    stations = table.cells["station"]
    return per_distinct(stations, lambda cell: bool(cell.strip()) and is_no_number(cell)).astype(
        bool
    )


ASK_FOR_STATION = "Give --station, or station in the site file's [[load]]."
_NO_NUMBER = re.compile(r"-?9{5,}(-9{5})?|-9{3,}|32767|0*(-0+)?|\*+")
_NO_ELEVATION = (-99.9, -99.99, -99)


def is_no_number(station: str) -> bool:
    """Such as 99999 or 999999-99999. Stored as a name, it would merge unrelated stations."""
    return bool(_NO_NUMBER.fullmatch(station.strip()))


def no_number_cause(station: str) -> str:
    return f"its station has no number, only the code '{station.strip()}'. {ASK_FOR_STATION}"


def position(latitude: float | None, longitude: float | None) -> tuple[float | None, float | None]:
    """Both or neither: -99.99 is no latitude, so the -99.99 beside it is no longitude."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return None, None
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else (None, None)


def elevation(metres: float | None) -> float | None:
    is_known = metres is not None and -450 <= metres <= 6000 and metres not in _NO_ELEVATION
    return metres if is_known else None
