"""Reads loaded files again with this release's readers, and stores the imports that differ."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

from duckdb import DuckDBPyConnection

from metdb.common.progress import Progress
from metdb.errors import FileError
from metdb.ingest.load import batches, finish_load, import_batch, last_file_id
from metdb.ingest.load_result import LoadResult
from metdb.ingest.originals import keep_original
from metdb.ingest.step1_discover import Source, find_sources, on_disk
from metdb.ingest.step2_recognise import FileSet, RecognisedFile, recognise_file
from metdb.messages import Message
from metdb.readers.read_options import ReadOptions
from metdb.store import log
from metdb.store.access import transaction
from metdb.store.database import records
from metdb.store.kept_files import KeptFiles, keeping
from metdb.version import VERSION

_IMPORTS_IN_USE = """
SELECT
    file_id, path, sheet, sha256, kept_sha256, size_bytes, partner_sha256, format, options,
    delivered_by, coalesce(held_as, stations) AS held_as,
    (SELECT min(path) FROM loaded_files WHERE sha256 = own.partner_sha256) AS partner_path
FROM loaded_files AS own
WHERE file_id IN (SELECT coalesce(copy_of, file_id) FROM files WHERE in_use)
    AND (len($1::INTEGER[]) = 0 OR list_has_any($1, [load_id, delivered_by]))
