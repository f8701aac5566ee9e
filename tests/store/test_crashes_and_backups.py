"""Real processes that are killed, run out of disk space or meet a lock, and backups."""

import hashlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import duckdb
import pytest

from metdb import Archive, MetdbError
from metdb.cli.main import main
from metdb.store import access, database
from metdb.store.database import table_names
from tests.samples import daily_soundings, make_site, rows, weather

KILLS = int(os.environ.get("METDB_KILLS", "4"))
FULL_DISK_BYTES = (5000, 150_000, 900_000)


@pytest.fixture(scope="module")
def processes():
    if sys.platform == "win32":
        return multiprocessing.get_context("spawn")
    # Forked from one process that has done the imports, each starts at once.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["metdb.build.pipeline", "pandera.pandas", "pytest"])
    return context


def command(words, started, errors, largest_file):
    if largest_file:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    with Path(errors).open("w") as sys.stderr, Path(os.devnull).open("w") as sys.stdout:
        started.send(True)
        main(words)


def state(path):
    """Hashes of the archive's tables, leaving out the times and paths that vary between runs."""
    if not path.exists():
        return {}
    varying = ("loaded_utc", "built_utc", "applied_utc", "site_file", "path")
    with access.reading(path) as connection:
        found = {
            table: connection.execute(
                f"SELECT count(*), sum(hash(*COLUMNS(lambda c: c NOT IN {varying}))) FROM {table}"
            ).fetchall()
            for table in table_names(connection)
            if table not in ("migrations", "view_definitions", "log_entries")
        }
        found["log"] = connection.execute("SELECT count(*), max(summary) FROM log").fetchall()
    return {table: sums for table, [sums] in found.items() if sums[0]}


class Trial:
    """One command, run on fresh copies of an archive."""

    def __init__(self, processes, folder, start, words):
        self.processes, self.folder, self.start, self.words = processes, folder, start, words
        self.archive, self.out = folder / "work/archive.duckdb", folder / "work/out"
        self.reset()
        self.before = state(self.archive)
        self.run()
        self.after, self.files = state(self.archive), self.outputs()
        assert self.after != self.before

    def reset(self):
        shutil.rmtree(self.archive.parent, ignore_errors=True)
        self.archive.parent.mkdir()
        if self.start:
            shutil.copy(self.start, self.archive)

    def run(self, kill_after=None, largest_file=None):
        words = [*self.words, "--archive", self.archive]
        words += ["--out", self.out, "--no-report"] * (words[0] == "build")
        waiting, started = self.processes.Pipe(duplex=False)
        arguments = [str(word) for word in words], started, self.folder / "errors", largest_file
        process = self.processes.Process(target=command, args=arguments)
        process.start()
        assert waiting.poll(120)
        began = time.monotonic()
        process.join(kill_after)
        process.kill()
        process.join()
        self.seconds = time.monotonic() - began
        return process.exitcode

    def outputs(self):
        return {path.name: path.is_file() and path.read_bytes() for path in self.out.glob("*")}

    def check_and_finish(self):
        left = state(self.archive)
        assert left in (self.before, self.after)
        written = {name: content for name, content in self.outputs().items() if content}
        assert "manifest.json" not in written or written == self.files
        assert self.run() in (0, 3)
        assert self.outputs() == self.files
        # A build that had been committed is now in the log twice.
        assert state(self.archive) == self.after or (left == self.after and self.files)


