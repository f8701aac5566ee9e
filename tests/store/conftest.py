import shutil

import pytest

from metdb import Archive

RAIN = "time,rain_mm\n2023-01-01T04:00Z,3\n2023-01-01T14:00Z,5\n"


@pytest.fixture(scope="session")
def rain_archive_file(empty_archive_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rain")
    (folder / "rain.csv").write_text(RAIN)
    archive = Archive(shutil.copy(empty_archive_file, folder / "rain.duckdb"))
    archive.load(folder / "rain.csv", station="mast")
    return archive.path


@pytest.fixture
def rain_archive(rain_archive_file, tmp_path):
    """The test's own copy of an archive in which the station `mast` has 3 mm and 5 mm of rain."""
    return Archive(shutil.copy(rain_archive_file, tmp_path))
