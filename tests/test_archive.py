"""The archive's file, its migrations, and loading as a whole."""

import gzip
import hashlib
import re
import shutil
import zipfile

import duckdb
import pytest

from metdb import Archive, MetdbError
from metdb.schema.catalogue import ALOFT, OBSERVED
from metdb.sql import scripts
from metdb.store import migrations
from tests.samples import rows

MAST = "time,wind_speed_ms,temperature_c\n2023-01-01T01:00Z,3,20\n2023-01-01T02:00Z,4,21\n"
VALUES = "SELECT hour(time_utc), wind_speed_ms, temperature_c FROM observations ORDER BY 1"


@pytest.fixture(scope="module")
def read_only(empty_archive_file, tmp_path_factory):
    """An archive with one small file, shared by the tests that do not change it."""
    folder = tmp_path_factory.mktemp("loaded")
    (folder / "mast.csv").write_bytes(MAST.encode())
    archive = Archive(shutil.copy(empty_archive_file, folder))
    archive.load(folder / "mast.csv", station="mast")
    return archive


@pytest.fixture
def loaded(read_only, tmp_path):
    return Archive(shutil.copy(read_only.path, tmp_path))


def everything(archive):
    with duckdb.connect(archive.path, read_only=True) as connection:
        tables = connection.sql("SELECT table_name FROM duckdb_tables()").fetchall()
        return {name: connection.sql(f"FROM {name} ORDER BY ALL").fetchall() for (name,) in tables}


def test_every_row_leads_back_to_its_file(read_only):
    query = """SELECT line, file, sha256, loaded_utc > '2026-01-01'
        FROM observations JOIN files USING (file_id) WHERE wind_speed_ms = 4"""
    sha256 = hashlib.sha256(MAST.encode()).hexdigest()
    assert rows(read_only, query) == [(3, "mast.csv", sha256, True)]


def test_loading_again_changes_nothing_under_any_name(loaded, write):
    before = everything(loaded)
    copies = write("mast.csv", MAST), write("copy.csv.gz", gzip.compress(MAST.encode()))
    result = loaded.load(*copies, station="mast")
    assert (result.unchanged, result.files.total()) == (2, 0)
    assert everything(loaded) == before


def test_one_bad_file_undoes_the_whole_load(loaded, write):
    before = everything(loaded)
    good, bad = write("a.csv", MAST.replace("2023", "2024")), write("b.csv", MAST.replace("Z", ""))
    with pytest.raises(MetdbError, match=r"b\.csv, line 2: .*(clock|time zone).*--utc-offset"):
        loaded.load(good, bad, station="other")
    assert everything(loaded) == before


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"hello\n", "layout is not one"),
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (gzip.compress(MAST.encode(), mtime=0)[:30], "cannot be read"),
    ],
)
def test_a_file_that_is_not_understood_leaves_no_archive(unmade_archive, write, content, cause):
    with pytest.raises(MetdbError, match=f"odd.dat: .*{cause}"):
        unmade_archive.load(write("odd.dat", content))
    assert not unmade_archive.path.exists()


def test_folders_and_zips_are_searched_and_other_files_reported(archive, write, tmp_path):
    write("delivery/readme.txt", "Dear custodian")
    with zipfile.ZipFile(tmp_path / "delivery/data.zip", "w") as bundle:
        bundle.writestr("2023/mast.csv", MAST)
    result = archive.load(tmp_path / "delivery", station="mast")
    assert result.rows == {"csv": 2}
    assert list(result.skipped) == [str(tmp_path / "delivery/readme.txt")]


def test_a_corrected_time_zone_replaces_the_earlier_import(archive, write):
    path = write("mast.csv", MAST.replace("Z", ""))
    for offset, hours in ((0, [1, 2]), (-5, [6, 7]), (0, [1, 2])):
        archive.load(path, station="mast", utc_offset=offset)
        assert [hour for hour, *_ in rows(archive, VALUES)] == hours


def test_a_later_delivery_supersedes_the_variables_it_carries(loaded, write):
    revised = "time,wind_speed_ms\n2023-01-01T01:00Z,\n2023-01-01T02:00Z,9\n"
    result = loaded.load(write("revised.csv", revised), station="mast")
    assert rows(loaded, VALUES) == [(1, None, 20), (2, 9, 21)]
    assert rows(loaded, "SELECT count(*) FROM loaded_observations") == [(4,)]
    assert (result.revised.changed, result.revised.added, result.revised.removed) == (1, 0, 1)


def test_an_edit_that_is_undone_is_undone_in_the_archive(archive, write):
    archive.load(write("mast.csv", MAST), station="mast")
    for speed in (9, 4, 9, 4):
        result = archive.load(write("mast.csv", MAST.replace("Z,4", f"Z,{speed}")), station="mast")
        assert rows(archive, VALUES) == [(1, 3, 20), (2, speed, 21)]
        assert any(note.startswith("It replaces an earlier") for note in result.notes)
    assert archive.load(write("mast.csv", MAST), station="mast").unchanged == 1


