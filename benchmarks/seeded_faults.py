"""Print how many seeded faults `metdb check` finds in real data, and what it flags without them.

    python benchmarks/seeded_faults.py DATA [ROUNDS]

DATA is the folder of real cases. Each round writes the data as files with new faults, loads them
into a new archive and checks them.
"""

import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb import Archive, Decision, Site

SPEED, DIRECTION, CELSIUS = "wind_speed_ms", "wind_direction_deg", "temperature_c"
DEW_POINT, HUMIDITY, QNH = "dew_point_c", "relative_humidity_pct", "qnh_hpa"
CLOUD, NET, RAIN = "cloud_tenths", "net_radiation_wm2", "rain_mm"
METRES_PER_HPA, SHIFTED = 8.5, "shifted"
POSITIONS = {
    "YBBN": (-27.3917, 153.1292),
    "woolloongabba": (-27.4975, 153.035),
    SHIFTED: (-37.7306, 145.0145),
}
SHORT_FAULTS, MONTH_FAULTS = 20, 4  # of each kind, in a round
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
# The checks that count as finding each kind of fault. Range, spike and step count for each other.
CHECKS = {
    "range": ["range", "spike", "step"],
    "spike": ["spike", "range", "step"],
    "step": ["step", "range", "spike"],
    "stuck sensor": ["stuck sensor"],
    "stuck vane": ["stuck vane"],
    "dew point": ["dew point"],
    "neighbour": ["neighbour"],
    "sounding": ["sounding"],
    "clock, 1 h": ["clock"],
    "clock, 2 to 10 h": ["clock"],
    "speed unit": ["speed unit"],
    "turned vane": ["turned vane"],
    "stalled anemometer": ["stuck sensor"],
    "scale": ["scale"],
    "sign": ["sign"],
    "rain counter": ["rain counter"],
    "pressure level": ["pressure level"],
    "coarse soundings": ["coarse soundings"],
    "clock, whole record": ["clock"],
}


class Fault(NamedTuple):
    kind: str
    variable: str
    first: pd.Timestamp
    last: pd.Timestamp


@dataclass
class Record:
    """The airport's reports and soundings, and the faults that have been put into them."""

    surface: pd.DataFrame
    soundings: pd.DataFrame
    random: np.random.Generator
    faults: list[Fault] = field(default_factory=list)

    def random_offset(self, least: float, most: float) -> float:
        return float(self.random.choice([-1, 1]) * round(self.random.uniform(least, most)))

    def random_period(self, kind: str, variable: str, length: pd.Timedelta, year: int = 0) -> slice:
        """A period with nearly complete data, and clear of the other faults."""
        times = self.surface[variable].dropna().index
        starts = times[times.year == year] if year else times
        while True:
            first = starts[self.random.integers(len(starts))]
            around = times[times.slice_indexer(first - HOUR, first + length + HOUR)]
            is_complete = len(around) >= 1.8 * (length / HOUR + 2)
            if is_complete and self._claim(kind, variable, first, first + length):
                return slice(first, first + length)

    def random_month(self, kind: str, variable: str) -> slice:
        while True:
            first = pd.Timestamp(self.random.integers(2012, 2017), self.random.integers(1, 13), 1)
            last = first + pd.offsets.MonthBegin()
            if self._claim(kind, variable, first + HOUR / 60, last):
                return slice(first + HOUR / 60, last)

    def _claim(self, kind: str, variable: str, first: pd.Timestamp, last: pd.Timestamp) -> bool:
        is_clear = all(f.last < first - DAY / 2 or f.first > last + DAY / 2 for f in self.faults)
        if is_clear:
            self.faults.append(Fault(kind, variable, first, last))
        return is_clear


class Sources(NamedTuple):
    """The unmodified data, and an archive with the neighbour and the stations' positions."""

    surface: pd.DataFrame
    soundings: pd.DataFrame
    tower: pd.DataFrame
    rain: pd.DataFrame
    start: Path

    def record(self, seed: int) -> Record:
        return Record(self.surface.copy(), self.soundings.copy(), np.random.default_rng(seed))


