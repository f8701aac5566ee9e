"""Prints HTML with an installed Edge, Chrome or Chromium, where WeasyPrint cannot load."""

import base64
import html as markup
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from metdb.errors import MetdbError
from metdb.reports.figures.drawing import data_uri
from metdb.reports.printing.fonts import font_faces

_COMMANDS = (
    *("msedge", "microsoft-edge", "microsoft-edge-stable"),
    *("chrome", "google-chrome", "google-chrome-stable", "chromium", "chromium-browser"),
)
_WINDOWS_FOLDERS = ("PROGRAMFILES(X86)", "PROGRAMFILES", "LOCALAPPDATA")
_WINDOWS_PROGRAMS = (
    "Microsoft/Edge/Application/msedge.exe",
    "Google/Chrome/Application/chrome.exe",
)
_MAC_PROGRAMS = ("Microsoft Edge", "Google Chrome", "Chromium")
_SWITCHES = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--no-default-browser-check",
    "--no-pdf-header-footer",
    "--export-tagged-pdf",
    "--generate-pdf-document-outline",
    "--use-mock-keychain",
    "--password-store=basic",
    # Block all network access, and switch off the features that would attempt it.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-extensions",
    "--disable-sync",
)
_POLICY = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'"
_TIMEOUT_S = 180

_MARGINS = {"title": "top-left", "foot": "bottom-left", "mark": "bottom-center"}
_FIGURE = re.compile(r'<img src="data:image/svg\+xml;base64,([^"]*)" alt="([^"]*)">')
_DATE = re.compile(rb"(/(?:CreationDate|ModDate) \(D:)\d{14}")


class BrowserError(MetdbError):
    """The browser did not produce a PDF."""


def installed_browsers() -> list[Path]:
    """The browsers on this machine, or only the one that METDB_BROWSER names."""
    if chosen := os.environ.get("METDB_BROWSER"):
        return [Path(shutil.which(chosen) or chosen)]
    places = [
        Path(os.environ[folder], program)
        for program in _WINDOWS_PROGRAMS
        for folder in _WINDOWS_FOLDERS
        if folder in os.environ
    ]
    places += [Path(f"/Applications/{name}.app/Contents/MacOS/{name}") for name in _MAC_PROGRAMS]
    places += [Path(found) for found in map(shutil.which, _COMMANDS) if found]
    return [path for path in places if path.is_file()]


def print_with(browser: Path, html: str) -> bytes:
    """Print a PDF. A browser cannot put page numbers in the contents, so this takes two passes."""
    page = _adapt_for_browser(html)
    pdf = _print(browser, page)
    if numbers := _pages_of_anchors(pdf) if "<nav>" in html else {}:
        rules = (
            f'nav a[href="#{name}"]::after {{ content: "{n}" }}' for name, n in numbers.items()
        )
        pdf = _print(browser, f"{page}<style>{' '.join(rules)}</style>")
    return _DATE.sub(rb"\g<1>19700101000000", pdf)


def _adapt_for_browser(html: str) -> str:
    """Work around two limits of browsers.

    They lack CSS running elements, so headers and footers become margin boxes. An SVG in an <img>
    cannot use the page's fonts, so figures are inlined.
    """
    boxes = "".join(
        f'@{box} {{ content: "{_css_text(found[1])}" }}'
        for name, box in _MARGINS.items()
        if (found := re.search(f'<div class="running-{name}">(.*?)</div>', html, re.DOTALL))
    )
    styles = font_faces(lambda path: data_uri(path.read_bytes(), "font/ttf"))
    styles += f"@page {{ {boxes} }} @page :first {{ @top-left {{ content: none }} }}"
    styles += ".running-title, .running-foot, .running-mark, .archival { display: none }"
    styles += "nav a { display: flex; border-bottom: 0.2mm dotted var(--rule) }"
    styles += "nav a::after { margin-left: auto }"
    body = _FIGURE.sub(
        lambda found: (
            base64.b64decode(found[1])
            .decode()
            .replace("<svg ", f'<svg role="img" aria-label="{found[2]}" ', 1)
        ),
        html,
    )
    # An agency's template may have dropped the content security policy.
    head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    return f"<!DOCTYPE html>{head}{body}<style>{styles}</style>"


def _css_text(html: str) -> str:
    text = " ".join(markup.unescape(re.sub("<[^>]*>", "", html)).split())
    return "".join(
        character if character.isalnum() else f"\\{ord(character):06x}" for character in text
    )


def _print(browser: Path, page: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="metdb-", ignore_cleanup_errors=True) as scratch:
        source, target = Path(scratch, "page.html"), Path(scratch, "page.pdf")
        source.write_text(page, encoding="utf-8")
        # The browser's sandbox cannot start as root, which is common in containers.
        is_root = sys.platform != "win32" and os.geteuid() == 0
        switches = [*_SWITCHES, *["--no-sandbox"] * is_root]
        switches += [f"--user-data-dir={Path(scratch, 'profile')}", f"--print-to-pdf={target}"]
        try:
            # No pipes: the browser's child processes can outlive it and would hold them open.
            status = subprocess.call(
                [str(browser), *switches, source.as_uri()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_TIMEOUT_S,
            )
        except subprocess.TimeoutExpired as error:
            raise BrowserError(f"{browser} printed nothing in {_TIMEOUT_S} seconds.") from error
        except OSError as error:
            raise BrowserError(f"{browser} cannot be started: {error.strerror}.") from error
        pdf = target.read_bytes() if target.is_file() else b""
    if not pdf.rstrip().endswith(b"%%EOF"):
        raise BrowserError(f"{browser} printed nothing, and ended with status {status}.")
    return pdf


def _pages_of_anchors(pdf: bytes) -> dict[str, int]:
    """The page number of each link target.

    These browsers leave page objects and link targets uncompressed, and number the pages in order.
    """
    pages = sorted(map(int, re.findall(rb"(\d+) 0 obj\s*<<\s*/Type\s*/Page\b", pdf)))
    targets = re.findall(rb"/([\w-]+)\s*\[(\d+) 0 R\s*/XYZ", pdf)
    return {
        name.decode(): pages.index(int(page)) + 1
        for name, page in targets
        if int(page) in pages and name != b"Dest"
    }
