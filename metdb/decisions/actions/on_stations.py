"""Decisions on a station: amending its details, shifting its clock, renaming and merging."""

from datetime import timedelta

import pandas as pd
from duckdb import DuckDBPyConnection
from pydantic import ValidationError

from metdb.common.geography import distance_km
from metdb.common.identifiers import station_fault, station_id
from metdb.common.settings import cause_of
from metdb.common.text import counted
from metdb.decisions.actions.proposal import Proposal
from metdb.decisions.applying.imports import Span
from metdb.decisions.decision import Decision
from metdb.decisions.period_text import place_text, span_text
from metdb.decisions.times import to_utc
from metdb.errors import MetdbError, suggestion
from metdb.messages import NextStep
from metdb.site.site_tables import DATED_FACTS, StationSettings
from metdb.store.database import select
from metdb.store.names import known_station, standard_offset

_LONGEST_SHIFT = timedelta(days=36525)
_MAX_QUIET_MOVE_KM = 1
_TIMES = """
SELECT count(DISTINCT time_utc), min(time_utc), max(time_utc) FROM (
    SELECT station, time_utc FROM delivered_observations
    UNION ALL SELECT station, time_utc FROM delivered_sounding_levels
)
WHERE station = ? AND time_utc BETWEEN ? AND ?
"""
_NAMES_TAKEN = """
SELECT station, station FROM stations UNION ALL SELECT station, now_called FROM station_names
"""
_EARLIER_SHIFTS = """
SELECT DISTINCT decision_id, minutes FROM decisions JOIN followed USING (decision_id)
WHERE action = 'shift' AND undone_by IS NULL AND in_use
    AND followed.station = ? AND followed.last_utc >= ? AND followed.first_utc <= ?
ORDER BY decision_id
"""


def propose_amendment(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    if decision.station is None or decision.variable is None or decision.value is None:
        raise MetdbError("An amendment needs a station, a variable and a value.")
    keys = {name: key for key, column in DATED_FACTS.items() for name in (key, column)}
    if (key := keys.get(decision.variable)) is None:
        hint = suggestion(decision.variable, DATED_FACTS)
        raise MetdbError(
            f"'{decision.variable}' is not a station detail that can be amended. {hint}"
        )
    try:
        StationSettings.model_validate({key: decision.value})
    except ValidationError as faults:
        raise MetdbError(f"The {key} {cause_of(faults.errors()[0])}.") from faults
    column = DATED_FACTS[key]
    station = known_station(connection, decision.station)
    since, when = None, "the start"
    if decision.start is not None:
        since = to_utc(decision.start, decision.utc_offset, is_end=False).replace(second=0)
        when = span_text(since, since, standard_offset(connection, station))
    row = {"station": station, "variable": column, "value": decision.value, "first_utc": since}
    notes = []
    if column in ("latitude", "longitude"):
        before = _position(connection, station)
        after = before.assign(**{column: decision.value})
        if (km := _distance_km(before, after)) > _MAX_QUIET_MOVE_KM:
            notes.append(
                f"The {column} was {before[column].item():.8g}, so this moves the station by "
                f"{km:,.0f} km."
            )
    return Proposal(row, f"amend {station} {column} to {decision.value:.8g}, from {when}", notes)


def propose_shift(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    if decision.station is None or decision.start is None or decision.end is None:
        raise MetdbError("A shift needs a station, and the start and end of a period.")
    if not (minutes := decision.minutes) or abs(minutes) > _LONGEST_SHIFT / timedelta(minutes=1):
        raise MetdbError(
            "Give the minutes to add to the timestamps: -60 for a clock that is an hour fast."
        )
    station = known_station(connection, decision.station)
    first = to_utc(decision.start, decision.utc_offset, is_end=False)
    last = to_utc(decision.end, decision.utc_offset, is_end=True)
    [(count, *held)] = connection.execute(_TIMES, [station, first, last]).fetchall()
    if not count:
        place = place_text(connection, Span(station, first, last))
        raise MetdbError(f"The archive has no data for {place}. Check the station and time zone.")
    when = span_text(held[0], held[1], standard_offset(connection, station))
    earlier = connection.execute(_EARLIER_SHIFTS, [station, *held]).fetchall()
    return Proposal(
        {"station": station, "first_utc": first, "last_utc": last, "minutes": minutes},
        f"shift {station} by {minutes:+g} minutes, {when} ({counted(count, 'timestamp')})",
        [
            f"Decision {entry} has already shifted some of these timestamps, by {moved:+g} minutes."
            for entry, moved in earlier
        ],
    )


def propose_rename(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    station, name = _station_and_target(connection, decision)
    if fault := station_fault(name):
        raise MetdbError(f"The new name {fault}.")
    for taken, owner in connection.execute(_NAMES_TAKEN).fetchall():
        if taken.lower() == name.lower() and owner != station:
            as_former = f", as a former name of {owner}" if taken != owner else ""
            raise MetdbError(
                f"The name '{taken}' is taken{as_former}.",
                NextStep("If the two are one station, merge them instead.", command="merge"),
            )
    return Proposal({"station": station, "into_station": name}, f"rename {station} to {name}")


def propose_merge(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    station, name = _station_and_target(connection, decision)
    into = known_station(connection, name)
    note = (
        f"The position, heights and amendments of {into} apply to both. "
        "Where both have a value, the later delivery prevails."
    )
    km = _distance_km(_position(connection, station), _position(connection, into))
    if km > _MAX_QUIET_MOVE_KM:
        note = f"The two stations are {km:,.1f} km apart. {note}"
    return Proposal(
        {"station": station, "into_station": into}, f"merge {station} into {into}", [note]
    )


def _position(connection: DuckDBPyConnection, station: str) -> pd.DataFrame:
    return select(connection, "SELECT latitude, longitude FROM stations WHERE station = ?", station)


def _distance_km(one: pd.DataFrame, other: pd.DataFrame) -> float:
    """NaN if either position is unknown."""
    [(latitude, longitude)] = one.to_numpy(float)
    return float(distance_km(latitude, longitude, other).item())


def _station_and_target(connection: DuckDBPyConnection, decision: Decision) -> tuple[str, str]:
    if decision.station is None or decision.into is None:
        raise MetdbError(f"A decision to {decision.action} needs a station, and a name as `into`.")
    station, name = known_station(connection, decision.station), station_id(decision.into)
    if station == name:
        raise MetdbError(f"Both names are '{name}'.")
    return station, name