@pytest.fixture(
    scope="module", params=["first load", pytest.param("build", marks=pytest.mark.thorough)]
)
def trial(request, processes, empty_archive_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    site = make_site(
        folder, {"mast": weather("2023-01-01", 200)}, daily_soundings("2023-01-01", 20)
    )
    if request.param == "build":
        return Trial(processes, folder, empty_archive_file, ["build", site.path])
    options = ["--station", "mast", "--utc-offset", 10]
    return Trial(processes, folder, None, ["load", folder / "mast.csv", *options])


def test_a_killed_run_leaves_the_archive_as_before_or_after(trial):
    whole = trial.seconds
    # Closer together towards the end, where the commit and the writing of files are.
    for number in range(KILLS):
        trial.reset()
        trial.run(kill_after=whole * ((number + 0.5) / KILLS) ** 0.5)
        trial.check_and_finish()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot limit the size of files")
def test_a_full_disk_says_so_and_loses_nothing(trial):
    statuses = []
    for size in FULL_DISK_BYTES:
        trial.reset()
        statuses.append(trial.run(largest_file=size))
        message = (trial.folder / "errors").read_text()
        assert statuses[-1] != 1 or "disk is full" in message or "File too large" in message
        assert "Traceback" not in message
        trial.check_and_finish()
    assert statuses[:2] == [1, 1]


def test_ctrl_c_in_a_query_gives_no_traceback(archive):
    # The signal is sent once metdb is waiting for the query, however long it takes to start.
    script = """
import signal, threading
from metdb.cli.main import main
from metdb.store import user_sql

def wait_for_interrupt(running, timeout, wait=user_sql.wait):
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    user_sql.wait = wait
    return wait(running, timeout)

user_sql.wait = wait_for_interrupt
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""
    words = ["sql", "SELECT count(*) FROM range(1e15::BIGINT)", "--archive", archive.path]
    ended = subprocess.run([sys.executable, "-Pc", script, *words], capture_output=True, timeout=60)
    assert ended.stderr.strip() == b"Aborted!"


@pytest.fixture
def holder(archive):
    """Another process with the archive open, until it is sent a line."""
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", hold, archive.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        yield other
        other.kill()


def test_a_lock_is_waited_for_and_then_its_holder_is_named(archive, holder, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_S", 0.2)
    # DuckDB asks Windows for the holder's name, which it does not always get.
    name = r".*python.* \(PID \d+\)" + "|another connection" * (sys.platform == "win32")
    with pytest.raises(MetdbError, match=f"in use by ({name})"):
        archive.sql("SELECT 1")
    monkeypatch.setattr(database, "LOCK_WAIT_S", 60)
    threading.Timer(0.3, holder.communicate, [b"\n"]).start()
    assert rows(archive, "SELECT 1") == [(1,)]


def test_a_backup_is_an_archive_and_replaces_nothing(rain_archive, tmp_path):
    copy = tmp_path / "safe/copy.duckdb"
    assert rain_archive.backup(copy) == hashlib.sha256(copy.read_bytes()).hexdigest()
    assert rows(Archive(copy), "SELECT sum(rain_mm) FROM observations") == [(8,)]
    with pytest.raises(MetdbError, match="exists already"):
        rain_archive.backup(copy)


def test_a_backup_includes_what_a_killed_run_had_committed(archive, tmp_path):
    script = (
        "import duckdb, os, sys; held = duckdb.connect(sys.argv[1]); "
        "held.execute('CREATE TABLE notes AS SELECT 7'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, archive.path], check=True)
    archive.backup(tmp_path / "copy.duckdb")
    assert rows(Archive(tmp_path / "copy.duckdb"), "FROM notes") == [(7,)]


def test_an_unused_new_archive_is_removed_with_its_write_ahead_log(unmade_archive, tmp_path):
    # On a full disk, DuckDB cannot merge its write-ahead log into the file as it closes.
    with access.writing(unmade_archive.path, create=True) as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown")
    assert not list(tmp_path.iterdir())


def test_the_write_ahead_log_of_a_moved_archive_is_reported_and_kept(archive, write, tmp_path):
    with access.changing(archive.path) as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown; CREATE TABLE notes AS SELECT 7")
    moved = archive.path.rename(tmp_path / "moved.duckdb")
    with pytest.raises(MetdbError, match=r"archive.duckdb.wal: .* Put it beside that archive"):
        archive.load(write("a.csv", "time,rain_mm\n2023-01-01T01:00Z,3\n"), station="mast")
    database.wal(archive.path).rename(database.wal(moved))
    assert rows(Archive(moved), "FROM notes") == [(7,)]


def test_a_restored_archive_does_not_depend_on_a_clean_close(rain_archive, tmp_path, monkeypatch):
    rain_archive.dump(tmp_path / "dump")
    connect = duckdb.connect
    monkeypatch.setattr(
        duckdb,
        "connect",
        lambda *arguments, **named: connect(*arguments, **named).execute(
            "PRAGMA disable_checkpoint_on_shutdown"
        ),
    )
    restored = Archive(tmp_path / "restored.duckdb").restore(tmp_path / "dump")
    assert rows(restored, "SELECT sum(rain_mm) FROM observations") == [(8,)]


def test_a_damaged_archive_is_not_backed_up(archive, write, tmp_path):
    archive.load(write("a.csv", weather("2023-01-01", 30).to_csv()), station="m", utc_offset=10)
    query = "SELECT max(block_id) FROM pragma_storage_info('loaded_observations')"
    [(block,)] = rows(archive, query)
    with archive.path.open("r+b") as file:
        file.seek(3 * 4096 + block * 262144 + 100)
        file.write(b"bit rot")
    with pytest.raises(MetdbError, match="checksum"):
        archive.backup(tmp_path / "copy.duckdb")
    assert not list(tmp_path.glob("*copy*"))
