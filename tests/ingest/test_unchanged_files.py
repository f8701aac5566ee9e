"""An unchanged file is identified by its SHA-256, without a reader, and not by size or date."""

import os
import subprocess
import sys

from tests.samples import column

TABLE = """\
   PRES   HGHT   TEMP
    hPa     m      C
 1000.0    100   20.0
  900.0   1000   12.0
"""
BLOCK = "Station number: 99001\nObservation time: 230101/0000\n"
AGAIN = """
import sys
from metdb import Archive
result = Archive(sys.argv[1]).load(sys.argv[2])
print(result.unchanged, sorted({"pandas", "pandera"} & set(sys.modules)))
"""


def test_an_unchanged_load_imports_neither_pandas_nor_pandera(archive, write):
    write("in/a_data.txt", TABLE)
    write("in/a_info.txt", BLOCK)
    write("in/site.toml", 'name = "a"')
    folder = write("in/mast.csv", "time,station,rain_mm\n2023-01-01 01:00Z,m,1\n").parent
    archive.load(folder)
    command = [sys.executable, "-P", "-c", AGAIN, archive.path, folder]
    assert subprocess.check_output(command, text=True).strip() == "3 []"


def test_an_edit_to_one_half_is_seen_though_size_and_date_are_the_same(archive, write):
    write("in/a_data.txt", TABLE)
    block = write("in/a_info.txt", BLOCK)
    before = block.stat()
    archive.load(block.parent)
    write("in/a_info.txt", BLOCK.replace("230101", "230102"))
    write("in/kept_info.txt", BLOCK)
    os.utime(block, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert archive.load(block.parent).files == {"wyoming-text": 2}
    assert column(archive, "day(time_utc)", "sounding_levels")[-1] == 2
