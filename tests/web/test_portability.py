"""The workbench does not depend on its machine's registry, file system or NetCDF library."""

import io
import mimetypes
import re
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

from metdb.readers.models import netcdf
from metdb.web.uploads import Upload
from metdb.web.workspace import Workspace
from tests.readers.model_files import PLACE, wrf
from tests.samples import rows
from tests.web.conftest import client_of, finish, send

pytestmark = pytest.mark.usefixtures("quick_trials")
WRF_FORM = {"station": "cell", "at": ",".join(map(str, PLACE))}


def upload(name, content=b"time,wind_speed_ms\n2023-01-01T01:00Z,3.5\n"):
    return io.BytesIO(content), name


def test_static_files_have_their_types_whatever_the_registry_says(client, monkeypatch):
    expected = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_, **__: ("text/plain", None))
    served = set()
    for path in Path(client.application.static_folder).iterdir():
        with client.get(f"/static/{path.name}") as answer:
            served.add((path.suffix, answer.mimetype))
    assert served == set(expected.items())


def test_wrf_files_can_be_dropped_under_their_standard_names(archive, tmp_path):
    uploads = []
    for hour in ("01", "02"):
        file = wrf(tmp_path / hour, pd.DatetimeIndex([f"2021-03-01 {hour}:00"]))
        uploads.append(upload(f"wrfout_d01_2021-03-01_{hour}:00:00", file.read_bytes()))
    with client_of(archive) as client:
        dropped = send(client, "/load", files=uploads)
        finish(client, dropped)
        page = finish(client, send(client, f"{dropped['go']}/try", **WRF_FORM))
        trial = re.search(r'name="trial" value="(\w+)"', page)[1]
        finish(client, send(client, f"{dropped['go']}/confirm", trial=trial))
    assert rows(archive, "SELECT file FROM files WHERE in_use ORDER BY file") == [
        ("wrfout_d01_2021-03-01_01_00_00",),
        ("wrfout_d01_2021-03-01_02_00_00",),
    ]
    query = "SELECT wind_speed_ms FROM observations WHERE wind_speed_ms IS NOT NULL"
    assert rows(archive, query) == [(5,), (5,)]


def test_whatever_else_windows_bars_from_a_name_is_replaced_too(client, checked):
    finish(client, send(client, "/load", files=upload("mast <a|b>?*.csv")))
    [drop] = Upload.waiting(Workspace(checked.path))
    assert [path.name for path in drop.files] == ["mast _a_b___.csv"]


@pytest.mark.parametrize("other", ["10_00.csv", "10?00.csv"])
def test_names_that_would_be_stored_alike_are_refused(client, other):
    answer = send(client, "/load", files=[upload("10:00.csv"), upload(other)])
    assert "same name" in answer["error"]


def test_two_uploads_are_never_in_the_netcdf_library_at_once(client, tmp_path, monkeypatch):
    """The first waits in the library for the second. If they meet, both stop before a crash."""
    content, opened = wrf(tmp_path / "wrfout").read_bytes(), netcdf._opened
    meeting, visitors, met = threading.Barrier(2), set(), []

    @contextmanager
    def watched(path):
        visitors.add(path)
        with suppress(threading.BrokenBarrierError):
            met.append(meeting.wait(timeout=2))
            raise OSError
        with opened(path) as file:
            yield file

    monkeypatch.setattr(netcdf, "_opened", watched)
    drops = [send(client, "/load", files=upload("wrfout", content)) for _ in range(2)]
    for drop in drops:
        finish(client, drop)
    assert (len(visitors), met) == (2, [])
