"""The unanswered doubts that touch the hours of a build."""

from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.physics.constants import Flags
from metdb.qc.events import events_of
from metdb.qc.flags import WHOLE_RECORD_TESTS
from metdb.schema.catalogue import BY_COLUMN, SOUNDING
from metdb.store.database import select

COLUMNS = [
    *("event_id", "station", "test", "variables", "year", "hours", "percent", "whole_record"),
    *("serious", "cause", "evidence", "first_lst", "last_lst", "advice", "next_step"),
]
_MUCH_OF_A_YEAR_H = 72
# One odd level leaves the rest of its ascent, and so most of its day, as they were.
_MUCH_OF_A_YEAR_ALOFT_H = 20 * 24

_WAITING = """
FROM flags
WHERE outcome = 'in use' AND station IN (SELECT station FROM built_stations WHERE build_id = ?)
ORDER BY flag_id
"""
# The input that each variable serves, if it is not its namesake, and the origin that shows it did.
_INPUTS: dict[str, tuple[str, str | None]] = {
    **dict.fromkeys(("wind_speed", "wind_direction", "sigma_theta", "sigma_w"), ("wind", None)),
    **dict.fromkeys(("opaque_cloud", "ceiling", "precipitation"), ("cloud", None)),
    "relative_humidity": ("humidity", None),
    "dew_point": ("humidity", "from dew point"),
    "qnh": ("pressure", "from QNH"),
    "sea_level_pressure": ("pressure", "from sea-level pressure"),
}


def open_doubts(connection: DuckDBPyConnection, build_id: int, hours: pd.DataFrame) -> pd.DataFrame:
    """A row for each event and year, with the `hours` that took a doubted value.

    `hours` are those of the site's years. A doubt is `serious` if it is of a whole record, or
    touches much of the year.
    """
    flags = select(connection, _WAITING, build_id)
    if flags.empty:
        return pd.DataFrame(columns=COLUMNS)
    years, rows, sources = hours["year"].to_numpy(int), [], _Sources(hours)
    by_event: dict[int, list[dict[Any, Any]]] = {}
    for flag in flags.to_dict("records"):
        by_event.setdefault(flag["event_id"], []).append(flag)
    for event in events_of(flags).to_dict("records"):
        own, is_touched = by_event[event["event_id"]], np.zeros(len(hours), bool)
        for flag in own:
            sources.mark(flag, is_touched)
        largest = max(own, key=lambda flag: flag["value_count"])
        is_whole = largest["test"] in WHOLE_RECORD_TESTS
        much = _MUCH_OF_A_YEAR_ALOFT_H if largest["variable"] == SOUNDING else _MUCH_OF_A_YEAR_H
        for year, count in zip(*np.unique(years[is_touched], return_counts=True), strict=True):
            rows.append(
                event
                | {
                    "test": largest["test"],
                    "year": int(year),
                    "hours": int(count),
                    "percent": 100 * count / np.sum(years == year),
                    "whole_record": is_whole,
                    "serious": is_whole or count >= much,
                    "cause": event["cause"] or f"see the {largest['test']} test",
                    "advice": advice(event["event_id"], event["remedy"]),
                }
            )
    # As objects, so that pandas does not turn a missing next step into NaN.
    steps = pd.Series([row["next_step"] for row in rows], dtype=object)
    return pd.DataFrame(rows, columns=COLUMNS).assign(next_step=steps)


def advice(event_id: int, remedy: str | None) -> str:
    """Flags of release 0.1.0 have no remedy."""
    accept = f"If the values are sound: metdb accept --event {event_id} --reason ..."
    return f"{remedy} {accept}" if isinstance(remedy, str) else accept


class _Sources:
    """Tells which of a build's hours took which station's values."""

    def __init__(self, hours: pd.DataFrame) -> None:
        self._hours = hours
        self._ends = hours["time_utc"].to_numpy("M8[us]")
        self._gave: dict[tuple[str, str | None], Flags] = {}

    def mark(self, flag: dict[Any, Any], is_touched: Flags) -> None:
        first, last = (np.datetime64(flag[end], "us") for end in ("first_utc", "last_utc"))
        # A wrong clock moves every variable.
        gave = self._given(flag["station"], None if flag["test"] == "clock" else flag["variable"])
        if flag["variable"] == SOUNDING:
            if gave.any():
                launches = self._hours["sounding_utc"].to_numpy("M8[us]")
                is_touched |= gave & (launches >= first) & (launches <= last)
        else:
            part = slice(self._ends.searchsorted(first), self._ends.searchsorted(last) + 1)
            is_touched[part] |= gave[part] & (self._ends[part] - last < np.timedelta64(1, "h"))

    def _given(self, station: str, variable: str | None) -> Flags:
        if (station, variable) not in self._gave:
            hours = self._hours
            name = BY_COLUMN[variable].name if variable in BY_COLUMN else variable
            source, origin = _INPUTS.get(name or "", (name, None))
            columns = [c for c in hours if str(c).endswith("_station") and c != "sounding_station"]
            if source:
                columns = [column for column in hours if column == f"{source}_station"]
            gave = hours[columns].isin([station]).to_numpy(bool).any(axis=1)
            if origin:
                gave = gave & hours[f"{source}_origin"].isin([origin]).to_numpy(bool)
            self._gave[station, variable] = np.asarray(gave)
        return self._gave[station, variable]
