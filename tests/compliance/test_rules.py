"""The rules and the rule sets."""

import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from numpy import nan
from pytest import approx

from metdb import Archive, MetdbError
from metdb.common.text import percent
from metdb.compliance import sunlight
from metdb.compliance.assessment import assess, find_rules
from metdb.compliance.rules.completeness import coverage, quarters, useless_years, years
from metdb.messages import Message, NextStep
from metdb.schema.rules import rule_set_names, rule_set_text
from metdb.schema.yearly import data_capture_schema, satisfies, whole_days_schema
from metdb.site.site_tables import Location
from metdb.site.surface.urban import UrbanEvidence
from tests.compliance.submissions import (
    apply_rule,
    commands_and_keys,
    day_of_hours,
    grassland,
    outcomes,
    report_wording,
    stations,
    written_hours,
    year_of_hours,
)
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
    assert evidence.startswith("5,712 of 8,760 hours (65.2%) are valid, below the required 90%.")
    assert "no wind (125 days) and no sounding (2 days)." in evidence
    [step] = [finding.next_step for finding in build.findings if finding.rule.title == "Coverage"]
    assert step.action.startswith("Obtain the missing wind data")
    assert step.site_keys == ("sources.wind", "years")
    assert commands_and_keys(*report_wording(build.findings)) == []
    year = build.years.loc[2023]
    assert (year["usable_after_filling"] - year["usable_before_filling"]) * 8760 == approx(1)


@pytest.mark.parametrize(("written", "passes"), [(7884, True), (7883, False)])
def test_exactly_90_percent_passes(written, passes):
    hours = pd.DataFrame({"month": 1, "day": 1, "status": ["calm"] * written})
    assert satisfies(data_capture_schema(8760, 90), hours) is passes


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
def test_a_bureau_station_needs_five_years(years, expected):
    found = apply_rule("Five years", years=years, stations=stations({"m": "bureau"}))
    assert [finding.result for finding in found] == expected


FILES_UTC_OFFSETS = {"near": 10, "far": 11, "lost": 0}


@pytest.fixture(scope="module")
def faulty(empty_archive_file, tmp_path_factory):
    """A site with many faults, whose two days of weather have one day's sounding."""
    folder = tmp_path_factory.mktemp("rules")
    # A degree of latitude is 111.2 km.
    latitudes = {"near": -37.744, "far": -37.746, "lost": None}
    sectors = "1 km,0,20,Grassland,100\n1 km,20,360,Grassland,80"
    tables = [
        {"files": f"{name}.csv", "station": name, "utc_offset": offset, "stamp": "end"}
        for name, offset in FILES_UTC_OFFSETS.items()
    ]
    site = make_site(
        folder,
        dict.fromkeys(latitudes, weather("2023-01-01", 2)),
        daily_soundings("2023-01-01"),
        GRASS.replace("1 km,0,360,Grassland,100", sectors),
        describe={name: {"latitude": latitude} for name, latitude in latitudes.items()},
        location={"utc_offset": 11},
        load=[*tables, {"files": "soundings.txt"}],
        constants={"a1": 990},
    )
    return Archive(shutil.copy(empty_archive_file, folder)).build(site)


@pytest.mark.parametrize("name", rule_set_names())
def test_no_finding_names_a_command_option_or_key(faulty, name):
    assert commands_and_keys(*report_wording(assess(faulty.submission, find_rules(name)))) == []


@pytest.mark.parametrize("name", rule_set_names())
def test_no_rule_names_a_command_option_or_key(name):
    rules = find_rules(name).rules
    assert commands_and_keys(*(f"{rule.requirement} {rule.remedy}" for rule in rules)) == []


def test_no_built_in_check_names_a_command_option_or_key():
    [finding] = useless_years(written_hours(year_of_hours(missing=877)), [])
    actions = [check.next_step.action for check in sunlight.CHECKS]
    assert commands_and_keys(finding.rule.remedy, *actions) == []


@pytest.mark.parametrize(
    "text",
    ["Run metdb check.", "Use --stamp.", "Set check_data.", "See sources.wind.", "In [surface]."],
)
def test_commands_options_and_keys_are_recognised(text):
    assert commands_and_keys(text)


def test_every_wind_station_must_be_within_5_km(faulty):
    assert findings(faulty, "Within 5 km") == [
        ("pass", "near is 4.89 km from the site."),
        ("fail", "far is 5.11 km from the site."),
        ("fail", "The position of lost is not known."),
    ]
    steps = [finding.next_step for finding in faulty.findings if finding.rule.test == "distance"]
    assert steps[0] is None
    assert steps[1].site_keys == ("sources.wind", "sources.temperature")
    assert steps[2].action == "Give the latitude and longitude of lost."


