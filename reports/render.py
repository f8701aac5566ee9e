"""Turns a build into a PDF, or into HTML where no PDF can be made."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from metdb import text
from metdb.building.result import Build
from metdb.reports.contents import contents

_INSTALL_PANGO = {
    "linux": "apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 (Debian, Ubuntu)",
    "darwin": "brew install pango",
    "win32": "install MSYS2, then run: pacman -S mingw-w64-x86_64-pango",
}


@dataclass(frozen=True)
class Report:
    """A report's file name and bytes. `warning` says why it is HTML, if it is."""

    name: str
    content: bytes
    warning: str | None = None

    @property
    def files(self) -> dict[str, bytes]:
        return {self.name: self.content}


def render_report(build: Build) -> Report:
    """The same build gives the same bytes, on a machine with the same fonts and libraries."""
    html = render_html(build)
    stem = f"{build.site.name}-report"
    try:
        # Without its libraries, WeasyPrint prints advice of its own before it fails.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            from weasyprint import HTML
            from weasyprint.urls import URLFetcher
    except (ImportError, OSError):
        how = _INSTALL_PANGO.get(sys.platform, _INSTALL_PANGO["linux"])
        warning = (
            "The report is HTML, because WeasyPrint cannot find the Pango library that it needs "
            f"for a PDF. To get it: {how}. Then build again."
        )
        return Report(f"{stem}.html", html.encode(), warning)
    with _fixed_font_dates():
        document = HTML(string=html, url_fetcher=URLFetcher(allowed_protocols={"data"}))
        return Report(f"{stem}.pdf", document.write_pdf())


def render_html(build: Build) -> str:
    environment = Environment(
        loader=PackageLoader("metdb.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "percent": text.percent, "listed": text.listed}
    return environment.get_template("report.html").render(contents(build))


def _number(value: float | None, decimals: int = 0) -> str:
    return "\N{EN DASH}" if pd.isna(value) else f"{value:,.{decimals}f}"


@contextlib.contextmanager
def _fixed_font_dates() -> Iterator[None]:
    """Embedded fonts are stamped with the time, unless this variable gives one."""
    already_set = "SOURCE_DATE_EPOCH" in os.environ
    os.environ.setdefault("SOURCE_DATE_EPOCH", "0")
    try:
        yield
    finally:
        if not already_set:
            del os.environ["SOURCE_DATE_EPOCH"]
