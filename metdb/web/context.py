"""What the pages share: the archive, the workspace, the jobs, and the request's user and form."""

import io
import os
import re
import shlex
import subprocess
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, TypeVar

from flask import Response, current_app, g, jsonify, request, send_file, url_for

from metdb.archive import Archive
from metdb.common.progress import Progress
from metdb.errors import MetdbError
from metdb.listings import Listings
from metdb.reports import TURN_TO_DRAW
from metdb.viewing import Viewer
from metdb.web.jobs import Job, Jobs
from metdb.web.workspace import Workspace

View = TypeVar("View", bound=Callable[..., Any])
_LARGEST_NUMBER = 2**31 - 1


class Workbench:
    """The state of one running workbench, which all requests share."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.viewer = Viewer(archive)
        self.workspace = Workspace(archive.path)
        self.jobs = Jobs()
        self.decision_lock = threading.Lock()
        self.site_lock = threading.Lock()
        self.drawing_lock = TURN_TO_DRAW
        self.trials: dict[str, Job] = {}
        """The latest trial load of each upload."""

    def command(self, *words: object, **options: object) -> str:
        """The equivalent command line, to show to the user. Options that are None are left out."""
        line = ["metdb", *(str(word) for word in words if word is not None)]
        for name, given in (options | {"archive": self.archive.path}).items():
            for value in given if isinstance(given, list) else [given] * (given is not None):
                text = f"{value:.12g}" if isinstance(value, float) else str(value)
                line += [f"--{name.rstrip('_').replace('_', '-')}", text]
        return subprocess.list2cmdline(line) if os.name == "nt" else " ".join(map(_quoted, line))


def _quoted(word: str) -> str:
    """SQL is full of single quotes, so it reads better within double ones where those are safe."""
    return f'"{word}"' if "'" in word and not re.search(r'["$`\\!]', word) else shlex.quote(word)


def workbench() -> Workbench:
    found: Workbench = current_app.extensions["metdb"]
    return found


def viewer() -> Viewer:
    """The shared viewer. From the first call, the archive stays open until the request ends."""
    if "open_archive" not in g:
        g.open_archive = ExitStack()
        g.open_archive.enter_context(workbench().viewer.keeping_open())
    return workbench().viewer


def release_archive(_: BaseException | None) -> None:
    if (stack := g.pop("open_archive", None)) is not None:
        stack.close()


def listings() -> Listings:
    return viewer().archive.listings


def author() -> str:
    return str(g.person.name)


def only_reads(view: View) -> View:
    """Marks a POST that people who may only read are allowed to send."""
    view.only_reads = True  # type: ignore[attr-defined]
    return view


def go_to(address: str) -> Response:
    """The reply that tells the script which sent a form to open another page."""
    return jsonify(go=address)


def start_job(
    kind: str,
    title: str,
    command: str,
    work: Callable[[Progress], object],
    came_from: str | None = None,
) -> Response:
    """Starts long work in the background, and sends the browser to its progress page."""
    job = workbench().jobs.start(Job(kind, title, author(), command, came_from), work)
    return go_to(url_for("log.job", job_id=job.id))


def text(name: str) -> str | None:
    return request.values.get(name, "").strip() or None


def number(name: str) -> float | None:
    if (given := text(name)) is None:
        return None
    try:
        return float(given.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        label = name.replace("_", " ")
        raise MetdbError(f"The {label} must be a number such as -1.5, not '{given}'.") from None


def whole_number(name: str) -> int | None:
    if (given := number(name)) is None:
        return None
    if not (0 <= given <= _LARGEST_NUMBER and given.is_integer()):
        raise MetdbError(f"There is no {name} {text(name)}.")
    return int(given)


def download(content: bytes, name: str, media_type: str = "application/octet-stream") -> Response:
    return send_file(io.BytesIO(content), media_type, as_attachment=True, download_name=name)
