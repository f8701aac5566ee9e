"""A real server on the loopback address, with several people and the command line."""

import json
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import duckdb

from metdb.web.access_control import add_user
from tests.samples import rows
from tests.web.conftest import JSON, serving, varying_weather

_METDB = [sys.executable, "-P", "-c", "from metdb.cli.main import main; main()"]


def fetch(address, token=None, **form):
    """Raises an error on any status but success."""
    headers = (JSON if form else {}) | ({"Authorization": f"Bearer {token}"} if token else {})
    request = Request(address, urlencode(form).encode() or None, headers)
    with build_opener(ProxyHandler({})).open(request, timeout=300) as answer:
        return json.load(answer) if form else answer.read().decode()


def test_serve_prints_its_address_and_holds_no_lock_when_idle(checked):
    command = [*_METDB, "serve", "--no-browser", "--port", "0", "--archive", checked.path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(line for line in server.stdout if "http" in line).rstrip("\n")
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", address)
            assert "mast" in fetch(address)
            duckdb.connect(checked.path).close()  # which fails at once if there is a lock
            checked.check(author="At the command line")
            assert "At the command line" in fetch(address)
        finally:
            server.terminate()


def test_an_archive_that_the_server_made_and_never_used_is_removed(unmade_archive):
    with serving(unmade_archive) as workbench:
        assert "holds no stations yet" in fetch(workbench.address)
    assert list(unmade_archive.path.parent.iterdir()) == []


def test_ten_people_who_decide_during_a_load_lose_nothing(checked, tmp_path):
    users = tmp_path / "users.toml"
    tokens = {day: add_user(users, f"Person {day}", "decide") for day in range(1, 11)}
    varying_weather(30, seed=1).to_csv(tmp_path / "other.csv")
    is_loading, may_finish = threading.Event(), threading.Event()
    all_have_read = threading.Barrier(len(tokens), action=may_finish.set)

    def hold_the_load_open(*_):
        is_loading.set()
        assert may_finish.wait(300)

    def work(day):
        assert is_loading.wait(300)
        # This returns only if pages are served in the middle of the load's transaction.
        assert "other.csv" not in fetch(f"{workbench.address}log", tokens[day])
        all_have_read.wait(300)
        period = dict.fromkeys(["first", "last"], f"2023-03-{day:02}")
        form = {"station": "mast", "action": "reject", "channel": "wind_speed_ms", **period}
        return fetch(f"{workbench.address}decide", tokens[day], **form, reason=f"Day {day}")

    with serving(checked, users=users) as workbench, ThreadPoolExecutor(11) as people:
        options = {"station": "other", "utc_offset": 10, "progress": hold_the_load_open}
        load = people.submit(checked.load, tmp_path / "other.csv", **options)
        answers = list(people.map(work, tokens))
    assert load.result().rows == {"csv": 720}
    assert sorted(entry for answer in answers for entry in answer["entries"]) == [*range(4, 14)]
    made = rows(checked, "SELECT author, reason FROM decisions ORDER BY first_utc")
    assert made == [(f"Person {day}", f"Day {day}") for day in tokens]
    query = "SELECT station, count(wind_speed_ms) FROM observations GROUP BY 1 ORDER BY 1"
    assert rows(checked, query) == [("mast", 0), ("other", 720)]
