"""What an archive holds, and a site file drafted from it."""

import shutil
import tomllib

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy import nan
from pytest import approx

from metdb import Archive, Decision, MetdbError, Site
from metdb.cli.main import main
from tests.samples import daily_soundings, weather

SITE = (-37.7, 144.9)


def hours(first_year, last_year, **values):
    ends = pd.date_range(f"{first_year}-01-01 01:00", f"{last_year + 1}-01-01", freq="h")
    return pd.DataFrame(values, index=ends.rename("time"))


@pytest.fixture(scope="module")
def network(empty_archive_file, tmp_path_factory):
    """A short record on site, a long one 2 km away, cloud 22 km away, and a station not placed."""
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
        rows.to_csv(folder / f"{number}.csv")
        archive.load(folder / f"{number}.csv", station=name, utc_offset=10)
        facts = {"latitude": latitude, "longitude": 144.9} if latitude else {}
        archive.decide(
            *(
                Decision("amend", station=name, variable=fact, value=value, author="a", reason="r")
                for fact, value in facts.items()
            )
        )
    return archive


def run(archive, *words):
    return CliRunner().invoke(
        main, [*words, "--archive", str(archive.path)], catch_exceptions=False
    )


def test_stations_come_nearest_first(network):
    near = network.stations(SITE)
    assert near["station"].to_list() == ["brief", 'long "A"', "airport", "lost"]
    # A degree of latitude is 111.2 km.
    assert near["distance_km"][:3].to_list() == approx([0, 2.0, 22.24], abs=0.01)
    output = run(network, "stations", "--near", "-37.7,144.9", "--within", "5").output
    assert ("brief" in output, "airport" in output, "no known position: lost" in output) == (
        True,
        False,
        True,
    )
    assert "latitude first" in run(network, "stations", "--near", "144.9,-37.7").output


def test_coverage_counts_against_the_calendar_in_standard_time(network):
    months = network.coverage('long "A"', "wind_speed").query("year == 2022")
    assert months["coverage"].to_list() == [1, 1, 0, 0, 0] + [1] * 7
    # 240 of January's 744 hours, and of the year's 8,760.
    row = run(network, "coverage", "brief", "--year", "2022").output.splitlines()[3].split()
    assert row == ["temperature", "2022", "32.2", *"-" * 11, "2.7"]


def test_gaps_are_the_hours_between(network):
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
    assert 'fewer whole days of hourly wind: ["brief"]' in draft


def test_a_day_of_cloud_is_whole_only_if_its_gaps_can_be_bridged(archive, write):
    hours = weather("2023-01-01", 365)
    # Three-hourly for half of the year's days, then as many reports but all by daylight.
    is_seen = (hours.index.hour % 3 == 0) & (hours.index < "2023-07-03")
    is_seen |= (hours.index.hour // 8 == 1) & (hours.index > "2023-07-03")
    hours.loc[~is_seen, "cloud_tenths"] = None
    archive.load(write("a.csv", hours.to_csv()), station="mast", utc_offset=10)
    for fact, value in zip(("latitude", "longitude"), SITE, strict=True):
        archive.decide(
            Decision("amend", station="mast", variable=fact, value=value, author="a", reason="r")
        )
    assert "2023          100%          100%           50%" in archive.draft_site(SITE)


def test_a_draft_needs_wind_and_a_known_clock(archive, write):
    archive.load(write("air.txt", daily_soundings("2023-01-01")))
    with pytest.raises(MetdbError, match="Give --utc-offset"):
        archive.draft_site(SITE)
    with pytest.raises(MetdbError, match="No station with a known position"):
        archive.draft_site(SITE, utc_offset=10)
