"""Real data, read in place, against figures and checkers that are not metdb's."""

import subprocess
import sys

import pytest
from pytest import approx

from metdb import Archive, Site
from seeded_faults import found_by_kind
from tests.samples import findings, rows
from validation import aermet_parity, flux_errors

pytestmark = pytest.mark.thorough


def run_tool(shared, name, *arguments):
    result = subprocess.run(
        [sys.executable, shared / "tools" / name, *arguments], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def brisbane_archive(tmp_path_factory):
    return Archive(tmp_path_factory.mktemp("brisbane") / "archive.duckdb")


@pytest.fixture(scope="module")
def brisbane(shared, brisbane_archive):
    return brisbane_archive.build(Site.read(shared / "cases/brisbane/site.toml"))


def test_a_check_of_brisbane_flags_little_and_keeps_the_storm(brisbane, brisbane_archive):
    result = brisbane_archive.check()
    assert result.flags["value_count"].sum() < 0.005 * result.value_count
    storm = "SELECT max(wind_speed_ms) FROM observations WHERE time_utc::DATE = '2016-11-13'"
    assert rows(brisbane_archive, storm) == [(approx(54 * 1852 / 3600),)]


def test_a_check_finds_the_faults_seeded_in_brisbane(brisbane, brisbane_archive, shared):
    found = found_by_kind(brisbane_archive, shared, rounds=1)
    assert found["found"].sum() >= 0.95 * found["seeded"].sum()
    assert (found["found"] > 0).all()


def test_brisbane_agrees_with_an_independent_count(brisbane):
    means = brisbane.hours.groupby("year")[["wind_speed_ms", "temperature_c"]].mean()
    assert list(100 * brisbane.years["coverage"]) == approx([96.7, 97.0, 97.3, 95.3, 82.2], abs=0.5)
    assert list(means["wind_speed_ms"]) == approx([4.15, 4.26, 4.31, 4.05, 4.21], abs=0.03)
    assert list(means["temperature_c"]) == approx([20.1, 20.5, 20.8, 20.5, 21.1], abs=0.1)
    assert list(brisbane.years["compliant"]) == [True, True, True, True, False]
    assert findings(brisbane, "Deposition")[0][1].startswith("Not ready: too few hours have rain.")


def test_brisbane_metfiles_pass_the_checker_with_the_same_counts(brisbane, shared, tmp_path):
    brisbane.write(tmp_path)
    for year, counts in brisbane.years.iterrows():
        expected = "valid={valid_hours} calm={calm_hours} missing={missing_hours}".format(**counts)
        assert expected in run_tool(shared, "check-metfiles", tmp_path / f"brisbane-{year}.sfc")
    assert "hours=43848" in run_tool(shared, "check-metfiles", tmp_path / "brisbane.sfc")


def test_whole_wyoming_pages_load(archive, shared):
    result = archive.load(*(shared / "data/wyoming").glob("*.txt"))
    assert not result.set_aside
    query = "SELECT DISTINCT station, time_utc::VARCHAR FROM sounding_levels ORDER BY 1"
    assert rows(archive, query) == [
        ("94578", "2008-11-16 12:00:00"),
        ("94866", "2010-03-06 12:00:00"),
        ("94975", "2013-07-02 00:00:00"),
    ]


@pytest.mark.parametrize("adjust_ustar", [False, True])
def test_the_aermet_method_gives_aermets_file(shared, tmp_path, adjust_ustar):
    worst = aermet_parity(shared, tmp_path, adjust_ustar).splitlines()[-1]
    assert float(worst.split()[-1].rstrip("%")) >= 99
    header = (tmp_path / "brisbane-aermet.sfc").read_text().partition("\n")[0]
    assert ("ADJ_U*" in header) == adjust_ustar
    run_tool(shared, "check-metfiles", tmp_path / "brisbane-aermet-2014.sfc")


@pytest.mark.parametrize(
    ("case", "most_wm2", "least_hours"), [("preston", 52, 2000), ("cabauw", 20, 30)]
)
def test_fluxes_are_close_to_a_towers(shared, tmp_path, case, most_wm2, least_hours):
    errors = flux_errors(shared, case, tmp_path)
    assert errors["H, net radiation positive"]["rmse"] <= most_wm2
    assert errors["H, net radiation positive"]["hours"] >= least_hours
    assert errors["u*"]["rmse"] <= 0.13


def test_real_fsl_files_load(archive, shared):
    archive.load(shared / "data/fsl")
    query = "SELECT station, count(DISTINCT time_utc) FROM sounding_levels GROUP BY 1 ORDER BY 1"
    assert rows(archive, query) == [("72429", 122), ("83827", 58), ("87576", 30)]
    query = "SELECT min(longitude), max(longitude) FROM stations"
    assert rows(archive, query) == [(-84.12, -54.58)]
