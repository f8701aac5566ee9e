"""State networks, loggers and TAPM."""

from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import column, day_of, findings, make_site, rows, weather

VICTORIA_WIDE = (
    "datetime_AEST,datetime_local,location_id,location_name,DBT,PM10,Sigma60,SWD,SWS,VWD,VWS,SWS_lag1\n"
    "2023-01-13 09:00:00,2023-01-13 10:00:00,10001,Synthetic,15.5,20,22.5,190,1.5,194,1.4,9\n"
)
VICTORIA_LONG = (
    "sample_point_id,sp_name,latitude,longitude,sample_datetime,time_basis_id,param_id,PV\n"
    + "".join(
        f"10001,Synthetic,-37.7,145.0,13/01/2023 09:00:00,{basis},{parameter},{value}\n"
        for basis, parameter, value in [
            ("1HR_AV", "CO", 0.1),
            ("24HR_AV", "DBT", 11),
            ("1HR_AV", "DBT", 15.5),
            ("1HR_AV", "SWD", 190),
            ("1HR_AV", "VWD", 194),
            ("1HR_AV", "SWS", 1.5),
            ("1HR_AV", "SIG60", 22.5),
        ]
    )
)
QUEENSLAND = (
    "Date,Time,Wind Direction (degTN),Wind Speed (m/s),Wind Sigma Theta (deg),"
    "Wind Speed Std Dev (m/s),Air Temperature (degC)\n13/01/2023,09:00,194,1.5,22.5,0.7,15.5\n"
)
NSW = (
    "Hourly Averages Time Range: 13/01/2023 00:00 to 14/01/2023 00:00\nInitial Data\n"
    "Date,Time,OLD TOWN WDR 1h average [°],OLD TOWN TEMP 1h average [°C],"
    "OLD TOWN WSP 1h average [m/s],OLD TOWN SD1 1h average [°]\n13/01/2023,10:00,194,15.5,1.5,22.5\n"
)
TOA5 = (
    '"TOA5","Logger","CR1000","1","OS","CPU:mast.CR1","1","Table"\n'
    '"TIMESTAMP","RECORD","WS_kph_Max","WS_kph","WS_kph_S_WVT","WindDir_D1_WVT","WindDir_SD1_WVT","AirTF_Avg"\n'
    '"TS","RN","kph","kph","kilometers/hour","Deg","Deg",""\n'
    '"","","Max","Smp","WVc","WVc","WVc","Avg"\n'
    '"2023-01-13 10:00:00",1,20,9,5.4,194,2.25E+001,59.9\n'
)
TAPM = "DATE,TIME,WSPD(m/s),WDIR(deg),TEMPSCR(C),RHUM(%),NETR(W/m2),ZMIX(m)\n" + "".join(
    f"20230101,{hour},4.0,180,20.0,60,{300 if 8 <= hour <= 18 else -50},900\n"
    for hour in range(1, 25)
)
SETUP = {
    "version": 4.05,
    "grids_km": [30, 10, 3, 1, 0.3],
    "grid_points": 41,
    "vertical_levels": 25,
    "terrain_arc_seconds": 9,
}
HOUR = "(time_utc::VARCHAR, wind_speed_ms, wind_direction_deg, sigma_theta_deg, temperature_c)"
EXPECTED = [("2023-01-13 00:00:00", 1.5, 194, 22.5, 15.5)]


@pytest.mark.parametrize(
    ("text", "options", "station"),
    [
        (VICTORIA_WIDE, {}, "10001"),
        (VICTORIA_LONG, {}, "10001"),
        (QUEENSLAND, {}, "town"),
        (NSW, {}, "OLD TOWN"),
        (TOA5, {"utc_offset": 10, "station": "mast"}, "mast"),
    ],
    ids=["wide", "long", "queensland", "nsw", "toa5"],
)
def test_one_hour_in_each_layout(archive, write, text, options, station):
    result = archive.load(write("town-aq-2023.csv", text), **options)
    assert (column(archive, HOUR), result.stations, result.set_aside) == (EXPECTED, {station}, {})
    assert any("of each period" in note and "--stamp" in note for note in result.notes)


