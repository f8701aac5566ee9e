"""NetCDF files at paths that the library cannot open on Windows."""

import gzip
import tempfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import pytest

from metdb.errors import FileError
from tests.readers.model_files import grid
from tests.samples import rows

SPEEDS = "SELECT wind_speed_ms FROM observations WHERE wind_speed_ms IS NOT NULL"


@pytest.fixture
def download(tmp_path, monkeypatch):
    """Returns a function that makes a file's bytes, and then restricts paths as on Windows."""
    open_dataset = netCDF4.Dataset

    def open_as_on_windows(path):
        if not str(path).isascii():
            raise FileNotFoundError(2, "No such file or directory")
        return open_dataset(path)

    def content(layout="NETCDF4"):
        made = grid(tmp_path / "made.nc", {"u10": 3, "v10": 4}, format=layout)
        library = SimpleNamespace(**vars(netCDF4) | {"Dataset": open_as_on_windows})
        monkeypatch.setattr("metdb.readers.models.netcdf.netCDF4", library)
        monkeypatch.setattr("metdb.ingest.containers._PATH_ENCODING", "ascii")
        return made.read_bytes()

    return content


@pytest.fixture
def accented_user(tmp_path, monkeypatch):
    """Returns the folder that Windows keeps for all users."""
    for name in ("José", "ProgramData"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "José"))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path / "ProgramData"))
    return tmp_path / "ProgramData"


@pytest.mark.parametrize("layout", ["NETCDF3_64BIT", "NETCDF4"])
@pytest.mark.parametrize("name", ["Météo/a.nc", "Taupō.nc"])
def test_a_file_at_an_accented_path_loads(archive, download, write, layout, name):
    archive.load(path := write(name, download(layout)), station="cell")
    assert rows(archive, SPEEDS) == [(5,)] * 3
    assert [Path(held) for (held,) in rows(archive, "SELECT path FROM files")] == [path]


def test_a_plain_name_loads_from_an_accented_working_folder(archive, download, write, monkeypatch):
    monkeypatch.chdir(write("Météo/a.nc", download()).parent)
    archive.load("a.nc", station="cell")
    assert rows(archive, SPEEDS) == [(5,)] * 3


@pytest.mark.parametrize("name", ["a.nc", "a.nc.gz", "zipped.nc"])
def test_a_user_with_an_accented_name_can_load(archive, download, write, accented_user, name):
    content = download()
    path = write(f"José/{name}", gzip.compress(content) if name.endswith(".gz") else content)
    if name == "zipped.nc":
        with zipfile.ZipFile(path, "w") as bundle:
            bundle.writestr("a.nc", content)
    archive.load(path, station="cell")
    assert rows(archive, SPEEDS) == [(5,)] * 3
    assert list(accented_user.iterdir()) == []


def test_a_damaged_file_is_named_and_its_copy_removed(archive, download, write, accented_user):
    with pytest.raises(FileError, match=r"Météo.a\.nc.*damaged or cut short"):
        archive.load(write("Météo/a.nc", download()[:-100]), station="cell")
    assert list(accented_user.iterdir()) == []


@pytest.mark.usefixtures("accented_user")
def test_with_nowhere_to_copy_it_a_file_is_not_called_damaged(
    archive, download, write, monkeypatch
):
    monkeypatch.delenv("PROGRAMDATA")
    with pytest.raises(FileError, match=r"cannot open one in .*José.*TMPDIR"):
        archive.load(write("Météo/a.nc", download()), station="cell")
