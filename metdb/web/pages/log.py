"""The pages of the log, of a loaded file, and of a running job."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, abort, jsonify, render_template

from metdb.errors import MetdbError
from metdb.web.context import download, listings, text, viewer, whole_number, workbench
from metdb.web.jobs import Job

pages = Blueprint("log", __name__)

_PAGE_ENTRIES = 100


@pages.get("/log")
def show() -> str:
    entries = listings().log(text("kind"), before=whole_number("before"), limit=_PAGE_ENTRIES + 1)
    return render_template(
        "log.html", entries=entries[:_PAGE_ENTRIES], has_more=len(entries) > _PAGE_ENTRIES
    )


@pages.get("/files/<int(max=2147483647):file_id>")
def file(file_id: int) -> str:
    if not (found := listings().file(file_id)):
        abort(404, f"The archive has no file {file_id}.")
    line, lines, refusal = whole_number("line") or 0, {}, None
    try:
        lines = viewer().lines(file_id, line)
    except MetdbError as error:
        refusal = error.message
    return render_template(
        "file.html",
        file=found,
        line=line,
        lines=lines,
        refusal=refusal,
        command=workbench().command("original", file_id, out=found.file),
    )


@pages.get("/files/<int(max=2147483647):file_id>/original")
def original(file_id: int) -> Response:
    """Streams the file from a temporary copy on disk, since it may not fit in memory."""
    scratch = TemporaryDirectory()
    path = viewer().archive.original(file_id, scratch.name)
    response = download(b"", path.name)
    response.response = _stream_then_remove(path, scratch)
    response.content_length = path.stat().st_size
    return response


def _stream_then_remove(path: Path, scratch: TemporaryDirectory[str]) -> Iterator[bytes]:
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
    if (found := workbench().jobs.find(job_id)) is None:
        abort(
            404,
            "The workbench no longer has a record of this job. If it finished, it is in the log.",
        )
    return found
