"""Decisions to reject, accept or correct values: which values they mean, and what they do."""

from typing import Any

from duckdb import DuckDBPyConnection

from metdb.custody.decision import Decision
from metdb.custody.moments import span_text, to_utc
from metdb.database import records
from metdb.errors import MetdbError
from metdb.inventory.holdings import SOUNDING, known_station, known_variable
from metdb.schema.catalogue import OBSERVED
from metdb.text import counted

_BY_COLUMN = {variable.column: variable for variable in OBSERVED.values()}
_MEANT = """
WHERE station = $station AND time_utc BETWEEN $first_utc AND $last_utc
    AND ($height_m::DOUBLE IS NULL OR height_m = $height_m)
"""
_PLACE = ("station", "height_m", "first_utc", "last_utc")


def prepare(connection: DuckDBPyConnection, decision: Decision) -> tuple[dict[str, Any], str]:
    """The decision's row, and a summary of it."""
    row = (
        _as_typed(connection, decision) if decision.flag is None else _of_flag(connection, decision)
    )
    if row["first_utc"] > row["last_utc"]:
        raise MetdbError("The period ends before it starts.")
    change = _change(decision, row["variable"]) if decision.action == "correct" else ""
    level = "" if row["height_m"] is None else f" at {row['height_m']:g} m"
    subject = f"{row['station']} {row['variable'] or 'observations'}{level}"
    count, first, last = _held(connection, row, blanks_too=decision.value is not None)
    if not count:
        raise MetdbError(
            f"The archive holds no {subject} at {span_text(row['first_utc'], row['last_utc'])}. "
            "Check the station, the height and the clock."
        )
    row |= {"value": decision.value, "factor": decision.factor, "offset": decision.offset}
    noun = "level" if row["variable"] == SOUNDING else "value"
    return row, (
        f"{decision.action} {subject}{change}, {span_text(first, last)} ({counted(count, noun)})"
    )


def _as_typed(connection: DuckDBPyConnection, decision: Decision) -> dict[str, Any]:
    if decision.station is None or decision.start is None or decision.end is None:
        raise MetdbError("Give a station with the start and end of a period, or a flag's number.")
    return {
        "station": known_station(connection, decision.station),
        "variable": decision.variable and known_variable(decision.variable),
        "height_m": decision.height,
        "first_utc": to_utc(decision.start, decision.utc_offset, is_end=False),
        "last_utc": to_utc(decision.end, decision.utc_offset, is_end=True),
    }


def _of_flag(connection: DuckDBPyConnection, decision: Decision) -> dict[str, Any]:
    named = (decision.station, decision.variable, decision.height, decision.start, decision.end)
    if any(part is not None for part in named):
        raise MetdbError(
            "A flag names its own station, variable and period. Give one or the other."
        )
    query = f"SELECT variable, {', '.join(_PLACE)} FROM checked_flags WHERE flag_id = ?"
    if not (found := records(connection, query, decision.flag)):
        raise MetdbError(f"There is no flag {decision.flag}. The view flags lists them.")
    return found[0]


def _change(decision: Decision, column: str | None) -> str:
    if column is None or column == SOUNDING:
        raise MetdbError("A correction needs its variable. A sounding can only be rejected.")
    unit = _BY_COLUMN[column].unit.symbol
    if (decision.value is None) == (decision.factor is None and decision.offset is None):
        raise MetdbError("A correction needs a value, or else a factor, an offset or both.")
    if decision.value is not None:
        _check_within_limits(column, decision.value, decision.value)
        return f" to {decision.value:g} {unit}"
    if decision.factor == 0:
        raise MetdbError("A factor of 0 would erase the values. Give a value, or reject them.")
    factor = "" if decision.factor is None else f" x {decision.factor:g}"
    return factor + ("" if decision.offset is None else f" {decision.offset:+g} {unit}")


def _held(connection: DuckDBPyConnection, row: dict[str, Any], blanks_too: bool) -> tuple[Any, ...]:
    """How many delivered values the decision covers, and the first and last of their times."""
    view, columns = "delivered_observations", [row["variable"]] if row["variable"] else _BY_COLUMN
    if row["variable"] == SOUNDING:
        view, columns = "delivered_sounding_levels", ["time_utc"]
    count = "count(*)" if blanks_too else " + ".join(f"count({column})" for column in columns)
    [found] = connection.execute(
        f"SELECT {count}, min(time_utc), max(time_utc) FROM {view} {_MEANT}",
        {name: row[name] for name in _PLACE},
    ).fetchall()
    return found


def check_limits(connection: DuckDBPyConnection, row: dict[str, Any]) -> None:
    """Once a correction is made or undone, its values must still be possible."""
    column = row["variable"]
    [(least, most)] = connection.execute(
        f"SELECT min({column}), max({column}) FROM observations {_MEANT}",
        {name: row[name] for name in _PLACE},
    ).fetchall()
    if least is not None:
        _check_within_limits(column, least, most)


def _check_within_limits(column: str, least: float, most: float) -> None:
    variable = _BY_COLUMN[column]
    if least < variable.lowest or most > variable.highest:
        raise MetdbError(
            f"That would give a {column} of {least if least < variable.lowest else most:g}, "
            f"outside {variable.lowest:g} to {variable.highest:g} {variable.unit.symbol}."
        )
