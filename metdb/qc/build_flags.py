"""The unresolved flags on values that a build used."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.physics.constants import Flags
from metdb.qc.events import events_of
from metdb.qc.flags import ACCEPT, WHOLE_RECORD_CHECKS, for_event
from metdb.schema.catalogue import BY_COLUMN, SOUNDING
from metdb.store.database import select

_COLUMNS = [
    *("event_id", "station", "test", "variables", "year", "hours", "percent", "whole_record"),
    *("serious", "cause", "evidence", "first_lst", "last_lst", "advice", "next_step"),
]
_SERIOUS_HOURS = 72
# One suspect level has little effect on the rest of its sounding, or on that day's mixing heights.
_SERIOUS_SOUNDING_HOURS = 20 * 24

_UNRESOLVED = """
FROM flags
WHERE outcome = 'in use' AND station IN (SELECT station FROM built_stations WHERE build_id = ?)
ORDER BY flag_id
"""
# For variables that feed an input of another name: that input, and the origin that shows their use.
_INPUTS: dict[str, tuple[str, str | None]] = {
    **dict.fromkeys(("wind_speed", "wind_direction", "sigma_theta", "sigma_w"), ("wind", None)),
    **dict.fromkeys(("opaque_cloud", "ceiling", "precipitation"), ("cloud", None)),
    "relative_humidity": ("humidity", None),
    "dew_point": ("humidity", "from dew point"),
    "qnh": ("pressure", "from QNH"),
    "sea_level_pressure": ("pressure", "from sea-level pressure"),
}


def open_events(connection: DuckDBPyConnection, build_id: int, hours: pd.DataFrame) -> pd.DataFrame:
    """A row for each unresolved event and year, with the number of hours that used its values.

    `hours` are the build's hours in the site's years. An event is `serious` if it comes from a
    whole-record check or affects many hours of the year.
    """
    flags = select(connection, _UNRESOLVED, build_id)
    if flags.empty:
        return pd.DataFrame(columns=_COLUMNS)
    years, sources, rows = hours["year"].to_numpy(int), _HourSources(hours), []
    by_event = defaultdict(list)
    for flag in flags.to_dict("records"):
        by_event[flag["event_id"]].append(flag)
    for event in events_of(flags).to_dict("records"):
        event_flags, is_affected = by_event[event["event_id"]], np.zeros(len(hours), bool)
        for flag in event_flags:
            sources.mark_affected(flag, is_affected)
        largest = max(event_flags, key=lambda flag: flag["value_count"])
        is_whole_record = largest["test"] in WHOLE_RECORD_CHECKS
        limit = _SERIOUS_SOUNDING_HOURS if largest["variable"] == SOUNDING else _SERIOUS_HOURS
        for year, count in zip(*np.unique(years[is_affected], return_counts=True), strict=True):
            rows.append(
                event
                | {
                    "test": largest["test"],
                    "year": int(year),
                    "hours": int(count),
                    "percent": 100 * count / np.sum(years == year),
                    "whole_record": is_whole_record,
                    "serious": is_whole_record or count >= limit,
                    "cause": event["cause"] or f"see the {largest['test']} check",
                    "advice": _advice(event["event_id"], event["remedy"]),
                }
            )
    # As objects, so that pandas does not turn a missing next step into NaN.
    steps = pd.Series([row["next_step"] for row in rows], dtype=object)
    return pd.DataFrame(rows, columns=_COLUMNS).assign(next_step=steps)


def _advice(event_id: int, remedy: str | None) -> str:
    """Both ways to resolve an event, for the terminal. Flags of release 0.1.0 have no remedy."""
    accept = for_event(ACCEPT, event_id).for_terminal()
    return f"{remedy} {accept}" if isinstance(remedy, str) else accept


class _HourSources:
    """Finds which of a build's hours used a given station's values."""

    def __init__(self, hours: pd.DataFrame) -> None:
        self._hours = hours
        self._ends = hours["time_utc"].to_numpy("M8[us]")
        self._masks: dict[tuple[str, str | None], Flags] = {}

    def mark_affected(self, flag: dict[Any, Any], is_affected: Flags) -> None:
        first, last = (np.datetime64(flag[end], "us") for end in ("first_utc", "last_utc"))
        # A clock error affects every variable.
        used = self._used(flag["station"], None if flag["test"] == "clock" else flag["variable"])
        if flag["variable"] == SOUNDING:
            if used.any():
                launches = self._hours["sounding_utc"].to_numpy("M8[us]")
                is_affected |= used & (launches >= first) & (launches <= last)
        else:
            part = slice(self._ends.searchsorted(first), self._ends.searchsorted(last) + 1)
            is_affected[part] |= used[part] & (self._ends[part] - last < np.timedelta64(1, "h"))

    def _used(self, station: str, variable: str | None) -> Flags:
        """The hours that used that variable of the station, or any surface variable if None."""
        if (station, variable) not in self._masks:
            hours = self._hours
            name = BY_COLUMN[variable].name if variable in BY_COLUMN else variable
            source, origin = _INPUTS.get(name or "", (name, None))
            columns = [c for c in hours if str(c).endswith("_station") and c != "sounding_station"]
            if source:
                columns = [column for column in hours if column == f"{source}_station"]
            used = hours[columns].isin([station]).to_numpy(bool).any(axis=1)
            if origin:
                used = used & hours[f"{source}_origin"].isin([origin]).to_numpy(bool)
            self._masks[station, variable] = np.asarray(used)
        return self._masks[station, variable]
