"""Finds out whether the archive's file is locked, and whether it can be written.

It asks the operating system, because error messages are in the user's language and cannot be
parsed.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from metdb.common.open_archives import is_same_file, protecting, wal

turn_to_open = threading.RLock()
"""Held while a thread examines a file and connects to it, so that no other connects first."""
_connected: list[Path] = []
_handles: dict[Path, list[BinaryIO]] = {}


@contextmanager
def connected(path: Path) -> Iterator[None]:
    """Records that one of this process's connections holds DuckDB's lock on the file."""
    name = path.resolve()
    _connected.append(name)
    try:
        with protecting(name):
            yield
    finally:
        with turn_to_open:
            _connected.remove(name)
            if name not in _connected:
                for handle in _handles.pop(name, []):
                    handle.close()


def connected_name(path: Path) -> Path | None:
    """The name under which this process has the file open, if it has."""
    return next((name for name in list(_connected) if is_same_file(path, name)), None)


def open_while_connected(path: Path) -> BinaryIO:
    """Opens the file until the last connection ends. Closing it sooner would release the lock."""
    handle = path.open("rb")
    _handles.setdefault(path.resolve(), []).append(handle)
    return handle


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _GENERIC_READ, _GENERIC_WRITE = 0x8000_0000, 0x4000_0000
    _SHARE_NOTHING, _SHARE_ALL, _OPEN_EXISTING = 0, 7, 3
    _REFUSED = (5, 19)  # ERROR_ACCESS_DENIED, ERROR_WRITE_PROTECT
    _IN_USE = (32, 33)  # ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateFileW.restype = wintypes.HANDLE

    def _error_on_opening(path: Path, access: int, sharing: int) -> int:
        """Windows' error code, or 0. Python's `open` cannot tell a lock from a refusal."""
        handle = _kernel.CreateFileW(
            str(path), wintypes.DWORD(access), sharing, None, _OPEN_EXISTING, 0, None
        )
        if handle == wintypes.HANDLE(-1).value:
            return ctypes.get_last_error()
        _kernel.CloseHandle(wintypes.HANDLE(handle))
        return 0

    def can_write(path: Path) -> bool:
        """`os.access` sees only the read-only attribute, not access lists or read-only shares."""
        is_refused = _error_on_opening(path, _GENERIC_WRITE, _SHARE_ALL) in _REFUSED
        return os.access(path, os.W_OK) and not is_refused

    def is_held_elsewhere(path: Path) -> bool:
        """Any program that has the file open can block DuckDB, even if it only reads."""
        return any(
            _error_on_opening(file, _GENERIC_READ, _SHARE_NOTHING) in _IN_USE
            for file in (path, wal(path))
        )

    def keep_writers_out(file: BinaryIO) -> None:
        """On Windows, an open handle already keeps writers out."""

else:
    import fcntl

    def can_write(path: Path) -> bool:
        """The folder must be writable too, since the write-ahead log is created there."""
        return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)

    def is_held_elsewhere(path: Path) -> bool:
        """Never call this while connected: closing the file would release this process's lock."""
        mode, lock = ("r+b", fcntl.LOCK_EX) if can_write(path) else ("rb", fcntl.LOCK_SH)
        try:
            with path.open(mode) as file:
                fcntl.lockf(file, lock | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return os.access(path, os.R_OK)
        except OSError:
            pass
        return False

    def keep_writers_out(file: BinaryIO) -> None:
        """Locks the file until it is closed.

        Raises BlockingIOError or PermissionError if another process is writing to it.
        """
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise
        except OSError:
            pass  # The file system has no locks, which DuckDB will report if it matters.
