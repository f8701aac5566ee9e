"""Text exports from Davis WeatherLink, separated by tabs or aligned with spaces.

The units and the date order depend on the console's settings, and the file does not state them.
"""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from metdb.common.text import listed
from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.readers.mapping.column_names import Meaning
from metdb.readers.mapping.keys import MAPPABLE, ColumnMapping, given_unit, unit_key
from metdb.readers.mapping.mapped_reader import mapped_tables
from metdb.readers.read_options import DateOrder, ReadOptions
from metdb.readers.reader import Document, ParsedData, Reader
from metdb.readers.text import date_orders, shapes
from metdb.readers.text.delimited import Header
from metdb.readers.text.timestamps import written_times

# The names vary slightly between versions of WeatherLink. "Bar" is reduced to sea level.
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
_FIXED_UNITS = ("relative_humidity", "wind_direction", "solar_radiation")
_SHAPE = shapes.Shape(header_rows=2)
_MISSING = ["---", "----", "-----", "------"]
_ROWS_FOR_ORDER = 5000


def meanings(names: Sequence[str]) -> dict[str, Meaning]:
    found = {
        variable: next((name for name in spellings if name in names), "")
        for variable, spellings in _NAMES.items()
    }
    return {
        name: Meaning(variable, MAPPABLE[variable].unit if variable in _FIXED_UNITS else None, None)
        for variable, name in found.items()
        if name
    }


def _find_header(text: str) -> Header | None:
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


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        header = _find_header(document.text)
        if header is None:
            raise FileError(document.label, "WeatherLink's two header rows were not found.")
        columns, without_unit = {}, {}
        for name, (variable, fixed, _) in meanings(header.names).items():
            if unit := fixed.symbol if fixed else given_unit(variable, options.unit):
                columns[name] = ColumnMapping(variable=variable, unit=unit, column=f"{name}#1")
            else:
                without_unit[name] = unit_key(variable)
        if not columns:
            step = _ask_for_units(without_unit.values())
            raise FileError(document.label, Message("it states no units.", step))
        mapping = {
            "time": ["date", "time"],
            "header_rows": 2,
            "columns": columns,
            "missing": [*_MISSING, *(options.missing or [])],
            "date_order": options.date_order or date_order(document.text),
        }
        davis_options = options.model_copy(update=mapping)
        [mapped] = mapped_tables([document], davis_options, columns)
        if without_unit:
            mapped.table.use(*without_unit)
            fact = f"The file states no units, so these are left out: {listed(without_unit)}."
            mapped.table.warn(Message(fact, _ask_for_units(without_unit.values())))
        if "bar" in columns:
            mapped.table.note("Bar is taken as sea-level pressure, as the console reports it.")
        yield from mapped.parsed_data(davis_options)


def _ask_for_units(variables: Collection[str]) -> NextStep:
    examples = {"wind_speed": "km/h", "temperature": "C", "pressure": "hPa", "rain": "mm"}
    given = [f"--unit {name}={unit}" for name, unit in examples.items() if name in variables]
    quantities = listed(name.replace("_", " ") for name in examples if name in variables)
    action = f"Give the console's unit of {quantities}, which may differ from this example."
    return NextStep(action, options=(" ".join(given),))


def date_order(text: str) -> DateOrder | None:
    """Infers the date order from what changes at midnight in a continuous log. The year is last."""
    if (header := _find_header(text)) is None:
        return None
    lines = text.split("\n", _ROWS_FOR_ORDER)[header.line : _ROWS_FOR_ORDER]
    timestamps = [" ".join(_SHAPE.cells(line, header.delimiter)[:2]) for line in lines]
    written = written_times(pd.Series(timestamps or [""], dtype=object))
    orders = date_orders.likely_orders(written["date"], written["seconds"], ("dmy", "mdy"))
    return orders[0] if len(orders) == 1 else None


READER = Reader("davis", lambda text: _find_header(text) is not None, _read)
