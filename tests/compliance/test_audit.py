"""Audits of synthetic records. Each claim about AERMOD was confirmed by running version 24142."""

import io
import json

import pandas as pd
import pytest
from pypdf import PdfReader

from metdb import MetdbError
from metdb.auditing import audit
from metdb.compliance.audit.metfile_audit import run_checks
from metdb.compliance.audit.metfile_pair import Pair
from metdb.reports.audit import audit_html
from metdb.writers.aermod.parser import read_profile, read_surface

HEADER = "   37.700S  144.900E          UA_ID:    94866  SF_ID:    86282  OS_ID:              VERSION: 24142"
# By hand, with rho cp = 1004 x 100000 / (287.04 x 290) = 1206 J/m3/K:
# L = 1206 x 290 x 0.3^3 / (0.4 x 9.81 x 20) = 120.3 by night, and -57.1 by day with u* = 0.4;
# w* = (9.81 x 100 x 800 / (1206 x 290))^(1/3) = 1.309.
NIGHT = "-20.0 0.300 -9.000 -9.000 -999. 394. 120.3 0.1000 1.00 1.00 3.77 180.0 10.0 290.0 2.0 0 0.00 50. 1000. 2 NAD-SFC NoSubs"
DAY = "100.0 0.400 1.309 0.005 800. 607. -57.1 0.1000 1.00 0.20 3.77 180.0 10.0 290.0 2.0 0 0.00 50. 1000. 2 NAD-SFC NoSubs"
LEVEL = "10.0 1 180.0 3.77 16.85 99.00 99.00"


def records(first="2012-12-30", days=4):
    starts = pd.date_range(first, periods=24 * days, freq="h")
    surface = [
        f"{t:%y} {t.month} {t.day} {t.day_of_year} {t.hour + 1} {DAY if 7 <= t.hour < 17 else NIGHT}"
        for t in starts
    ]
    return surface, [f"{t:%y} {t.month} {t.day} {t.hour + 1} {LEVEL}" for t in starts]


SURFACE, PROFILE = records()
NOON = 11


def put(lines, field, value, at=None):
    """Sets a field, counted from 1, in one record or in all."""
    rows = [line.split() for line in lines]
    for row in rows if at is None else [rows[at]]:
        row[field - 1] = value(row[field - 1]) if callable(value) else value
    return [" ".join(row) for row in rows]


@pytest.fixture
def pair(write):
    def write_pair(header=HEADER, surface=SURFACE, profile=PROFILE, save=str.encode):
        if profile:
            write("m.PFL", "\n".join(profile) + "\n")
        return write("m.sfc", save("\n".join([header, *surface]) + "\n"))

    return write_pair


def flagged(found, result="fail"):
    return {f.rule.title: f.evidence for f in found.checks if f.result == result}


def failures(path, *groups):
    """The failures in some groups of checks only, which is quicker than a whole audit."""
    files = Pair(read_surface(path), read_profile(path.with_suffix(".PFL")))
    found = [finding for group in groups for finding in run_checks(files, group)]
    return {f.rule.title: f.evidence for f in found if f.result == "fail"}


@pytest.mark.parametrize(("first", "warns"), [("2000-12-30", True), ("1999-12-30", False)])
def test_aermod_misdates_a_file_that_starts_in_2000(pair, first, warns):
    surface, profile = records(first)
    warnings = flagged(audit(pair(surface=surface, profile=profile)), "warning")
    assert ("W492" in warnings.get("First year", "")) == warns


def test_correct_files_have_no_failure_or_warning(pair):
    found = audit(pair(), utc_offset=10, elevation_m=100)
    assert (found.aermod_runs, flagged(found), flagged(found, "warning")) == (True, {}, {})
    assert "Within 5 km" in [rule.title for rule in found.untested]


FATAL = {
    "old version": ({"header": HEADER.replace("24142", "12344")}, "Version", "12344 is fatal"),
    "no blank": ({"header": HEADER.replace(": 24142", ":24142")}, "Version", "reads it as 4142"),
    "no version": ({"header": HEADER[:80]}, "Version", "no version"),
    "bare threshold": ({"header": f"{HEADER} THRESH_1MIN"}, "Header", "crashes"),
    "header in mid-year": ({"surface": [*SURFACE[:24], HEADER, *SURFACE[24:]]}, "Header", "Line 26"),
    "20 fields": ({"surface": [" ".join(x.split()[:20]) for x in SURFACE]}, "Records", "20 fields"),
    "cloud 5.0": ({"surface": put(SURFACE, 25, "5.0", 3)}, "Records", "line 5, field 25"),
    "stars": ({"surface": put(SURFACE, 6, "******", 3)}, "Records", "'******', not a number"),
    "no such date": ({"surface": put(SURFACE, 2, "13", 3)}, "Records", "no such date"),
    "no wind height": ({"surface": put(SURFACE, 18, "-9.0", 3)}, "Records", "E474"),
    "tabs": ({"surface": [x.replace(" ", "\t") for x in SURFACE]}, "Records", "E495"),
    "utf-16": ({"save": lambda text: text.encode("utf-16")}, "Records", "in UTF-16"),
    "mark": ({"save": lambda text: text.encode("utf-8-sig")}, "Records", "byte-order mark"),
    "old Mac": ({"save": lambda text: text.replace("\n", "\r").encode()}, "Records", "carriage"),
    "skipped day": ({"surface": SURFACE[:24] + SURFACE[48:]}, "Sequence", "2013-01-01 hour 1 follows"),
    "hours from 0": ({"surface": put(SURFACE, 5, lambda h: str(int(h) - 1))}, "Sequence", "1 to 24"),
    "late profile": ({"profile": PROFILE[24:]}, "Profile file", "E456"),
    "no top": ({"profile": put(PROFILE, 6, "0")}, "Profile file", "top"),
    "ADJ_U* and sigma": ({"header": f"{HEADER} ADJ_U*", "profile": put(PROFILE, 10, "20", 5)}, "Profile file", "E401"),
}  # fmt: skip


