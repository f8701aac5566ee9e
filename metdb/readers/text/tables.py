"""`Table`, the cells of one or more files with their line numbers, and ways to build one."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pandas as pd

from metdb.common.json_file import parse_json
from metdb.errors import FileError
from metdb.readers.reader import Document, Exclusion, Note
from metdb.readers.text.coded_columns import coded, codes_of, is_coded
from metdb.schema.validation import parse_number

_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")


@dataclass
class Table:
    """The cells of files of one layout. `places` gives each row's `file_id` and `line`."""

    documents: dict[int, Document]
    cells: pd.DataFrame
    places: pd.DataFrame
    excluded: list[Exclusion] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    repeated: frozenset[str] = frozenset()
    """Names shared by several columns. The later columns end in #2, #3 and so on."""
    header: tuple[str, ...] = ()
    """The names of the files' own columns."""
    origins: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each column that a reader has derived, the files' columns that it came from."""
    used: set[str] = field(default_factory=set)

    @property
    def is_coded(self) -> bool:
        return any(isinstance(kind, pd.CategoricalDtype) for kind in self.cells.dtypes)

    def error(self, cause: str, row: int | None = None) -> FileError:
        """An error at a row. With no row it names the first file, as all share the header."""
        if row is None:
            return FileError(next(iter(self.documents.values())).label, cause)
        file_id, line = self.places.loc[[row], ["file_id", "line"]].to_numpy()[0]
        return FileError(self.documents[file_id].label, cause, line)

    def note(self, text: str, rows: pd.Series | None = None, is_warning: bool = False) -> None:
        """Adds a note to every file, or only to the files that contain any of `rows`."""
        if rows is not None and not rows.any():
            return
        files = self.documents if rows is None else self.places["file_id"][rows].unique()
        self.notes += [Note(int(file_id), text, is_warning) for file_id in files]

    def warn(self, text: str, rows: pd.Series | None = None) -> None:
        """A note that the user should act on."""
        self.note(text, rows, is_warning=True)

    def use(self, *names: str) -> None:
        """Records that columns such as flags were read, so they are not reported as left out."""
        self.used.update(source for name in names for source in self.sources_of(name))

    def made_from(self, name: str, *sources: str) -> None:
        """Records the columns from which the reader derived the column `name`."""
        self.origins[name] = tuple(own for source in sources for own in self.sources_of(source))

    def sources_of(self, name: str) -> tuple[str, ...]:
        return self.origins.get(name, (name,))

    def keep(self, rows: pd.Series) -> None:
        """Drops the other rows as irrelevant, without recording them as excluded."""
        self.cells, self.places = self.cells[rows], self.places[rows]

    def reject(self, rows: pd.Series, reason: str, values: pd.Series) -> None:
        """Excludes whole rows: records them with the reason, and drops them."""
        if rows.any():
            self.exclude_rows(rows, reason, values)
            self.keep(~rows)

    def exclude_rows(self, rows: pd.Series, reason: str, values: pd.Series) -> None:
        """Records rows as excluded, for a caller that drops them itself."""
        self._record_excluded(rows, reason, values, None)

    def reject_values(
        self, rows: pd.Series, column: str, variable: str, reason: str, by_supplier: bool = False
    ) -> None:
        """Excludes one column's values in these rows: records them, and blanks the cells."""
        if rows.any():
            cells = self.cells[column]
            excluded = rows.reindex(cells.index, fill_value=False).astype(bool)
            excluded[excluded] = cells[excluded].notna() & (
                cells[excluded].astype(str).str.strip() != ""
            )
            self._record_excluded(excluded, reason, cells, variable, by_supplier)
            if not is_coded(cells):
                cells = cells.astype(object)
            elif "" not in cells.cat.categories:
                cells = cells.cat.add_categories(pd.Index([""], dtype=object))
            self.cells[column] = cells.mask(excluded, "")

    def numbers(self, column: str) -> pd.Series:
        """A column as floats, with NaN where a cell is not a number."""
        return per_distinct(self.cells[column], parse_number).astype(float)

    def fill(self, column: str, text: str) -> None:
        """Gives every row the same cell. The column is coded if the others are."""
        cells = coded([text], np.zeros(len(self.cells), np.intp), self.cells.index)
        self.cells[column] = cells if self.is_coded else text

    def rename(self, names: Mapping[str, str]) -> None:
        """Renames columns. If two would get the same name, only the first is kept."""
        renamed = self.cells.rename(columns=names)
        is_kept = ~renamed.columns.duplicated()
        pairs = zip(self.cells.columns[is_kept], renamed.columns[is_kept], strict=True)
        self.origins |= {new: self.sources_of(old) for old, new in pairs if new != old}
        self.cells = renamed.loc[:, is_kept]

    def join_columns(self, first: str, others: Sequence[str]) -> None:
        """Appends other columns to a date column. A blank part makes the timestamp unreadable."""
        self.use(first, *others)
        for name in others:
            self.cells[first] = join_date_and_time(self.cells[first], self.cells[name])

    def _record_excluded(
        self,
        rows: pd.Series,
        reason: str,
        values: pd.Series,
        variable: str | None,
        by_supplier: bool = False,
    ) -> None:
        places = self.places[rows]
        self.excluded += [
            Exclusion(file_id, line, reason, str(value).strip()[:200], variable, by_supplier)
            for file_id, line, value in zip(
                places["file_id"], places["line"], values[places.index], strict=True
            )
        ]


