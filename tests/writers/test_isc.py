"""The ISC met file, its list of gaps and its findings. Expected values are hand calculations."""

import shutil

import pandas as pd
import pytest
from numpy import nan
from pytest import approx

from metdb import Archive, MetdbError
from metdb.writers import isc
from tests.build.in_memory import derive
from tests.samples import STABLE_AIR, day_of, findings, make_site, weather


def height_cards(station, days, morning=300, afternoon=1200):
    return "".join(f"{station}{day}1 {morning:4}{'1':>13} {afternoon:4}\n" for day in days)


def lines_of(files):
    header, *lines = files["test-2023.met"].decode().splitlines()
    return header, {line[:8]: line[8:] for line in lines}


@pytest.fixture(scope="module")
def built(empty_archive_file, tmp_path_factory):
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
    archive = Archive(shutil.copy(empty_archive_file, folder))
    archive.load(folder / "a.txt", folder / "b.txt")
    return archive.build(site)


def test_the_file_has_every_hour_in_pcrammets_columns(built):
    header, lines = lines_of(built.metfiles)
    assert (header, len(lines)) == ("     7     23  11111     23", 8760)
    # 4 m/s is 8 knots, and 20 C is 68 F. A clear night at 8 knots is class 5.
    assert lines["231230 1"][:40] == " 360.0000   4.1155 293.2 5 1200.0  300.0"
    assert lines["231229 1"][:40] == " 360.0000   4.1155 293.2 5 1200.0  500.0"
    assert {len(line) for line in lines.values()} == {78}


def test_each_day_names_the_station_of_its_heights(built):
    stations = built.hours["mixing_height_station"].fillna("none")
    assert list(stations[-4 * 24 :: 24]) == ["none", "22222", "11111", "11111"]


def test_a_calm_keeps_the_last_direction_and_a_light_wind_is_raised_to_1_ms(built):
    _, lines = lines_of(built.metfiles)
    calm = " 360.0000   0.0000 293.2 6 1200.0  300.0   0.0000       0.0  0.1000   0   0.00"
    assert lines["231230 2"] == calm
    assert lines["231230 3"][9:26] == "   1.0000 268.1 7"
    assert lines["231230 3"].endswith("  19   1.50")


def test_an_hour_without_an_input_is_a_listed_calm_and_the_rest_of_its_day_is_kept(built):
    _, lines = lines_of(built.metfiles)
    speeds = [float(lines[f"231230{hour:2}"][9:18]) for hour in range(7, 13)]
    assert speeds == [4.1155, 0, 0, 0, 0, 4.1155]
    gaps = built.metfiles["test-met-gaps.csv"].decode().splitlines()
    assert gaps[-6:-4] == ["2023,12,28,24,no mixing height", "2023,12,30,8,no temperature"]
    assert len(gaps) - 1 == 2 * 8760 - 3 * 24 + 5


def test_findings_report_hours_written_as_calm_and_a_year_with_no_file(built):
    (empty, _), (partial, evidence) = findings(built, "Hours of the ISC file")
    assert (empty, partial) == ("fail", "warning")
    assert "no mixing height (24), no temperature (4)" in evidence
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


def test_another_method_gives_its_own_heights_and_golders_class():
    hours = weather("2023-01-01", 3, cloud_tenths=nan, net_radiation_wm2=-60.0)
    hours.loc[(hours.index.hour > 7) & (hours.index.hour < 18), "net_radiation_wm2"] = 500.0
    soundings = dict.fromkeys(pd.date_range("2023-01-01", periods=3), STABLE_AIR)
    site = derive(hours, soundings, isc_file="dry", randomise_flow=True)
    day, (header, lines) = day_of(site.hours, 1, 2), lines_of(isc.WRITER.files(site))
    noon = day.loc[12]
    height = max(noon["convective_height_m"], noon["mechanical_height_m"])
    expected = [4, 293.15, 3, height, height, noon["friction_velocity_ms"]]
    # L is about -32 m at noon, nearest to class 3's -50 m.
    assert list(map(float, lines["23 1 212"].split()[1:7])) == approx(expected, abs=0.051)
    assert (header, noon["stability_basis"]) == (
        " 99999     23  94866     23",
        "Golder: L and roughness",
    )
    assert set(site.hours["flow_vector_deg"].dropna()) == {*range(356, 361), *range(1, 6)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "pcrammet"}, "needs twice-daily mixing heights, and the archive has none"),
        ({"processing": {"isc_file": "wet"}}, r"no hour has all .* no rain amount \("),
        (
            {"processing": {"randomise_flow": True}},
            r"applies only to an ISC file.*processing\.isc_file",
        ),
    ],
)
def test_a_file_that_cannot_be_written_is_an_error(archive, tmp_path, changes, message):
    with pytest.raises(MetdbError, match=message):
        archive.build(make_site(tmp_path, {"m": weather("2023-01-01")}, **changes))
