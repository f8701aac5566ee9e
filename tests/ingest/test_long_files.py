"""Files that are read in pieces, and the limits on size."""

import gzip
import shutil
import zipfile

import pandas as pd
import pytest

from metdb import Archive, MetdbError
from metdb.ingest import long_files, step1_discover, step2_recognise
from tests.readers.test_bureau import RAIN, STANDARD, order
from tests.readers.test_upper_air import IGRA
from tests.samples import rows


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(step1_discover, "BLOCK_BYTES", 501)
    monkeypatch.setattr(long_files, "PIECE_BYTES", 4000)
    monkeypatch.setattr(long_files, "_MAX_LENGTHENING", 1)
    monkeypatch.setattr(long_files, "_RUNS_IN_PIECE", 8)
    monkeypatch.setattr(step2_recognise, "WHOLE_BLOCKS", 8)


def stored(archive):
    tables = ("loaded_observations", "loaded_set_aside", "loaded_stations")
    return [rows(archive, f"FROM {table} ORDER BY ALL") for table in tables]


def spiky_logger():
    """Every third wind is a lone spike, so some must fall beside a cut."""
    times = pd.date_range("2023-04-01 20:00", periods=500, freq="10min", tz="Australia/Melbourne")
    lines = [
        f'"{time:%Y-%m-%d %H:%M:%S}",{3 if n % 3 != 1 else 50}' for n, time in enumerate(times)
    ]
    return '"TOA5"\n"TIMESTAMP","WS_ms_Avg"\n"TS","m/s"\n"","Avg"\n' + "\n".join(lines)


def steady_rain():
    """0.2 mm in each half hour, as a total since 9 am."""
    times = pd.date_range("2023-06-01 09:30", periods=400, freq="30min")
    lines = [f"{time:%Y,%m,%d,%H,%M},{0.2 * (n % 48 + 1):.1f},Y" for n, time in enumerate(times)]
    return order(STANDARD, RAIN, *lines)


@pytest.mark.parametrize(
    ("make", "options", "query", "expected"),
    [
        (spiky_logger, {"time_zone": "Australia/Melbourne"}, "count(wind_speed_ms)", 500 - 166),
        (steady_rain, {}, "round(sum(rain_mm), 6)", 400 * 0.2),
    ],
)
def test_pieces_give_what_the_whole_file_does(
    archive, write, tmp_path, request, make, options, query, expected
):
    path, whole = write("a.txt", make()), Archive(shutil.copy(archive.path, tmp_path / "b.duckdb"))
    whole.load(path, **options)
    request.getfixturevalue("small_pieces")
    assert len(list(long_files.pieces(step1_discover.on_disk(path), 1, ""))) > 1
    archive.load(path, **options)
    assert stored(archive) == stored(whole)
    assert rows(archive, f"SELECT {query} FROM loaded_observations") == [(expected,)]


@pytest.mark.usefixtures("small_pieces")
def test_an_error_in_a_late_piece_names_its_line(archive, write):
    times = pd.date_range("2023-01-01", periods=900, freq="min")
    lines = ["time,wind_speed_ms", *(f"{time}Z,1" for time in times), "2023-01-02 00:00,1"]
    with pytest.raises(MetdbError, match="line 902: the file does not state its time zone"):
        archive.load(write("a.csv", "\n".join(lines)), station="m")


@pytest.mark.usefixtures("small_pieces")
def test_a_late_piece_can_fill_a_blank_and_show_the_encoding(archive, write):
    times = pd.date_range("2023-01-01", periods=900, freq="min")
    lines = ["station,time,wind_speed_ms", *(f"a,{time}Z," for time in times)]
    lines += [f"a,{times[0]}Z,7", f"Crête,{times[0]}Z,8"]
    archive.load(write("a.csv", "\n".join(lines).encode("cp1252")))
    found = "SELECT station, wind_speed_ms FROM observations WHERE wind_speed_ms > 0 ORDER BY 2"
    assert rows(archive, found) == [("a", 7), ("Crête", 8)]


def test_rows_are_stored_in_order_of_station_and_time(archive, write):
    lines = [f"2023-01-01 0{hour}:00Z,{station},1" for hour in (3, 1, 2) for station in "ab"]
    archive.load(write("a.csv", "\n".join(["time,station,rain_mm", *lines])))
    assert rows(archive, "SELECT station, hour(time_utc) FROM loaded_observations") == [
        (station, hour) for station in "ab" for hour in (1, 2, 3)
    ]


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


def test_an_implausible_compression_ratio_is_refused(archive, write, tmp_path):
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
    monkeypatch.setattr(step1_discover, "SIZE_LIMIT", 1000)
    with pytest.raises(MetdbError, match="over the limit"):
        archive.load(path)
