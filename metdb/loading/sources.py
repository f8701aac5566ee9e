"""Finds the files behind paths: in folders, zip files and gzip files."""

import gzip
import hashlib
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from metdb.errors import FileError

SIZE_LIMIT = 2**31  # bytes in one file, unpacked


@dataclass(frozen=True)
class Source:
    """A file that can be read when needed. `named` if the user named it, and not its folder."""

    path: Path
    opener: Callable[[], IO[bytes]]
    named: bool

    def content(self) -> bytes:
        try:
            with self.opener() as file:
                is_gzip = file.read(2) == b"\x1f\x8b"
                file.seek(0)
                return self._read(gzip.GzipFile(fileobj=file) if is_gzip else file)
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise FileError(self.path, f"the file cannot be read: {cause}") from error

    def _read(self, file: IO[bytes] | gzip.GzipFile) -> bytes:
        blocks = []
        for block in iter(partial(file.read, 2**20), b""):
            blocks.append(block)
            if len(blocks) * 2**20 > SIZE_LIMIT:
                raise FileError(self.path, f"the file is over {SIZE_LIMIT >> 30} GiB. Split it.")
        return b"".join(blocks)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def find_sources(path: Path, named: bool, open_files: ExitStack) -> Iterator[Source]:
    """In order of name. Within a folder, hidden files and metdb's own archives are passed over."""
    if path.is_dir():
        for child in sorted(path.iterdir()):
            loops_back = child.is_symlink() and path.resolve().is_relative_to(child.resolve())
            if not (_is_clutter(child.name) or loops_back):
                yield from find_sources(child, False, open_files)
    elif not path.is_file():
        raise FileError(path, "there is no such file or folder.")
    elif path.suffix.lower() == ".zip":
        yield from _members(path, open_files)
    else:
        yield on_disk(path, named)


def on_disk(path: Path, named: bool = False) -> Source:
    return Source(path, lambda: path.open("rb"), named)


def _members(path: Path, open_files: ExitStack) -> Iterator[Source]:
    try:
        bundle = open_files.enter_context(zipfile.ZipFile(path))
    except (OSError, zipfile.BadZipFile) as error:
        raise FileError(path, f"the zip file cannot be read: {error}") from error
    for name in sorted(bundle.namelist()):
        parts = PurePosixPath(name.lstrip("/")).parts
        if not name.endswith("/") and not any(map(_is_clutter, parts)):
            yield Source(path.joinpath(*parts), partial(bundle.open, name), named=False)


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "__MACOSX")) or name.endswith((".duckdb", ".duckdb.wal"))
