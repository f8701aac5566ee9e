"""A mistyped name is compared with every choice, however many there are."""

import pytest

from metdb import MetdbError
from metdb.errors import suggestion
from tests.samples import make_site, weather

MANY = [f"a{number:03}" for number in range(250)]


def test_the_last_of_many_choices_is_offered():
    assert suggestion("Yarravile", [*MANY, "Yarraville"]) == "Did you mean 'Yarraville'?"


def test_a_short_list_is_given_whole_and_a_long_one_is_counted():
    assert suggestion("quarry", MANY[:2]) == "Choose from: a000, a001."
    assert suggestion("quarry", MANY[:50]).endswith("a048, a049.")
    assert suggestion("quarry", MANY).endswith("a048, a049 and 200 more.")


def test_a_misspelt_station_is_sought_among_all_in_the_archive(archive, write, tmp_path):
    lines = [f"{name},2023-01-01T04:00Z,3\n" for name in [*MANY, "yarraville"]]
    archive.load(write("network.csv", "station,time,rain_mm\n" + "".join(lines)))
    with pytest.raises(MetdbError, match="Did you mean 'yarraville'"):
        archive.station_history("yarravile")
    stations = {"mast": weather("2023-01-01", 2)}
    site = make_site(tmp_path / "site", stations, sources={"wind": ["yarravile"]})
    with pytest.raises(MetdbError, match=r"no station 'yarravile'\. Did you mean 'yarraville'"):
        archive.build(site)
