"""The Bureau's soundings (UA01D): one row a level."""

from collections.abc import Iterator, Sequence

from metdb.readers.base import Document, Reading
from metdb.readers.bureau import orders
from metdb.readers.delimited import read_tables, table_reader
from metdb.readers.options import ReadOptions
from metdb.readers.stations import station_facts
from metdb.readers.upper_air.soundings import in_upward_order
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


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for table in read_tables(documents, _is_header, "`Station Number`, a time and a pressure"):
        found = orders.find_columns(table, _PATTERNS)
        rows = orders.order_rows(table, options)[["file_id", "line", "station", "time_utc"]]
        units = {}
        for key, variable in ALOFT.items():
            name = found.get(key)
            unit = (
                variable.find_unit(orders.unit_in(name) or "")
                if name and key != "height"
                else variable.unit
            )
            if unit is None:
                raise table.error(f"the unit of column '{name}' is not known.")
            if name:
                orders.honour_flag(table, name, variable.column)
            rows[variable.column], units[variable] = table.cells[name] if name else "", unit
        yield Reading(
            "sounding_levels",
            in_upward_order(rows),
            units,
            (*orders.CONVENTION.missing, *(options.missing or ())),
            station_facts(table, "bureau"),
            table.set_aside,
            table.notes,
            {ALOFT[key]: name for key, name in found.items()},
        )


READER = table_reader("bureau-upper-air", _is_header, _read, splits=False)
