"""The `csv` format: a table with the catalogue's column names, or any table with a mapping."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial

from metdb.readers.mapping import mapped_reader
from metdb.readers.mapping.mapped_times import CONVENTION, read_times, time_columns
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import find_header, read_tables, table_reader
from metdb.readers.text.observations import Column, parsed_observations
from metdb.readers.text.tables import Table
from metdb.schema.catalogue import HEADERS

_NO_OPTIONS = ReadOptions()


def _is_header(names: list[str], options: ReadOptions = _NO_OPTIONS) -> bool:
    has_time = all(name in names for name in time_columns(names, options))
    return has_time and any(name in HEADERS for name in names)


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    if options.columns:
        yield from mapped_reader.read(documents, options)
        return
    wanted = " and ".join(f"`{name}`" for name in time_columns([], options))
    wanted += " and names such as `wind_speed_ms`"
    for table in read_tables(documents, partial(_is_header, options=options), wanted, coded=set):
        times = time_columns(table.header, options)
        columns = _catalogue_columns(table, [*times, "station", "height_m"])
        yield from parsed_observations(
            table, read_times(table, times, options), columns, options, CONVENTION
        )


def _catalogue_columns(table: Table, others: Sequence[str]) -> list[Column]:
    columns: dict[str, Column] = {}
    for name in table.cells.columns:
        if name in HEADERS:
            found = Column(name, *HEADERS[name])
            if (first := columns.setdefault(found.variable.name, found)) != found:
                raise table.error(f"'{first.name}' and '{name}' hold the same variable.")
        elif name not in others:
            near = get_close_matches(name, HEADERS, n=1, cutoff=0.7)
            hint = f" Did you mean '{near[0]}'?" if near else ""
            table.note(f"Column '{name}' is not in the catalogue, and is left out.{hint}")
    return list(columns.values())


def _header_length(text: str, options: ReadOptions) -> int | None:
    if options.columns:
        return mapped_reader.header_length(text, options)
    header = find_header(text, partial(_is_header, options=options))
    return header.line if header else None


READER = replace(table_reader("csv", _is_header, _read), heading=_header_length)
