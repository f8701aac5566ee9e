"""Decisions to reject, accept or correct values: which values they cover, and their effect."""

from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from metdb.common.text import counted
from metdb.decisions.actions.proposal import Proposal, Row
from metdb.decisions.decision import Decision
from metdb.decisions.period_text import span_text
from metdb.decisions.times import to_utc
from metdb.errors import MetdbError
from metdb.messages import Message, NextStep
from metdb.schema.catalogue import BY_COLUMN, SOUNDING
from metdb.store.database import records
from metdb.store.names import known_station, known_variable, standard_offset

_WHERE_TARGETED = """
WHERE station = $station AND time_utc BETWEEN $first_utc AND $last_utc
    AND ($height_m::DOUBLE IS NULL OR height_m = $height_m)
"""
_CORRECTED = f"""
SELECT min(corrected), max(corrected) FROM (
    SELECT
        struct_pack(
            period_start_utc := date_trunc('minute', $first_utc), period_end_utc := $last_utc
        ) AS period,
        {{}} * drifted(coalesce($factor::DOUBLE, 1), $end_factor::DOUBLE, period, time_utc)
            + drifted(coalesce($offset::DOUBLE, 0), $end_offset::DOUBLE, period, time_utc)
            AS corrected
    FROM edited_observations {_WHERE_TARGETED}
)
"""
_DIRECTION = "wind_direction_deg"  # It wraps around at north, so it has no limits.
_CHANGE = ("value", "factor", "offset", "end_factor", "end_offset")
_PLACE = ("station", "height_m", "first_utc", "last_utc")
_MAX_NOTES = 5
_EARLIER_EDITS = """
SELECT
    entry, variable, kind <> 'decision', "offset" IS NULL,
    min(first_utc), max(last_utc),
    min(nullif(only_value, 'infinity')), max(nullif(only_value, 'infinity'))
FROM edits JOIN log_entries USING (entry)
WHERE station = $station AND first_utc <= $last_utc AND $first_utc <= last_utc
    AND coalesce(variable = $variable, coalesce(variable, $variable) <> 'sounding', true)
    AND coalesce(height_m = $height_m, true)
    AND (kind = 'decision' OR $test::VARCHAR IS NULL OR (entry, first_utc) IN (
        SELECT (check_id, first_utc) FROM flags WHERE test = $test AND impossible
    ))
GROUP BY ALL ORDER BY entry, variable
"""


class _EarlierEdit(NamedTuple):
    entry: int
    variable: str | None
    by_check: bool
    rejects: bool
    first_utc: datetime
    last_utc: datetime
    least: float | None
    greatest: float | None


def propose(connection: DuckDBPyConnection, decision: Decision) -> Proposal:
    row = _target(connection, decision)
    if row["first_utc"] > row["last_utc"]:
        raise MetdbError("The period ends before it starts.")
    change = _describe_correction(decision, row) if decision.action == "correct" else ""
    level = "" if row["height_m"] is None else f" at {row['height_m']:g} m"
    subject = f"{row['station']} {row['variable'] or 'observations'}{level}"
    offset = standard_offset(connection, row["station"])
    count, row_count, first, last = _count_values(connection, row, in_use=False)
    # Fill a blank only in a single row. Among several, it may be at a level with no such sensor.
    fills_blank = decision.value is not None and (count, row_count) == (0, 1)
    if not (count or fills_blank):
        advice = "Check the station, the height and the time zone."
        if decision.value is not None and row_count:
            advice = "To fill a blank, name its one time and level."
        span = span_text(row["first_utc"], row["last_utc"], offset)
        raise MetdbError(f"The archive holds no {subject} at {span}. {advice}")
    row |= {name: getattr(decision, name) for name in _CHANGE}
    if decision.action == "correct":
        row |= {"fills_blank": fills_blank, **_limits(row["variable"])}
    earlier = _earlier_edits(connection, row)
    extent = counted(count or 1, "level" if row["variable"] == SOUNDING else "value")
    if earlier and decision.action != "accept" and decision.value is None:
        in_use = _count_values(connection, row, in_use=True)[0]
        if in_use < count:
            extent = f"{in_use:,} in use of {extent}"
    if decision.end_factor is not None or decision.end_offset is not None:
        # A drift reaches its full amount at the end of its period, wherever the data end.
        first, last = row["first_utc"], row["last_utc"]
    summary = f"{decision.action} {subject}{change}, {span_text(first, last, offset)} ({extent})"
    return Proposal(row, summary, _overlap_notes(decision, earlier, offset))


