"""The log, the files that were loaded, and work that is running."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, abort, jsonify, render_template

from metdb.errors import MetdbError
from metdb.web.context import bench, download, rows, text, viewer, whole_number
from metdb.web.jobs import Job

pages = Blueprint("log", __name__)

_PAGE_ENTRIES = 100
_ENTRIES = """
SELECT log.*, action FROM log LEFT JOIN decisions ON decision_id = log.entry
WHERE coalesce(kind = ?, true) AND coalesce(log.entry < ?, true) ORDER BY log.entry DESC LIMIT ?
"""


@pages.get("/log")
def show() -> str:
    entries = rows(_ENTRIES, text("kind"), whole_number("before"), _PAGE_ENTRIES + 1)
    return render_template(
        "log.html", entries=entries[:_PAGE_ENTRIES], has_more=len(entries) > _PAGE_ENTRIES
    )


@pages.get("/files/<int(max=2147483647):file_id>")
def file(file_id: int) -> str:
    if not (found := rows("FROM files WHERE file_id = ?", file_id)):
        abort(404, f"The archive has no file {file_id}.")
    line, lines, refusal = whole_number("line") or 0, {}, None
    try:
        lines = viewer().lines(file_id, line)
    except MetdbError as error:
        refusal = str(error)
    return render_template(
        "file.html",
        file=found[0],
        line=line,
        lines=lines,
        refusal=refusal,
        command=bench().command("original", file_id, out=found[0]["file"]),
    )


@pages.get("/files/<int(max=2147483647):file_id>/original")
def original(file_id: int) -> Response:
    """By way of the disk, since it may be far larger than the memory."""
    scratch = TemporaryDirectory()
    path = viewer().archive.original(file_id, scratch.name)
    response = download(b"", path.name)
    response.response = _then_removed(path, scratch)
    response.content_length = path.stat().st_size
    return response


def _then_removed(path: Path, scratch: TemporaryDirectory[str]) -> Iterator[bytes]:
    with scratch, path.open("rb") as opened:
        yield from iter(partial(opened.read, 2**20), b"")


@pages.get("/jobs/<job_id>")
def job(job_id: str) -> str:
    return render_template("job.html", job=_find(job_id))


@pages.get("/jobs/<job_id>/progress")
def progress(job_id: str) -> Response:
    found = _find(job_id)
    return jsonify(running=found.is_running, stage=found.stage, share=found.share)


def _find(job_id: str) -> Job:
    if (found := bench().jobs.find(job_id)) is None:
        abort(404, "This work is no longer remembered. If it finished, it is in the log.")
    return found
