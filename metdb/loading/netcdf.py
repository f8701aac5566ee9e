"""NetCDF files of a model, alone or zipped under the name .nc. Each gives the text of one cell."""

import os
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from metdb.errors import FileError, UnknownFileError
from metdb.loading.sources import Source, check_size
from metdb.parsing.options import ReadOptions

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
