"""The stations, data capture and gaps of a small network, and the site file drafted from it."""

import shutil
import tomllib

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy import nan
from pytest import approx

from metdb import Archive, Site
from metdb.cli.main import main

SITE = (-37.7, 144.9)


def hours(first_year, last_year, **values):
    ends = pd.date_range(f"{first_year}-01-01 01:00", f"{last_year + 1}-01-01", freq="h")
    return pd.DataFrame(values, index=ends.rename("time"))


@pytest.fixture(scope="module")
def network(empty_archive_file, tmp_path_factory):
    """A short record on site, a long one at 2 km, cloud at 22 km, and a gauge with no position."""
    folder = tmp_path_factory.mktemp("network")
    archive = Archive(shutil.copy(empty_archive_file, folder))
    wind = {"wind_speed_ms": 3.0, "wind_direction_deg": 90.0, "temperature_c": 15.0}
    long = hours(2016, 2022, **wind)
    long.loc["2022-03-01 01:00":"2022-06-01 00:00", "wind_speed_ms"] = nan
    records = {
        "brief": (hours(2022, 2022, **wind)[:240], -37.7),
        'long "A"': (long, -37.718),
        "airport": (hours(2016, 2022, cloud_tenths=4.0)[2::3], -37.9),
        "lost": (hours(2022, 2022, rain_mm=0.0)[:24], None),
    }
    for number, (name, (rows, latitude)) in enumerate(records.items()):
        if latitude:
            rows = rows.assign(station_latitude=latitude, station_longitude=144.9)
        rows.to_csv(folder / f"{number}.csv")
        archive.load(folder / f"{number}.csv", station=name, utc_offset=10)
    return archive


def run(archive, *words):
    return CliRunner().invoke(
        main, [*words, "--archive", str(archive.path)], catch_exceptions=False
    )


def test_stations_are_sorted_by_distance(network):
    near = network.stations(SITE)
    assert near["station"].to_list() == ["brief", 'long "A"', "airport", "lost"]
    # A degree of latitude is 111.2 km.
    assert near["distance_km"][:3].to_list() == approx([0, 2.0, 22.24], abs=0.01)
    output = run(network, "stations", "--near", "-37.7,144.9", "--within", "5").output
    assert "brief" in output
    assert "airport" not in output
    assert "no known position: lost" in output
    assert "latitude first" in run(network, "stations", "--near", "144.9,-37.7").output


def test_coverage_counts_against_the_calendar_in_standard_time(network):
    months = network.coverage('long "A"', "wind_speed").query("year == 2022")
    assert months["coverage"].to_list() == [1, 1, 0, 0, 0] + [1] * 7
    # 240 of January's 744 hours, and of the year's 8,760.
    row = run(network, "coverage", "brief", "--year", "2022").output.splitlines()[3].split()
    assert row == ["temperature", "2022", "32.2", *"-" * 11, "2.7"]


def test_a_gap_gives_its_first_hour_and_length(network):
    [gap] = network.gaps('long "A"').to_dict("records")
    assert (str(gap["first_utc"]), gap["hours"]) == ("2022-02-28 15:00:00", 92 * 24)


def test_a_draft_takes_the_nearest_suitable_stations_and_their_best_years(network, write):
    draft = network.draft_site(SITE, name="quarry")
    site = Site.read(write("site.toml", draft))
    assert (site.years, site.location.utc_offset) == ([2017, 2018, 2019, 2020, 2021], 10)
    assert tomllib.loads(draft)["sources"] == {
        "wind": ['long "A"'],
        "temperature": ['long "A"'],
        "cloud": ["airport"],
    }
    assert "No station has soundings" in draft
    assert 'positions are not known: ["lost"]' in draft
    assert 'or less complete: ["brief"]' in draft