def test_options_override_a_formats_conventions():
    imported = read(QUEENSLAND, utc_offset=9, stamp="end")
    values = imported["wind_speed_ms", "wind_direction_deg", "sigma_theta_deg", "temperature_c"]
    assert (imported["time"], values) == (["2023-01-13 00:00"], [(1.5, 194, 22.5, 15.5)])


def test_ambiguous_dates_are_read_in_the_publishers_order():
    text = NSW.replace("13/01/2023,10:00", "01/02/2023,24:00")
    assert read(text)["time"] == ["2023-02-01 14:00"]


def test_a_bad_value_in_the_long_layout_keeps_its_own_line():
    [excluded] = read(VICTORIA_LONG.replace("SWS,1.5", "SWS,150")).excluded
    assert (excluded.line, excluded.variable) == (7, "wind_speed_ms")


def test_a_file_of_pollutants_only_loads_with_a_note(archive, write):
    result = archive.load(write("a.csv", "".join(VICTORIA_LONG.splitlines(keepends=True)[:2])))
    assert "It holds no weather data." in result.notes


def test_an_nsw_download_of_two_sites():
    imported = read(NSW.replace("OLD TOWN TEMP", "NEW TOWN TEMP"))
    assert sorted(imported["station", "temperature_c", "wind_speed_ms"]) == [
        ("NEW TOWN", 15.5, None),
        ("OLD TOWN", None, 1.5),
    ]


def test_a_workbook_is_read_sheet_by_sheet(archive, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    for station in (10001, 10002):
        sheet = book.create_sheet(f"Site {station}")
        sheet.append([])
        sheet.append(["datetime_AEST", "location_id", "SWS", "DBT"])
        sheet.append([datetime(2023, 1, 13, 8, 59, 59, 998000), station, 1.5, 99])
    sheet = book.create_sheet("NSW")
    sheet.append(["Date", "Time", "TOWN WSP 1h average [m/s]"])
    sheet.append([date(2023, 1, 12), time(23), 2])
    sheet.append([datetime(2023, 1, 12), timedelta(hours=24), 3])
    book.save(tmp_path / "year.xlsx")

    result = archive.load(tmp_path / "year.xlsx")
    assert (result.files.total(), len(result.skipped)) == (3, 1)
    assert column(archive, "(strftime(time_utc, '%d %H:%M'), wind_speed_ms)") == [
        ("12 13:00", 2),
        ("12 14:00", 3),
        *[("13 00:00", 1.5)] * 2,
    ]
    assert rows(archive, "SELECT file, line FROM set_aside ORDER BY 1")[0] == (
        "year.xlsx [Site 10001]",
        3,
    )
    assert archive.load(tmp_path / "year.xlsx").unchanged == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TOA5, {}, "does not state its time zone"),
        (TOA5.replace("kilometers/hour", "furlongs"), {"utc_offset": 10}, "the unit 'furlongs'"),
        (
            TOA5.replace('"Max"', '"Avg"').replace("_Max", "_2"),
            {"utc_offset": 10},
            "could both be the wind_speed",
        ),
        (TAPM, {}, "does not state its time zone"),
    ],
    ids=["logger's time zone", "unit", "two anemometers", "model's time zone"],
)
def test_what_a_file_leaves_unclear_stops_the_load(text, options, message):
    with pytest.raises(MetdbError, match=message):
        read(text, **options)


def tapm_site(archive, folder, write, setup, **sources):
    sources = {"wind": ["tapm"], "temperature": ["tapm"]} | sources
    names = dict.fromkeys([*sources["wind"], "tapm"])
    mast = weather("2023-01-01", wind_speed_ms=2.0).drop(columns="cloud_tenths")
    described = {"tapm": {"kind": "prognostic", "tapm": setup}}
    site = make_site(folder, dict.fromkeys(names, mast), sources=sources, describe=described)
    write("tapm.csv", TAPM)
    return archive.build(site)


