"""Recognises, reads and validates files as a load does, without the cost of an archive.

    imported = read(text, utc_offset=10)
    assert imported["wind_speed_ms"] == [5, None]
    assert imported["time", "height_m"] == [("2023-01-01 01:00", 10), ("2023-01-01 02:00", 10)]
    assert imported.excluded_counts == {"wind_speed_ms: not a number": 1}

Use a real load for anything that needs the archive: the views, overlapping files, workbooks, zip
files, paired files, and the warnings that a load adds to those of the reader.
"""

import tomllib
from collections import Counter
from pathlib import Path

import pandas as pd

from metdb.common.text import decode
from metdb.ingest import containers
from metdb.ingest.step1_discover import on_disk
from metdb.ingest.step5_validate import validate_rows
from metdb.readers.mapping.mapping_file import with_arguments
from metdb.readers.reader import Document
from metdb.readers.registry import READERS, recognise
from metdb.schema.catalogue import ALOFT, OBSERVED

_VARIABLE_COLUMNS = {variable.column for variable in (*OBSERVED.values(), *ALOFT.values())}


def read(*files, name="sample.txt", mapping="", held=(), **options):
    """Reads files of one format. Each is a Path, or the text of a file called `name`.

    `mapping` is the text of a mapping file, and `options` are those of `Archive.load`.
    `held` are files of a weather model that count as already loaded.
    """
    options = with_arguments(tomllib.loads(mapping), options)
    documents = [
        Document(
            file_id,
            file.name if isinstance(file, Path) else name,
            _text_of(file, options),
            is_held=file_id <= len(held),
        )
        for file_id, file in enumerate([*held, *files], start=1)
    ]
    reader = READERS[options.reader_name] if options.reader_name else recognise(documents[0].text)
    assert reader, "No reader recognises the file."
    return Imported(reader.name, [validate_rows(part) for part in reader.read(documents, options)])


def _text_of(file, options):
    if isinstance(file, str):
        return decode(file.encode())
    content = on_disk(file).content()
    is_netcdf = content.startswith((b"CDF", b"\x89HDF"))
    return containers.cells(on_disk(file), options)[""] if is_netcdf else decode(content)


class Imported:
    """What a load would store. Values are in the catalogue's units."""

    def __init__(self, format_name, parts):
        self.format = format_name
        self._parts = parts
        notes = dict.fromkeys(note for part in parts for note in part.notes)
        self.notes = [note.text for note in notes if not note.is_warning]
        self.warnings = [note.text for note in notes if note.is_warning]
        self.stations = {facts.station: facts for part in parts for facts in part.stations}
        excluded = dict.fromkeys(item for part in parts for item in part.excluded)
        self.excluded = sorted(excluded, key=lambda item: item[:3])

    @property
    def station(self):
        """The facts of the only station."""
        [facts] = self.stations.values()
        return facts

    @property
    def excluded_counts(self):
        """The number of excluded values and rows for each reason, as a load reports them."""
        return Counter(
            f"{item.variable}: {item.reason}" if item.variable else item.reason
            for item in self.excluded
        )

    @property
    def rows(self):
        """The observations, or whatever else the format holds, such as sounding levels."""
        kinds = [part.contents for part in self._parts]
        return self.rows_of(kinds[0] if len(set(kinds)) == 1 else "observations")

    def rows_of(self, contents):
        """Observations are sorted by time and height. Other rows stay in the reader's order."""
        frames = [part.rows for part in self._parts if part.contents == contents and len(part.rows)]
        if not frames:
            return pd.DataFrame()
        rows = pd.concat(frames, ignore_index=True)
        if contents == "observations":
            order = [column for column in ("time_utc", "height_m") if column in rows]
            rows = rows.sort_values(order, kind="stable", ignore_index=True)
        return rows

    def __getitem__(self, column):
        """A column as a list, with None for a missing value. Several columns give tuples.

        "time" is the UTC time as text. A variable that the file lacks is missing in every row.
        """
        if isinstance(column, tuple):
            return list(zip(*(self[name] for name in column), strict=True))
        rows = self.rows
        if column == "time":
            return [f"{time:%Y-%m-%d %H:%M}" for time in rows["time_utc"]]
        if column in _VARIABLE_COLUMNS and column not in rows:
            return [None] * len(rows)
        return [None if pd.isna(value) else value for value in rows[column]]
