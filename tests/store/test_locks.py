"""Nothing that metdb does while it holds the archive lets another writer in."""

import shutil
import subprocess
import sys
import threading

import pytest

from metdb import Archive, MetdbError
from metdb.build.inputs.data_files import load_requests
from metdb.common.progress import silent
from metdb.ingest.load import load
from metdb.inspection import draft_mapping, inspect_file
from metdb.site.site_tables import Load
from metdb.store import access, database
from tests.samples import rows

RAIN = "time,rain_mm\n2023-01-01T04:00Z,3\n"
ITSELF = "the archive's own file"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps its locks")
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="Only Windows bars sharing")


def is_locked(archive):
    """Whether a writer in another process would be kept out."""
    script = "import sys; file = open(sys.argv[1], 'r+b')"
    if sys.platform != "win32":
        script += "; import fcntl; fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)"
    words = [sys.executable, "-Sc", script, archive.path]
    ended = subprocess.run(words, capture_output=True, timeout=60)
    assert not ended.returncode or b"[Errno" in ended.stderr
    return bool(ended.returncode)


@pytest.fixture
def among_data(empty_archive_file, write):
    """An archive in a folder of data, with a name that does not end in .duckdb."""
    folder = write("data/rain.csv", RAIN).parent
    return Archive(shutil.copy(empty_archive_file, folder / "a.db"))


@pytest.fixture
def busy(among_data):
    """The same archive, while a workbench has it open and its write-ahead log is not empty."""
    with among_data.sharing(), access.writing(among_data.path) as connection:
        connection.execute("CREATE TABLE notes AS SELECT 7")
        assert among_data.path.with_name("a.db.wal").exists()
        yield among_data
        assert is_locked(among_data)
    assert not is_locked(among_data)


def test_a_load_of_the_archives_own_folder_keeps_the_lock(among_data):
    locked = []
    result = among_data.load(
        among_data.path.parent,
        station="mast",
        progress=lambda *_: locked.append(is_locked(among_data)),
    )
    assert set(locked) == {True}
    assert not result.skipped
    assert rows(among_data, "SELECT rain_mm FROM observations") == [(3,)]


@posix_only
@pytest.mark.parametrize("make_link", ["symlink_to", "hardlink_to"])
def test_links_to_the_archive_and_its_log_are_skipped(busy, make_link):
    for name, target in {"b.csv": "a.db", "c.zip": "a.db", "d.csv": "a.db.wal"}.items():
        getattr(busy.path.with_name(name), make_link)(busy.path.with_name(target))
    assert not busy.load(busy.path.parent, station="mast").skipped
    for name in ("b.csv", "c.zip", "d.csv"):
        with pytest.raises(MetdbError, match=ITSELF):
            busy.load(busy.path.with_name(name), station="mast")


@pytest.mark.parametrize("name", ["a.db", "a.db.wal"])
def test_naming_the_archive_as_data_is_refused(busy, name):
    for use in (busy.load, inspect_file, draft_mapping):
        with pytest.raises(MetdbError, match=ITSELF):
            use(busy.path.with_name(name))


@pytest.mark.parametrize("pattern", [".", "*", "**/*"])
def test_a_site_files_pattern_skips_the_archive(busy, pattern):
    requests = load_requests([Load(files=[pattern], station="mast")], busy.path.parent)
    with access.changing(busy.path) as connection:
        result = load(connection, requests, silent)
    assert (result.files.total(), result.skipped) == (1, {})


@pytest.mark.parametrize("reader", ["read_blob", "READ_TEXT /* all */ ", '"read_csv"', "sniff_csv"])
def test_sql_cannot_read_the_archive_as_a_file(busy, reader):
    with pytest.raises(MetdbError, match="cannot reach other files"):
        busy.sql(f"FROM {reader}({database.quoted(busy.path.resolve())})")


@posix_only
def test_a_backup_keeps_the_lock_of_other_threads(busy, tmp_path):
    busy.backup(tmp_path / "copy.duckdb")
    assert rows(Archive(tmp_path / "copy.duckdb"), "FROM notes") == [(7,)]


def test_a_second_connection_keeps_the_lock_of_the_first(archive, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.1)
    with access.writing(archive.path):
        with pytest.raises(MetdbError, match="in use"):
            archive.sql("SELECT 1")
        assert is_locked(archive)
    with access.reading(archive.path), access.reading(archive.path):
        assert is_locked(archive)


def test_a_hard_link_is_not_a_second_archive(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.1)
    (link := tmp_path / "link.duckdb").hardlink_to(archive.path)
    with access.writing(archive.path):
        with pytest.raises(MetdbError, match="in use"), access.writing(link):
            pass
        assert is_locked(archive)


@posix_only
def test_a_backup_through_a_link_finds_the_write_ahead_log(archive, tmp_path):
    with access.changing(archive.path) as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown; CREATE TABLE notes AS SELECT 7")
    (link := tmp_path / "link.duckdb").symlink_to(archive.path)
    Archive(link).backup(tmp_path / "copy.duckdb")
    assert rows(Archive(tmp_path / "copy.duckdb"), "FROM notes") == [(7,)]


@windows_only
def test_a_backup_program_that_reads_the_file_is_waited_for(archive, write, monkeypatch):
    data = write("rain.csv", RAIN)
    with archive.path.open("rb") as being_copied:
        monkeypatch.setattr(database, "LOCK_WAIT_S", 0.3)
        with pytest.raises(MetdbError, match=r"in use by .* still locked after 0\.3 s"):
            archive.load(data, station="mast")
        monkeypatch.setattr(database, "LOCK_WAIT_S", 60)
        threading.Timer(0.5, being_copied.close).start()
        archive.load(data, station="mast")
    assert rows(archive, "SELECT rain_mm FROM observations") == [(3,)]
