"""The archive keeps a mapping by its table's header, and never takes one logger for another."""

import pytest

from metdb import Decision, MetdbError
from tests.samples import rows

MAPPING = """
station = "north"
utc_offset = 10
time = "When"
columns.Anemo = { variable = "wind_speed", unit = "km/h" }
"""
HELD = (
    "SELECT station, strftime(time_utc, '%m-%d %H'), wind_speed_ms FROM observations ORDER BY 2, 1"
)


@pytest.fixture
def month(write):
    def write_month(name, number, speed=18, above="Logger 7, saved 2021-0{}-28 09:00", unit=""):
        text = f"{above.format(number)}\nWhen,Anemo\n{unit}2021-0{number}-02 11:00,{speed}\n"
        return write(name, text)

    return write_month


@pytest.fixture
def taught(archive, month, write):
    archive.load(month("north-2021-01.csv", 1), mapping=write("north.toml", MAPPING))
    return archive


def withdraw(archive, load):
    archive.decide(Decision("withdraw", entry=load, reason="wrong mapping", author="custodian"))


def test_the_next_file_needs_no_options_and_is_recorded_alike(taught, month, tmp_path):
    result = taught.load(month("north-2021-02.csv", 2, 36))
    said = (
        "It is read with the mapping of load 1 (north-2021-01.csv), station north, times in UTC+10."
    )
    assert (result.notes[said], result.warnings) == (1, [])
    assert rows(taught, HELD) == [("north", "01-02 01", 5), ("north", "02-02 01", 10)]
    assert rows(taught, "SELECT count(DISTINCT options) FROM files") == [(1,)]
    assert taught.load(*tmp_path.glob("*.csv")).unchanged == 2


def test_signs_of_another_logger_stop_the_load_or_are_told(taught, month):
    with pytest.raises(MetdbError, match=r"values differ from those of north-2021-01\.csv"):
        taught.load(month("south-2021-01.csv", 1, 36))
    with pytest.raises(MetdbError, match="lines above its header differ at 'Logger 8"):
        taught.load(month("north-2021-02.csv", 2, above="Logger 8, saved 2021-02-28 09:00"))
    with pytest.raises(MetdbError, match="not one that metdb knows"):
        taught.load(month("north-2021-02.csv", 2, unit="TS,knots\n"))
    assert len(rows(taught, HELD)) == 1
    [warning] = taught.load(month("south-2021-02.csv", 2)).warnings
    assert "assigned to station north by its header alone" in warning


def test_a_second_station_needs_its_own_clock_and_then_each_file_its_station(taught, month):
    south = month("south-2021-01.csv", 1, 36)
    with pytest.raises(MetdbError, match="time zone may not apply to station south"):
        taught.load(south, station="south")
    [warning] = taught.load(south, station="south", utc_offset=8).warnings
    assert "units and heights of station north" in warning
    later = month("2021-02.csv", 2)
    with pytest.raises(MetdbError, match="stations north and south"):
        taught.load(later)
    taught.load(later, station="north")
    assert rows(taught, HELD)[1:] == [("south", "01-02 03", 10), ("north", "02-02 01", 5)]


def test_the_newer_mapping_serves_until_its_load_is_withdrawn(taught, month, write):
    newer = write("newer.toml", MAPPING.replace("km/h", "m/s"))
    entry = taught.load(month("north-2021-02.csv", 2), mapping=newer).entry
    [warning] = taught.load(month("north-2021-03.csv", 3)).warnings
    assert "also loaded with the mapping of load 1" in warning
    assert taught.load(month("north-2021-01.csv", 1)).unchanged == 1
    withdraw(taught, entry)
    taught.load(month("north-2021-04.csv", 4))
    assert [speed for *_, speed in rows(taught, HELD)] == [5, 18, 5]
    withdraw(taught, 1)
    with pytest.raises(MetdbError, match="not one that metdb knows"):
        taught.load(month("north-2021-05.csv", 5))
