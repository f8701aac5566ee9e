import hashlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from metdb import MetdbError, Site
from metdb.build.output_folder import write_package
from metdb.cli.main import main
from metdb.demo import write_demo
from metdb.readers.registry import READERS
from tests.samples import daily_soundings, make_site, weather

MAST = "time,wind_speed_ms\n2023-01-01T01:00Z,3.5\n2023-01-01T02:00Z,99\n"


@pytest.fixture
def default_archive(empty_archive_file, tmp_path):
    """Copying an empty archive to the default path is quicker than letting a command make it."""
    shutil.copy(empty_archive_file, tmp_path / "metdb.duckdb")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def short_site(folder, **changes):
    return make_site(
        folder, {"m": weather("2023-01-01")}, daily_soundings("2023-01-01"), **changes
    ).path


@pytest.mark.parametrize("command", main.commands)
def test_help_shows_an_example(metdb, command):
    assert f"  metdb {command}" in metdb(command, "--help").stdout.partition("Example")[2]


def test_help_lists_every_format(metdb):
    assert all(name in metdb("load", "--help").stdout.replace(",", "").split() for name in READERS)


def test_help_imports_no_heavy_library():
    probe = "import sys, metdb.cli.main; print({'pandas', 'duckdb', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


def test_a_load_that_excludes_values_succeeds(metdb, write, default_archive):
    result = metdb("load", write("mast.csv", MAST), "--station", "m")
    assert result.exit_code == 0
    assert "1 x wind_speed_ms: outside 0 to 75 m/s (first at mast.csv, line 3)" in result.stdout


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["load", "absent.csv"], 1, "absent.csv: there is no such file"),
        (["sql", "SELECT 1"], 1, "there is no archive here"),
        (["build", "absent.toml", "--out", "out"], 1, "absent.toml: the file cannot be read"),
        (["build", "site.toml"], 2, "--out"),
    ],
)
def test_errors_have_their_status_and_leave_nothing(metdb, tmp_path, words, status, message):
    result = metdb(*words)
    assert (result.exit_code, message in result.stderr) == (status, True)
    assert not list(tmp_path.iterdir())


def test_the_log_keeps_its_released_columns(metdb, write, default_archive):
    metdb("load", write("mast.csv", MAST), "--station", "m")
    heading, row = metdb("log", "--format", "csv").stdout.splitlines()
    assert (heading, row.split(",")[2]) == ("entry,time_utc,kind,author,summary,status", "load")


def test_query_formats(metdb, write, monkeypatch, empty_archive_file):
    shutil.copy(empty_archive_file, "other.duckdb")
    monkeypatch.setenv("METDB_ARCHIVE", "other.duckdb")
    metdb("load", write("mast.csv", MAST), "--station", "=cmd")
    query = "SELECT station, time_utc, -wind_speed_ms AS v FROM observations ORDER BY time_utc"
    assert not Path("metdb.duckdb").exists()
    assert metdb("sql", query, "--format", "csv").stdout.splitlines() == [
        "station,time_utc,v",
        "'=cmd,2023-01-01 01:00:00,-3.5",
        "'=cmd,2023-01-01 02:00:00,",
    ]
    assert json.loads(metdb("sql", query, "--format", "json").stdout) == [
        {"station": "=cmd", "time_utc": "2023-01-01T01:00:00", "v": -3.5},
        {"station": "=cmd", "time_utc": "2023-01-01T02:00:00", "v": None},
    ]
    assert metdb("sql", query).stdout.splitlines()[2] == "=cmd     2023-01-01 01:00:00  -3.5"


def test_failing_data_still_give_files_and_a_true_manifest(metdb, tmp_path, default_archive):
    result = metdb("build", short_site(tmp_path), "--out", "out", "--no-report")
    assert result.exit_code == 3
    assert "Fail: Coverage, 2023. 24 of 8,760 hours (0.3%)" in result.stdout
    assert "test: Not compliant\n" in result.stdout
    assert re.search(r"Fail: Coverage, 2023.*\n  Corrective action: \w", result.stdout)
    files = contents(tmp_path / "out")
    manifest = json.loads(files.pop("manifest.json"))
    assert set(files) == {"test.sfc", "test.pfl", "test-2023.sfc", "test-2023.pfl"}
    assert manifest["files"] == {
        name: hashlib.sha256(data).hexdigest() for name, data in files.items()
    }
    assert (manifest["compliant"], manifest["years"]["2023"]["compliant"]) == (False, False)
    assert manifest["years"]["2023"]["coverage"] == pytest.approx(1 / 365, abs=1e-6)


