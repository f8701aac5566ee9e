"""Rejecting, correcting, withdrawing and undoing."""

from datetime import UTC, date, datetime

import pytest

from metdb import Decision, MetdbError
from metdb.decisions.times import to_utc
from tests.samples import column, daily_soundings, rows

MAST = "time,wind_speed_ms,wind_direction_deg\n" + "".join(
    f"2023-01-01T0{hour}:00Z,{hour},{direction}\n"
    for hour, direction in ((1, 350), (2, 10), (3, 90))
)
SIGNED = {"author": "custodian", "reason": "field visit"}
DAY = {"station": "mast", "start": "2023-01-01Z", "end": "2023-01-01Z"}
SECOND = {"station": "mast", "start": "2023-01-01T12:00+10:00", "end": "2023-01-01T02:00Z"}


@pytest.fixture
def decide(archive, write):
    archive.load(write("mast.csv", MAST), station="mast")
    return lambda action, **given: max(archive.decide(Decision(action, **SIGNED | given)).entries)


def speeds(archive):
    return column(archive, "wind_speed_ms")


@pytest.mark.parametrize(
    ("moment", "offset", "is_end", "expected"),
    [
        ("2023-01-02 05:30+09:30", None, False, "2023-01-01 20:00:00"),
        ("2023-01-02T05:30z", 10, False, "2023-01-02 05:30:00"),
        ("2023-01-02T24:00", 10, False, "2023-01-02 14:00:00"),
        ("2023-01-02", 10, False, "2023-01-01 14:00:01"),
        (date(2023, 1, 2), 10, True, "2023-01-02 14:00:00"),
        (datetime(2023, 1, 2, 3, tzinfo=UTC), None, True, "2023-01-02 03:00:00"),
    ],
)
def test_typed_times(moment, offset, is_end, expected):
    assert str(to_utc(moment, offset, is_end)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "2023-01-02 05:00",
        "2/1/2023 05:00Z",
        "2023-02-30Z",
        "2023-01-02T25:00Z",
        "2023-01-02T05:00+10:75",
    ],
)
def test_a_time_with_no_clock_or_an_unclear_date_is_refused(text):
    with pytest.raises(MetdbError, match=r"no time zone|not a time"):
        to_utc(text, None, is_end=False)


def test_edits_apply_in_order_and_each_can_be_undone(archive, decide):
    rejection = decide("reject", variable="wind_speed", **SECOND)
    decide("correct", variable="wind_speed", factor=2, offset=0.1, **DAY)
    assert speeds(archive) == [2.1, None, 6.1]
    setting = decide("correct", variable="wind_speed_ms", value=5, **SECOND)
    decide("correct", variable="wind_direction", offset=20, **DAY)
    assert column(archive, "(wind_speed_ms, wind_direction_deg)") == [
        (2.1, 10),
        (5, 30),
        (6.1, 110),
    ]
    decide("undo", entry=setting)
    decide("undo", entry=rejection)
    assert column(archive, "wind_speed_ms", "hourly_observations") == [2.1, 4.1, 6.1]
    assert column(archive, "wind_speed_ms", "delivered_observations") == [1, 2, 3]
    then = archive.sql("SELECT wind_speed_ms FROM observations ORDER BY time_utc", as_of=setting)
    assert then["wind_speed_ms"].to_list() == [2.1, 5, 6.1]


def test_a_decision_outlives_a_revised_delivery_which_says_what_changed(archive, decide, write):
    entry = decide("correct", variable="wind_speed", offset=1, **DAY)
    revised = MAST.replace(",2,10", ",7,10").replace(",3,90", ",3,")
    result = archive.load(write("mast.csv", revised), station="mast")
    assert (tuple(result.revised), result.decisions_met) == ((1, 0, 1), [entry])
    assert speeds(archive) == [2, 8, 4]
    assert rows(archive, "SELECT count(*) FROM loaded_observations") == [(6,)]


def test_a_correction_spares_calms_and_leaves_nothing_impossible_in_use(archive, decide, write):
    decide("correct", variable="wind_speed", offset=-0.5, **DAY)
    revised = MAST.replace(",1,350", ",0,0").replace(",2,10", ",0.4,10")
    archive.load(write("mast.csv", revised), station="mast")
    assert speeds(archive) == [0, None, 2.5]
    decide("correct", variable="wind_speed", offset=-1, **DAY)
    assert speeds(archive) == [0, None, 1.5]


def test_a_value_is_set_where_one_was_measured_or_in_one_named_blank(archive, decide, write):
    archive.load(write("gauge.csv", "time,rain_mm\n2023-01-01T03:00Z,9\n"), station="mast")
    decide("correct", variable="rain", value=2, **DAY)
    assert column(archive, "rain_mm") == [None, None, 2]
    with pytest.raises(MetdbError, match="name its one time and level"):
        decide("correct", variable="rain", value=1, **SECOND | {"start": DAY["start"]})
    decide("correct", variable="rain", value=1, **SECOND)
    assert column(archive, "rain_mm") == [None, 1, 2]


def test_withdrawing_a_superseded_import_changes_nothing(archive, decide, write):
    archive.load(write("revised.csv", MAST.replace(",2,10", ",7,10")), station="mast")
    archive.load(write("mast.csv", MAST), station="mast", missing=["-9"])
    decide("withdraw", entry=1)
    assert speeds(archive) == [1, 7, 3]


def test_a_file_that_was_changed_back_stays_withdrawn(archive, decide, write):
    archive.load(write("mast.csv", MAST.replace(",2,10", ",7,10")), station="mast")
    decide("withdraw", entry=archive.load(path := write("mast.csv", MAST), station="mast").entry)
    assert "stays withdrawn" in " ".join(archive.load(path, station="mast").notes)
    assert speeds(archive) == [1, 7, 3]


