"""Check stations in an archive, and record the flags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.geography import distance_km
from metdb.common.progress import Progress
from metdb.common.text import counted
from metdb.errors import MetdbError
from metdb.qc.check_result import CheckResult
from metdb.qc.checks.soundings import TOP_HPA, Levels, flag_soundings
from metdb.qc.events import group_into_events
from metdb.qc.flags import Flag, for_event
from metdb.qc.monthly_cache import checked_months
from metdb.qc.record_checks import check_record, split_at_acceptances, without_flagged_hours
from metdb.qc.station_contents import Holding, digest, read_acceptance_edges, read_holdings
from metdb.qc.station_record import Record
from metdb.store import log
from metdb.store.database import append, scalar, select
from metdb.store.names import known_station

_NEIGHBOUR_RADIUS_KM = 50
_MAX_NEIGHBOURS = 3

_SUPPLIER_FLAGS = """
WITH flagged AS (FROM set_aside WHERE by_supplier),
lines AS (
    SELECT file_id, line, any_value(station) AS station FROM loaded_observations
    SEMI JOIN (FROM flagged SEMI JOIN (FROM files WHERE len(stations) > 1) USING (file_id))
        USING (file_id, line)
    GROUP BY ALL
)
SELECT coalesce(lines.station, stations[1]) AS station, variable, count(*) AS value_count
FROM flagged JOIN files USING (file_id) LEFT JOIN lines USING (file_id, line)
WHERE list_contains(?, coalesce(lines.station, stations[1]))
GROUP BY ALL ORDER BY ALL
"""
_LATEST_BASES = (
    "SELECT station, arg_max_null(basis, check_id) FROM checked_stations GROUP BY station"
)
_SOUNDING_LEVELS = f"""
SELECT epoch_us(time_utc), pressure_hpa, height_m, temperature_c, coalesce(dew_point_c, 'nan')
FROM sounding_levels
WHERE station = ? AND pressure_hpa >= {TOP_HPA} AND height_m + temperature_c IS NOT NULL
ORDER BY time_utc, height_m, pressure_hpa DESC
"""


class _StationResult(NamedTuple):
    flags: list[Flag]
    """Without the impossible values that an earlier check has recorded."""
    value_count: int


def check(connection: DuckDBPyConnection, wanted: Sequence[str], progress: Progress) -> CheckResult:
    """Check the named stations, or all of them, as a new entry in the log."""
    checker = _Checker(connection)
    names = list(dict.fromkeys(known_station(connection, name) for name in wanted))
    names = names or [name for name, holding in checker.holdings.items() if holding.spans]
    if not names:
        raise MetdbError("The archive holds no observations or soundings to check.")
    results = checker.check_stations(names, progress)
    value_count = sum(result.value_count for result in results.values())
    flags = [flag for result in results.values() for flag in result.flags]
    invalidated = sum(flag.impossible for flag in flags)
    subject = names[0] if len(names) == 1 else counted(len(names), "station")
    entry = log.add_entry(
        connection,
        "check",
        f"{subject}, {counted(value_count, 'value')}: {invalidated:,} invalidated, "
        f"{counted(len(flags) - invalidated, 'flag')} on suspect values",
    )
    _record_flags(checker, entry, results)
    # Suspect values stay in use, so only an invalidated one can put a build out of date.
    may_change_builds = invalidated and scalar(connection, "SELECT count(*) FROM builds")
    return CheckResult(
        entry,
        value_count,
        select(connection, "FROM flags WHERE list_contains(?, station) ORDER BY flag_id", names),
        select(connection, _SUPPLIER_FLAGS, names),
        log.builds_made_out_of_date(connection, entry - 1) if may_change_builds else {},
    )


def check_for_build(
    connection: DuckDBPyConnection, build_id: int, stations: Sequence[str], progress: Progress
) -> int:
    """Check the stations whose last check is out of date, as part of the build's log entry.

    Returns the number of values that it invalidated.
    """
    checker, latest = _Checker(connection), dict(connection.execute(_LATEST_BASES).fetchall())
    due = [
        name
        for name in stations
        if name in checker.holdings and latest.get(name) != checker.basis(name)
    ]
    results = checker.check_stations(due, progress)
    if results:
        _record_flags(checker, build_id, results)
    return sum(flag.impossible for result in results.values() for flag in result.flags)


@dataclass(eq=False)
class _Checker:
    """Runs one check, on the archive as it was when that check began."""

    connection: DuckDBPyConnection
    _nearby: dict[str, Record] = field(default_factory=dict, init=False)

    @cached_property
    def holdings(self) -> dict[str, Holding]:
        return read_holdings(self.connection)

    @cached_property
    def _acceptance_edges(self) -> dict[tuple[str, str], list[int]]:
        return read_acceptance_edges(self.connection)

    def basis(self, name: str) -> str:
        """A hash of the inputs of a station's check, which is current until this changes."""
        stations = (name, *self._find_neighbours(name))
        return digest([(station, self.holdings[station].basis) for station in stations])

    def check_stations(self, names: Sequence[str], progress: Progress) -> dict[str, _StationResult]:
        results = {}
        for done, name in enumerate(names):
            progress("Checking stations", done, len(names))
            results[name] = self._check_station(name)
            progress("Checking stations", done + 1, len(names))
        return results

    def _check_station(self, name: str) -> _StationResult:
        holding = self.holdings[name]
        # Only this station's neighbours are kept, since a whole network would not fit in memory.
        self._nearby = {near: self._neighbour_record(near) for near in self._find_neighbours(name)}
        record, monthly_flags, value_count = self._check_months(name)
        flags = [flag for flag in monthly_flags if flag.impossible]
        for flag in check_record(record, monthly_flags, self._nearby):
            edges = self._acceptance_edges.get((name, flag.variable), [])
            flags += split_at_acceptances(flag, edges, record)
        if any(span.contents == "soundings" for span in holding.spans):
            columns = self.connection.execute(_SOUNDING_LEVELS, [name]).fetchnumpy().values()
            levels = Levels(*map(np.asarray, columns))
            sounding_flags = list(flag_soundings(levels))
            flags += sounding_flags
            value_count += len(levels.times) - sum(flag.impossible for flag in sounding_flags)
        known = set(map(_identity, holding.found_impossible))
        new = [flag for flag in flags if not (flag.impossible and _identity(flag) in known)]
        return _StationResult(new, value_count + sum(flag.impossible for flag in new))

    def _check_months(self, name: str) -> tuple[Record, list[Flag], int]:
        """The first pass: the hourly record, the flags on samples, and the number of samples."""
        holding = self.holdings[name]
        months = checked_months(self.connection, holding) if holding.observation_spans else []
        hours = (month.hours for month in months)
        return (
            Record.from_months(hours, holding.metadata, holding.file_edges),
            [flag for month in months for flag in month.flags],
            sum(month.value_count for month in months),
        )

    def _neighbour_record(self, name: str) -> Record:
        if name in self._nearby:
            return self._nearby[name]
        record, monthly_flags, _ = self._check_months(name)
        return without_flagged_hours(record, check_record(record, monthly_flags, {}))

    def _find_neighbours(self, name: str) -> list[str]:
        """The nearest stations that were measuring at the same time, and the nearest model."""
        holding = self.holdings[name]
        others = [other for other in self.holdings.values() if _can_compare(holding, other)]
        if not others:
            return []
        places = pd.DataFrame(
            [(other.metadata.latitude, other.metadata.longitude) for other in others],
            columns=["latitude", "longitude"],
        )
        distances = distance_km(holding.metadata.latitude, holding.metadata.longitude, places)
        in_range = distances[distances <= _NEIGHBOUR_RADIUS_KM].sort_values(kind="stable")
        near = [others[at] for at in in_range.index]
        measured = [other.station for other in near if not other.metadata.is_model]
        models = [other.station for other in near if other.metadata.is_model]
        return measured[:_MAX_NEIGHBOURS] + models[:1]