def seed_months(record: Record) -> None:
    surface, random = record.surface, record.random
    for _ in range(MONTH_FAULTS):
        month = record.random_month("speed unit", SPEED)
        surface.loc[month, SPEED] *= random.choice([3600 / 1852, 3.6])
        month = record.random_month("turned vane", DIRECTION)
        turned = surface.loc[month, DIRECTION] + 10 * record.random_offset(4.5, 18)
        surface.loc[month, DIRECTION] = turned % 360
    for kind, least, most in [("clock, 1 h", 1, 1), ("clock, 2 to 10 h", 2, 10)] * MONTH_FAULTS:
        month = record.random_month(kind, CELSIUS)
        then = surface.loc[month].index - HOUR * record.random_offset(least, most)
        surface.loc[month] = surface.reindex(then).to_numpy()


def seed_values(record: Record) -> None:
    surface, random, instant = record.surface, record.random, pd.Timedelta(0)
    sizes = {CELSIUS: (8, 20), QNH: (5, 30), SPEED: (10, 25)}
    extreme = {CELSIUS: (-20, 0), QNH: (940, 970), SPEED: (25, 30)}
    for number in range(SHORT_FAULTS):
        variable = list(sizes)[number % 3]
        for kind, length in (("spike", instant), ("step", DAY * random.uniform(0.5, 2))):
            size = record.random_offset(*sizes[variable])
            span = record.random_period(kind, variable, length)
            surface.loc[span, variable] += abs(size) if variable == SPEED else size
        span = record.random_period("range", variable, HOUR * random.integers(2, 7))
        surface.loc[span, variable] = round(random.uniform(*extreme[variable]))
        for kind, stuck in (("stuck sensor", variable), ("stuck vane", DIRECTION)):
            span = record.random_period(kind, stuck, DAY * random.uniform(1, 3))
            surface.loc[span, stuck] = surface.loc[span, stuck].iloc[0]
        span = record.random_period("dew point", DEW_POINT, instant)
        surface.loc[span, DEW_POINT] = surface.loc[span, CELSIUS] + random.integers(2, 8)
    # A slow drift, which only a neighbour can reveal. The neighbour has data only for 2014.
    for _ in range(MONTH_FAULTS):
        span = record.random_period("neighbour", CELSIUS, 2 * DAY, year=2014)
        rise = np.sin(np.linspace(0, np.pi, len(surface.loc[span])))
        surface.loc[span, CELSIUS] += (record.random_offset(6, 10) * rise).round()


def seed_soundings(record: Record) -> None:
    levels, random = record.soundings, record.random
    for time in random.choice(levels["time"].unique(), SHORT_FAULTS, replace=False):
        low = levels.index[(levels["time"] == time) & (levels["pressure_hPa"] > 500)]
        levels.loc[random.choice(low[1:]), "temperature_C"] += record.random_offset(8, 20)
        record.faults.append(Fault("sounding", "sounding", pd.Timestamp(time), pd.Timestamp(time)))


def seed_file_errors(record: Record) -> None:
    """Errors in one month's file. They need a record of their own, or the months would run out."""
    surface, random = record.surface, record.random
    scales: list[tuple[str, Callable[[pd.Series], pd.Series]]] = [
        (HUMIDITY, lambda percent: percent / 100),
        (CLOUD, lambda tenths: tenths / 10),
        (DIRECTION, lambda degrees: degrees / 10),
        (DIRECTION, np.radians),
    ]
    for variable, change in scales:
        month = record.random_month("scale", variable)
        surface.loc[month, variable] = change(surface.loc[month, variable])
    for _ in range(MONTH_FAULTS):
        month = record.random_month("pressure level", QNH)
        surface.loc[month, QNH] -= random.uniform(250, 1000) / METRES_PER_HPA
        month = record.random_month("coarse soundings", "sounding")
        levels = record.soundings
        is_ground = ~levels["time"].duplicated()
        is_kept = is_ground | levels["pressure_hPa"].isin([1000, 925, 850, 700, 500])
        record.soundings = levels[is_kept | ~levels["time"].between(month.start, month.stop)]
        span = record.random_period("stalled anemometer", SPEED, DAY * random.uniform(1, 10))
        surface.loc[span, SPEED] = random.choice([0, 0.1], len(surface.loc[span]))


