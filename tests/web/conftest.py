import shutil
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from metdb import Archive
from metdb.web.access_control import Owner
from metdb.web.app import make_app
from metdb.web.server import open_workbench
from tests.samples import weather

SPIKE_AT = "2023-03-04 03:00"
JSON = {"Accept": "application/json"}


def varying_weather(days, seed=0, first_day="2023-03-01"):
    """Synthetic hourly weather with a daily cycle, in which the checks find nothing."""
    rows = weather(first_day, days)
    noise = np.random.default_rng(seed).normal(size=(4, len(rows)))
    afternoon = np.cos(2 * np.pi * (rows.index.hour.to_numpy() - 15) / 24)
    return rows.assign(
        wind_speed_ms=4 + afternoon + 0.3 * noise[0],
        wind_direction_deg=200 + 40 * np.sin(np.arange(len(rows)) / 9) + 8 * noise[1],
        temperature_c=18 + 4 * afternoon + 0.3 * noise[2],
        pressure_hpa=1005 + 2 * np.sin(np.arange(len(rows)) / 20) + 0.1 * noise[3],
        cloud_tenths=np.arange(len(rows)) // 5 % 8,
    ).round(1)


@pytest.fixture(scope="session")
def checked_archive_file(empty_archive_file, tmp_path_factory):
    """One station, `mast`, whose temperature has one spike."""
    folder = tmp_path_factory.mktemp("checked")
    rows = varying_weather(10)
    rows.loc[SPIKE_AT, "temperature_c"] = 26.6
    rows.to_csv(folder / "mast.csv")
    archive = Archive(shutil.copy(empty_archive_file, folder))
    archive.load(folder / "mast.csv", station="mast", utc_offset=10)
    archive.check()
    return archive.path


@pytest.fixture(scope="module")
def checked_archive_copy(checked_archive_file, tmp_path_factory):
    """For the tests of a module that only read it."""
    return Archive(shutil.copy(checked_archive_file, tmp_path_factory.mktemp("copy")))


@pytest.fixture
def quick_trials(empty_archive_file, monkeypatch):
    """A trial load starts from a copy of an empty archive, which is quicker than making one."""
    monkeypatch.setattr(
        "metdb.web.uploads.Archive", lambda path: Archive(shutil.copy(empty_archive_file, path))
    )


@pytest.fixture
def checked(checked_archive_file, tmp_path):
    return Archive(shutil.copy(checked_archive_file, tmp_path / "held.duckdb"))


@contextmanager
def client_of(archive, **settings):
    owner = Owner("Custodian")
    client = make_app(archive, owner, ["localhost"], **settings).test_client()
    client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {owner.token}"
    with archive.sharing():
        yield client


@pytest.fixture
def client(checked):
    with client_of(checked) as signed_in:
        yield signed_in


def send(client, address, **form):
    """Posts a form as the pages' script does."""
    return client.post(address, data=form, headers=JSON).json


def finish(client, answer):
    """Waits for the job that a form has started, and returns the page that it led to."""
    for job in client.application.extensions["metdb"].jobs.running():
        assert job.ended.wait(300)
    return client.get(answer["go"]).text


@contextmanager
def serving(archive, **settings):
    """A real server, on the loopback address."""
    with open_workbench(archive, port=0, **settings) as workbench:
        thread = threading.Thread(target=workbench.run, daemon=True)
        thread.start()
        try:
            yield workbench
        finally:
            workbench.stop()
            thread.join(30)
