"""Checks stations, and records what is found."""

from collections.abc import Mapping, Sequence

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.progress import Progress
from metdb.common.text import counted
from metdb.errors import MetdbError
from metdb.qc.check_result import CheckResult
from metdb.qc.events import gathered
from metdb.qc.flags import Flag, for_event
from metdb.qc.station_checks import Checker, Found
from metdb.store import log
from metdb.store.database import append, scalar, select
from metdb.store.names import known_station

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


def check(connection: DuckDBPyConnection, wanted: Sequence[str], progress: Progress) -> CheckResult:
    """The command's check, which is an entry of its own in the log."""
    checker = Checker(connection)
    names = list(dict.fromkeys(known_station(connection, name) for name in wanted))
    names = names or [name for name, holding in checker.holdings.items() if holding.spans]
    if not names:
        raise MetdbError("The archive holds no observations or soundings to check.")
    found = _found(checker, names, progress)
    value_count = sum(own.value_count for own in found.values())
    flags = [flag for own in found.values() for flag in own.flags]
    rejected = sum(flag.impossible for flag in flags)
    which = names[0] if len(names) == 1 else counted(len(names), "station")
    entry = log.add_entry(
        connection,
        "check",
        f"{which}, {counted(value_count, 'value')}: {rejected:,} rejected, "
        f"{counted(len(flags) - rejected, 'flag')} in doubt",
    )
    _record(checker, entry, found)
    # Only a rejection changes what a build would give.
    has_changed_builds = rejected and scalar(connection, "SELECT count(*) FROM builds")
    return CheckResult(
        entry,
        value_count,
        select(connection, "FROM flags WHERE list_contains(?, station) ORDER BY flag_id", names),
        select(connection, _SUPPLIER_FLAGS, names),
        log.made_stale(connection, entry - 1) if has_changed_builds else {},
    )


def check_for_build(
    connection: DuckDBPyConnection, build_id: int, stations: Sequence[str], progress: Progress
) -> int:
    """Checks those of the stations that no current check covers, as part of the build's entry.

    Returns how many values it rejected.
    """
    checker, latest = Checker(connection), dict(connection.execute(_LATEST_BASES).fetchall())
    held = [name for name in stations if name in checker.holdings]
    found = _found(
        checker, [own for own in held if latest.get(own) != checker.basis(own)], progress
    )
    if found:
        _record(checker, build_id, found)
    return sum(flag.impossible for own in found.values() for flag in own.flags)


def _found(checker: Checker, names: Sequence[str], progress: Progress) -> dict[str, Found]:
    found = {}
    for done, name in enumerate(names):
        progress("Checking stations", done, len(names))
        found[name] = checker.check(name)
        progress("Checking stations", done + 1, len(names))
    return found


def _record(checker: Checker, entry: int, found: Mapping[str, Found]) -> None:
    connection = checker.connection
    flag_id = scalar(connection, "SELECT coalesce(max(flag_id), 0) + 1 FROM checked_flags")
    rows = []
    for name, own in found.items():
        for event in gathered(own.flags):
            event_id, flag_id = flag_id, flag_id + len(event)
            for number, flag in enumerate(event, event_id):
                step = for_event(flag.next_step, event_id)
                rows.append(
                    flag._asdict()
                    | {
                        "station": name,
                        "flag_id": number,
                        "event_id": event_id,
                        "next_step": step.to_json(),
                        "remedy": step.for_terminal(),
                    }
                )
    flags = pd.DataFrame(rows, columns=["station", "flag_id", "event_id", "remedy", *Flag._fields])
    times = {f"{end}_utc": flags[end].to_numpy("i8").astype("M8[us]") for end in ("first", "last")}
    flags = flags.drop(columns=["first", "last", "change"]).assign(check_id=entry, **times)
    append(connection, "checked_flags", flags)
    connection.executemany(
        "INSERT INTO checked_stations (check_id, station, value_count, basis) VALUES (?, ?, ?, ?)",
        [(entry, name, own.value_count, checker.basis(name)) for name, own in found.items()],
    )
