"""A child process that draws a report's figures while the parent lays out the pages.

The child reads pickled calls from a pipe. `multiprocessing` is not used because, on Windows, it
would run the caller's script again. If the child fails in any way, the parent draws the figure.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

_STARTING = threading.Lock()


class _Worker:
    def __init__(self) -> None:
        self._child = subprocess.Popen(
            # -P stops a file in the working folder, such as random.py, from being imported.
            [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._queue = ThreadPoolExecutor(1, "metdb-drawing")
        atexit.register(self._close)

    def submit(self, job: Callable[[], str]) -> Callable[[], str]:
        reply = self._queue.submit(self._run_in_child, pickle.dumps(job))
        return lambda: reply.result() or job()

    def _run_in_child(self, job: bytes) -> str | None:
        assert self._child.stdin
        assert self._child.stdout
        try:
            pickle.dump(job, self._child.stdin)
            self._child.stdin.flush()
            drawn: str | None = pickle.load(self._child.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._child.kill()
            return None
        return drawn

    def _close(self) -> None:
        with contextlib.suppress(OSError), self._child:
            self._child.kill()


@cache
def _worker_for(owner_pid: int) -> _Worker | None:
    """One worker for each parent, because a forked process must not share its parent's pipes."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # In a program that embeds Python, such as QGIS, the executable is that program.
    if cores < 2 or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    try:
        return _Worker()
    except OSError:
        return None


def set_up() -> _Worker | None:
    """Start the child, if there is a spare core. Calling this early overlaps it with the build."""
    with _STARTING:
        return _worker_for(os.getpid())


def submit(job: Callable[[], str]) -> Callable[[], str]:
    """Start a picklable job, and return a function that waits for its result."""
    worker = set_up()
    return cache(worker.submit(job) if worker else job)


def serve() -> None:
    """The child's main loop. It ends when the parent exits and the pipe closes."""
    jobs, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    from metdb.reports.figures.drawing import warm_up

    warm_up()
    while jobs.peek(1):  # type: ignore[union-attr]
        job = pickle.load(jobs)
        try:
            drawn = pickle.loads(job)()
        except Exception:  # The parent runs it again, and so gets the error itself.
            drawn = None
        pickle.dump(drawn, replies)
        replies.flush()
