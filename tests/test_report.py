import io
import re
import sys

import pandas as pd
import pytest
from pypdf import PdfReader
from pytest import approx

from metdb.reports import render_report
from metdb.reports.render import render_html
from metdb.reports.surface import month_spans
from metdb.reports.wind_rose import rose
from samples import GRASS, daily_soundings, make_site, weather


def hours_with(directions, calms=0):
    windy = pd.DataFrame(
        {"wind_direction_deg": directions, "wind_speed_ms": 3.0, "status": "valid"}
    )
    return pd.concat([windy, pd.DataFrame({"status": ["calm"] * calms + ["missing"]})])


def test_ten_degree_data_give_even_petals():
    even = rose(hours_with(range(10, 370, 10), calms=4))
    assert even.percent.sum(axis=0) == approx([90 / 16] * 16)
    assert (even.calm_percent, even.hours) == (10, 40)


def test_petals_point_to_where_the_wind_comes_from():
    petals = rose(hours_with([360, 0, 90, 270])).percent
    assert petals[1, [0, 4, 12]] == approx([50, 25, 25])


def test_months_are_named_in_spans():
    assert month_spans([1, 2, 7, 12]) == "Jul, Dec-Feb"
    assert month_spans(list(range(1, 13))) == "All year"


@pytest.mark.usefixtures("pango")
def test_the_pdf_has_the_verdict_first_and_synthetic_on_every_page(archive, tmp_path):
    days = {"m": weather("2023-01-01", 73)}
    site = make_site(tmp_path, days, daily_soundings("2023-01-01", 73), GRASS, synthetic=True)
    report = render_report(archive.build(site))
    pages = [
        " ".join(page.extract_text().split())
        for page in PdfReader(io.BytesIO(report.content)).pages
    ]
    assert (report.name, report.warning) == ("test-report.pdf", None)
    assert "Not compliant" in pages[0]
    assert "1,752 of 8,760 hours (20.0%)" in pages[0]
    assert all("SYNTHETIC DATA" in page for page in pages)
    for expected in (
        "Section 2; Appendix B",
        "Winter (Jun-Aug) 0.0100",
        "Wind roses",
        "Night-time u*",
    ):
        assert expected in " ".join(pages)


def test_without_pango_the_report_is_html_and_the_message_says_what_to_install(
    metdb, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    result = metdb("build", make_site(tmp_path, {"m": weather("2023-01-01")}).path, "--out", "out")
    assert re.search("cannot find the Pango library.*install", result.stderr)
    assert "No hour can be modelled" in (tmp_path / "out/test-report.html").read_text(
        encoding="utf-8"
    )
    assert (result.exit_code, (tmp_path / "out/test.sfc").exists()) == (3, True)


def test_users_text_stays_text(archive, tmp_path):
    site = make_site(
        tmp_path, {"m": weather("2023-01-01")}, describe={"m": {"name": "<b>{{ 7 * 7 }}"}}
    )
    assert "&lt;b&gt;{{ 7 * 7 }}" in render_html(archive.build(site))
