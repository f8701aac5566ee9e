"""Mappings of tables with any header, or none, and of times in parts."""

import pytest

from metdb import MetdbError
from metdb.readers.catalogue_csv import READER
from metdb.readers.mapping.mapping_file import read_options
from metdb.readers.reader import Document
from tests.readers.mapping.samples import excluded_lines, read_mapped

ONE_AND_TWO = ["2021-03-14 01:00", "2021-03-14 02:00"]
BY_PARTS = 'time = { year = "column_1", month = "column_2", day = "column_3", hour = "column_4" }\n'


def speed(name):
    return f'[columns]\n"{name}" = {{ variable = "wind_speed", unit = "m/s" }}\n'


@pytest.mark.parametrize(
    ("text", "keys", "name"),
    [
        ("14/03/2021,@,1:00:00,4\n14/03/2021,@,2:00:00,5\n", 'time = ["column_1", "column_3"]', "column_4"),
        ("Mast 7, hourly\n\n2021-03-14 01:00;4,0\n2021-03-14 02:00;5,0\n", 'time = "column_1"', "column_2"),
        ("when,ws\n2021-03-14 01:00,4\n2021-03-14 02:00,5\n", 'time = "column_1"', "column_2"),
        (",Hi,Wind\nTime,Speed,Speed\n2021-03-14 01:00,9,4\n2021-03-14 02:00,9,5\n", "header_rows = 2", "Wind Speed"),
        ("time,speed,speed\n2021-03-14 01:00,9,4\n2021-03-14 02:00,9,5\n", "", "speed#2"),
        ("time,speed,speed\n2021-03-14 01:00,4,9\n2021-03-14 02:00,5,9\n", "", "speed#1"),
        ("fact\n" * 300 + "time,ws\nTS,m/s\n2021-03-14 01:00,4\n2021-03-14 02:00,5\n", "", "ws"),
        ("time,ws\n2020-01-01 01:00,9\ntime,ws\n2021-03-14 01:00,4\n2021-03-14 02:00,5\n", "header_line = 3", "ws"),
        ("#time ws\n#- m/s\n2021-03-14T01:00 4\n2021-03-14T02:00 5\n", "", "ws"),
        ("time:ws\n2021031401:4\n2021031402:5\n", 'delimiter = ":"', "ws"),
        ("time ws\n2021-03-14 01:00 4\n2021-03-14 02:00 5\n", 'time = ["time", "column_2"]', "ws"),
        ("time,ws\n1615683600,4\n1615687200,5\n", 'time_format = "%s"', "ws"),
        ("time,ws\n21-03-14 1:00,4\n21-03-14 2:00,5\n", 'date_order = "ymd"', "ws"),
        ("time,ws\n14-Mar-21 1:00,4\n14-Mar-21 2:00,5\n", 'date_order = "dmy"', "ws"),
        (
            "                        Hi\n"
            "      Date    Time   Speed  Wind Speed\n"
            "--------------------------------------\n"
            "14/03/2021  1:00 a     9.0         4.0\n"
            "14/03/2021  2:00 a     9.0         5.0\n",
            'header_rows = 2\ntime = ["Date", "Time"]',
            "Wind Speed",
        ),
        ("21 3 14 1  90  4.0\n21 3 14 2      5.0\n", BY_PARTS, "column_6"),
        ('time,ws\n"Mar 14, 2021 1:00 AM",4\n"March 14, 2021 2:00 a.m.",5\n', "", "ws"),
        ("21 314 1-99.0  4.0\n21 314 2       5.0\n", BY_PARTS + "widths = [2, 2, 2, 2, 5, 5]", "column_6"),
        ("21 3 14 1 10 9\n 60 4\n21 3 14 2 10 9\n 60 5\n", BY_PARTS + "lines_per_row = 2", "column_8"),
    ],
    ids=lambda value: value[:24],
)  # fmt: skip
def test_a_table_of_any_shape(text, keys, name):
    table = read_mapped(text, f"{keys}\n{speed(name)}")
    assert (table["time"], table["wind_speed_ms"], excluded_lines(table)) == (
        ONE_AND_TWO,
        [4, 5],
        [],
    )


@pytest.mark.parametrize(
    ("cells", "parts", "times"),
    [
        (["81,12,31,23", "81,12,31,24"], "year month day hour", ["1981-12-31 23:00", "1982-01-01 00:00"]),
        (["2020,60,30", "2020,60,100"], "year day_of_year hhmm", ["2020-02-29 00:30", "2020-02-29 01:00"]),
        (["2021,60,2330", "2021,60,2400"], "year day_of_year hhmm", ["2021-03-01 23:30", "2021-03-02 00:00"]),
        (["2021,Mar,4,1.0", "2021,Mar,4,1.5"], "year month day hour", ["2021-03-04 01:00", "2021-03-04 01:30"]),
        (["2021-03-04T00:00,9", "2021-03-04 0:00:00,10"], "date hour", ["2021-03-04 09:00", "2021-03-04 10:00"]),
        (["20210304,9,0", "20210304,9,10"], "date hour minute", ["2021-03-04 09:00", "2021-03-04 09:10"]),
    ],
)  # fmt: skip
def test_a_time_in_parts(cells, parts, times):
    text = ",".join([*parts.split(), "ws"]) + "".join(f"\n{row},4" for row in cells)
    keys = ", ".join(f'{part} = "{part}"' for part in parts.split())
    assert read_mapped(text, f"time = {{ {keys} }}\n{speed('ws')}")["time"] == times


