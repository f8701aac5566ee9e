"""Turns HTML into a tagged PDF, without fetching anything.

>>> pdf = to_pdf(fill("page.html", context), [Attachment("findings.csv", content, "The findings")])
"""

import contextlib
import gc
import io
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any, Literal, NamedTuple

from metdb.errors import MetdbError
from metdb.reports.figures.drawing import PendingCharts
from metdb.reports.printing import browser
from metdb.reports.printing.fonts import font_faces

_INSTALL_PANGO = {
    "linux": "apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 (Debian, Ubuntu)",
    "darwin": "brew install pango",
    "win32": "install MSYS2, and in its UCRT64 shell run: pacman -S mingw-w64-ucrt-x86_64-pango",
}
# An attachment must have a date, and a fixed one keeps the PDF reproducible.
_NO_DATE = datetime(1970, 1, 1)
_ONE_AT_A_TIME = threading.Lock()


class NoPangoError(MetdbError):
    """This machine cannot make a PDF. The message says what to install."""


class Attachment(NamedTuple):
    name: str
    content: bytes
    description: str
    relationship: Literal["Source", "Data"] = "Data"


class Printed(NamedTuple):
    content: bytes
    warning: str | None = None
    """Why the file is not PDF/A, if it is not."""


def to_pdf(html: str, attachments: Sequence[Attachment] = ()) -> bytes:
    return print_pdf(html, attachments).content


def print_pdf(
    html: str, attachments: Sequence[Attachment] = (), pending: PendingCharts | None = None
) -> Printed:
    """PDF/A-3 by WeasyPrint or, where that cannot load, a plain PDF by a browser.

    The same HTML gives the same bytes, with the same libraries or browser.
    """
    pending = pending or PendingCharts()
    if weasyprint := _import_weasyprint():
        with (
            _ONE_AT_A_TIME,
            _fixed_font_dates(),
            _garbage_collection_paused(),
            warnings.catch_warnings(),
        ):
            # WeasyPrint reads its colour profile and does not close the file.
            warnings.filterwarnings("ignore", "unclosed file .*\\.icc", ResourceWarning)
            return Printed(_print_pdf_a(weasyprint, html, attachments, pending.sources))
    how = _INSTALL_PANGO.get(sys.platform, _INSTALL_PANGO["linux"])
    cause, faults = "WeasyPrint cannot find the Pango library", []
    for program in browser.installed_browsers():
        try:
            content = browser.print_with(program, pending.with_charts(html))
        except browser.BrowserError as error:
            faults.append(str(error))
            continue
        return Printed(
            content,
            f"The PDF was printed by {program.name}, because {cause}. It is not PDF/A, and has no "
            f"attachments. For PDF/A: {how}.",
        )
    raise NoPangoError(
        f"{cause} that it needs for a PDF. {' '.join(faults) or 'No browser was found either.'} "
        f"Install Edge, Chrome or Chromium, or for Pango: {how}."
    )


def _print_pdf_a(
    weasyprint: ModuleType,
    html: str,
    attachments: Sequence[Attachment],
    figures: Mapping[str, Callable[[], bytes]],
) -> bytes:
    sources = dict(figures)

    def register_font(font: Path) -> str:
        sources[address := f"metdb:{font.name}"] = font.read_bytes
        return address

    class Fetcher(weasyprint.urls.URLFetcher):  # type: ignore[misc,name-defined]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url not in sources:
                return super().fetch(url, headers)
            kind = "image/svg+xml" if url in figures else "font/ttf"
            return weasyprint.urls.URLFetcherResponse(url, sources[url](), {"Content-Type": kind})

    fetcher, fonts = Fetcher(allowed_protocols={"data"}), weasyprint.text.fonts.FontConfiguration()
    faces = weasyprint.CSS(string=font_faces(register_font), font_config=fonts, url_fetcher=fetcher)
    attached = [
        weasyprint.Attachment(
            file_obj=io.BytesIO(attachment.content),
            name=attachment.name,
            description=attachment.description,
            relationship=attachment.relationship,
            created=_NO_DATE,
            modified=_NO_DATE,
        )
        for attachment in attachments
    ]
    pdf = weasyprint.HTML(string=html, url_fetcher=fetcher).write_pdf(
        font_config=fonts,
        stylesheets=[faces],
        pdf_variant="pdf/a-3u",
        pdf_tags=True,
        attachments=attached,
    )
    return bytes(pdf)


def _import_weasyprint() -> ModuleType | None:
    try:
        # Without its libraries, WeasyPrint prints advice of its own before it fails.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            import weasyprint
    except (ImportError, OSError):
        return None
    module: ModuleType = weasyprint
    return module


@contextlib.contextmanager
def _fixed_font_dates() -> Iterator[None]:
    """Set SOURCE_DATE_EPOCH, without which embedded fonts record the current time."""
    already_set = "SOURCE_DATE_EPOCH" in os.environ
    os.environ.setdefault("SOURCE_DATE_EPOCH", "0")
    try:
        yield
    finally:
        if not already_set:
            del os.environ["SOURCE_DATE_EPOCH"]


@contextlib.contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Layout creates many objects and frees few, so garbage collection only wastes time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