def seed_record_errors(sources: Sources, seed: int) -> dict[str, pd.DataFrame]:
    """Faulty records by kind. Brisbane has no rain or radiation, so Covington and Preston serve."""
    random, tower, rain = np.random.default_rng(seed), sources.tower, sources.rain
    reset_day = (rain.index - HOUR * random.integers(24) - HOUR / 60).date
    late = HOUR * random.choice([-1, 1]) * random.integers(2, 12)
    return {
        "sign": (tower[[NET]] * -random.uniform(0.5, 1)).round().clip(lower=-300),
        "rain counter": rain.groupby(reset_day).cumsum().round(2),
        "clock, whole record": tower.set_axis(tower.index + late),
    }


def flagged_by_supplier(record: Record, folder: Path) -> float:
    """The share that `check` lists, of speeds that a Bureau file marks as suspect or wrong."""
    rows = record.surface[SPEED].dropna()["2014-01"]
    marks = np.full(len(rows), "Y")
    chosen = record.random.choice(len(rows), SHORT_FAULTS, replace=False)
    marks[chosen] = record.random.choice(["S", "W"], SHORT_FAULTS)
    header = (
        "hm,Station Number,Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in "
        "Universal coordinated time,Wind speed in m/s,Wind speed quality,#"
    )
    lines = (
        f"hm,40842,{time:%Y,%m,%d,%H,%M},{speed},{mark},#"
        for (time, speed), mark in zip(rows.items(), marks, strict=True)
    )
    (folder / "bureau.txt").write_text("\n".join([header, *lines]))
    archive = Archive(folder / "bureau.duckdb")
    archive.load(folder / "bureau.txt")
    return float(archive.check().supplier_flags["value_count"].sum() / SHORT_FAULTS)


def read_sources(brisbane: Archive, data: Path, folder: Path) -> Sources:
    surface = brisbane.sql(
        f"SELECT time_utc, {SPEED}, {DIRECTION}, {CELSIUS}, {DEW_POINT}, {QNH}, {HUMIDITY}, "
        f"{CLOUD} FROM observations WHERE station = 'YBBN' ORDER BY time_utc"
    ).set_index("time_utc")
    soundings = brisbane.sql(
        """
        SELECT time_utc AS time, 153.13 AS longitude, -27.38 AS latitude,
            pressure_hpa AS pressure_hPa, height_m AS "geopotential height_m",
            temperature_c AS temperature_C
        FROM sounding_levels
        WHERE pressure_hpa > 400 AND temperature_c IS NOT NULL AND hour(time_utc) = 0
        ORDER BY time_utc, height_m
        """
    )
    start = Archive(folder / "start.duckdb")
    start.load(data / "cases/preston/tower.csv", station="preston")
    start.load(data / "cases/covington/93814-75.SAM")
    neighbour = data / "cases/woolloongabba/woolloongabba-aq-2014.csv"
    start.load(neighbour, station="woolloongabba", utc_offset=10, stamp="start")
    query = "SELECT time_utc, {} FROM observations WHERE station = '{}' ORDER BY time_utc"
    tower, rain = (
        start.sql(query.format(*wanted)).set_index("time_utc")
        for wanted in ((f"{CELSIUS}, {NET}", "preston"), (RAIN, "93814"))
    )
    # A station must exist before it can be given a position.
    for name, rows in (("YBBN", surface), (SHIFTED, tower)):
        rows[:1].to_csv(folder / f"{name}.csv")
        start.load(folder / f"{name}.csv", station=name)
    start.decide(
        *(
            Decision("amend", station=name, variable=fact, value=value, author="-", reason="-")
            for name, position in POSITIONS.items()
            for fact, value in zip(("latitude", "longitude"), position, strict=True)
        )
    )
    return Sources(surface, soundings, tower, rain, start.path)


