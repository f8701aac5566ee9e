import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from numpy import nan
from pytest import approx

from metdb import Archive, MetdbError
from metdb.common.text import percent
from metdb.compliance.assessment import find_rules, judge
from metdb.compliance.findings import WrittenHours
from metdb.compliance.rules.completeness import coverage, quarters, useless_years, years
from metdb.schema.rules import rule_set_names, rule_set_text
from metdb.schema.yearly import coverage_schema, satisfies, whole_days_schema
from metdb.site.surface.urban import UrbanEvidence
from tests.samples import GRASS, daily_soundings, findings, make_site, rows, weather

DAY = weather("2023-01-01")


def results(build, title):
    return [result for result, _ in findings(build, title)]


def test_days_without_a_sounding_count_against_perfect_surface_data(archive, tmp_path):
    soundings = daily_soundings("2023-01-01", 31) + daily_soundings("2023-02-26", 309)
    build = archive.build(make_site(tmp_path, {"m": weather("2023-01-01", 365)}, soundings, GRASS))
    assert build.years["coverage"][2023] == approx(340 / 365)
    assert build.compliant
    assert results(build, "Five years") == ["warning"]
    assert rows(archive, "SELECT missing_hours FROM site_coverage") == [(600,)]


def test_coverage_is_against_the_calendar_and_a_failure_gives_its_causes(archive, tmp_path):
    hours = weather("2023-01-01", 240)
    hours.loc["2023-01-05 10:00", "cloud_tenths"] = nan
    build = archive.build(make_site(tmp_path, {"m": hours}, daily_soundings("2023-01-01", 238)))
    [(result, evidence)] = findings(build, "Coverage")
    assert (result, build.compliant, build.years["compliant"][2023]) == ("fail", False, False)
    assert evidence.startswith("5,712 of 8,760 hours (65.2%), under 90%.")
    assert "no wind (125 days) and no sounding (2 days)." in evidence
    assert evidence.endswith("Another station in sources.wind could supply them.")
    year = build.years.loc[2023]
    assert (year["usable_after_filling"] - year["usable_before_filling"]) * 8760 == approx(1)


@pytest.mark.parametrize(("written", "passes"), [(7884, True), (7883, False)])
def test_exactly_90_percent_passes(written, passes):
    hours = pd.DataFrame({"month": 1, "day": 1, "status": ["calm"] * written})
    assert satisfies(coverage_schema(8760, 90), hours) is passes


def test_a_shortfall_is_never_rounded_up_to_the_threshold():
    assert [percent(7883 / 8760), percent(0.9), percent(0.9726)] == ["89.99%", "90.0%", "97.3%"]


@pytest.mark.parametrize(("missing", "whole"), [(0, True), (1, False), (23, False), (24, True)])
def test_a_day_is_whole_or_absent(missing, whole):
    status = ["missing"] * missing + ["valid"] * (24 - missing)
    assert (
        satisfies(whole_days_schema(), pd.DataFrame({"month": 1, "day": 1, "status": status}))
        is whole
    )


@pytest.mark.parametrize(
    ("choice", "result", "valid"), [("blank", "pass", 0), ("keep", "fail", 20)]
)
def test_incomplete_days(archive, tmp_path, choice, result, valid):
    site = make_site(
        tmp_path,
        {"m": DAY[:20]},
        daily_soundings("2023-01-01"),
        processing={"incomplete_days": choice},
    )
    build = archive.build(site)
    assert results(build, "No missing hours in a day") == [result]
    assert build.years["valid_hours"][2023] == valid


@pytest.mark.parametrize(
    ("years", "expected"),
    [([2023], ["fail"]), ([2018, 2020, 2021, 2022, 2023], ["pass", "warning"])],
)
def test_a_bureau_station_needs_five_years(archive, tmp_path, years, expected):
    site = make_site(tmp_path, {"m": DAY}, describe={"m": {"kind": "bureau"}}, years=years)
    assert results(archive.build(site), "Five years") == expected


def test_every_wind_station_must_be_within_5_km(archive, tmp_path):
    # A degree of latitude is 111.2 km.
    places = {
        "near": {"latitude": -37.744},
        "far": {"latitude": -37.746},
        "lost": {"latitude": None},
    }
    build = archive.build(make_site(tmp_path, dict.fromkeys(places, DAY), describe=places))
    assert findings(build, "Within 5 km") == [
        ("pass", "near is 4.89 km from the site."),
        ("fail", "far is 5.11 km from the site."),
        ("fail", "The position of lost is not known. Give its latitude and longitude."),
    ]


