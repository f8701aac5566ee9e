"""The ways in and out of `metdb sql`."""

import json
import shutil

import duckdb
import pytest
from click.testing import CliRunner

from metdb import Archive
from metdb.cli.main import main
from metdb.cli.output.sql_prompt import Prompt

MAST = "time,wind_speed_ms\n2023-01-01T01:00Z,3\n2023-01-01T02:00Z,4\n"
SPEEDS = "SELECT station, wind_speed_ms FROM observations ORDER BY time_utc"


@pytest.fixture(scope="module")
def archive(empty_archive_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sql")
    (folder / "mast.csv").write_text(MAST)
    loaded = Archive(shutil.copy(empty_archive_file, folder))
    loaded.load(folder / "mast.csv", station="7")
    return loaded


@pytest.fixture
def sql(archive, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("mast.csv", MAST)
    return lambda *words, typed=None: CliRunner().invoke(
        main, ["sql", *words, "--archive", str(archive.path)], typed, catch_exceptions=False
    )


def test_a_query_comes_from_a_file_or_standard_input(sql, write):
    expected = "station,wind_speed_ms\n7,3.0\n7,4.0\n"
    write("q.sql", f"-- Vitesse à 10 m\r\n{SPEEDS};".encode("utf-16"))
    assert sql("--file", "q.sql", "--format", "csv").output == expected
    assert sql("--format", "csv", typed=SPEEDS).output == expected
    assert sql("-", typed="SELECT 'a;' AS x; SELECT 2 AS y;").output.split() == [
        "x",
        "--",
        "a;",
        "y",
        "-",
        "2",
    ]


def test_the_ending_of_the_file_chooses_the_format(sql, tmp_path):
    for name in ("a.json", "it's.parquet"):
        assert sql(SPEEDS, "--out", name).exit_code == 0
    assert json.loads((tmp_path / "a.json").read_text())[1] == {"station": "7", "wind_speed_ms": 4}
    written = duckdb.connect().execute("FROM read_parquet(?)", ["it's.parquet"]).fetchall()
    assert written == [("7", 3), ("7", 4)]


def test_a_failed_query_leaves_the_earlier_file_and_reaches_no_other(sql, archive, write):
    earlier = write("out.parquet", "earlier")
    assert "(--force)" in sql(SPEEDS, "--out", "out.parquet").output
    failed = sql("FROM 'mast.csv'", "--out", "out.parquet", "--force")
    assert "cannot reach other files" in failed.output
    assert earlier.read_text() == "earlier"
    assert (
        "names the archive itself"
        in sql(SPEEDS, "--out", str(archive.path), "--format", "csv").output
    )


def test_a_ready_made_query_runs_by_name_with_its_own_variables(sql):
    assert "strongest-winds" in sql("--list").output
    for station, lines in (("007", 3), ("x' OR true --", 1)):
        output = sql(
            "--name", "strongest-winds", "--set", f"station={station}", "--format", "csv"
        ).output
        assert len(output.splitlines()) == lines
    assert "It takes: station." in sql("--name", "strongest-winds", "--set", "statoin=7").output
    assert "Did you mean 'gaps'" in sql("--name", "gap").output


def test_the_prompt_survives_errors_and_holds_no_lock(sql, archive, monkeypatch, capsys):
    typed = iter(
        [
            "SELEC 1;",
            ".format csv",
            "SELECT max(wind_speed_ms)",
            "AS most FROM observations;",
            ".columns log",
            ".quit",
        ]
    )

    def person(prompt):
        duckdb.connect(archive.path).close()
        return next(typed)

    monkeypatch.setattr("builtins.input", person)
    Prompt(archive.path, "table", None, {}).run()
    shown = capsys.readouterr()
    assert "syntax error" in shown.err
    assert "most\n4.0\nname,type,comment\nentry,INTEGER,Number in the log" in shown.out
