"""Times whole processes, as a user would meet them."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple, TypeVar

T = TypeVar("T")

_METDB = "from metdb.cli.main import main; main()"
_DONE = (0, 3)  # 3: the files are written, and the data fail the rules


class Cost(NamedTuple):
    """Windows does not tell a child's processor time or peak memory, so they are NaN there."""

    seconds: float
    cpu_seconds: float
    megabytes: float


def run(*command: object, folder: Path | None = None) -> Cost:
    """Stops the benchmark if the command fails, since its time would mean nothing."""
    # An installed program has its bytecode.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    words = list(map(str, command))
    with TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(words, cwd=folder, env=environment, stdout=output, stderr=output)
        status, cpu_seconds, megabytes = _wait(process)
        seconds = time.perf_counter() - start
        if status not in _DONE:
            output.seek(0)
            said = output.read().decode(errors="replace")[-2000:]
            sys.exit(f"{' '.join(words)[:300]}\nended with status {status}:\n{said}")
    return Cost(seconds, cpu_seconds, megabytes)


def _wait(process: subprocess.Popen[bytes]) -> tuple[int, float, float]:
    if sys.platform == "win32":
        return process.wait(), float("nan"), float("nan")
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return process.returncode, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def python(code: str, *arguments: object) -> Cost:
    # Without -P, a checkout's own `metdb` folder would hide the installed package.
    return run(sys.executable, "-P", "-c", code, *arguments)


def metdb(*arguments: object) -> Cost:
    return python(_METDB, *arguments)


def median(costs: list[Cost]) -> Cost:
    """The run with the median time."""
    return sorted(costs)[len(costs) // 2]


def apart(work: Callable[..., T], *arguments: object) -> T:
    """Works in another process. A child's peak memory starts from ours, so ours must stay small."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
