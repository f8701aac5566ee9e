"""Local times that follow daylight saving. The tables are synthetic."""

import pytest

from tests.readers.reading import read
from tests.samples import column

MELBOURNE = {"station": "m", "time_zone": "Australia/Melbourne"}


def local_times(day, *times):
    return "time,temperature_c\n" + "".join(f"{day} {time},{n}\n" for n, time in enumerate(times))


def utc_times_of_day(imported):
    return [time[-5:] for time in imported["time"]]


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_the_repeated_hour_of_autumn_is_read_in_order(step):
    times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"][::step]
    imported = read(local_times("2023-04-02", *times), **MELBOURNE)
    assert not imported.excluded
    assert utc_times_of_day(imported) == ["14:30", "15:00", "15:30", "16:00", "16:30", "17:00"]
    assert imported["temperature_c"] == [0, 1, 2, 3, 4, 5][::step]


@pytest.mark.parametrize(
    ("day", "kept"), [("2023-04-02", ["14:30", "17:30"]), ("2023-10-01", ["15:30", "16:30"])]
)
def test_an_ambiguous_or_skipped_time_is_excluded(day, kept):
    imported = read(local_times(day, "01:30", "02:30", "03:30"), **MELBOURNE)
    assert imported.excluded_counts == {"daylight saving repeats or skips this time": 1}
    assert utc_times_of_day(imported) == kept


def test_a_record_that_changes_from_local_time_to_utc(archive, write):
    earlier = local_times("2023-01-02", "09:00", "10:00", "11:00")
    archive.load(write("earlier.csv", earlier), **MELBOURNE)
    later = "time,temperature_c\n2023-01-02 01:00,3\n"
    archive.load(write("later.csv", later), station="m", utc_offset=0)
    assert column(archive, "(strftime(time_utc, '%H:%M'), temperature_c)") == [
        ("22:00", 0),
        ("23:00", 1),
        ("00:00", 2),
        ("01:00", 3),
    ]
