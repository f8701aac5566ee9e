"""Reads synthetic tables with a mapping."""

import tomllib

from tests.readers.reading import read


def read_mapped(text, mapping):
    """Supplies a station and UTC, unless the mapping gives its own."""
    keys = tomllib.loads(mapping).keys()
    defaults = {} if keys & {"utc_offset", "time_zone"} else {"utc_offset": 0}
    defaults |= {} if keys & {"station", "station_column"} else {"station": "mast"}
    return read(text, name="table.txt", mapping=mapping, **defaults)


def excluded_lines(imported):
    return [(item.line, item.reason) for item in imported.excluded]
