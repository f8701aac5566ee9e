"""Synthetic tables of Campbell loggers, with the names that their programmers choose."""

import pytest

from metdb import MetdbError
from metdb.readers.networks.campbell import processing_in, sensor_of
from tests.samples import column, rows

TOACI1 = (
    '"TOACI1","mast","Hour"\n'
    '"TMSTAMP","RECNBR","WS_mph_MAX","WS_mph_S_WVT","WD_D1_WVT","AirTF_AVG","Rain_in_TOT","Rain_mm"\n'
    '"2023-01-13 10:00:00",1,20,10,194,50,0.1,99\n'
)


@pytest.fixture
def load(archive, write):
    def load_columns(held, **options):
        units, processing, values = (
            ",".join(map(str, r)) for r in zip(*held.values(), strict=True)
        )
        lines = [f"TIMESTAMP,{','.join(held)}", f"TS,{units}", f",{processing}"]
        text = "\n".join(["TOA5", *lines, f"2023-01-13 10:00,{values}\n"])
        return archive.load(write("mast.dat", text), utc_offset=10, **options)

    return load_columns


@pytest.mark.parametrize(
    ("name", "unit", "processing", "expected"),
    [
        ("spd10m", "metres/second", "avg", ("wind_speed", 10)),
        ("spd80ms", "m/s", "avg", ("wind_speed", 80)),
        ("spd80mnmax", "m/s", "max", ("wind_gust", 80)),
        ("spd80mnstd", "m/s", "std", None),
        ("ws_2_ms_avg", "", "avg", ("wind_speed", None)),
        ("ws_ms_10min", "", "avg", ("wind_speed", None)),
        ("ws_ms_tmx", "m/s", "tmx", None),
        ("dir78msstd", "deg", "wvc", ("sigma_theta", 78)),
        ("winddir_smm", "deg", "smm", None),
        ("t1.5m", "Celcius", "smp", ("temperature", 1.5)),
        ("temp_f_avg", "", "avg", ("temperature", None)),
        ("temp_avg", "", "avg", None),
        ("reftemp_avg", "deg C", "avg", None),
        ("temp_soil_avg", "deg C", "avg", None),
        ("speed", "rpm", "avg", None),
        ("h", "W/m^2", "smp", ("sensible_heat_flux", None)),
        ("h", "%", "smp", None),
        ("u_star", "m/s", "smp", ("friction_velocity", None)),
        ("lw_in_avg", "W/m^2", "avg", ("longwave_radiation", None)),
        ("lwdn_avg", "W/m^2", "avg", None),
    ],
)
def test_only_a_name_that_leaves_no_doubt_is_read(name, unit, processing, expected):
    sensor = sensor_of(name, unit, processing)
    assert (sensor and (sensor.variable, sensor.height_m)) == expected


def test_a_mast_keeps_its_levels_and_a_vane_joins_its_anemometer(archive, load):
    result = load(
        {
            "Spd40mN": ("m/s", "Avg", 6),
            "Spd40mS": ("m/s", "Avg", 5),
            "Spd10m": ("m/s", "Avg", 4),
            "Dir38m": ("Deg", "WVc", 200),
            "T2m": ("Celcius", "Smp", 15),
            "RH": ("%", "Smp", 60),
            "Rain_in_Tot": ("inch", "Tot", 0.2),
        }
    )
    stored = "wind_speed_ms, wind_direction_deg, temperature_c, relative_humidity_pct, rain_mm"
    assert rows(archive, f"SELECT height_m, {stored} FROM observations ORDER BY 1") == [
        (2, None, None, 15, 60, None),
        (10, 4, None, None, None, None),
        (40, 6, 200, None, None, None),
        (None, None, None, None, None, 5.08),
    ]
    assert "'spd40mn' and 'spd40ms' could both be" in str(result)


def test_a_blank_unit_is_warned_of_until_it_is_given(archive, load):
    held = {"WindSpeed_Avg": ("", "Avg", 18), "WindSpeed_Max": ("", "Max", 36)}
    assert "has no unit" in str(load(held))
    assert "has no unit" not in str(load(held, unit={"wind_speed": "km/h"}))
    assert column(archive, "(wind_speed_ms, wind_gust_ms)") == [(5, 10)]


def test_an_unknown_unit_stops_the_load_only_for_wind_and_temperature(archive, load):
    result = load({"WS_ms": ("m/s", "Avg", 3), "Solar_Avg": ("langley/h", "Avg", 40)})
    assert "the unit 'langley/h'" in str(result)
    assert column(archive, "(wind_speed_ms, solar_radiation_wm2)") == [(3, None)]
    with pytest.raises(MetdbError, match="--unit temperature=UNIT"):
        load({"AirT": ("Grad", "Avg", 3)})


def test_the_older_layout_has_units_and_processing_in_its_names(archive, write):
    assert processing_in("ws_ms_s_wvt") == "wvc"
    assert archive.load(write("mast.dat", TOACI1), utc_offset=10).files == {"toaci1": 1}
    stored = (
        "(hour(time_utc), wind_speed_ms, wind_gust_ms, wind_direction_deg, temperature_c, rain_mm)"
    )
    assert column(archive, stored) == [(0, 4.4704, 8.9408, 194, 10, 2.54)]
