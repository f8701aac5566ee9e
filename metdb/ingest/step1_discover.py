"""Step 1: finds the files to load, including those inside folders, zip and gzip files.

It also enforces the limits on size, so that a corrupt or malicious file cannot exhaust memory.
"""

import gzip
import hashlib
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from metdb.common.open_archives import is_open_archive, refuse_open_archive
from metdb.errors import FileError

# Thirty years of the Bureau's widest one-minute data are about 5 GiB, and compress about 20 to 1.
SIZE_LIMIT = 32 * 2**30
_WHOLE_FILE_LIMIT = 2**29  # for formats that cannot be read in pieces
_COMPRESSION_LIMIT = 300
_ALWAYS_UNPACKED = 64 * 2**20  # up to this size, any compression ratio is accepted
BLOCK_BYTES = 2**20


@dataclass(frozen=True, eq=False)
class Source:
    """A file on disk or inside a zip file, which is opened only when it is needed."""

    path: Path
    opener: Callable[[], IO[bytes]]
    stored_bytes: int
    named: bool
    """True if the user named this file itself, rather than a folder or a wildcard."""

    def blocks(self) -> Iterator[bytes]:
        """The file's bytes, decompressed if it is a gzip file."""
        check_size(self.path, self.stored_bytes, self.stored_bytes)
        try:
            with self.opener() as file:
                start = file.read(small_bytes := BLOCK_BYTES // 16)
                is_gzip = start.startswith(b"\x1f\x8b")
                # Allocating a whole block takes longer than reading a small file.
                if len(start) < small_bytes and not is_gzip:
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
        """The whole file, decompressed, for a format that cannot be read in pieces."""
        content = bytearray()
        for block in self.blocks():
            content += block
            check_whole_size(self, len(content))
        return bytes(content)


def discover(paths: Sequence[Path], named: bool, open_files: ExitStack) -> list[Source]:
    sources = [source for path in paths for source in find_sources(path, named, open_files)]
    if not sources:
        raise FileError(paths[0], "there are no files in it.")
    return sources


def find_sources(path: Path, named: bool, open_files: ExitStack) -> Iterator[Source]:
    """The files at a path, in order of name.

    Within a folder, hidden files and DuckDB files are ignored. So is the open archive, whatever it
    is called. Naming the open archive directly is an error.
    """
    if not named and is_open_archive(path):
        return
    if path.is_dir():
        yield from _in_folder(path, open_files)
    elif not path.is_file():
        raise FileError(path, "there is no such file or folder.")
    elif path.suffix.lower() == ".zip":
        yield from _in_zip(path, open_files)
    else:
        yield on_disk(path, named)


def _in_folder(folder: Path, open_files: ExitStack) -> Iterator[Source]:
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: os.path.normcase(entry.name))
    for entry in (entry for entry in entries if not _is_ignored(entry.name)):
        child = folder / entry.name
        # The listing already gives the file type, which saves a system call for each file.
        if entry.is_file() and not entry.name.lower().endswith(".zip"):
            if not is_open_archive(child):
                yield on_disk(child)
        elif not (entry.is_symlink() and folder.resolve().is_relative_to(child.resolve())):
            yield from find_sources(child, False, open_files)


def on_disk(path: Path, named: bool = False) -> Source:
    refuse_open_archive(path)
    return Source(path, lambda: path.open("rb"), path.stat().st_size, named)


def _in_zip(path: Path, open_files: ExitStack) -> Iterator[Source]:
    refuse_open_archive(path)
    try:
        bundle = open_files.enter_context(zipfile.ZipFile(path))
    except (OSError, zipfile.BadZipFile) as error:
        raise FileError(path, f"the zip file cannot be read: {error}") from error
    check_size(path, sum(member.file_size for member in bundle.infolist()), path.stat().st_size)
    for member in sorted(bundle.infolist(), key=lambda member: member.filename):
        parts = PurePosixPath(member.filename.lstrip("/")).parts
        if not member.is_dir() and not any(map(_is_ignored, parts)):
            inside = path.joinpath(*parts)
            check_size(inside, member.file_size, member.compress_size)
            yield Source(inside, partial(bundle.open, member), member.compress_size, named=False)


def _is_ignored(name: str) -> bool:
    return name.startswith((".", "__MACOSX", "~$")) or name.endswith((".duckdb", ".duckdb.wal"))


def check_size(path: Path, unpacked_bytes: int, stored_bytes: int) -> None:
    if unpacked_bytes > SIZE_LIMIT:
        raise FileError(path, f"the file is over the limit of {SIZE_LIMIT >> 30} GiB. Split it.")
    if unpacked_bytes > max(_COMPRESSION_LIMIT * stored_bytes, _ALWAYS_UNPACKED):
        raise FileError(
            path,
            f"it unpacks to over {_COMPRESSION_LIMIT} times its size, which is implausible for "
            "weather data.",
        )


def check_whole_size(source: Source, size_bytes: int) -> None:
    if size_bytes > _WHOLE_FILE_LIMIT:
        raise FileError(
            source.path,
            "a file of this kind must be read into memory whole, and the limit for that is "
            f"{_WHOLE_FILE_LIMIT >> 20} MiB. Split it.",
        )


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
