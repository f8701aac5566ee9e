"""A draft proposes what the file states, and asks for the rest."""

import tomllib
from dataclasses import replace

import pytest

from metdb import MetdbError
from metdb.readers.mapping.column_names import meaning_of
from metdb.readers.mapping.drafting.draft import Draft, DraftColumn
from metdb.readers.mapping.drafting.drafter import draft_from_text
from metdb.readers.text.delimited import column_name
from tests.readers.mapping.samples import excluded_lines, read_mapped


def draft(text):
    return draft_from_text("table.txt", text)


def used(draft):
    return {c.name: (c.variable, c.unit, c.height) for c in draft.columns if c.is_used}


def hours(header, cells, count=4):
    return header + "".join(f"\n2021-03-14 {hour:02}:00,{cells}" for hour in range(1, count + 1))


@pytest.mark.parametrize(
    ("name", "variable", "height"),
    [
        ("Spd80mN", "wind_speed", 80),
        ("T2m", "temperature", 2),
        ("wd", "wind_direction", None),
        ("relhum", "relative_humidity", None),
        ("uwnd10m", "wind_east", 10),
        ("Dry-bulb", "temperature", None),
        ("HourlyAltimeterSetting", "qnh", None),
        ("WS_10min", "wind_speed", None),
        ("Hi Speed", "wind_gust", None),
        ("Dir78mSStd", "sigma_theta", 78),
        ("WS 10 m avg", "wind_speed", 10),
        ("inTemp", None, None),
        ("windGustDir", None, None),
        ("PTemp_C", None, None),
        ("Wet bulb temperature", None, None),
    ],
)
def test_common_names(name, variable, height):
    meaning = meaning_of(column_name(name))
    assert (meaning[::2] if meaning else (None, None)) == (variable, height)


def test_the_table_is_found_under_a_block_and_its_units_are_used():
    text = hours("lat,lon,height\n-37.9,144.4,90\n\nTime,Spd80m,T2m\n,km/h,deg F", "36,50")
    drafted = draft(text)
    assert used(drafted) == {"spd80m": ("wind_speed", "km/h", 80), "t2m": ("temperature", "F", 2)}
    assert [column.converted for column in drafted.columns] == [(10,), (10,)]
    assert "# 36 -> 10 m/s" in drafted.text()
    assert read_mapped(text, drafted.text())["wind_speed_ms"] == [None, 10] * 4


def test_no_unit_time_zone_or_date_order_is_guessed():
    text = "Time zone: UTC+10\n\ndate,ws,gust,wd,solar\n3/4/2021 1:00,4,9,27,0\n3/4/2021 2:00,5,9,28,0\n"
    drafted = draft(text)
    assert set(drafted.questions) == {
        *("station", "time_zone", "date_order"),
        *("unit.wind_speed", "unit.wind_direction", "unit.solar_radiation"),
    }
    assert "UTC+10" in drafted.text()
    with pytest.raises(MetdbError, match="'\\?' is not a unit"):
        read_mapped(text, drafted.text())
    units = {"wind_speed": "knots", "wind_direction": "deg", "solar_radiation": "W/m2"}
    answers = {"station": "m", "utc_offset": 0, "date_order": "mdy", "unit": units}
    answered = replace(drafted, settings={**drafted.settings, **answers})
    assert answered.questions == {}
    table = read_mapped(text, answered.text())
    assert (table["time"][0], table["wind_gust_ms"][0]) == ("2021-03-04 01:00", 4.63)


def test_means_are_preferred_to_samples_and_amounts_to_counters():
    lines = (
        f"2021-03-14 {hour:02}:00,9,5,4,{20 + hour // 3},{hour},{int(hour % 3 == 0)},30.1"
        for hour in range(1, 13)
    )
    header = "time,ws_max,ws,ws_avg,rain_a,rain_24h,rain_b,altimeter\n"
    drafted = draft(header + "\n".join(lines))
    assert list(used(drafted)) == ["ws_max", "ws_avg", "rain_b", "altimeter"]
    assert used(drafted)["ws_max"][0] == "wind_gust"
    assert drafted.settings["time"] == ["time"]


