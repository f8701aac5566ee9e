"""Puts the workbench together as a Flask application."""

import base64
import gzip
import hashlib
import re
from collections.abc import Collection
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import PurePath

from flask import Flask, Response, g, jsonify, make_response, render_template, request
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from metdb.archive import Archive
from metdb.compliance.findings import Result
from metdb.compliance.verdict import verdict_of
from metdb.errors import MetdbError
from metdb.web import next_steps, template_filters
from metdb.web.access_control import People, install_guards
from metdb.web.context import Workbench, release_archive, workbench
from metdb.web.jobs import INTERNAL_ERROR
from metdb.web.pages import builds, compare, decisions, home, load, log, review, sites, sql, station

UPLOAD_LIMIT_MB = 2000
_MAX_FILES = 20_000
_MAX_FORM_BYTES = 2_000_000
_SMALLEST_COMPRESSED_BYTES = 2000
_PAGES = (home, station, compare, review, decisions, load, sites, builds, sql, log)
_STATIC_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class _Application(Flask):
    def send_static_file(self, filename: str) -> Response:
        """Sets the media type from our own table.

        On Windows, Flask takes it from the registry, which often lists scripts as plain text.
        Browsers are told not to guess types, so they would refuse to run the scripts.
        """
        response = super().send_static_file(filename)
        response.mimetype = _STATIC_TYPES.get(PurePath(filename).suffix, "application/octet-stream")
        return response


def make_app(
    archive: Archive,
    people: People,
    host_names: Collection[str],
    upload_limit_mb: float = UPLOAD_LIMIT_MB,
) -> Flask:
    """The application, which must be served within `archive.sharing()`."""
    app = _Application(__package__)
    app.extensions["metdb"] = Workbench(archive)
    app.config.update(
        MAX_CONTENT_LENGTH=round(upload_limit_mb * 1e6),
        MAX_FORM_PARTS=_MAX_FILES,
        MAX_FORM_MEMORY_SIZE=_MAX_FORM_BYTES,
    )
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.filters.update(
        template_filters.FILTERS, advice=next_steps.as_html, step=next_steps.step_as_html
    )
    app.jinja_env.tests.update(template_filters.TESTS)
    app.jinja_env.globals.update(
        workbench=workbench,
        Result=Result,
        verdict_of=verdict_of,
        plotly_version=version("plotly"),
        plotly_styles=_plotly_styles,
    )
    install_guards(app, people, host_names)
    app.teardown_request(release_archive)
    app.after_request(_compress)
    app.register_error_handler(MetdbError, _show_error)
    app.register_error_handler(OSError, _show_error)
    app.register_error_handler(HTTPException, _show_http_error)
    app.add_url_rule("/plotly.js", "plotly", _plotly)
    for page in _PAGES:
        app.register_blueprint(page.pages)
    return app


def _show_error(error: Exception) -> Response:
    """An error that the user can fix is a normal reply to a form, so a script gets status 200."""
    if _is_from_script():
        return jsonify(error=next_steps.as_text(error), line=getattr(error, "line", None))
    return make_response(render_template("error.html", message=error), 400)


def _show_http_error(error: HTTPException) -> Response:
    status, message = error.code or 500, error.description
    if status == 413:
        limit = (request.max_content_length or 0) / 1e6
        message = f"The upload is too large. The limit is {limit:,g} MB at a time."
    elif status == 500:
        message = INTERNAL_ERROR
    if _is_from_script():
        return make_response(jsonify(error=message), status)
    if g.get("person"):
        return make_response(render_template("error.html", message=message), status)
    # Even the style sheet needs a token, so this page carries its own.
    style = (files(__package__) / "static" / "sign_in.css").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    page = render_template("sign_in.html", message=message, style=style, asks=status == 401)
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; img-src data:; form-action 'self'"
    return make_response(page, status, {"Content-Security-Policy": policy})


def _is_from_script() -> bool:
    return request.accept_mimetypes.best == "application/json"


def _compress(response: Response) -> Response:
    is_text = response.mimetype in ("application/json", "text/html")
    is_worth_it = is_text and (response.content_length or 0) > _SMALLEST_COMPRESSED_BYTES
    if is_worth_it and not response.direct_passthrough and request.accept_encodings["gzip"]:
        response.set_data(gzip.compress(response.get_data(), compresslevel=1))
        response.content_encoding = "gzip"
    return response


def _plotly() -> Response:
    """Plotly's script. Its address includes the version, so browsers may cache it for good."""
    headers = {"Cache-Control": "private, max-age=31536000, immutable"}
    return Response(_plotly_script(), mimetype="text/javascript", headers=headers)


@cache
def _plotly_script() -> bytes:
    return (files("plotly") / "package_data" / "plotly.min.js").read_bytes()


@cache
def _plotly_styles() -> list[str]:
    """The ids of Plotly's style sheets for maps.

    The content policy blocks those sheets. Plotly skips them if the page already has their ids.
    """
    ids = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', _plotly_script())
    return [found.decode() for found in ids]
