"""A saved mapping is reused for a file with the same header, but never for another logger."""

import pytest

from metdb import Decision, MetdbError
from tests.samples import rows

MAPPING = """
station = "north"
utc_offset = 10
time = "When"
columns.Anemo = { variable = "wind_speed", unit = "km/h" }
"""
OBSERVATIONS = (
    "SELECT station, strftime(time_utc, '%m-%d %H'), wind_speed_ms FROM observations ORDER BY 2, 1"
)


@pytest.fixture
def month(write):
    def write_month(name, number, speed=18, above="Logger 7, saved 2021-0{}-28 09:00", unit=""):
        text = f"{above.format(number)}\nWhen,Anemo\n{unit}2021-0{number}-02 11:00,{speed}\n"
        return write(name, text)

    return write_month


@pytest.fixture
def mapped(archive, month, write):
    archive.load(month("north-2021-01.csv", 1), mapping=write("north.toml", MAPPING))
    return archive


def withdraw(archive, load):
    archive.decide(Decision("withdraw", entry=load, reason="wrong mapping", author="custodian"))


def test_the_next_file_needs_no_options_and_is_recorded_alike(mapped, month, tmp_path):
    result = mapped.load(month("north-2021-02.csv", 2, 36))
    note = (
        "It is read with the mapping of load 1 (north-2021-01.csv), station north, times in UTC+10."
    )
    assert (result.notes[note], result.warnings) == (1, [])
    assert rows(mapped, OBSERVATIONS) == [("north", "01-02 01", 5), ("north", "02-02 01", 10)]
    assert rows(mapped, "SELECT count(DISTINCT options) FROM files") == [(1,)]
    assert mapped.load(*tmp_path.glob("*.csv")).unchanged == 2


def test_signs_of_another_logger_stop_the_load_or_give_a_warning(mapped, month):
    with pytest.raises(MetdbError, match=r"values differ from those of north-2021-01\.csv"):
        mapped.load(month("south-2021-01.csv", 1, 36))
    with pytest.raises(MetdbError, match="lines above its header differ at 'Logger 8"):
        mapped.load(month("north-2021-02.csv", 2, above="Logger 8, saved 2021-02-28 09:00"))
    with pytest.raises(MetdbError, match="not one that metdb knows"):
        mapped.load(month("north-2021-02.csv", 2, unit="TS,knots\n"))
    assert len(rows(mapped, OBSERVATIONS)) == 1
    [warning] = mapped.load(month("south-2021-02.csv", 2)).warnings
    assert "assigned to station north by its header alone" in warning


def test_a_second_station_needs_its_own_time_zone_and_later_files_need_a_station(mapped, month):
    south = month("south-2021-01.csv", 1, 36)
    with pytest.raises(MetdbError, match="time zone may not apply to station south"):
        mapped.load(south, station="south")
    [warning] = mapped.load(south, station="south", utc_offset=8).warnings
    assert "units and heights of station north" in warning
    later = month("2021-02.csv", 2)
    with pytest.raises(MetdbError, match="stations north and south"):
        mapped.load(later)
    mapped.load(later, station="north")
    assert rows(mapped, OBSERVATIONS)[1:] == [("south", "01-02 03", 10), ("north", "02-02 01", 5)]


def test_the_newer_mapping_is_used_until_its_load_is_withdrawn(mapped, month, write):
    newer = write("newer.toml", MAPPING.replace("km/h", "m/s"))
    entry = mapped.load(month("north-2021-02.csv", 2), mapping=newer).entry
    [warning] = mapped.load(month("north-2021-03.csv", 3)).warnings
    assert "also loaded with the mapping of load 1" in warning
    assert mapped.load(month("north-2021-01.csv", 1)).unchanged == 1
    withdraw(mapped, entry)
    mapped.load(month("north-2021-04.csv", 4))
    assert [speed for *_, speed in rows(mapped, OBSERVATIONS)] == [5, 18, 5]
    withdraw(mapped, 1)
    with pytest.raises(MetdbError, match="not one that metdb knows"):
        mapped.load(month("north-2021-05.csv", 5))