@pytest.mark.parametrize(
    ("header", "timestamps", "settings"),
    [
        ("Date,Time", ["9/1/21,23:00", "10/1/21,0:00"], {"time": ["date", "time"], "date_order": "dmy"}),
        ('"Date Time, GMT+09:30"', ["2021-03-14 01:00"], {"time": ["date_time,_gmt+09:30"], "utc_offset": 9.5}),
        ("record,local,time_utc", ["53409,2021-03-14 11:00,202103140100"], {"time": ["time_utc"], "utc_offset": 0}),
        ("TIMESTAMP_START,TIMESTAMP_END", ["202103140000,202103140030"], {"time": ["timestamp_end"], "stamp": "end"}),
        ("Year,DOY,Time", ["2021,73,100", "2021,73,200"], {"time": {"year": "year", "day_of_year": "doy", "hhmm": "time"}}),
        ("YYYYMMDD,HH", ["20210314,1", "20210314,2"], {"time": {"date": "yyyymmdd", "hour": "hh"}}),
        ("dateTime", ["1615683600"], {"time": ["datetime"], "time_format": "%s"}),
    ],
)  # fmt: skip
def test_the_time_is_found(header, timestamps, settings):
    text = f"{header},ws (m/s)\n" + "".join(f"{timestamp},4\n" for timestamp in timestamps)
    drafted = draft(text)
    assert drafted.settings == settings
    assert read_mapped(text, drafted.text())["wind_speed_ms"] == [4] * len(timestamps)


def test_a_table_with_no_header_has_its_time_found_and_nothing_else():
    drafted = draft("".join(f"81  1  1 {hour:2}  10.0  14.  3.60\n" for hour in range(1, 25)))
    parts = {"year": "column_1", "month": "column_2", "day": "column_3", "hour": "column_4"}
    assert drafted.settings == {"header_rows": 0, "time": parts}
    assert "columns" in drafted.questions


def test_a_height_spans_the_columns_under_it_and_impossible_values_are_left_out():
    header = ",10 m,,60 m,,Other\nTime,Speed,Dir,Speed,Dir,P"
    drafted = draft(hours(header, "4,90,6,95,0"))
    assert [entry[::2] for entry in used(drafted).values()] == [
        (variable, height) for height in (10, 60) for variable in ("wind_speed", "wind_direction")
    ]


def test_a_long_table():
    lines = (
        f"a,2021-03-14 0{hour}:00,{cells}\n"
        for hour in (1, 2)
        for cells in ("Wind speed,18,km/h", "Ozone,30,ppb", "Air temperature,-9999,C")
    )
    text = "site,time,parameter,value,units\n" + "".join(lines)
    assert read_mapped(text, draft(text).text())["wind_speed_ms"] == [5, 5]


def test_a_code_is_missing_only_where_it_could_be_no_value():
    text = hours("time,pressure (hPa),temp (C)", "999.9,999.9") + "\n2021-03-14 05:00,-9999,20"
    table = read_mapped(text, draft(text).text())
    assert table["pressure_hpa"] == [999.9] * 4 + [None]
    assert (table["temperature_c"], excluded_lines(table)) == ([None] * 4 + [20], [])


def test_a_files_text_cannot_add_keys_to_its_draft():
    text = hours('time,"a ""b"" \\ \x7f",ws (m/s)', '"x\x0bstation = 1\x7f",4')
    assert set(tomllib.loads(draft(text).text())) == {"time", "columns"}


@pytest.mark.parametrize(
    "text", ["10", "1.5", "true", "a.b", "speed#2", "#N/A", 'a"b\\', "\x1b\x7f", "a\nb = 1", "°C"]
)
def test_any_name_stays_one_key_and_any_sample_stays_a_comment(text):
    column = DraftColumn(text, (text,), "temperature", "C", is_used=True, remark=text)
    drafted = Draft((column,), {"time": [text]}, text, remarks={"time_zone": text})
    expected = {"time": [text], "columns": {text: {"variable": "temperature", "unit": "C"}}}
    assert tomllib.loads(drafted.text()) == expected

    left_out = replace(drafted, columns=(replace(column, is_used=False),)).text()
    assert tomllib.loads(left_out)["columns"] == {}
    above, _, last_line = left_out.rpartition("\n# ")
    assert tomllib.loads(f"{above}\n{last_line}") == expected


def test_columns_cannot_be_given_as_a_setting():
    with pytest.raises(MetdbError, match="lists its own columns"):
        Draft((), {"columns": {}}).text()
