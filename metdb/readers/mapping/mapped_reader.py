"""Reads a table as its column mapping describes it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import pandas as pd

from metdb.errors import FileError
from metdb.messages import Message
from metdb.readers.mapping import long_tables, mapped_values
from metdb.readers.mapping.column_names import meaning_of
from metdb.readers.mapping.keys import WIND_COMPONENTS, ColumnMapping
from metdb.readers.mapping.mapped_table import (
    FoundTable,
    find_table,
    named_columns,
    require_table,
    resolve_name,
)
from metdb.readers.mapping.mapped_times import CONVENTION, read_times, time_columns
from metdb.readers.mapping.mapped_values import matches_any, read_values
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Note, ParsedData
from metdb.readers.text import shapes
from metdb.readers.text.coded_columns import codes_of
from metdb.readers.text.delimited import build_table, column_name
from metdb.readers.text.observations import Column, parsed_observations
from metdb.readers.text.station_columns import FACT_COLUMNS
from metdb.readers.text.tables import Table, first_row, per_distinct

_Columns = dict[str, ColumnMapping]


@dataclass(frozen=True)
class MappedTable:
    """A table whose rows have been given times, and whose mapped columns hold numbers."""

    table: Table
    rows: pd.DataFrame
    columns: list[Column]

    def component(self, variable: str, height_m: float | None) -> Column:
        return next(
            c for c in self.columns if (c.variable.name, c.height_m) == (variable, height_m)
        )

    def parsed_data(
        self, options: ReadOptions, north: "MappedTable | None" = None
    ) -> Iterator[ParsedData]:
        """For a pair of files, `north` is the one with the northward component of the wind."""
        columns = [c for c in self.columns if c.variable.name not in WIND_COMPONENTS]
        for east in (c for c in self.columns if c.variable.name == "wind_east"):
            columns += self._wind_from_components(east, north or self)
        # Missing-value codes are already blank, and a scaled value may now happen to equal one.
        options = options.model_copy(update={"missing": None})
        return parsed_observations(self.table, self.rows, columns, options, CONVENTION)

    def _wind_from_components(self, east: Column, other: "MappedTable") -> list[Column]:
        north = other.component("wind_north", east.height_m)
        eastward = mapped_values.velocities(self.table, east)
        northward = mapped_values.velocities(other.table, north)
        if other is not self:
            northward = northward.set_axis(mapped_values.row_keys(other.table, other.rows))
            northward = northward[~northward.index.duplicated()]
            times = mapped_values.row_keys(self.table, self.rows)
            if set(times) != set(northward.index):
                self.table.warn("Some times are in only one file of the pair, and have no wind.")
            northward = northward.reindex(times).set_axis(eastward.index)
        return mapped_values.speed_and_direction(self.table, east, north, (eastward, northward))


def read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    if options.file_marks:
        for document in documents:
            yield from _read_paired_file(document, options)
    else:
        for mapped in mapped_tables(documents, options, options.columns or {}):
            yield from mapped.parsed_data(options)


def header_length(text: str, options: ReadOptions) -> int | None:
    """The `Reader.heading` of a mapped file: None if it has no table, or its rows are linked."""
    if options.long or options.file_marks or options.lines_per_row > 1:
        return None
    found = find_table(text, options)
    return found.heading_lines if found else None


def mapped_tables(
    documents: Sequence[Document], options: ReadOptions, columns: _Columns
) -> Iterator[MappedTable]:
    """One table for each distinct combination of column names and rows of units."""
    by_heading: dict[
        tuple[tuple[str, ...], tuple[str, ...]], list[tuple[Document, FoundTable]]
    ] = {}
    for document in documents:
        found = require_table(document, options, columns)
        by_heading.setdefault((found.header.names, tuple(found.under)), []).append(
            (document, found)
        )
    for (names, under), members in by_heading.items():
        named = {
            resolve_name(name, names) or "" for _, name in named_columns(names, options, columns)
        }
        table = build_table(
            [
                shapes.as_delimited(
                    document, replace(own.header, line=own.heading_lines), own.shape
                )
                for document, own in members
            ],
            {*named, "station", "height_m", *FACT_COLUMNS},
        )
        table.repeated = frozenset()  # `require_table` has checked that none is ambiguous
        for document, found in members:
            if not found.shape.header_rows and any(map(str.strip, found.above)):
                text = f"The lines above line {found.header.line + 1} are not part of its table."
                table.notes.append(Note(document.file_id, text))
        rows_under = (found.shape.cells(line, found.header.delimiter) for line in under)
        units = [dict(zip(names, cells, strict=False)) for cells in rows_under]
        yield _apply_mapping(table, options, columns, units)


def _apply_mapping(
    table: Table, options: ReadOptions, columns: _Columns, rows_of_units: list[dict[str, str]]
) -> MappedTable:
    header = table.header

    def own(spelling: str) -> str:
        return resolve_name(spelling, header) or spelling

    times = [own(name) for name in time_columns(header, options)]
    for name, wanted in (options.only or {}).items():
        table.use(own(name))
        is_wanted = per_distinct(table.cells[own(name)], matches_any(wanted)).astype(bool)
        if len(is_wanted) and not is_wanted.any():
            cause = f"no row has {wanted[0]} in '{name}'."
            raise table.error(Message(cause, options.step_to_correct("only")))
        table.keep(is_wanted)
    if long := options.long:
        unit = long.unit and own(long.unit)
        names = long_tables.split_into_columns(
            table, own(long.name), own(long.value), unit, columns
        )
    else:
        sources = {key: own(mapping.column or key) for key, mapping in columns.items()}
        for key, source in sources.items():
            _check_unit(table, source, columns[key], times[0], rows_of_units)
        names = _copy_shared_columns(table, sources)
    for spelling, role in (
        (options.station_column, "station"),
        (options.height_column, "height_m"),
    ):
        if spelling:
            table.cells[role] = table.cells[own(spelling)]
            table.made_from(role, own(spelling))
    rows = read_times(table, times, options)
    found = [
        read_values(table, rows, names[key], entry, entry.quality and own(entry.quality), options)
        for key, entry in columns.items()
    ]
    if long:
        long_tables.merge_rows(table, rows, list(names.values()))
    return MappedTable(table, rows, found)


def _copy_shared_columns(table: Table, sources: dict[str, str]) -> dict[str, str]:
    """Each entry's column. Values are rewritten in place, so a column used twice is copied."""
    names: dict[str, str] = {}
    for key, source in sources.items():
        names[key] = f"{source} as {column_name(key)}" if source in names.values() else source
        table.cells[names[key]] = table.cells[source]
        table.made_from(names[key], source)
    return names