@pytest.mark.parametrize(
    ("sources", "speed"),
    [({}, 4), ({"wind": ["mast"], "temperature": ["mast"], "supplementary": ["tapm"]}, 2)],
    ids=["alone", "beside a mast"],
)
def test_a_tapm_site_builds(archive, tmp_path, write, sources, speed):
    build = tapm_site(archive, tmp_path, write, SETUP, **sources)
    hours = day_of(build.hours, 1, 1)
    assert set(hours["status"]) == {"valid"}
    assert hours.loc[12, ["wind_speed_ms", "heat_flux_wm2", "convective_height_m"]].to_list() == [
        speed,
        135,
        900,
    ]
    assert [findings(build, rule)[0][0] for rule in ("Source of data", "Model set-up")] == [
        "pass",
        "pass",
    ]


@pytest.mark.parametrize(
    ("setup", "result", "words"),
    [
        (SETUP | {"grids_km": [10, 3, 1]}, "fail", "no grid of 0.3 km"),
        (SETUP | {"grids_km": [10, 3, 1], "flat_terrain": True}, "pass", "grids of 10, 3 and 1 km"),
        (
            SETUP | {"version": 3, "grid_points": 25, "terrain_arc_seconds": 30},
            "fail",
            "3, only 25 grid points a side and 30-",
        ),
        (None, "judgement", "records no TAPM set-up"),
    ],
)
def test_tapms_setup_is_assessed(archive, tmp_path, write, setup, result, words):
    [(found, evidence)] = findings(tapm_site(archive, tmp_path, write, setup), "Model set-up")
    assert (found, words in evidence) == (result, True)


def test_a_tapm_profile_in_space_separated_columns():
    text = "DATE TIME HEIGHT WSPD SWSPD WDIR TEMP\n20230101  24  10  3 3.5 90 20\n20230101 24 100 6 6.5 99 19\n"
    assert read(text, utc_offset=10)["time", "height_m", "wind_speed_ms", "temperature_c"] == [
        ("2023-01-01 14:00", 10, 3, 20),
        ("2023-01-01 14:00", 100, 6, 19),
    ]


def test_a_speed_with_no_unit_needs_the_option_but_a_direction_does_not():
    text = "Date,Time,Wind Direction,Wind Speed,Wind Sigma Theta\n13/01/2023,09:00,194,5.4,20\n"
    with pytest.raises(MetdbError, match="--unit wind_speed"):
        read(text)
    imported = read(text, unit={"wind_speed": "km/h"})
    assert imported["wind_speed_ms", "wind_direction_deg"] == [(1.5, 194)]


def test_tapm_gives_its_heat_flux_and_friction_velocity():
    text = "DATE,TIME,TEMPSCR(C),SENS(W/m2),USTAR(m/s)\n20230101,12,20,250,0.45\n"
    imported = read(text, utc_offset=10)
    assert imported["sensible_heat_flux_wm2", "friction_velocity_ms"] == [(250, 0.45)]


def test_a_copy_of_a_queensland_file_does_not_become_a_new_station(archive, write):
    assert archive.load(write("creek-aq-2023.csv", QUEENSLAND)).new_stations == ["creek"]
    revised = QUEENSLAND.replace("194", "195")
    for name in ("creek-aq-2023 (1).csv", "creek-aq-2024-revised.csv"):
        with pytest.raises(MetdbError, match=r"such as 'creek' \(--station"):
            archive.load(write(name, revised))
    [warning] = archive.load(write("creek-aq-2023 March.csv", revised)).warnings
    assert 'metdb merge "creek-aq-2023 March" "creek"' in warning


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"stamp": "end"}, "timestamps mark the start of each period"),
        ({"time_zone": "Australia/Melbourne"}, "times are in UTC+10"),
        ({"stamp": "start", "utc_offset": 10}, None),
    ],
)
def test_an_option_that_contradicts_the_publisher_gives_a_warning(options, expected):
    warnings = read(QUEENSLAND, **options).warnings
    assert [expected in warning for warning in warnings] == [True] * bool(expected)
