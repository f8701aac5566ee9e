"""Renamed and merged stations, where they meet withdrawals, decisions and later deliveries."""

import pytest

from metdb import Decision, MetdbError
from metdb.decisions.applying.merges import Merges
from tests.decisions.test_moved_rows import DAY, SIGNED, at, held, table
from tests.samples import make_site, rows, weather

OFFSET = {"action": "correct", "variable": "temperature", "offset": 2}
SHIFT = {"action": "shift", "minutes": 60}


@pytest.fixture
def decide(archive, write):
    archive.load(write("a.csv", table([10, 10, 10])), station="a")
    archive.load(write("b.csv", table([11, 11, 11])), station="b")
    return lambda action, **given: archive.decide(Decision(action, **SIGNED | given))


@pytest.fixture
def revise(archive, write):
    return lambda station: archive.load(write("revised.csv", table([30, 30, 30])), station=station)


@pytest.mark.parametrize("first_given", ["mast", None])
def test_a_withdrawn_file_stays_withdrawn_under_the_stations_new_name(archive, write, first_given):
    bad = write("in/bad.csv", "station,time,temperature_c\nmast,2023-01-01T01:00Z,40\n")
    archive.load(bad, station=first_given)
    archive.load(write("in/good.csv", table([12], first_hour=5)), station="mast")
    archive.decide(
        Decision("withdraw", entry=1, **SIGNED),
        Decision("rename", station="mast", into="quarry", **SIGNED),
    )
    again = archive.load(bad.parent, station="quarry")
    assert (again.entry, held(archive, "quarry")) == (None, {5: 12})
    assert (
        "It stays withdrawn. To use it again, undo the withdrawal (`metdb undo 3`)." in again.notes
    )


def test_a_time_zone_corrected_under_the_new_name_replaces_the_first_import(archive, write):
    file = write("log.csv", table([11, 12], first_hour=11).replace("Z", ""))
    archive.load(file, station="mast", utc_offset=10)
    archive.decide(Decision("rename", station="mast", into="quarry", **SIGNED))
    archive.load(file, station="quarry", utc_offset=8)
    assert held(archive, "quarry") == {3: 11, 4: 12}
    archive.decide(Decision("undo", entry=2, **SIGNED))
    assert (held(archive, "mast"), held(archive, "quarry")) == ({3: 11, 4: 12}, {})


def test_a_withdrawn_file_that_is_read_with_other_options_does_not_return_in_silence(
    archive, write
):
    file = write("log.csv", table([11, 12], first_hour=11).replace("Z", ""))
    archive.load(file, station="mast", utc_offset=10)
    archive.decide(Decision("withdraw", entry=1, **SIGNED))
    [warning] = archive.load(file, station="mast", utc_offset=8).warnings
    assert warning.startswith("log.csv was withdrawn by decision 2.")


def test_a_rename_is_not_undone_if_that_would_split_the_station(archive, decide, revise):
    decide("rename", station="a", into="quarry")
    revise("quarry")
    with pytest.raises(MetdbError, match=r"\(entry 4\).*Rename the station back to 'a'"):
        decide("undo", entry=3)
    decide("rename", station="quarry", into="a")
    assert held(archive, "a") == {1: 30, 2: 30, 3: 30}


@pytest.mark.parametrize(
    ("fix", "fixed"), [(OFFSET, {1: 32, 2: 32, 3: 32}), (SHIFT, {2: 30, 3: 30, 4: 30})]
)
def test_a_fix_under_both_names_is_applied_once(archive, decide, revise, fix, fixed):
    for station in "ab":
        decide(station=station, **fix, **DAY)
    with pytest.raises(MetdbError, match=r"Decisions 3 and 4 both .* Undo them, merge"):
        decide("merge", station="a", into="b")
    for entry in (3, 4):
        decide("undo", entry=entry)
    decide("merge", station="a", into="b")
    decide(station="b", **fix, **DAY)
    revise("b")
    assert held(archive, "b") == fixed


@pytest.mark.parametrize("fix", [OFFSET, SHIFT])
def test_a_delivery_is_refused_where_an_older_release_allowed_such_a_merge(
    archive, decide, revise, monkeypatch, fix
):
    monkeypatch.setattr(Merges, "refuse_conflicting_merge", lambda *_: None)
    for station in "ab":
        decide(station=station, **fix, **DAY)
    decide("merge", station="a", into="b")
    with pytest.raises(MetdbError, match=r"Decisions 3 and 4 .*revised\.csv would get both"):
        revise("b")