def _check_unit(
    table: Table, name: str, mapping: ColumnMapping, time: str, rows_of_units: list[dict[str, str]]
) -> None:
    """The mapping overrides the header's unit, with a warning. A change part way is an error."""
    variable, unit = mapping.resolved()
    meaning = meaning_of(name)
    in_rows = (variable.find_unit(row.get(name, "").strip(" ()[]")) for row in rows_of_units)
    stated = next(filter(None, in_rows), meaning.unit if meaning else None)
    if stated and stated != unit and stated in variable.units and mapping.factor == 1:
        table.warn(f"The file gives '{name}' in {stated.symbol}, but it is read in {unit.symbol}.")
    words = (cell.strip() for cell in codes_of(table.cells[name])[1])
    for word in (word for word in words if word[:1] not in "-.0123456789"):
        if variable.find_unit(word.strip("()[]")) not in (None, stated or unit):
            has_word = table.cells[name].str.strip() == word
            if (is_heading := has_word & ~table.cells[time].str.contains(r"\d")).any():
                cause = f"this row gives '{name}' another unit, {word}. Split the file here."
                raise table.error(cause, first_row(is_heading))


def _read_paired_file(document: Document, options: ReadOptions) -> Iterator[ParsedData]:
    """Reads one file of a pair. The wind is stored with the file of the eastward component."""
    pair = options.other_half(PurePath(document.label).name)
    if pair is None or document.partner is None:
        marks = " nor ".join(f"'{mark}'" for mark in options.file_marks)
        cause = (
            f"its name contains neither {marks}, by which the mapping tells its two files apart."
        )
        raise FileError(document.label, Message(cause, options.step_to_correct("columns")))
    columns = options.columns or {}
    own = {key: entry for key, entry in columns.items() if entry.in_file == pair[0]}
    [mapped] = mapped_tables([document], options, own)
    if any(entry.variable == "wind_east" for entry in own.values()):
        others = {key: entry for key, entry in columns.items() if key not in own}
        [north] = mapped_tables([document.partner], options, others)
        yield from mapped.parsed_data(options, north)
        return
    table = mapped.table
    table.note("Its wind is stored with the other file of the pair.")
    for component in (c for c in mapped.columns if c.variable.name == "wind_north"):
        mapped_values.velocities(table, component)
        table.use(component.name)
    if all(entry.variable == "wind_north" for entry in own.values()):
        yield ParsedData("observations", pd.DataFrame(), excluded=table.excluded, notes=table.notes)
    else:
        yield from mapped.parsed_data(options)
