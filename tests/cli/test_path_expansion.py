"""Command lines as Windows passes them on, with nothing expanded by a shell."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from metdb.cli.main import main
from tests.samples import rows

MAST = "time,wind_speed_ms\n2023-01-0{}T01:00Z,3.5\n"
TEXTS = ["~2 mm of dew", "~", "%METDB_DATA% was full", "$METDB_DATA", "cost $$", "100%%", "*"]


@pytest.fixture
def windows(tmp_path, monkeypatch):
    """Runs the command from `sys.argv`, where both click and metdb take the system for Windows."""
    monkeypatch.setattr("metdb.cli.main._SHELL_EXPANDS_PATHS", False)
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setenv("METDB_DATA", "data")
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["metdb", *map(str, words)])
        return main(prog_name="metdb", standalone_mode=False)

    return run


@pytest.fixture
def received(windows, monkeypatch):
    """The values that a command would be called with."""

    def values(name, *words):
        monkeypatch.setattr(main.commands[name], "callback", lambda **given: given)
        return windows(name, *words)

    return values


def test_a_pattern_loads_its_files_and_the_log_keeps_a_reason_as_typed(windows, archive, write):
    for day in (1, 2):
        write(f"data/{day}.csv", MAST.format(day))
    windows("load", Path("data/*.csv"), "--station", "m", "--archive", archive.path)
    reason = "~2 mm of dew, and %METDB_DATA% cost $$"
    when = ["--from", "2023-01-01", "--to", "2023-01-02", "--utc-offset", "0"]
    signed = ["--reason", reason, "--author", "Custodian"]
    windows("reject", "m", "wind_speed", *when, *signed, "--archive", archive.path)
    assert rows(archive, "SELECT file FROM files ORDER BY file_id") == [("1.csv",), ("2.csv",)]
    assert rows(archive, "SELECT reason FROM decisions") == [(reason,)]


@pytest.mark.parametrize("text", [*TEXTS, "--archive"])
def test_text_is_never_expanded(received, write, text):
    write("a.csv", "")
    given = received("rename", "--reason", text, f"--author={text}", "--", text, text)
    assert [given[name] for name in ("station", "into", "reason", "author")] == [text] * 4


@pytest.mark.parametrize(
    ("words", "paths"),
    [
        (["data/*.csv"], ["data/1.csv", "data/2.csv", "data/[1].csv"]),
        (["data/**/?.csv"], ["data/1.csv", "data/2.csv", "data/old/3.csv"]),
        (["data/[12].csv"], ["data/1.csv", "data/2.csv"]),
        (["data/[1].csv"], ["data/[1].csv"]),
        (["site [a]/*.csv"], ["site [a]/4.csv"]),
        (["%METDB_DATA%/2.*", "--dry-run", "data/1.*"], ["data/2.csv", "data/1.csv"]),
        (["--station", "data/1.*", "--", "data/2.*"], ["data/2.csv"]),
        (["~/*.csv"], ["home/5.csv"]),
        (["~draft.csv", "$$.csv", "absent/*.csv"], ["~draft.csv", "$$.csv", "absent/*.csv"]),
    ],
)
def test_paths_are_expanded(received, write, tmp_path, words, paths):
    for name in ("2", "1", "[1]", "old/3"):
        write(f"data/{name}.csv", "")
    for name in ("site [a]/4", "site a/4", "home/5", "$$"):
        write(f"{name}.csv", "")
    found = received("load", *words)["paths"]
    assert [path.absolute() for path in found] == [tmp_path / path for path in paths]


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["log", "--archive", "~/x"], "archive"),
        (["log", "--archive=~/x"], "archive"),
        (["original", "1", "--out", "~/x"], "out"),
        (["backup", "~/x"], "file"),
        (["diff", "1", "~/x"], "b"),
        (["verify", "out", "--rules", "~/x"], "rules"),
        (["audit", "a.sfc", "--rules", "~/x"], "rules"),
        (["land-cover", "a.tif", "--lat", "-37", "--lon", "145", "--legend", "~/x"], "legend"),
    ],
)
def test_every_kind_of_path_may_start_at_home(received, tmp_path, words, name):
    assert Path(received(*words)[name]) == tmp_path / "home/x"


def test_one_pattern_may_give_both_files_to_compare(received, write):
    write("a.sfc", ""), write("b.sfc", "")
    given = received("diff", "*.sfc")
    assert (given["a"], given["b"]) == ("a.sfc", "b.sfc")


def test_an_option_refuses_a_pattern_that_matches_several_files(received, write):
    write("a.toml", ""), write("b.toml", "")
    with pytest.raises(click.BadParameter, match=r"matches 2: a\.toml, b\.toml"):
        received("load", "a.csv", "--mapping", "*.toml")


def test_an_option_without_its_value_is_a_usage_error(received):
    with pytest.raises(click.UsageError, match="requires an argument"):
        received("log", "--archive")


def test_nothing_is_expanded_twice_where_the_shell_expands(received, monkeypatch):
    monkeypatch.setattr("metdb.cli.main._SHELL_EXPANDS_PATHS", True)
    assert received("backup", "~/x")["file"] == Path("~/x")
