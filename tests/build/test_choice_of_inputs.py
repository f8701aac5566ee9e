"""Which wind, radiation and surface a build uses, and what its files then hold."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from metdb import MetdbError
from metdb.build.derivation import randomise_directions, with_direction_steps
from metdb.store.airports import in_united_states
from metdb.writers.aermod import surface_file
from tests.samples import (
    STABLE_AIR,
    day_of,
    make_site,
    read_profile,
    read_surface,
    sounding_page,
    weather,
)

AIRPORT = {"albedo": 0.3, "bowen_ratio": 2.0, "roughness": 0.03}
KEEP = {"incomplete_days": "keep", "max_gap_hours": 0, "check_data": False}


def tower_and_airport(folder, **changes):
    tower = weather("2023-01-01")
    airport = weather("2023-01-01", wind_speed_ms=2.0)
    tower.loc[tower.index[:3], "wind_speed_ms"] = 0.1
    airport.loc[airport.index[1], "wind_speed_ms"] = 0
    airport.loc[airport.index[2], "wind_direction_deg"] = np.nan
    settings = {
        "describe": {"airport": {"kind": "bureau", "wind_height": 6, "add_half_knot": True}},
        "surface": {"stations": {"airport": AIRPORT}},
        "processing": KEEP | {"replace_calms": True},
    }
    return make_site(folder, {"tower": tower, "airport": airport}, **settings | changes)


@pytest.mark.parametrize(("method", "bowen"), [("epa-victoria", 2.0), ("aermet", 1.0)])
def test_a_calm_is_replaced_by_the_next_stations_wind_and_surface(archive, tmp_path, method, bowen):
    build = archive.build(tower_and_airport(tmp_path, method=method))
    written = read_surface(build.metfiles["test.sfc"])[:4]
    assert written[["speed", "wind_height", "z0", "bowen", "wind_flag"]].to_numpy().tolist() == [
        [2.26, 6, 0.03, bowen, "ADJ-SFC"],
        [0, 10, 0.1, 1, "NAD-OS"],  # both are calm
        [0, 10, 0.1, 1, "NAD-OS"],  # a calm is of more use than a speed with no direction
        [4, 10, 0.1, 1, "NAD-OS"],
    ]
    assert list(build.hours["calm_replaced"][:4]) == [True, False, False, False]
    assert archive.explain("test", "2023-01-01T01").sector.endswith("around airport")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"surface": {"stations": {"tower": AIRPORT}}}, "after the first in sources.wind"),
        ({"surface": {"stations": {"airport": {"roughness": 0.03}}}}, "all of albedo"),
        ({"surface": {}, "sources": {"wind": ["tower"]}}, "needs a second station"),
    ],
)
def test_an_unusable_second_surface_or_wind_is_refused(tmp_path, changes, cause):
    with pytest.raises(MetdbError, match=cause):
        tower_and_airport(tmp_path, **changes)


def mast_site(folder, speeds, **changes):
    """`speeds` has each height's four days."""
    rows = weather("2023-01-01", days=4).drop(columns=["wind_speed_ms", "wind_direction_deg"])
    columns = {
        "temperature_c": {"variable": "temperature", "unit": "C", "height": 2},
        "cloud_tenths": {"variable": "cloud", "unit": "tenths"},
    }
    for height, daily in speeds.items():
        rows[f"u{height}"] = np.repeat(np.array(daily, float), 24)
        rows[f"d{height}"] = 0 * rows[f"u{height}"] + 180
        columns[f"u{height}"] = {"variable": "wind_speed", "unit": "m/s", "height": height}
        columns[f"d{height}"] = {"variable": "wind_direction", "unit": "deg", "height": height}
    processing = KEEP | changes
    return make_site(folder, {"m": rows}, columns={"m": columns}, processing=processing)


@pytest.mark.parametrize(
    ("speeds", "amended", "changes", "expected", "last_levels"),
    [
        ({10: [3, 3, 4, 4], 30: [6] * 4}, True, {}, [(3, 10), (4, 15)], [2, 15, 30]),
        (
            {10: [3, 3, None, None], 15: [None, None, 4, 4], 30: [6] * 4},
            False,
            {},
            [(3, 10), (4, 15)],
            [2, 15, 30],
        ),
        ({10: [3, 3, None, None], 30: [6] * 4}, False, {}, [(3, 10), (999, -9)], None),
        (
            {10: [3, 3, None, None], 30: [6] * 4, 60: [8] * 4},
            False,
            {"use_higher_levels": True},
            [(3, 10), (6, 30)],
            [2, 30, 60],
        ),
    ],
    ids=["amended", "in the files", "an outage", "a higher level"],
)
def test_each_hour_of_a_mast_has_its_own_height(
    archive, metdb, tmp_path, speeds, amended, changes, expected, last_levels
):
    site = mast_site(tmp_path, speeds, **changes)
    if amended:
        archive.load(
            tmp_path / "m.csv", **site.load[0].model_dump(exclude={"files"}, exclude_unset=True)
        )
        words = "amend m --from 2023-01-03T00:00+10:00 --wind-height 15 --reason Up --author A"
        result = metdb(*words.split(), "--archive", archive.path)
        assert result.exit_code == 0, result.output
    files = archive.build(site).metfiles
    written = read_surface(files["test.sfc"]).loc[[12, 84], ["speed", "wind_height"]]
    assert list(written.itertuples(index=False)) == expected
    if last_levels:
        profile = read_profile(files["test.pfl"]).query("month == 1 and day == 4 and hour == 13")
        assert list(profile["height"]) == last_levels


