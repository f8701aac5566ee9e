"""Loading model files into an archive: what is kept, combined, reread and refused."""

import sys
import zipfile

import pandas as pd
import pytest
from pytest import approx

from metdb.errors import FileError
from tests.readers.model_files import PLACE, barra, grid

TWO_CELLS = {"latitudes": (-37.75, -38.0)}


def test_two_cells_of_a_zipped_download_are_two_stations_and_only_extracts_are_kept(
    archive, tmp_path
):
    members = {
        "instant.nc": {"u10": 3, "v10": 4},
        "accum.nc": {"tp": 0.001},
        "sea.nc": {"sst": 290},
    }
    with zipfile.ZipFile(path := tmp_path / "download.nc", "w") as bundle:
        for name, fields in members.items():
            bundle.write(grid(tmp_path / name, fields, **TWO_CELLS), name)
    archive.load(path, station="north", at=PLACE)
    assert archive.load(path, station="south", at=(-38, 145)).warnings == []
    query = """
        SELECT station, kind, model, latitude, avg(wind_speed_ms), sum(rain_mm)
        FROM observations JOIN stations USING (station) GROUP BY ALL ORDER BY ALL
    """
    assert archive.sql_rows(query)[1] == [
        ("north", "prognostic", "ERA5", -37.75, 5, 3),
        ("south", "prognostic", "ERA5", -38, 10, 6),
    ]
    kept = archive.original(4, tmp_path / "kept.txt").read_text()
    assert kept.endswith("2021-03-01T03:00:00,6,8\n")


def test_a_later_load_completes_an_earlier_one_and_rereading_changes_nothing(
    archive, tmp_path, write
):
    first = [barra(tmp_path, "tas", 290), barra(tmp_path, "uas", 3)]
    archive.load(*first, station="cell")
    archive.load(second := barra(tmp_path, "vas", 4), station="cell")
    winds = "SELECT wind_speed_ms, temperature_c FROM observations"
    assert archive.sql(winds).to_numpy().tolist() == [[5, approx(16.85)]] * 3
    for path in (*first, second):
        path.unlink()
    again = archive.reread()
    assert (again.unchanged, again.entry, again.skipped) == (3, None, {})
    with pytest.raises(FileError, match="A station is one cell"):
        archive.load(barra(tmp_path, "ps", 99000, latitudes=(-37.84,)), station="cell")
    measured = pd.DataFrame({"time": ["2022-01-01 01:00"], "wind_speed_ms": [2]})
    with pytest.raises(FileError, match="both a cell of the model BARRA2 and files of the format"):
        archive.load(write("mast.csv", measured.to_csv(index=False)), station="cell", utc_offset=10)


def test_an_unnamed_station_is_named_after_its_cell_with_a_stored_note(archive, tmp_path):
    assert archive.load(grid(tmp_path / "a.nc", {"t2m": 280})).stations == {"era5_37.750S_145.000E"}
    [(notes,)] = archive.sql_rows("SELECT notes FROM files")[1]
    assert "The station is named after its grid cell." in notes


def test_the_error_for_missing_libraries_says_how_to_install_them(archive, tmp_path, monkeypatch):
    path = grid(tmp_path / "a.nc", {"t2m": 280})
    monkeypatch.delitem(sys.modules, "metdb.readers.models.netcdf", raising=False)
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(FileError, match=r'pip install "metdb\[models\]"'):
        archive.load(path, station="cell")
