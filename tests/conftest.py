import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from metdb import Archive
from metdb.cli.main import main
from metdb.store.access import writing
from metdb.store.database import create

DEPRECATIONS = (
    "DeprecationWarning",
    "PendingDeprecationWarning",
    "FutureWarning",
    "numpy.exceptions.VisibleDeprecationWarning",
)


def pytest_configure(config):
    """A deprecation in a library's next release should fail CI, but not a newcomer's first run."""
    action = os.environ.get("METDB_DEPRECATIONS", "default")
    for category in DEPRECATIONS:
        config.addinivalue_line("filterwarnings", f"{action}::{category}")
    # This one arises within rasterio, where we cannot fix it.
    config.addinivalue_line("filterwarnings", "ignore:Use `@` matmul:PendingDeprecationWarning")


@pytest.fixture(scope="session")
def empty_archive_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "archive.duckdb"
    create(path)
    with writing(path):
        return path


@pytest.fixture
def archive(empty_archive_file, tmp_path):
    """An empty archive. Copying one is quicker than making its views again."""
    return Archive(shutil.copy(empty_archive_file, tmp_path))


@pytest.fixture
def unmade_archive(tmp_path):
    return Archive(tmp_path / "new.duckdb")


@pytest.fixture
def write(tmp_path):
    """Writes a file in the test's folder, and returns its path."""

    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def metdb(tmp_path, monkeypatch):
    """Runs the command in the test's folder. An unexpected exception fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("METDB_ARCHIVE", raising=False)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def shared():
    """Real data and independent checkers, which are not part of the project."""
    folder = Path(os.environ.get("METDB_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "cases").is_dir():
        pytest.skip("the real data are absent; METDB_SHARED can name their folder")
    return folder


@pytest.fixture(scope="session")
def pango():
    try:
        import weasyprint  # noqa: F401
    except OSError:
        pytest.skip("WeasyPrint's system libraries are absent")
