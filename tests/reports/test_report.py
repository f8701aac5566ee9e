import codecs
import csv
import hashlib
import io
import re
import shutil
import sys
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor
from pypdf import PdfReader
from pytest import approx

from metdb import Archive, MetdbError, Site
from metdb.analysis.wind_rose import compass_point, rose
from metdb.common.spreadsheet import csv_file
from metdb.compliance.findings import Finding, Result
from metdb.messages import Message, NextStep
from metdb.methods.processing import Processing
from metdb.reports import render_report
from metdb.reports.compliance import settings_table
from metdb.reports.compliance.data_chapters import bearing_deg, quality_chapter, stations_chapter
from metdb.reports.compliance.page_one import fitting_detail
from metdb.reports.compliance.side_files import side_files
from metdb.reports.compliance.summary import shortfalls, verdict_chapter
from metdb.reports.compliance.surface_chapter import surface_chapter
from metdb.reports.compliance.weather_chapters import pasquill_class
from metdb.reports.figures.day_by_hour import CALM, FILLED, MISSING, hour_colours
from metdb.reports.printing import branding, browser
from metdb.reports.printing.pdf import Attachment, to_pdf
from metdb.reports.printing.templating import Override, fill
from metdb.schema.rules import Rule
from metdb.writers.aermod.me_pathway import me_pathway
from tests.compliance.submissions import commands_and_keys
from tests.samples import GRASS, daily_soundings, make_site, rows, weather

MARKUP = "<b>{{ 7 * 7 }} & $x$"
REPORT = {
    "prepared_by": f"Example Consulting {MARKUP}",
    "prepared_for": "Example Works",
    "logo": "logo.jpg",
    "css": "agency.css",
    "statements": {"Recent years": "They are the latest."},
}


def image_file(mode, kind):
    saved = io.BytesIO()
    Image.new(mode, (60, 20)).save(saved, kind)
    return saved.getvalue()


@pytest.fixture(scope="module")
def own_archive(empty_archive_file, tmp_path_factory):
    return Archive(shutil.copy(empty_archive_file, tmp_path_factory.mktemp("report")))


@pytest.fixture(scope="module")
def build(own_archive):
    """73 days of 2023, with a calm hour, a filled one, and three lost ones on 10 January."""
    folder = own_archive.path.parent
    days = weather("2023-01-01", 73)
    days.loc["2023-01-02 03:00", "wind_speed_ms"] = 0
    lost = ["2023-01-05 07:00", "2023-01-10 04:00", "2023-01-10 05:00", "2023-01-10 06:00"]
    (folder / "logo.jpg").write_bytes(image_file("CMYK", "JPEG"))
    (folder / "agency.css").write_text("@media print{#rules h2{color:teal}} /* </style> */")
    site = make_site(
        folder,
        {"=m": days.drop(pd.to_datetime(lost))},
        daily_soundings("2023-01-01", 73),
        GRASS,
        synthetic=True,
        describe={"=m": {"name": MARKUP, "elevation": 31}},
        report=REPORT,
    )
    site.path.write_bytes(codecs.BOM_UTF8 + site.text.replace("\n", "\r\n").encode())
    return own_archive.build(Site.read(site.path))


@pytest.fixture(scope="module")
def report(build, pango):
    return render_report(build)


@pytest.fixture(scope="module")
def pdf(report):
    return PdfReader(io.BytesIO(report.content))


@pytest.fixture(scope="module")
def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in pdf.pages]


