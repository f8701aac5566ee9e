"""A draft uses what the archive knows, and asks for the rest by name."""

import tomllib

import pandas as pd
import pytest

from metdb.analysis.site_draft import _best_years
from tests.samples import weather

LAND_USE = (
    "area,sector_from,sector_to,land_use,percent\n1 km,0,360,Grassland,100\n10 km,,,Grassland,100\n"
)


def test_a_mast_with_no_position_is_drafted_with_its_clock_and_the_loaded_land_use(
    metdb, archive, write, tmp_path
):
    mast = write("mast.csv", weather("2023-01-01", 20).to_csv())
    archive.load(mast, station="mast", utc_offset=9.5)
    archive.load(write("tables/ground.csv", LAND_USE))
    output = metdb("site", "--at", "-35,138.5", "--out", "site.toml", "--archive", archive.path)
    lines = (tmp_path / "site.toml").read_text().splitlines()
    draft = tomllib.loads("\n".join(lines))
    assert (draft["location"]["utc_offset"], draft["sources"]["wind"]) == (9.5, ["mast"])
    assert draft["surface"]["land_use"] == "tables/ground.csv"
    assert draft["stations"]["mast"] == {}
    line = 1 + next(n for n, text in enumerate(lines) if text.startswith("# latitude ="))
    assert f"line {line}, stations.mast.latitude: degrees north" in output.output
    assert "stations.mast.wind_height" in output.output


@pytest.mark.parametrize(
    ("typical", "poor", "first"),
    [(2016, [], 2014), (2016, [2014], 2015), (2003, [], 2019)],
)
def test_the_years_are_the_most_typical_recent_run_of_good_ones(typical, poor, first):
    years = pd.RangeIndex(2000, 2024)
    shares = pd.Series(1.0, years).mask(years.isin(poor), 0.8)
    ranks = pd.Series(20, years).mask(abs(years - typical) <= 2, 1)
    assert _best_years(shares, ranks) == list(range(first, first + 5))
