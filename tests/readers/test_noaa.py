from datetime import datetime

import duckdb
import pandas as pd
import pytest
from pytest import approx

from metdb.readers.noaa.ghcnh import quality_flag
from tests.readers.reading import read
from tests.samples import column, daily_soundings, day_of, make_site, weather

VALUES = "(wind_speed_ms, wind_direction_deg, temperature_c, sea_level_pressure_hpa, cloud_tenths, rain_mm)"
EXPECTED = [(5.1, 320, -1.5, 1026.8, 7.5, 0.3)]
GROUPS = "AA101000395GF106991999999999999999999MA1102681102351"


def isd(time="202301010100", kind="FM-15", wind="3201N00511", groups=GROUPS, cavok="N"):
    return (
        f"0000948660999992{time[1:]}4-37666+144832{kind}+011399999V020{wind}2200019{cavok}016093199"
        f"-00151+99999102681ADD{groups}REMMET GF108991 in a remark\n"
    )


ISD_CSV = (
    "STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,REPORT_TYPE,WND,CIG,VIS,TMP,DEW,SLP,AA1,GF1\n"
    '94866099999,2023-01-01T01:00:00,-37.666,144.832,113.0,"SYNTHETIC, AS",FM-15,"320,1,N,0051,1",'
    '"22000,1,9,N","016093,1,9,9","-0015,1","+9999,9","10268,1","01,0003,9,5","06,99,1,99,9"\n'
)
ISD_LITE = "2023 01 01 01   -15 -9999 10268   320    51     6     3 -9999\n"
GHCNH = (
    "STATION|Station_name|DATE|LATITUDE|LONGITUDE|temperature|temperature_Quality_Code|"
    "temperature_Report_Type|sea_level_pressure|wind_direction|wind_speed|wind_speed_Quality_Code|"
    "precipitation|sky_cover_layer_1|sky_cover_layer_2\n"
    "ASM00094866|SYNTHETIC|2023-01-01T01:00:00|-37.666|144.832|-1.5|1|FM15|1026.8|320|5.1|1|0.3|FEW:02|BKN:06\n"
)


@pytest.fixture
def load(archive, write):
    return lambda *lines: archive.load(write("948660-99999-2023", "".join(lines)))


@pytest.mark.parametrize(
    ("text", "station"),
    [
        (isd(), "948660-99999"),
        (ISD_CSV, "948660-99999"),
        (ISD_LITE, "948660-99999"),
        (GHCNH, "ASM00094866"),
    ],
    ids=["fixed", "csv", "lite", "ghcnh"],
)
def test_one_report_in_each_layout(archive, load, text, station):
    assert load(text).stations == {station}
    assert column(archive, VALUES) == EXPECTED
    assert column(archive, "time_utc") == [datetime(2023, 1, 1, 1)]


@pytest.mark.parametrize(
    "text",
    [isd(wind="3201N03022"), GHCNH.replace("5.1|1", "30.2|2"), GHCNH.replace("5.1|1", "30.2|o")],
    ids=["isd", "ghcnh with isd's code", "ghcnh's own check"],
)
def test_a_flagged_value_is_excluded(text):
    imported = read(text)
    assert [(item.variable, item.value) for item in imported.excluded] == [
        ("wind_speed_ms", "30.2")
    ]
    assert imported["wind_speed_ms", "temperature_c"] == [(None, -1.5)]


@pytest.mark.parametrize(
    ("tenths", "kept"),
    [
        ((51, 541, 51), [5.1, None, 5.1]),
        ((144, 278, 129), [14.4, 27.8, 12.9]),
        ((51, 400, 350), [5.1, 40, 35]),
    ],
)
def test_an_unflagged_spike_is_excluded_but_a_storm_is_kept(tenths, kept):
    lines = (
        isd(f"202301010{hour}00", wind=f"3201N{speed:04}1") for hour, speed in enumerate(tenths)
    )
    assert read("".join(lines))["wind_speed_ms"] == kept


def test_variable_calm_and_special_reports(archive, load):
    load(
        isd("202301010930", wind="9999V00151"),
        isd("202301010947", "FM-16", "3201N00991"),
        isd("202301011000", wind="9999V00151"),
        isd("202301011100", wind="9999C99999"),
        isd("202301011159", "SOD  "),
    )
    hourly = column(archive, "(wind_speed_ms, wind_direction_deg, calm)", "hourly_observations")
    assert hourly == [(1.5, None, False), (0, None, True)]


@pytest.mark.parametrize(
    ("groups", "cavok", "tenths"),
    [
        ("GF199991GD11991+0091459GD23991+0182959", "N", 8),
        ("GA1025+009145999GA2045+018295999", "N", 5),
        ("GF109991", "N", 10),
        ("", "Y", 0),
        ("", "N", None),
    ],
)
def test_cloud(groups, cavok, tenths):
    imported = read(isd(groups=groups, cavok=cavok))
    assert imported["cloud_tenths", "cloud_from_cavok"] == [(tenths, cavok == "Y")]


def test_reports_at_one_time_are_merged(archive, load):
    result = load(
        isd(kind="FM-16", wind="3201N00991"), isd(groups=""), isd(kind="FM-12", wind="1001N00101")
    )
    assert (column(archive, VALUES), result.set_aside) == (EXPECTED, {})


