"""Runs work in a background thread, which helps because DuckDB and numpy release the GIL."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


@contextmanager
def in_background(work: Callable[[], object]) -> Iterator[None]:
    """Runs `work` in parallel with the block, waits for both, and raises an error from either."""
    with ThreadPoolExecutor(1) as worker:
        done = worker.submit(work)
        yield
        done.result()
