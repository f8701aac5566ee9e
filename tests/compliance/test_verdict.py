"""metdb's own checks, and that a build, its verification and its audit reach the same verdict."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from metdb import Archive
from metdb.auditing import audit, verify
from metdb.compliance.assessment import find_rules
from metdb.compliance.rules import method
from metdb.compliance.rules.data_quality import quality_control
from metdb.compliance.sunlight import solar_findings
from metdb.messages import NextStep
from metdb.methods.processing import Processing
from metdb.schema.rules import rule_set_names
from tests.compliance.submissions import (
    apply_rule,
    commands_and_keys,
    day_of_hours,
    grassland,
    report_wording,
    stations,
)
from tests.samples import GRASS, daily_soundings, make_site, weather


@pytest.fixture(scope="module")
def build(empty_archive_file, tmp_path_factory):
    """Twenty unchecked days whose time zone is wrong by ten hours, from a mast 11 km away."""
    folder = tmp_path_factory.mktemp("verdict")
    days = weather("2023-01-01", 20, sigma_theta_deg=20.0)
    days["temperature_c"] += 5 * np.cos((days.index.hour - 4) / 24 * 2 * np.pi)
    days.loc["2023-01-02 03:00":"2023-01-02 04:00", "sigma_theta_deg"] = 99
    days.loc["2023-01-03 03:00", "wind_direction_deg"] = np.nan
    site = make_site(
        folder,
        {"my mast": days},
        daily_soundings("2023-01-01", 20),
        GRASS,
        describe={"my mast": {"latitude": -37.8}},
        processing={"check_data": False},
    )
    return Archive(shutil.copy(empty_archive_file, folder)).build(site)


def titles(found, result):
    return {finding.rule.title for finding in found.findings if finding.result == result}


def test_build_verify_and_audit_fail_the_same_rules(build, tmp_path):
    build.write(tmp_path)
    failing = {"Coverage", "Within 5 km", "Warmest hour"}
    assert titles(build, "fail") == failing
    for found in (verify(tmp_path).audits[0], audit(tmp_path / "test-2023.sfc")):
        assert titles(found, "fail") == failing
        assert titles(found, "warning") >= titles(build, "warning")
    (tmp_path / "manifest.json").unlink()
    assert titles(audit(tmp_path / "test.sfc"), "fail") == failing - {"Within 5 km"}


def test_stable_noons_are_a_fault(build):
    hours = build.hours.assign(temperature_c=20.0, obukhov_length_m=50.0)
    [finding] = solar_findings(replace(build.submission, hours=hours))
    assert (finding.rule.title, finding.result) == ("Stable noons", "fail")
    assert finding.evidence.startswith("Of 60 hours from 11:00 to 14:00")


def test_no_finding_names_a_command_option_or_key(build):
    assert commands_and_keys(*report_wording(build.findings)) == []


def test_data_that_were_not_checked_are_not_passed(build):
    [outcome] = quality_control(build.submission)
    assert outcome.result == "warning"
    assert "because quality control is switched off" in outcome.evidence
    assert outcome.next_step.command == 'check 94866 "my mast"'
    assert outcome.next_step.site_keys == ("processing.check_data",)


def open_flags(percents, serious, next_step=None):
    return pd.DataFrame({"percent": percents, "event_id": range(7, 7 + len(percents))}).assign(
        **{"station": "m", "variables": "wind speed", "year": 2023, "hours": 44},
        **{"cause": "a stalled anemometer", "evidence": "0 m/s", "next_step": next_step},
        serious=serious,
    )


@pytest.mark.parametrize(
    ("percents", "serious", "result", "words"),
    [
        ([2.7], True, "warning", "Likely cause: a stalled anemometer."),
        ([0.5] * 4, False, "pass", "4 minor flags, affecting at most 2.0% of a year"),
        ([0.5] * 5, False, "warning", "In 2023, up to 220 hours are affected by 5 minor flags"),
    ],
)
def test_open_flags_warn_by_how_much_they_affect(percents, serious, result, words):
    [finding] = apply_rule("Quality control", open_events=open_flags(percents, serious))
    assert (finding.result, words in finding.evidence) == (result, True)


@pytest.mark.parametrize(
    ("stored", "ending"),
    [
        (
            NextStep("Invalidate them.", "reject --event 7").to_json(),
            "invalidate them (`metdb reject --event 7`).",
        ),
        (None, "invalidate or correct them (`metdb check m`)."),
    ],
    ids=["with a next step", "from an earlier release"],
)
def test_a_serious_flag_passes_on_its_next_step(stored, ending):
    [finding] = apply_rule("Quality control", open_events=open_flags([2.7], True, stored))
    assert finding.next_step.for_terminal() == (
        f"Review flag 7, and accept the values if they are valid. Otherwise, {ending}"
    )


@pytest.mark.parametrize("name", rule_set_names())
def test_every_rule_set_asks_for_quality_control(name):
    assert [rule.own for rule in find_rules(name).rules if rule.test == "quality_control"] == [True]


def test_wide_sigmas_and_variable_winds_are_counted(build):
    [wide], [variable] = (
        test(build.submission) for test in (method.sigma_theta, method.variable_winds)
    )
    assert wide.evidence.startswith("In 2 hours sigma-theta is 99 degrees or more")
    assert variable.evidence.startswith("In 1 hour the wind was variable")


def test_a_jump_is_over_500_m_between_consecutive_hours():
    heights = [np.nan, 900, 1400, 1901, 1000, np.nan, 100]
    hours = pd.DataFrame({"year": 2023, "status": "valid", "convective_height_m": heights})
    assert method.count_height_jumps(hours, 500).to_dict() == {2023: 2}


@pytest.mark.parametrize(
    ("randomise", "words", "keys"),
    [(False, "spokes", ("processing.randomise_direction",)), (True, "was randomised", None)],
)
def test_coarse_directions_are_noted(randomise, words, keys):
    [finding] = apply_rule(
        "Coarse directions",
        hours=day_of_hours(direction_step_deg=10.0),
        processing=Processing(randomise_direction=randomise),
    )
    assert "steps of 10 degrees" in finding.evidence
    assert words in finding.evidence
    assert (finding.next_step and finding.next_step.site_keys) == keys


def test_abrupt_changes_in_mixing_height_suggest_the_recommended_method():
    hours = day_of_hours(convective_height_m=[100.0, 900.0] * 12)
    [finding] = apply_rule("Jumps of height", hours=hours)
    assert finding.evidence.endswith("23 times.")
    assert finding.next_step.site_keys == ("processing.convective_height",)


@pytest.mark.parametrize(("added", "expected"), [(False, ["warning"]), (True, [])])
def test_an_automated_us_airport_needs_half_a_knot_added(added, expected):
    airport = stations({"m": "bureau"}, us_automated=True, add_half_knot=added)
    assert [finding.result for finding in apply_rule("Half knot", stations=airport)] == expected


def test_a_surface_with_no_seasons_warns():
    constant = replace(grassland(), table=grassland().table.assign(roughness_m=0.1))
    found = [*apply_rule("Seasons"), *apply_rule("Seasons", surface=constant)]
    assert [finding.result for finding in found] == ["pass", "warning"]


@pytest.mark.parametrize(("latitude", "result"), [(-37.701, "pass"), (-37.702, "warning")])
def test_a_map_must_be_centred_on_the_main_wind_station(latitude, result):
    # The station is at 37.7 degrees south, and 0.002 degrees are 222 m.
    cover = SimpleNamespace(window=SimpleNamespace(latitude=latitude, longitude=144.9))
    [finding] = apply_rule("Centre of the land use", surface=replace(grassland(), cover=cover))
    assert finding.result == result