def test_a_file_that_stops_in_august_covers_two_thirds_of_its_year(archive, tmp_path, write):
    hours = pd.date_range("2025-01-01", "2025-08-28 23:00", freq="h")
    write("a.ish", "".join(isd(f"{time:%Y%m%d%H%M}") for time in hours))
    site = make_site(
        tmp_path,
        {"m": weather("2025-01-01")},
        daily_soundings("2025-01-01", 365),
        load=[{"files": "a.ish", "station": "m"}, {"files": "soundings.txt"}],
        describe={"m": {"add_half_knot": True}},
    )
    build = archive.build(site)
    assert build.years["coverage"][2025] == approx(239 / 365)
    assert day_of(build.hours, 1, 2).loc[1, "wind_speed_ms"] == approx(5.1 + 0.257, abs=0.001)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"sky_condition": "06;;02", "sky_cover_layer_1": "FEW:02"}, (7.5, False, 0.3)),
        ({"sky_condition": ";;01", "sky_cover_layer_1": "SCT:03"}, (3.75, False, 0.3)),
        ({"sky_condition": "08;;", "sky_condition_Quality_Code": "2;1"}, (None, False, 0.3)),
        (
            {"sky_cover_summation_1": "FEW:02;02", "sky_cover_summation_2": "BKN:07;"},
            (8, False, 0.3),
        ),
        ({"sky_cover_summation_1": "X:10;", "sky_cover_summation_2": ";01"}, (1.25, False, 0.3)),
        ({"sky_condition": "", "ceiling_height_Measurement_Code": ";Y"}, (0, True, 0.3)),
        ({"precipitation_Measurement_Code": "4-End-accumulated-period"}, (None, False, None)),
        (
            {"precipitation_Quality_Code": "5", "precipitation_Source_Code": "223"},
            (None, False, None),
        ),
        (
            {"precipitation_Quality_Code": "5", "precipitation_Source_Code": "343"},
            (None, False, 0.3),
        ),
    ],
)
def test_ghcnh_codes_follow_its_documentation(cells, expected):
    imported = read(
        f"STATION|DATE|temperature|temperature_Quality_Code|precipitation|{'|'.join(cells)}\n"
        f"ASM00094866|2023-01-01T01:00:00|20|1|0.3|{'|'.join(cells.values())}\n"
    )
    assert imported["cloud_tenths", "cloud_from_cavok", "rain_mm"] == [expected]


@pytest.mark.parametrize(
    ("remark", "tenths"),
    [
        ("SYN03094866 42960 03403 10250=", 0),
        ("SYN041AAXX 01011 94866 32970 63403 10250=", 7.5),
        ("SYN03094866 46/// /3403 10250=", None),
    ],
)
def test_cloud_without_a_group_comes_from_the_synop_text(remark, tenths):
    text = isd(kind="FM-12", groups="").replace("MET GF108991 in a remark", remark)
    assert read(text)["cloud_tenths"] == [tenths]


def test_a_station_takes_its_most_common_position():
    stray = isd("202301010300").replace("-37666", "-37300")
    imported = read(isd() + isd("202301010200") + stray)
    assert imported.station.latitude == -37.666
    assert any("2 km apart" in note for note in imported.notes)


@pytest.mark.parametrize(
    ("element", "quality", "measurement", "source", "expected"),
    [
        *(("temperature", code, "", "343", "failing a check") for code in ("so", "5s", "n,k")),
        *(("temperature", code, "", "343", "") for code in ("5", "A", "R", "Null", "")),
        ("temperature", "5.0", "", "223.0", "removed"),
        ("wind_speed", "1", "", "345", "overflowing its field"),
        ("precipitation", "A", "24", "382", "not a whole hour's"),
        ("precipitation", "", "02", "382", "not a whole hour's"),
        *(("precipitation", code, "", "382", "suspect") for code in "RMq"),
        *(("precipitation", "", code, "382", "") for code in "gZT"),
        ("precipitation", "1", "J-Incomplete", "223", "not a whole hour's"),
        ("precipitation", "A", "2-Trace", "343", ""),
    ],
)
def test_the_meaning_of_a_ghcnh_code_depends_on_its_source(
    element, quality, measurement, source, expected
):
    assert quality_flag(element, quality, measurement, source) == expected


@pytest.mark.parametrize(
    ("report", "tenths"),
    [
        ("MET080METAR YTST 010100Z 12006KT 10SM FEW050 BKN090 OVC180 15/05 A3000", 10),
        ("MET080METAR YTST 010100Z 12006KT 9999 FEW020 BKN050 15/05 Q1016 TEMPO OVC005", 7.5),
        ("SYN03094866 42960 73403 10250=", 8.75),
    ],
)
def test_the_reports_text_corrects_layers_that_are_not_summed(report, tenths):
    header, row = GHCNH.splitlines()
    assert read(f"{header}|remarks\n{row}|{report}\n")["cloud_tenths"] == [tenths]
    layers = isd(groups="GA1025+009145999GA2065+018295999")
    assert read(layers.replace("MET GF108991 in a remark", report))["cloud_tenths"] == [tenths]


@pytest.mark.parametrize(
    "text",
    [
        isd(groups="GF106041999999999999999999OC101291"),
        ISD_CSV.replace("GF1", "OC1,GF1").replace('"06,99', '"0129,1","06,04'),
        GHCNH.replace("layer_2", "layer_2|wind_gust|sky_condition").replace(
            ":06", ":06|12.9|06;04;"
        ),
    ],
    ids=["fixed", "csv", "ghcnh"],
)
def test_gust_and_opaque_cloud(text):
    assert read(text)["wind_gust_ms", "cloud_tenths", "opaque_cloud_tenths"] == [(12.9, 7.5, 5)]


def test_ghcnh_as_parquet(archive, write):
    text, packed = write("a.psv", GHCNH), write("a.parquet", "")
    with duckdb.connect() as connection:
        connection.read_csv(str(text)).write_parquet(str(packed))
    assert archive.load(packed).files == {"ghcnh": 1}
    assert column(archive, VALUES) == EXPECTED
