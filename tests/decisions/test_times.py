"""Decisions read times as `load` does, and never guess the order of a date."""

from datetime import datetime

import pytest

from metdb import MetdbError
from metdb.decisions.decision_files import read_decisions
from metdb.decisions.times import to_utc
from tests.samples import rows

# 03:00 on 13 January 2012 in UTC+10. Day 40909 of a spreadsheet is 1 January 2012.
FORMS = [
    "2012-01-13 03:00",
    "2012/1/13 3:00:00",
    "13/01/2012 03:00",
    "13.01.2012 03:00",
    "1/13/2012 3:00 AM",
    "13 Jan 2012 03:00",
    "13-JAN-2012 03:00",
    "January 13, 2012 3:00 am",
    "201201130300",
    "40921.125",
    "13/01/2012 02:30+09:30",
]
IN_UTC = datetime(2012, 1, 12, 17)


def decisions_at(write, *times):
    lines = "".join(f'reject,mast,"{time}","{time}",Cleaning\n' for time in times)
    return write("decisions.csv", f"action,station,start,end,reason\n{lines}")


def starts(path, date_order=None):
    decisions, _ = read_decisions(path, "custodian", 0, date_order)
    return [f"{to_utc(decision.start, 0, is_end=False):%d %b %Y %H:%M}" for decision in decisions]


def test_load_a_file_of_decisions_and_a_typed_time_agree(archive, write):
    files = [
        write(f"{number}.csv", f'station,time,wind_speed_ms\ns{number},"{text}",4\n')
        for number, text in enumerate(FORMS)
    ]
    archive.load(*files, utc_offset=10)
    assert rows(archive, "SELECT time_utc FROM observations") == [(IN_UTC,)] * len(FORMS)
    for text in FORMS:
        [decision], _ = read_decisions(decisions_at(write, text), "custodian", 10)
        for time in (text, decision.start, decision.end):
            assert to_utc(time, 10, is_end=False) == IN_UTC, text


@pytest.mark.parametrize(
    "text", ["13/01/2012", "13 Jan 2012", "13/01/2012+10:00", "2012-01-13 +10", "20120113"]
)
def test_a_date_alone_is_its_whole_day_in_any_form(write, text):
    [decision], _ = read_decisions(decisions_at(write, text), "custodian", 10)
    for time in (text, decision.start):
        assert to_utc(time, 10, is_end=False) == datetime(2012, 1, 12, 14, 0, 1)
        assert to_utc(time, 10, is_end=True) == datetime(2012, 1, 13, 14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("2012-01-13-05", "2012-01-14 05:00:00"), ("13/01/2012 -03:30", "2012-01-14 03:30:00")],
)
def test_a_dates_own_zone_outranks_the_offset_that_is_given(write, text, expected):
    [decision], _ = read_decisions(decisions_at(write, text), "custodian", 10)
    assert str(to_utc(decision.end, 10, is_end=True)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("02/01/2012 03:00", "order of its day, month and year is unclear"),
        ("13/01/12 03:00", "order of its day, month and year is unclear"),
        ("31/02/2012 03:00", "no such date as day/month/year"),
        ("13 Jan 1012", "not from 1800 to 2200"),
        ("40921", "not a time"),
        ("13 Jan 2012 3", "not a time"),
        ("13 Jan 2012 13:00 PM", "not a time"),
        ("2012-01-13T03:00Z+10", "not a time"),
    ],
)
def test_a_typed_time_with_no_single_meaning_is_refused(text, cause):
    with pytest.raises(MetdbError, match=cause):
        to_utc(text, 10, is_end=False)


@pytest.mark.parametrize(
    ("telling", "expected"), [("13/01/2012 03:00", "02 Jan"), ("01/13/2012 03:00", "01 Feb")]
)
def test_one_date_shows_the_order_of_the_whole_file(write, telling, expected):
    path = decisions_at(write, "02/01/2012 03:00", telling, "1 Mar 2012 03:00")
    assert starts(path) == [f"{day} 2012 03:00" for day in (expected, "13 Jan", "01 Mar")]


@pytest.mark.parametrize(
    ("times", "date_order", "message"),
    [
        (["2012-01-13", "02/01/2012"], None, "line 3: .*'02/01/2012'.*--date-order"),
        (["13/01/2012", "01/14/2012"], None, "line 2: .*do not show one order"),
        (["13/01/12"], None, "line 2: .*--date-order"),
        (["13/01/2012", "01/14/2012"], "dmy", "line 3: .*no such date as day/month/year"),
        (["3-Feb-12"], "mdy", "line 2: .*no such date as month/day/year"),
    ],
)
def test_a_file_whose_order_is_unclear_or_contradicted(write, times, date_order, message):
    with pytest.raises(MetdbError, match=rf"decisions\.csv, {message}"):
        starts(decisions_at(write, *times), date_order)


def test_years_of_two_digits_are_read_once_the_order_is_given(write):
    path = decisions_at(write, "3-Feb-12 03:00", "04/02/12 24:00")
    assert starts(path, "dmy") == ["03 Feb 2012 03:00", "05 Feb 2012 00:00"]


def test_load_never_takes_a_months_name_for_the_day(archive, write):
    path = write("mast.csv", "time,wind_speed_ms\n3-Feb-12 01:00,4\n3-Feb-12 02:00,5\n")
    mapping = write("mast.toml", 'date_order = "mdy"\n')
    with pytest.raises(MetdbError, match=r"mast\.csv, line 2: .* as month/day/year"):
        archive.load(path, station="mast", utc_offset=10, mapping=mapping)


def test_the_command_asks_for_the_order_and_takes_the_answer(metdb, write):
    mast = "time,wind_speed_ms\n2012-01-02T03:00Z,1\n2012-02-01T03:00Z,2\n"
    metdb("load", write("mast.csv", mast), "--station", "mast")
    command = ["decide", decisions_at(write, "02/01/2012 03:00"), "--author=a", "--utc-offset=0"]
    asked = metdb(*command)
    assert (asked.exit_code, "--date-order" in asked.output) == (1, True)
    answered = metdb(*command, "--date-order", "mdy").output
    assert "Entry 2: reject mast" in answered
    assert "2012-02-01 03:00 UTC" in answered
    assert "Dates in decisions.csv are read as month/day/year." in answered
