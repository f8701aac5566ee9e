"""The pages on which a site is drafted, edited and built."""

from functools import partial

import tomlkit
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

from metdb.analysis.site_draft import open_questions
from metdb.common.text import plain_text
from metdb.errors import MetdbError
from metdb.site import Site
from metdb.web.build_jobs import build_sites
from metdb.web.context import (
    author,
    go_to,
    listings,
    number,
    only_reads,
    start_job,
    text,
    viewer,
    workbench,
)
from metdb.web.workspace import SITE_FILE, SITES, SiteFolder

pages = Blueprint("sites", __name__, url_prefix="/sites")


@pages.get("")
def show() -> str:
    builds, own = listings().builds(), workbench().workspace.names_in(SITES)
    latest = {build.site: build for build in reversed(builds)}
    folders = {str(SiteFolder(workbench().workspace, name).path): name for name in own}
    editable = {site: folders.get(build.site_file) for site, build in latest.items()}
    editable |= {name: name for name in own if name in latest or name not in editable.values()}
    return render_template(
        "sites.html",
        sites=[(name, latest.get(name), editable[name]) for name in sorted(editable)],
        has_stations=bool(listings().station_ids()),
    )


@pages.post("/draft")
def draft() -> Response:
    latitude, longitude = number("latitude"), number("longitude")
    if latitude is None or longitude is None:
        raise MetdbError("Give the site's latitude and longitude, in degrees north and east.")
    site = SiteFolder(workbench().workspace, text("name") or "")
    site.place()
    position, utc_offset = (latitude, longitude), number("utc_offset")
    drafted = viewer().archive.draft_site(position, name=site.name, utc_offset=utc_offset)
    with workbench().site_lock:
        site.create(drafted)
        site.copy_land_use(viewer().archive)
    at = f"{latitude:g},{longitude:g}"
    return go_to(url_for(".edit", name=site.name, at=at, utc_offset=text("utc_offset")))


@pages.post("/blank")
def blank() -> Response:
    site = SiteFolder(workbench().workspace, text("name") or "")
    with workbench().site_lock:
        site.create(tomlkit.dumps({"name": site.name}))
    return go_to(url_for(".edit", name=site.name))


@pages.post("/copy")
def copy() -> Response:
    name = text("name") or ""
    if (latest := listings().latest_build(name)) is None:
        raise MetdbError("No site of that name has been built.")
    site = SiteFolder(workbench().workspace, name)
    with workbench().site_lock:
        site.copy_build(viewer().archive, latest)
    return go_to(url_for(".edit", name=site.name))


@pages.get("/edit/<name>")
def edit(name: str) -> str:
    site = _find(name)
    drafted_by = workbench().command(
        "site", at=text("at"), name=name, utc_offset=text("utc_offset")
    )
    return render_template(
        "site.html",
        site=site,
        builds=[b for b in listings().builds() if b.site == name or b.site_file == str(site.path)],
        drafted_by=drafted_by if text("at") else None,
        command=_command(site),
        limit_bytes=current_app.config["MAX_CONTENT_LENGTH"],
    )


@pages.post("/edit/<name>/check")
@only_reads
def check(name: str) -> Response:
    _read(_find(name), _sent_text())
    return jsonify(questions=open_questions(_sent_text(), unset_only=True))


@pages.post("/edit/<name>/save")
def save(name: str) -> Response:
    """A file with errors is saved too, so that work is never lost."""
    return jsonify(version=_save(_find(name)), html="")


@pages.post("/edit/<name>/build")
def build(name: str) -> Response:
    folder = _find(name)
    site = _read(folder, _sent_text())
    _save(folder)
    work = partial(build_sites, workbench(), site.variants(), author())
    return start_job(
        "build", f"Building {site.name}", _command(folder), work, url_for(".edit", name=name)
    )


@pages.post("/edit/<name>/files")
def add_files(name: str) -> Response:
    uploads = request.files.getlist("files")
    if any(str(upload.filename).casefold() == SITE_FILE for upload in uploads):
        raise MetdbError(f"Paste the text of {SITE_FILE} into the editor, instead of uploading it.")
    workbench().workspace.receive(uploads, SITES, _find(name).name)
    return jsonify(html="")


def _find(name: str) -> SiteFolder:
    if not (site := SiteFolder(workbench().workspace, name)).path.is_file():
        abort(404, f"The workbench has no site called {name}.")
    return site


def _sent_text() -> str:
    return plain_text(request.form.get("text", ""))


def _read(folder: SiteFolder, site_text: str) -> Site:
    site = folder.read(site_text)
    with site.locating_errors():
        for key in ("land_use", "land_cover", "characteristics"):
            if (file := getattr(site.surface, key)) is not None:
                site.companions.path(file, "surface", key)
    return site


def _save(site: SiteFolder) -> str:
    with workbench().site_lock:
        if site.version != text("version") and site.text != _sent_text():
            raise MetdbError(
                "Someone has saved this site since you opened it, so yours is not saved. "
                "Copy your changes, and open the page again."
            )
        site.save(_sent_text())
        return site.version


def _command(site: SiteFolder) -> str:
    return workbench().command("build", site.path, out="out")
