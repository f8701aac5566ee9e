"""The last 72 hours of a station from the Bureau's website, as JSON."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text import observations, periods
from metdb.readers.text.observations import Convention, column, parsed_observations, timed_rows
from metdb.readers.text.station_columns import name_unnumbered
from metdb.readers.text.tables import is_json_with, table_of_records

_COLUMNS = {
    "wind_spd_kmh": ("wind_speed", "km/h"),
    "wind_spd_kt": ("wind_speed", "knots"),
    "gust_kmh": ("wind_gust", "km/h"),
    "gust_kt": ("wind_gust", "knots"),
    "wind_dir": ("wind_direction", "deg"),
    "air_temp": ("temperature", "C"),
    "dewpt": ("dew_point", "C"),
    "rel_hum": ("relative_humidity", "%"),
    "press_msl": ("sea_level_pressure", "hPa"),
    "press_qnh": ("qnh", "hPa"),
    "cloud_oktas": ("cloud", "eighths"),
    "rain_trace": ("rain", "mm"),
}
_NAMES = {
    "wmo": "station",
    "name": "station_name",
    "lat": "station_latitude",
    "lon": "station_longitude",
}
_CONVENTION = Convention(kind="bureau", missing=("-", "-9999"))
_TIME = "aifstime_utc"


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        table = table_of_records(
            document, lambda page: page["observations"]["data"], "observations.data", _TIME
        )
        table.rename(_NAMES)
        if "station" in table.cells:
            name_unnumbered(table, options)
        rows = timed_rows(table, _TIME, options, _CONVENTION, 0)
        rows["special"] = periods.off_schedule(rows) & (rows["period_minutes"] > 10)
        rows["period_minutes"] = periods.routine_period(rows)
        if "rain_trace" in table.cells:
            table.use("local_date_time_full")
            local = table.cells.get("local_date_time_full", pd.Series("", rows.index))
            local_times = pd.to_datetime(local, format="%Y%m%d%H%M%S", errors="coerce")
            table.cells["rain_trace"] = table.cells["rain_trace"].replace(
                {"Trace": "0", "Tce": "0"}
            )
            observations.since_last_report(table, rows, "rain_trace", local_times)
        columns = [
            column(table, name, *meaning)
            for name, meaning in _COLUMNS.items()
            if name in table.cells
        ]
        yield from parsed_observations(table, rows, columns, options, _CONVENTION)


READER = Reader("bureau-json", partial(is_json_with, _TIME), _read)
