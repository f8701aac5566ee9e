"""Turns HTML into PDF/A-3, without fetching anything.

>>> pdf = to_pdf(fill("page.html", context), [Attachment("findings.csv", content, "The findings")])
"""

import contextlib
import io
import os
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from types import ModuleType
from typing import Any, Literal, NamedTuple

from metdb.errors import MetdbError

_INSTALL_PANGO = {
    "linux": "apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 (Debian, Ubuntu)",
    "darwin": "brew install pango",
    "win32": "install MSYS2, then run: pacman -S mingw-w64-x86_64-pango",
}
# An attachment must have a date. Today's would make the same inputs give other bytes tomorrow.
_NO_DATE = datetime(1970, 1, 1)


class NoPangoError(MetdbError):
    """This machine cannot make a PDF. The message says what to install."""


class Attachment(NamedTuple):
    name: str
    content: bytes
    description: str
    relationship: Literal["Source", "Data"] = "Data"


def to_pdf(html: str, attachments: Sequence[Attachment] = ()) -> bytes:
    """The same HTML gives the same bytes, on a machine with the same fonts and libraries."""
    weasyprint = _weasyprint()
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
    with _fixed_font_dates():
        return bytes(_offline(html).write_pdf(pdf_variant="pdf/a-3u", attachments=attached))


def page_count(html: str) -> int:
    return len(_offline(html).render().pages)


def _offline(html: str) -> Any:
    weasyprint = _weasyprint()
    fetcher = weasyprint.urls.URLFetcher(allowed_protocols={"data"})
    return weasyprint.HTML(string=html, url_fetcher=fetcher)


def _weasyprint() -> ModuleType:
    try:
        # Without its libraries, WeasyPrint prints advice of its own before it fails.
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            import weasyprint
    except (ImportError, OSError) as error:
        how = _INSTALL_PANGO.get(sys.platform, _INSTALL_PANGO["linux"])
        raise NoPangoError(
            f"WeasyPrint cannot find the Pango library that it needs for a PDF. To get it: {how}."
        ) from error
    module: ModuleType = weasyprint
    return module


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
