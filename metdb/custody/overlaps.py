"""What a decision on values meets: earlier decisions, and a check's rejections."""

from datetime import datetime
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.common.text import counted
from metdb.custody.decision import Decision
from metdb.custody.period_text import span_text
from metdb.custody.proposal import Row

_MOST_TOLD = 5
_EARLIER = """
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


class EarlierEdit(NamedTuple):
    entry: int
    variable: str | None
    by_check: bool
    rejects: bool
    first_utc: datetime
    last_utc: datetime
    least: float | None
    greatest: float | None


def earlier_edits(connection: DuckDBPyConnection, row: Row) -> list[EarlierEdit]:
    keys = ("station", "variable", "height_m", "first_utc", "last_utc", "test")
    place = {key: row.get(key) for key in keys}
    return [EarlierEdit(*found) for found in connection.execute(_EARLIER, place).fetchall()]


def overlap_notes(
    decision: Decision, earlier: list[EarlierEdit], utc_offset: float | None
) -> list[str]:
    notes = [note for edit in earlier if (note := _note(decision, edit, utc_offset))]
    if notes[_MOST_TOLD:]:
        notes[_MOST_TOLD:] = [f"It meets {counted(len(notes) - _MOST_TOLD, 'more such edit')}."]
    return notes


def _note(decision: Decision, edit: EarlierEdit, utc_offset: float | None) -> str | None:
    when = span_text(edit.first_utc, edit.last_utc, utc_offset)
    if decision.action == "accept" and edit.by_check:
        values = dict.fromkeys(f"{v:g}" for v in (edit.least, edit.greatest) if v is not None)
        return (
            f"It brings back what the check of entry {edit.entry} rejected as impossible: "
            f"{edit.variable} {' to '.join(values)}, {when}."
        )
    if edit.by_check or decision.action == "reject":
        return None
    if edit.rejects and decision.value is not None:
        return f"It puts a value in use where decision {edit.entry} rejected one, {when}."
    if edit.rejects:
        return (
            f"What decision {edit.entry} rejected stays out of use, {when}. "
            f"`metdb undo {edit.entry}` brings it back."
        )
    if decision.action == "correct":
        effect = "Both apply, this one last" if decision.value is None else "This one prevails"
        return f"It overlaps the correction of decision {edit.entry}, {when}. {effect}."
    return None
