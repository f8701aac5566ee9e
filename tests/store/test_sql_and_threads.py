"""Threads that share an archive, and users' SQL that would give a misleading answer."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import duckdb
import pytest

from metdb import Decision, MetdbError
from metdb.store import access
from tests.samples import rows


def test_threads_read_during_a_write_and_writers_take_turns(rain_archive):
    def correct(number):
        day = {"station": "mast", "start": "2023-01-01", "end": "2023-01-01", "utc_offset": 0}
        signed = {"author": f"Person {number}", "reason": "Trial"}
        rain_archive.decide(Decision("correct", variable="rain", offset=1, **day, **signed))

    with rain_archive.sharing(), ThreadPoolExecutor(3) as threads:
        with access.changing(rain_archive.path):
            reading = threads.submit(rows, rain_archive, "SELECT sum(rain_mm) FROM observations")
            assert reading.result(60) == [(8,)]
        list(threads.map(correct, range(3)))
        assert rows(rain_archive, "SELECT sum(rain_mm) FROM observations") == [(14,)]
        with pytest.raises(MetdbError, match="cannot reach other files"):
            rain_archive.sql("FROM read_csv(?)", [str(rain_archive.path.with_name("a.csv"))])
        with pytest.raises(MetdbError, match="read-only"):
            rain_archive.sql("CREATE TABLE t AS PIVOT observations ON station USING count(*)")
        # While no call is under way, the file is free.
        duckdb.connect(rain_archive.path, read_only=True).close()


def test_pivot_runs(rain_archive):
    query = "-- by station\nPIVOT observations ON station USING sum(rain_mm) GROUP BY special"
    assert rain_archive.sql_rows(query) == (["special", "mast"], [(False, 8)])


@pytest.mark.parametrize(
    "time", ["'2023-01-01T14:00+10:00'", "TIMESTAMP '2023-01-01 14:00:00+10'", "?"]
)
def test_an_offset_is_never_dropped(rain_archive, time):
    parameters = ["2023-01-01T14:00+10:00"] * (time == "?")
    with pytest.raises(MetdbError, match="drop the offset"):
        rain_archive.sql(f"SELECT 'é' FROM observations WHERE time_utc = {time}", parameters)


@pytest.mark.parametrize(
    "time",
    [
        "TIMESTAMPTZ '2023-01-01T14:00+10:00'",
        "'2023-01-01T14:00+10:00'::timestamptz",
        "CAST('2023-01-01T14:00+10:00' AS TIMESTAMP WITH TIME ZONE)",
        "'2023-01-01T04:00+00:00'",
    ],
)
def test_a_time_with_an_offset_is_accepted_where_the_offset_is_kept(rain_archive, time):
    found = rows(rain_archive, f"SELECT time_utc FROM observations WHERE time_utc = {time}")
    assert found == [(datetime(2023, 1, 1, 4),)]