@pytest.mark.parametrize(
    ("files", "site", "warns"), [(10, 11, True), (11, 10, False), (0, 10, False)]
)
def test_a_site_whose_clock_is_further_from_the_sun_than_its_masts(
    archive, tmp_path, files, site, warns
):
    # At 144.9 E the sun's time is UTC+9.66.
    load = [{"files": "m.csv", "station": "m", "utc_offset": files, "stamp": "end"}]
    hours = {"m": weather("2023-01-01")}
    built = archive.build(make_site(tmp_path, hours, location={"utc_offset": site}, load=load))
    assert [result for result, _ in findings(built, "Clock")] == ["warning"] * warns
    told = f"It was loaded with the clock UTC+{files} and times as the end of each period."
    assert told in built.provenance.files["notes"][0]


def test_narrow_sectors_and_shares_that_do_not_add_up_fail(archive, tmp_path):
    table = GRASS.replace(
        "1 km,0,360,Grassland,100", "1 km,0,20,Grassland,100\n1 km,20,360,Grassland,80"
    )
    build = archive.build(make_site(tmp_path, {"m": DAY}, land_use=table))
    assert findings(build, "Sectors") == [("fail", "Narrower than 30 degrees: 0-20.")]
    [(result, evidence)] = findings(build, "Land use")
    assert (result, "80% in sector 20-360" in evidence) == ("fail", True)


def test_changed_constants_and_a_low_anemometer_are_warnings(archive, tmp_path):
    site = make_site(tmp_path, {"m": DAY}, constants={"a1": 990}, surface={"roughness": 1.5})
    build = archive.build(site)
    assert findings(build, "Method") == [
        ("warning", "The site file sets a1 = 990 in place of 1150.")
    ]
    assert results(build, "Wind height") == ["warning"]


@pytest.mark.parametrize(
    ("rain", "start"), [(0.0, "Ready."), (nan, "Not ready: too few hours have rain.")]
)
def test_deposition_is_information(archive, tmp_path, rain, start):
    day = weather("2023-01-01", rain_mm=rain, relative_humidity_pct=50.0)
    build = archive.build(make_site(tmp_path, {"m": day}, daily_soundings("2023-01-01")))
    [(result, evidence)] = findings(build, "Deposition")
    assert (result, evidence.startswith(start)) == ("information", True)


def year_of_hours(missing=0, filled=0, blanked=0, year=2023):
    """A calendar year whose first hours are missing, then filled, then blanked."""
    starts = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    hours = pd.DataFrame({"year": year, "month": starts.month, "day": starts.day})
    number = hours.index.to_series()
    is_blanked = number.between(missing + filled, missing + filled + blanked - 1)
    return hours.assign(
        usable=number >= missing,
        filled=number.between(missing, missing + filled - 1),
        day_blanked=is_blanked,
        status=((number < missing) | is_blanked).map({True: "missing", False: "valid"}),
        temperature_c=20.0,
        temperature_origin="observed",
        wind_station="m",
        reason="no wind",
    )


def by_quarter(hours):
    [outcome] = quarters(written_by(hours), least_percent=90)
    return outcome.result.value, outcome.evidence


@pytest.mark.parametrize(
    ("losses", "result"),
    [
        # The first quarter has 2,160 hours, and 2,184 in a leap year.
        ({"missing": 216}, "pass"),
        ({"missing": 217}, "fail"),
        ({"missing": 218, "year": 2024}, "pass"),
        ({"missing": 100, "filled": 117}, "fail"),
        ({"missing": 100, "blanked": 117}, "fail"),
    ],
)
def test_each_quarter_needs_90_percent_before_filling(losses, result):
    assert by_quarter(year_of_hours(**losses))[0] == result


def test_a_short_quarter_is_named():
    assert by_quarter(year_of_hours(missing=540)) == (
        "fail",
        "Written and not filled: Q1 75.0%, Q2 100.0%, Q3 100.0% and Q4 100.0%. Under 90%: Q1. "
        "Hours are lost to no wind (23 days).",
    )


