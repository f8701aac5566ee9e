"""Dropping files, trying them, and loading them."""

from functools import partial
from typing import Any

from flask import (
    Blueprint,
    Response,
    abort,
    current_app,
    jsonify,
    render_template,
    request,
    url_for,
)

from metdb.errors import MetdbError, UnknownFileError
from metdb.readers.read_options import MAPPABLE
from metdb.web import uploads
from metdb.web.charts.series_chart import Picture
from metdb.web.context import author, bench, go_to, rows, start, text
from metdb.web.jobs import Job
from metdb.web.uploads import Drop, Form, Trial

pages = Blueprint("load", __name__, url_prefix="/load")

_RECENT = "FROM log WHERE kind = 'load' ORDER BY entry DESC LIMIT 8"
_MOST_NAMED = 4
_MOST_PANELS = 8


@pages.get("")
def show() -> str:
    return render_template(
        "load.html",
        waiting=Drop.waiting(bench().folder),
        recent=rows(_RECENT),
        limit_bytes=current_app.config["MAX_CONTENT_LENGTH"],
    )


@pages.post("")
def receive() -> Response:
    return _start_trial(Drop.receive(bench().folder, request.files.getlist("files")), {})


@pages.get("/<name>")
def settle(name: str) -> str:
    drop, job = _find(name), bench().trials.get(name)
    form = dict(drop.form)
    is_unknown = job is not None and isinstance(job.error, UnknownFileError)
    draft, no_draft = None, None
    try:
        draft = None if drop.own_mapping.exists() else drop.draft(form)
    except MetdbError as error:
        no_draft = bench().folder.without_root(str(error))
    if is_unknown and draft:
        form["by_columns"] = "on"
    return render_template(
        "load_trial.html",
        drop=drop,
        job=job,
        form=form,
        draft=draft,
        no_draft=no_draft,
        is_unknown=is_unknown,
        units={name: [u.symbol for u in variable.units] for name, variable in MAPPABLE.items()},
        known_stations=[row["station"] for row in rows("SELECT station FROM stations ORDER BY 1")],
        **_what_was_read(drop, job),
    )


@pages.post("/<name>/try")
def try_again(name: str) -> Response:
    drop, job = _find(name), bench().trials.get(name)
    if job is not None and job.is_running:
        raise MetdbError("These files are being read. Wait for that to end.")
    if request.form.get("by_columns"):
        drop.draft(request.form)
    drop.save_form(request.form)
    return _start_trial(drop, request.form.to_dict())


@pages.get("/<name>/figure")
def figure(name: str) -> Response:
    return jsonify(Picture.asked(_trial(name, text("trial")).viewer).figure())


@pages.post("/<name>/confirm")
def confirm(name: str) -> Response:
    drop, trial = _find(name), _trial(name, text("trial"))
    bench().trials.pop(name, None)
    work = partial(uploads.load, drop, trial, bench().archive, author())
    return start("load", "Loading", _command(drop, trial), work, url_for(".settle", name=name))


@pages.post("/<name>/discard")
def discard(name: str) -> Response:
    drop = _find(name)
    if any(job.came_from == url_for(".settle", name=name) for job in bench().jobs.running()):
        raise MetdbError("These files are being read. Wait for that to end.")
    drop.remove()
    bench().trials.pop(name, None)
    return go_to(url_for(".show"))


def _find(name: str) -> Drop:
    if not (drop := Drop(bench().folder, name)).files:
        abort(404, "These files have been loaded or discarded.")
    return drop


def _trial(name: str, job_id: str | None) -> Trial:
    job = bench().trials.get(name)
    if job is None or job.id != job_id or not isinstance(job.result, Trial):
        raise MetdbError("Someone has tried or loaded these files since. Open this page again.")
    return job.result


def _start_trial(drop: Drop, form: Form) -> Response:
    page = url_for(".settle", name=drop.name)
    job = Job("trial", "Trying files", author(), "", came_from=page)
    work = partial(uploads.try_reading, drop, form, bench().archive)
    bench().trials[drop.name] = bench().jobs.start(job, work)
    return go_to(page)


def _what_was_read(drop: Drop, job: Job | None) -> dict[str, Any]:
    if job is None or job.is_running or job.error:
        return {"trial": None}
    trial: Trial = job.result
    found = {"trial": trial, "command": _command(drop, trial), "drawn": [], "query": None}
    if not trial.viewer.archive.path.exists():
        return found
    held = trial.viewer.archive.stations()
    measuring = held["station"][held["variables"].map(lambda names: list(names) != ["sounding"])]
    if drawn := list(measuring):
        station = trial.viewer.station(str(text("id")) if text("id") in drawn else drawn[0])
        shown = [channel.key for channel in station.channels[:_MOST_PANELS]]
        query = {"trial": job.id, "id": station.id, "show": shown}
        found |= {"drawn": drawn, "station": station, "query": query if shown else None}
    return found


def _command(drop: Drop, trial: Trial) -> str:
    options = dict(trial.options)
    options["unit"] = [f"{name}={unit}" for name, unit in options.get("unit", {}).items()]
    options["at"] = ",".join(map(str, options["at"])) if "at" in options else None
    options["mapping"] = "mapping.toml" if trial.mapping else None
    is_folder = trial.paths != drop.files or len(trial.paths) > _MOST_NAMED
    names = ["FOLDER"] if is_folder else [path.name for path in trial.paths]
    return bench().command("load", *names, **options)
