"""Prints how quickly the workbench timings, beside its targets.

    python benchmarks/workbench.py [--years 10] [--stations 20] [--scratch DIR]

It loads one month of SYNTHETIC one-minute data, and SQL copies that to a file for each month of
each station: 105 million rows and about 2 GB by default. It then starts `metdb serve` on the
loopback address, and sends the requests that a browser would. Use a quiet machine.
"""

import argparse
import json
import os
import platform
import random
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from one_minute import write_order

from metdb import Archive, Decision
from metdb.store import access

FIRST_STATION = 86901
START = datetime(2015, 4, 1)
MONTH = timedelta(days=30)
WIDTHS = {
    "1 minute": timedelta(minutes=1),
    "1 day": timedelta(days=1),
    "1 month": timedelta(days=36),  # about the widest that is read sample by sample
    "1 year": timedelta(days=365),
    "All": timedelta.max,
}
_DECISIONS_A_YEAR = 5
_TABLES = ("files", "stations", "observations", "spans", "levels", "stretches")
# The SQL for each column that differs in a copied row.
_IN_A_COPY = {
    "file_id": "file_id + {files}",
    "sha256": "sha256((file_id + {files})::VARCHAR)",
    "path": "path || {files}",
    "station": "'{station}'",
    "stations": "['{station}']",
    **{name: f"{name} + to_days({{days}})" for name in ("time_utc", "first_utc", "last_utc")},
}


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    """The server's, on all cores. It is NaN except on Linux."""
    megabytes: float


def make_archive(folder: Path, months: int, stations: int) -> Path:
    """Each month of each station is a file of its own. The first station has some rejections."""
    path = folder / f"workbench-{months}x{stations}.duckdb"
    if path.exists():
        return path
    archive = Archive(path.with_suffix(".part"))
    archive.path.unlink(missing_ok=True)
    if stations > 1:
        shutil.copy(make_archive(folder, months, 1), archive.path)
        _copy(archive, months, [(n * months, FIRST_STATION + n, 0) for n in range(1, stations)])
    else:
        write_order(order := path.with_suffix(".txt"), FIRST_STATION, f"{START:%Y-%m}", months=1)
        archive.load(order, keep_files=False)
        _copy(archive, 1, [(n, FIRST_STATION, n * MONTH.days) for n in range(1, months)])
        days = range(3, MONTH.days * months, 365 // _DECISIONS_A_YEAR)
        archive.decide(*(_rejection(START + timedelta(days=day)) for day in days))
    return archive.path.replace(path)


def _copy(archive: Archive, first_files: int, copies: list[tuple[int, int, int]]) -> None:
    """Each copy is given as an offset of file numbers, a station, and a shift in days."""
    with access.writing(archive.path) as connection:
        for table in (f"loaded_{name}" for name in _TABLES):
            columns = connection.table(table).columns
            changes = ", ".join(f"{new} AS {n}" for n, new in _IN_A_COPY.items() if n in columns)
            for files, station, days in copies:
                replaced = changes.format(files=files, station=station, days=days)
                connection.execute(
                    f"INSERT INTO {table} SELECT * REPLACE ({replaced}) FROM {table} "
                    f"WHERE file_id <= {first_files}"
                )


def _rejection(day: datetime) -> Decision:
    return Decision(
        "reject",
        author="Benchmark",
        reason="SYNTHETIC",
        station=str(FIRST_STATION),
        variable="temperature",
        start=day.date(),
        end=day.date(),
        utc_offset=10,
    )


class Server:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        assert process.stdout is not None
        address = urlsplit(next(line for line in process.stdout if line.startswith("http")).strip())
        self._root, self._token = f"http://{address.netloc}", address.query.removeprefix("token=")
        self._process = process

    def request(self, page: str, form: dict[str, object] | None = None, **query: object) -> Timing:
        """The size is before compression, which a browser would ask for."""
        request = Request(
            f"{self._root}{page}?{urlencode(query)}",
            urlencode(form).encode() if form else None,
            {"Authorization": f"Bearer {self._token}"},
        )
        cpu_before, start = self._cpu_seconds(), time.perf_counter()
        with build_opener(ProxyHandler({})).open(request) as response:
            content = response.read()
        seconds = time.perf_counter() - start
        if page.endswith("figure") and not any(t["y"] for t in json.loads(content)["data"]):
            sys.exit(f"{request.full_url} drew nothing, so its time would mean nothing.")
        return Timing(seconds, self._cpu_seconds() - cpu_before, len(content) / 1e6)

    def _cpu_seconds(self) -> float:
        if sys.platform != "linux":
            return float("nan")
        fields = Path(f"/proc/{self._process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def serving(archive: Path) -> Iterator[Server]:
    code = "from metdb.cli.main import main; main()"
    words = ["serve", "--no-browser", "--port", "0", "--archive", str(archive)]
    command = [sys.executable, "-P", "-c", code, *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process)
        finally:
            process.terminate()


def measure(server: Server, months: int, repeats: int) -> Iterator[tuple[str, list[Timing], str]]:
    yield "Home page, first time", [server.request("/")], "1 s"
    yield "Home page", [server.request("/") for _ in range(repeats)], "1 s"
    yield (
        "Opening a station: all, first time",
        [server.request("/station/figure", id=FIRST_STATION)],
        "",
    )
    places = random.Random(1550)
    for name, width in WIDTHS.items():
        width = min(width, months * MONTH)
        room = (months * MONTH - width) // timedelta(minutes=1)
        starts = (START + timedelta(minutes=places.randint(0, room)) for _ in range(repeats))
        periods = ({"from": start, "to": start + width} for start in starts)
        timings = [
            server.request("/station/figure", id=FIRST_STATION, **period) for period in periods
        ]
        yield f"Pan or zoom: {name.lower()}", timings, "0.5 s, 1 MB"
    day = f"{START + timedelta(days=10):%Y-%m-%d}"
    decision = {"station": FIRST_STATION, "action": "reject", "channel": "wind_speed_ms"}
    decision |= {"first": day, "last": day, "reason": f"SYNTHETIC, at {time.time()}"}
    yield "A decision", [server.request("/decide", dict(decision))], ""
    yield "Home page, after that decision", [server.request("/")], "1 s"
    yield "All, after that decision", [server.request("/station/figure", id=FIRST_STATION)], ""


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--years", type=float, default=10, help="of one-minute data; default: 10")
    parser.add_argument("--stations", type=int, default=20, help="default: 20")
    parser.add_argument("--repeats", type=int, default=10, help="of each request; default: 10")
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the archive between runs")
    arguments = parser.parse_args()
    months = max(1, round(arguments.years * 365.25 / MONTH.days))
    with TemporaryDirectory() as temporary:
        (folder := arguments.scratch or Path(temporary)).mkdir(parents=True, exist_ok=True)
        path = make_archive(folder, months, arguments.stations)
        [(count,)] = Archive(path).sql_rows("SELECT count(*) FROM loaded_observations")[1]
        print(f"{count:,} rows; {os.cpu_count()} cores, {platform.system()}\n")
        print("| Request | Median, s | Slowest, s | Median CPU, s | Largest, MB | Target |")
        print("|---|--:|--:|--:|--:|---|")
        with serving(path) as server:
            for name, timings, target in measure(server, months, arguments.repeats):
                seconds, cpu_seconds, megabytes = zip(*timings, strict=True)
                figures = statistics.median(seconds), max(seconds), statistics.median(cpu_seconds)
                cells = " | ".join(f"{figure:.2f}" for figure in (*figures, max(megabytes)))
                print(f"| {name} | {cells} | {target} |", flush=True)


if __name__ == "__main__":
    main()
