"""The Bureau's soundings (UA01D), with one row for each level."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from metdb.readers.bureau import orders
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.upper_air.soundings import in_upward_order, parsed_levels
from metdb.schema.catalogue import ALOFT

_PATTERNS = {
    "pressure": r"^pressure_in",
    "height": r"^geopotential_height_in_gpm",
    "temperature": r"^air_temperature",
    "dew_point": r"^dew_?point",
    "relative_humidity": r"^relative_humidity",
    "wind_direction": r"^wind_direction",
    "wind_speed": r"^wind_speed",
}


def _is_header(names: list[str]) -> bool:
    return orders.is_header(names) and any(
        n.startswith(("geopotential", "pressure_in")) for n in names
    )


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(documents, _is_header, "`Station Number`, a time and a pressure"):
        found = orders.find_columns(table.cells.columns, _PATTERNS)
        rows = orders.order_rows(table, options)
        columns = {}
        for key, name in found.items():
            orders.exclude_flagged(table, name, ALOFT[key].column)
            columns[key] = name, "m" if key == "height" else orders.unit_in(name) or ""
        missing = (*orders.CONVENTION.missing, *(options.missing or ()))
        parsed = parsed_levels(table, rows, columns, missing, "bureau")
        yield replace(parsed, rows=in_upward_order(parsed.rows))


READER = table_reader("bureau-upper-air", _is_header, _read, splits=False)