@pytest.mark.parametrize(
    ("column", "value", "result"),
    [("temperature_c", nan, "fail"), ("wind_station", "b", "warning")],
)
def test_a_quarter_needs_its_own_temperature_and_wind(column, value, result):
    hours = year_of_hours()
    hours.loc[:300, column] = value
    assert by_quarter(hours)[0] == result


def written_by(hours, kinds=None):
    return WrittenHours(hours, list(hours["year"].unique()), pd.Series(kinds, hours.index), True)


@pytest.mark.parametrize(
    ("kind", "count", "result"),
    [
        ("as2923", 1, "pass"),
        ("prognostic", 3, "pass"),
        ("prognostic", 2, "fail"),
        (None, 4, "fail"),
    ],
)
def test_the_years_that_each_source_needs(kind, count, result):
    written = written_by(pd.DataFrame({"year": range(2000, 2000 + count), "status": "valid"}), kind)
    [outcome] = years(written, least_years=5, least_on_site_years=1, least_model_years=3)
    assert outcome.result == result


@pytest.mark.parametrize(("on_site", "result"), [(24, "fail"), (7883, "fail"), (7884, "warning")])
def test_a_year_is_on_site_only_if_the_mast_gave_its_hours(on_site, result):
    kinds = ["as2923"] * on_site + ["bureau"] * (8760 - on_site)
    [outcome] = years(written_by(year_of_hours(), kinds), 5, tolerated_on_site_years=1)
    assert outcome.result == result
    assert ("On-site wind gave" in outcome.evidence) == (result == "fail")


def interpolated(hours, name, is_filled):
    origins = {f"{each}_origin": "measured" for each in ("wind", "temperature", "cloud")}
    origins[f"{name}_origin"] = is_filled.map({True: "interpolated", False: "measured"})
    return hours.assign(filled=is_filled, heat_flux_origin="cloud", **origins)


@pytest.mark.parametrize("name", ["wind", "temperature", "cloud"])
@pytest.mark.parametrize(("filled", "result"), [(1314, "pass"), (1315, "fail")])
def test_interpolation_makes_up_at_most_5_percent(name, filled, result):
    # 7,884 hours are needed, of which 438 may be interpolated: 7,446 must be measured.
    hours = year_of_hours()
    hours = interpolated(hours, name, hours.index.to_series() < filled)
    [outcome] = coverage(written_by(hours), least_percent=90)
    assert outcome.result == result


@pytest.mark.parametrize(
    ("name", "step", "result"), [("cloud", 3, "pass"), ("cloud", 4, "fail"), ("wind", 3, "fail")]
)
def test_only_cloud_may_be_three_hourly(name, step, result):
    hours = year_of_hours()
    hours = interpolated(hours, name, hours.index.to_series() % step > 0)
    [outcome] = coverage(written_by(hours), least_percent=90)
    assert outcome.result == result


@pytest.fixture(scope="module")
def submission(empty_archive_file, tmp_path_factory):
    """Two days on grass, the second with no sounding."""
    folder = tmp_path_factory.mktemp("rules")
    site = make_site(folder, {"m": weather("2023-01-01", 2)}, daily_soundings("2023-01-01"), GRASS)
    return Archive(shutil.copy(empty_archive_file, folder)).build(site).submission


def judged(submission, rules, **changes):
    found = judge(replace(submission, **changes), find_rules(rules))
    return {f.rule.title: (f.result.value, f.evidence) for f in found}


def test_other_rule_sets_do_not_speak_of_victoria(submission):
    us, ontario = judged(submission, "us-epa"), judged(submission, "ontario")
    assert us["Quarterly completeness"][0] == "fail"
    assert us["Method"] == ("warning", "The method is epa-victoria, which is not aermet.")
    assert ontario["Land use"] == (
        "warning",
        "The land use is that of 1 km and 10 km, with none for 3 km.",
    )
    assert ontario["Complete mixing heights"] == (
        "warning",
        "Hours of 364 days have no mixing height.",
    )
    assert not re.search("Victoria|guideline|Section|2923", str([us, ontario]))


def test_urban_or_rural_is_put_with_its_evidence(submission):
    ground = replace(submission.ground, urban=UrbanEvidence(50, "site file", 750))
    assert judged(submission, "ontario", ground=ground)["Urban or rural"][1] == (
        "By land use it is urban: 50.0% of the area is urban. "
        "By population it is rural: 750 people/km²."
    )