def without_midnight(date: str) -> str:
    """Removes the 00:00 that a spreadsheet adds to a date."""
    return _MIDNIGHT.sub("", date.strip())


def join_date_and_time(dates: pd.Series, times: pd.Series) -> pd.Series:
    dates = per_distinct(dates, without_midnight).astype(object)
    return dates + " " + times.str.strip().replace("", "?")


def table_from(
    documents: Sequence[Document],
    names: Sequence[str],
    parse: Callable[[str], Sequence[object] | None],
) -> Table:
    """Builds a table from files that have no header.

    `parse` returns a line's cells, or None for a line to ignore. If it raises `ValueError`, the
    line is excluded with that reason.
    """
    rows, places, excluded = [], [], []
    for document in documents:
        for number, line in enumerate(document.text.split("\n"), start=1):
            try:
                cells = parse(line) if line.strip() else None
            except ValueError as error:
                excluded.append(Exclusion(document.file_id, number, str(error), line[:200]))
            else:
                if cells is not None:
                    rows.append(cells)
                    places.append((document.file_id, number))
    return Table(
        {document.file_id: document for document in documents},
        pd.DataFrame(rows, columns=list(names), dtype=object),
        pd.DataFrame(places, columns=["file_id", "line"], dtype="int64"),
        excluded,
    )


def first_row(rows: pd.Series) -> int:
    """The label of the first row that is true."""
    return int(rows.index[rows][0])


def per_distinct(cells: pd.Series, function: Callable[[str], object]) -> pd.Series:
    """Applies a function to a column, calling it once for each distinct cell.

    A coded column stays coded, unless the function returns numbers or booleans.
    """
    if not is_coded(cells):
        return cells.map({cell: function(cell) for cell in cells.unique()})
    codes, distinct = codes_of(cells)
    results = list(map(function, distinct))
    if (typed := pd.Series(results)).dtype.kind in "bif":
        return pd.Series(typed.to_numpy()[codes], cells.index, copy=False)
    return coded(results, codes, cells.index)


def is_json_with(key: str, text: str) -> bool:
    return text.lstrip()[:1] in ("{", "[") and f'"{key}"' in text[:65536]


def as_cell(value: object) -> str:
    return "" if value is None else str(value)


def table_of_records(
    document: Document, records_of: Callable[[Any], Any], place: str, time_key: str
) -> Table:
    """Builds a table from a list of JSON records. A row's line is the line of its `time_key`.

    `records_of` finds the list in the parsed JSON, and `place` names the list in error messages.
    """
    content = parse_json(document.label, document.text)
    try:
        records = [
            {key.lower(): as_cell(value) for key, value in record.items()}
            for record in records_of(content)
        ]
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise FileError(document.label, f"the JSON has no list of {place}.") from error
    starts = [match.start() for match in re.finditer(f'"{time_key}"', document.text)]
    if (
        not records
        or len(starts) != len(records)
        or any(time_key.lower() not in r for r in records)
    ):
        raise FileError(document.label, f"every observation needs its {time_key}.")
    breaks = (document.text.count("\n", start, end) for start, end in pairwise([0, *starts]))
    cells = pd.DataFrame(records, dtype=object).fillna("")
    return Table(
        {document.file_id: document},
        cells,
        pd.DataFrame({"file_id": document.file_id, "line": [n + 1 for n in accumulate(breaks)]}),
        header=tuple(cells.columns),
    )
