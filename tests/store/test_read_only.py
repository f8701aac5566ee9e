"""A read-only archive can still be queried."""

import os
import stat
import sys
from pathlib import Path

import duckdb
import pytest

from metdb import Archive, MetdbError
from metdb.web.server import open_workbench
from tests.samples import rows
from tests.store.conftest import RAIN
from tests.web.conftest import client_of


@pytest.fixture(params=["file", "folder"])
def protect(request, monkeypatch):
    """Makes an archive or its folder read-only, even for the superuser."""
    if request.param == "folder" and sys.platform == "win32":
        pytest.skip("Windows ignores the read-only mark of a folder")
    modes, access, connect = {}, os.access, duckdb.connect

    def make_read_only(archive):
        path = archive.path.resolve()
        target = path if request.param == "file" else path.parent
        modes[target] = target.stat().st_mode
        target.chmod(modes[target] & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))

        def restricted_access(name, mode, **options):
            is_barred = mode & os.W_OK and Path(name).resolve() == target
            return not is_barred and access(name, mode, **options)

        def restricted_connect(name=":memory:", read_only=False, **options):
            if name == path and not read_only:
                raise duckdb.IOException("Permission denied")
            return connect(name, read_only, **options)

        monkeypatch.setattr(os, "access", restricted_access)
        monkeypatch.setattr(duckdb, "connect", restricted_connect)
        return archive

    yield make_read_only
    for target, mode in modes.items():
        target.chmod(mode)


def test_the_log_and_the_workbench_show_it(rain_archive, protect, metdb):
    protect(rain_archive)
    assert "load" in metdb("log", "--archive", rain_archive.path).stdout
    with client_of(rain_archive) as client:
        assert "mast" in client.get("/").text
        with pytest.raises(MetdbError, match="read-only, so it can be looked at but not changed"):
            rain_archive.check()


def test_the_views_of_another_release_are_used_as_they_are(rain_archive, protect):
    with duckdb.connect(rain_archive.path) as connection:
        connection.execute("DELETE FROM view_definitions")
    assert rows(protect(rain_archive), "SELECT sum(rain_mm) FROM observations") == [(8,)]


def test_a_change_is_refused_in_plain_words(rain_archive, protect, write):
    data = write("rain.csv", RAIN)
    with pytest.raises(MetdbError, match="read-only, so it can be looked at but not changed"):
        protect(rain_archive).load(data, station="other")


def test_an_old_format_says_that_it_needs_upgrading(protect, metdb, tmp_path):
    old = Archive(tmp_path / "old.duckdb")
    with duckdb.connect(old.path) as connection:
        connection.execute((Path(__file__).parent / "formats/format_1.sql").read_text())
    protect(old)
    assert "needs upgrading from format 1" in metdb("log", "--archive", old.path).stderr
    with pytest.raises(MetdbError, match="needs upgrading"), open_workbench(old, port=0):
        pass
    assert list(tmp_path.iterdir()) == [old.path]