@pytest.mark.parametrize(
    ("files", "site", "warns"), [(10, 11, True), (11, 10, False), (0, 10, False)]
)
def test_a_time_zone_further_from_solar_time_than_the_files_warns(files, site, warns):
    # At 144.9 E, solar time is UTC+9.66.
    found = apply_rule(
        "Clock",
        location=Location(latitude=-37.7, longitude=144.9, utc_offset=site),
        stations=stations({"m": "as2923"}, files_utc_offset=files),
    )
    assert [finding.result for finding in found] == ["warning"] * warns


def test_a_build_knows_the_time_zone_of_each_stations_files(faulty):
    assert results(faulty, "Clock") == ["warning"]
    notes = faulty.provenance.files.set_index("file")["notes"]
    for name, offset in FILES_UTC_OFFSETS.items():
        # Files in UTC are no evidence of the local time zone.
        known = faulty.submission.stations["files_utc_offset"][name]
        assert known == approx(offset or nan, nan_ok=True)
        stated = f"It was loaded with .*UTC\\+{offset} and .* the end of each period"
        assert re.search(stated, " ".join(notes[f"{name}.csv"]))


def test_narrow_sectors_and_shares_that_do_not_add_up_fail(faulty):
    assert findings(faulty, "Sectors") == [("fail", "Sectors narrower than 30 degrees: 0-20.")]
    [(result, evidence)] = findings(faulty, "Land use")
    assert (result, "80% in sector 20-360" in evidence) == ("fail", True)


def test_a_changed_constant_is_a_warning(faulty):
    assert findings(faulty, "Method") == [
        ("warning", "The method has been modified: a1 = 990 W/m² instead of 1150.")
    ]


def test_an_anemometer_below_seven_roughness_lengths_is_a_warning():
    [finding] = apply_rule("Wind height", hours=day_of_hours(roughness_m=1.5))
    assert finding.result == "warning"


@pytest.mark.parametrize(
    ("rain", "start"), [(0.0, "Ready."), (nan, "Not ready: too few hours have rain.")]
)
def test_deposition_is_information(rain, start):
    day = day_of_hours(rain_mm=rain, relative_humidity_pct=50.0)
    [(result, evidence)] = outcomes("Deposition", hours=day)
    assert (result, evidence.startswith(start)) == ("information", True)


def by_quarter(hours):
    [outcome] = quarters(written_hours(hours), least_percent=90)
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
        "Data capture before filling: Q1 75.0%, Q2 100.0%, Q3 100.0% and Q4 100.0%. "
        "Below 90%: Q1. Causes of missing hours: no wind (23 days).",
    )


@pytest.mark.parametrize(
    ("column", "value", "result"),
    [("temperature_c", nan, "fail"), ("wind_station", "b", "warning")],
)
def test_a_quarter_needs_its_own_temperature_and_wind(column, value, result):
    hours = year_of_hours()
    hours.loc[:300, column] = value
    assert by_quarter(hours)[0] == result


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
    written = written_hours(
        pd.DataFrame({"year": range(2000, 2000 + count), "status": "valid"}), kind
    )
    [outcome] = years(written, least_years=5, least_on_site_years=1, least_model_years=3)
    assert outcome.result == result


@pytest.mark.parametrize(("on_site", "result"), [(24, "fail"), (7883, "fail"), (7884, "warning")])
def test_a_year_is_on_site_only_if_the_mast_gave_its_hours(on_site, result):
    kinds = ["as2923"] * on_site + ["bureau"] * (8760 - on_site)
    [outcome] = years(written_hours(year_of_hours(), kinds), 5, tolerated_on_site_years=1)
    assert outcome.result == result
    assert ("The wind was measured on site in" in outcome.evidence) == (result == "fail")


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
    [outcome] = coverage(written_hours(hours), least_percent=90)
    assert outcome.result == result


@pytest.mark.parametrize(
    ("name", "step", "result"), [("cloud", 3, "pass"), ("cloud", 4, "fail"), ("wind", 3, "fail")]
)
def test_only_cloud_may_be_three_hourly(name, step, result):
    hours = year_of_hours()
    hours = interpolated(hours, name, hours.index.to_series() % step > 0)
    [outcome] = coverage(written_hours(hours), least_percent=90)
    assert outcome.result == result


def assessed(build, rules):
    found = assess(build.submission, find_rules(rules))
    return {f.rule.title: (f.result.value, f.evidence) for f in found}


