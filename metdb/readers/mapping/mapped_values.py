"""Converts a mapped column's cells to values: codes, words, factors, totals and wind vectors."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from metdb.messages import Message
from metdb.readers.mapping.keys import WIND_COMPONENTS, ColumnMapping
from metdb.readers.read_options import ReadOptions
from metdb.readers.text import observations, time_zones
from metdb.readers.text.observations import BLANKS, Column, column
from metdb.readers.text.tables import Table, per_distinct
from metdb.readers.text.weather_codes import words_to_numbers
from metdb.schema.validation import parse_number

_ROW_KEY = ["station", "time_utc", "height_m"]


def matches_any(codes: Iterable[str]) -> Callable[[str], bool]:
    """A test for cells that are among `codes`. Case and spaces are ignored; -999 is -999.0."""
    words = {code.strip().lower() for code in codes}
    numbers = set(map(parse_number, words)) - {None}

    def matches(cell: str) -> bool:
        return str(cell).strip().lower() in words or bool(numbers and parse_number(cell) in numbers)

    return matches


def read_values(
    table: Table,
    rows: pd.DataFrame,
    name: str,
    mapping: ColumnMapping,
    quality: str | None,
    options: ReadOptions,
) -> Column:
    """Rewrites a column as numbers. Validation later excludes any cell that is still unreadable."""
    variable, unit = mapping.resolved()
    table.cells[name] = convert_cells(table.cells[name], mapping, options.missing or [])
    if quality:
        table.use(quality)
        listed = per_distinct(table.cells[quality], matches_any(mapping.good or mapping.bad or []))
        stored_as = "wind_speed_ms" if variable.name in WIND_COMPONENTS else variable.column
        is_bad = listed.astype(bool) != bool(mapping.good)
        table.reject_values(
            is_bad, name, stored_as, f"its code in '{quality}' marks it as bad", by_supplier=True
        )
    found = Column(name, variable, unit, mapping.height, _describe_unit(mapping))
    return (
        _totals_to_amounts(table, rows, found, mapping.resets, options) if mapping.resets else found
    )


def convert_cells(cells: pd.Series, mapping: ColumnMapping, missing: Iterable[str]) -> pd.Series:
    """Blanks missing values, and applies the mapping's words, factor and offset."""
    is_missing = matches_any(["", *BLANKS, *missing, *(mapping.missing or ())])
    words = {word.strip().lower(): number for word, number in (mapping.words or {}).items()}

    def decode(cell: str) -> str:
        text = cell.strip().lower()
        if text in words:
            return str(words[text])
        if is_missing(cell):
            return ""
        # If a cell lists several cloud layers, the greatest is the total cover.
        layers = [words.get(word) for word in re.findall(r"[^\W\d_]+", text)] if words else []
        return str(max(filter(None, layers), default=0)) if layers and None not in layers else cell

    cells = per_distinct(cells, decode)
    if (mapping.factor, mapping.offset) == (1, 0):
        return cells
    return per_distinct(
        words_to_numbers(cells, mapping.variable), lambda cell: _scaled(cell, mapping)
    )


def _scaled(cell: str, mapping: ColumnMapping) -> str:
    if (number := parse_number(cell)) is None:
        return cell
    value = number * mapping.factor + mapping.offset
    # A direction wraps at 360, but that must not turn a code such as 999 into a valid direction.
    if mapping.variable == "wind_direction" and mapping.offset:
        if not 0 <= abs(number * mapping.factor) <= 360:
            return str(number * mapping.factor)
        value = value % 360 or 360
    return str(round(value, 6))


def _describe_unit(mapping: ColumnMapping) -> str:
    steps = {
        "by the table of words": mapping.words,
        f"times {mapping.factor:g}": mapping.factor != 1,
        f"{'plus' if mapping.offset > 0 else 'minus'} {abs(mapping.offset):g}": mapping.offset,
        "from a running total": mapping.resets,
    }
    applied = ", ".join(step for step, is_applied in steps.items() if is_applied)
    return mapping.resolved()[1].symbol + (f" ({applied})" if applied else "")


def _totals_to_amounts(
    table: Table, rows: pd.DataFrame, totals: Column, resets: str, options: ReadOptions
) -> Column:
    """Converts a running total of rain to the amount [mm] in each period."""
    name, numbers = totals.name, table.numbers(totals.name)
    millimetres = pd.Series(totals.unit.to_archive(numbers.to_numpy()), numbers.index)
    table.cells[name] = table.cells[name].astype(object).mask(numbers.notna(), millimetres)
    if options.time_zone:
        local_time = time_zones.local_times(
            rows["time_utc"], pd.Series(options.time_zone, rows.index)
        )
    else:
        local_time = rows["time_utc"] + time_zones.duration(3600 * rows["offset"])
    routine = rows.assign(special=False)
    has_fallen = observations.since_last_report(table, routine, name, local_time, resets)
    if has_fallen and resets != "any":
        fact = (
            f"The total in '{name}' falls at other times than the mapping's reset ({resets}). "
            "If it is reset at another time, the amounts of rain are wrong."
        )
        table.warn(Message(fact, options.step_to_correct("columns")))
    return totals._replace(unit=totals.variable.unit)


def velocities(table: Table, component: Column) -> pd.Series:
    """A wind component in m/s. Cells that are not numbers are excluded."""
    numbers = table.numbers(component.name)
    is_filled = per_distinct(table.cells[component.name], bool).astype(bool)
    table.reject_values(numbers.isna() & is_filled, component.name, "wind_speed_ms", "not a number")
    return pd.Series(component.unit.to_archive(numbers.to_numpy(float)), numbers.index)


def row_keys(table: Table, rows: pd.DataFrame) -> pd.MultiIndex:
    """The station, time and height of each row, by which the files of a pair are matched."""
    heights = table.cells["height_m"].fillna(0)
    rows = rows.loc[table.cells.index].assign(height_m=heights).astype({"station": str})
    return pd.MultiIndex.from_frame(rows[_ROW_KEY])


def speed_and_direction(
    table: Table, east: Column, north: Column, components: tuple[pd.Series, pd.Series]
) -> list[Column]:
    values = {
        "speed": np.hypot(*components).round(4),
        "direction": (np.degrees(np.arctan2(*components)) + 180).round(2),
    }
    columns = []
    for quantity, cells in values.items():
        name = f"{quantity} of {east.name} and {north.name}"
        table.cells[name] = cells
        table.made_from(name, east.name, north.name)
        found = column(table, name, f"wind_{quantity}")
        columns.append(found._replace(height_m=east.height_m, unit_text=east.unit_text))
    return columns
