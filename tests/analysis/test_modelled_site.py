"""Comparing, drafting, building and reporting with a synthetic model and station in Adelaide."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx

from metdb import Archive, MetdbError
from metdb.cli.main import main
from metdb.compliance.findings import Result
from metdb.compliance.rules.data_sources import _other_model
from metdb.reports.comparison import comparison_html, evaluation_chapter, typical_years_section
from metdb.reports.printing.templating import fill
from tests.readers.model_files import grid

SITE = (-35.0, 138.5)


@pytest.fixture(scope="module")
def adelaide(empty_archive_file, tmp_path_factory):
    """The model is 1 m/s faster, 20 degrees further clockwise, and 2 C colder than the station."""
    folder = tmp_path_factory.mktemp("adelaide")
    archive = Archive(shutil.copy(empty_archive_file, folder))
    times = pd.date_range("2020-12-31", "2023-01-02", freq="h")
    speed, turn = 3.0 + times.hour.to_numpy() % 5, np.radians(10)
    fields = {"u10": -speed * np.sin(turn), "v10": -speed * np.cos(turn), "t2m": 288.15, "z": 490}
    fields |= {"sp": 1e5, "tcc": 0.5, "blh": 900}
    archive.load(grid(folder / "era5.nc", fields, times, *zip(SITE)), station="era5")
    # The hour of UTC that ends at 00:00 lies in the local hour that ends at 10:00.
    measured = pd.DataFrame(
        {"wind_speed_ms": speed - 1, "wind_direction_deg": 350, "temperature_c": 17},
        (times + pd.Timedelta(hours=10)).rename("time"),
    ).assign(station_latitude=-35.2, station_longitude=138.5)
    measured.loc["2022-01-01 01:00":"2022-03-02 00:00"].to_csv(folder / "airport.csv")
    archive.load(folder / "airport.csv", station="airport", utc_offset=9.5)
    return archive


def test_a_model_in_utc_pairs_with_a_station_in_a_half_hour_time_zone(adelaide):
    words = ["compare", "era5", "airport", "--from", "2022-02-28", "--format", "json"]
    output = CliRunner().invoke(main, [*words, "--archive", str(adelaide.path)])
    found = json.loads(output.stdout)
    assert list(found) == ["wind_speed_ms", "wind_direction_deg", "temperature_c"]
    assert [found[name]["bias"] for name in found] == approx([1, 20, -2])
    speed = found["wind_speed_ms"]
    assert (speed["hours"], speed["rmse"], speed["correlation"]) == approx((48, 1, 1))
    assert [season["hours"] for season in speed["seasons"].values()] == [24, 24, 0, 0]
    # At the end of February the sun is up from 06:00 to 18:55.
    assert (speed["day"]["hours"], speed["night"]["hours"]) == (26, 22)
    assert speed["benchmarks"]["bias"] == {"limit": 0.5, "met": False}
    assert "22.2 km apart" in output.stderr


def test_stations_with_no_hour_in_common_are_an_error(adelaide):
    with pytest.raises(MetdbError, match="no variable in the same hour of that period"):
        adelaide.compare("era5", "airport", end="2021-06-30")
    with pytest.raises(MetdbError, match="Name two stations"):
        adelaide.compare("era5", "era5")


def test_a_drafted_site_builds_and_its_report_scores_the_model_and_ranks_the_year(adelaide, write):
    draft = adelaide.draft_site(SITE).partition("[surface]")[0]
    drafted = tomllib.loads(draft)
    assert (drafted["location"]["utc_offset"], drafted["years"]) == (9.5, [2021, 2022])
    assert (drafted["sources"]["wind"], drafted["sources"]["reference"]) == (["era5"], ["airport"])
    draft = draft.replace("[2021, 2022]", "[2022]")
    draft += "[surface]\nalbedo = 0.2\nbowen_ratio = 1\nroughness = 0.1\n"
    build = adelaide.build(write("site.toml", draft))
    [setup] = [finding for finding in build.findings if finding.rule.test == "model_setup"]
    assert (setup.result, "31 km" in setup.evidence) == (Result.FAIL, True)
    chapter = evaluation_chapter(build)
    context = {"site": build.site, "evaluation": chapter, "typical": typical_years_section(build)}
    text = " ".join(fill("evaluation.html", context).split())
    assert "era5 is a model, and not a measurement" in text
    assert "the site's clock is UTC+9.5" in text
    assert "meets <b>4 of 7</b> benchmarks" in text
    assert "not evaluated" not in text
    assert "2 nearly whole years, 2021 and 2022" in fill("evaluation_years.html", context)
    assert "era5 (ERA5 model) against airport" in comparison_html(build.evaluation.comparisons[0])


@pytest.mark.parametrize(
    ("grid_km", "land_fraction", "results"),
    [(4.4, 1, ["fail"]), (1, 1, ["judgement"]), (0.3, 0, ["judgement", "warning"])],
)
def test_another_model_than_tapm_never_passes(grid_km, land_fraction, results):
    cell = pd.Series({"model": "WRF", "grid_km": grid_km, "land_fraction": land_fraction})
    assert [outcome.result for outcome in _other_model("cell", cell)] == results
