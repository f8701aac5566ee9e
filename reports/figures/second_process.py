"""A second process, which draws a report's figures while this one lays out its pages.

It is a plain child that reads pickled calls from a pipe. One of `multiprocessing` would, on
Windows, run the caller's script again. Whatever goes wrong with it, the figure is drawn here.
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


class _Easel:
    def __init__(self) -> None:
        self._child = subprocess.Popen(
            # -P keeps a user's own random.py, say, from being imported.
            [sys.executable, "-P", "-c", f"import {__name__} as easel; easel.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._queue = ThreadPoolExecutor(1, "metdb-easel")
        atexit.register(self._close)

    def submit(self, job: Callable[[], str]) -> Callable[[], str]:
        reply = self._queue.submit(self._ask, pickle.dumps(job))
        return lambda: reply.result() or job()

    def _ask(self, job: bytes) -> str | None:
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
def _easel(owner_pid: int) -> _Easel | None:
    """A forked process must not share its parent's pipes."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # In a program that embeds Python, such as QGIS, the executable is that program.
    if cores < 2 or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    try:
        return _Easel()
    except OSError:
        return None


def set_up() -> _Easel | None:
    """Call it before a build, and the child loads its libraries while the build runs."""
    with _STARTING:
        return _easel(os.getpid())


def begin(job: Callable[[], str]) -> Callable[[], str]:
    """Starts a job that can be pickled. What is returned waits for its result."""
    easel = set_up()
    return cache(easel.submit(job) if easel else job)


def serve() -> None:
    """The child's side. It ends when its parent does, which closes the pipe."""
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
