"""Who gave the hours, and who might have."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from numpy import nan

from metdb import Archive
from metdb.compliance.rules.data_sources import source
from tests.samples import daily_soundings, findings, make_site, weather

DAY = weather("2023-01-01")
MODEL = {"kind": "prognostic"}
FROM_THE_MODEL = {"wind": ["tapm"], "temperature": ["tapm"]}


def judged(archive, folder, stations, describe, **changes):
    build = archive.build(make_site(folder, stations, describe=describe, **changes))
    return findings(build, "Source of data")


@pytest.fixture(scope="module")
def beside_a_mast(empty_archive_file, tmp_path_factory):
    """A model gives a day that a mast at the site measured, and soundings were launched."""
    folder = tmp_path_factory.mktemp("sources")
    stations = {"tapm": DAY.assign(mixing_height_m=900.0), "mast": DAY}
    sources = FROM_THE_MODEL | {"soundings": None}
    site = make_site(
        folder, stations, daily_soundings("2023-01-01"), describe={"tapm": MODEL}, sources=sources
    )
    return Archive(shutil.copy(empty_archive_file, folder)).build(site).submission


def by_input(submission, **places):
    near = submission.nearby
    stations = near.stations.assign(distance_km=pd.Series(places, dtype=float))
    outcomes = source(replace(submission, nearby=replace(near, stations=stations)), 5)
    return {outcome.evidence.split(" is from")[0]: outcome.result.value for outcome in outcomes}


def test_each_input_is_set_against_what_was_measured_in_the_same_hours(beside_a_mast):
    assert by_input(beside_a_mast, mast=5, **{"94866": 100}) == {
        "The wind": "fail",
        "The temperature": "fail",
        "The cloud or radiation": "warning",
        "The pressure": "warning",
        "The convective height": "warning",
    }


def test_a_model_passes_where_the_stations_are_far(beside_a_mast):
    assert set(by_input(beside_a_mast, mast=5.1, **{"94866": 101}).values()) == {"pass"}


def test_a_station_of_unknown_position_may_be_near(beside_a_mast):
    assert set(by_input(beside_a_mast, mast=nan, **{"94866": nan}).values()) == {"judgement"}


def test_only_the_variables_and_years_that_a_station_has_count(archive, tmp_path):
    stations = {"tapm": DAY, "old": weather("1995-01-01"), "screen": DAY[["temperature_c"]]}
    [found] = judged(archive, tmp_path, stations, {"tapm": MODEL}, sources=FROM_THE_MODEL)
    assert found == (
        "fail",
        "The temperature is from tapm (model) in 24 hours of 2023 for which screen has "
        "measurements, 0.0 km from the site. Put it first in sources.temperature.",
    )


@pytest.mark.parametrize(
    ("kinds", "first_hours", "expected"),
    [
        (["as2923", "bureau"], 12, {"pass"}),
        (["bureau", "as2923"], 24, {"warning"}),
        (["bureau", "prognostic"], 24, {"pass"}),
        (["bureau", "prognostic"], 12, {"warning"}),
        ([None], 24, {"judgement"}),
    ],
)
def test_order_of_sources(archive, tmp_path, kinds, first_hours, expected):
    described = {f"s{n}": {"kind": kind} for n, kind in enumerate(kinds)}
    stations = dict.fromkeys(described, DAY) | {"s0": DAY[:first_hours]}
    assert {result for result, _ in judged(archive, tmp_path, stations, described)} == expected
