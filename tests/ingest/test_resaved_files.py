"""A table gives the same rows however it was saved: any encoding, delimiter or compression."""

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
from tests.readers.reading import read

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
STORED = "SELECT station, * EXCLUDE (station, file_id, line) FROM observations ORDER BY ALL"


def saved_files(name, write):
    text = SAMPLES[name].rpartition("\n")[0] + "\n"
    return {way: write(f"{n}.csv", save(text)) for n, (way, save) in enumerate(WAYS.items())}


@pytest.mark.parametrize("name", TABLES)
def test_each_way_of_saving_gives_the_same_rows(write, name):
    found = {
        way: read(path, station="mast", utc_offset=10).rows.drop(columns="line").to_csv()
        for way, path in saved_files(name, write).items()
    }
    assert found["clean"].count("\n") > 1
    assert [way for way, rows in found.items() if rows != found["clean"]] == []


def test_each_way_of_saving_is_stored_the_same(archive, write):
    requests = [
        Request([path], ReadOptions(station=way, utc_offset=10))
        for way, path in saved_files("bureau", write).items()
    ]
    stored = {way: [] for way in WAYS}
    with changing(archive.path) as connection:
        load(connection, requests, silent)
        for way, *row in connection.execute(STORED).fetchall():
            stored[way].append(row)
    assert stored["clean"]
    assert [way for way, rows in stored.items() if rows != stored["clean"]] == []
