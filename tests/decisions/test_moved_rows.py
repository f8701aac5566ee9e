"""Shifts, drifts, names and batches, and what a decision says of those before it."""

import pytest

from metdb import Decision, MetdbError
from tests.samples import column, daily_soundings, rows

SIGNED = {"author": "custodian", "reason": "field visit"}
DAY = {"start": "2023-01-01Z", "end": "2023-01-01Z"}


def table(values, first_hour=1):
    lines = (f"2023-01-01T{hour:02}:00Z,{v}\n" for hour, v in enumerate(values, first_hour))
    return "time,temperature_c\n" + "".join(lines)


def at(first, last=None):
    return {"start": f"2023-01-01T{first:02}:00Z", "end": f"2023-01-01T{last or first:02}:00Z"}


def held(archive, station="mast"):
    query = f"SELECT hour(time_utc), temperature_c FROM observations WHERE station = '{station}'"
    return dict(rows(archive, query))


@pytest.fixture
def decide(archive, write):
    archive.load(write("mast.csv", table([11, 12, 13, 14, 15])), station="mast")
    return lambda action, **given: archive.decide(Decision(action, **SIGNED | given))


def test_a_shift_takes_its_decisions_along_and_says_what_it_covers_up(archive, decide):
    decide("reject", station="mast", **at(5))
    shifted = decide("shift", station="mast", minutes=-60, **at(4, 5))
    assert held(archive) == {1: 11, 2: 12, 3: 14, 4: None}
    assert shifted.notes == ["Some rows now have the same time as others, and replace 1 value."]
    decide("undo", entry=max(shifted.entries))
    assert held(archive) == {1: 11, 2: 12, 3: 13, 4: 14, 5: None}


def test_a_correction_drifts_and_says_what_it_overlaps(archive, decide):
    decide("correct", station="mast", variable="temperature", end_offset=-2, **at(1, 5))
    assert column(archive, "temperature_c") == [11, 11.5, 12, 12.5, 13]
    [note] = decide("correct", station="mast", variable="temperature", factor=2, **at(5)).notes
    assert note.startswith("Entry 3: It overlaps the correction of decision 2")
    with pytest.raises(MetdbError, match="outside"):
        decide("correct", station="mast", variable="temperature", end_offset=60, **at(1, 5))


def test_a_merged_station_brings_its_data_and_decisions_and_can_leave_again(archive, decide, write):
    archive.load(write("b.csv", table([21, 22], first_hour=6)), station="other")
    decide("reject", station="other", **at(7))
    with pytest.raises(MetdbError, match="is taken"):
        decide("rename", station="other", into="Mast")
    merged = decide("merge", station="other", into="mast")
    assert (held(archive)[6], held(archive)[7], held(archive, "other")) == (21, None, {})
    with pytest.raises(MetdbError, match="now called 'mast'"):
        decide("reject", station="other", **DAY)
    later = archive.load(write("c.csv", table([23], first_hour=8)), station="other")
    assert "now called mast" in " ".join(later.notes)
    decide("undo", entry=max(merged.entries))
    assert held(archive, "other") == {6: 21, 7: None, 8: 23}


def test_one_undo_takes_back_a_whole_file_of_decisions(archive, decide, write):
    text = "action,station,start,end,reason,ticket\n" + "".join(
        f"reject,mast,{at(hour)['start']},{at(hour)['end']},Spike,T{hour}\n" for hour in (1, 3)
    )
    decided = archive.decide_from(write("d.csv", text), author="custodian")
    assert decided.revised == (0, 0, 2)
    assert decided.notes == ["Columns of d.csv that are ignored: ticket."]
    assert decide("undo", batch=max(decided.entries)).revised == (0, 2, 0)
    with pytest.raises(MetdbError, match="Did you mean 'variable'"):
        archive.decide_from(write("d.csv", text.replace("ticket", "varaible")), author="custodian")


def test_an_acceptance_says_what_it_brings_back_and_what_it_does_not(archive, decide, write):
    archive.load(write("mast.csv", table([11, 12, 55, 14, 15])), station="mast")
    archive.check()
    decide("reject", station="mast", **at(1))
    accepted = decide("accept", station="mast", **DAY)
    assert accepted.revised == (0, 1, 0)
    assert "invalidated as impossible: temperature_c 55," in accepted.notes[0]
    assert "undo that decision (`metdb undo 4`)" in accepted.notes[1]


def test_an_acceptance_does_not_cover_a_later_delivery(archive, decide, write):
    decide("accept", station="mast", **DAY)
    archive.load(
        write(
            "later.csv",
            table([20.3] * 18, first_hour=6)
            + "".join(f"2023-01-02T{hour:02}:00Z,20.3\n" for hour in range(24)),
        ),
        station="mast",
    )
    decide("accept", station="mast", start="2023-01-01Z", end="2023-01-04Z")
    archive.load(
        write(
            "latest.csv",
            table([20.7] * 18, first_hour=6)
            + "".join(f"2023-01-02T{hour:02}:00Z,20.7\n" for hour in range(24)),
        ),
        station="mast",
    )
    archive.check()
    assert rows(archive, "SELECT outcome FROM flags WHERE test = 'stuck sensor'") == [("in use",)]


def test_a_decision_on_one_level_of_a_sounding_names_its_height(archive, write):
    archive.load(write("s.txt", daily_soundings("2023-01-01")))
    level = {"station": "94866", "variable": "sounding", "height": 1000}
    times = {"start": "2023-01-01T00:00Z", "end": "2023-01-01T00:00Z"}
    decided = archive.decide(Decision("reject", **level, **times, **SIGNED))
    assert decided.entries[2].startswith("reject 94866 sounding at 1000 m")
