"""An archive is reported as cut short if, and only if, a block that is in use is missing."""

import os
import shutil

import duckdb
import pytest

from metdb import Archive, MetdbError
from metdb.store import file_errors
from tests.samples import rows

HEADER_BYTES, BLOCK_BYTES = 3 * 4096, 2**18
MORE_RAIN = "time,rain_mm\n2023-01-02T00:00Z,2\n"
COUNTS = "SELECT total_blocks, free_blocks FROM pragma_database_size()"
BULK = "CREATE TABLE {} AS SELECT hash(range) AS noise FROM range({} * 200000); CHECKPOINT"
TOUCH = "CREATE OR REPLACE TABLE small AS SELECT 1"


def whole_blocks(path):
    return (path.stat().st_size - HEADER_BYTES) // BLOCK_BYTES


def block_counts(path):
    """All blocks and the free ones, as DuckDB counts them."""
    with duckdb.connect(path, read_only=True) as connection:
        return connection.execute(COUNTS).fetchall()[0]


@pytest.fixture(scope="module")
def trimmed_file(rain_archive_file, tmp_path_factory):
    """An archive from whose end DuckDB has trimmed free blocks that its header still counts."""
    path = Archive(shutil.copy(rain_archive_file, tmp_path_factory.mktemp("trimmed"))).path
    # A block of metadata may land at the end and stay there, so each attempt writes more.
    for attempt in range(1, 5):
        for step in (BULK.format("bulk", attempt), "DROP TABLE bulk", TOUCH, TOUCH):
            with duckdb.connect(path) as connection:
                connection.execute(step)
        if whole_blocks(path) < block_counts(path)[0]:
            break
    assert whole_blocks(path) < block_counts(path)[0]
    return path


@pytest.fixture
def trimmed(trimmed_file, tmp_path):
    return Archive(shutil.copy(trimmed_file, tmp_path))


@pytest.mark.parametrize("lost_bytes", [1, 50_000, 2**18, 2**19])
def test_a_truncated_archive_is_refused_and_left_unchanged(rain_archive, write, lost_bytes):
    rain_archive.path.write_bytes(cut := rain_archive.path.read_bytes()[:-lost_bytes])
    with pytest.raises(MetdbError, match="Go back to a backup"):
        rain_archive.load(write("b.csv", MORE_RAIN), station="other")
    assert rain_archive.path.read_bytes() == cut


@pytest.mark.parametrize("written_bytes", [1, 100 * 1024, BLOCK_BYTES - 1])
def test_part_of_a_block_that_a_full_disk_left_does_no_harm(trimmed, write, written_bytes):
    with trimmed.path.open("ab") as file:
        file.write(b"\xaa" * written_bytes)
    assert rows(trimmed, "SELECT sum(rain_mm) FROM observations") == [(8,)]
    trimmed.load(write("b.csv", MORE_RAIN), station="mast")
    trimmed.backup(trimmed.path.with_name("copy.duckdb"))  # which reads every row
    assert rows(trimmed, "SELECT sum(rain_mm) FROM observations") == [(10,)]


@pytest.mark.parametrize("lost_bytes", [1, BLOCK_BYTES, BLOCK_BYTES + 1])
def test_a_missing_block_is_found_although_other_blocks_are_free(archive, lost_bytes):
    with duckdb.connect(archive.path) as connection:
        connection.execute(BULK.format("earlier", 1))
        connection.execute(BULK.format("later", 1))
        connection.execute("DROP TABLE earlier")
    assert block_counts(archive.path)[1] > 2
    file_errors.check_is_database(archive.path)
    os.truncate(archive.path, archive.path.stat().st_size - lost_bytes)
    with pytest.raises(MetdbError, match=r"cut short.* Go back to a backup"):
        archive.sql("SELECT 1")


def test_truncation_at_any_point_is_reported(trimmed):
    for size in [*range(trimmed.path.stat().st_size - 1, 0, -BLOCK_BYTES // 3), 12288, 5000, 12]:
        os.truncate(trimmed.path, size)
        with pytest.raises(MetdbError, match=r"cut short.* Go back to a backup"):
            trimmed.sql("SELECT 1")
