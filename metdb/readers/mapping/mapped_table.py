"""Finds the table that a mapping describes, and the columns that it names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from metdb.errors import FileError, suggestion
from metdb.messages import Message
from metdb.readers.mapping.keys import ColumnMapping
from metdb.readers.mapping.mapped_times import time_columns
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document
from metdb.readers.text import shapes
from metdb.readers.text.date_orders import MONTHS
from metdb.readers.text.delimited import Header, check_width, column_name
from metdb.readers.text.shapes import Shape

_BY_POSITION = re.compile(r"column_([1-9]\d{0,3})")
# The words that a timestamp may contain: months, weekdays, T, am, and zones such as AEST.
_TIMESTAMP_WORD = re.compile(
    f"({'|'.join(MONTHS)}|mon|tue|wed|thu|fri|sat|sun)[a-z]*|..?|utc|gmt|(a[ecw]|nz|.)[sd]t",
    re.IGNORECASE,
)

_Key = tuple[str, ...]


@dataclass(frozen=True)
class FoundTable:
    """A table's header, and the lines `above` and `under` it that are not data."""

    header: Header
    shape: Shape
    above: list[str]
    under: list[str]

    @property
    def heading_lines(self) -> int:
        return self.header.line + len(self.under)


def resolve_name(spelling: str, names: Sequence[str]) -> str | None:
    """The header's name for a column that a mapping names, or None if there is no such column.

    A mapping may also name a column by position (`column_3`), or as the first of several
    (`speed#1`).
    """
    name = column_name(spelling) or "column_1"
    if name in names:
        return name
    if (position := _BY_POSITION.fullmatch(name)) and int(position[1]) <= len(names):
        return names[int(position[1]) - 1]
    return name[:-2] if name.endswith("#1") and name[:-2] in names else None


def find_table(text: str, options: ReadOptions) -> FoundTable | None:
    """The first table that has all the time columns and at least one of the mapped columns."""
    lines, shape = shapes.first_lines(text), _shape_of(options)
    for header in shapes.headers(lines, shape):
        if _is_header(header, options) and (
            shape.header_rows or _is_first_row(lines[header.line], header, shape, options)
        ):
            above = lines[: header.line - shape.header_rows]
            return FoundTable(header, shape, above, shapes.rows_under(lines, header, shape))
    return None


def require_table(
    document: Document, options: ReadOptions, columns: dict[str, ColumnMapping]
) -> FoundTable:
    """As `find_table`, but raises an error unless the file has one header, with all `columns`."""
    found = find_table(document.text, options) or _closest_table(document, options, columns)
    header = found.header
    check_width(document.label, header)
    for key, spelling in named_columns(header.names, options, columns):
        name = resolve_name(spelling, header.names)
        if name is None:
            cause = f"there is no column '{spelling}'. {_hint(spelling, found)}"
        elif name == column_name(spelling) and f"{name}#2" in header.names:
            cause = (
                f"two columns are named '{name}'; case does not count. "
                f"Call them '{name}#1' and '{name}#2', or read more rows of the header."
            )
        else:
            continue
        line = header.line + (not found.shape.header_rows)
        raise FileError(document.label, Message(cause, options.step_to_correct(*key)), line)
    if found.shape.header_rows:
        time = resolve_name(time_columns(header.names, options)[0], header.names) or ""
        words = re.findall(r"[^\W\d_]+", header.text)
        word = next((w for w in words if w.lower() in time), max(words, key=len, default=""))
        shapes.check_one_header(
            document, header, found.shape, lambda other: _is_header(other, options), word
        )
    return found


def named_columns(
    names: Sequence[str], options: ReadOptions, columns: dict[str, ColumnMapping]
) -> Iterator[tuple[_Key, str]]:
    """Each column that a mapping names, with the key that names it."""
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


def _shape_of(options: ReadOptions) -> Shape:
    rows = options.header_rows
    if rows is None:
        named = named_columns([], options, options.columns or {})
        rows = 0 if all(_BY_POSITION.fullmatch(column_name(name)) for _, name in named) else 1
    rows = 0 if options.lines_per_row > 1 else rows
    return Shape(
        rows, options.header_line, options.delimiter, options.widths, options.lines_per_row
    )


def _is_header(header: Header, options: ReadOptions) -> bool:
    values = [mapping.column or key for key, mapping in (options.columns or {}).items()]
    times = time_columns(header.names, options)
    # Almost any line has a `column_2`, so if the mapping also uses names, one of those must match.
    named = [name for name in (*times, *values) if not _BY_POSITION.fullmatch(column_name(name))]
    return (
        all(resolve_name(name, header.names) for name in times)
        and any(
            resolve_name(n, header.names)
            for n in ([options.long.value] if options.long else values)
        )
        and (not named or any(resolve_name(name, header.names) for name in named))
    )


def _is_first_row(line: str, header: Header, shape: Shape, options: ReadOptions) -> bool:
    cells = dict(zip(header.names, shape.cells(line, header.delimiter), strict=False))
    times = [cells.get(column_name(name), "") for name in time_columns([], options)]
    words = re.findall(r"[^\W\d_]+", " ".join(times))
    has_time = (
        all(times)
        and re.search(r"\d", "".join(times))
        and all(map(_TIMESTAMP_WORD.fullmatch, words))
    )
    return bool(has_time) and len(cells) > 1 and not line.startswith("#")


def _closest_table(
    document: Document, options: ReadOptions, columns: dict[str, ColumnMapping]
) -> FoundTable:
    """The header with the most of the mapping's names, so that an error can say what it lacks."""
    shape = _shape_of(options)
    names = [name for _, name in named_columns([], options, columns)]

    def matches(header: Header) -> int:
        return sum(resolve_name(name, header.names) is not None for name in names)

    candidates = shapes.headers(shapes.first_lines(document.text), shape)
    best = max(candidates, key=matches, default=None)
    if best is not None and 0 < matches(best) < len(names):
        return FoundTable(best, shape, [], [])
    times = " and ".join(f"`{name}`" for name in time_columns([], options))
    sought = f"header row with {times} and the mapped columns"
    if not shape.header_rows:
        sought = f"row with a time in {times}"
    cause = Message(f"found no {sought}.", options.step_to_correct("time"))
    raise FileError(document.label, cause, options.header_line)


def _hint(spelling: str, found: FoundTable) -> str:
    names = found.header.names
    if _BY_POSITION.fullmatch(column_name(spelling)):
        return f"The table has {len(names)} columns."
    return suggestion(column_name(spelling), names)