ORDER BY delivered_by, file_id
"""
_TABLES = (
    *("observations", "sounding_levels", "daily_heights", "land_use"),
    *("surface_characteristics", "stations"),
)
_ROW_HASHES = " UNION ALL ".join(
    f"SELECT file_id, sum(hash(*COLUMNS(* EXCLUDE (file_id)))) AS row_hash FROM loaded_{table} "
    "WHERE file_id BETWEEN $1 AND $2 GROUP BY file_id"
    for table in _TABLES
)
_MAX_FILES_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class _Import:
    file_id: int
    path: str
    sheet: str | None
    sha256: str
    kept_sha256: str
    size_bytes: int
    partner_sha256: str | None
    format: str
    options: str
    delivered_by: int
    held_as: list[str]
    partner_path: str | None

    def read_options(self) -> ReadOptions:
        """Keeps the same format, except for generic CSV, which may now have its own reader."""
        named = {} if self.format == "csv" else {"format": self.format}
        return ReadOptions.model_validate(json.loads(self.options) | named)


def reread(
    connection: DuckDBPyConnection, loads: Sequence[int], progress: Progress, dry_run: bool
) -> LoadResult:
    """Compares each file in a transaction that is rolled back, then stores those that differ."""
    for entry in loads:
        log.require(connection, entry, "load")
    imports = [_Import(**row) for row in records(connection, _IMPORTS_IN_USE, list(loads))]
    rereader, done = _Rereader(connection, LoadResult()), 0
    for group in _groups(imports):
        rereader.compare(group)
        progress("Reading files again", done := done + len(group), len(imports))
    with transaction(connection, dry_run):
        rereader.store()
    return rereader.result


def _groups(files: list[_Import]) -> Iterator[list[_Import]]:
    """Groups consecutive files that came in one load, with the same format and options."""
    for _, run in groupby(files, lambda file: (file.delivered_by, file.options, file.format)):
        together = list(run)
        for start in range(0, len(together), _MAX_FILES_AT_ONCE):
            yield together[start : start + _MAX_FILES_AT_ONCE]


class _Rereader:
    def __init__(self, connection: DuckDBPyConnection, result: LoadResult) -> None:
        self.connection, self.result = connection, result
        self.kept = KeptFiles(connection)
        self.same: list[_Import] = []
        self.differing: list[_Import] = []

    def compare(self, files: list[_Import]) -> None:
        """Sorts files into `same` and `differing`. If a group fails, its files are tried singly."""
        try:
            with transaction(self.connection, dry_run=True):
                before = self._row_hashes(files[0].file_id, files[-1].file_id)
                ids = self._import_again(files, LoadResult())
                after = self._row_hashes(ids[0], ids[-1])
        except FileError as error:
            if len(files) == 1:
                fact = f"{error.cause.fact} Its earlier import stays in use."
                self.result.skipped[files[0].path] = Message(fact, error.cause.next_step)
            for file in files * (len(files) > 1):
                self.compare([file])
            return
        for file, new_id in zip(files, ids, strict=True):
            is_same = before.get(file.file_id) == after.get(new_id)
            (self.same if is_same else self.differing).append(file)

    def store(self) -> None:
        connection, result = self.connection, self.result
        last_old_id = last_file_id(connection)
        for files in _groups(self.differing):
            for file, new_id in zip(files, self._import_again(files, result), strict=True):
                connection.execute(
                    "UPDATE loaded_files SET held_as = ?, delivered_by = ?, heading = "
                    "(SELECT heading FROM loaded_files WHERE file_id = ?) WHERE file_id = ?",
                    [file.held_as, file.delivered_by, file.file_id, new_id],
                )
        self._keep_originals(
            [file for file in self.same + self.differing if file.kept_sha256 not in self.kept]
        )
        connection.execute(
            "INSERT INTO confirmed_readings SELECT unnest(?::INTEGER[]), ? "
            "EXCEPT FROM confirmed_readings",
            [[file.file_id for file in self.same], VERSION],
        )
        result.unchanged = len(self.same)
        if self.differing:
            result.stations_given = result.stations
            finish_load(connection, last_old_id, result, "read again: ")

    def _row_hashes(self, first_id: int, last_id: int) -> dict[int, int]:
        query = f"SELECT file_id, sum(row_hash) FROM ({_ROW_HASHES}) GROUP BY file_id"
        return dict(self.connection.execute(query, [first_id, last_id]).fetchall())

    def _import_again(self, files: list[_Import], result: LoadResult) -> range:
        """Returns the file ids of the new imports."""
        first_id, options = last_file_id(self.connection) + 1, files[0].read_options()
        with ExitStack() as open_files:
            found = (self._recognise(file, options, open_files)[0] for file in files)
            for batch in batches(found):
                import_batch(self.connection, batch, options, result)
        return range(first_id, first_id + len(files))

    def _keep_originals(self, files: list[_Import]) -> None:
        with ExitStack() as open_files, keeping(self.connection) as keeper:
            for file in files:
                keep_original(keeper, *self._recognise(file, file.read_options(), open_files))

    def _recognise(
        self, file: _Import, options: ReadOptions, open_files: ExitStack
    ) -> tuple[RecognisedFile, Source]:
        source = self._source(Path(file.path), file.kept_sha256, open_files)
        pair = FileSet([source])
        if file.partner_sha256 and file.partner_path:
            beside = source.path.with_name(Path(file.partner_path).name)
            pair.sources[beside] = self._source(beside, file.partner_sha256, open_files)
        contents = pair.contents(source)
        is_extract = file.kept_sha256 in self.kept and file.kept_sha256 != file.sha256
        if not is_extract and contents.sha256 != file.sha256:
            raise FileError(file.path, "it was not kept, and the file at its path has changed.")
        for recognised in recognise_file(source, contents, options, pair):
            if isinstance(recognised, RecognisedFile) and is_extract:
                whole = replace(contents, sha256=file.sha256, size_bytes=file.size_bytes)
                return replace(
                    recognised, contents=whole, sheet=file.sheet, is_extract=True
                ), source
            if isinstance(recognised, RecognisedFile) and recognised.sheet == file.sheet:
                partner = recognised.partner and recognised.partner.contents.sha256
                if partner == file.partner_sha256:
                    return recognised, source
        raise FileError(file.path, "the readers of this release find no data in it.")

    def _source(self, path: Path, sha256: str, open_files: ExitStack) -> Source:
        """A temporary copy of the kept original, or else the file at its recorded path."""
        if sha256 not in self.kept:
            return _find_at_path(path, open_files)
        copy = Path(open_files.enter_context(TemporaryDirectory()), "kept")
        with copy.open("wb") as written:
            written.writelines(self.kept.blocks(sha256))
        return replace(on_disk(copy), path=path)


def _find_at_path(path: Path, open_files: ExitStack) -> Source:
    """Finds a file that was not kept. Its path may lead into a zip file."""
    if path.is_file():
        return on_disk(path)
    for bundle in (parent for parent in path.parents if parent.is_file()):
        with suppress(StopIteration):
            return next(s for s in find_sources(bundle, False, open_files) if s.path == path)
    raise FileError(path, "it was not kept, and is no longer at its path.")