def split_event(connection: DuckDBPyConnection, decision: Decision, event: int) -> list[Decision]:
    query = "SELECT flag_id FROM checked_flags WHERE coalesce(event_id, flag_id) = ? ORDER BY ALL"
    if not (flags := connection.execute(query, [event]).fetchall()):
        raise MetdbError(f"There is no event {event}. The view flags lists them.")
    return [replace(decision, event=None, flag=flag) for (flag,) in flags]


def _target(connection: DuckDBPyConnection, decision: Decision) -> Row:
    if decision.flag is None:
        return _typed_target(connection, decision)
    query = f"SELECT test, variable, {', '.join(_PLACE)} FROM {{}} WHERE flag_id = ?"
    if not (as_found := records(connection, query.format("checked_flags"), decision.flag)):
        raise MetdbError(f"There is no flag {decision.flag}. The view flags lists them.")
    # Its rows may have been shifted or renamed since the check.
    [target] = records(connection, query.format("flags"), decision.flag) or as_found
    named = (decision.station, decision.variable, decision.height, decision.start, decision.end)
    if any(part is not None for part in named):
        target = _target_of_flag_row(connection, decision, as_found[0], target)
    return target if decision.action == "accept" else target | {"test": None}


def _target_of_flag_row(
    connection: DuckDBPyConnection, decision: Decision, as_found: Row, current: Row
) -> Row:
    """A row of a flags file has both a flag and its period, which the reviewer may have edited."""
    if decision.place is None:
        raise MetdbError(
            "A flag names its own station, variable and period. Give one or the other."
        )
    typed = _typed_target(connection, decision) | {"test": as_found["test"]}
    if any(typed[key] != current[key] for key in ("station", "variable")):
        raise MetdbError(
            f"Flag {decision.flag} is on {current['station']} {current['variable']}. "
            "To decide on other values, leave the flag's number blank."
        )
    return current if typed == as_found else typed


def _typed_target(connection: DuckDBPyConnection, decision: Decision) -> Row:
    if decision.station is None or decision.start is None or decision.end is None:
        raise MetdbError("Give a station with the start and end of a period, or a flag's number.")
    return {
        "station": known_station(connection, decision.station),
        "variable": decision.variable and known_variable(decision.variable),
        "height_m": decision.height,
        "first_utc": to_utc(decision.start, decision.utc_offset, is_end=False),
        "last_utc": to_utc(decision.end, decision.utc_offset, is_end=True),
    }


def _describe_correction(decision: Decision, row: Row) -> str:
    if (column := row["variable"]) is None or column == SOUNDING:
        raise MetdbError("A correction needs its variable. A sounding can only be rejected.")
    unit = BY_COLUMN[column].unit.symbol
    given = {name for name in _CHANGE if getattr(decision, name) is not None}
    if not given or ("value" in given and len(given) > 1):
        raise MetdbError("A correction needs a value, or else a factor, an offset or both.")
    if decision.value is not None:
        _check_possible(column, decision.value)
        return f" to {decision.value:g} {unit}"
    factor = 1 if decision.factor is None else decision.factor
    if factor * (factor if decision.end_factor is None else decision.end_factor) <= 0:
        raise MetdbError("A factor of 0 would erase the values. Give a value, or reject them.")
    if given & {"end_factor", "end_offset"} and row["first_utc"] == row["last_utc"]:
        raise MetdbError("A correction can drift only over a period.")
    text = ""
    if given & {"factor", "end_factor"}:
        text += f" x {factor:g}{_describe_drift(decision.end_factor, 'g')}"
    if given & {"offset", "end_offset"}:
        text += f" {decision.offset or 0:+g}{_describe_drift(decision.end_offset, '+g')} {unit}"
    return text


