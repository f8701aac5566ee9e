"""Real model output, against figures calculated independently with xarray and pandas."""

from dataclasses import astuple

import pytest
from pytest import approx

from tests.readers.model_files import Read

BARRA_MAPPING = """
time = "time"
utc_offset = 8
[columns]
uwnd10m = { variable = "wind_east", unit = "m/s" }
vwnd10m = { variable = "wind_north", unit = "m/s" }
air_temp_2m = { variable = "temperature", unit = "K" }
"""


def test_gothenburgs_netcdf_and_csv_give_the_same_year(shared):
    folder = shared / "cases/gothenburg"
    read = Read(*sorted(folder.glob("era5/*-sfc.nc")))
    hours, from_csv = read.at(), Read(*folder.glob("*-sfc.csv")).at()
    means = {"wind_speed_ms": 3.561, "temperature_c": 7.57, "solar_radiation_wm2": 124.2}
    assert (hours[list(means)] - from_csv[list(means)]).abs().max().max() < 0.02
    means |= {"net_radiation_wm2": 55.0, "friction_velocity_ms": 0.226, "rain_mm": 889.4 / 8760}
    assert hours[list(means)].mean().to_dict() == approx(means, rel=0.002)
    assert hours.loc["2003-07-15 12:00", "sensible_heat_flux_wm2"] == approx(141, abs=0.5)
    assert (len(hours), round(read.facts.elevation_m)) == (8760, 56)


@pytest.mark.parametrize(
    ("folder", "at", "height_m", "time", "expected"),
    [
        ("barra2", None, 50, "2023-01-01 00:00", {"wind_speed_ms": 4.21, "temperature_c": 26.96}),
        ("wrf", (30.1348, 87.156), 0, "2005-09-21 03:00", {"wind_speed_ms": 4.36}),
    ],
)
def test_an_hour_of_barra_and_of_wrf(shared, folder, at, height_m, time, expected):
    read = Read(*sorted((shared / "data/models" / folder).iterdir()), at=at)
    assert read.at(height_m).loc[time, list(expected)].to_dict() == approx(expected, abs=0.005)


def test_barra_against_the_station_near_rockingham(shared, archive, write):
    model = shared / "cases/rockingham/BARRA_2000_point.csv"
    archive.load(model, station="barra", mapping=write("barra.toml", BARRA_MAPPING))
    archive.load(shared / "data/bom/Meteorological_Data_009887_1987-2001.txt", utc_offset=8)
    found = {name: own["all"] for name, own in archive.compare("barra", "9887").scores.items()}
    for column, hours, expected in [
        ("wind_speed_ms", 3065, (0.34, 1.11, 1.43, 0.74, 0.85)),
        ("temperature_c", 2356, (0.43, 1.65, 2.10, 0.94, 0.96)),
    ]:
        assert found[column].hours == hours
        assert astuple(found[column])[3:] == approx(expected, abs=0.005)
    turn = found["wind_direction_deg"]
    assert (turn.hours, turn.bias, turn.mae) == approx((2691, -0.3, 22.9), abs=0.05)
