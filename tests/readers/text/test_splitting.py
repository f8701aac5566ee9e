"""Plain lines are split by numpy, and the rest one at a time. Both must give the same cells."""

import csv
import io
import random

import numpy as np
import pytest

from metdb.readers.reader import Document
from metdb.readers.text import splitting
from metdb.readers.text.delimited import read_tables
from metdb.readers.text.splitting import fixed_columns

CELLS = ["1", " 2.5", "", " ", "-9999", "12345678", "123456789", "2023-01-01 10:00", "°C", "é" * 4]
QUOTED = ['"NAN"', '""', '"2023-01-01 10:00"', '" 3"']
STRAY_CHARACTERS = [
    '"',
    '""',
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "#",
    "\0",
    "\N{EM SPACE}",
    ",,",
    '"x,y"',
    ' "x"',
]


def table_of(*texts, **options):
    documents = [Document(number, "a.csv", text) for number, text in enumerate(texts, start=1)]
    [table] = read_tables(documents, lambda names: names[0] == "a", "a", **options)
    return table


def contents(table):
    rows = table.places.join(table.cells.astype(object)).to_numpy().tolist()
    return rows, table.excluded, table.notes


def damaged_text(rng):
    delimiter, cells = rng.choice(",,;\t"), CELLS + QUOTED * rng.randrange(2)
    header = delimiter.join("abc")
    lines = [
        delimiter.join(rng.choices(cells, k=3)) + delimiter * rng.choice([0, 0, 0, 2])
        for _ in range(30)
    ]
    for _ in range(8):
        line = rng.randrange(len(lines))
        start = rng.randint(0, len(lines[line]))
        lines[line] = lines[line][:start] + rng.choice(STRAY_CHARACTERS) + lines[line][start + 1 :]
    lines.insert(rng.randrange(len(lines)), header)
    return "\n".join(["Title", header, *lines]) + rng.choice(["", "\n"])


def test_both_ways_agree_on_damaged_files(monkeypatch):
    rng, plain_cells, cut = random.Random(8), splitting._plain_cells, []

    def counting(block, layout):
        found = plain_cells(block, layout)
        cut.extend(found.is_plain)
        return found

    def none_plain(block, layout):
        is_plain, starts, ends = plain_cells(block, layout)
        return splitting._PlainCells(np.zeros_like(is_plain), starts[:, :0], ends[:, :0])

    monkeypatch.setattr(splitting, "_BLOCK_CHARACTERS", 200)
    for _ in range(100):
        texts = [damaged_text(rng) for _ in range(rng.randint(1, 3))]
        options = rng.choice([{}, {"numbers": False}, {"coded": {"b", "c"}.intersection}])
        monkeypatch.setattr(splitting, "_plain_cells", counting)
        quick = contents(table_of(*texts, **options))
        monkeypatch.setattr(splitting, "_plain_cells", none_plain)
        assert quick == contents(table_of(*texts, **options)), texts
    assert 0.3 < np.mean(cut) < 0.9


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_what_the_csv_module_writes_is_read_back(quoting):
    rng, text = random.Random(1), io.StringIO()
    rows = [[f"r{number}", *rng.choices(CELLS, k=2)] for number in range(200)]
    csv.writer(text, quoting=quoting, lineterminator="\n").writerows([[*"abc"], *rows])
    assert table_of(text.getvalue()).cells.to_numpy().tolist() == rows


def test_each_row_knows_its_file_and_line():
    rows, excluded, _ = contents(table_of("a,b\n1,2\n\n# c,d\n3\n4,5,,", "Title\na,b", "a;b\n6;7"))
    assert rows == [[1, 2, "1", "2"], [1, 6, "4", "5"], [3, 2, "6", "7"]]
    assert [item[:4] for item in excluded] == [
        (1, 5, "the row has 1 cells where the header has 2", "3")
    ]


def test_a_column_that_is_not_read_still_shows_what_commas_mean():
    table = table_of("a;b\n1,234;0,5\n", "a;b\n1,234;0.5\n", coded={"a"}.intersection)
    assert table.cells.to_numpy().tolist() == [["1.234"], ["1234"]]


@pytest.mark.parametrize("last", ["1234567890123", "12°4567890123"])
def test_fixed_columns_are_slices(last):
    lines = ["", "12", "1234567", "  345678901", last]
    columns = fixed_columns(lines, [0, 3, 12], 9)
    assert [list(cells) for cells in columns] == [
        [line[start : start + 9] for line in lines] for start in (0, 3, 12)
    ]
