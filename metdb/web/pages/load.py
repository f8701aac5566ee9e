"""The pages on which files are uploaded, previewed by a trial load, and loaded."""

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
from metdb.web.charts.series_chart import ChartRequest
from metdb.web.context import author, go_to, listings, start_job, text, workbench
from metdb.web.jobs import Job
from metdb.web.uploads import Form, Trial, Upload

pages = Blueprint("load", __name__, url_prefix="/load")

_RECENT_LOADS = 8
_MAX_NAMED = 4
_MAX_PANELS = 8


@pages.get("")
def show() -> str:
    return render_template(
        "load.html",
        waiting=Upload.waiting(workbench().workspace),
        recent=listings().log("load", limit=_RECENT_LOADS),
        limit_bytes=current_app.config["MAX_CONTENT_LENGTH"],
    )


@pages.post("")
def receive() -> Response:
    return _start_trial(Upload.receive(workbench().workspace, request.files.getlist("files")), {})


@pages.get("/<name>")
def preview(name: str) -> str:
    drop, job = _find(name), workbench().trials.get(name)
    form = dict(drop.form)
    is_unknown = job is not None and isinstance(job.error, UnknownFileError)
    draft, no_draft = None, None
    try:
        draft = None if drop.own_mapping.exists() else drop.draft(form)
    except MetdbError as error:
        no_draft = error.message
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
        known_stations=listings().station_ids(),
        **_trial_results(drop, job),
    )


@pages.post("/<name>/try")
def try_again(name: str) -> Response:
    drop, job = _find(name), workbench().trials.get(name)
    if job is not None and job.is_running:
        raise MetdbError("These files are being read. Wait for that to finish.")
    if request.form.get("by_columns"):
        drop.draft(request.form)
    drop.save_form(request.form)
    return _start_trial(drop, request.form.to_dict())


@pages.get("/<name>/figure")
def figure(name: str) -> Response:
    return jsonify(ChartRequest.from_address(_trial(name, text("trial")).viewer).figure())


@pages.post("/<name>/confirm")
def confirm(name: str) -> Response:
    drop, trial = _find(name), _trial(name, text("trial"))
    workbench().trials.pop(name, None)
    work = partial(uploads.load, drop, trial, workbench().archive, author())
    return start_job("load", "Loading", _command(drop, trial), work, url_for(".preview", name=name))


@pages.post("/<name>/discard")
def discard(name: str) -> Response:
    drop = _find(name)
    if any(job.came_from == url_for(".preview", name=name) for job in workbench().jobs.running()):
        raise MetdbError("These files are being read. Wait for that to finish.")
    drop.remove()
    workbench().trials.pop(name, None)
    return go_to(url_for(".show"))


def _find(name: str) -> Upload:
    if not (drop := Upload(workbench().workspace, name)).files:
        abort(404, "These files have been loaded or discarded.")
    return drop


def _trial(name: str, job_id: str | None) -> Trial:
    job = workbench().trials.get(name)
    if job is None or job.id != job_id or not isinstance(job.result, Trial):
        raise MetdbError("Someone has tried or loaded these files since. Open this page again.")
    return job.result


def _start_trial(drop: Upload, form: Form) -> Response:
    page = url_for(".preview", name=drop.name)
    job = Job("trial", "Trying files", author(), "", came_from=page)
    work = partial(uploads.trial_load, drop, form, workbench().archive)
    workbench().trials[drop.name] = workbench().jobs.start(job, work)
    return go_to(page)


def _trial_results(drop: Upload, job: Job | None) -> dict[str, Any]:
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
        shown = [channel.key for channel in station.channels[:_MAX_PANELS]]
        query = {"trial": job.id, "id": station.id, "show": shown}
        found |= {"drawn": drawn, "station": station, "query": query if shown else None}
    return found


def _command(drop: Upload, trial: Trial) -> str:
    options = dict(trial.options)
    options["unit"] = [f"{name}={unit}" for name, unit in options.get("unit", {}).items()]
    options["at"] = ",".join(map(str, options["at"])) if "at" in options else None
    options["mapping"] = "mapping.toml" if trial.mapping else None
    is_folder = trial.paths != drop.files or len(trial.paths) > _MAX_NAMED
    names = ["FOLDER"] if is_folder else [path.name for path in trial.paths]
    return workbench().command("load", *names, **options)
