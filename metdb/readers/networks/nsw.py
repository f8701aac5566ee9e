"""The New South Wales air-quality network's hourly downloads, of one site or several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import (
    Column,
    Convention,
    parsed_observations,
    stated_column,
    timed_rows,
)

_HEADING = re.compile(r"(?P<site>.+)_(?P<code>[\w.]+?)_1h_average_\[(?P<unit>.*)\]")
_VARIABLES = {
    "wsp": "wind_speed",
    "wdr": "wind_direction",
    "sd1": "sigma_theta",
    "temp": "temperature",
    "humid": "relative_humidity",
    "solar": "solar_radiation",
    "rain": "rain",
}
_CONVENTION = Convention(utc_offset=10, stamp="end", period_minutes=60, day_first=True)


def _is_header(names: list[str]) -> bool:
    return {"date", "time"} <= set(names) and any(map(_HEADING.fullmatch, names))


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(
        documents, _is_header, "`Date`, `Time` and `SITE WSP 1h average [m/s]`"
    ):
        sites: dict[str, list[Column]] = {}
        for match in filter(None, map(_HEADING.fullmatch, table.cells.columns)):
            columns = sites.setdefault(match["site"].replace("_", " ").upper(), [])
            if variable := _VARIABLES.get(match["code"]):
                columns.append(stated_column(table, match[0], variable, match["unit"], options))
        sites = {site: columns for site, columns in sites.items() if columns} or sites
        if options.station and len(sites) > 1:
            raise table.error(
                f"stations {', '.join(sites)} cannot all be stored as '{options.station}'."
            )
        table.join_columns("date", ["time"])
        for site, columns in sites.items():
            site_table = replace(table, cells=table.cells.assign(station=site))
            rows = timed_rows(site_table, "date", options, _CONVENTION)
            yield from parsed_observations(site_table, rows, columns, options, _CONVENTION)


READER = table_reader("nsw", _is_header, _read)
