import pandas as pd
import pytest
from numpy import nan
from pytest import approx

from metdb.schema.yearly import coverage_schema, satisfies, whole_days_schema
from metdb.text import percent
from samples import GRASS, daily_soundings, findings, make_site, rows, weather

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
    assert evidence.startswith("5,712 of 8,760 hours (65.2%), under 90%.")
    assert evidence.endswith("no wind (125 days) and no sounding (2 days).")
    year = build.years.loc[2023]
    assert (year["usable_after_filling"] - year["usable_before_filling"]) * 8760 == approx(1)


@pytest.mark.parametrize(("written", "passes"), [(7884, True), (7883, False)])
def test_exactly_90_percent_passes(written, passes):
    hours = pd.DataFrame({"month": 1, "day": 1, "status": ["calm"] * written})
    assert satisfies(coverage_schema(8760, 90), hours) is passes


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
def test_a_bureau_station_needs_five_years(archive, tmp_path, years, expected):
    site = make_site(tmp_path, {"m": DAY}, describe={"m": {"kind": "bureau"}}, years=years)
    assert results(archive.build(site), "Five years") == expected


def test_every_wind_station_must_be_within_5_km(archive, tmp_path):
    # A degree of latitude is 111.2 km.
    places = {
        "near": {"latitude": -37.744},
        "far": {"latitude": -37.746},
        "lost": {"latitude": None},
    }
    build = archive.build(make_site(tmp_path, dict.fromkeys(places, DAY), describe=places))
    assert findings(build, "Within 5 km") == [
        ("pass", "near is 4.89 km from the site."),
        ("fail", "far is 5.11 km from the site."),
        ("fail", "The position of lost is not known. Give it in the site file."),
    ]


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        (["as2923", "bureau"], {"pass"}),
        (["bureau", "as2923"], {"warning"}),
        (["prognostic"], {"pass"}),
        (["bureau", "prognostic"], {"fail"}),
        ([None], {"judgement"}),
    ],
)
def test_order_of_sources(archive, tmp_path, kinds, expected):
    described = {f"s{n}": {"kind": kind} for n, kind in enumerate(kinds)}
    build = archive.build(make_site(tmp_path, dict.fromkeys(described, DAY), describe=described))
    assert set(results(build, "Source of data")) == expected


def test_a_model_fails_beside_a_station_that_another_site_brought(archive, tmp_path):
    archive.build(make_site(tmp_path / "a", {"mast": DAY}, name="other"))
    site = make_site(tmp_path / "b", {"tapm": DAY}, describe={"tapm": {"kind": "prognostic"}})
    failure = ("fail", "tapm is a model, yet wind is measured at mast.")
    assert failure in findings(archive.build(site), "Source of data")


def test_narrow_sectors_and_shares_that_do_not_add_up_fail(archive, tmp_path):
    table = GRASS.replace(
        "1 km,0,360,Grassland,100", "1 km,0,20,Grassland,100\n1 km,20,360,Grassland,80"
    )
    build = archive.build(make_site(tmp_path, {"m": DAY}, land_use=table))
    assert findings(build, "Sectors") == [("fail", "Narrower than 30 degrees: 0-20.")]
    [(result, evidence)] = findings(build, "Land use")
    assert (result, "80% in sector 20-360" in evidence) == ("fail", True)


def test_changed_constants_and_a_low_anemometer_are_warnings(archive, tmp_path):
    site = make_site(tmp_path, {"m": DAY}, constants={"a1": 990}, surface={"roughness": 1.5})
    build = archive.build(site)
    assert findings(build, "Method") == [
        ("warning", "The site file sets a1 = 990 in place of 1150.")
    ]
    assert results(build, "Wind height") == ["warning"]


@pytest.mark.parametrize(
    ("rain", "start"), [(0.0, "Ready."), (nan, "Not ready: too few hours have rain.")]
)
def test_deposition_is_information(archive, tmp_path, rain, start):
    day = weather("2023-01-01", rain_mm=rain, relative_humidity_pct=50.0)
    build = archive.build(make_site(tmp_path, {"m": day}, daily_soundings("2023-01-01")))
    [(result, evidence)] = findings(build, "Deposition")
    assert (result, evidence.startswith(start)) == ("information", True)
