"""Stability classes, interpolated heights and the ISC met file. Values are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from pytest import approx

from metdb import Archive, MetdbError
from metdb.build.isc import isc_findings
from metdb.physics import stability, surface_layer, twice_daily
from metdb.writers.fixed_width import Field, format_records
from tests.samples import daily_soundings, day_of, make_site, weather


def floats(*values):
    return np.array(values, dtype=float)


@pytest.mark.parametrize(
    ("elevation", "tenths", "ceiling_ft", "index"),
    [
        (61, 5, 1000, 4),
        (60, 0, inf, 3),
        (61, 6, 6900, 2),
        (61, 6, 7000, 3),
        (61, 9, 16000, 4),
        (61, 10, 7000, 2),
        (61, 10, inf, 3),
        (20, 9, 500, 1),
        (61, 10, 6900, 0),
        (-5, 10, 6900, 0),
        (-5, 4, inf, -2),
        (-5, 5, inf, -1),
        (-5, nan, inf, nan),
    ],
)
def test_radiation_index(elevation, tenths, ceiling_ft, index):
    sun, cloud, ceiling = floats(elevation), floats(tenths), floats(ceiling_ft)
    np.testing.assert_equal(stability.radiation_index(sun, sun > 0, cloud, ceiling), [index])


def test_turners_table_at_its_edges():
    index = floats(4, 4, 3, 3, -2, -2, -1, 1, nan, 0)
    knots = floats(5.4, 5.6, 0, 30, 3, 11, 7, 3, 5, nan)
    np.testing.assert_equal(
        stability.turner_class(index, knots), [1, 2, 1, 4, 7, 4, 4, 3, nan, nan]
    )


def test_golders_classes():
    # Over 0.1 m the lines lie at 1/L = -0.125, -0.066, -0.02, 0, 0.022 and 0.071.
    length = floats(-5, -15, -50, -500, 8888, 45, 2, nan)
    classes = stability.golder_class(length, np.full(8, 0.1))
    np.testing.assert_equal(classes, [1, 2, 3, 4, 4, 5, 6, nan])


def test_a_class_moves_one_step_an_hour_across_midnight_but_not_across_a_gap():
    classes = floats(*[1] * 22, *[7] * 6, nan, *[2] * 19).reshape(2, 24)
    smoothed = stability.smoothed_class(classes).ravel()
    np.testing.assert_equal(smoothed[21:30], [1, 2, 3, 4, 5, 6, 7, nan, 2])


def heights(neutral, sunrise=6, sunset=18, afternoons=(1000, 2000, 1500)):
    rural, urban = twice_daily.rural_and_urban_heights(
        floats(100, 400, 200),
        floats(*afternoons),
        np.full(3, sunrise),
        np.full(3, sunset),
        np.full((3, 24), neutral),
    )
    return [list(height[1, [3, 9, 15, 20]]) for height in (rural, urban)]  # at 4, 10, 16 and 21 h


def test_heights_between_afternoons():
    assert heights(neutral=True) == [[1500, 1800, 2000, 1925]] * 2
    assert heights(neutral=False) == [[1500, 1000, 2000, 1925], [400, 1200, 2000, 1100]]


def test_a_day_needs_its_own_heights_but_not_its_neighbours():
    assert heights(True, afternoons=(nan, 2000, nan)) == [[2000] * 4] * 2
    assert np.isnan(heights(False, afternoons=(1000, nan, 1500))).all()


@pytest.mark.parametrize(("sunrise", "sunset"), [(14, 14), (1.5, 25.5), (-0.5, 23.5)])
def test_polar_heights_stay_between_those_given(sunrise, sunset):
    found = np.array(heights(False, sunrise, sunset))
    assert ((found >= 1) & (found <= 2000)).all()


def test_rougher_ground_raises_a_neutral_u_star_by_the_root_of_the_logarithms():
    flow = surface_layer.Flow(*floats(5, 10, 1, 290, 1200)[:, np.newaxis])
    over_grass = 0.4 * 5 / np.log(100)
    measured = surface_layer.Turbulence(floats(0), floats(over_grass), floats(1e9))
    moved = surface_layer.over_other_roughness(flow, measured, 4.7, 2)
    assert moved.friction_velocity_ms == approx(over_grass * 2**0.5)


@pytest.mark.parametrize("form", ["%6.1f", "%#5.0f", "%6.3f", "%9.4f"])
def test_records_round_as_printf_does(form):
    chance = np.random.default_rng(0)
    ties = np.arange(-2000, 2000) / 2000
    values = np.concatenate([chance.normal(0, 3000, 2000), ties, ties.round(1) + 273.15, [-0.0]])
    written = format_records(pd.DataFrame({"x": values}), [Field("x", form)])
    assert written.decode().splitlines() == [form % value for value in values]


def height_cards(station, days, morning=300, afternoon=1200):
    return "".join(f"{station}{day}1 {morning:4}{'1':>13} {afternoon:4}\n" for day in days)


def lines_of(build, year=2023):
    header, *lines = build.metfiles[f"test-{year}.met"].decode().splitlines()
    return header, {line[:8]: line[8:] for line in lines}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The last four days of 2023, with 29 December's heights from a second station."""
    folder = tmp_path_factory.mktemp("isc")
    hours = weather("2023-12-28", 4, rain_mm=0.0, opaque_cloud_tenths=nan, ceiling_m=nan)[:-1]
    hours.loc["2023-12-30 02:00", ["wind_speed_ms", "wind_direction_deg"]] = 0
    hours.loc["2023-12-30 03:00", ["wind_speed_ms", "rain_mm", "temperature_c"]] = 0.6, 1.5, -5
    hours.loc["2023-12-30 08:00":"2023-12-30 11:00", "temperature_c"] = nan
    hours.loc["2023-12-31 10:00":"2023-12-31 16:00", "cloud_tenths"] = 10
    hours.loc["2023-12-31 14:00":"2023-12-31 16:00", "opaque_cloud_tenths"] = 0
    site = make_site(
        folder,
        {"7": hours},
        method="pcrammet",
        years=[2022, 2023],
        sources={"mixing_height": ["11111", "22222"]},
        processing={"isc_file": "wet", "check_data": False},  # The one cold hour is no spike.
    )
    (folder / "a.txt").write_text(height_cards("11111", ["231230", "231231"]))
    (folder / "b.txt").write_text(height_cards("22222", ["231229", "231230"], 500))
    archive = Archive(folder / "archive.duckdb")
    archive.load(folder / "a.txt", folder / "b.txt")
    return archive.build(site)


