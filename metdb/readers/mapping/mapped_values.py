"""From a mapped column's cells to its values: codes, words, a factor and running totals."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from metdb.readers.mapping.keys import WIND_COMPONENTS, ColumnMapping
from metdb.readers.read_options import ReadOptions
from metdb.readers.text import observations, time_zones
from metdb.readers.text.observations import BLANKS, Column, column
from metdb.readers.text.tables import Table, per_distinct
from metdb.readers.text.weather_codes import in_numbers
from metdb.schema.validation import parse_number


def is_among(codes: Iterable[str]) -> Callable[[str], bool]:
    """Case and padding do not count, and -999 is -999.0."""
    words = {code.strip().lower() for code in codes}
    numbers = set(map(parse_number, words)) - {None}

    def test(cell: str) -> bool:
        return str(cell).strip().lower() in words or bool(numbers and parse_number(cell) in numbers)

    return test


def read_values(
    table: Table,
    rows: pd.DataFrame,
    name: str,
    mapping: ColumnMapping,
    quality: str | None,
    options: ReadOptions,
) -> Column:
    """Rewrites a column in plain numbers. The door sets aside any cell that is left unreadable."""
    variable, unit = mapping.resolved()
    table.cells[name] = plain_cells(table.cells[name], mapping, options.missing or [])
    if quality:
        table.use(quality)
        listed = per_distinct(table.cells[quality], is_among(mapping.good or mapping.bad or []))
        stored_as = "wind_speed_ms" if variable.name in WIND_COMPONENTS else variable.column
        is_bad = listed.astype(bool) != bool(mapping.good)
        table.reject_values(
            is_bad, name, stored_as, f"its code in '{quality}' marks it as bad", by_supplier=True
        )
    found = Column(name, variable, unit, mapping.height, _in_words(mapping))
    return _amounts(table, rows, found, mapping.resets, options) if mapping.resets else found


def plain_cells(cells: pd.Series, mapping: ColumnMapping, missing: Iterable[str]) -> pd.Series:
    """In the mapping's unit, and blank where missing."""
    is_missing = is_among(["", *BLANKS, *missing, *(mapping.missing or ())])
    words = {word.strip().lower(): number for word, number in (mapping.words or {}).items()}

    def meant(cell: str) -> str:
        text = cell.strip().lower()
        if text in words:
            return str(words[text])
        if is_missing(cell):
            return ""
        # Of several layers of cloud, the greatest is the cover.
        within = [words.get(word) for word in re.findall(r"[^\W\d_]+", text)] if words else []
        return str(max(filter(None, within), default=0)) if within and None not in within else cell

    cells = per_distinct(cells, meant)
    if (mapping.factor, mapping.offset) == (1, 0):
        return cells
    return per_distinct(in_numbers(cells, mapping.variable), lambda cell: _scaled(cell, mapping))


def _scaled(cell: str, mapping: ColumnMapping) -> str:
    if (number := parse_number(cell)) is None:
        return cell
    value = number * mapping.factor + mapping.offset
    # A vane's offset goes round the compass, but must not turn a code such as 999 into a direction.
    if mapping.variable == "wind_direction" and mapping.offset:
        if not 0 <= abs(number * mapping.factor) <= 360:
            return str(number * mapping.factor)
        value = value % 360 or 360
    return str(round(value, 6))


def _in_words(mapping: ColumnMapping) -> str:
    steps = {
        "by the table of words": mapping.words,
        f"times {mapping.factor:g}": mapping.factor != 1,
        f"{'plus' if mapping.offset > 0 else 'minus'} {abs(mapping.offset):g}": mapping.offset,
        "from a running total": mapping.resets,
    }
    taken = ", ".join(step for step, is_taken in steps.items() if is_taken)
    return mapping.resolved()[1].symbol + (f" ({taken})" if taken else "")


def _amounts(
    table: Table, rows: pd.DataFrame, totals: Column, resets: str, options: ReadOptions
) -> Column:
    """The rain of each period in mm, from a running total."""
    name, numbers = totals.name, table.numbers(totals.name)
    millimetres = pd.Series(totals.unit.to_archive(numbers.to_numpy()), numbers.index)
    table.cells[name] = table.cells[name].astype(object).mask(numbers.notna(), millimetres)
    if options.time_zone:
        clock = time_zones.local_clock(rows["time_utc"], pd.Series(options.time_zone, rows.index))
    else:
        clock = rows["time_utc"] + time_zones.duration(3600 * rows["offset"])
    before = len(table.set_aside)
    observations.since_last_report(table, rows.assign(special=False), name, clock, resets)
    if resets != "any" and any(item.reason.endswith("falls") for item in table.set_aside[before:]):
        table.warn(
            f"The total in '{name}' falls at other times than resets = \"{resets}\" says. "
            "If that is not when it starts again, its rain is wrong."
        )
    return totals._replace(unit=totals.variable.unit)


_KEY = ["station", "time_utc", "height_m"]


def velocities(table: Table, component: Column) -> pd.Series:
    """In m/s. What is not a number is set aside."""
    numbers = table.numbers(component.name)
    is_filled = per_distinct(table.cells[component.name], bool).astype(bool)
    table.reject_values(numbers.isna() & is_filled, component.name, "wind_speed_ms", "not a number")
    return pd.Series(component.unit.to_archive(numbers.to_numpy(float)), numbers.index)


def keyed(table: Table, rows: pd.DataFrame) -> pd.MultiIndex:
    """What matches a row with its fellow in the other file of a pair."""
    heights = table.cells["height_m"].fillna(0)
    rows = rows.loc[table.cells.index].assign(height_m=heights).astype({"station": str})
    return pd.MultiIndex.from_frame(rows[_KEY])


def speed_and_direction(
    table: Table, east: Column, north: Column, towards: tuple[pd.Series, pd.Series]
) -> list[Column]:
    values = {
        "speed": np.hypot(*towards).round(4),
        "direction": (np.degrees(np.arctan2(*towards)) + 180).round(2),
    }
    columns = []
    for quantity, cells in values.items():
        name = f"{quantity} of {east.name} and {north.name}"
        table.cells[name] = cells
        table.made_from(name, east.name, north.name)
        found = column(table, name, f"wind_{quantity}")
        columns.append(found._replace(height_m=east.height_m, unit_text=east.unit_text))
    return columns
