"""The rule "Source of data": which stations supplied the hours, and which could have."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from numpy import nan

from metdb import Archive
from metdb.compliance.findings import Neighbours
from metdb.compliance.rules.data_sources import source
from tests.compliance.submissions import (
    apply_rule,
    commands_and_keys,
    day_of_hours,
    report_wording,
    stations,
)
from tests.samples import daily_soundings, findings, make_site, weather

DAY = weather("2023-01-01")
MODEL = {"kind": "prognostic"}
FROM_THE_MODEL = {"wind": ["tapm"], "temperature": ["tapm"]}


@pytest.fixture(scope="module")
def beside_a_mast(empty_archive_file, tmp_path_factory):
    """A model gives a day that a mast at the site measured, and soundings were launched."""
    folder = tmp_path_factory.mktemp("sources")
    data = {"tapm": DAY.assign(mixing_height_m=900.0), "mast": DAY}
    sources = FROM_THE_MODEL | {"soundings": None}
    site = make_site(
        folder, data, daily_soundings("2023-01-01"), describe={"tapm": MODEL}, sources=sources
    )
    return Archive(shutil.copy(empty_archive_file, folder)).build(site).submission


def by_input(submission, **places):
    near = submission.nearby
    placed = near.stations.assign(distance_km=pd.Series(places, dtype=float))
    outcomes = source(replace(submission, nearby=replace(near, stations=placed)), 5)
    return {outcome.evidence.split(" is from")[0]: outcome.result.value for outcome in outcomes}


def test_each_input_is_compared_with_what_was_measured_in_the_same_hours(beside_a_mast):
    assert by_input(beside_a_mast, mast=5, **{"94866": 100}) == {
        "The wind": "fail",
        "The temperature": "fail",
        "The cloud or radiation": "warning",
        "The pressure": "warning",
        "The convective mixing height": "warning",
    }


def test_a_model_passes_where_the_stations_are_far(beside_a_mast):
    assert set(by_input(beside_a_mast, mast=5.1, **{"94866": 101}).values()) == {"pass"}


def test_a_station_of_unknown_position_may_be_near(beside_a_mast):
    assert set(by_input(beside_a_mast, mast=nan, **{"94866": nan}).values()) == {"judgement"}


def test_only_the_variables_and_years_that_a_station_has_count(archive, tmp_path):
    data = {"tapm": DAY, "old": weather("1995-01-01"), "screen": DAY[["temperature_c"]]}
    build = archive.build(
        make_site(tmp_path, data, describe={"tapm": MODEL}, sources=FROM_THE_MODEL)
    )
    [finding] = [finding for finding in build.findings if finding.rule.test == "source"]
    assert (finding.result, finding.evidence) == (
        "fail",
        "The temperature is from tapm (model) in 24 hours of 2023 for which screen has "
        "measurements, 0.0 km from the site.",
    )
    assert finding.next_step.for_terminal() == (
        "Make screen the first source of temperature (sources.temperature in the site file)."
    )
    assert commands_and_keys(*report_wording(build.findings)) == []


def test_a_bureau_station_ahead_of_an_on_site_one_is_a_warning(archive, tmp_path):
    kinds = {"airport": {"kind": "bureau"}, "mast": {"kind": "as2923"}}
    build = archive.build(make_site(tmp_path, dict.fromkeys(kinds, DAY), describe=kinds))
    assert {result for result, _ in findings(build, "Source of data")} == {"warning"}


@pytest.mark.parametrize(
    ("kinds", "first_hours", "expected"),
    [
        (["as2923", "bureau"], 12, {"pass"}),
        (["bureau", "prognostic"], 24, {"pass"}),
        (["bureau", "prognostic"], 12, {"warning"}),
        ([None], 24, {"judgement"}),
    ],
)
def test_order_of_sources(kinds, first_hours, expected):
    """The first station has data for `first_hours`, and the second fills the rest of the day."""
    used = stations({f"s{n}": kind for n, kind in enumerate(kinds)})
    supplier = ["s0"] * first_hours + ["s1"] * (24 - first_hours)
    hours = day_of_hours(wind_station=supplier, temperature_station=supplier)
    measured = hours[["time_utc"]][:first_hours].assign(station="s0", wind=True, temperature=True)
    nearby = Neighbours(used[["kind", "distance_km"]][:1], measured)
    found = apply_rule("Source of data", stations=used, hours=hours, nearby=nearby)
    assert {finding.result for finding in found} == expected
