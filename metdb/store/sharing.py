"""Shares an archive among a server's threads, since DuckDB opens a file only once per process."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from duckdb import DuckDBPyConnection

# The limit for all threads together, until a writer sets its own. DuckDB's default is most of the
# machine's memory.
_MEMORY_MB = 1000


class SharedFile:
    """Keeps the file open, and therefore locked, only while some thread has a connection."""

    def __init__(self, opener: Callable[[], AbstractContextManager[DuckDBPyConnection]]) -> None:
        self.turn_to_write = threading.RLock()
        self._opener = opener
        self._guard = threading.Lock()
        self._users = 0
        self._held = ExitStack()

    @contextmanager
    def connection(self, read_only: bool) -> Iterator[DuckDBPyConnection]:
        with self._guard:
            if not self._users:
                self._database = self._held.enter_context(self._opener())
                self._database.execute(f"SET memory_limit = '{_MEMORY_MB}MB'")
            connection = self._database.cursor()
            self._users += 1
        try:
            if read_only:
                connection.execute("BEGIN TRANSACTION READ ONLY")
            yield connection
        finally:
            connection.close()
            with self._guard:
                self._users -= 1
                if not self._users:
                    self._held.close()
