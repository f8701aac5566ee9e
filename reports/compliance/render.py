"""Renders a build's report as PDF and HTML, with the files that accompany it."""

import codecs
from dataclasses import dataclass, field

from metdb.build.build_result import Build
from metdb.ingest.step1_discover import digest
from metdb.reports import TURN_TO_DRAW
from metdb.reports.compliance.contents import chapters, files_chapter
from metdb.reports.compliance.page_one import fitting_detail
from metdb.reports.compliance.side_files import side_files
from metdb.reports.figures.drawing import PendingCharts
from metdb.reports.printing.branding import overrides
from metdb.reports.printing.pdf import Attachment, NoPangoError, print_pdf
from metdb.reports.printing.templating import Templates
from metdb.site import Site


@dataclass(frozen=True)
class Report:
    """A report and the files that go with it. Give `files` to `Build.write`."""

    name: str
    """The file name of the PDF, or of the HTML if no PDF could be made."""
    files: dict[str, bytes] = field(repr=False)
    warning: str | None = None
    """Why there is no PDF, or why it is not PDF/A."""

    @property
    def content(self) -> bytes:
        return self.files[self.name]


def render_report(build: Build) -> Report:
    """Render the report. A build always gives the same bytes with the same libraries or browser."""
    with TURN_TO_DRAW:
        return _render(build)


def _render(build: Build) -> Report:
    pending, templates = PendingCharts(), Templates(overrides(build.site))
    context = chapters(build, pending)
    beside = side_files(build)
    context |= files_chapter(build, beside)
    detail = fitting_detail(
        lambda trial: templates.fill("verdict.html", context | {"detail": trial})
    )
    html = templates.fill("report.html", context | {"detail": detail})
    attachments = [
        Attachment(build.site.path.name, _original_bytes(build.site), "The site file", "Source")
    ]
    if "findings" in beside:
        attachments.append(Attachment(*beside["findings"]))
    stem, files = f"{build.site.name}-report", {}
    try:
        files[f"{stem}.pdf"], warning = print_pdf(html, attachments, pending)
    except NoPangoError as error:
        warning = f"The report is HTML only. {error} Then build again."
    files[f"{stem}.html"] = pending.with_charts(html).encode()
    return Report(next(iter(files)), files | {f.name: f.content for f in beside.values()}, warning)


def _original_bytes(site: Site) -> bytes:
    """The site file's original bytes.

    A build keeps only the text, so try each encoding and line ending until the SHA-256 matches.
    """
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
