"""AERMOD's surface and profile files."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan

from metdb.writers.aermod import file_pairs, surface_file
from tests.build.in_memory import derive
from tests.samples import (
    STABLE_AIR,
    daily_soundings,
    day_of,
    make_site,
    read_profile,
    read_surface,
    sounding_page,
    weather,
)

DATE = ["year", "month", "day", "day_of_year", "hour"]


def test_header_is_as_aermod_reads_it():
    line = surface_file.header(-37.67, 144.83, "86282", "94866", ["metdb 1.0"])
    expected = (
        "   37.670S  144.830E          UA_ID:    94866  SF_ID:    86282  OS_ID:              "
    )
    assert line.startswith(f"{expected}VERSION: 24142  metdb ")


def test_header_holds_no_word_that_aermod_would_act_on():
    line = surface_file.header(5, -0.5, "PROG", None, [])
    assert line.startswith("    5.000N    0.500W          UA_ID:    99999  SF_ID:    99999")
    assert "PROG" not in line


def test_yearly_files_join_without_overlap_and_midnight_is_hour_24(archive, tmp_path):
    hours = weather("2023-12-31", days=61)
    hours.loc[["2024-01-01 00:00", "2024-02-29 00:00"], "wind_speed_ms"] = 7.0
    site = make_site(tmp_path, {"m": hours}, daily_soundings("2023-12-31", 61), years=[2023, 2024])
    files = archive.build(site).metfiles
    joined = pd.concat(read_surface(files[f"test-{year}.sfc"]) for year in site.years)
    assert len(joined) == len(joined.drop_duplicates(DATE)) == 17544
    assert joined.reset_index(drop=True).equals(read_surface(files["test.sfc"]))
    assert files["test.pfl"] == files["test-2023.pfl"] + files["test-2024.pfl"]
    midnights = joined.loc[joined["speed"] == 7, DATE].to_numpy().tolist()
    assert midnights == [[23, 12, 31, 365, 24], [24, 2, 28, 59, 24]]


def test_two_digit_years_run_from_99_to_0():
    soundings = dict.fromkeys(["1999-12-31", "2000-01-01"], STABLE_AIR)
    files = file_pairs.WRITER.files(derive(weather("1999-12-31", 2), soundings))
    midnight = read_surface(files["test.sfc"])[23:25]
    assert midnight[[*DATE, "speed"]].to_numpy().tolist() == [
        [99, 12, 31, 365, 24, 4],
        [0, 1, 1, 1, 1, 4],
    ]


def test_a_year_is_the_same_whichever_others_are_built_with_it(archive, tmp_path):
    hours = weather("2022-12-31", days=2, wind_speed_ms=np.linspace(9, 1, 48))
    hours.loc["2023-01-01 01:00"] = nan
    files = [
        archive.build(
            make_site(tmp_path, {"m": hours}, daily_soundings("2022-12-31", 2), years=years)
        )
        for years in ([2023], [2022, 2023])
    ]
    assert files[0].metfiles["test-2023.sfc"] == files[1].metfiles["test-2023.sfc"]
    assert files[0].hours["status"][0] == "valid"


def test_deposition_fields_sigmas_and_calms(archive, tmp_path):
    day = weather("2023-01-01", rain_mm=0.0, relative_humidity_pct=103.0, sigma_theta_deg=12.0)
    columns = ["rain_mm", "temperature_c", "sigma_theta_deg", "wind_speed_ms"]
    day.loc[day.index[:3], columns] = [[1.5, 5, 0, 4], [0.2, -1, nan, 4], [nan, 5, 30, 0.3]]
    files = archive.build(make_site(tmp_path, {"m": day}, daily_soundings("2023-01-01"))).metfiles
    surface, profile = read_surface(files["test.sfc"])[:4], read_profile(files["test.pfl"])[:4]
    assert surface["rain_code"].to_list() == [11, 22, 9999, 0]
    assert surface["rain"].to_list() == [1.5, 0.2, -9, 0]
    assert surface.loc[0, ["humidity", "pressure", "cloud", "wind_flag"]].to_list() == [
        100,
        1000,
        2,
        "NAD-OS",
    ]
    assert profile["sigma"].to_list() == [99, 99, 99, 12]
    assert profile.loc[0].to_list() == [23, 1, 1, 1, 10, 1, 180, 4, 5, 99, 99]
    assert profile.loc[2, ["direction", "speed"]].to_list() == [0, 0]


def test_a_blanked_day_is_all_missing_codes_calms_included():
    day = weather("2023-01-01", wind_speed_ms=0.0)[:20]
    site = derive(day)
    written = read_surface(file_pairs.WRITER.files(site)["test.sfc"])
    assert set(written["speed"]) == set(written["T"]) == {999}
    assert day_of(site.hours, 1, 1).loc[12, "heat_flux_wm2"] > 0


def random_site(folder, random, method, options):
    """Ten days of any weather that passes validation at loading, anywhere on Earth."""
    hours, longitude = 240, random.uniform(-180, 180)
    start = pd.Timestamp("2023-01-02") + pd.Timedelta(days=int(random.integers(350)))

    def anything(lowest, highest, gaps=0.01):
        values = lowest + (highest - lowest) * random.choice([0, 1, *random.random(30) ** 3], hours)
        return np.where(random.random(hours) < gaps, nan, values)

    observed = weather(
        start,
        days=10,
        wind_speed_ms=anything(0, 75),
        wind_direction_deg=anything(0, 360),
        temperature_c=anything(-90, 60),
        pressure_hpa=anything(500, 1100, 0.3),
        cloud_tenths=anything(0, 10),
        net_radiation_wm2=anything(-300, 1400, 0.7),
        solar_radiation_wm2=anything(-20, 1800, 0.7),
        mixing_height_m=anything(1, 6000, 0.9),
        sigma_theta_deg=anything(0, 110),
        rain_mm=anything(0, 400),
    )
    if method == "simetpro":
        levels = (
            observed[[]].assign(
                height_m=height,
                wind_speed_ms=anything(0, 20),
                temperature_c=anything(-40, 45),
                dew_point_c=anything(-40, 30),
            )
            for height in (2, 8)
        )
        observed = pd.concat([observed, *levels])
    soundings = ""
    for time in pd.date_range(start, periods=40, freq="6h"):
        heights = np.sort(
            random.choice(np.arange(50, 9000, 50), random.integers(1, 9), replace=False)
        )
        levels = [
            (round(1000 * np.exp(-z / 8000), 1), z, random.integers(-60, 45)) for z in [0, *heights]
        ]
        soundings += sounding_page(time, levels)
    return make_site(
        folder,
        {"m": observed},
        soundings,
        location={
            "latitude": random.uniform(-90, 90),
            "longitude": longitude,
            "utc_offset": round(longitude / 7.5) / 2,
        },
        describe={
            "m": {
                "wind_height": random.uniform(10, 100),
                "elevation": random.uniform(-400, 5000),
                "calm_threshold": float(random.choice([0, 0.5])),
            }
        },
        surface={
            "albedo": random.uniform(0.01, 0.99),
            "bowen_ratio": 10 ** random.uniform(-2, 1.3),
            "roughness": 10 ** random.uniform(-4, 0.1),
        },
        method=method,
        processing={"incomplete_days": "keep", "check_data": False, **options},
    )


def aermod_status(surface):
    """The tests of AERMOD 24142 for a calm and a missing hour."""
    lacking = (
        ~surface["speed"].between(0, 89.99)
        | (surface["direction"] > 900)
        | (surface["T"] > 900)
        | ~surface["ustar"].between(0, 8.9999)
        | (surface["L"] < -99990)
        | (surface["zim"] < 0)
        | ((surface["L"] < 0) & ((surface["zic"] < 0) | (surface["wstar"] < 0)))
    )
    return np.select([surface["speed"] == 0, lacking], ["calm", "missing"], "valid")


METHODS = [
    ("epa-victoria", {}),
    ("aermet", {"sounding_window": [-6, 6]}),
    ("aermet", {"sounding_window": [-6, 6], "adjust_ustar": True}),
    ("simetpro", {"bowen_levels": [2, 8], "shear_levels": [2, 8]}),
    ("epa-victoria", {}),
]


@pytest.mark.parametrize("seed", range(15))
def test_any_valid_input_gives_a_file_that_reads_back(archive, tmp_path, seed):
    method, options = METHODS[seed % len(METHODS)]
    build = archive.build(random_site(tmp_path, np.random.default_rng(seed), method, options))
    assert all("spike" in reason for reason in build.loaded.set_aside)
    surface, profile = (
        read_surface(build.metfiles["test.sfc"]),
        read_profile(build.metfiles["test.pfl"]),
    )
    assert np.isfinite(surface.select_dtypes(float)).all(axis=None)
    assert np.isfinite(profile).all(axis=None)
    assert profile["top"].sum() == 8760
    profile = profile[profile["top"] == 1].reset_index(drop=True)  # the wind is the highest level
    starts = pd.date_range("2023-01-01", periods=8760, freq="h")
    for file in (surface, profile):
        dates = np.column_stack([starts.year - 2000, starts.month, starts.day, starts.hour + 1])
        assert (file[["year", "month", "day", "hour"]] == dates).all(axis=None)
    # Every field keeps its width, so the flag that follows them starts in one column.
    assert len({line.index(b"NAD") for line in build.metfiles["test.sfc"].splitlines()[1:]}) == 1

    assert (aermod_status(surface) == build.hours["status"]).all()
    valid = surface[build.hours["status"] == "valid"]
    assert len(valid) > 100
    assert valid["L"].abs().between(1, 8888).all()
    assert (valid["H"] * valid["L"] <= 0).all()
    assert valid["zim"].between(1, 4000).all()
    assert (valid[["ustar", "z0", "pressure", "wind_height"]] > 0).all(axis=None)
    convective = valid[valid["L"] < 0]
    assert convective["zic"].between(1, 4000).all()
    assert (convective["wstar"] > 0).all()
    assert (convective["gradient"] >= 0.005).all()
    assert valid[["speed", "direction"]].equals(profile.loc[valid.index, ["speed", "direction"]])
    assert (profile["sigma"] > 0).all()
