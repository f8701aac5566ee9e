"""Tables with the catalogue's column names, and the validation of their values at loading."""

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import rows

MAST = {"station": "mast", "utc_offset": 10}
CLEAN = (
    "time,wind_speed_ms,pressure_hpa\n2023-01-13 01:00,3.5,1001.5\n2023-01-13 02:00,4.25,1002.5\n"
)


def read_mast(content, **options):
    return read(content, **MAST | options)


@pytest.mark.parametrize(
    ("header", "cell", "column", "expected"),
    [
        ("wind_speed_kmh", 18, "wind_speed_ms", 5),
        ("wind_speed_kt", 10, "wind_speed_ms", 5.1444),
        ("temperature_f", -40, "temperature_c", -40),
        ("temperature_k", 300, "temperature_c", 26.85),
        ("pressure_inhg", 29.92, "pressure_hpa", 1013.21),
        ("cloud_eighths", 4, "cloud_tenths", 5),
        ("cloud_oktas", 9, "cloud_tenths", 10),
        ("rain_in", 0.5, "rain_mm", 12.7),
    ],
)
def test_units_are_converted(header, cell, column, expected):
    imported = read_mast(f"time,{header}\n2023-01-01 01:00,{cell}\n")
    assert imported[column] == [approx(expected, abs=0.005)]


def test_bad_values_and_rows_are_excluded_and_the_rest_loads(archive, write):
    text = (
        "time,wind_speed_kmh,temperature_c\n"
        "2023-01-01 01:00,900,20\n"
        "2023-01-01 02:00,fast,-9999\n"
        "2023-02-30 03:00,18,20\n"
        "2023-01-01 04:00,18\n"
        "2023-01-01 05:00,,\n"
        "2023-01-01 05:00,18,NA\n"
        "2023-01-01 05:00,18,\n"
        "2023-01-01 05:00,36,\n"
        "2023-01-01 06:00,inf,1e999\n"
    )
    result = archive.load(write("mast.csv", text), **MAST)
    other_values = "repeats the time of another row, with other values"
    assert rows(archive, "SELECT line, variable, value, reason FROM set_aside ORDER BY ALL") == [
        (2, "wind_speed_ms", "900", "outside 0 to 75 m/s"),
        (3, "temperature_c", "-9999", "outside -90 to 60 C"),
        (3, "wind_speed_ms", "fast", "not a number"),
        (4, None, "2023-02-30 03:00", "the time cannot be read"),
        (5, None, "2023-01-01 04:00,18", "the row has 2 cells where the header has 3"),
        (6, None, None, other_values),
        (8, None, None, "repeats another row"),
        (9, None, None, other_values),
        (10, "temperature_c", "1e999", "not a number"),
        (10, "wind_speed_ms", "inf", "not a number"),
    ]
    assert result.set_aside.total() == 10
    query = "SELECT line, wind_speed_ms, temperature_c FROM observations ORDER BY 1"
    assert rows(archive, query) == [(2, None, 20), (3, None, None), (7, 5, None), (10, None, None)]


def test_declared_missing_codes_are_not_values():
    imported = read_mast("time,net_radiation_wm2\n2023-01-01 01:00,-99.0\n", missing=["-99"])
    assert imported["net_radiation_wm2"] == [None]
    assert not imported.excluded


def test_winds_in_words():
    imported = read(
        "time,wind_speed_ms,wind_direction_deg\n"
        "2023-01-01T01:00Z,Calm,calm\n2023-01-01T02:00Z,3,SSW\n",
        station="m",
    )
    assert not imported.excluded
    assert imported["wind_speed_ms", "wind_direction_deg"] == [(0, None), (3, 202.5)]


def test_a_late_decimal_after_many_whole_numbers_is_kept(archive, write):
    times = [
        f"2023-01-{day:02} {hour}:{minute:02}"
        for day in range(1, 23)
        for hour in range(24)
        for minute in range(60)
    ]
    text = "time,wind_speed_ms\n" + "".join(f"{time},1\n" for time in times)
    archive.load(write("mast.csv", text + "2023-02-01 00:00,2.6\n"), **MAST)
    assert rows(archive, "SELECT max(wind_speed_ms) FROM observations") == [(2.6,)]