@pytest.mark.thorough
def test_the_same_inputs_give_the_same_bytes_from_any_archive_and_folder(metdb, tmp_path):
    for name in ("a", "b"):
        metdb(
            "build",
            short_site(tmp_path / name),
            "--out",
            f"{name}/out",
            "--archive",
            f"{name}.duckdb",
        )
    assert {"test.sfc", "test-report.html", "manifest.json"} < set(contents(tmp_path / "a/out"))
    assert contents(tmp_path / "a/out") == contents(tmp_path / "b/out")


def test_several_sites_get_a_folder_each(metdb, tmp_path, default_archive):
    sites = [short_site(tmp_path / name, name=name) for name in ("north", "south")]
    metdb("build", *sites, "--out", "out", "--no-report")
    assert {path.name for path in tmp_path.glob("out/*/*h.sfc")} == {"north.sfc", "south.sfc"}
    assert "would share a folder" in metdb("build", sites[0], sites[0], "--out", "out").stderr


def test_one_sites_failure_does_not_stop_the_rest(metdb, tmp_path, write, default_archive):
    good = short_site(tmp_path / "good", name="good")
    unknown = short_site(tmp_path / "unknown", name="unknown", sources={"cloud": ["nowhere"]})
    result = metdb(
        "build", write("bad.toml", "name =").name, unknown, good, "--out", "out", "--no-report"
    )
    assert (result.exit_code, [path.name for path in tmp_path.glob("out/*")]) == (1, ["good"])
    assert [line.split()[0] for line in result.stdout.splitlines()[-3:]] == [
        "bad.toml",
        "unknown",
        "good",
    ]
    assert "no station 'nowhere'" in result.stderr


def test_sites_built_together_come_out_as_they_do_alone(archive, tmp_path):
    stations = {"m": weather("2023-01-01", wind_speed_ms=0.8)}
    changes = [
        {},
        {"surface": {"roughness": 0.5}},
        {"describe": {"m": {"calm_threshold": 1}}},
        {"describe": {"m": {"calm_threshold": 1}}, "stations": {"m": weather("2023-01-01")}},
    ]
    sites = [
        make_site(tmp_path / str(n), change.pop("stations", stations), name=f"s{n}", **change)
        for n, change in enumerate(changes)
    ]
    together = [built.hours.iloc[0] for built in archive.build_each(sites)]
    assert [(hour["roughness_m"], hour["calm"], hour["wind_speed_ms"]) for hour in together] == [
        (pytest.approx(0.1), False, 0.8),
        (pytest.approx(0.5), False, 0.8),
        (pytest.approx(0.1), True, 0.8),
        (pytest.approx(0.1), False, 4),
    ]


def test_a_new_build_clears_its_own_earlier_files_and_no_others(archive, tmp_path, write):
    build = archive.build(Site.read(short_site(tmp_path)))
    build.write(tmp_path / "out", {"test-report.pdf": b"old"})
    write("out/notes.txt", "mine")
    build.write(tmp_path / "out")
    assert set(contents(tmp_path / "out")) == {*build.metfiles, "manifest.json", "notes.txt"}


def test_a_failed_write_leaves_the_earlier_files(tmp_path):
    write_package(tmp_path, {"a.sfc": b"old", "manifest.json": b"{}"}, "a")
    (tmp_path / "a.pfl").mkdir()
    with pytest.raises(MetdbError, match=r"a\.pfl: cannot write here"):
        write_package(tmp_path, {"a.sfc": b"new", "a.pfl": b"new", "manifest.json": b"new"}, "a")
    (tmp_path / "a.pfl").rmdir()
    assert contents(tmp_path) == {"a.sfc": b"old", "manifest.json": b"{}"}


@pytest.mark.thorough
def test_the_demo_passes_is_marked_synthetic_and_keeps_to_its_folder(metdb, tmp_path, monkeypatch):
    monkeypatch.setenv("METDB_ARCHIVE", "real.duckdb")
    result = metdb("demo", "--no-report")
    demo = tmp_path / "metdb-demo"
    assert (result.exit_code, list(tmp_path.iterdir())) == (0, [demo])
    manifest = json.loads((demo / "out/manifest.json").read_text())
    assert (manifest["compliant"], manifest["synthetic"], len(manifest["years"])) == (True, True, 5)
    for path in [
        *demo.glob("data/*"),
        *demo.glob("out/*.sfc"),
        demo / "site.toml",
        demo / "land-use.csv",
    ]:
        assert "SYNTHETIC" in path.read_text()[:200]

    # The data are seeded, so only the edited file stands in the way of a second run.
    edited = demo / "data/synthetic-soundings-2024.txt"
    edited.write_text("mine")
    with pytest.raises(MetdbError, match=f"{edited.name}: the demo would replace this file"):
        write_demo(demo)