def test_fixes_of_separate_periods_are_merged_and_reach_a_revision(archive, decide, revise):
    decide(station="a", **OFFSET, **at(1))
    decide(station="b", **OFFSET, **at(3))
    decide("merge", station="a", into="b")
    revise("b")
    assert held(archive, "b") == {1: 32, 2: 30, 3: 32}


@pytest.mark.parametrize(("decided", "revised"), ["ab", "ba"])
@pytest.mark.parametrize("fix", [{"action": "reject"}, OFFSET, SHIFT])
def test_undoing_a_merge_takes_a_decision_off_the_other_station(
    archive, decide, revise, write, fix, decided, revised
):
    decide(station=decided, **fix, **DAY)
    own = held(archive, decided)
    decide("merge", station="a", into="b")
    revise(revised)
    assert held(archive, "b") != {1: 30, 2: 30, 3: 30}
    decide("undo", entry=4)
    assert (held(archive, revised), held(archive, decided)) == ({1: 30, 2: 30, 3: 30}, own)
    archive.load(write("later.csv", table([31, 31, 31])), station=revised)
    assert held(archive, revised) == {1: 31, 2: 31, 3: 31}


def test_a_merge_says_that_the_values_moved(archive, metdb, write):
    archive.load(write("a.csv", table([10, 10, 10])), station="a")
    archive.load(write("b.csv", table([11], first_hour=7)), station="b")
    signed = "--reason", "One mast", "--author", "custodian", "--archive", archive.path
    output = metdb("merge", "a", "b", *signed).output
    assert "3 values moved" in output
    assert "No value was changed, added or removed." in output


def test_a_height_can_be_amended_back_for_its_first_reason(archive, decide):
    amendment = {"station": "a", "variable": "wind_height", "start": "2023-01-01Z"}
    repeated = [decide("amend", value=value, **amendment).repeated for value in (12, 13, 12, 12)]
    assert repeated == [0, 0, 0, 1]
    assert rows(archive, "SELECT wind_height_m FROM stations WHERE station = 'a'") == [(12,)]


def test_a_value_can_be_set_back_but_a_file_of_decisions_is_not_applied_twice(archive, decide):
    place = {"station": "a", "variable": "temperature", **at(1), **SIGNED}
    changes = [{"value": 12}, {"value": 13}, {"value": 12}, {"offset": 2}]
    batch = [Decision("correct", **place, **change) for change in changes]
    assert [archive.decide(*batch).repeated for _ in range(2)] == [0, 4]
    assert held(archive, "a")[1] == 14
    decide("reject", **place)
    assert (decide("correct", value=12, **place).repeated, held(archive, "a")[1]) == (0, 12)
    assert (decide("reject", **place).repeated, held(archive, "a")[1]) == (0, None)


def test_the_log_gives_a_drift_the_period_of_its_ramp(archive, decide):
    decided = decide("correct", station="a", variable="temperature", end_offset=8, **at(1, 9))
    assert "2023-01-01 01:00 to 2023-01-01 09:00" in decided.entries[3]
    assert held(archive, "a") == {1: 10, 2: 11, 3: 12}


def test_a_far_merge_or_move_says_how_far(decide):
    for station, latitude in (("a", -37.0), ("b", -37.1)):
        assert decide("amend", station=station, variable="latitude", value=latitude).notes == []
        assert decide("amend", station=station, variable="longitude", value=145).notes == []
    # A degree of latitude is 111.2 km.
    [note] = decide("amend", station="a", variable="latitude", value=37).notes
    assert note.endswith("The latitude was -37, so this moves the station by 8,228 km.")
    decide("amend", station="a", variable="latitude", value=-37)
    assert "The two stations are 11.1 km apart." in decide("merge", station="a", into="b").notes[0]


def test_a_site_that_uses_an_old_name_is_told_the_new_one(archive, decide, tmp_path):
    decide("rename", station="a", into="quarry")
    site = make_site(tmp_path, {"mast": weather("2023-01-01")}, sources={"temperature": ["a"]})
    with pytest.raises(MetdbError, match=r"no station 'a'\. It is now called 'quarry'"):
        archive.build(site)
