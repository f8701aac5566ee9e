"""The station details (StnDet) and the notes that come with a Bureau order."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from metdb.readers.bureau.orders import district_time_zones
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text.delimited import split_line
from metdb.readers.text.station_columns import read_stations, station_facts
from metdb.readers.text.tables import table_from

_RECORD = re.compile(r'^"?st"?([,;\t])"? *\d{3,6}"?\1', re.MULTILINE | re.IGNORECASE)
NOTES = re.compile(r"\s*NOTES FOR \w+ COMPLETED ON", re.IGNORECASE)
"""Matches the start of an order's notes file."""
# The file has no header. The remaining fields summarise the data, and are not read.
_FIELDS = (
    "record",
    "station",
    "district",
    "station_name",
    "opened",
    "closed",
    "station_latitude",
    "station_longitude",
    "position_method",
    "state",
    "station_elevation",
)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        table = table_from([document], _FIELDS, _parse_line)
        # The file lists all of an order's stations, so the station option does not apply.
        read_stations(table, ReadOptions())
        table.cells["number"] = table.cells["station"]
        offsets = district_time_zones(table, with_daylight_saving=False).astype(float)
        table.note("It describes stations, and holds no weather data.")
        yield ParsedData(
            "observations",
            pd.DataFrame(),
            stations=station_facts(table, "bureau", offsets),
            excluded=table.excluded,
            notes=table.notes,
        )


def _parse_line(line: str) -> list[str] | None:
    if not (match := _RECORD.match(line)):
        return None
    cells = split_line(line, match[1])
    if len(cells) <= len(_FIELDS):
        raise ValueError("the row is cut short")
    return [
        cell.replace(",", ".") if n >= 6 else cell for n, cell in enumerate(cells[: len(_FIELDS)])
    ]


READER = Reader("bureau-stations", lambda text: bool(_RECORD.search(text[:4096])), _read)
