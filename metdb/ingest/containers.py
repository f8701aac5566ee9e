"""Binary files that hold tables: NetCDF, Parquet and spreadsheets. Each is converted to text."""

import csv
import io
import os
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from metdb.common.text import plain_text
from metdb.errors import FileError, UnknownFileError
from metdb.ingest.step1_discover import Source, check_size, check_whole_size, whole_content
from metdb.readers.read_options import ReadOptions

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_ZIP = b"PK\x03\x04"
# On Windows, netcdf-c cannot find a file whose path has a letter such as é.
_PATH_ENCODING = "ascii" if sys.platform == "win32" else "utf-8"


def is_netcdf(start: bytes) -> bool:
    if start.startswith(_ZIP):
        name_length = int.from_bytes(start[26:28], "little")
        return start[30 : 30 + name_length].lower().endswith(b".nc")
    return start.startswith(_MARKS)


def cells(source: Source, options: ReadOptions) -> dict[str, str]:
    with _on_disk(source) as path:
        if _start(path).startswith(_MARKS):
            return {"": _extract(path, str(source.path), options)}
        try:
            with zipfile.ZipFile(path) as bundle:
                return _of_members(bundle, source, options)
        except (zipfile.BadZipFile, zlib.error) as error:
            raise FileError(source.path, f"the zip file cannot be read: {error}") from error


def _of_members(bundle: zipfile.ZipFile, source: Source, options: ReadOptions) -> dict[str, str]:
    """A member that has nothing of use is passed over, unless all are so."""
    texts, unknown = {}, []
    for member in sorted(bundle.infolist(), key=lambda member: member.filename):
        if member.filename.lower().endswith(".nc") and "__MACOSX" not in member.filename:
            label = f"{source.path} [{member.filename}]"
            check_size(source.path, member.file_size, member.compress_size)
            inside = Source(Path(label), partial(bundle.open, member), member.compress_size, False)
            try:
                with _copied(inside) as path:
                    texts[member.filename] = _extract(path, label, options)
            except UnknownFileError as error:
                unknown.append(error)
    if unknown and not texts:
        raise unknown[0]
    return texts


def _extract(path: Path, label: str, options: ReadOptions) -> str:
    try:
        from metdb.readers.models.netcdf import extract
    except ImportError as error:
        cause = 'NetCDF needs xarray and netCDF4. To get them: pip install "metdb[models]"'
        raise FileError(label, cause) from error
    return extract(path, label, options.at)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


@contextmanager
def _on_disk(source: Source) -> Iterator[Path]:
    """The library reads by name, so a file that is packed, or that it cannot find, is copied."""
    start = _start(source.path) if source.path.is_file() else b""
    if start.startswith(_ZIP) or (start.startswith(_MARKS) and _library_can_find(source.path)):
        yield source.path
    else:
        with _copied(source) as path:
            yield path


@contextmanager
def _copied(source: Source) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="metdb-", dir=_folder_for_copy(source)) as folder:
        path = Path(folder, "unpacked")
        with path.open("wb") as file:
            file.writelines(source.blocks())
        yield path


def _folder_for_copy(source: Source) -> str:
    """On Windows the temporary folder's path holds the user's name, which may have accents too."""
    usual = tempfile.gettempdir()
    for folder in (usual, os.environ.get("PROGRAMDATA")):
        if folder and _library_can_find(Path(folder)):
            return folder
    raise FileError(
        source.path,
        f"it must be read from a copy, and the NetCDF library cannot open one in {usual}. "
        "Set the environment variable TMPDIR to a folder whose path has no accented letters.",
    )


def _library_can_find(path: Path) -> bool:
    try:
        str(path.absolute()).encode(_PATH_ENCODING)
    except UnicodeEncodeError:
        return False
    return True


_MARK = b"PAR1"
_NO_DOWNLOADS = {"autoinstall_known_extensions": "false"}


def is_parquet(start: bytes) -> bool:
    # A table of text may well begin with PAR1, the name of a light sensor.
    return start.startswith(_MARK) and b"\0" in start[:4096]


def table(source: Source) -> str:
    # DuckDB reads by name, and a file within a zip has none.
    with TemporaryDirectory() as folder:
        packed, unpacked = Path(folder, "table.parquet"), Path(folder, "table.csv")
        packed.write_bytes(whole_content(source))
        try:
            with duckdb.connect(config={**_NO_DOWNLOADS, "temp_directory": folder}) as connection:
                connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
                rows = connection.read_parquet(str(packed))
                check_whole_size(source, _total(rows, "count(*)") * len(rows.columns))
                check_whole_size(source, _total(rows, "sum(strlen(concat(*COLUMNS(*))))"))
                rows.write_csv(str(unpacked), header=True)
        except duckdb.Error as error:
            cause = "it is a Parquet file that is damaged or cut short."
            raise UnknownFileError(source.path, cause) from error
        return plain_text(unpacked.read_text(encoding="utf-8", errors="replace"))


def _total(rows: duckdb.DuckDBPyRelation, expression: str) -> int:
    [(total,)] = rows.aggregate(expression).fetchall()
    return int(total or 0)


_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP_WORKBOOKS = b"PK\x03\x04"


def is_workbook(start: bytes) -> bool:
    return start.startswith((_OLD_EXCEL, _ZIP_WORKBOOKS))


def sheets(path: Path, content: bytes) -> dict[str, str]:
    """The text of each sheet that holds something, by its name."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP_WORKBOOKS):
            members = zipfile.ZipFile(io.BytesIO(content)).infolist()
            check_size(path, sum(member.file_size for member in members), len(content))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except FileError as error:
        raise UnknownFileError(path, error.cause) from error
    except (CalamineError, zipfile.BadZipFile, OverflowError, ValueError) as error:
        cause = f"it is not a workbook that can be read: {error}."
        raise UnknownFileError(path, cause) from error
    texts = {}
    for name, rows in tables.items():
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([map(_as_text, row) for row in rows])
        if text.getvalue().strip(',"\n'):
            texts[name] = text.getvalue()
    return texts


def _as_text(cell: object) -> str:
    # Times are binary fractions of a day, and so often a few milliseconds short.
    half_second = timedelta(milliseconds=500)
    match cell:
        case datetime():
            return f"{cell + half_second:%Y-%m-%d %H:%M:%S}"
        case date():
            return cell.isoformat()
        case time():
            return _as_text(datetime.combine(date.min, cell) - datetime.min)
        case timedelta():
            minutes, seconds = divmod(int((cell + half_second).total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case float() if cell.is_integer():
            return str(int(cell))
    return " ".join(str(cell).split())


@dataclass(frozen=True)
class Container:
    """A kind of binary file. Its library is imported only when such a file is opened."""

    recognises: Callable[[bytes], bool]
    """From the file's first bytes: all of them, or many megabytes."""
    texts: Callable[[Source, ReadOptions], Mapping[str, str]]
    """The text of each part by its name, which is "" if the file is one table.

    An UnknownFileError lets a folder's load pass over the file. Any other FileError stops it.
    """
    is_extract: bool = False
    """The texts are a small part of the file, so the archive keeps them and not its bytes."""


# Tried in this order. Any zip is taken for a workbook, so other kinds of zip go above.
CONTAINERS = (
    Container(is_netcdf, cells, is_extract=True),
    Container(is_parquet, lambda source, options: {"": table(source)}),
    Container(
        is_workbook,
        lambda source, options: sheets(source.path, whole_content(source)),
    ),
)


def container_of(start: bytes) -> Container | None:
    return next((container for container in CONTAINERS if container.recognises(start)), None)
