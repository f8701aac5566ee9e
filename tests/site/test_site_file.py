import pytest

from metdb import MetdbError, Site
from metdb.site.site_tables import Location

SITE = """\
name = "test"
years = [2023]

[location]
latitude = -37.7
longitude = 144.9
utc_offset = 10

[stations.086282]
wind_height = 10

[sources]
wind = 86282
temperature = ["086282"]

[surface]
land_use = "land-use.csv"

[[load]]
files = "a.csv"

[[load]]
files = "b.csv"
stamp = "start"
"""


def test_identifiers_lose_their_zeros_however_the_file_is_saved(write):
    site = Site.read(write("site.toml", SITE.replace("\n", "\r\n").encode("utf-16")))
    assert list(site.stations) == site.sources.wind == site.sources.temperature == ["86282"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("years", "yaers", "line 2: 'yaers' is not a known key. Did you mean 'years'?"),
        ("wind_height", "wind_hieght", "line 10: .* Did you mean 'wind_height'?"),
        ("stamp", "stmp", "line 24: 'load.stmp' is not a known key. Did you mean 'stamp'?"),
        ('"start"', '"middle"', "line 24: load.stamp: should be 'start' or 'end', not 'middle'"),
        ("-37.7", "-137.7", "line 5: location.latitude: should be greater than or equal to -90"),
        ("-37.7", '"-37.7"', "line 5: location.latitude: should be a valid number"),
        ("utc_offset = 10", "", "line 4: 'location.utc_offset' is required"),
        ("utc_offset = 10", "utc_offset = -3", "line 4: .*not standard time at longitude 144.9"),
        ("utc_offset = 10", "utc_offset = 9.30", "line 7: .*9.5 for UTC"),
        ("[2023]", "[2023, 2023]", "line 2: years: a year is listed twice"),
        ('"test"', '"Aux"', "line 1: name: .*Windows"),
        ('"test"', '"test"\nrules = "my\\new.toml"', r"line 2: .*'my\\new.toml'.*paths with /"),
        ('"test"', '"../test"', "line 1: name: it names the output files"),
        ('"test"', '"test"\nmethod = "epa-victora"', "line 2: .*Did you mean 'epa-victoria'?"),
        ("[surface]", "[surface]\nalbedo = 0.2", "line 16: surface: give land_use"),
        ("[surface]", "[constants]\na1 = 0\n[surface]", "line 17: .*from 500 to 1400, not 0"),
        ("[surface]", "[constants]\nA1 = 990\n[surface]", "line 17: .*Did you mean 'a1'?"),
        ("[surface]", "[constants]\nheat_flux_cap_wm2 = 99\n[surface]", "has no constant"),
        ("[surface]", "[processing]\nadjust_ustar = true\n[surface]", "line 17: .*method aermet"),
        ("[surface]", "[processing]\nshear_levels = [20, 10]\n[surface]", "the lower one first"),
        ('"test"', '"test"\nmethod = "simetpro"', "line 2: .*needs processing.bowen_levels"),
        (
            '"start"',
            '"end"\n[load.columns]\nT = {variable = "temprature", unit = "C"}',
            "line 26: .*'temperature'",
        ),
        (
            '"start"',
            '"end"\ncolumns.T = {variable = "temperature", unit = "R"}',
            "Choose from: C, F, K",
        ),
        ('"start"', '"end"\ncolumns.T = {variable = "rain", unit = "mm", hieght = 2}', "'height'"),
        ("[sources]", "[stations.86282]\n[sources]", "two tables describe one station"),
        ('"a.csv"', '"C:\\data"', "not valid TOML.*line 20.*Write paths with /"),
    ],
)
def test_a_fault_names_its_line_and_cause(write, old, new, message):
    with pytest.raises(MetdbError, match=f"site.toml.*{message}"):
        Site.read(write("site.toml", SITE.replace(old, new)))


@pytest.mark.parametrize(
    ("latitude", "longitude", "utc_offset"),
    [(-27.5, 153.0, 10), (-36.8, 174.8, 12), (-13.8, -171.8, 13), (52.8, 173.2, -10)],
    ids=["Brisbane", "Auckland", "Apia", "Attu"],
)
def test_a_utc_offset_of_the_wrong_sign_is_refused(latitude, longitude, utc_offset):
    Location(latitude=latitude, longitude=longitude, utc_offset=utc_offset)
    if longitude > 0 < utc_offset:
        with pytest.raises(ValueError, match="not standard time"):
            Location(latitude=latitude, longitude=longitude, utc_offset=-utc_offset)


def test_files_that_are_not_there_are_named(archive, write):
    site = Site.read(write("site.toml", SITE))
    with pytest.raises(MetdbError, match=r"line 17: there is no file 'land-use\.csv'"):
        archive.build(site)
    write("land-use.csv", "")
    with pytest.raises(MetdbError, match=r"line 20: no file matches 'a\.csv'"):
        archive.build(site)
