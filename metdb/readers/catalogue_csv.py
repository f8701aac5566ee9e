"""A table with a `time` column and the catalogue's names, such as `wind_speed_ms`."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from metdb.readers import times
from metdb.readers.base import Document, Reader, Reading, StationFacts
from metdb.readers.options import ReadOptions
from metdb.readers.stations import one_row_each, read_stations
from metdb.readers.tables import Table, find_header, read_tables
from metdb.schema.catalogue import HEADERS, Variable
from metdb.schema.units import Unit

_TIME_COLUMNS = ("time_utc", "time")
_MISSING = ("NA", "N/A", "#N/A", "NaN", "null")


def _is_header(names: list[str]) -> bool:
    # Wyoming's CSV has a time, a pressure and a temperature too, but of the air aloft.
    is_sounding = any("geopotential" in name for name in names)
    has_time = any(name in _TIME_COLUMNS for name in names)
    return has_time and any(name in HEADERS for name in names) and not is_sounding


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for table in read_tables(documents, _is_header, "`time` and names such as `wind_speed_ms`"):
        time_column = next(name for name in _TIME_COLUMNS if name in table.cells)
        columns = _variable_columns(table, used=(time_column, "station"))
        read_stations(table, options)
        stamps = times.read_stamps(table, time_column, options)
        offset = 0 if time_column == "time_utc" else options.utc_offset
        rows = table.places.assign(
            station=table.cells["station"],
            time_utc=times.to_utc(table, stamps, offset),
            **{variable.column: table.cells[name] for variable, (name, _) in columns.items()},
        )
        rows["period_minutes"] = times.usual_period(rows)
        if options.stamp == "start":
            rows["time_utc"] = times.period_ends(table, rows)
        # The smallest offset of a clock that changes is its standard time.
        standard = stamps["offset"].groupby([rows["file_id"], rows["station"]]).transform("min")
        clocks = one_row_each(rows.assign(offset=standard.fillna(offset or 0)))
        yield Reading(
            "observations",
            rows,
            {variable: unit for variable, (_, unit) in columns.items()},
            (*_MISSING, *(options.missing or ())),
            [
                StationFacts(file_id, station, utc_offset=offset or None)
                for file_id, station, offset in clocks[["file_id", "station", "offset"]].to_numpy()
            ],
            table.set_aside,
            table.notes,
        )


def _variable_columns(table: Table, used: Sequence[str]) -> dict[Variable, tuple[str, Unit]]:
    columns: dict[Variable, tuple[str, Unit]] = {}
    for name in table.cells.columns:
        if name in HEADERS:
            variable, unit = HEADERS[name]
            if variable in columns:
                raise table.error(f"'{columns[variable][0]}' and '{name}' hold the same variable.")
            columns[variable] = name, unit
        elif name not in used:
            near = get_close_matches(name, HEADERS, n=1, cutoff=0.7)
            hint = f" Did you mean '{near[0]}'?" if near else ""
            table.note(f"Column '{name}' is not in the catalogue, and is left out.{hint}")
    return columns


READER = Reader("csv", lambda text: find_header(text, _is_header) is not None, _read)
