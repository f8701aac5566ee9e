"""The benchmarks' helper functions. No test here depends on how long anything takes."""

import sys
from math import nan

import duckdb
import pytest
from one_minute import HEADER, write_order
from speed import Bench, Figure, print_table, table_line
from timing import run
from workloads import bare_query

from tests.samples import rows


def test_metdb_stores_what_duckdb_alone_reads_from_the_synthetic_order(archive, tmp_path):
    path = tmp_path / "order.txt"
    write_order(path, 86901, "2015-02", months=1)
    assert len(HEADER.split(",")) == 62
    assert archive.load(path).rows == {"bureau": 28 * 1440}
    with duckdb.connect() as bare:
        bare.execute(bare_query(), [str(path)])
        # Columns 12 to 16 are the time in UTC, and 19 and 20 the temperature and its flag.
        expected = bare.sql(
            """
            SELECT
                rowid + 2, make_timestamp(c12, c13, c14, c15, c16, 0),
                CASE WHEN c20 IN ('Y', 'N') AND c19 <= 60 THEN c19 END
            FROM bare ORDER BY rowid
            """
        ).fetchall()
    stored = rows(archive, "SELECT line, time_utc, temperature_c FROM loaded_observations")
    assert stored == expected


@pytest.mark.parametrize(("value", "cell"), [(2.504, "2.5 s"), (nan, "not measured")])
def test_a_figure_is_shown_as_it_was_measured(value, cell):
    assert table_line(4, Figure("Work", value, "s")).split("|")[3].strip() == cell


def test_absent_cases_are_named_and_not_measured(tmp_path, capsys):
    print_table(Bench(tmp_path, tmp_path, repeats=1, years=1), [1, 2, 3])
    assert capsys.readouterr().out.count("METDB_SHARED") == 3


def test_a_command_that_fails_gives_no_figure():
    with pytest.raises(SystemExit, match="ended with status 1:\nbroken"):
        run(sys.executable, "-c", "raise SystemExit('broken')")
