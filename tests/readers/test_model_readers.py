"""The conventions of ERA5, BARRA2 and WRF, against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy import nan
from pytest import approx

from metdb.errors import FileError, UnknownFileError
from tests.readers.model_files import HOURS, PLACE, Read, along_first, barra, grid, wrf

G = 9.80665
FOUR_CELLS = {"latitudes": (-37.75, -38.0), "longitudes": (145.0, 145.25)}
HALF_HOURS = HOURS - pd.Timedelta(minutes=30)


def first(read, height_m=0):
    return read.at(height_m).iloc[0].to_dict()


def has(row, **expected):
    return {name: row[name] for name in expected} == approx(expected, abs=0.06)


@pytest.mark.parametrize("layout", ["older", "newer"])
def test_era5s_totals_signs_and_units(tmp_path, layout):
    fields = {"u10": -3, "v10": -4, "t2m": 293.15, "d2m": 283.15, "sp": 99000, "tcc": 0.25}
    fields |= {"ssrd": 1.8e6, "strd": 1.08e6, "ssr": 1.44e6, "str": -3.6e5, "sshf": -5.4e5}
    fields |= {
        "tp": 0.0012,
        "blh": 800,
        "zust": 0.4,
        "z": 120 * G,
        "lsm": 0.9,
        "u100": 6,
        "v100": 0,
    }
    older = {
        "names": ("time", "latitude", "longitude"),
        "format": "NETCDF3_64BIT",
        "encoding": {
            "t2m": {
                "dtype": "int16",
                "scale_factor": 0.001,
                "add_offset": 280,
                "_FillValue": -32767,
            }
        },
    }
    read = Read(grid(tmp_path / "a.nc", fields, **(older if layout == "older" else {})))
    assert list(read.at().index) == list(HOURS)
    assert has(first(read), wind_speed_ms=5, wind_direction_deg=36.87, temperature_c=20)
    # Water's vapour pressure is 12.28 hPa at 10 C, and 23.39 hPa at 20 C.
    assert first(read)["relative_humidity_pct"] == approx(52.5, abs=0.1)
    assert has(first(read), pressure_hpa=990, cloud_tenths=2.5, rain_mm=1.2, mixing_height_m=800)
    assert has(first(read), solar_radiation_wm2=500, longwave_radiation_wm2=300)
    assert has(first(read), net_radiation_wm2=300, sensible_heat_flux_wm2=150)
    assert has(first(read, 100), wind_speed_ms=6, wind_direction_deg=270)
    assert read.facts[3:] == ("prognostic", *PLACE, 120, None, "ERA5", 31, 0.9, *read.facts[11:])


def test_an_era5_total_covers_one_hour_whatever_the_time_step(tmp_path):
    times = pd.date_range("2021-03-02 03:00", periods=3, freq="3h")
    read = Read(grid(tmp_path / "a.nc", {"ssrd": [1.8e6, 9e5, 0]}, times))
    assert list(read.at()["solar_radiation_wm2"]) == [500, 250, 0]
    assert "3 hours apart" in read.warnings


def test_era5_land_totals_accumulate_from_midnight_and_across_files(tmp_path):
    times = pd.date_range("2021-03-31 22:00", periods=5, freq="h")
    strd, rain = 1.08e6 * np.array([22, 23, 24, 1, 2]), np.array([4, 5, 7, 1, 1]) / 1000
    files = [
        grid(tmp_path / f"{n}.nc", {"strd": strd[part], "tp": rain[part]}, times[part])
        for n, part in enumerate([slice(2), slice(2, 5)])
    ]
    read = Read(*files)
    assert list(read.at()["rain_mm"]) == approx([nan, 1, 2, 1, 0], nan_ok=True)
    assert list(read.at()["longwave_radiation_wm2"][1:]) == approx([300] * 4)
    assert (read.facts.model, read.facts.grid_km) == ("ERA5-Land", 9)


def test_a_shower_that_grows_is_not_taken_for_a_running_total(tmp_path):
    times = pd.date_range("2021-03-02 02:00", periods=5, freq="h")
    read = Read(grid(tmp_path / "a.nc", {"tp": np.arange(5) / 1000}, times))
    assert list(read.at()["rain_mm"]) == [0, 1, 2, 3, 4]


def test_the_final_and_preliminary_releases_make_one_series(tmp_path):
    def split(dataset):
        is_final = dataset["valid_time"] < HOURS[2]
        return xr.concat([dataset.where(is_final), dataset.where(~is_final)], "expver")

    read = Read(grid(tmp_path / "a.nc", {"t2m": [280.15, 281.15, 282.15]}, change=split))
    assert list(read.at()["temperature_c"]) == approx([7, 8, 9])


def pressure_levels(folder):
    aloft = {"z": G * np.array([[80, 310, 710]]), "t": [[290.15, 288.15, 284.15]], "v": [[0] * 3]}
    aloft |= {"u": [[1, 8, 10]], "q": [[0.008] * 3]}
    return grid(folder / "levels.nc", aloft, levels=(1000, 975, 925))


def test_levels_under_the_ground_are_left_out_and_the_rest_give_a_profile(tmp_path):
    ground = {"z": 110 * G, "sp": 99700, "t2m": 291.15, "u10": 4, "v10": 0}
    read = Read(pressure_levels(tmp_path), grid(tmp_path / "surface.nc", ground))
    sounding = read.rows("sounding_levels").query("time_utc == @HOURS[0]")
    assert list(sounding["pressure_hpa"]) == [997, 975, 925]
    assert list(sounding["height_m"]) == approx([110, 310, 710])
    assert list(sounding["temperature_c"]) == approx([18, 15, 11])
    # 8 g/kg at 975 hPa is a vapour pressure of 12.48 hPa, which saturates at 10.25 C.
    assert sounding["dew_point_c"].iloc[1] == approx(10.25, abs=0.05)
    # 4 + 4 ln(100 / 10) / ln(200 / 10), and 8 + 2 ln(300 / 200) / ln(600 / 200).
    assert has(first(read, 100), wind_speed_ms=7.07, temperature_c=18 - 3 * 98 / 198)
    assert has(first(read, 300), wind_speed_ms=8.74, temperature_c=14, wind_direction_deg=270)
    assert read.at(750).empty


def test_the_ground_is_found_from_its_pressure_or_else_the_levels_are_refused(tmp_path):
    levels = pressure_levels(tmp_path)
    # 22 hPa at 289 K are 188.7 m thick.
    read = Read(levels, grid(tmp_path / "surface.nc", {"sp": 99700}))
    assert read.facts.elevation_m == approx(310 - 188.7, abs=0.3)
    with pytest.raises(FileError, match="the levels that are below ground"):
        Read(levels)


@pytest.mark.parametrize(
    ("at", "longitudes", "expected"),
    [
        ((-37.8, 145.1), (145.0, 145.25), (-37.75, 145, 100)),
        ((-37.9, 145.36), (145.0, 145.25), (-38, 145.25, 200)),
        ((-37.7, -73.05), (287.0, 287.25), (-37.75, -73, 100)),
    ],
)
def test_the_nearest_cell_is_taken(tmp_path, at, longitudes, expected):
    path = grid(tmp_path / "a.nc", {"blh": 100}, **FOUR_CELLS | {"longitudes": longitudes})
    read = Read(path, at=at)
    assert (read.facts.latitude, read.facts.longitude, first(read)["mixing_height_m"]) == expected


def test_a_sea_cell_gets_a_warning_that_names_the_nearest_land(tmp_path):
    path = grid(tmp_path / "a.nc", {"blh": 100, "lsm": 0.3}, **FOUR_CELLS)
    assert "nearest land cell is at -37.75,145.25" in Read(path, at=PLACE).warnings
    assert Read(path, at=(-38, 145)).warnings == ""


@pytest.mark.parametrize(
    ("layout", "at", "cause"),
    [
        (FOUR_CELLS, None, "it has 4 cells, from -38,145 to -37.75,145.25. Give .*--at"),
        (FOUR_CELLS, (-37.6, 145), "outside its grid, 17 km from the nearest cell"),
        ({}, (37.75, 145), "outside its grid"),
        ({"units": {"t2m": "degC"}}, None, "t2m is in 'degC', and the model publishes it in 'K'"),
        ({"times": pd.date_range("2021-01", periods=3, freq="MS")}, None, "monthly means"),
        ({"change": lambda d: d.expand_dims(number=2)}, None, "several values along 'number'"),
        ({"change": lambda d: d * nan}, None, "has no values"),
        ({"change": lambda d: d.rename(t2m="t")}, None, "one upper level"),
        ({"change": lambda d: d.rename(t2m="sst")}, None, "it holds sst, and nothing that"),
        ({"change": lambda d: d.assign_attrs(source_id="BARPA-R")}, None, "from BARPA-R"),
    ],
)
def test_an_unsuitable_download_is_refused(tmp_path, layout, at, cause):
    with pytest.raises(FileError, match=cause):
        Read(grid(tmp_path / "a.nc", {"t2m": 280}, **layout), at=at)


@pytest.mark.parametrize("layout", ["NETCDF3_64BIT", "NETCDF4"])
def test_a_download_that_was_cut_short_is_refused(tmp_path, layout):
    times = pd.date_range("2021-03-01", periods=200, freq="h")
    path = grid(tmp_path / "a.nc", {"u10": 1, "v10": 1}, times, format=layout)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(FileError, match="damaged or cut short") as refusal:
        Read(path)
    assert not isinstance(refusal.value, UnknownFileError)


def test_era5s_point_csv_is_in_utc_whatever_the_option_says(write):
    text = "valid_time,u10,v10,tp,latitude,longitude\n"
    text += "2021-03-01 01:00:00,0,-2,0.002,-37.75,145.0\n2021-03-01 02:00:00,0,0,?,-37.75,145.0\n"
    read = Read(write("point.csv", text), utc_offset=10)
    assert list(read.at().index) == list(HOURS[:2])
    assert has(first(read), wind_speed_ms=2, wind_direction_deg=360, rain_mm=2, line=2)
    assert np.isnan(read.at()["wind_direction_deg"].iloc[1])
    assert [item[1:4] for item in read.excluded] == [(3, "not a number", "?")]


def barra_csv(write, name, unit, values, times=HOURS):
    place = 'latitude[unit="degrees_north"],longitude[unit="degrees_east"]'
    rows = [
        f"{time:%Y-%m-%dT%H:%M:%SZ},GridPoint,-37.730,145.020,{value}\n"
        for time, value in zip(times, values, strict=True)
    ]
    return write(f"{name}.csv", f'time,station,{place},{name}[unit="{unit}"]\n' + "".join(rows))


def test_barras_files_are_joined_and_its_means_moved_to_the_end_of_their_hour(tmp_path, write):
    def with_bounds(dataset):
        bounds = np.column_stack([HOURS - pd.Timedelta(hours=1), HOURS])
        dataset["time"].attrs["bounds"] = "time_bnds"
        dataset["time_bnds"] = (("time", "bnds"), bounds)
        for name in ("time", "time_bnds"):
            dataset[name].encoding |= {"units": "days since 1949-12-01", "dtype": "float64"}
        return dataset.assign_attrs(source_id="BARRA-R2")

    means = {"rsds": 600, "rsus": 120, "rlds": 320, "rlus": 450, "hfss": 140, "clt": 75}
    instants = {"uas": 0, "vas": 5, "tas": 298.15, "ps": 98000, "huss": 0.01, "zmla": 900}
    read = Read(
        *(barra(tmp_path, n, v, HALF_HOURS, change=with_bounds) for n, v in means.items()),
        *(barra(tmp_path, n, v) for n, v in instants.items()),
        barra_csv(write, "pr", "kg m-2 s-1", [0.0005, 0, 0], HALF_HOURS),
        barra(tmp_path, "orog", 55, change=lambda dataset: dataset.isel(time=0, drop=True)),
    )
    assert list(read.at().index) == list(HOURS)
    assert has(first(read), net_radiation_wm2=350, sensible_heat_flux_wm2=140, cloud_tenths=7.5)
    assert has(first(read), wind_speed_ms=5, wind_direction_deg=180, rain_mm=1.8)
    # 15.66 hPa of the 31.67 hPa that saturate air at 25 C.
    assert first(read)["relative_humidity_pct"] == approx(49.5, abs=0.15)
    assert (read.facts.model, read.facts.grid_km, read.facts.elevation_m) == ("BARRA-R2", 12, 55)


def test_one_wind_component_is_used_once_the_other_is_loaded(write):
    east, north, air = (
        barra_csv(write, name, unit, [value] * 3)
        for name, unit, value in [("ua50m", "m s-1", 3), ("va50m", "m s-1", 4), ("ta50m", "K", 290)]
    )
    with pytest.raises(FileError, match="ua50m cannot be used without va50m"):
        Read(east)
    assert "ua50m cannot be used without va50m" in Read(east, air).warnings
    later = Read(north, held=[east, air])
    assert has(first(later, 50), wind_speed_ms=5, wind_direction_deg=216.87)
    assert set(later.rows()["file_id"]) == {3}
    assert later.rows()["temperature_c"].isna().all()


def test_barras_daily_files_and_a_second_cell_are_refused(tmp_path):
    with pytest.raises(FileError, match="daily or monthly values"):
        Read(barra(tmp_path, "tas", 290, pd.date_range("2021-03-01 12:00", periods=3)))
    with pytest.raises(FileError, match="A station is one cell"):
        Read(barra(tmp_path, "uas", 1), barra(tmp_path, "vas", 1, latitudes=(-37.84,)))


# On a cone tangent at 30 degrees, 20 degrees west of its meridian, the grid is turned by 10.
LAMBERT = {"MAP_PROJ": 1, "TRUELAT1": -30.0, "TRUELAT2": -30.0, "STAND_LON": 165.0}


@pytest.mark.parametrize(
    ("layout", "direction"),
    [
        ({"COSALPHA": np.sqrt(0.75), "SINALPHA": 0.5}, 150),
        ({"attributes": LAMBERT, "without": ["COSALPHA", "SINALPHA"]}, 190),
        ({"attributes": {"MAP_PROJ": 3}, "without": ["COSALPHA", "SINALPHA"]}, 180),
    ],
)
def test_wrf_winds_are_rotated_to_true_north(tmp_path, layout, direction):
    read = Read(wrf(tmp_path / "a.nc", U10=0, V10=5, **layout), at=PLACE)
    assert has(first(read), wind_speed_ms=5, wind_direction_deg=direction)


def test_wrfs_surface_and_its_staggered_levels(tmp_path):
    surface = {"SWDOWN": 800, "GLW": 350, "ALBEDO": 0.2, "EMISS": 0.9, "TSK": 300, "HFX": 120}
    aloft = {"PHB": 9.81 * along_first(100, 200, 500), "PH": 0, "PB": along_first(99000, 96000)}
    aloft |= {
        "P": 400,
        "T": -8,
        "U": [2, 4, 50],
        "V": [[3], [5], [50]],
        "CLDFRA": along_first(0.2, 0.6),
    }
    read = Read(wrf(tmp_path / "a.nc", **surface, **aloft), at=PLACE)
    # 640 + 0.9 (350 - 459.3). Layers that touch overlap wholly.
    assert has(first(read), net_radiation_wm2=541.65, sensible_heat_flux_wm2=120, cloud_tenths=6)
    sounding = read.rows("sounding_levels").query("time_utc == @HOURS[0]")
    assert list(sounding["height_m"]) == approx([100, 150, 350])
    assert list(sounding["pressure_hpa"]) == [1000, 994, 964]
    # 292 K of potential temperature, at those pressures.
    assert list(sounding["temperature_c"]) == approx([20, 18.35, 15.81], abs=0.01)
    assert list(sounding["wind_speed_ms"]) == [5, 5, 5]
    assert (read.facts.model, read.facts.grid_km, read.facts.elevation_m) == ("WRF", 1, 100)


def test_wrfs_rain_is_a_difference_across_files_and_buckets(tmp_path):
    totals = [(1, 97, 0), (1.5, 99, 0), (1.5, 3, 1)]
    files = [
        wrf(
            tmp_path / f"{n}.nc",
            HOURS[n : n + 1] + pd.Timedelta(seconds=20 * n),
            attributes={"BUCKET_MM": 100.0},
            **dict(zip(["RAINC", "RAINNC", "I_RAINNC"], total, strict=True)),
        )
        for n, total in enumerate(totals)
    ]
    rain = Read(*files, at=PLACE).at()["rain_mm"]
    assert rain.to_dict() == approx(dict(zip(HOURS, [nan, 2.5, 4], strict=True)), nan_ok=True)


def test_the_spun_up_run_is_used_where_runs_overlap(tmp_path):
    older = wrf(tmp_path / "a.nc", HOURS[:2], T2=283.15, RAINNC=along_first(8, 9), GLW=300)
    zeros = {"RAINNC": along_first(0, 2), "GLW": along_first(0, 310)}
    newer = wrf(tmp_path / "b.nc", HOURS[1:], "2021-03-01_02:00:00", **zeros)
    read = Read(older, newer, at=PLACE)
    assert list(read.at()["temperature_c"]) == approx([10, 10, 20])
    assert list(read.at()["rain_mm"][1:]) == [1, 2]
    assert "still spinning up" in read.warnings
    alone = Read(newer, at=PLACE)
    assert list(alone.at()["longwave_radiation_wm2"]) == approx([nan, 310], nan_ok=True)
    assert alone.excluded == []


@pytest.mark.parametrize(
    ("layout", "at", "cause"),
    [
        ({"XLAT": along_first(-37.75, -37.75, -37.7)}, PLACE, "its nest moves"),
        ({}, (-37.76, 145), "outside its grid"),
        ({"without": ["COSALPHA"]}, PLACE, "cannot be rotated to true north"),
    ],
)
def test_a_wrf_file_that_cannot_represent_the_site_is_refused(tmp_path, layout, at, cause):
    with pytest.raises(FileError, match=cause):
        Read(wrf(tmp_path / "a.nc", **layout), at=at)


def test_two_of_wrfs_domains_are_not_one_station(tmp_path):
    outer = wrf(tmp_path / "d01.nc", attributes={"DX": 3000.0})
    with pytest.raises(FileError, match=r"on a 1 km grid, and station cell has .* on a 3 km grid"):
        Read(outer, wrf(tmp_path / "d02.nc"), at=PLACE)
