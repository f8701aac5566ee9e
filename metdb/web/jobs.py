"""Long work, such as a load or a build. It runs in a thread, and any page can watch it."""

import logging
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from metdb.common.progress import Progress
from metdb.errors import MetdbError

INTERNAL_ERROR = "metdb had an internal error. The server's console has the details."
_MAX_KEPT = 200


@dataclass
class Job:
    kind: str
    """The name of the macro in results.html that shows the result."""
    title: str
    author: str
    command: str
    came_from: str | None = None
    """The address of the page on which an error can be fixed."""
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    stage: str = "Starting"
    share: float | None = None
    is_cancelled: bool = False
    result: Any = None
    error: Exception | None = None
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def is_running(self) -> bool:
        return not self.ended.is_set()

    def report(self, stage: str, done: int, total: int) -> None:
        if self.is_cancelled:
            raise KeyboardInterrupt  # which rolls its transaction back, as at the command line
        self.stage, self.share = stage, done / total if total > 1 else None


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()

    def start(self, job: Job, work: Callable[[Progress], object]) -> Job:
        with self._lock:
            ended = [old.id for old in self._jobs.values() if not old.is_running]
            for old in ended[:-_MAX_KEPT]:
                del self._jobs[old]
            self._jobs[job.id] = job
        threading.Thread(target=_run, args=(job, work), daemon=True).start()
        return job

    def cancel(self) -> None:
        """Stops each job at its next step, and waits for that."""
        for job in (running := self.running()):
            job.is_cancelled = True
        for job in running:
            job.ended.wait()

    def find(self, job_id: str) -> Job | None:
        return self._jobs.get(job_id)

    def running(self) -> list[Job]:
        with self._lock:
            return [job for job in self._jobs.values() if job.is_running]


def _run(job: Job, work: Callable[[Progress], object]) -> None:
    try:
        job.result = work(job.report)
    except (MetdbError, OSError) as error:
        job.error = error
    except KeyboardInterrupt:
        job.error = MetdbError("The server was stopped.")
    except Exception:
        logging.getLogger(__name__).exception("%s failed", job.title)
        job.error = MetdbError(INTERNAL_ERROR)
    finally:
        job.ended.set()