def test_a_first_row_of_words_alone_is_not_taken_for_a_row_of_units():
    table = read_mapped("time,ws\n14-Mar-2021 1:00,Calm\n14-Mar-2021 2:00,5\n", speed("ws"))
    assert table["wind_speed_ms"] == [0, 5]


def test_parts_that_form_no_valid_time_are_excluded():
    text = "doy,h,ws\n365,1,4\n366,1,4\n365,25,4\n365,1.30,4\n365,2,4\n"
    table = read_mapped(
        text, 'time = { year = 2021, day_of_year = "doy", hour = "h" }\n' + speed("ws")
    )
    assert table["time"] == ["2021-12-31 01:00", "2021-12-31 02:00"]
    assert excluded_lines(table) == [(line, "the time cannot be read") for line in (3, 4, 5)]


def test_hours_1_to_24_declared_as_period_starts_get_a_warning():
    table = read_mapped(
        "21 3 14 23 4\n21 3 14 24 5\n", f'stamp = "start"\n{BY_PARTS}{speed("column_5")}'
    )
    assert "usually mark the end" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys", "name", "message"),
    [
        ("time,speed,speed\n2021-03-14 01:00,9,4\n", "", "speed", "line 1: two columns .* 'speed#1'"),
        ("21 3 14 1 4\n", BY_PARTS, "column_6", "line 1: .*The table has 5 columns"),
        ("21 3 14 100 4\n21 3 14 200 4\n", BY_PARTS, "column_5", "line 1: .*as hhmm"),
        ("21 314 1 12.25\n", BY_PARTS + "widths = [2, 2, 2, 2, 5]", "column_5", "line 1: .*middle of a number"),
        ("21 3 14 1 9\n4\n21 3 14 2 9\n21 3 14 3 9\n5\n", BY_PARTS + "lines_per_row = 2", "column_6", "line 4: .*sets of 2"),
        ("time,ws,t\n2021-03-14 01:00,4,9\ntime,t,ws\n2021-03-14 02:00,9,5\n", "", "ws", "line 3: this header differs"),
        (",a,b\ntime,v,v\n2021-03-14 01:00,4,9\n,b,a\ntime,v,v\n2021-03-14 02:00,9,5\n", "header_rows = 2", "a v", "line 5: this header differs"),
        ("time,ws\nTS,m/s\n2021-03-14 01:00,4\ntime,ws\nTS,km/h\n2021-03-14 02:00,5\n", "", "ws", "line 5: .*another unit"),
        ("time,ws\n12/03/2021 1:00,4\n13/03/2021 1:00,4\n", 'date_order = "mdy"', "ws", "line 3: .*other way round"),
        ("time,ws\n12/03/2021 1:00,4\n13/03/2021 1:00,4\n", 'time_format = "%m/%d/%Y %H:%M"', "ws", "line 3: .*other way round"),
        ("time,ws\n13-01-16 0:00,4\n", "", "ws", 'line 2: .*13 January 2016, .*--time-format "%d-%m-%y %H:%M"'),
    ],
    ids=lambda value: value[-24:],
)  # fmt: skip
def test_what_would_be_misread_stops_the_load(text, keys, name, message):
    with pytest.raises(MetdbError, match=f"table.txt, {message}"):
        read_mapped(text, f"{keys}\n{speed(name)}")


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (speed("ws") + '"Temp (C)" = { variable = "temperature", unit = "C" }', r"a.csv, line 1: .*no column 'Temp \(C\)'.*m.toml, line 3"),
        (speed("ws") + '"T (C)" = { variable = "temperature", unit = "C", resets = "any" }', "m.toml, line 3: .*only rain"),
        (speed("ws") + 'r = { variable = "rain", unit = "mm", resets = "9am" }', 'm.toml, line 3: .*such as "09:00"'),
        (speed("ws") + 'r = { variable = "rain", unit = "mm", bad = [9] }', "m.toml, line 3: .*give quality"),
        ('\ntime = { year = "y", hour = "h" }\n' + speed("ws"), "m.toml, line 2: .*year, month and day"),
        ('\ntime = { yaer = "y" }\n' + speed("ws"), "m.toml, line 2: .*Did you mean 'year'"),
        ('\ntime = "when"\n' + speed("ws"), "a.csv, line 1: .*no column 'when'.*m.toml, line 2"),
    ],
    ids=lambda value: value[-24:],
)  # fmt: skip
def test_an_error_in_a_mapping_names_its_line(write, mapping, message):
    table = Document(1, "a.csv", "time,ws,temp\n2021-03-14 01:00,4,9\n")
    path = write("m.toml", mapping)
    with pytest.raises(MetdbError, match=message):
        list(READER.read([table], read_options(path, station="m", utc_offset=0)))


def test_without_a_mapping_file_the_next_step_names_the_key():
    with pytest.raises(MetdbError) as raised:
        read_mapped("time,ws\n2021-03-14 01:00,4\n", f'time = "when"\n{speed("ws")}')
    assert raised.value.message.next_step.site_keys == ("load.time",)
