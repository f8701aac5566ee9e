"""What a machine without Pango is told to install."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from metdb.reports.printing import browser, pdf

MANUAL = Path(__file__).parents[2] / "docs/report.md"


@pytest.mark.parametrize(
    ("platform", "command"),
    [
        ("win32", "pacman -S mingw-w64-ucrt-x86_64-pango"),
        ("darwin", "brew install pango"),
        ("linux", "apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"),
    ],
)
def test_the_message_and_the_manual_name_the_systems_own_package(monkeypatch, platform, command):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    monkeypatch.setattr(browser, "installed_browsers", list)
    monkeypatch.setattr(pdf, "sys", SimpleNamespace(platform=platform))
    with pytest.raises(pdf.NoPangoError, match=command):
        pdf.to_pdf("<p>Text")
    assert f"`{command}`" in MANUAL.read_text(encoding="utf-8")