def _describe_drift(at_end: float | None, layout: str) -> str:
    return "" if at_end is None else f" drifting to {at_end:{layout}}"


def _count_values(connection: DuckDBPyConnection, row: Row, in_use: bool) -> tuple[Any, ...]:
    """How many values and rows the decision covers, and their first and last time."""
    view = "edited_observations" if in_use else "delivered_observations"
    columns = [row["variable"]] if row["variable"] else BY_COLUMN
    if row["variable"] == SOUNDING:
        view, columns = "sounding_levels" if in_use else "delivered_sounding_levels", ["time_utc"]
    count = " + ".join(f"count({column})" for column in columns)
    [found] = connection.execute(
        f"SELECT {count}, count(*), min(time_utc), max(time_utc) FROM {view} {_WHERE_TARGETED}",
        {name: row[name] for name in _PLACE},
    ).fetchall()
    return found


def _limits(column: str) -> dict[str, float]:
    """The limits are stored with a correction, so that new ones cannot change an old build."""
    variable = BY_COLUMN[column]
    return {} if column == _DIRECTION else {"lowest": variable.lowest, "highest": variable.highest}


def check_corrected_values(connection: DuckDBPyConnection, row: Row) -> None:
    """Refuses a factor or offset that would give a physically impossible value."""
    if (column := row["variable"]) == _DIRECTION or row["value"] is not None:
        return
    value = f"nullif({column}, 0)" if column == "wind_speed_ms" else column  # Calms stay at 0.
    parameters = {name: row[name] for name in (*_PLACE, *_CHANGE) if name != "value"}
    [extremes] = connection.execute(_CORRECTED.format(value), parameters).fetchall()
    for extreme in set(extremes) - {None}:
        _check_possible(column, round(extreme, 6))


def _check_possible(column: str, value: float) -> None:
    variable = BY_COLUMN[column]
    if not variable.lowest <= value <= variable.highest:
        raise MetdbError(
            f"That would give a {column} of {value:g}, "
            f"outside {variable.lowest:g} to {variable.highest:g} {variable.unit.symbol}."
        )


def _earlier_edits(connection: DuckDBPyConnection, row: Row) -> list[_EarlierEdit]:
    keys = ("station", "variable", "height_m", "first_utc", "last_utc", "test")
    place = {key: row.get(key) for key in keys}
    return [_EarlierEdit(*found) for found in connection.execute(_EARLIER_EDITS, place).fetchall()]


def _overlap_notes(
    decision: Decision, earlier: list[_EarlierEdit], utc_offset: float | None
) -> list[str]:
    notes = [note for edit in earlier if (note := _note(decision, edit, utc_offset))]
    if notes[_MAX_NOTES:]:
        notes[_MAX_NOTES:] = [f"It overlaps {counted(len(notes) - _MAX_NOTES, 'more such edit')}."]
    return notes


def _note(decision: Decision, edit: _EarlierEdit, utc_offset: float | None) -> str | None:
    when = span_text(edit.first_utc, edit.last_utc, utc_offset)
    if decision.action == "accept" and edit.by_check:
        values = dict.fromkeys(f"{v:g}" for v in (edit.least, edit.greatest) if v is not None)
        return (
            f"It restores values that check {edit.entry} invalidated as impossible: "
            f"{edit.variable} {' to '.join(values)}, {when}."
        )
    if edit.by_check or decision.action == "reject":
        return None
    if edit.rejects and decision.value is not None:
        return f"It puts a value in use where decision {edit.entry} rejected one, {when}."
    if edit.rejects:
        return Message(
            f"The values that decision {edit.entry} rejected stay invalid, {when}.",
            NextStep("To restore them, undo that decision.", command=f"undo {edit.entry}"),
        )
    if decision.action == "correct":
        effect = "Both apply, this one last" if decision.value is None else "This one prevails"
        return f"It overlaps the correction of decision {edit.entry}, {when}. {effect}."
    return None
