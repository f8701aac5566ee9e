"""Files that are read in pieces, and the limits on size."""

import gzip
import zipfile

import pandas as pd
import pytest
from test_upper_air import IGRA

from metdb import MetdbError
from metdb.loading import arrivals, pieces, sources
from samples import rows


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", 501)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 4000)
    monkeypatch.setattr(arrivals, "WHOLE_BLOCKS", 8)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_pieces_keep_every_row_and_its_line(archive, write, encoding):
    times = pd.date_range("2023-01-01", periods=900, freq="min")
    lines = [
        "Mast °",
        "time,wind_speed_ms",
        *(f"{t},{n % 50}" for n, t in enumerate(times)),
        f"{times[0]},9",
    ]
    lines[799] = lines[799].replace(",", ",x")
    result = archive.load(
        write("a.csv", "\r\n".join(lines).encode(encoding)), station="m", utc_offset=0
    )
    assert result.rows == {"csv": 900}
    assert rows(archive, "SELECT line FROM set_aside ORDER BY 1") == [(800,), (903,)]
    assert rows(
        archive, "SELECT count(*) FROM observations WHERE wind_speed_ms = (line - 3) % 50"
    ) == [(899,)]


@pytest.mark.usefixtures("small_pieces")
def test_a_sounding_is_never_cut_in_two(archive, write):
    first = "".join(IGRA.splitlines(keepends=True)[:5])
    archive.load(
        write("a.txt", "".join(first.replace("2023", str(year)) for year in range(1950, 2020)))
    )
    assert rows(archive, "SELECT count(*), count(height_m), max(line) FROM sounding_levels") == [
        (280, 280, 350)
    ]


def test_a_file_that_unpacks_beyond_reason_is_refused(archive, write, tmp_path):
    content = b"time,rain_mm\n" + b"\n" * 70 * 2**20
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("a.csv", content)
    for path in (tmp_path / "a.zip", write("a.csv.gz", gzip.compress(content))):
        with pytest.raises(MetdbError, match="unpacks to over 300 times its size"):
            archive.load(path)


def test_an_endless_line_and_an_oversized_file_are_refused(archive, write, monkeypatch):
    path = write("a.csv", "time,rain_mm\n" + "1" * (2**20 + 1))
    with pytest.raises(MetdbError, match="a line of over 1,048,576 characters"):
        archive.load(path)
    monkeypatch.setattr(sources, "SIZE_LIMIT", 1000)
    with pytest.raises(MetdbError, match="over the limit"):
        archive.load(path)
