"""The keys of a mapping that convert a column's values. The tables are synthetic."""

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.mapping.samples import excluded_lines, read_mapped
from tests.samples import rows

LONG = """
long = { name = "param", value = "value", unit = "unit" }
station_column = "site"
only = { basis = "1h" }
[columns]
WS = { variable = "wind_speed", unit = "km/h", quality = "qc", good = "ok" }
T = { variable = "temperature", unit = "C" }
"""
PAIR = """
station = "cell"
utc_offset = 0
[columns]
u = { variable = "wind_east", unit = "m/s", column = "value", in_file = "uas" }
v = { variable = "wind_north", unit = "m/s", column = "value", in_file = "vas" }
"""


def hourly(cells, entry, keys="", first_hour=1):
    lines = (f"2021-03-14 {hour}:00,{cell}\n" for hour, cell in enumerate(cells, first_hour))
    header = "time,x,q\n" if "quality" in entry else "time,x\n"
    return read_mapped(header + "".join(lines), f"{keys}\n[columns]\nx = {{ {entry} }}")


def test_missing_codes_are_matched_before_the_factor():
    entry = 'variable = "pressure", unit = "hPa", factor = 0.1, offset = 500'
    assert hourly([5132, 999, 4990], entry, "missing = 999")["pressure_hpa"] == [1013.2, None, 999]


def test_a_direction_offset_wraps_at_360_but_does_not_make_a_code_valid():
    table = hourly([355, "W", 999], 'variable = "wind_direction", unit = "deg", offset = 12')
    assert table["wind_direction_deg"] == [7, 282, None]
    assert excluded_lines(table) == [(4, "outside 0 to 360 deg")]


def test_words_give_the_greatest_layer_and_an_unknown_word_is_excluded():
    entry = 'variable = "cloud", unit = "oktas", words = { "Mostly clear" = 2, SCT = 4, OVC = 8 }'
    table = hourly(["mostly clear", "SCT:04 50 OVC:08 90", "SCT XYZ"], entry)
    assert (table["cloud_tenths"], excluded_lines(table)) == (
        [2.5, 10, None],
        [(4, "not a number")],
    )


@pytest.mark.parametrize(("codes", "kept"), [('bad = [9, "x"]', [1, None, None, 4]), ("good = 0", [1, None, None, None])])  # fmt: skip
def test_quality_codes_exclude_values(codes, kept):
    entry = f'variable = "temperature", unit = "C", quality = "q", {codes}'
    table = hourly(["1,0", "2,9.0", "3,X", "4,"], entry)
    assert table["temperature_c"] == kept
    assert excluded_lines(table)[0] == (3, "its code in 'q' marks it as bad")


@pytest.mark.parametrize(
    ("resets", "totals", "amounts", "excluded"),
    [
        ("09:00", [5, 5, 7, 1, 1.5], [None, 0, 2, 1, 0.5], [2]),
        ("hourly", [5, 5, 7, 1, 0], [5, 5, 7, 1, 0], []),
        ("any", [50, 51, 0, 0.2, 0.2], [None, 1, 0, 0.2, 0], []),
        ("any", [50, 0, 0, 50, 51], [None, 0, 0, None, 1], [5]),
    ],
)
def test_a_running_total_becomes_amounts(resets, totals, amounts, excluded):
    entry = f'variable = "rain", unit = "mm", resets = "{resets}"'
    table = hourly(totals, entry, "utc_offset = 10", first_hour=7)
    assert table["rain_mm"] == amounts
    assert [line for line, _ in excluded_lines(table)] == excluded


def test_a_total_in_inches_with_the_wrong_reset_gets_a_warning():
    table = hourly([0, 0.1, 0], 'variable = "rain", unit = "in", resets = "09:00"')
    assert table["rain_mm"] == [0, 2.54, None]
    assert "falls at other times" in table.warnings[0]


def test_a_unit_that_the_heading_contradicts_gets_a_warning():
    text = "time,ws\n,(km/h)\n2021-03-14 01:00,4\n"
    table = read_mapped(text, 'columns.ws = { variable = "wind_speed", unit = "m/s" }')
    assert table.warnings == ["The file gives 'ws' in km/h, but it is read in m/s."]


def long_table(*lines):
    return "site,time,basis,param,value,unit,qc\n" + "".join(
        line.replace("@", "2021-03-14 0") + "\n" for line in lines
    )


def test_a_long_tables_rows_are_merged_and_each_value_keeps_its_line():
    text = long_table(
        "a,@1:00,1h,WS,18,km/h,ok",
        "a,@1:00,1h,O3,30,ppb,ok",
        "a,@1:00,24h,T,11,C,ok",
        "a,@1:00,1h,T,20,C,ok",
        "b,@1:00,1h,T,21,C,ok",
        "a,@2:00,1h,WS,36,km/h,bad",
        "a,@2:00,1h,T,99,C,ok",
        "a,@1:00,1h,WS,20,km/h,ok",
    )
    table = read_mapped(text, LONG)
    assert table["station"] == ["a", "b", "a"]
    assert (table["wind_speed_ms"], table["temperature_c"]) == ([5, None, None], [20, 21, None])
    assert [line for line, _ in excluded_lines(table)] == [7, 8, 9]


def test_a_long_tables_unit_must_not_change():
    with pytest.raises(MetdbError, match="line 3: this row gives 'ws' in m/s"):
        read_mapped(long_table("a,@1:00,1h,WS,18,km/h,ok", "a,@2:00,1h,WS,5,m/s,ok"), LONG)


def test_a_height_for_each_row():
    text = "time,z,t\n2021-03-14 01:00,10,20\n2021-03-14 01:00,60,19\n"
    table = read_mapped(
        text, 'height_column = "z"\ncolumns.t = { variable = "temperature", unit = "C" }'
    )
    assert (table["height_m"], table["temperature_c"]) == ([10, 60], [20, 19])


def test_components_in_two_files_are_matched_by_time(archive, write):
    east = write("uas_2021.csv", "time,value\n2021-03-14 01:00,3\n2021-03-14 02:00,0\n")
    mapping = write("pair.toml", PAIR)
    with pytest.raises(MetdbError, match=r"vas_2021\.csv is not beside it"):
        archive.load(east, mapping=mapping)
    write("vas_2021.csv", "time,value\n2021-03-14 02:00,-2\n2021-03-14 01:00,4\n")
    assert archive.load(east, mapping=mapping).files == {"csv": 2}
    query = "SELECT wind_speed_ms, wind_direction_deg FROM observations ORDER BY time_utc"
    assert rows(archive, query) == [(5, approx(216.87)), (2, 360)]
