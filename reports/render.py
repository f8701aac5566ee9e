"""Turns a build into a PDF, or into HTML where no PDF can be made."""

from dataclasses import dataclass

from metdb.building.result import Build
from metdb.reports.contents import contents
from metdb.reports.pdf import NoPangoError, to_pdf
from metdb.reports.templating import fill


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
        return Report(f"{stem}.pdf", to_pdf(html))
    except NoPangoError as error:
        warning = f"The report is HTML only. {error} Then build again."
        return Report(f"{stem}.html", html.encode(), warning)


def render_html(build: Build) -> str:
    return fill("report.html", contents(build))