@pytest.mark.parametrize(
    ("timestamp", "options", "utc"),
    [
        ("2023-01-01 12:00", {"utc_offset": 9.5}, "2023-01-01 02:30"),
        ("2023-01-01T12:00:00+11:00", {}, "2023-01-01 01:00"),
        ("2023-01-01T12:00-0330", {}, "2023-01-01 15:30"),
        ("2024-02-28 24:00", {"utc_offset": 0}, "2024-02-29 00:00"),
        ("1964-01-01 1:00 PM", {"utc_offset": 0}, "1964-01-01 13:00"),
        ("44927.5", {}, "2023-01-01 02:00"),
        ("2 Jan 2023 12:00", {}, "2023-01-02 02:00"),
        ("202301021200", {}, "2023-01-02 02:00"),
        ("2023 1 2 24", {"time_format": "%Y %m %d %H"}, "2023-01-02 14:00"),
        (
            "2023-01-01 12:00",
            {"utc_offset": None, "time_zone": "Australia/Melbourne"},
            "2023-01-01 01:00",
        ),
        ("13/01/2023 12:00", {}, "2023-01-13 02:00"),
        ("1/13/2023 12:00 AM", {}, "2023-01-12 14:00"),
        ("01/02/2023 24:00", {"time_format": "%d/%m/%Y %H:%M"}, "2023-02-01 14:00"),
    ],
)
def test_timestamps(timestamp, options, utc):
    assert read_mast(f"time,rain_mm\n{timestamp},0\n", **options)["time"] == [utc]


def test_a_timestamp_at_the_start_of_its_period_moves_to_the_end():
    text = "time,rain_mm\n" + "".join(f"2023-01-01 10:{m},0\n" for m in ("00", 10, 20, 50))
    times = read_mast(text, stamp="start")["time"]
    assert [time[-5:] for time in times] == ["00:10", "00:20", "00:30", "01:00"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            "time,rain_mm\n01/02/2023 12:00,0\n",
            {},
            "line 2: .*day or month comes first.*--time-format",
        ),
        ("time,rain_mm\n13/02/23 12:00,0\n", {}, "line 2: cannot read the time '13/02/23 12:00'"),
        (CLEAN, {"utc_offset": None}, "line 2: .*does not state its time zone.*--utc-offset"),
        (CLEAN, {"station": None}, "does not name its station.*--station"),
        (CLEAN, {"utc_offset": 9.3}, "9.5 for UTC\\+9:30"),
        (CLEAN, {"format": "iowa"}, "no format is called 'iowa'"),
        (CLEAN, {"format": "iowa-mesonet"}, "no header row with `station`"),
        (CLEAN, {"time_format": "%Y-%Q"}, "time format '%Y-%Q' is not valid"),
        (
            "station,time,rain_mm\na,2023-01-01,0\nA,2023-01-02,0\n",
            {"station": None},
            "only in case",
        ),
        ("time,rain_mm,rain_in\n", {}, "'rain_mm' and 'rain_in' hold the same variable"),
        ("time,rain_mm,Rain_mm\n", {}, "two columns are named 'rain_mm'"),
        ("station,time,rain_mm\na,2023-01-01,0\nb,2023-01-01,0\n", {}, "a, b cannot all be stored"),
    ],
)
def test_nothing_is_guessed(content, options, message):
    with pytest.raises(MetdbError, match=message):
        read_mast(content, **options)


def test_a_column_with_no_unit_is_left_out_and_reported():
    [note, _] = read_mast("time,rain_mm,wind_speed\n2023-01-01 01:00,0,3\n").notes
    assert note.startswith(
        "Column 'wind_speed' is not in the catalogue, and is left out. Did you mean"
    )


def test_a_header_alone_loads_nothing(archive, write):
    assert archive.load(write("mast.csv", "time,rain_mm\n"), **MAST).rows == {"csv": 0}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("utf-16-le"),
        f"Mast \N{EN DASH} 2023\n\n{CLEAN}\n,,\n".encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").upper(),
        CLEAN.replace("1001.5", '"1,001.5"').replace("\n", ",\n"),
        CLEAN.replace("2023-01-13 0", "13/1/2023 "),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(write, content):
    imported = read_mast(write("mast.csv", content))
    assert not imported.excluded
    assert imported["time", "wind_speed_ms", "pressure_hpa"] == [
        ("2023-01-12 15:00", 3.5, 1001.5),
        ("2023-01-12 16:00", 4.25, 1002.5),
    ]


def test_a_comma_that_could_be_either_is_not_guessed():
    [item] = read_mast("time;solar_radiation_wm2\n2023-01-01 12:00;1,050\n").excluded
    assert (item.line, item.variable) == (2, "solar_radiation_wm2")
    assert (item.value, item.reason) == ("1,050", "not a number")
