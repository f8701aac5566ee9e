"""Prevents an archive that this process has open from also being opened as an input file.

On Linux and macOS, closing any handle on a file releases all of the process's locks on that file.
Opening the archive even briefly would let a second writer in, and one writer's work would be lost.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from metdb.errors import FileError

_protected: list[tuple[Path, Path]] = []


def wal(archive: Path) -> Path:
    """The path of the write-ahead log, which holds changes that are not yet in the main file."""
    target = archive.resolve() if archive.is_symlink() else archive
    return target.with_name(f"{target.name}.wal")


@contextmanager
def protecting(archive: Path) -> Iterator[None]:
    """Within this block, the archive and its write-ahead log are refused as input."""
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
    # Some network drives give every file the inode number 0.
    return os.path.samestat(one, other) if one.st_ino else first.resolve() == second.resolve()
