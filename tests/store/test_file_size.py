"""A file is called cut short if, and only if, a block that is in use has been lost."""

import os

import duckdb
import pytest

from metdb import MetdbError
from metdb.store import file_errors
from tests.samples import rows

HEADER_BYTES, BLOCK_BYTES = 3 * 4096, 2**18
RAIN = "time,rain_mm\n2023-01-01T04:00Z,3\n"
COUNTS = "SELECT total_blocks, free_blocks FROM pragma_database_size()"
BULK = "CREATE TABLE {} AS SELECT hash(range) AS noise FROM range({} * 200000); CHECKPOINT"
TOUCH = "CREATE OR REPLACE TABLE small AS SELECT 1"


def whole_blocks(path):
    return (path.stat().st_size - HEADER_BYTES) // BLOCK_BYTES


def block_counts(path):
    """All blocks and the free ones, as DuckDB counts them."""
    with duckdb.connect(path, read_only=True) as connection:
        return connection.execute(COUNTS).fetchall()[0]


@pytest.fixture
def trimmed(archive, write):
    """An archive from whose end DuckDB has trimmed free blocks that its header still counts."""
    archive.load(write("a.csv", RAIN), station="mast")
    # A block of metadata may land at the end and stay there, so each attempt reaches further.
    for attempt in range(1, 5):
        for step in (BULK.format("bulk", attempt), "DROP TABLE bulk", TOUCH, TOUCH):
            with duckdb.connect(archive.path) as connection:
                connection.execute(step)
        if whole_blocks(archive.path) < block_counts(archive.path)[0]:
            break
    assert whole_blocks(archive.path) < block_counts(archive.path)[0]
    return archive


@pytest.mark.parametrize("written_bytes", [1, 100 * 1024, BLOCK_BYTES - 1])
def test_part_of_a_block_that_a_full_disk_left_does_no_harm(trimmed, write, written_bytes):
    with trimmed.path.open("ab") as file:
        file.write(b"\xaa" * written_bytes)
    assert rows(trimmed, "SELECT rain_mm FROM observations") == [(3,)]
    trimmed.load(write("b.csv", RAIN.replace("04:00", "05:00")), station="mast")
    trimmed.backup(trimmed.path.with_name("copy.duckdb"))  # which reads every row
    assert rows(trimmed, "SELECT sum(rain_mm) FROM observations") == [(6,)]


@pytest.mark.parametrize("lost_bytes", [1, BLOCK_BYTES, BLOCK_BYTES + 1])
def test_free_blocks_elsewhere_do_not_excuse_a_lost_one(archive, lost_bytes):
    with duckdb.connect(archive.path) as connection:
        connection.execute(BULK.format("earlier", 1))
        connection.execute(BULK.format("later", 1))
        connection.execute("DROP TABLE earlier")
    assert block_counts(archive.path)[1] > 2
    file_errors.check_is_database(archive.path)
    os.truncate(archive.path, archive.path.stat().st_size - lost_bytes)
    with pytest.raises(MetdbError, match=r"cut short.* Go back to a backup"):
        archive.sql("SELECT 1")


def test_a_copy_that_stopped_anywhere_gets_the_advice(trimmed):
    for size in [*range(trimmed.path.stat().st_size - 1, 0, -BLOCK_BYTES // 3), 12288, 5000, 12]:
        os.truncate(trimmed.path, size)
        with pytest.raises(MetdbError, match=r"cut short.* Go back to a backup"):
            trimmed.sql("SELECT 1")
