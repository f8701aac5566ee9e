"""The choice among stations, and gap filling."""

import pytest
from numpy import nan
from pytest import approx

from metdb import MetdbError
from tests.samples import daily_soundings, day_of, make_site, rows, weather

WIND = ["wind_speed_ms", "wind_direction_deg"]


def set_hours(day, columns, values):
    for hour, value in values.items():
        day.loc[day.index[hour - 1], columns] = value


def first_day(archive, folder, stations, **changes):
    site = make_site(folder, stations, daily_soundings("2023-01-01"), **changes)
    return day_of(archive.build(site).hours, 1, 1)


def test_short_gaps_are_interpolated_but_never_rain(archive, tmp_path):
    day = weather("2023-01-01", rain_mm=1.0)
    set_hours(day, [*WIND, "rain_mm"], {1: (1, 340, 1), 2: nan, 3: nan, 4: (4, 10, 1)})
    set_hours(day, "temperature_c", {20: nan, 21: nan, 22: nan})
    hours = first_day(archive, tmp_path, {"mast": day})
    assert hours.loc[2:3, WIND].to_numpy().tolist() == [[2, 350], [3, 360]]
    assert hours.loc[1:4, "wind_origin"].to_list() == [
        "measured",
        *["interpolated"] * 2,
        "measured",
    ]
    assert hours.loc[1:4, "filled"].to_list() == [False, True, True, False]
    assert hours.loc[2:3, "rain_mm"].isna().all()
    assert hours.loc[20:22, "reason"].to_list() == ["no temperature"] * 3


def test_a_gap_beside_a_calm_takes_the_direction_of_its_other_end(archive, tmp_path):
    day = weather("2023-01-01")
    set_hours(day, WIND, {1: (0, 0), 2: (0, 0), 3: (0, 0), 4: nan})
    assert first_day(archive, tmp_path, {"mast": day}).loc[4, WIND].to_list() == [2, 180]


def test_a_variable_wind_is_not_a_calm(archive, tmp_path):
    day = weather("2023-01-01")
    set_hours(
        day, WIND, {2: (1.5, nan), 20: (1.5, nan), 21: (1.5, nan), 22: (1.5, nan), 24: (0.4, nan)}
    )
    hours = first_day(archive, tmp_path, {"mast": day}, processing={"incomplete_days": "keep"})
    assert hours.loc[2, [*WIND, "wind_origin"]].to_list() == [1.5, 180, "direction interpolated"]
    assert hours.loc[21, ["status", "reason"]].to_list() == ["missing", "no wind direction"]
    assert hours.loc[24, "status"] == "calm"


def test_the_next_station_comes_before_interpolation_with_its_own_height(archive, tmp_path):
    mast = weather("2023-01-01")
    set_hours(mast, WIND, {2: nan, 3: (5, nan)})
    airport = weather("2023-01-01", wind_speed_ms=7.0, wind_direction_deg=90.0)
    hours = first_day(
        archive,
        tmp_path,
        {"mast": mast, "airport": airport},
        describe={"airport": {"wind_height": 30}},
    )
    chosen = hours.loc[1:3, [*WIND, "wind_station", "wind_height_m"]].to_numpy().tolist()
    assert chosen == [[4, 180, "mast", 10], [7, 90, "airport", 30], [7, 90, "airport", 30]]
    assert set(hours["temperature_station"]) == {"mast"}


def test_stations_on_different_clocks_meet_in_the_same_hour(archive, tmp_path, write):
    cloud = "time,cloud_tenths\n2023-01-01T01:30Z,1\n2023-01-01T02:30Z,9\n2023-01-01T03:30Z,3\n"
    archive.load(write("cloud.csv", cloud), station="airport")
    day = weather("2023-01-01")
    set_hours(day, "wind_speed_ms", {12: 8})
    hours = first_day(
        archive,
        tmp_path,
        {"mast": day},
        location={"latitude": -34.9, "longitude": 138.6, "utc_offset": 9.5},
        sources={"cloud": ["airport"]},
    )
    assert hours.loc[12, ["wind_speed_ms", "cloud_tenths"]].to_list() == [8, 9]
    assert str(hours.loc[12, "time_utc"]) == "2023-01-01 02:30:00"
    query = "SELECT time_utc::VARCHAR FROM hourly_observations WHERE wind_speed_ms = 8"
    assert rows(archive, query) == [("2023-01-01 02:30:00",)]


