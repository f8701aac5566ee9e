"""The text that Davis's WeatherLink exports, parted by tabs or aligned by blanks.

Its units and its order of day and month are the console's settings, which it does not state.
"""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from metdb.common.text import listed
from metdb.errors import FileError
from metdb.readers.mapping.column_names import Meaning
from metdb.readers.mapping.keys import MAPPABLE, ColumnMapping, given_unit, unit_key
from metdb.readers.mapping.mapped_reader import mapped_tables
from metdb.readers.read_options import DateOrder, ReadOptions
from metdb.readers.reader import Document, Reader, Reading
from metdb.readers.text import date_orders, shapes
from metdb.readers.text.delimited import Header
from metdb.readers.text.timestamps import written_times

# The names change a little with the program's version. Its barometer is reduced to sea level.
_NAMES = {
    "temperature": ("temp_out", "out_temp"),
    "relative_humidity": ("out_hum", "hum_out"),
    "dew_point": ("dew_pt.", "dew"),
    "wind_speed": ("wind_speed", "speed"),
    "wind_direction": ("wind_dir", "dir"),
    "wind_gust": ("hi_speed",),
    "sea_level_pressure": ("bar",),
    "rain": ("rain",),
    "solar_radiation": ("solar_rad.",),
}
_NO_SETTING = ("relative_humidity", "wind_direction", "solar_radiation")
_SHAPE = shapes.Shape(header_rows=2)
_MISSING = ["---", "----", "-----", "------"]
_ROWS_FOR_ORDER = 5000


def meanings(names: Sequence[str]) -> dict[str, Meaning]:
    found = {v: next((name for name in own if name in names), "") for v, own in _NAMES.items()}
    return {
        name: Meaning(variable, MAPPABLE[variable].unit if variable in _NO_SETTING else None, None)
        for variable, name in found.items()
        if name
    }


def _header(text: str) -> Header | None:
    start = text[:8192].lower()
    if "speed" not in start or "hi" not in start or "date" not in start:
        return None
    lines = shapes.first_lines(text, 40)
    starts = (n - 1 for n, line in enumerate(lines) if n and line.strip(' "').lower()[:4] == "date")
    for number in starts:
        for header in shapes.headers(lines, shapes.Shape(2, number + 1)):
            if header.names[:2] == ("date", "time") and {"hi_speed", "wind_run"} <= {*header.names}:
                return header
    return None


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for document in documents:
        header = _header(document.text)
        if header is None:
            raise FileError(
                document.label, "found no two rows of names as WeatherLink writes them."
            )
        columns, lacking = {}, {}
        for name, (variable, fixed, _) in meanings(header.names).items():
            if unit := fixed.symbol if fixed else given_unit(variable, options.unit):
                columns[name] = ColumnMapping(variable=variable, unit=unit, column=f"{name}#1")
            else:
                lacking[name] = unit_key(variable)
        if not columns:
            raise FileError(document.label, f"it states no units. {_ask_for(lacking.values())}")
        described = {
            "time": ["date", "time"],
            "header_rows": 2,
            "columns": columns,
            "missing": [*_MISSING, *(options.missing or [])],
            "date_order": options.date_order or date_order(document.text),
        }
        own = options.model_copy(update=described)
        [mapped] = mapped_tables([document], own, columns)
        if lacking:
            mapped.table.use(*lacking)
            mapped.table.warn(
                f"It states no units, and so these are left out: {listed(lacking)}. "
                + _ask_for(lacking.values())
            )
        if "bar" in columns:
            mapped.table.note("Bar is taken as the pressure at sea level, as the console gives it.")
        yield from mapped.readings(own)


def _ask_for(variables: Collection[str]) -> str:
    examples = {"wind_speed": "km/h", "temperature": "C", "pressure": "hPa", "rain": "mm"}
    given = [f"--unit {name}={unit}" for name, unit in examples.items() if name in variables]
    words = listed(name.replace("_", " ") for name in examples if name in variables)
    return f"Give the console's unit of {words}, as in {' '.join(given)}."


def date_order(text: str) -> DateOrder | None:
    """The year is always last, and a console logs without a break, so a midnight shows the day."""
    if (header := _header(text)) is None:
        return None
    lines = text.split("\n", _ROWS_FOR_ORDER)[header.line : _ROWS_FOR_ORDER]
    stamps = [" ".join(_SHAPE.cells(line, header.delimiter)[:2]) for line in lines]
    written = written_times(pd.Series(stamps or [""], dtype=object))
    orders = date_orders.likely_orders(written["date"], written["seconds"], ("dmy", "mdy"))
    return orders[0] if len(orders) == 1 else None


READER = Reader("davis", lambda text: _header(text) is not None, _read)
