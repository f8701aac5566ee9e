"""Turns a build into a PDF, the same as HTML, and the files that go beside them."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field

from metdb.building.result import Build
from metdb.loading.sources import digest
from metdb.reports.branding import overrides
from metdb.reports.contents import contents
from metdb.reports.page_one import fitting_detail
from metdb.reports.pdf import Attachment, NoPangoError, to_pdf
from metdb.reports.side_files import SideFile, side_files
from metdb.reports.templating import fill
from metdb.site import Site


@dataclass(frozen=True)
class Report:
    """A report and the files that go with it. Give `files` to `Build.write`."""

    name: str
    """That of the PDF or, where none can be made, of the HTML."""
    files: dict[str, bytes] = field(repr=False)
    warning: str | None = None
    """Why there is no PDF."""

    @property
    def content(self) -> bytes:
        return self.files[self.name]


def render_report(build: Build) -> Report:
    """The same build gives the same bytes, on a machine with the same fonts and libraries."""
    beside = side_files(build)
    html = _html(build, beside)
    stem = f"{build.site.name}-report"
    files = {f"{stem}.html": html.encode(), **{f.name: f.content for f in beside.values()}}
    attachments = [
        Attachment(build.site.path.name, _as_saved(build.site), "The site file", "Source")
    ]
    if "findings" in beside:
        attachments.append(Attachment(*beside["findings"]))
    try:
        return Report(f"{stem}.pdf", {f"{stem}.pdf": to_pdf(html, attachments)} | files)
    except NoPangoError as error:
        return Report(f"{stem}.html", files, f"The report is HTML only. {error} Then build again.")


def _html(build: Build, beside: Mapping[str, SideFile]) -> str:
    templates = overrides(build.site)
    context = contents(build, beside)
    return fill("report.html", context | {"detail": fitting_detail(context, templates)}, templates)


def _as_saved(site: Site) -> bytes:
    """A build keeps the site file's text only. This finds the bytes that have its digest."""
    forms = (
        mark + site.text.replace("\n", line_end).encode(encoding, "replace")
        for line_end in ("\n", "\r\n")
        for mark, encoding in (
            (b"", "utf-8"),
            (codecs.BOM_UTF8, "utf-8"),
            (b"", "cp1252"),
            (codecs.BOM_UTF16_LE, "utf-16-le"),
        )
    )
    return next((form for form in forms if digest(form) == site.sha256), site.text.encode())
