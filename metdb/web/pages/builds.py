"""A build: its verdict, its package, its issuing, and what has changed since."""

import tomllib
from functools import partial
from typing import Any

from flask import Blueprint, Response, abort, jsonify, render_template, url_for

from metdb.compliance.findings import Result
from metdb.errors import MetdbError
from metdb.web.build_jobs import package_of, write_again, zipped
from metdb.web.context import author, bench, download, only_reads, rows, start, text, viewer
from metdb.web.workspace import SITES

pages = Blueprint("builds", __name__, url_prefix="/builds/<int(max=2147483647):build>")

_BUILD = """
SELECT builds.*, author, status, (
    SELECT max(build_id) FROM builds AS other WHERE other.site = builds.site
) AS latest
FROM builds JOIN log ON entry = build_id WHERE build_id = ?
"""
_YEARS = """
SELECT
    year, count(*) FILTER (status <> 'missing') / count(*) AS coverage,
    count(*) FILTER (status = 'valid') AS valid, count(*) FILTER (status = 'calm') AS calm,
    count(*) FILTER (status = 'missing') AS missing
FROM built_hours WHERE build_id = ? GROUP BY year ORDER BY year
"""
_CHANGES = """
FROM log_entries WHERE entry IN (SELECT entry FROM stale_builds WHERE build_id = ?)
ORDER BY entry DESC
"""
# A report may come from a user's own templates, so it gets no script and no origin.
_REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"


@pages.get("")
def show(build: int) -> str:
    found = _find(build)
    findings = rows("FROM built_findings WHERE build_id = ? ORDER BY rowid", build)
    package = package_of(bench(), build)
    issues = rows("FROM log_entries WHERE entry = ?", package and package.issue_entry)
    order = [result.value for result in Result]
    return render_template(
        "build.html",
        build=found,
        findings=sorted(findings, key=lambda finding: order.index(finding["result"])),
        is_synthetic=tomllib.loads(found["site_text"]).get("synthetic", False),
        years=rows(_YEARS, build),
        changes=rows(_CHANGES, build),
        package=package,
        issue=next(iter(issues), None),
        is_editable=found["site"] in bench().folder.names_in(SITES),
        command=bench().command("rebuild", build, out="out"),
    )


@pages.get("/package.zip")
def package(build: int) -> Response:
    name = f"{_find(build)['site']}-build-{build}.zip"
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
    return start(
        "build",
        f"Writing {_find(build)['site']} again",
        bench().command("rebuild", build, out="out"),
        partial(write_again, bench(), build),
        url_for(".show", build=build),
    )


@pages.post("/issue")
def issue(build: int) -> Response:
    found = package_of(bench(), _find(build)["build_id"])
    folder = found.folder if found and found.is_original else None
    entry = viewer().archive.issue(build, folder, author=author())
    command = bench().command("issue", build, author=author())
    return jsonify(html=render_template("issued.html", entry=entry, command=command))


@pages.get("/hour")
def hour(build: int) -> str:
    found, asked = _find(build), f"{text('day')}T{text('hour')}"
    explanation, refusal = None, None
    try:
        explanation = viewer().archive.explain(build, asked)
    except MetdbError as error:
        refusal = str(error)
    return render_template(
        "hour.html",
        build=found,
        found=explanation,
        refusal=refusal,
        command=bench().command("explain", build, asked),
    )


def _find(build: int) -> dict[str, Any]:
    if not (found := rows(_BUILD, build)):
        abort(404, f"There is no build {build}.")
    return found[0]


def _package(build: int) -> dict[str, bytes]:
    if not (found := package_of(bench(), _find(build)["build_id"])):
        raise MetdbError(f"The workbench has no package of build {build}. Its page can write one.")
    return found.files
