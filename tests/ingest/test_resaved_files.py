"""A table as people save it gives the same result as a clean one."""

import csv
import gzip
import io
import re

import pytest

from metdb.common.progress import silent
from metdb.ingest.load import Request, load
from metdb.readers.read_options import ReadOptions
from metdb.store.access import changing
from tests.ingest.test_damaged_files import SAMPLES

TABLES = (
    *("bureau", "bureau-upper-air", "epa-victoria", "nsw", "queensland"),
    *("toa5", "tapm", "isd-csv", "ghcnh", "wyoming-csv"),
)


def with_semicolons(text):
    rows = csv.reader(io.StringIO(text), delimiter="|" if "|" in text else ",")
    saved = io.StringIO()
    csv.writer(saved, delimiter=";").writerows(rows)
    return re.sub(r"(?m)(?<=[;\d])\.(?=\d+\s*(;|$))", ",", saved.getvalue())


WAYS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "semicolons": lambda text: with_semicolons(text).encode(),
    "title": lambda text: f"Données de la station\n\n{text}".encode("cp1252"),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "gzip": lambda text: gzip.compress(f"{text}\n".encode()),
}
STORED = """
SELECT * EXCLUDE (station, file_id, line)
FROM (FROM observations UNION ALL BY NAME FROM sounding_levels) WHERE station = ? ORDER BY ALL
"""


@pytest.mark.parametrize("name", TABLES)
def test_each_way_of_saving_gives_the_same_rows(archive, write, name):
    text = SAMPLES[name].rpartition("\n")[0] + "\n"
    requests = [
        Request([write(f"{n}.csv", save(text))], ReadOptions(station=f"s{n}", utc_offset=10))
        for n, save in enumerate(WAYS.values())
    ]
    with changing(archive.path) as connection:
        load(connection, requests, silent)
        stored = {
            way: connection.execute(STORED, [f"s{n}"]).fetchall() for n, way in enumerate(WAYS)
        }
    assert stored["clean"]
    assert [way for way, rows in stored.items() if rows != stored["clean"]] == []
