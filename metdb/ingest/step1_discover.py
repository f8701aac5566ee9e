"""Finds the files behind paths, in folders, zip files and gzip files, and reads their bytes."""

import gzip
import hashlib
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from metdb.common.open_archives import is_open_archive, refuse_open_archive
from metdb.errors import FileError

# Thirty years of the Bureau's widest one-minute data are about 5 GiB, and pack about 20 to 1.
SIZE_LIMIT = 32 * 2**30
PACKING_LIMIT = 300
_ALWAYS_UNPACKED = 64 * 2**20
LINE_LIMIT = 2**20
BLOCK_BYTES = 2**20


@dataclass(frozen=True, eq=False)
class Source:
    """A file that can be read when needed. `named` if the user named it, and not its folder."""

    path: Path
    opener: Callable[[], IO[bytes]]
    stored_bytes: int
    named: bool

    def blocks(self) -> Iterator[bytes]:
        """Its bytes, unpacked."""
        check_size(self.path, self.stored_bytes, self.stored_bytes)
        try:
            with self.opener() as file:
                start = file.read(few := BLOCK_BYTES // 16)
                is_gzip = start.startswith(b"\x1f\x8b")
                # Making room for a whole block takes longer than reading a small file.
                if len(start) < few and not is_gzip:
                    yield start
                    return
                file.seek(0)
                unpacked = gzip.GzipFile(fileobj=file) if is_gzip else file
                for count, block in enumerate(iter(partial(unpacked.read, BLOCK_BYTES), b"")):
                    check_size(self.path, count * BLOCK_BYTES, self.stored_bytes)
                    yield block
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise FileError(self.path, f"the file cannot be read: {cause}") from error

    def content(self) -> bytes:
        return b"".join(self.blocks())


def check_size(path: Path, unpacked_bytes: int, stored_bytes: int) -> None:
    if unpacked_bytes > SIZE_LIMIT:
        raise FileError(path, f"the file is over the limit of {SIZE_LIMIT >> 30} GiB. Split it.")
    if unpacked_bytes > max(PACKING_LIMIT * stored_bytes, _ALWAYS_UNPACKED):
        raise FileError(path, f"it unpacks to over {PACKING_LIMIT} times its size, as no data do.")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def find_sources(path: Path, named: bool, open_files: ExitStack) -> Iterator[Source]:
    """In order of name. Within a folder, hidden files and metdb's own archives are passed over.

    So is the archive in use, whatever it is called, unless the user named it.
    """
    if not named and is_open_archive(path):
        return
    if path.is_dir():
        yield from _in_folder(path, open_files)
    elif not path.is_file():
        raise FileError(path, "there is no such file or folder.")
    elif path.suffix.lower() == ".zip":
        yield from _members(path, open_files)
    else:
        yield on_disk(path, named)


def _in_folder(folder: Path, open_files: ExitStack) -> Iterator[Source]:
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: os.path.normcase(entry.name))
    for entry in (entry for entry in entries if not _is_clutter(entry.name)):
        child = folder / entry.name
        # The listing knows a plain file, which saves asking the disk again about thousands.
        if entry.is_file() and not entry.name.lower().endswith(".zip"):
            if not is_open_archive(child):
                yield on_disk(child)
        elif not (entry.is_symlink() and folder.resolve().is_relative_to(child.resolve())):
            yield from find_sources(child, False, open_files)


def on_disk(path: Path, named: bool = False) -> Source:
    refuse_open_archive(path)
    return Source(path, lambda: path.open("rb"), path.stat().st_size, named)


def _members(path: Path, open_files: ExitStack) -> Iterator[Source]:
    refuse_open_archive(path)
    try:
        bundle = open_files.enter_context(zipfile.ZipFile(path))
    except (OSError, zipfile.BadZipFile) as error:
        raise FileError(path, f"the zip file cannot be read: {error}") from error
    check_size(path, sum(member.file_size for member in bundle.infolist()), path.stat().st_size)
    for member in sorted(bundle.infolist(), key=lambda member: member.filename):
        parts = PurePosixPath(member.filename.lstrip("/")).parts
        if not member.is_dir() and not any(map(_is_clutter, parts)):
            inside = path.joinpath(*parts)
            check_size(inside, member.file_size, member.compress_size)
            yield Source(inside, partial(bundle.open, member), member.compress_size, named=False)


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "__MACOSX", "~$")) or name.endswith((".duckdb", ".duckdb.wal"))


WHOLE_FILE_LIMIT = 2**29


def whole_content(source: Source) -> bytes:
    content = bytearray()
    for block in source.blocks():
        content += block
        check_whole_size(source, len(content))
    return bytes(content)


def check_whole_size(source: Source, size_bytes: int) -> None:
    if size_bytes > WHOLE_FILE_LIMIT:
        cause = (
            f"a file of this kind is read whole, so up to {WHOLE_FILE_LIMIT >> 20} MiB. Split it."
        )
        raise FileError(source.path, cause)