def test_a_withdrawn_load_gives_way_and_is_not_loaded_again_unasked(archive, decide, write):
    wrong = write("wrong.csv", MAST.replace(",2,10", ",7,10"))
    withdrawal = decide("withdraw", entry=archive.load(wrong, station="mast").entry)
    again = archive.load(wrong, station="mast")
    assert list(again.notes) == [
        f"It stays withdrawn. To use it again, undo the withdrawal (`metdb undo {withdrawal}`)."
    ]
    assert speeds(archive) == [1, 2, 3]
    decide("undo", entry=withdrawal)
    assert speeds(archive) == [1, 7, 3]


def test_withdrawing_one_file_of_a_load_under_the_wrong_station(archive, decide, write):
    entry = archive.load(write("a.csv", MAST + "\n"), station="oops").entry
    decide("withdraw", entry=entry, file="a.csv")
    assert rows(archive, "SELECT station FROM stations") == [("mast",)]


def test_rejecting_a_level_leaves_the_others_and_the_soundings(archive, decide, write):
    tower = "time,height_m,temperature_c\n2023-01-01T01:00Z,10,20\n2023-01-01T01:00Z,60,19\n"
    archive.load(
        write("tower.csv", tower),
        write("air.txt", daily_soundings("2023-01-01 01:00", 2)),
        station="t",
    )
    decide("reject", **DAY | {"station": "t", "height": 60})
    assert rows(archive, "SELECT max(height_m) FROM observations WHERE temperature_c > 0") == [
        (10,)
    ]
    days = "SELECT list(DISTINCT day(time_utc) ORDER BY day(time_utc)) FROM sounding_levels"
    assert rows(archive, days) == [([1, 2],)]
    decide("reject", **DAY | {"station": "t", "variable": "sounding"})
    assert rows(archive, days) == [([2],)]


def test_a_faulty_decision_says_why_and_records_nothing(archive, decide):
    speed = {"variable": "wind_speed", **DAY}
    faults = [
        ("reject", DAY | {"station": "mats"}, "Did you mean 'mast'"),
        ("reject", DAY | {"variable": "wind_speed_kmh"}, "Did you mean 'wind_speed_ms'"),
        ("reject", DAY | {"variable": "rain"}, "holds no mast rain_mm"),
        ("reject", DAY | {"start": "2023-02-01Z"}, "ends before it starts"),
        ("reject", DAY | {"offset": 1}, "takes no offset"),
        ("reject", DAY | {"reason": " "}, "needs its author and its reason"),
        ("correct", speed, "needs a value, or else"),
        ("correct", speed | {"offset": -2}, "wind_speed_ms of -1, outside 0 to 75"),
        ("correct", speed | {"factor": float("nan")}, "must be finite"),
        (
            "amend",
            {"station": "mast", "variable": "latitude", "value": 145},
            "less than or equal to 90",
        ),
        ("undo", {"entry": 1}, "is a load, not a decision"),
        ("withdraw", {"entry": 9}, "no entry 9"),
        ("undo", {"entry": 10**40}, "No entry or flag has such a number"),
        ("reject", DAY | {"reason": "caf\udce9"}, "not in the terminal's encoding"),
    ]
    for action, given, cause in faults:
        with pytest.raises(MetdbError, match=cause):
            decide(action, **given)
    assert rows(archive, "SELECT kind FROM log") == [("load",)]


def test_a_file_of_decisions_is_applied_whole_and_only_once(archive, decide, write):
    text = (
        "Decisions of March\nAction;Station;Variable;Start;End;Offset;Reason\n"
        'correct;mast;wind_speed;2023-01-01;2023-01-01;0,5;"Calibration;\nsee the sheet"\n'
        ";mast;;;;;not decided yet\n"
        "reject;mast;;2023-01-01 13:00;2023-01-01 13:00;;'=cleaning\n"
    )
    with pytest.raises(MetdbError, match=r"bad\.csv, line 6: '32 Jan 2023 13:00' is not a time"):
        archive.decide_from(
            write("bad.csv", text.replace("2023-01-01 13", "32 Jan 2023 13")),
            author="a",
            utc_offset=10,
        )
    assert speeds(archive) == [1, 2, 3]
    path = write("march.csv", text.encode("utf-16"))
    archive.decide_from(path, author="a", utc_offset=10)
    assert archive.decide_from(path, author="a", utc_offset=10).repeated == 2
    assert speeds(archive) == [1.5, 2.5, None]
    reasons = rows(archive, "SELECT reason FROM decisions ORDER BY decision_id")
    assert reasons == [("Calibration;\nsee the sheet",), ("=cleaning",)]


def test_the_commands_keep_a_persons_text_as_text(metdb, write, monkeypatch):
    metdb("load", write("mast.csv", MAST), "--station", "mast")
    at = [
        "mast",
        "wind_speed",
        "--at",
        "2023-01-01T02:00Z",
        "--reason",
        "'); DROP TABLE builds; --",
    ]
    monkeypatch.delenv("METDB_AUTHOR", raising=False)
    assert metdb("reject", *at).exit_code == 2
    monkeypatch.setenv("METDB_AUTHOR", "=1+1")
    assert "(1 value)" in metdb("correct", *at, "--value", 4).output
    metdb("undo", 2, "--reason", "wrong hour")
    line = metdb("log", "--kind", "decision", "--format", "csv").output.splitlines()[1]
    assert ",'=1+1," in line
    assert line.endswith("""'); DROP TABLE builds; --",undone by 3""")