def test_leading_zeros_do_not_make_a_second_station(archive, write):
    archive.load(write("a.csv", MAST), station="086282")
    archive.load(write("b.csv", "station,time,rain_mm\n 86282,2023-01-01T01:00Z,1\n"))
    query = "SELECT station, wind_speed_ms, rain_mm FROM observations WHERE hour(time_utc) = 1"
    assert rows(archive, query) == [("86282", 3, 1)]
    assert rows(archive, "SELECT station FROM stations") == [("86282",)]


def test_a_newer_archive_is_refused(loaded, write):
    with duckdb.connect(loaded.path) as connection:
        connection.execute("INSERT INTO migrations VALUES (99, 'future', now(), '9.0')")
    for action in (lambda: loaded.sql("SELECT 1"), lambda: loaded.load(write("a.csv", MAST))):
        with pytest.raises(MetdbError, match=r"a newer metdb wrote this archive \(format 99\)"):
            action()


def test_an_older_archive_is_migrated_whole_or_not_at_all(loaded, monkeypatch):
    def with_next_migration(script):
        name = f"{len(scripts('migrations')) + 1:04}_next"
        extra = {"migrations": {name: script}, "views": {}}
        monkeypatch.setattr(migrations, "scripts", lambda folder: scripts(folder) | extra[folder])

    with_next_migration("CREATE TABLE extra AS SELECT 7; SELECT error('interrupted')")
    with pytest.raises(duckdb.Error):
        loaded.sql("SELECT 1")
    with_next_migration("CREATE TABLE extra AS SELECT 8")
    assert rows(loaded, "FROM extra") == [(8,)]
    backup = loaded.path.with_name(f"archive.format-{len(scripts('migrations'))}.duckdb")
    with duckdb.connect(backup, read_only=True) as connection:
        assert connection.sql(VALUES).fetchall() == [(1, 3, 20), (2, 4, 21)]
        assert ("extra",) not in connection.sql("SHOW TABLES").fetchall()
    assert rows(loaded, VALUES) == [(1, 3, 20), (2, 4, 21)]


def test_other_files_are_not_taken_for_an_archive(unmade_archive, write):
    mast = write("mast.csv", MAST)
    with duckdb.connect(unmade_archive.path) as connection:
        connection.execute("CREATE TABLE accounts (id INTEGER)")
    for target in (unmade_archive, type(unmade_archive)(mast)):
        with pytest.raises(MetdbError, match="not a metdb archive"):
            target.load(mast, station="mast")
    assert mast.read_text() == MAST


def test_views_work_in_a_plain_client_and_every_column_has_a_comment(loaded):
    with duckdb.connect(loaded.path, read_only=True) as connection:
        views = connection.sql("SELECT view_name, comment FROM duckdb_views() WHERE NOT internal")
        for name, comment in views.fetchall():
            columns = connection.execute(
                "SELECT comment FROM duckdb_columns() WHERE table_name = ?", [name]
            )
            assert all([comment, *(text for (text,) in columns.fetchall())])
            connection.sql(f"FROM {name}").fetchall()
        tags = connection.sql(
            "SELECT tags FROM duckdb_databases() WHERE path IS NOT NULL"
        ).fetchall()
    assert tags[0][0]["storage_version"].startswith("v1.4")


@pytest.mark.parametrize(
    ("view", "variables"),
    [("observations", OBSERVED), ("hourly_observations", OBSERVED), ("sounding_levels", ALOFT)],
)
def test_views_hold_the_whole_catalogue(read_only, view, variables):
    columns = {column.name for column in read_only.listings.columns(view)}
    assert {variable.column for variable in variables.values()} <= columns


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM loaded_observations",
        "CREATE TEMP TABLE t AS SELECT 1",
        "COPY observations TO '{folder}/out.csv'",
        "EXPLAIN ANALYZE COPY observations TO '{folder}/out.csv'",
        "ATTACH '{folder}/out.csv'",
        "FROM read_csv('{folder}/mast.csv')",
        "FROM glob('{folder}/*')",
        "SET enable_external_access = true",
        "SELECT 1; SELECT 2",
        "SELEC 1",
    ],
)
def test_sql_can_only_read_the_archive(read_only, query):
    folder = read_only.path.parent
    with pytest.raises(MetdbError):
        read_only.sql(query.format(folder=folder))
    assert not (folder / "out.csv").exists()


def test_views_avoid_a_function_that_duckdb_1_4_clients_lack():
    assert [name for name, text in scripts("views").items() if re.search(r"\bif\(", text)] == []


def test_users_text_stays_text(archive, write):
    name = "x'); DROP TABLE loaded_files; --"
    archive.load(write("it's.csv", MAST), station=name)
    assert (
        archive.sql("SELECT station FROM stations WHERE station = ?", [name])["station"][0] == name
    )
