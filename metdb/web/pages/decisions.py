"""Decisions: their previews, their recording and their undoing."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from flask import Blueprint, Response, jsonify, render_template, request

from metdb.analysis.series.station_channels import Station
from metdb.decisions.decision import Decision
from metdb.decisions.times import to_utc
from metdb.errors import MetdbError
from metdb.site.site_tables import DATED_FACTS
from metdb.web.charts.series_chart import Picture
from metdb.web.context import author, bench, number, rows, text, viewer, whole_number
from metdb.web.decision_form import command_of, read_decisions

pages = Blueprint("deciding", __name__, url_prefix="/decide")

# Decisions that were made together are shown, and undone, together.
_HISTORY = """
SELECT
    min(decision_id) AS entry, count(*) AS count, count(*) - count(undone_by) AS standing,
    max(undone_by) AS undone_by, min(time_utc) AS time_utc, min(log.author) AS author,
    arg_min(summary, decision_id) AS summary
FROM decisions JOIN log_entries AS log ON log.entry = decision_id
WHERE action NOT IN ('undo', 'withdraw')
GROUP BY coalesce(batch, decision_id)
HAVING $1::VARCHAR IS NULL OR bool_or(
    station = $1 OR station IN (SELECT station FROM station_names WHERE now_called = $1)
)
ORDER BY 1 DESC LIMIT 15
"""
_LAST_ENTRY = "SELECT coalesce(max(entry), 0) AS entry FROM log_entries"
_SINCE = """
SELECT decision_id, author, action, variable, first_utc, last_utc FROM decisions
WHERE decision_id > ? AND station = ? AND undone_by IS NULL AND last_utc IS NOT NULL
"""


def history(station: Station | None) -> list[dict[str, Any]]:
    """The latest decisions on a station, or on any."""
    return rows(_HISTORY, station and station.id)


@pages.post("/preview")
def preview() -> Response:
    picture = Picture.asked(viewer())
    [last] = rows(_LAST_ENTRY)
    decisions = read_decisions(viewer(), _asked_station(), author(), text("reason") or "...")
    decided, figure = picture.figure_after(decisions)
    html = render_template(
        "decided.html", decided=decided, is_preview=True, commands=_commands(decisions)
    )
    return jsonify(html=html, figure=figure, seen=last["entry"])


@pages.post("")
def confirm() -> Response:
    station = _asked_station()
    decisions = read_decisions(viewer(), station, author(), text("reason") or "")
    with bench().turn_to_decide:
        if (seen := whole_number("seen")) is not None:
            _refuse_if_overtaken(station, decisions, seen)
        return _record(decisions)


@pages.post("/take-back")
def take_back() -> Response:
    signed = Decision("undo", author=author(), reason=text("reason") or "")
    action: Any = "withdraw" if text("action") == "withdraw" else "undo"
    entry, batch = whole_number("entry"), whole_number("batch")
    return _record([replace(signed, action=action, entry=entry, batch=batch)])


@pages.post("/amend")
def amend() -> Response:
    station = _asked_station()
    start = text("first")
    signed = Decision(
        "amend",
        author=author(),
        reason=text("reason") or "",
        station=station.id,
        start=start,
        utc_offset=station.utc_offset if start else None,
    )
    facts = {name: value for name in DATED_FACTS if (value := number(name)) is not None}
    if not facts:
        raise MetdbError("Give at least one fact.")
    return _record([replace(signed, variable=name, value=facts[name]) for name in facts])


def _asked_station() -> Station:
    return viewer().station(request.form.get("station", ""))


def _record(decisions: Sequence[Decision]) -> Response:
    decided = viewer().archive.decide(*decisions)
    html = render_template(
        "decided.html", decided=decided, is_preview=False, commands=_commands(decisions)
    )
    return jsonify(html=html, entries=list(decided.entries))


def _commands(decisions: Sequence[Decision]) -> list[str]:
    return [command_of(decision, bench()) for decision in decisions]


def _refuse_if_overtaken(station: Station, decisions: Sequence[Decision], seen: int) -> None:
    """Two people who mend the same fault at once would otherwise correct it twice."""
    for other in rows(_SINCE, seen, station.id):
        for decision in decisions:
            first, last, variable = _reach(station, decision)
            is_about = None in (variable, other["variable"]) or variable == other["variable"]
            if is_about and other["first_utc"] <= last and first <= other["last_utc"]:
                raise MetdbError(
                    f"Since your preview, {other['author']} has decided to {other['action']} some "
                    f"of these values (entry {other['decision_id']}). Preview yours again."
                )


def _reach(station: Station, decision: Decision) -> tuple[datetime, datetime, str | None]:
    if (flag := decision.flag or decision.event) is not None:
        doubt = viewer().doubt(flag)
        return *doubt.period, None if doubt.channels[1:] else doubt.channels[0].column
    first = to_utc(decision.start or "", station.utc_offset, is_end=False)
    return first, to_utc(decision.end or "", station.utc_offset, is_end=True), decision.variable
