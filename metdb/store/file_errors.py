"""Detects faults in the archive's file, and rewords DuckDB's errors for users."""

import os
import re
import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.store.locks import keep_writers_out

# DuckDB's file has three headers and then blocks of one size. Each starts with a checksum.
_HEADER_BYTES = 4096
_CHECKSUM_BYTES = 8
_PAGES_IN_A_BLOCK = 64
_NO_PAGE = 2**64 - 1
_HOLDER = re.compile(r"(?:held|already open) in\s+(.+?\(PID \d+\)(?: by user \S+?(?=\.?(\s|$)))?)")
_DAMAGE = re.compile(
    "Corrupt database file|Could not read (enough|all) bytes|in ReadFile.*[Ee]nd of (the )?file"
)
_GO_BACK = "Go back to a backup or a dump."


def check_is_database(path: Path) -> None:
    """Never call this while connected: closing the file would release this process's lock."""
    # Given a CSV file, DuckDB would open an empty database in memory, and a load would vanish.
    if path.is_dir():
        raise FileError(path, "this is a folder. Name the archive's file, such as metdb.duckdb.")
    if not path.exists():
        step = NextStep("Check the path, or create an archive by loading data.", command="load")
        raise FileError(path, Message("there is no archive here.", step))
    try:
        with path.open("rb") as file:
            keep_writers_out(file)
            is_database = file.read(12)[8:] == b"DUCK"
            is_cut = is_database and _is_cut_short(file)
    except (BlockingIOError, PermissionError):
        return  # Another process may hold the lock, which connecting will report.
    if not is_database:
        raise FileError(path, "this file is not a metdb archive.")
    if is_cut:
        raise FileError(
            path, f"the archive is cut short, perhaps by an interrupted copy. {_GO_BACK}"
        )


def _is_cut_short(file: BinaryIO) -> bool:
    """Whether a block in use is missing. DuckDB would write to such a file, and fail only later.

    The size alone cannot tell. DuckDB trims free blocks from the end of the file without reducing
    the header's block count, and a full disk can then leave a partial block there.
    """
    try:
        # Two headers are written alternately. The one with the greater first number is current.
        _, _, free_list, block_count, block_bytes = max(
            _numbers_at(file, copy * _HEADER_BYTES + _CHECKSUM_BYTES, 5) for copy in (1, 2)
        )
        body_bytes = os.fstat(file.fileno()).st_size - 3 * _HEADER_BYTES
        if body_bytes >= block_count * block_bytes:
            return False
        if body_bytes < 0:
            return True
        numbers = _numbers_in_pages(file, free_list, block_bytes)
        free = set(islice(numbers, min(next(numbers, 0), block_count)))
    except EOFError:
        return True
    return not free.issuperset(range(body_bytes // block_bytes, block_count))


def _numbers_in_pages(file: BinaryIO, page: int, block_bytes: int) -> Iterator[int]:
    """The contents of a chain of DuckDB's metadata pages, each starting with a link to the next."""
    count = (block_bytes - _CHECKSUM_BYTES) // _PAGES_IN_A_BLOCK // 8
    while page != _NO_PAGE:
        place_in_block, block = divmod(page, 2**56)
        block_start = 3 * _HEADER_BYTES + block * block_bytes + _CHECKSUM_BYTES
        page, *numbers = _numbers_at(file, block_start + place_in_block * count * 8, count)
        yield from numbers


def _numbers_at(file: BinaryIO, offset: int, count: int) -> tuple[int, ...]:
    if offset + 8 * count > os.fstat(file.fileno()).st_size:
        raise EOFError
    file.seek(offset)
    return struct.unpack(f"<{count}Q", file.read(8 * count))


def read_only(path: Path) -> FileError:
    return FileError(
        path,
        "the archive or its folder is read-only, so it can be looked at but not changed. "
        "Ask its owner for permission to write, or work on a copy.",
    )


def in_use(path: Path, error: Exception, waited_s: float) -> FileError:
    match = _HOLDER.search(str(error))
    holder = match[1] if match else "another connection or program"
    step = NextStep(
        "Let that work finish, or close that program. For many readers at once, make a dump.",
        command="dump",
    )
    fact = f"the archive is in use by {holder}, and was still locked after {waited_s:g} s."
    return FileError(path, Message(fact, step))


def is_damage(error: Exception) -> bool:
    return bool(_DAMAGE.search(str(error)))


def cause(error: Exception) -> str:
    if "WAL does not match" in str(error):
        return (
            "the .wal file beside it belongs to another archive, or to another copy of this one. "
            "Move that file to its own archive, or out of the way."
        )
    if is_damage(error):
        return f"the archive is damaged. {_GO_BACK} ({error})"
    if re.search("No space left|File too large|not enough space|quota", str(error)):
        return f"the disk is full. Make room, and run the command again. ({error})"
    return f"the archive could not be used: {error}"
