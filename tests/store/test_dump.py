"""Dumps hold every interval exactly, and those of earlier releases still restore."""

import hashlib
import json
from datetime import datetime, timedelta

import duckdb
import pytest

from metdb import Archive, Decision, MetdbError
from metdb.store import access
from metdb.store.backup import fingerprints
from tests.samples import rows

TEMPERATURES = "time,temperature_c\n2023-01-01T04:00,20\n2023-01-01T05:00,21\n"
DAY = {"station": "mast", "start": "2023-01-01", "end": "2023-01-01", "utc_offset": 0}
SIGNED = {"author": "Custodian", "reason": "Trial"}
VALUES = "SELECT time_utc, temperature_c FROM observations ORDER BY time_utc"


@pytest.fixture
def mast_archive(archive, write):
    archive.load(write("a.csv", TEMPERATURES), station="mast", utc_offset=0)
    return archive


def contents(archive):
    with access.reading(archive.path) as connection:
        found = fingerprints(connection)
    del found["migrations"]  # A restored archive has its own times there.
    return found


def restored_copy(archive, folder):
    archive.dump(folder / "dump")
    restored = Archive(folder / "restored.duckdb").restore(folder / "dump")
    assert contents(restored) == contents(archive)
    return restored


def test_a_backward_shift_is_dumped_and_restored(mast_archive, tmp_path):
    mast_archive.decide(Decision("shift", minutes=-60, **DAY, **SIGNED))
    assert rows(restored_copy(mast_archive, tmp_path), VALUES) == [
        (datetime(2023, 1, 1, 3), 20),
        (datetime(2023, 1, 1, 4), 21),
    ]


def test_a_decision_moved_back_by_a_corrected_time_zone_is_dumped_and_restored(
    mast_archive, tmp_path
):
    mast_archive.decide(Decision("correct", variable="temperature", offset=2, **DAY, **SIGNED))
    mast_archive.load(tmp_path / "a.csv", station="mast", utc_offset=1)
    assert rows(restored_copy(mast_archive, tmp_path), VALUES) == [
        (datetime(2023, 1, 1, 3), 22),
        (datetime(2023, 1, 1, 4), 23),
    ]


def test_intervals_in_a_custodians_own_table_come_back_exactly(archive, tmp_path):
    with access.changing(archive.path) as connection:
        connection.execute("""
            CREATE TABLE clocks AS
            SELECT to_microseconds(-1500) AS "clock's ""error"" now", [to_hours(-2000)] AS earlier
        """)
    assert rows(restored_copy(archive, tmp_path), "FROM clocks") == [
        (timedelta(microseconds=-1500), [timedelta(hours=-2000)])
    ]


def test_a_dump_with_parquets_own_intervals_restores_as_release_0_2_0_wrote_it(
    mast_archive, tmp_path
):
    mast_archive.decide(Decision("shift", minutes=60, **DAY, **SIGNED))
    mast_archive.dump(folder := tmp_path / "dump")
    index = json.loads((folder / "dump.json").read_text())
    with duckdb.connect(mast_archive.path, read_only=True) as connection:
        for name in index.pop("written_as_text"):
            file = folder / f"{name}.parquet"
            connection.table(name.removeprefix("tables/")).write_parquet(str(file))
            index["files"][f"{name}.parquet"] = hashlib.sha256(file.read_bytes()).hexdigest()
    (folder / "dump.json").write_text(json.dumps(index))
    restored = Archive(tmp_path / "restored.duckdb").restore(folder)
    assert rows(restored, "SELECT DISTINCT moved FROM copied_runs") == [(timedelta(hours=1),)]
    assert contents(restored) == contents(mast_archive)


def test_an_index_that_names_no_real_type_is_refused(archive, tmp_path):
    archive.dump(folder := tmp_path / "dump")
    index = folder / "dump.json"
    index.write_text(index.read_text().replace('"INTERVAL"', '"INTERVAL AS moved) FROM x; --"'))
    with pytest.raises(MetdbError, match="this is not a dump"):
        Archive(tmp_path / "restored.duckdb").restore(folder)