def text_of(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def table_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def site_with(folder, **report):
    return make_site(folder, {"m": weather("2023-01-01")}, report=report)


def test_page_one_has_the_verdict_the_parties_and_the_remedy(pages):
    # 90% of 365 days is 328.5, and 72 are written.
    for expected in (
        "Not compliant",
        f"Example Consulting {MARKUP}",
        "Example Works",
        "2023 Fail 19.7% 19.7% 1,727 1 7,032",
        "Corrective action: 2023 needs 257 more whole days",
        "Obtain the missing wind data",
        "For the assessor",
    ):
        assert expected in pages[0]


def test_page_one_and_the_rules_name_no_command_option_or_key(report):
    html = report.files["test-report.html"].decode()
    text = text_of(html[html.index('class="page-one"') : html.index('<section id="stations"')])
    assert "Corrective action" in text
    assert commands_and_keys(text) == []


def test_a_note_that_has_a_next_step_is_printed_without_its_key(build):
    step = NextStep("Use a finer map.", site_keys=("surface.land_cover",))
    surface = replace(build.submission.surface, cautions=[Message("The map is coarse.", step)])
    chapter = surface_chapter(replace(build, submission=replace(build.submission, surface=surface)))
    assert chapter["cautions"] == ["The map is coarse. Use a finer map."]


def test_every_page_is_a4_numbered_and_marked_synthetic(pdf, pages):
    for number, (page, text) in enumerate(zip(pdf.pages, pages, strict=True), start=1):
        assert list(page.mediabox[2:]) == approx([595.28, 841.89], abs=0.01)
        assert f"Page {number} of {len(pages)}" in text
        assert "SYNTHETIC DATA" in text


def test_the_contents_and_bookmarks_lead_to_their_chapters(pdf, pages):
    marks = [mark for mark in pdf.outline if not isinstance(mark, list) and mark.title[0].isdigit()]
    assert len(marks) == 13
    for mark in marks:
        page, title = pdf.get_destination_page_number(mark), mark.title.split(" ", 1)[1]
        assert mark.title in pages[page]
        assert re.search(rf"{title}[ .]+{page + 1}\b", pages[1])


@pytest.mark.parametrize("kind", ["Table", "Figure"])
def test_tables_and_figures_are_numbered_in_order(pages, kind):
    numbers = re.findall(rf"{kind} (\d+)\. (?=[A-Z])", " ".join(pages).split("11 Method The")[0])
    assert len(numbers) >= 10
    assert list(map(int, numbers)) == list(range(1, len(numbers) + 1))


def test_the_pdf_has_the_archives_numbers(own_archive, build, pages):
    text = " ".join(pages)
    [quarter] = rows(
        own_archive,
        """SELECT 100 * avg((usable AND NOT filled)::INT), 100 * avg(usable::INT),
            100 * avg((status <> 'missing')::INT) FROM site_hours WHERE month <= 3""",
    )
    assert re.search(" 0.0 0.0 0.0 [0-9.]+ ".join(f"{share:.1f}" for share in quarter), text)
    [(speed, temperature, stable)] = rows(
        own_archive,
        """SELECT avg(wind_speed_ms), avg(temperature_c),
            100 * avg((obukhov_length_m > 0)::INT) FILTER (status = 'valid') FROM site_hours""",
    )
    assert f"2023 {speed:.2f} 0.1 S {temperature:.1f} \N{EN DASH} {stable:.1f}" in text
    for query, wording in {
        "SELECT reason, count(*) FROM site_hours WHERE reason NOT NULL GROUP BY ALL": "{} {:,}",
        "SELECT file, sha256 FROM files": "{} {}",
        "SELECT file, sha256 FROM built_metfiles": "{} {}",
        "SELECT evidence FROM site_findings": "{}",
    }.items():
        expected = [wording.format(*row) for row in rows(own_archive, query)]
        assert expected
        assert [words for words in expected if words.replace("`", "") not in text] == []


def test_the_manifest_has_the_digest_of_each_file_beside_the_report(report, pages):
    beside = [content for name, content in report.files.items() if "-report." not in name]
    assert len(beside) == 7
    assert all(hashlib.sha256(content).hexdigest() in " ".join(pages[-2:]) for content in beside)


def test_a_matter_of_judgement_has_its_statement_and_a_sign_off(pages):
    [page] = [page for page in pages if "Assessed by" in page]
    assert "The preparer states: They are the latest." in page


def test_the_pdf_is_pdf_a_3_with_the_site_file_and_findings_attached(build, report, pdf):
    marks = pdf.root_object["/Metadata"].get_data().decode()
    assert re.search(r'pdfaid:part="3"\s+pdfaid:conformance="U"', marks)
    assert dict(pdf.attachments) == {
        "site.toml": [build.site.path.read_bytes()],
        "test-findings.csv": [report.files["test-findings.csv"]],
    }
    # The logo is on page one, and is no longer CMYK.
    assert {image.image.mode[:3] for image in pdf.pages[0].images} == {"RGB"}


def test_the_html_is_self_contained_and_the_report_is_reproducible(build, report):
    html = report.files["test-report.html"].decode()
    assert {link[:5] for link in re.findall('src="([^"]*)', html)} == {"data:"}
    assert {link[0] for link in re.findall('href="([^"]*)', html)} == {"#"}
    assert "@media print{#rules h2{color:teal}} /* <\\/style> */" in html
    assert MARKUP not in html
    assert render_report(build).files == report.files


@pytest.mark.usefixtures("pango")
def test_a_pdf_reads_no_file_and_holds_no_date(write):
    secret, logo = (
        write("a.txt", "secret").as_uri(),
        write("a.png", image_file("RGB", "PNG")).as_uri(),
    )
    html = f'<link rel="attachment" href="{secret}"><img src="{logo}"><p>Text'
    first, second = (to_pdf(html, [Attachment("b.csv", b"1", "One")]) for _ in range(2))
    pdf = PdfReader(io.BytesIO(first))
    assert first == second
    assert (list(pdf.attachments), len(pdf.pages[0].images)) == (["b.csv"], 0)
    assert pdf.metadata.creation_date is None


def test_without_pango_or_a_browser_the_report_is_html_and_the_message_says_what_to_install(
    metdb, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    monkeypatch.setattr(browser, "installed_browsers", list)
    result = metdb("build", make_site(tmp_path, {"m": weather("2023-01-01")}).path, "--out", "out")
    assert re.search("cannot find the Pango library.*Install Edge", result.stderr)
    html = (tmp_path / "out/test-report.html").read_text(encoding="utf-8")
    assert "No hour can be modelled" in html
    assert (result.exit_code, (tmp_path / "out/test.sfc").exists()) == (3, True)


def test_the_lists_have_each_spell_and_quarter(build):
    lists = {key: table_of(file.content)[1:] for key, file in side_files(build).items()}
    assert [row[:5] for row in lists["missing"]] == [
        ["2023-01-10", "1", "2023-01-10", "3", "3"],
        ["2023-01-10", "4", "2023-01-10", "6", "3"],
        ["2023-01-10", "7", "2023-01-10", "24", "18"],
        ["2023-03-15", "1", "2023-12-31", "24", "7008"],
    ]
    assert ["wind", "2023-01-05", "7", "2023-01-05", "7", "1", "interpolated"] in lists["filled"]
    assert ["wind", "2023", "1", "2160", "1748", "1749"] in lists["coverage"]
    assert "'=m.csv" in [row[0] for row in lists["sources"]]


def test_only_text_is_guarded_from_a_spreadsheet():
    assert table_of(csv_file(["=a", "b"], [["@x", -1.5], ["é", None]])) == [
        ["'=a", "b"],
        ["'@x", "-1.5"],
        ["é", ""],
    ]


def test_the_heat_maps_mark_each_calm_filled_and_missing_hour(build):
    speed, _, temperature, _ = hour_colours(build.hours).values()

    def hours_in(pixels, colour):
        return list(np.flatnonzero((pixels == ImageColor.getrgb(colour)).all(axis=1)))

    assert (hours_in(speed, CALM), hours_in(temperature, CALM)) == ([24 + 2], [])
    assert hours_in(speed, FILLED) == hours_in(temperature, FILLED) == [4 * 24 + 6]
    assert hours_in(speed, MISSING) == [*range(9 * 24, 10 * 24), *range(73 * 24, 8760)]


def test_the_pdf_is_tagged_and_has_only_its_own_fonts(pdf):
    assert pdf.root_object["/MarkInfo"]["/Marked"]
    assert "/StructTreeRoot" in pdf.root_object
    fonts = pdf.pages[0]["/Resources"]["/Font"].values()
    assert {font.get_object()["/BaseFont"].split("+")[1][:5] for font in fonts} == {"metdb"}


def test_the_regulators_rules_are_counted_apart_from_metdbs(pages):
    assert re.search("The regulator's rules: 1 failed, .* metdb's own checks: ", pages[0])
    text = " ".join(pages)
    assert "nothing to test: Model set-up; Centre of the land use; Direction shear." in text
    assert "Gaps of up to 2 hours are interpolated." in text
    assert "isc_file" not in text


def test_every_setting_has_a_description(build):
    assert set(Processing.model_fields) == {*settings_table._ALWAYS, *settings_table._WHEN_SET}
    site = build.site.model_copy(update={"processing": Processing(max_gap_hours=0, isc_file="dry")})
    stated = [each.words for each in settings_table.describe_settings(site) if each.is_stated]
    assert stated == ["No gap is interpolated.", "ISC files are written, in the dry layout."]


def test_a_browser_prints_the_report_where_weasyprint_cannot_load(build, monkeypatch):
    if not browser.installed_browsers():
        pytest.skip("no Edge, Chrome or Chromium is installed")
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    report = render_report(build)
    pdf = PdfReader(io.BytesIO(report.content))
    pages = [" ".join(page.extract_text().split()) for page in pdf.pages]
    assert "It is not PDF/A" in report.warning
    assert "Not compliant" in pages[0]
    running_head = "test: meteorological files"
    assert [running_head in text for text in pages] == [False] + [True] * (len(pages) - 1)
    assert all(f"Page {n} of" in text and "SYNTHETIC" in text for n, text in enumerate(pages, 1))
    for title in ("Stations", "Surface characteristics", "The files, and how to use them"):
        [number] = re.findall(rf"{title} ?(\d+)", pages[1])
        assert re.search(rf"\d ?{title}", pages[int(number) - 1])
    assert "/StructTreeRoot" in pdf.root_object
    assert pdf.metadata.creation_date.year == 1970
    assert "as attachments" not in " ".join(pages)


def test_a_browser_that_cannot_start_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    monkeypatch.setenv("METDB_BROWSER", str(tmp_path / "edge"))
    with pytest.raises(MetdbError, match="edge cannot be started"):
        to_pdf("<p>Text")


def test_decisions_and_flags_are_shown_and_long_lists_go_to_csv(build):
    decisions = pd.DataFrame(
        {
            "action": ["correct", *["withdraw"] * 19],
            "station": ["m", *[None] * 19],
            "variable": ["wind_direction_deg", *[None] * 19],
            "height_m": [10, *[None] * 19],
            "first_utc": pd.to_datetime(["2023-01-02 03:00", *[None] * 19]),
            "last_utc": pd.NaT,
            "change": ["+10", *[None] * 19],
            "author": "custodian",
            "reason": MARKUP,
        }
    )
    flags = pd.DataFrame(
        [["m", "spike", "temperature_c", "in use", 1200]], columns=build.provenance.flags.columns
    )
    build = replace(build, provenance=replace(build.provenance, decisions=decisions, flags=flags))
    beside = side_files(build)
    text = text_of(fill("quality.html", {"quality": quality_chapter(build), "beside": beside}))
    assert f"correct +10 m, wind_direction_deg at 10 m 2023-01-02 03:00 to the end {MARKUP}" in text
    assert "m spike temperature_c in use 1,200" in text
    assert quality_chapter(build)["doubtful"] == 1200
    assert "15 of the 20 rows of test-decisions.csv" in text
    assert not re.search("None|nan|NaT", text)
    assert len(table_of(beside["decisions"].content)) == 1 + 20


def test_a_year_that_no_rule_tests_does_not_pass(build):
    findings = [finding for finding in build.findings if finding.year is None]
    assert verdict_chapter(replace(build, findings=findings))["years"][0]["result"] is None


def failures(count, evidence):
    rules = (
        Rule(test="years", title=f"Rule {n}", requirement="Asked.", remedy=f"Remedy {n}.")
        for n in range(count)
    )
    return [Finding(rule, Result.FAIL, evidence, None) for rule in rules]


@pytest.mark.usefixtures("pango")
@pytest.mark.parametrize(("count", "has_evidence"), [(2, True), (5, True), (12, False)])
def test_page_one_has_each_remedy_even_of_rules_outside_the_set(build, count, has_evidence):
    verdict = verdict_chapter(replace(build, findings=failures(count, "Evidence. " * 30)))
    context = {"site": build.site, "verdict": verdict, "logo": None, "wind": None}
    context |= {"quality": quality_chapter(build), "evaluation": None}
    detail = fitting_detail(lambda trial: fill("verdict.html", context | {"detail": trial}))
    frame = '{% extends "base.html" %}{% block title %}{% endblock %}{% block body %}'
    alone = {"one.html": Override("one.html", frame + '{% include "verdict.html" %}{% endblock %}')}
    html = fill("one.html", context | {"detail": detail}, alone)
    assert len(PdfReader(io.BytesIO(to_pdf(html))).pages) == 1
    assert all(f"Remedy {n}." in html for n in range(count))
    assert ("Evidence." in html) == has_evidence


def test_a_stations_changes_are_listed(build):
    history = pd.DataFrame(
        [
            ["=m", pd.Timestamp("2022-12-29"), None, None, None, 10, 2, 0.5],
            ["=m", pd.Timestamp("2023-02-01 14:00"), -37.7, 144.9, 31, 15, 2, 0.3],
        ],
        columns=build.provenance.station_history.columns,
    )
    build = replace(build, provenance=replace(build.provenance, station_history=history))
    text = text_of(fill("stations.html", {"stations": stations_chapter(build)}))
    assert "=m the start not known \N{EN DASH} 10.0 2.0 0.50" in text
    assert "=m 2023-02-01 14:00 37.7000° S, 144.9000° E 31.0 15.0 2.0 0.30" in text


def ten_days(unusable, day_blanked):
    """`unusable` gives the number of such hours on each day that has some."""
    hours = pd.DataFrame({"year": 2023, "month": 1, "day": np.arange(240) // 24, "filled": False})
    usable = hours.index % 24 >= hours["day"].map(unusable).fillna(0)
    blanked = hours["day"].isin(unusable) & day_blanked
    status = np.where(blanked | ~usable, "missing", "valid")
    return hours.assign(usable=usable, day_blanked=blanked, status=status, reason="no wind")


@pytest.mark.parametrize(
    ("test", "day_blanked", "need"),
    [
        ("coverage", True, "2 more whole days; those nearest to whole lack only 8 hours in all"),
        ("coverage", False, "8 more hours."),
        ("quarters", False, "more measured hours: 8 in Q1."),
    ],
)
def test_a_shortfall_is_the_least_that_would_pass(test, day_blanked, need):
    rule = Rule(test=test, title="t", requirement="r", limits={"least_percent": 90})
    [sentence] = shortfalls(rule, ten_days({1: 24, 4: 5, 7: 3}, day_blanked), [2023])
    assert sentence.startswith(f"2023 needs {need}")


def hours_with(directions, calms=0):
    windy = pd.DataFrame(
        {"wind_direction_deg": directions, "wind_speed_ms": 3.0, "status": "valid"}
    )
    return pd.concat([windy, pd.DataFrame({"status": ["calm"] * calms + ["missing"]})])


def test_ten_degree_data_give_even_petals():
    even = rose(hours_with(range(10, 370, 10), calms=4))
    assert even.petals == approx([90 / 16] * 16)
    assert (even.calm_percent, even.hours) == (10, 40)


def test_petals_point_to_where_the_wind_comes_from():
    northerly = rose(hours_with([360, 0, 90, 270]))
    assert northerly.percent[1, [0, 4, 12]] == approx([50, 25, 25])
    assert northerly.prevailing == "N"


def test_roses_differ_by_the_share_of_hours_that_must_move():
    one, other = rose(hours_with([0, 0, 90, 90])), rose(hours_with([0, 0, 90], calms=1))
    assert one.difference_percent(other) == approx(25)


def test_a_bearing_follows_the_great_circle():
    # Vincenty's example from Flinders Peak to Buninyong, 306° 52', is on the ellipsoid.
    buninyong = pd.DataFrame({"latitude": [-37.65282], "longitude": [143.92650]})
    [bearing] = bearing_deg(-37.95103, 144.42487, buninyong)
    assert bearing == approx(306.87, abs=0.2)
    assert [compass_point(bearing), compass_point(355)] == ["NW", "N"]


def test_stability_classes_have_golders_borders():
    # At a roughness of 0.1 m they are L = -10.5, -30.4, -104, 112 and 26.9 m.
    lengths = np.array([-10, -11, -30, -31, -104, -105, 112, 111, 27, 26.0])
    assert list(pasquill_class(lengths, np.full(10, 0.1))) == [0, 1, 1, 2, 2, 3, 3, 4, 4, 5]


def test_the_me_pathway_names_the_files_and_the_headers_stations(build):
    assert side_files(build)["me"].content.decode().splitlines() == [
        "** SYNTHETIC DATA: not for any assessment",
        "ME STARTING",
        "ME SURFFILE  test.sfc",
        "ME PROFFILE  test.pfl",
        "ME SURFDATA  99999  2023",
        "ME UAIRDATA  94866  2023",
        "ME PROFBASE  31.0  METERS",
        "ME FINISHED",
    ]


def test_the_me_pathway_says_that_aermod_misdates_2000():
    assert "W492" in me_pathway("a", 2000, "1", None, 5)
    assert "W492" not in me_pathway("a", 1999, "1", None, 5)


def test_the_me_pathway_quotes_blanks_and_makes_up_no_elevation():
    lines = me_pathway("my site", 2020, "86282", None, None)
    assert 'SURFFILE  "my site.sfc"' in lines
    assert "PROFBASE  ELEVATION" in lines


def test_a_site_may_still_override_the_obsolete_page_one_template(write, tmp_path):
    write("page_one.html", "{% include 'verdict.html' %}")
    assert list(branding.overrides(site_with(tmp_path, templates=["page_one.html"]))) == [
        "page_one.html"
    ]


def test_an_agencys_template_can_extend_the_original_and_include_its_own(write, tmp_path):
    write(
        "agency/base.html",
        '{% extends "metdb/base.html" %}{% block foot %}{% include "form.html" %}{% endblock %}',
    )
    write("agency/form.html", "Form 12 for {{ site.name }}")
    write(
        "agency/report.html",
        '{% extends "base.html" %}{% block title %}T{% endblock %}{% block body %}{% endblock %}',
    )
    names = [f"agency/{name}.html" for name in ("base", "form", "report")]
    site = site_with(tmp_path, templates=names)
    shutil.rmtree(tmp_path / "agency")  # a rebuild has only what the site kept
    assert "Form 12 for test" in fill("report.html", {"site": site}, branding.overrides(site))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{% if %}", "Expected an expression"),
        ("{{ sight }}", "'sight' is undefined"),
        ("{{ 1 / 0 }}", "division by zero"),
        ("{{ site.path.read_text() }}", "not safely callable"),
        ("{{ site.companions.read('site.toml') }}", "not safely callable"),
        ("{{ site.__class__ }}", "unsafe"),
        ("{{ site.years.append(1) }}", "unsafe"),
        ("{% include '../site.toml' %}", "there is no template"),
    ],
)
def test_a_fault_in_a_template_names_its_file_and_line(write, tmp_path, line, cause):
    write("rules.html", f"<p>\n{line}")
    site = site_with(tmp_path, templates="rules.html")
    with pytest.raises(MetdbError, match=rf"rules\.html, line 2: .*{cause}"):
        fill("rules.html", {"site": site}, branding.overrides(site))


def test_a_template_that_would_go_unused_is_an_error(write, tmp_path):
    write("verdikt.html", "")
    with pytest.raises(MetdbError, match=r"site\.toml, line \d+: .*Did you mean 'verdict\.html'"):
        branding.overrides(site_with(tmp_path, templates="verdikt.html"))


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.png", image_file("RGB", "PNG")[:45]), ("a.svg", b"<svg"), ("a.svg", b"<html/>")],
    ids=["cut short", "not XML", "not SVG"],
)
def test_a_damaged_logo_is_an_error(write, tmp_path, name, content):
    write(name, content)
    with pytest.raises(MetdbError, match=r"site\.toml, line \d+: .*cannot be read as a PNG"):
        branding.logo(site_with(tmp_path, logo=name))


def test_a_statement_must_name_a_rule(build, tmp_path):
    site = site_with(tmp_path, statements={"Recent year": "Yes."})
    with pytest.raises(MetdbError, match="Did you mean 'Recent years'"):
        verdict_chapter(replace(build, site=site))


def test_a_date_may_be_written_as_toml_dates_are(tmp_path):
    path = site_with(tmp_path, date="day").path
    path.write_text(path.read_text().replace("'day'", "2026-03-04"))
    assert Site.read(path).report.date == "4 March 2026"