def test_sectors_and_shares_are_tested_in_any_area(submission):
    bounds = pd.DataFrame({"sector_from": range(0, 360, 24), "sector_to": range(24, 361, 24)})
    table = submission.ground.table.drop(columns=bounds.columns).merge(bounds, how="cross")
    shares = bounds.assign(area="3 km", percent=[100] * 14 + [90])
    years = pd.concat([table.assign(year=2022), table.assign(year=2023)])
    found = judged(
        submission, "ontario", ground=replace(submission.ground, table=years, land_use=shares)
    )
    assert found["Sectors"] == ("fail", "15 sectors, over 12.")
    assert "90% in sector 336-360 (3 km)" in found["Land use"][1]


@pytest.mark.parametrize(
    ("change", "result", "words"),
    [
        ({}, "pass", "roughness 0.01 to 0.1 m"),
        ({"albedo": 0.8}, "warning", "albedo reaches 0.8"),
        ({"month": lambda rows: (rows["month"] + 5) % 12 + 1}, "warning", "other hemisphere"),
    ],
)
def test_doubtful_surface_values(submission, change, result, words):
    ground = replace(submission.ground, table=submission.ground.table.assign(**change))
    found, evidence = judged(submission, "epa-victoria", ground=ground)["Surface values"]
    assert (found, words in evidence) == (result, True)


@pytest.mark.parametrize("name", rule_set_names())
def test_a_copy_of_each_rule_set_is_a_sound_file_with_remedies(name, write):
    rules = find_rules(write("copy.toml", rule_set_text(name))).rules
    never_fail = {
        "judgement",
        "urban",
        "deposition",
        "recency",
        "representativeness",
        "accreditation",
        "completeness",
        *("coarse_directions", "variable_winds", "sigma_theta", "height_jumps"),
    }
    assert [rule.title for rule in rules if not rule.remedy and rule.test not in never_fail] == []


OWN_RULES = """title = "Ours"

[[rule]]
test = "whole_days"
title = "Days"
requirement = "Days are whole."

[[rule]]
test = "coverage"
title = "Enough"
requirement = "At least {least_percent}% of hours."
limits = { least_percent = 0.25 }
"""


def test_a_users_own_rules_judge_the_build(submission, tmp_path):
    (tmp_path / "ours.toml").write_text(OWN_RULES, encoding="utf-16")
    assert judged(submission, tmp_path / "ours.toml")["Enough"] == (
        "pass",
        "24 of 8,760 hours (0.3%).",
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"coverage"', '"coverge"', "line 9: there is no test 'coverge'. Did you mean 'coverage'?"),
        ("least_percent", "least", "line 12: the test coverage has no limit 'least'."),
        ("= 0.25", "= 900", "line 12: limits.least_percent: should be at most 100, not 900."),
        ("= 0.25", '= "90"', "line 12: rule.limits.least_percent: should be a valid number"),
        ("{least_percent}", "{most}", "line 8: rule: its text has {most}, which is not one"),
        ('"whole_days"', '"calms"', "line 3: the test calms needs limits.most_percent."),
        ('"whole_days"', '"method"', "line 3: the test method needs accepts."),
        ('"Days"', '"Days"\naccepts = ["x"]', "line 6: the test whole_days does not take"),
        ('"Enough"', '"Days"', "line 10: two rules have the title 'Days'."),
        ("limits =", "limit =", "line 12: 'rule.limit' is not a known key. Did you mean 'limits'?"),
        ('"Ours"', "Ours", "not valid TOML"),
    ],
)
def test_a_bad_rule_file_is_refused_with_its_line(write, old, new, message):
    with pytest.raises(MetdbError, match=f"ours.toml.*{re.escape(message)}"):
        find_rules(write("ours.toml", OWN_RULES.replace(old, new)))


@pytest.mark.parametrize(("missing", "expected"), [(876, []), (877, ["warning"]), (8760, ["fail"])])
def test_a_year_of_little_use_is_found_whatever_the_rules(missing, expected):
    written = written_by(year_of_hours(missing=missing))
    assert [finding.result for finding in useless_years(written, [])] == expected
