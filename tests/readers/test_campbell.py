"""Synthetic tables of Campbell loggers, with the names that their programmers choose."""

import pytest

from metdb import MetdbError
from metdb.readers.networks.campbell import identify_sensor, infer_processing
from tests.readers.reading import read
from tests.samples import column, rows

TOACI1 = (
    '"TOACI1","mast","Hour"\n'
    '"TMSTAMP","RECNBR","WS_mph_MAX","WS_mph_S_WVT","WD_D1_WVT","AirTF_AVG","Rain_in_TOT","Rain_mm"\n'
    '"2023-01-13 10:00:00",1,20,10,194,50,0.1,99\n'
)


def toa5(columns):
    """A table of one row. `columns` gives each name its unit, processing and value."""
    units, processing, values = (
        ",".join(map(str, row)) for row in zip(*columns.values(), strict=True)
    )
    lines = [f"TIMESTAMP,{','.join(columns)}", f"TS,{units}", f",{processing}"]
    return "\n".join(["TOA5", *lines, f"2023-01-13 10:00,{values}\n"])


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
def test_only_unambiguous_names_are_read(name, unit, processing, expected):
    sensor = identify_sensor(name, unit, processing)
    assert (sensor and (sensor.variable, sensor.height_m)) == expected


def test_a_mast_keeps_its_levels_and_a_vane_joins_its_anemometer(archive, write):
    text = toa5(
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
    result = archive.load(write("mast.dat", text), utc_offset=10)
    stored = "wind_speed_ms, wind_direction_deg, temperature_c, relative_humidity_pct, rain_mm"
    assert rows(archive, f"SELECT height_m, {stored} FROM observations ORDER BY 1") == [
        (2, None, None, 15, 60, None),
        (10, 4, None, None, None, None),
        (40, 6, 200, None, None, None),
        (None, None, None, None, None, 5.08),
    ]
    assert "'spd40mn' and 'spd40ms' could both be" in str(result)


def test_a_blank_unit_gives_a_warning_unless_the_option_supplies_it():
    text = toa5({"WindSpeed_Avg": ("", "Avg", 18), "WindSpeed_Max": ("", "Max", 36)})
    assert "has no unit" in read(text, utc_offset=10).warnings[0]
    imported = read(text, utc_offset=10, unit={"wind_speed": "km/h"})
    assert imported.warnings == []
    assert imported["wind_speed_ms", "wind_gust_ms"] == [(5, 10)]


def test_an_unknown_unit_stops_the_load_only_for_wind_and_temperature():
    text = toa5({"WS_ms": ("m/s", "Avg", 3), "Solar_Avg": ("langley/h", "Avg", 40)})
    imported = read(text, utc_offset=10)
    assert "the unit 'langley/h'" in imported.warnings[0]
    assert imported["wind_speed_ms", "solar_radiation_wm2"] == [(3, None)]
    with pytest.raises(MetdbError, match="--unit temperature=UNIT"):
        read(toa5({"AirT": ("Grad", "Avg", 3)}), utc_offset=10)


def test_a_standard_program_gives_the_scalar_speed_and_vector_direction():
    text = toa5(
        {
            "WS_ms_Avg": ("m/s", "Avg", 3),
            "WS_ms_S_WVT": ("m/s", "WVc", 3.1),
            "WS_ms_U_WVT": ("m/s", "WVc", 2),
            "WindDir_Avg": ("Deg", "Avg", 180),
            "WindDir_D1_WVT": ("Deg", "WVc", 359),
            "Rain_today": ("mm", "Smp", 12),
            "BP_mbar_sl_Avg": ("mbar", "Avg", 1015),
        }
    )
    imported = read(text, utc_offset=10)
    assert imported["wind_speed_ms", "wind_direction_deg", "rain_mm"] == [(3.1, 359, None)]
    assert imported["pressure_hpa", "sea_level_pressure_hpa"] == [(None, 1015)]


def test_the_older_layout_has_units_and_processing_in_its_names(archive, write):
    assert infer_processing("ws_ms_s_wvt") == "wvc"
    assert archive.load(write("mast.dat", TOACI1), utc_offset=10).files == {"toaci1": 1}
    stored = (
        "(hour(time_utc), wind_speed_ms, wind_gust_ms, wind_direction_deg, temperature_c, rain_mm)"
    )
    assert column(archive, stored) == [(0, 4.4704, 8.9408, 194, 10, 2.54)]