def test_the_file_has_every_hour_in_pcrammets_columns(built):
    header, lines = lines_of(built)
    assert (header, len(lines)) == ("     7     23  11111     23", 8760)
    # 4 m/s is 8 knots, and 20 C is 68 F. A clear night at 8 knots is class 5.
    assert lines["231230 1"][:40] == " 360.0000   4.1155 293.2 5 1200.0  300.0"
    assert lines["231229 1"][:40] == " 360.0000   4.1155 293.2 5 1200.0  500.0"
    assert {len(line) for line in lines.values()} == {78}


def test_each_day_names_the_station_of_its_heights(built):
    stations = built.hours["mixing_height_station"].fillna("none")
    assert list(stations[-4 * 24 :: 24]) == ["none", "22222", "11111", "11111"]


def test_a_calm_keeps_the_last_direction_and_a_breath_is_raised(built):
    _, lines = lines_of(built)
    calm = " 360.0000   0.0000 293.2 6 1200.0  300.0   0.0000       0.0  0.1000   0   0.00"
    assert lines["231230 2"] == calm
    assert lines["231230 3"][9:26] == "   1.0000 268.1 7"
    assert lines["231230 3"].endswith("  19   1.50")


def test_an_hour_without_an_input_is_a_listed_calm_and_its_day_stays(built):
    _, lines = lines_of(built)
    speeds = [float(lines[f"231230{hour:2}"][9:18]) for hour in range(7, 13)]
    assert speeds == [4.1155, 0, 0, 0, 0, 4.1155]
    gaps = built.metfiles["test-met-gaps.csv"].decode().splitlines()
    assert gaps[-6:-4] == ["2023,12,28,24,no mixing height", "2023,12,30,8,no temperature"]
    assert len(gaps) - 1 == 2 * 8760 - 3 * 24 + 5


def test_findings_tell_of_calmed_hours_and_of_a_year_with_no_file(built):
    empty, partial = isc_findings("test", built.hours)
    assert (empty.result, partial.result) == ("fail", "warning")
    assert "no mixing height (24), no temperature (4)" in partial.evidence
    assert "test-2022.met" not in built.metfiles


def test_opaque_cloud_comes_first_and_an_overcast_without_a_ceiling_is_neutral(built):
    day = day_of(built.hours[built.hours["year"] == 2023], 12, 31)
    assert list(day.loc[[13, 14], "radiation_index"]) == [0, 4]
    assert list(day.loc[[13, 14, 15], "stability_class"]) == [4, 3, 3]
    basis = ["Turner: total cloud, assumed ceiling", "Turner: opaque cloud"]
    assert list(day.loc[[13, 14], "stability_basis"]) == basis


def test_the_years_last_hour_repeats_the_one_before_and_counts_as_filled(built):
    last = built.hours.iloc[-1]
    assert (last["wind_origin"], last["filled"]) == ("repeated from the hour before", True)
    assert (last["status"], last["isc_reason"]) == ("valid", "no rain amount")


def test_another_method_gives_its_own_heights_and_golders_class(archive, tmp_path):
    hours = weather("2023-01-01", 3, cloud_tenths=nan, net_radiation_wm2=-60.0)
    hours.loc[(hours.index.hour > 7) & (hours.index.hour < 18), "net_radiation_wm2"] = 500.0
    processing = {"isc_file": "dry", "randomise_flow": True}
    site = make_site(
        tmp_path, {"m": hours}, daily_soundings("2023-01-01", 3), processing=processing
    )
    build = archive.build(site)
    day, (header, lines) = day_of(build.hours, 1, 2), lines_of(build)
    noon = day.loc[12]
    height = max(noon["convective_height_m"], noon["mechanical_height_m"])
    expected = [4, 293.15, 3, height, height, noon["friction_velocity_ms"]]
    # L is about -32 m at noon, nearest to class 3's -50 m.
    assert list(map(float, lines["23 1 212"].split()[1:7])) == approx(expected, abs=0.051)
    assert (header, noon["stability_basis"]) == (
        " 99999     23  94866     23",
        "Golder: L and roughness",
    )
    assert set(build.hours["flow_vector_deg"].dropna()) == {*range(356, 361), *range(1, 6)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "pcrammet"}, "needs twice-daily mixing heights, and the archive has none"),
        ({"processing": {"isc_file": "wet"}}, r"no hour has all .* no rain amount \("),
        ({"processing": {"randomise_flow": True}}, "needs processing.isc_file"),
    ],
)
def test_a_file_that_cannot_be_written_is_an_error(archive, tmp_path, changes, message):
    with pytest.raises(MetdbError, match=message):
        archive.build(make_site(tmp_path, {"m": weather("2023-01-01")}, **changes))
