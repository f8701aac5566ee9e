"""One station's history: load, build, correct, amend, load a revision, rebuild and explain."""

import json
import shutil
from types import SimpleNamespace

import duckdb
import pytest
from click.testing import CliRunner
from numpy import nan

from metdb import Archive, Decision, MetdbError
from metdb.cli.main import main
from metdb.sql import named_queries
from tests.samples import (
    GRASS,
    daily_soundings,
    day_of,
    findings,
    make_site,
    read_surface,
    rows,
    sounding_page,
    weather,
)

SIGNED = {"author": "custodian", "reason": "field visit", "station": "mast", "utc_offset": 10}
LAND_USE = (
    "area,sector_from,sector_to,land_use,percent\n"
    "1 km,0,190,Grassland,100\n1 km,190,360,Open Water,100\n10 km,,,Grassland,100\n"
)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def story(empty_archive_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    archive = Archive(shutil.copy(empty_archive_file, folder))
    mast = weather("2023-01-01", days=2, rain_mm=0.0)
    mast.loc["2023-01-02 03:00", "temperature_c"] = nan
    mast.loc["2023-01-02 04:00", "temperature_c"] = 22
    mast.loc["2023-01-02 03:00", "wind_speed_ms"] = 0.8
    soundings = daily_soundings("2023-01-01", 2)
    site = make_site(folder / "files", {"mast": mast}, soundings, LAND_USE)
    first = archive.build(site)
    first.write(folder / "first")

    days = {"start": "2023-01-01", "end": "2023-01-02"}
    corrected = archive.decide(
        Decision("correct", variable="wind_direction", offset=15, **days, **SIGNED)
    )
    changes = {"wind_height": 20, "calm_threshold": 1, "latitude": -37.8}
    archive.decide(
        *(
            Decision("amend", variable=fact, value=value, start="2023-01-02", **SIGNED)
            for fact, value in changes.items()
        )
    )
    mast.loc["2023-01-02 04:00", "temperature_c"] = 24
    site = make_site(
        folder / "files", {"mast": mast}, soundings, LAND_USE.replace("Grassland", "Open Water")
    )
    second = archive.build(site)
    archive.check()
    shutil.rmtree(folder / "files")
    return SimpleNamespace(**locals())


def run(story, *words):
    arguments = [*map(str, words), "--archive", str(story.archive.path)]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_the_first_build_comes_back_byte_for_byte_without_its_files(story, tmp_path):
    before = story.archive.path.read_bytes()
    assert run(story, "rebuild", story.first.entry, "--out", tmp_path, "--no-report").exit_code == 3
    assert contents(tmp_path) == contents(story.folder / "first")
    assert story.second.metfiles != story.first.metfiles
    assert story.archive.path.read_bytes() == before


def test_a_later_release_rebuilds_what_an_earlier_one_wrote(story, monkeypatch):
    monkeypatch.setattr("metdb.site.site_file.VERSION", "9.0")
    rebuilt = story.archive.rebuild(story.first.entry)
    assert (rebuilt.site.release, rebuilt.site.with_current_files().release) == (
        story.first.site.release,
        "9.0",
    )


def test_a_rebuild_gives_what_was_written_and_says_how_this_release_differs(story, tmp_path):
    with duckdb.connect(copy := shutil.copy(story.archive.path, tmp_path)) as connection:
        connection.execute("UPDATE loaded_observations SET wind_speed_ms = 5 WHERE line = 3")
    rebuilt = Archive(copy).rebuild("test")
    assert rebuilt.metfiles == story.second.metfiles
    assert "wind_speed_ms in 1 hour, typically by 1 and at most by 1" in rebuilt.departures[0]
    assert "edited outside metdb" in rebuilt.departures[0]

    with duckdb.connect(copy) as connection:
        connection.execute("DELETE FROM kept_files")  # as in an archive of format 1
    assert Archive(copy).rebuild("test").metfiles == story.second.metfiles
    with duckdb.connect(copy) as connection:
        connection.execute("UPDATE built_hours SET wind_speed_ms = 6 WHERE hour = 3")
    with pytest.raises(MetdbError, match="cannot be reproduced"):
        Archive(copy).rebuild("test")


def test_the_log_lists_each_change_and_the_build_that_is_out_of_date(story):
    log = story.archive.sql("FROM log ORDER BY entry")
    assert (
        " ".join(log["kind"]) == "load build decision decision decision decision load build check"
    )
    assert log["status"].dropna().to_dict() == {1: "stale since 3"}
    assert log["summary"][6].endswith("1 value changed, 0 added, 0 removed")
    assert story.corrected.stale == {"test": 2}
    assert len(run(story, "log", "--stale").output.splitlines()) == 3


def test_only_an_active_change_within_its_years_puts_a_build_out_of_date(story, tmp_path, write):
    archive = Archive(shutil.copy(story.archive.path, tmp_path))
    later = write("later.csv", "time,wind_speed_ms\n2024-06-01T01:00Z,3\n")
    assert archive.load(later, station="mast").stale == {}
    decided = archive.decide(Decision("reject", start="2023-01-01", end="2023-01-01", **SIGNED))
    assert decided.stale == {"test": 8}
    archive.decide(Decision("undo", entry=max(decided.entries), author="a", reason="r"))
    assert rows(archive, "FROM stale_builds WHERE build_id = 8") == []
    assert archive.decide(Decision("undo", entry=3, author="a", reason="r")).stale == {"test": 8}


def test_a_change_outside_its_years_that_affects_them_puts_a_build_out_of_date(
    archive, tmp_path, write
):
    site = make_site(
        tmp_path, {"mast": weather("2023-01-01")}, daily_soundings("2023-01-01"), GRASS
    )
    dated = write("dated.csv", "time,wind_speed_ms\n23/02/03 01:00,4\n")

    def read_as(time_format):
        return archive.load(dated, station="mast", utc_offset=10, time_format=time_format)

    read_as("%y/%m/%d %H:%M")
    changes = [
        lambda: read_as("%d/%m/%y %H:%M"),
        lambda: archive.load(write("moved.txt", sounding_page("2025-06-01", elevation="-20.0"))),
        lambda: archive.decide(
            Decision("withdraw", entry=2, file="land-use.csv", author="a", reason="r")
        ),
    ]
    for change in changes:
        built = archive.build(site)
        assert change().stale == {"test": built.entry}
    with pytest.raises(MetdbError, match=r"land-use\.csv is withdrawn"):
        archive.build(site)


def test_a_build_uses_the_station_as_it_was_in_each_hour(story):
    surface = read_surface(story.second.metfiles["test-2023.sfc"])
    assert surface["wind_height"][22:26].to_list() == [10, 10, 20, 20]
    assert [day_of(b.hours, 1, 2).loc[3, "status"] for b in (story.first, story.second)] == [
        "valid",
        "calm",
    ]
    # A tenth of a degree of latitude is 11.12 km.
    assert findings(story.second, "Within 5 km") == [("fail", "mast is 11.12 km from the site.")]
    assert findings(story.second, "Station history")[1:3] == [
        ("information", "The wind height of mast is 10 m, then 20 m."),
        ("information", "The calm threshold of mast is 0.5 m/s, then 1 m/s."),
    ]
    assert findings(story.second, "Station history")[3][0] == "warning"
    assert story.archive.station_history("mast")["wind_height_m"].to_list() == [10, 20]
    assert rows(story.archive, "SELECT count(*) FROM hourly_observations WHERE calm") == [(1,)]


def test_a_build_warns_of_a_contradicted_site_file_and_an_open_flag(archive, tmp_path):
    kmh_for_ms = weather("2023-01-01", 30, wind_speed_ms=[15.1, 16.2, 17.0] * 240)
    site = make_site(tmp_path, {"mast": kmh_for_ms}, describe={"mast": {"wind_height": 10}})
    archive.build(site)
    archive.decide(Decision("amend", variable="wind_height", value=12, **SIGNED))
    built = archive.build(site)
    warnings = [text for result, text in findings(built, "Quality control") if result == "warning"]
    assert any("wind speed of mast as suspect in 720 hours" in text for text in warnings)
    [(result, evidence)] = findings(built, "Station history")
    assert (result, evidence.endswith("not the site file's 10 m.")) == ("warning", True)


def test_a_build_warns_until_its_data_have_been_checked(archive, tmp_path):
    site = make_site(tmp_path, {"mast": weather("2023-01-01")}, processing={"check_data": False})
    [(result, evidence)] = findings(archive.build(site), "Quality control")
    assert result == "warning"
    assert "mast have not been checked, because quality control is switched off" in evidence
    archive.check()
    after = findings(archive.build(site), "Quality control")
    assert after
    assert not any("have not been checked" in evidence for _, evidence in after)


def test_a_build_knows_the_decisions_and_history_behind_it(story):
    provenance = story.second.provenance
    assert provenance.decisions[["action", "change"]].to_numpy().tolist() == [["correct", "+15"]]
    assert provenance.station_history["latitude"].to_list() == [-37.7, -37.8]


def test_explain_leads_from_a_line_to_its_sources(story):
    found = story.archive.explain("test", "2023-01-02T03")
    lines = story.second.metfiles["test-2023.sfc"].decode().splitlines()
    assert (found.line, found.record) == (28, lines[27].rstrip())
    assert ["temperature_c", 22, "mast", "interpolated"] in found.inputs.to_numpy().tolist()
    celsius = found.samples[found.samples["variable"] == "temperature_c"]
    assert celsius[["line", "loaded", "note"]].fillna("").to_numpy().tolist() == [
        [27, 20, "superseded"],
        [27, 20, ""],
        [29, 22, "superseded"],
        [29, 24, ""],
    ]
    assert found.decisions["entry"].to_list() == [3, 4, 5, 6]
    assert found.sounding[["file", "levels"]].to_numpy().tolist() == [["soundings.txt", 5]]


def test_explain_sees_an_old_build_as_it_was(story):
    def explained(build):
        return json.loads(
            run(story, "explain", build, "2023-01-01", "12", "--format", "json").output
        )

    old, new = explained(2), explained("test")
    assert (old["sector"], old["stale_since"], old["decisions"]) == ("0-190 degrees", 3, [])
    assert (new["sector"], new["stale_since"]) == ("190-360 degrees", None)
    assert [s["used"] for s in new["samples"] if s["note"] == "corrected"] == [195]
    text = run(story, "explain", "test", "2023-06-01T24").output
    assert "is missing: no wind" in text
    assert "is in 2022" in run(story, "explain", "test", "2023-01-01T00:00").output


# Each from the story's 48 hours, of which one has no temperature and one is calm.
ANSWERS = {
    "changed-values": ("accepted", [195] * 48),
    "coverage": ("held_hours", [48] + [0] * 11),
    "daily-cycle": ("hours", [2, 2, 1] + [2] * 21),
    "gaps": ("hours", [1]),
    "input-origins": ("hours", [48, 8712, 48, 48, 47, 1, 48]),
    "missing-hours": ("hours", [8760 - 48]),
    "monthly-climate": ("highest_temperature_c", [24]),
    "monthly-rain": ("hours", [48]),
    "open-flags": ("test", ["stuck sensor"] * 5 + ["stuck vane"]),
    "set-aside": ("count", []),
    "sounding-times": ("soundings", [2]),
    "stale-builds": ("entry", [3, 4, 5, 6, 7]),
    "strongest-winds": ("line", list(range(2, 22))),
    "wind-directions": ("hours_pct", [97.9, 2.1]),
}


@pytest.mark.parametrize("name", named_queries())
def test_each_ready_made_query(story, name):
    variables = {"station": "mast", "variable": "rain_mm"} if name == "coverage" else {}
    column, expected = ANSWERS[name]
    assert sorted(story.archive.named_query(name, **variables)[column]) == sorted(expected)


@pytest.mark.thorough
def test_a_dump_restores_to_an_equal_archive_and_is_partitioned(story, tmp_path):
    folder = tmp_path / "dump [é]'s"
    run(story, "dump", folder)
    [part] = (folder / "observations/station=mast/year=2022").iterdir()
    with duckdb.connect() as plain:
        # The hours up to 09:00 on 1 January, at UTC+10.
        query = "SELECT count(*), max(wind_direction_deg) FROM read_parquet(?)"
        assert plain.execute(query, [str(shutil.copy(part, tmp_path))]).fetchall() == [(9, 195)]
    restored = Archive(tmp_path / "restored.duckdb").restore(folder)
    tables = rows(
        restored, "SELECT table_name FROM duckdb_tables() WHERE table_name <> 'migrations'"
    )
    for (table,) in tables:
        query = f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {table}"
        assert rows(restored, query) == rows(story.archive, query)
    assert restored.rebuild(2).metfiles == story.first.metfiles

    assert "not an empty folder" in run(story, "dump", folder).output
    (folder / "tables/made_decisions.parquet").write_bytes(part.read_bytes())
    with pytest.raises(MetdbError, match=r"made_decisions\.parquet: .* has changed since the dump"):
        Archive(tmp_path / "other.duckdb").restore(folder)
    assert not list(tmp_path.glob("*other*"))
