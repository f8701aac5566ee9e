"""Keeps the archives that this process is using from being opened as input.

On Linux and macOS, closing any handle on a file ends all of a process's locks on that file.
One look at the archive would therefore let a second writer in, and the work of one would be lost.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from metdb.errors import FileError

_protected: list[tuple[Path, Path]] = []


def wal(archive: Path) -> Path:
    """Where DuckDB keeps the changes that are not in the archive's own file yet."""
    target = archive.resolve() if archive.is_symlink() else archive
    return target.with_name(f"{target.name}.wal")


@contextmanager
def protecting(archive: Path) -> Iterator[None]:
    """Meanwhile, the archive and its write-ahead log are refused as input."""
    files = archive.resolve(), wal(archive.resolve())
    _protected.append(files)
    try:
        yield
    finally:
        _protected.remove(files)


def is_open_archive(path: Path) -> bool:
    """Whether this is an archive in use or its write-ahead log, under any name or link."""
    return any(is_same_file(path, file) for files in set(_protected) for file in files)


def refuse_open_archive(path: Path) -> None:
    """Call this before opening any file that a user has named."""
    if is_open_archive(path):
        raise FileError(path, "this is the archive's own file, so it cannot be used as input.")


def is_same_file(first: Path, second: Path) -> bool:
    """False if either is absent. Neither is opened."""
    try:
        one, other = first.stat(), second.stat()
    except (OSError, ValueError):
        return False
    # Some network drives give every file the number 0.
    return os.path.samestat(one, other) if one.st_ino else first.resolve() == second.resolve()