def test_observed_cloud_outranks_a_models_radiation(archive, tmp_path):
    mast = weather("2023-01-01", days=2)
    mast.loc[mast.index[24:], "cloud_tenths"] = np.nan
    model = weather("2023-01-01", days=2, net_radiation_wm2=100.0, solar_radiation_wm2=200.0)
    site = make_site(
        tmp_path,
        {"mast": mast, "model": model},
        describe={"model": {"kind": "prognostic"}},
        processing=KEEP,
    )
    hours = archive.build(site).hours
    clouded, unclouded = (day_of(hours, 1, day).loc[12] for day in (1, 2))
    assert clouded["heat_flux_origin"] == "cloud"
    assert pd.isna(clouded["net_radiation_station"])
    assert clouded["heat_flux_wm2"] > 250
    assert unclouded["heat_flux_wm2"] == approx(0.9 * 100 / 2)


@pytest.mark.parametrize("elevation", ["-9999.0", "60.0"])
def test_a_sounding_without_its_surface_level_keeps_the_usual_ground_level(
    archive, tmp_path, elevation
):
    air = [STABLE_AIR[0], (988.3, 100, 15.5), (921.7, 700, 12.8), *STABLE_AIR[1:]]
    pages = "".join(
        sounding_page(f"2023-01-0{day}", air[lacking:], elevation=elevation)
        for day, lacking in enumerate([0, 1, 0, 2, 0], start=1)
    )
    rows = weather("2023-01-01", days=5, wind_speed_ms=1.0, temperature_c=24.0)
    site = make_site(tmp_path, {"m": rows}, pages, processing=KEEP)
    noons = archive.build(site).hours.query("month == 1 and day <= 5 and hour == 12")
    whole, *others = noons["convective_height_m"]
    assert others == approx([whole, whole, np.nan, whole], nan_ok=True)
    assert noons["reason"].iloc[3] == "no sounding"


def hours_from(directions, year=2023):
    starts = pd.date_range(f"{year}-01-01", periods=len(directions), freq="h")
    dates = {part: getattr(starts, part) for part in ("year", "month", "day")}
    rows = pd.DataFrame({**dates, "hour": starts.hour + 1, "wind_direction_deg": directions})
    return with_direction_steps(rows.assign(wind_station="m", wind_origin="measured"))


@pytest.mark.parametrize(
    ("step", "decimals", "found"),
    [(10, 0, 10), (22.5, 1, 22.5), (22.5, 0, 22.5), (45, 0, 45), (5, 0, np.nan), (1, 0, np.nan)],
)
def test_the_reporting_step_of_directions_is_detected(step, decimals, found):
    directions = (step * np.random.RandomState(1).randint(1, 360 / step + 1, 2000)).round(decimals)
    assert hours_from(directions)["direction_step_deg"][0] == approx(found, nan_ok=True)


def test_randomising_fills_the_gaps_between_spokes_alike_in_every_build():
    reported = np.resize(np.arange(10.0, 361, 10), 8760 + 8784)
    both = randomise_directions(hours_from(reported))
    turn = (both["wind_direction_deg"] - reported + 180) % 360 - 180
    assert turn.value_counts(normalize=True).sort_index().to_dict() == approx(
        dict.fromkeys(range(-4, 6), 0.1), abs=0.01
    )
    assert set(both["wind_direction_deg"]) == set(range(1, 361))
    alone = randomise_directions(hours_from(reported[8760:], 2024))
    assert list(alone["wind_direction_deg"]) == list(both["wind_direction_deg"][8760:])


def test_both_files_hold_the_randomised_wind_at_every_level(archive, tmp_path):
    site = mast_site(tmp_path, {10: [3] * 4, 30: [6] * 4}, randomise_direction=True)
    files = archive.build(site).metfiles
    surface = list(read_surface(files["test.sfc"])["direction"][:96])
    profile = read_profile(files["test.pfl"])
    assert set(surface) == set(range(176, 186))
    for height in (10, 30):
        assert list(profile["direction"][profile["height"] == height][:96]) == surface


def test_a_header_declares_its_own_substitutions_and_older_hours_keep_their_text(archive, tmp_path):
    rows = weather("2022-12-31", days=2)
    rows.loc[rows.index[26], "cloud_tenths"] = np.nan
    site = make_site(
        tmp_path,
        {"m": rows},
        years=[2022, 2023],
        describe={"m": {"kind": "bureau", "add_half_knot": True}},
        processing=KEEP | {"max_gap_hours": 2},
    )
    build = archive.build(site)
    headers = {name: text.partition(b"\n")[0] for name, text in build.metfiles.items()}
    declaring = {name for name, header in headers.items() if header.endswith(b" CCVR_Sub")}
    assert declaring == {"test.sfc", "test-2023.sfc"}
    new = ["half_knot_added", "cloud_substituted", "temperature_substituted"]
    day = day_of(build.hours.query("year == 2023"), 1, 1).reset_index()
    for older in (day.drop(columns=new), day.assign(**dict.fromkeys(new, pd.NA))):
        assert surface_file.substitution_keywords(older) == []
        assert surface_file.records(older, {"m": "bureau"})[2].endswith("NAD-SFC Sub_CC\n")


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ((42.21, -83.35), (42.28, -82.96)),  # Detroit and Windsor
        ((42.94, -78.73), (43.68, -79.63)),  # Buffalo and Toronto
        ((48.79, -122.54), (48.65, -123.43)),  # Bellingham and Victoria
        ((61.17, -150.0), (60.71, -135.07)),  # Anchorage and Whitehorse
        ((31.81, -106.38), (25.78, -100.11)),  # El Paso and Monterrey
        ((21.32, -157.92), (-37.67, 144.83)),  # Honolulu and Melbourne
        ((25.79, -80.29), (np.nan, np.nan)),
    ],
)
def test_airports_on_either_side_of_the_border(inside, outside):
    assert in_united_states(*inside)
    assert not in_united_states(*outside)
