"""The original bytes of loaded files are kept, and can be written out or read again."""

import bz2
import gzip
import random

import duckdb
import pytest

from metdb import Decision, MetdbError
from metdb.ingest import step5_validate
from metdb.store import access
from metdb.store.kept_files import KeptFiles, keeping
from tests.samples import column, rows

MAST = b"time,wind_speed_ms\r\n2023-01-01T01:00Z,1\r\n2023-01-01T02:00Z,2\r\n"
SIGNED = {"author": "custodian", "reason": "field visit"}


def test_files_of_any_size_come_back_and_are_kept_once(archive, monkeypatch):
    monkeypatch.setattr("metdb.store.kept_files._PACK_BYTES", 5000)
    monkeypatch.setattr("metdb.store.kept_files._BLOCK_BYTES", 1024)
    generator = random.Random(1)
    contents = [generator.randbytes(size) for size in (1, 3000, 3000, 20000, 256, 5000, 0)]
    with access.changing(archive.path) as connection:
        with keeping(connection) as keeper:
            for content in contents[:5] * 2:
                keeper.keep_bytes(content)
            keeper.keep_written(contents[3:])
        digests = connection.execute("SELECT sha256 FROM kept_files ORDER BY rowid").fetchall()
        assert [KeptFiles(connection).content(sha256) for (sha256,) in digests] == contents


def test_the_original_comes_back_and_needs_only_a_common_tool(archive, write, tmp_path):
    archive.load(write("in/mast.csv.gz", gzip.compress(MAST)), station="mast")
    assert archive.original(1, tmp_path) == tmp_path / "mast.csv"
    assert (tmp_path / "mast.csv").read_bytes() == MAST
    with pytest.raises(MetdbError, match="is not replaced"):
        archive.original(1, tmp_path)
    slices = rows(archive, "SELECT content FROM kept_slices ORDER BY slice")
    assert bz2.decompress(b"".join(content for (content,) in slices)) == MAST

    with duckdb.connect(archive.path) as connection:
        connection.execute("UPDATE kept_slices SET content = content[:20]")
    with pytest.raises(MetdbError, match="damaged"):
        archive.original(1, tmp_path / "again.csv")
    assert not (tmp_path / "again.csv").exists()


def test_rereading_fixes_a_file_that_an_earlier_release_misread(archive, write, monkeypatch):
    def misread(table, validate=step5_validate.validate_rows):
        validated = validate(table)
        if "wind_speed_ms" in validated.rows:
            validated.rows["wind_speed_ms"] *= 2
        return validated

    path = write("mast.csv", MAST)
    with monkeypatch.context() as older:
        older.setattr(step5_validate, "validate_rows", misread)
        older.setattr("metdb.ingest.step6_write.VERSION", "0.0.1")
        archive.load(path, station="mast")
    hour = {"start": "2023-01-01T01:00Z", "end": "2023-01-01T01:00Z"}
    archive.decide(Decision("reject", station="mast", **hour, **SIGNED))
    assert "older readers of metdb 0.0.1" in " ".join(archive.load(path, station="mast").notes)

    path.unlink()
    assert archive.reread(dry_run=True).revised == archive.reread(1).revised == (1, 0, 0)
    assert column(archive, "wind_speed_ms") == [None, 2]
    again = archive.load(write("mast.csv", MAST), station="mast")
    assert (again.entry, again.notes) == (None, {})
    archive.decide(Decision("withdraw", entry=1, **SIGNED))
    assert column(archive, "wind_speed_ms") == []


def test_a_file_that_was_not_kept_is_read_from_its_path_and_then_kept(archive, write, tmp_path):
    paths = [write(f"{name}.csv", MAST + b"\n" * n) for n, name in enumerate("abc")]
    archive.load(*paths, station="mast", keep_files=False)
    with pytest.raises(MetdbError, match="were not kept"):
        archive.original(1, tmp_path / "back.csv")
    paths[1].unlink()
    paths[2].write_bytes(MAST)
    result = archive.reread()
    assert (result.entry, result.unchanged) == (None, 1)
    gone, changed = result.skipped.values()
    assert "no longer at its path" in gone
    assert "has changed" in changed
    assert archive.original(1, tmp_path / "back.csv").read_bytes() == MAST
