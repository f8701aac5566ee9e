"""Keeps one compressed copy of each file in the archive, and returns its bytes on request.

Files are concatenated into packs. Each pack is compressed as one stream and stored as rows of
`kept_slices`, and `kept_files` gives each file's position in its pack.
"""

import bz2
import hashlib
import sys
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import IO, NamedTuple

from duckdb import DuckDBPyConnection

from metdb.errors import MetdbError
from metdb.store.database import scalar

Blocks = Callable[[], Iterable[bytes]]

# Small files share a pack, since similar files compress much better together.
_PACK_BYTES = 4 * 2**20
_BLOCK_BYTES = 2**20
_SLICE_BYTES = 256
_MAX_WAITING = 4


class _Member(NamedTuple):
    sha256: str
    length: int
    blocks: Blocks


class Keeper:
    """Adds files to the archive. It compresses in another thread while the caller reads them."""

    def __init__(self, connection: DuckDBPyConnection, worker: ThreadPoolExecutor) -> None:
        self._connection, self._worker = connection, worker
        self._kept: set[str] | None = None
        self._members: list[_Member] = []
        self._room = _PACK_BYTES
        self._waiting: deque[tuple[list[_Member], Future[IO[bytes]]]] = deque()

    def keep(self, sha256: str, length: int, blocks: Blocks) -> None:
        if self._kept is None:
            self._kept = _kept_digests(self._connection)
        if sha256 in self._kept:
            return
        self._kept.add(sha256)
        if length > self._room:
            self._start_pack()
        self._members.append(_Member(sha256, length, blocks))
        self._room -= length
        if self._room <= 0:
            self._start_pack()

    def keep_bytes(self, content: bytes) -> None:
        self.keep(hashlib.sha256(content).hexdigest(), len(content), lambda: [content])

    def keep_written(self, contents: Collection[bytes]) -> None:
        """Keeps a build's output in one pack, since the yearly files repeat the combined file."""
        self._start_pack()
        self._room = sys.maxsize
        for content in contents:
            self.keep_bytes(content)
        self._start_pack()

    def finish(self) -> None:
        """Stores all the files that are still waiting."""
        self._start_pack()
        while self._waiting:
            self._store_pack()

    def abandon(self) -> None:
        """Closes the packs that an error has left waiting."""
        for _, packing in reversed(self._waiting):
            if not packing.cancel() and not packing.exception():
                packing.result().close()

    def _start_pack(self) -> None:
        if self._members:
            packing = self._worker.submit(_compress, self._members, self._room > _PACK_BYTES)
            self._waiting.append((self._members, packing))
        self._members, self._room = [], _PACK_BYTES
        if len(self._waiting) > _MAX_WAITING:
            self._store_pack()

    def _store_pack(self) -> None:
        import pandas as pd

        members, packing = self._waiting.popleft()
        connection = self._connection
        pack_id = scalar(connection, "SELECT coalesce(max(pack_id), 0) + 1 FROM kept_files")
        with packing.result() as pack:
            for number, block in enumerate(iter(partial(pack.read, _BLOCK_BYTES), b"")):
                starts = range(0, len(block), _SLICE_BYTES)
                first = number * _BLOCK_BYTES // _SLICE_BYTES
                slices = {
                    "pack_id": pack_id,
                    "slice": range(first, first + len(starts)),
                    "content": [block[start : start + _SLICE_BYTES] for start in starts],
                }
                connection.from_df(pd.DataFrame(slices)).insert_into("kept_slices")
        lengths = pd.Series([member.length for member in members])
        files = {
            "sha256": [member.sha256 for member in members],
            "pack_id": pack_id,
            "start": lengths.cumsum() - lengths,
            "length": lengths,
        }
        connection.from_df(pd.DataFrame(files)).insert_into("kept_files")


@contextmanager
def keeping(connection: DuckDBPyConnection) -> Iterator[Keeper]:
    with ThreadPoolExecutor(1) as worker:
        keeper = Keeper(connection, worker)
        try:
            yield keeper
            keeper.finish()
        finally:
            keeper.abandon()


def _compress(members: list[_Member], is_output: bool) -> IO[bytes]:
    """bzip2 makes tables a third smaller than zstd does, but is too slow for long files."""
    import zstandard

    compressor: bz2.BZ2Compressor | zstandard.ZstdCompressionObj = bz2.BZ2Compressor()
    if sum(member.length for member in members) > _PACK_BYTES or is_output:
        long_range = {"window_log": 25, "enable_ldm": True} if is_output else {}
        settings = zstandard.ZstdCompressionParameters.from_level(
            1 if is_output else 3, **long_range
        )
        compressor = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    with ExitStack() as on_error:
        pack = on_error.enter_context(SpooledTemporaryFile(_PACK_BYTES))
        for member in members:
            for block in member.blocks():
                pack.write(compressor.compress(block))
        pack.write(compressor.flush())
        on_error.pop_all()
    pack.seek(0)
    return pack


def _kept_digests(connection: DuckDBPyConnection) -> set[str]:
    return {sha256 for (sha256,) in connection.execute("SELECT sha256 FROM kept_files").fetchall()}


class KeptFiles:
    """Reads kept files. The last pack is cached, so read the files of a pack together."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        places = connection.execute("FROM kept_files").fetchall()
        self._places = {sha256: place for sha256, *place in places}
        self._sizes = Counter[int]()
        for _, pack_id, _, length in places:
            self._sizes[pack_id] += length
        self._last_pack = 0, b""

    def __contains__(self, sha256: object) -> bool:
        return sha256 in self._places

    def content(self, sha256: str) -> bytes:
        return b"".join(self.blocks(sha256))

    def blocks(self, sha256: str) -> Iterator[bytes]:
        """Raises `MetdbError` after the last block if the bytes do not match their SHA-256."""
        import zstandard

        found = hashlib.sha256()
        try:
            for block in self._blocks(*self._places[sha256]):
                found.update(block)
                yield block
        except (OSError, EOFError, zstandard.ZstdError):
            found.update(b"damaged")
        if found.hexdigest() != sha256:
            raise MetdbError(
                f"The archive's copy of the file {sha256[:12]} is damaged. Go back to a backup."
            )

    def _blocks(self, pack_id: int, start: int, length: int) -> Iterator[bytes]:
        if length > _PACK_BYTES and self._sizes[pack_id] == length:
            yield from self._decompress(pack_id)
            return
        if self._last_pack[0] != pack_id:
            self._last_pack = pack_id, b"".join(self._decompress(pack_id))
        yield self._last_pack[1][start : start + length]

    def _decompress(self, pack_id: int) -> Iterator[bytes]:
        import zstandard

        query = """
            SELECT content FROM kept_slices WHERE pack_id = ? AND slice >= ? AND slice < ?
            ORDER BY slice
        """
        step, decompressor = _BLOCK_BYTES // _SLICE_BYTES, None
        for first in range(0, 2**31 - step, step):
            slices = self._connection.execute(query, [pack_id, first, first + step]).fetchall()
            if not (block := b"".join(content for (content,) in slices)):
                return
            decompressor = decompressor or (
                bz2.BZ2Decompressor()
                if block.startswith(b"BZh")
                else zstandard.ZstdDecompressor().decompressobj()
            )
            yield decompressor.decompress(block)
