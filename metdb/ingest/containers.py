"""Converts binary files that hold tables (NetCDF, Parquet and workbooks) to text."""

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

import duckdb

from metdb.common.text import plain_text
from metdb.errors import FileError, UnknownFileError
from metdb.ingest.step1_discover import Source, check_size, check_whole_size
from metdb.readers.read_options import ReadOptions

# The signatures with which each kind of file starts.
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_PARQUET = b"PAR1"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
# On Windows, netcdf-c cannot find a file whose path has a letter such as é.
_PATH_ENCODING = "ascii" if sys.platform == "win32" else "utf-8"


@dataclass(frozen=True)
class Container:
    """A kind of binary file. Its library is imported only when such a file is opened."""

    texts: Callable[[Source, ReadOptions], Mapping[str, str]]
    """Returns the text of each part by its name, which is "" if the file is a single table.

    After an UnknownFileError, a load of a folder skips the file. Any other FileError stops it.
    """
    is_extract: bool = False
    """The texts are a small extract of the file. The archive keeps them instead of the file."""


def container_of(start: bytes) -> Container | None:
    """The kind of container, from a file's first bytes, or None for any other file."""
    if _is_netcdf(start):
        return Container(cells, is_extract=True)
    # A text table may also begin with PAR1, which is the name of a light sensor.
    if start.startswith(_PARQUET) and b"\0" in start[:4096]:
        return Container(lambda source, _: {"": _parquet_as_csv(source)})
    # Any remaining zip file is taken for a workbook, so this test must come last.
    if start.startswith((_OLD_EXCEL, _ZIP)):
        return Container(lambda source, _: _sheets_as_csv(source))
    return None


def _is_netcdf(start: bytes) -> bool:
    """True for a NetCDF file, or for a zip file whose first member is one."""
    if start.startswith(_ZIP):
        name_length = int.from_bytes(start[26:28], "little")
        return start[30 : 30 + name_length].lower().endswith(b".nc")
    return start.startswith(_NETCDF)


def cells(source: Source, options: ReadOptions) -> dict[str, str]:
    """Extracts the grid cell at `options.at` as text, from a NetCDF file or a zip of them."""
    with _netcdf_path(source) as path:
        if _signature(path).startswith(_NETCDF):
            return {"": _extract(path, str(source.path), options)}
        try:
            with zipfile.ZipFile(path) as bundle:
                return _extract_from_zip(bundle, source, options)
        except (zipfile.BadZipFile, zlib.error) as error:
            raise FileError(source.path, f"the zip file cannot be read: {error}") from error


def _extract_from_zip(
    bundle: zipfile.ZipFile, source: Source, options: ReadOptions
) -> dict[str, str]:
    """Skips members that hold no usable data. It is an error if none holds any."""
    texts, unknown = {}, []
    for member in sorted(bundle.infolist(), key=lambda member: member.filename):
        if member.filename.lower().endswith(".nc") and "__MACOSX" not in member.filename:
            label = f"{source.path} [{member.filename}]"
            check_size(source.path, member.file_size, member.compress_size)
            inside = Source(Path(label), partial(bundle.open, member), member.compress_size, False)
            try:
                with _temporary_copy(inside) as path:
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


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


@contextmanager
def _netcdf_path(source: Source) -> Iterator[Path]:
    """A path that the NetCDF library can open: the file's own, or that of a temporary copy.

    A copy is needed if the file is compressed, or if the library cannot encode its path.
    """
    start = _signature(source.path) if source.path.is_file() else b""
    if start.startswith(_ZIP) or (start.startswith(_NETCDF) and _library_can_find(source.path)):
        yield source.path
    else:
        with _temporary_copy(source) as path:
            yield path


@contextmanager
def _temporary_copy(source: Source) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="metdb-", dir=_folder_for_copy(source)) as folder:
        path = Path(folder, "unpacked")
        with path.open("wb") as file:
            file.writelines(source.blocks())
        yield path


def _folder_for_copy(source: Source) -> str:
    """On Windows, the temporary folder's path includes the user's name, which may have accents."""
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


def _parquet_as_csv(source: Source) -> str:
    # DuckDB needs a path, which a file inside a zip file does not have.
    with tempfile.TemporaryDirectory() as folder:
        packed, unpacked = Path(folder, "table.parquet"), Path(folder, "table.csv")
        packed.write_bytes(source.content())
        try:
            with duckdb.connect(
                config={"autoinstall_known_extensions": "false", "temp_directory": folder}
            ) as connection:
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


def _sheets_as_csv(source: Source) -> dict[str, str]:
    """The text of each sheet that is not empty, by the sheet's name."""
    from python_calamine import CalamineError, CalamineWorkbook

    path, content = source.path, source.content()

    try:
        if content.startswith(_ZIP):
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
        csv.writer(text, lineterminator="\n").writerows([map(_cell_text, row) for row in rows])
        if text.getvalue().strip(',"\n'):
            texts[name] = text.getvalue()
    return texts


def _cell_text(cell: object) -> str:
    # A workbook stores times as fractions of a day, which are often a few milliseconds short.
    half_second = timedelta(milliseconds=500)
    match cell:
        case datetime():
            return f"{cell + half_second:%Y-%m-%d %H:%M:%S}"
        case date():
            return cell.isoformat()
        case time():
            return _cell_text(datetime.combine(date.min, cell) - datetime.min)
        case timedelta():
            minutes, seconds = divmod(int((cell + half_second).total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case float() if cell.is_integer():
            return str(int(cell))
    return " ".join(str(cell).split())
