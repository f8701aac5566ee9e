"""What a verdict says of doubts and of processing, and that build, verify and audit agree."""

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
from metdb.compliance.rules.land_use import land_use_centre, seasons
from metdb.compliance.rules.method import implausible_hours
from metdb.methods.processing import Processing
from metdb.schema.rules import rule_set_names
from tests.samples import GRASS, daily_soundings, make_site, weather


@pytest.fixture(scope="module")
def build(empty_archive_file, tmp_path_factory):
    """Twenty unchecked days on a clock that is ten hours out, from a mast 11 km away."""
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
    [finding] = implausible_hours(replace(build.submission, hours=hours))
    assert (finding.rule.title, finding.result) == ("Stable noons", "fail")
    assert finding.evidence.startswith("Of 60 hours from 11:00 to 14:00")


def test_data_that_were_not_checked_are_not_passed(build):
    [(result, evidence, _)] = quality_control(build.submission)
    assert result == "warning"
    assert "because check_data = false" in evidence
    assert '`metdb check 94866 "my mast"`' in evidence


@pytest.mark.parametrize(
    ("percents", "serious", "result", "words"),
    [
        ([2.7], True, "warning", "Likely cause: the cups have seized. Run this."),
        ([0.5] * 4, False, "pass", "4 doubts, touching at most 2.0% of a year"),
        ([0.5] * 5, False, "warning", "5 short doubts of 2023"),
    ],
)
def test_doubts_warn_by_their_reach(build, percents, serious, result, words):
    doubts = pd.DataFrame({"percent": percents, "event_id": range(len(percents))}).assign(
        **{"station": "m", "variables": "wind speed", "year": 2023, "hours": 44},
        **{"cause": "the cups have seized", "evidence": "0 m/s", "advice": "Run this."},
        serious=serious,
    )
    [outcome] = quality_control(replace(build.submission, doubts=doubts, unchecked=[]))
    assert (outcome.result, words in outcome.evidence) == (result, True)


@pytest.mark.parametrize("name", rule_set_names())
def test_every_rule_set_asks_for_quality_control(name):
    assert [rule.own for rule in find_rules(name).rules if rule.test == "quality_control"] == [True]


def test_wide_sigmas_and_variable_winds_are_counted(build):
    [wide], [variable] = (
        test(build.submission) for test in (method.sigma_theta, method.variable_winds)
    )
    assert wide.evidence.startswith("In 2 modelled hours sigma-theta is 99 degrees or more")
    assert variable.evidence.startswith("In 1 modelled hour the wind was variable")


def test_a_jump_is_over_500_m_between_hours_that_follow_each_other():
    heights = [np.nan, 900, 1400, 1901, 1000, np.nan, 100]
    hours = pd.DataFrame({"year": 2023, "status": "valid", "convective_height_m": heights})
    assert method.count_height_jumps(hours, 500).to_dict() == {2023: 2}


@pytest.mark.parametrize(
    ("spread", "words"), [(False, "randomise_direction = true"), (True, "spread at random")]
)
def test_coarse_directions_are_noted(build, spread, words):
    changes = {"hours": build.hours.assign(direction_step_deg=10.0)}
    changes["processing"] = Processing(randomise_direction=spread)
    [outcome] = method.coarse_directions(replace(build.submission, **changes))
    assert "steps of 10 degrees" in outcome.evidence
    assert words in outcome.evidence


@pytest.mark.parametrize(("added", "expected"), [(False, ["warning"]), (True, [])])
def test_an_automated_us_airport_wants_its_half_knot(build, added, expected):
    stations = build.submission.stations.assign(us_automated=True, add_half_knot=added)
    outcomes = method.half_knot(replace(build.submission, stations=stations))
    assert [outcome.result for outcome in outcomes] == expected


def test_a_surface_with_no_seasons_warns(build):
    ground = build.submission.ground
    flat = replace(ground, table=ground.table.assign(albedo=0.2, bowen_ratio=1, roughness_m=0.1))
    outcomes = [*seasons(build.submission), *seasons(replace(build.submission, ground=flat))]
    assert [outcome.result for outcome in outcomes] == ["pass", "warning"]


def test_a_map_must_be_centred_on_the_station_that_gave_the_wind(build):
    # The mast is at 37.8 degrees south, and 0.002 degrees are 222 m.
    results = []
    for latitude in (-37.801, -37.802):
        cover = SimpleNamespace(window=SimpleNamespace(latitude=latitude, longitude=144.9))
        submission = replace(build.submission, ground=replace(build.submission.ground, cover=cover))
        results += [outcome.result for outcome in land_use_centre(submission, most_km=0.2)]
    assert results == ["pass", "warning"]