def test_pressure_is_brought_to_the_station(archive, tmp_path):
    day = weather("2023-01-01", pressure_hpa=nan, qnh_hpa=nan, sea_level_pressure_hpa=nan)
    set_hours(day, "pressure_hpa", {1: 900})
    set_hours(day, "qnh_hpa", {1: 1013.25, 2: 1013.25})
    set_hours(day, ["sea_level_pressure_hpa", "temperature_c"], {3: (1013.25, 8.5)})
    hours = first_day(archive, tmp_path, {"mast": day}, describe={"mast": {"elevation": 1000}})
    # The standard atmosphere has 898.76 hPa and 8.5 C at 1000 m.
    assert hours.loc[1:4, "pressure_hpa"].to_list() == approx(
        [900, 898.76, 898.76, 898.76], abs=0.03
    )
    origins = ["measured", "from QNH", "from sea-level pressure", "from elevation"]
    assert hours.loc[1:4, "pressure_origin"].to_list() == origins


def test_pressure_with_no_elevation_to_reduce_it_by_is_an_error(archive, tmp_path):
    day = weather("2023-01-01", pressure_hpa=nan, qnh_hpa=1013.0)
    with pytest.raises(
        MetdbError, match=r"Give the elevation, in metres \(stations\.mast\.elevation"
    ):
        first_day(archive, tmp_path, {"mast": day}, describe={"mast": {"elevation": None}})


def test_humidity_comes_from_the_dew_point(archive, tmp_path):
    hours = first_day(archive, tmp_path, {"mast": weather("2023-01-01", dew_point_c=10.0)})
    # Saturation is 12.28 hPa at 10 C and 23.39 hPa at 20 C.
    assert hours.loc[1, "relative_humidity_pct"] == approx(52.5, abs=0.2)


def test_measured_net_radiation_comes_before_cloud(archive, tmp_path):
    day = weather("2023-01-01", net_radiation_wm2=-40.0)
    set_hours(day, "net_radiation_wm2", {1: 5, 12: 400})
    hours = first_day(archive, tmp_path, {"mast": day})
    assert hours.loc[12, "heat_flux_wm2"] == approx(0.9 * 400 / 2)
    assert hours.loc[[1, 12, 13], "convective"].to_list() == [False, True, False]


def test_net_radiation_alone_gives_the_night_that_its_cloud_would(archive, tmp_path):
    # At 20 C, five tenths give (337.0 - 418.7 + 30) / 1.12 = -46.2 W/m2.
    cloudy = first_day(archive, tmp_path / "a", {"a": weather("2023-01-01", cloud_tenths=5.0)})
    day = weather("2023-01-01", cloud_tenths=nan, net_radiation_wm2=-46.2)
    measured = first_day(archive, tmp_path / "b", {"b": day})
    assert measured.loc[2, "heat_flux_wm2"] == approx(cloudy.loc[2, "heat_flux_wm2"], abs=0.05)
    assert measured.loc[2, "heat_flux_origin"] == "net_radiation"


def test_a_source_that_the_archive_lacks_is_named(unmade_archive, tmp_path):
    with pytest.raises(
        MetdbError, match=r"site.toml, line \d+: .* no station 'mats'. Did you mean 'mast'"
    ):
        first_day(
            unmade_archive, tmp_path, {"mast": weather("2023-01-01")}, sources={"cloud": ["mats"]}
        )
    assert not unmade_archive.path.exists()


def test_years_with_no_data_at_all_are_an_error(archive, tmp_path):
    with pytest.raises(MetdbError, match="no hourly wind from mast in any of the site's years"):
        first_day(archive, tmp_path, {"mast": weather("2023-01-01")}, years=[2019])
