"""A drafted site file states what the archive knows, and marks what a person must fill in."""

import tomllib

import pandas as pd
import pytest

from metdb import Decision, MetdbError, Site
from metdb.analysis.site_draft import draft_text, open_questions
from metdb.analysis.station_choice import Candidate, SiteChoice, best_years
from tests.samples import GRASS, daily_soundings, weather

SITE = (-37.7, 144.9)
UNKNOWN = dict.fromkeys(
    [
        *("name", "kind", "model", "latitude", "longitude", "elevation_m", "declared_by"),
        *("wind_height_m", "temperature_height_m", "calm_threshold_ms", "is_asos"),
    ]
)


def draft_for(station="mast", facts=None, land_use=None, position=SITE, distance_km=0.0, others=()):
    """The draft of a site that takes its wind and temperature from one station."""
    complete = pd.Series({2023: 1.0})
    candidates = [Candidate(station, distance_km, 0, 0, complete)]
    choice = SiteChoice(
        utc_offset=round(position[1] / 15),
        years=[2023],
        sources={"wind": candidates, "temperature": candidates},
        reference=[],
        completeness=pd.DataFrame({"wind": complete}),
        year_ranks=pd.Series(dtype=int),
        stations=pd.DataFrame(),
        passed_over=list(others),
        without_position=list(others),
    )
    known = UNKNOWN | {"distance_km": distance_km} | (facts or {})
    return draft_text("quarry", position, choice, {station: known}, land_use or {})


def keys_asked(draft, **options):
    return [question.split()[2].rstrip(":") for question in open_questions(draft, **options)]


def test_a_mast_with_no_position_is_drafted_with_its_time_zone_and_land_use(
    metdb, archive, write, tmp_path
):
    mast = write("mast.csv", weather("2023-01-01", 20).to_csv())
    archive.load(mast, station="mast", utc_offset=9.5)
    archive.load(write("tables/ground.csv", GRASS))
    output = metdb("site", "--at", "-35,138.5", "--out", "site.toml", "--archive", archive.path)
    lines = (tmp_path / "site.toml").read_text().splitlines()
    draft = tomllib.loads("\n".join(lines))
    assert (draft["location"]["utc_offset"], draft["sources"]["wind"]) == (9.5, ["mast"])
    assert draft["surface"]["land_use"] == "tables/ground.csv"
    assert draft["stations"]["mast"] == {}
    line = 1 + next(n for n, text in enumerate(lines) if text.startswith("# latitude ="))
    assert f"line {line}, stations.mast.latitude: degrees north" in output.output
    assert "stations.mast.wind_height" in output.output


@pytest.mark.parametrize(
    ("typical", "poor", "first"),
    [(2016, [], 2014), (2016, [2014], 2015), (2003, [], 2019)],
)
def test_the_years_are_the_most_typical_recent_run_of_good_ones(typical, poor, first):
    years = pd.RangeIndex(2000, 2024)
    completeness = pd.Series(1.0, years).mask(years.isin(poor), 0.8)
    ranks = pd.Series(20, years).mask(abs(years - typical) <= 2, 1)
    assert best_years(completeness, ranks) == list(range(first, first + 5))


def test_a_day_of_cloud_is_complete_only_if_its_gaps_can_be_bridged(archive, write):
    hours = weather("2023-01-01", 365)
    # Three-hourly for half of the year's days, then as many reports but all by daylight.
    is_seen = (hours.index.hour % 3 == 0) & (hours.index < "2023-07-03")
    is_seen |= (hours.index.hour // 8 == 1) & (hours.index > "2023-07-03")
    hours.loc[~is_seen, "cloud_tenths"] = None
    archive.load(write("a.csv", hours.to_csv()), station="mast", utc_offset=10)
    for fact, value in zip(("latitude", "longitude"), SITE, strict=True):
        archive.decide(
            Decision("amend", station="mast", variable=fact, value=value, author="a", reason="r")
        )
    assert "2023          100%          100%           50%" in archive.draft_site(SITE)


def test_a_draft_needs_wind_and_a_known_time_zone(archive, write):
    archive.load(write("air.txt", daily_soundings("2023-01-01")))
    with pytest.raises(MetdbError, match=r"cannot be inferred.*--utc-offset"):
        archive.draft_site(SITE)
    with pytest.raises(MetdbError, match="No station with a known position"):
        archive.draft_site(SITE, utc_offset=10)


@pytest.mark.parametrize(
    "text",
    [
        "a \"quoted\" 'name'",
        "C:\\new\\table.csv",
        "two\nlines\r\nsynthetic = true",
        'x"]  # NEEDED: nothing',
        "dotted.key = [1]",
        "escape \x1b, delete \x7f and\ttab",
        "line\u2028separator\x85and\xa0no-break space",
        "decomposed Ma\u0304ori",
        "Ōtautahi 東京 🌧",
    ],
)
def test_names_and_paths_stay_text_in_values_keys_and_comments(write, text):
    facts = {"latitude": -37.7, "longitude": 144.9, "name": text, "declared_by": text}
    draft = draft_for(text, facts | {"model": text}, {text: None}, others=[text])
    site = Site.read(write("site.toml", draft))
    assert (list(site.stations), site.sources.wind) == ([text], [text])
    assert (site.stations[text].name, site.surface.land_use) == (text, text)
    assert not site.synthetic
    lines = draft.splitlines()
    numbers = [int(question.split(",")[0].split()[1]) for question in open_questions(draft)]
    assert [lines[number - 1].split()[1] for number in numbers] == ["kind", "elevation"]

    several = draft_for(land_use={text: None, "other.csv": None})
    assert tomllib.loads(several)["surface"] == {"land_use": "land-use.csv", "moisture": "average"}


def test_names_in_other_scripts_are_written_legibly():
    assert 'name = "Ōtautahi 東京"' in draft_for(facts={"name": "Ōtautahi 東京"})


def test_a_question_is_answered_by_uncommenting_its_key():
    draft = draft_for(facts={"latitude": -37.7, "longitude": 144.9, "wind_height_m": 10.0})
    unset = [f"stations.mast.{key}" for key in ("kind", "elevation", "temperature_height")]
    assert keys_asked(draft) == [*unset, "surface.land_use"]
    answered = draft.replace("# kind =", "kind =").replace("# elevation =", "elevation = 90")
    assert keys_asked(answered.replace("\n", "\r\n"), unset_only=True) == unset[2:]
    station = tomllib.loads(answered)["stations"]["mast"]
    assert (station["kind"], station["elevation"], station["wind_height"]) == ("as2923", 90, 10)


def test_a_table_that_is_no_longer_on_disk_is_asked_for_by_its_file_id():
    assert "`metdb original 7`" in open_questions(draft_for(land_use={"gone.csv": 7}))[-1]


def test_a_us_site_takes_aermets_settings_and_a_distant_station_is_pointed_out(write):
    draft = draft_for("14734", {"is_asos": True}, position=(40.7, -74.2), distance_km=5.1)
    site = Site.read(write("site.toml", draft))
    assert (site.method, site.rules) == ("aermet", "us-epa")
    assert (site.processing.incomplete_days, site.stations["14734"].add_half_knot) == ("keep", True)
    assert 'wind = ["14734"]  # over 5 km away' in draft
    assert "No station has soundings" in draft
