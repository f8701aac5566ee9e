"""Finds the table that a mapping describes, and the columns that it names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from metdb.errors import FileError, suggestion
from metdb.readers.mapping.keys import ColumnMapping
from metdb.readers.mapping.mapped_times import time_columns
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document
from metdb.readers.text import periods, shapes
from metdb.readers.text.coded_columns import coded, codes_of, combinations
from metdb.readers.text.date_orders import MONTHS
from metdb.readers.text.delimited import Header, check_width, column_name
from metdb.readers.text.shapes import Shape
from metdb.readers.text.tables import Table, first_row, per_distinct

_BY_PLACE = re.compile(r"column_([1-9]\d{0,3})")
# The words that a time may hold: months, weekdays, T, am, and zones such as AEST.
_IN_A_TIME = re.compile(
    f"({'|'.join(MONTHS)}|mon|tue|wed|thu|fri|sat|sun)[a-z]*|..?|utc|gmt|(a[ecw]|nz|.)[sd]t",
    re.IGNORECASE,
)
_MOST_LISTED = 40

Key = tuple[str, ...]


@dataclass(frozen=True)
class Found:
    """A table's header, and the lines `above` it and `under` it that are not data."""

    header: Header
    shape: Shape
    above: list[str]
    under: list[str]

    @property
    def heading_lines(self) -> int:
        return self.header.line + len(self.under)


def own_name(spelling: str, names: Sequence[str]) -> str | None:
    """The header's name for a mapping's, which may be `column_3`, or `speed#1` for a repeat."""
    name = column_name(spelling) or "column_1"
    if name in names:
        return name
    if (place := _BY_PLACE.fullmatch(name)) and int(place[1]) <= len(names):
        return names[int(place[1]) - 1]
    return name[:-2] if name.endswith("#1") and name[:-2] in names else None


def find_table(text: str, options: ReadOptions) -> Found | None:
    """The first place that has the columns of the time, and any of the others."""
    lines, shape = shapes.first_lines(text), _shape(options)
    for header in shapes.headers(lines, shape):
        if _is_header(header, options) and (
            shape.header_rows or _is_first_row(lines[header.line], header, shape, options)
        ):
            above = lines[: header.line - shape.header_rows]
            return Found(header, shape, above, shapes.rows_under(lines, header, shape))
    return None


def table_in(document: Document, options: ReadOptions, columns: dict[str, ColumnMapping]) -> Found:
    """As `find_table`, but it stops unless the file has one header, with all of `columns`."""
    found = find_table(document.text, options) or _nearest(document, options, columns)
    header = found.header
    check_width(document.label, header)
    for key, spelling in named_columns(header.names, options, columns):
        name = own_name(spelling, header.names)
        if name is None:
            cause = f"there is no column '{spelling}'. {_hint(spelling, found)}"
        elif name == column_name(spelling) and f"{name}#2" in header.names:
            cause = (
                f"two columns are named '{name}'; case does not count. "
                f"Call them '{name}#1' and '{name}#2', or give header_rows."
            )
        else:
            continue
        line = header.line + (not found.shape.header_rows)
        raise FileError(document.label, f"{cause} {options.place_of(*key)}", line)
    if found.shape.header_rows:
        time = own_name(time_columns(header.names, options)[0], header.names) or ""
        words = re.findall(r"[^\W\d_]+", header.text)
        word = next((w for w in words if w.lower() in time), max(words, key=len, default=""))
        shapes.check_one_header(
            document, header, found.shape, lambda other: _is_header(other, options), word
        )
    return found


def named_columns(
    names: Sequence[str], options: ReadOptions, columns: dict[str, ColumnMapping]
) -> Iterator[tuple[Key, str]]:
    """Each column that a mapping names, with the key that does so."""
    yield from ((("time",), name) for name in time_columns(names, options))
    if options.long:
        yield from ((("long",), name) for _, name in options.long if name)
    for key, mapping in columns.items():
        if not options.long:
            yield ("columns", key), mapping.column or key
        if mapping.quality:
            yield ("columns", key), mapping.quality
    yield from ((("only",), name) for name in options.only or ())
    if options.station_column:
        yield ("station_column",), options.station_column
    if options.height_column:
        yield ("height_column",), options.height_column


def _shape(options: ReadOptions) -> Shape:
    rows = options.header_rows
    if rows is None:
        named = named_columns([], options, options.columns or {})
        rows = 0 if all(_BY_PLACE.fullmatch(column_name(name)) for _, name in named) else 1
    rows = 0 if options.lines_per_row > 1 else rows
    return Shape(
        rows, options.header_line, options.delimiter, options.widths, options.lines_per_row
    )


def _is_header(header: Header, options: ReadOptions) -> bool:
    values = [mapping.column or key for key, mapping in (options.columns or {}).items()]
    times = time_columns(header.names, options)
    # Any line at all has a second column, so where there are names, one of them must match.
    named = [name for name in (*times, *values) if not _BY_PLACE.fullmatch(column_name(name))]
    return (
        all(own_name(name, header.names) for name in times)
        and any(
            own_name(n, header.names) for n in ([options.long.value] if options.long else values)
        )
        and (not named or any(own_name(name, header.names) for name in named))
    )