@pytest.mark.parametrize("name", FATAL)
def test_what_stops_aermod(pair, name):
    change, title, words = FATAL[name]
    assert words in failures(pair(**change), "form")[title]


def test_a_minimum_stable_obukhov_length_is_accepted(pair):
    # A u* of 0.05 m/s gives an L of 0.56 m, which PCRAMMET raises to 2 m.
    surface = [line.replace("0.300", "0.050").replace("120.3", "2.0") for line in SURFACE[:24]]
    assert failures(pair(surface=surface + SURFACE[24:]), "physics") == {}


LATER = records("2014-01-01", 2)
HARMLESS = {
    "outdated": {"header": HEADER.replace("24142", "12345")},
    "Windows": {"save": lambda text: text.replace("\n", "\r\n").encode()},
    "commas": {"surface": [line.replace(" ", ",") for line in SURFACE]},
    "four-digit years": {"surface": put(SURFACE, 1, lambda year: f"20{year}")},
    "joined years": {"surface": [*SURFACE[:48], HEADER, *SURFACE[48:]]},
    "skipped year": {"surface": SURFACE[:48] + LATER[0], "profile": PROFILE[:48] + LATER[1]},
    "1999 to 2000": dict(zip(["surface", "profile"], records("1999-12-31", 2), strict=True)),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_what_aermod_accepts(pair, name):
    assert failures(pair(**HARMLESS[name]), "form", "contents") == {}


SILENT = {
    "NaN": ({"surface": put(SURFACE, 6, "NaN", 3)}, "Values", "1 record (line 5)"),
    "Celsius": ({"surface": put(SURFACE, 19, "16.9")}, "Values", "temperature"),
    "short profile": ({"profile": PROFILE[:50]}, "Same hours", "46 hours"),
    "cut record": ({"surface": [*SURFACE[:-1], SURFACE[-1][:40]]}, "Same hours", "report success"),
    "turned wind": ({"profile": put(PROFILE, 7, "270.0")}, "Same wind", "0 of 96"),
    "kelvin": ({"profile": put(PROFILE, 9, "290.0")}, "Same temperature", "kelvin"),
    "zero for missing": ({"profile": put(PROFILE, 11, "0.00")}, "Sigmas", "sigma-w of zero"),
    "neutral as 0": ({"surface": put(SURFACE, 12, "0.0")}, "Stability", "0 of 96"),
    "L": ({"surface": put(SURFACE, 12, lambda x: f"{1.1 * float(x)}")}, "Obukhov length", "0 of 96"),
    "w*": ({"surface": put(SURFACE, 8, "1.400")}, "Convective velocity", "0 of 40"),
    "kPa": ({"surface": put(SURFACE, 24, "100.")}, "Pressure", "96 hours"),
}  # fmt: skip


@pytest.mark.parametrize("name", SILENT)
def test_errors_that_do_not_stop_aermod(pair, name):
    change, title, words = SILENT[name]
    found = failures(pair(**change), "form", "contents", "physics")
    assert words in found[title]
    assert found.keys().isdisjoint(["Version", "Header", "Records", "Sequence", "Profile file"])


def test_hours_are_counted_as_aermod_counts_them(pair):
    surface = put(put(SURFACE, 16, "0.00", 0), 19, "999.0", 0)  # calm comes first
    for at, field, code in [(1, 16, "999"), (2, 17, "-9"), (3, 7, "9.0"), (NOON, 10, "-999.")]:
        surface = put(surface, field, code, at)
    surface = put(put(surface, 6, "-999.0", 4), 9, "-9.000", NOON + 1)  # AERMOD needs neither
    counts = audit(pair(surface=surface)).as_dict()
    assert [counts[key] for key in ("hours", "valid", "calm", "missing")] == [96, 91, 1, 4]


def test_a_given_time_zone_and_elevation_make_the_checks_stricter(pair):
    # 1,000 hPa is that of 110 m. Mean noon is at 13:20 in Melbourne's summer time.
    assert set(flagged(audit(pair(), utc_offset=11, elevation_m=600))) == {"Solar noon", "Pressure"}


def test_without_a_profile_file_its_checks_do_not_pass(pair):
    found = audit(pair(profile=None))
    assert found.aermod_runs is None
    assert {"Profile file", "Same wind", "Sigmas"}.isdisjoint(flagged(found, "pass"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it has no records"),
        (b"\0\1\2" * 9, "not a text file"),
        (b"time,speed\n2023-01-01,3\n", "line 2: this is not an AERMOD surface file"),
    ],
)
def test_a_file_of_another_kind_is_refused(write, content, message):
    with pytest.raises(MetdbError, match=message):
        audit(write("m.sfc", content))


def test_a_metfile_of_another_format_is_refused(write):
    with pytest.raises(MetdbError, match="files for ISC cannot be audited"):
        audit(write("m.MET", "  3928     88  13996     88\n"))


def test_the_command_prints_json_and_applies_the_named_rules(pair, metdb):
    result = metdb("audit", pair(), "--format", "json", "--rules", "us-epa")
    printed = json.loads(result.stdout)
    failed = {finding["rule"] for finding in printed["findings"] if finding["result"] == "fail"}
    assert (result.exit_code, printed["valid"], failed) == (3, 96, {"Quarterly completeness"})
    assert metdb("audit", "m.sfc", "--rules", "ontario").exit_code == 0
    assert "Did you mean 'us-epa'?" in metdb("audit", "m.sfc", "--rules", "usepa").output


def test_the_pdf_has_the_verdict_and_keeps_text_as_text(pair, metdb, pango, tmp_path):
    path = pair(surface=put(SURFACE, 6, "<b>x</b>", 3))
    assert metdb("audit", path, "--pdf", "audit.pdf").exit_code == 3
    pdf = PdfReader(io.BytesIO((tmp_path / "audit.pdf").read_bytes()))
    page_one = " ".join(pdf.pages[0].extract_text().split())
    assert "Fails AERMOD would not run it" in page_one
    assert "'<b>x</b>', not a number" in page_one
    assert json.loads(pdf.attachments["audit.json"][0])["hours"] == 95


def test_a_file_with_nothing_usable_still_gets_a_document(pair):
    lost = "-999.0 -9 -9 -9 -999 -999 -99999 -9 -9 -9 999 999 -9 999 -9 9999 -9 999 99999 99"
    found = audit(pair("no header", [f"{' '.join(x.split()[:5])} {lost}" for x in SURFACE]))
    assert "AERMOD would model no hour" in audit_html(found)


# Hours, valid, calm and missing, as an independent checker counts them.
REAL_COUNTS = {
    "12345_EX01_MP": [96, 88, 8, 0],
    "AERMET13_14": [17520, 16093, 1427, 0],
    "HOUSTON": [8784, 6803, 1587, 394],
    "HOUSTON_ADJU": [8784, 6826, 1588, 370],
    "LOVETT": [8784, 8623, 0, 161],
}


@pytest.mark.parametrize("name", REAL_COUNTS)
def test_real_files_have_the_checkers_counts_and_no_false_failure(shared, name):
    found = audit(shared / f"data/metfiles/{name}.SFC")
    assert found.years.drop(columns="coverage").sum().to_list() == REAL_COUNTS[name]
    assert flagged(found) == {}
    warnings = {"12345_EX01_MP": ["Version"], "LOVETT": ["Sigmas"]}
    assert list(flagged(found, "warning")) == warnings.get(name, [])
    if name == "LOVETT":
        assert (
            "sigma-w of zero appears in 212 profile records" in flagged(found, "warning")["Sigmas"]
        )


@pytest.mark.parametrize(
    ("name", "titles"), [("06341_EX01_MP", ["Version"]), ("BOWLINE", ["Version", "Records"])]
)
def test_old_real_files_are_fatal_but_still_read(shared, name, titles):
    found = audit(shared / f"data/metfiles/{name}.SFC")
    assert (found.aermod_runs, list(flagged(found))) == (False, titles)


@pytest.mark.parametrize(
    ("direction", "speed", "result", "words"),
    [
        ("360.0", "3.77", "fail", "usually 180° from"),
        ("195.0", "3.77", "warning", "no wind at the surface file's wind height"),
        ("999.0", "999.00", "warning", "no wind in any valid non-calm hour"),
    ],
)
def test_a_profile_wind_at_another_height_is_still_compared(pair, direction, speed, result, words):
    profile = put(put(put(PROFILE, 5, "30.0"), 7, direction), 8, speed)
    assert words in flagged(audit(pair(profile=profile)), result)["Same wind"]


def test_a_leading_missing_day_does_not_count_as_a_year(pair):
    surface, profile = records("2012-12-31")
    found = audit(pair(surface=put(surface[:24], 16, "999.0") + surface[24:], profile=profile))
    assert {finding.year for finding in found.rule_findings} == {2013, None}