def one_round(sources: Sources, seed: int, folder: Path) -> Iterator[tuple[str, float]]:
    """Each fault's kind, and whether it was found."""
    record, files = sources.record(seed), sources.record(seed)
    for seeder in (seed_months, seed_values, seed_soundings):
        seeder(record)
    seed_file_errors(files)
    faulty = seed_record_errors(sources, seed)
    names = dict(zip(faulty, ("reversed", "counter", SHIFTED), strict=True))
    tables = {
        "YBBN": record.surface,
        "94578": record.soundings.set_index("time"),
        "files": files.surface,
        "ascents": files.soundings.set_index("time"),
        **{names[kind]: rows for kind, rows in faulty.items()},
    }
    archive = Archive(shutil.copy(sources.start, folder / "seeded.duckdb"))
    for station, rows in tables.items():
        rows.to_csv(folder / f"{station}.csv")
        archive.load(folder / f"{station}.csv", station=station)
    flags = archive.check(*tables).flags
    yield from found_faults(record, flags[flags["station"].isin(["YBBN", "94578"])])
    yield from found_faults(files, flags[flags["station"].isin(["files", "ascents"])])
    for kind, rows in faulty.items():
        own = flags[(flags["station"] == names[kind]) & flags["test"].isin(CHECKS[kind])]
        yield kind, float(own["value_count"].sum() > rows.count().max() / 2)
    yield from [
        ("supplier's flag", flagged_by_supplier(sources.record(seed), folder))
    ] * SHORT_FAULTS


def found_faults(record: Record, flags: pd.DataFrame) -> Iterator[tuple[str, float]]:
    for fault in record.faults:
        overlaps = (flags["first_utc"] <= fault.last + HOUR) & (flags["last_utc"] >= fault.first)
        # A clock error affects every variable.
        is_same_variable = (flags["variable"] == fault.variable) | (flags["test"] == "clock")
        yield (
            fault.kind,
            float((overlaps & is_same_variable & flags["test"].isin(CHECKS[fault.kind])).any()),
        )


def found_by_kind(brisbane: Archive, data: Path, rounds: int) -> pd.DataFrame:
    results: list[tuple[str, float]] = []
    with TemporaryDirectory() as kept:
        sources = read_sources(brisbane, data, Path(kept))
        for seed in range(rounds):
            with TemporaryDirectory() as folder:
                results += one_round(sources, seed, Path(folder))
    found = pd.DataFrame(results, columns=["kind", "found"]).groupby("kind")["found"]
    return pd.DataFrame({"seeded": found.size(), "found": found.sum().round().astype(int)})


def main(data: Path, rounds: int) -> None:
    with TemporaryDirectory() as folder:
        brisbane = Archive(Path(folder, "brisbane.duckdb"))
        brisbane.build(Site.read(data / "cases/brisbane/site.toml"))
        found = found_by_kind(brisbane, data, rounds)
        found.loc["all"] = found.sum()
        print(found.assign(percent=(100 * found["found"] / found["seeded"]).round(1)), end="\n\n")
        neighbour = data / "cases/woolloongabba/site.toml"
        for title in ("Unmodified, alone", "Unmodified, beside Woolloongabba"):
            result = brisbane.check("YBBN", "94578")
            flagged = result.flags.groupby("test")["value_count"].sum()
            flagged["all"] = flagged.sum()
            print(f"{title}: of {result.value_count:,} values, flagged")
            print(flagged.to_frame().assign(percent=100 * flagged / result.value_count).round(4))
            brisbane.build(neighbour)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 10)