def _is_first_row(line: str, header: Header, shape: Shape, options: ReadOptions) -> bool:
    cells = dict(zip(header.names, shape.cells(line, header.delimiter), strict=False))
    times = [cells.get(column_name(name), "") for name in time_columns([], options)]
    words = re.findall(r"[^\W\d_]+", " ".join(times))
    has_time = (
        all(times) and re.search(r"\d", "".join(times)) and all(map(_IN_A_TIME.fullmatch, words))
    )
    return bool(has_time) and len(cells) > 1 and not line.startswith("#")


def _nearest(document: Document, options: ReadOptions, columns: dict[str, ColumnMapping]) -> Found:
    """The header that has most of the mapping's names, so that an error can say what it lacks."""
    shape = _shape(options)
    names = [name for _, name in named_columns([], options, columns)]

    def matches(header: Header) -> int:
        return sum(own_name(name, header.names) is not None for name in names)

    candidates = shapes.headers(shapes.first_lines(document.text), shape)
    best = max(candidates, key=matches, default=None)
    if best is not None and 0 < matches(best) < len(names):
        return Found(best, shape, [], [])
    times = " and ".join(f"`{name}`" for name in time_columns([], options))
    sought = f"header row with {times} and the mapped columns"
    if not shape.header_rows:
        sought = f"row with a time in {times}"
    cause = f"found no {sought}. {options.place_of('time')}"
    raise FileError(document.label, cause, options.header_line)


def _hint(spelling: str, found: Found) -> str:
    names = found.header.names
    if _BY_PLACE.fullmatch(column_name(spelling)):
        return f"The table has {len(names)} columns."
    hint = suggestion(column_name(spelling), names)
    return hint if hint.endswith("?") else suggestion(column_name(spelling), names[:_MOST_LISTED])


_PARAMETER = "parameter"  # the name by which `clocks` tells one series from another


def spread(
    table: Table, name: str, value: str, unit: str | None, columns: dict[str, ColumnMapping]
) -> dict[str, str]:
    """Gives each mapped name a column, blank in the others' rows. Returns each key's column."""
    held = per_distinct(table.cells[name], column_name)
    values, units = table.cells[value], table.cells[unit] if unit else None
    table.use(name, value, *filter(None, [unit]))
    table.header = (*table.header, *(n for n in held.unique() if n and n not in table.header))
    sources = {key: column_name(mapping.column or key) for key, mapping in columns.items()}
    codes, distinct = codes_of(values)
    for key, source in sources.items():
        is_own = held == source
        if not is_own.any():
            table.warn(f"No row has '{source}' in its column '{name}'.")
        if units is not None:
            _check_units(table, units[is_own], source, columns[key])
        own_codes = (codes + 1) * is_own.to_numpy()
        table.cells[f"{key} "] = coded(["", *distinct], own_codes, values.index)
        table.origins[f"{key} "] = (source,)
    table.cells[_PARAMETER] = held
    table.keep(held.isin(sources.values()))
    # The blank keeps these apart from the table's own names.
    return {key: f"{key} " for key in columns}


def gather(table: Table, rows: pd.DataFrame, names: Sequence[str]) -> None:
    """Moves each value to the first row of its time, and drops the other rows."""
    rows = rows.loc[table.cells.index]
    _warn_of_mixed_periods(table, rows)
    keys = [rows["file_id"], rows["station"], rows["time_utc"], table.cells["height_m"]]
    first = rows.index.to_series().groupby(combinations(keys)).transform("first")
    for name in names:
        cells = table.cells[name].astype(object)
        cells = cells[cells.notna() & (cells != "")]
        is_repeat = first[cells.index].duplicated()
        same = pd.concat([first[cells.index], cells], axis="columns").duplicated()
        for reason, repeats in {
            "repeats another row": same,
            "repeats the time of another row, with other values": is_repeat & ~same,
        }.items():
            table.set_aside_rows(repeats.reindex(rows.index, fill_value=False), reason, cells)
        kept = cells.index[~is_repeat]
        table.cells[name] = cells[kept].set_axis(first[kept]).reindex(rows.index, fill_value="")
        table.cells[f"line of {name}"] = rows["line"][kept].set_axis(first[kept])
    table.keep(first == rows.index)


def _check_units(table: Table, units: pd.Series, source: str, mapping: ColumnMapping) -> None:
    variable, unit = mapping.resolved()
    spellings = [spelling for spelling in units.unique() if spelling.strip()]
    for spelling in spellings:
        stated = variable.find_unit(spelling)
        differs = stated not in (None, unit) and mapping.factor == 1
        if differs or stated != variable.find_unit(spellings[0]):
            cause = f"this row gives '{source}' in {spelling}, and the mapping in {mapping.unit}."
            raise table.error(cause, first_row(units == spelling))


def _warn_of_mixed_periods(table: Table, rows: pd.DataFrame) -> None:
    series = rows.assign(station=combinations([rows["station"], table.cells[_PARAMETER]]))
    is_slower = periods.usual_period(series) > rows["period_minutes"]
    for name in table.cells[_PARAMETER][is_slower].unique():
        table.warn(
            f"'{name}' comes less often than the other rows, but is given their period. "
            "Load it with a mapping of its own if its period is longer.",
            is_slower,
        )
