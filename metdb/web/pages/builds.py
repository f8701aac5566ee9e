"""A build's pages: its verdict, findings and package, and the explanation of an hour."""

import tomllib
from functools import partial

from flask import Blueprint, Response, abort, jsonify, render_template, url_for

from metdb.compliance.findings import Result
from metdb.errors import MetdbError
from metdb.listings import BuildRow
from metdb.web.build_jobs import package_of, recover_package, zipped
from metdb.web.context import (
    author,
    download,
    listings,
    only_reads,
    start_job,
    text,
    viewer,
    workbench,
)
from metdb.web.workspace import SITES

pages = Blueprint("builds", __name__, url_prefix="/builds/<int(max=2147483647):build>")

# A report may come from a user's own templates, so it gets no script and no origin.
_REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"


@pages.get("")
def show(build: int) -> str:
    found = _find(build)
    package = package_of(workbench(), build)
    gravest_first = list(Result)
    findings = sorted(
        listings().findings(build), key=lambda row: gravest_first.index(Result(row.result))
    )
    settings = tomllib.loads(listings().build_inputs(build).site_text)
    return render_template(
        "build.html",
        build=found,
        findings=findings,
        is_synthetic=settings.get("synthetic", False),
        years=listings().hours_by_year(build),
        changes=listings().changes_since(build) if found.out_of_date else [],
        package=package,
        issue=listings().entry(package.issue_entry) if package and package.issue_entry else None,
        is_editable=found.site in workbench().workspace.names_in(SITES),
        command=workbench().command("rebuild", build, out="out"),
    )


@pages.get("/package.zip")
def package(build: int) -> Response:
    name = f"{_find(build).site}-build-{build}.zip"
    return download(zipped(_package(build)), name, "application/zip")


@pages.get("/files/<name>")
def file(build: int, name: str) -> Response:
    if (content := _package(build).get(name)) is None:
        abort(404, f"Build {build} has no such file.")
    if name.endswith(".html"):
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return Response(content, mimetype="text/html", headers=headers)
    return download(content, name)


@pages.post("/write")
@only_reads
def write(build: int) -> Response:
    return start_job(
        "build",
        f"Writing {_find(build).site} again",
        workbench().command("rebuild", build, out="out"),
        partial(recover_package, workbench(), build),
        url_for(".show", build=build),
    )


@pages.post("/issue")
def issue(build: int) -> Response:
    found = package_of(workbench(), _find(build).build_id)
    folder = found.folder if found and found.is_original else None
    entry = viewer().archive.issue(build, folder, author=author())
    command = workbench().command("issue", build, author=author())
    return jsonify(html=render_template("issued.html", entry=entry, command=command))


@pages.get("/hour")
def hour(build: int) -> str:
    found, asked = _find(build), f"{text('day')}T{text('hour')}"
    explanation, refusal = None, None
    try:
        explanation = viewer().archive.explain(build, asked)
    except MetdbError as error:
        refusal = error.message
    return render_template(
        "hour.html",
        build=found,
        found=explanation,
        refusal=refusal,
        command=workbench().command("explain", build, asked),
    )


def _find(build: int) -> BuildRow:
    if not (found := listings().builds(build)):
        abort(404, f"There is no build {build}.")
    return found[0]


def _package(build: int) -> dict[str, bytes]:
    if not (found := package_of(workbench(), _find(build).build_id)):
        raise MetdbError(f"Build {build} has no package here. Write one from the build's page.")
    return found.files