def test_other_rule_sets_mention_victoria_only_as_the_method_used(faulty):
    us, ontario = assessed(faulty, "us-epa"), assessed(faulty, "ontario")
    assert us["Quarterly completeness"][0] == "fail"
    assert us.pop("Method") == (
        "warning",
        "The method is that of EPA Victoria publication 1550, but the rule asks for aermet.",
    )
    assert ontario.pop("Method")[1].endswith("asks for pcrammet or aermet.")
    assert ontario["Complete mixing heights"] == (
        "warning",
        "The mixing height is missing for hours on 364 days.",
    )
    assert not re.search("Victoria|guideline|Section|2923", str([us, ontario]))


def test_ontario_asks_for_the_land_use_within_3_km():
    assert outcomes("Land use", "ontario") == [
        ("warning", "Land use is given for 1 km and 10 km, but not for 3 km.")
    ]


def test_urban_or_rural_is_referred_to_the_assessor_with_its_evidence():
    surface = replace(grassland(), urban=UrbanEvidence(50, "site file", 750))
    [finding] = apply_rule("Urban or rural", "ontario", surface=surface)
    assert finding.evidence == (
        "By land use the site is urban: 50.0% of the area is urban. "
        "By population density the site is rural: 750 people/km²."
    )


def test_sectors_and_shares_are_tested_in_any_area():
    bounds = pd.DataFrame({"sector_from": range(0, 360, 24), "sector_to": range(24, 361, 24)})
    table = grassland().table.drop(columns=bounds.columns).merge(bounds, how="cross")
    shares = bounds.assign(area="3 km", percent=[100] * 14 + [90])
    years = pd.concat([table.assign(year=2022), table.assign(year=2023)])
    surface = replace(grassland(), table=years, land_use=shares)
    assert outcomes("Sectors", "ontario", surface=surface) == [
        ("fail", "There are 15 sectors; the limit is 12.")
    ]
    [finding] = apply_rule("Land use", "ontario", surface=surface)
    assert "90% in sector 336-360 (3 km)" in finding.evidence


@pytest.mark.parametrize(
    ("change", "result", "words"),
    [
        ({}, "pass", "roughness 0.01 to 0.1 m"),
        ({"albedo": 0.8}, "warning", "albedo reaches 0.8"),
        ({"month": lambda rows: (rows["month"] + 5) % 12 + 1}, "warning", "other hemisphere"),
    ],
)
def test_suspect_surface_values(change, result, words):
    surface = replace(grassland(), table=grassland().table.assign(**change))
    [(found, evidence)] = outcomes("Surface values", surface=surface)
    assert (found, words in evidence) == (result, True)


def test_a_caution_about_the_surface_keeps_its_next_step_out_of_the_evidence():
    step = NextStep("Use a finer map.", site_keys=("surface.land_cover",))
    surface = replace(grassland(), cautions=[Message("The map is coarse.", step), "It is old."])
    [finding] = apply_rule("Surface values", surface=surface)
    assert (finding.evidence, finding.next_step) == ("The map is coarse. It is old.", step)


@pytest.mark.parametrize("name", rule_set_names())
def test_a_copy_of_each_rule_set_is_valid_and_has_remedies(name, write):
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


def test_a_users_own_rules_are_applied(tmp_path):
    (tmp_path / "ours.toml").write_text(OWN_RULES, encoding="utf-16")
    hours = day_of_hours(heat_flux_origin="cloud")
    assert outcomes("Enough", tmp_path / "ours.toml", hours=hours) == [
        ("pass", "24 of 8,760 hours (0.3%) are valid.")
    ]


def test_a_users_remedy_can_have_a_command_and_keys(write):
    remedy = 'remedy = "Get more."\nremedy_command = "gaps m"\nremedy_keys = ["years"]\n'
    rule = find_rules(write("ours.toml", OWN_RULES + remedy)).rules[1]
    assert rule.next_step == NextStep("Get more.", "gaps m", site_keys=("years",))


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
        ('"Days"', '"Days"\nremedy_keys = ["years"]', "remedy_keys need a remedy"),
        ('"Enough"', '"Days"', "line 10: two rules have the title 'Days'."),
        ("limits =", "limit =", "line 12: 'rule.limit' is not a known key. Did you mean 'limits'?"),
        ('"Ours"', "Ours", "not valid TOML"),
    ],
)
def test_a_bad_rule_file_is_refused_with_its_line(write, old, new, message):
    with pytest.raises(MetdbError, match=f"ours.toml.*{re.escape(message)}"):
        find_rules(write("ours.toml", OWN_RULES.replace(old, new)))


@pytest.mark.parametrize(("missing", "expected"), [(876, []), (877, ["warning"]), (8760, ["fail"])])
def test_a_mostly_missing_year_is_reported_under_any_rule_set(missing, expected):
    written = written_hours(year_of_hours(missing=missing))
    assert [finding.result for finding in useless_years(written, [])] == expected
