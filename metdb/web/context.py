"""What the pages share: the archive, the folder, the jobs, and the person who is asking."""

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
from metdb.reports import TURN_TO_DRAW
from metdb.viewing import Viewer
from metdb.web.jobs import Job, Jobs
from metdb.web.workspace import Folder

View = TypeVar("View", bound=Callable[..., Any])
_LARGEST_NUMBER = 2**31 - 1


class Bench:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.viewer = Viewer(archive)
        self.folder = Folder(archive.path)
        self.jobs = Jobs()
        self.turn_to_decide = threading.Lock()
        self.turn_to_save = threading.Lock()
        self.turn_to_draw = TURN_TO_DRAW
        self.trials: dict[str, Job] = {}
        """The latest trial reading of each drop of files."""

    def command(self, *words: object, **options: object) -> str:
        """The command line that does the same. An option of None is left out."""
        line = ["metdb", *(str(word) for word in words if word is not None)]
        for name, given in (options | {"archive": self.archive.path}).items():
            for value in given if isinstance(given, list) else [given] * (given is not None):
                text = f"{value:.12g}" if isinstance(value, float) else str(value)
                line += [f"--{name.rstrip('_').replace('_', '-')}", text]
        return subprocess.list2cmdline(line) if os.name == "nt" else " ".join(map(_quoted, line))


def _quoted(word: str) -> str:
    """SQL is full of single quotes, so it reads better within double ones where those are safe."""
    return f'"{word}"' if "'" in word and not re.search(r'["$`\\!]', word) else shlex.quote(word)


def bench() -> Bench:
    found: Bench = current_app.extensions["metdb"]
    return found


def viewer() -> Viewer:
    """From the first call, the archive stays open to the end of the request."""
    if "open_archive" not in g:
        g.open_archive = ExitStack()
        g.open_archive.enter_context(bench().viewer.keeping_open())
    return bench().viewer


def release_archive(_: BaseException | None) -> None:
    if (stack := g.pop("open_archive", None)) is not None:
        stack.close()


def rows(query: str, *parameters: object) -> list[dict[str, Any]]:
    names, found = viewer().archive.sql_rows(query, parameters)
    return [dict(zip(names, row, strict=True)) for row in found]


def author() -> str:
    return str(g.person.name)


def only_reads(view: View) -> View:
    """Marks a POST that people who may only read are allowed to send."""
    view.only_reads = True  # type: ignore[attr-defined]
    return view


def go_to(address: str) -> Response:
    """Forms are sent by script, which then follows this."""
    return jsonify(go=address)


def start(
    kind: str,
    title: str,
    command: str,
    work: Callable[[Progress], object],
    came_from: str | None = None,
) -> Response:
    """Begins long work, and sends the browser to watch it."""
    job = bench().jobs.start(Job(kind, title, author(), command, came_from), work)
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