def _can_compare(one: Holding, other: Holding) -> bool:
    if one is other or not all(h.has_position and h.observation_spans for h in (one, other)):
        return False
    return one.extent[0] <= other.extent[1] and other.extent[0] <= one.extent[1]


def _identity(flag: Flag) -> tuple[object, ...]:
    """What identifies an impossible value from one check to the next."""
    return flag.variable, flag.height_m, flag.first, flag.delivered_value


def _record_flags(checker: _Checker, entry: int, results: Mapping[str, _StationResult]) -> None:
    """Number the flags and store them. An event takes the number of its first flag."""
    connection = checker.connection
    next_id = scalar(connection, "SELECT coalesce(max(flag_id), 0) + 1 FROM checked_flags")
    rows = []
    for name, result in results.items():
        for event in group_into_events(result.flags):
            event_id, next_id = next_id, next_id + len(event)
            for flag_id, flag in enumerate(event, event_id):
                step = for_event(flag.next_step, event_id)
                rows.append((name, flag_id, event_id, *flag._replace(next_step=step)))
    flags = pd.DataFrame(rows, columns=["station", "flag_id", "event_id", *Flag._fields])
    flags = flags.assign(
        check_id=entry,
        test=flags["check"],
        first_utc=flags["first"].to_numpy("i8").astype("M8[us]"),
        last_utc=flags["last"].to_numpy("i8").astype("M8[us]"),
        remedy=[step.for_terminal() for step in flags["next_step"]],
        next_step=[step.to_json() for step in flags["next_step"]],
    )
    append(connection, "checked_flags", flags.drop(columns=["check", "first", "last", "change"]))
    connection.executemany(
        "INSERT INTO checked_stations (check_id, station, value_count, basis) VALUES (?, ?, ?, ?)",
        [(entry, name, r.value_count, checker.basis(name)) for name, r in results.items()],
    )
