"""Previews, records and undoes decisions."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from flask import Blueprint, Response, jsonify, render_template, request

from metdb.analysis.series.station_channels import Station
from metdb.decisions.decision import Decision
from metdb.decisions.times import to_utc
from metdb.errors import MetdbError
from metdb.listings import DecisionBatch
from metdb.site.site_tables import DATED_FACTS
from metdb.web.charts.series_chart import ChartRequest
from metdb.web.context import author, listings, number, text, viewer, whole_number, workbench
from metdb.web.decision_form import command_of, read_decisions

pages = Blueprint("decisions", __name__, url_prefix="/decide")

_HISTORY_LENGTH = 15


def history(station: Station | None) -> list[DecisionBatch]:
    """The latest decisions on one station, or on all. A batch is shown and undone as one."""
    return listings().decision_batches(station.id if station else None, _HISTORY_LENGTH)


@pages.post("/preview")
def preview() -> Response:
    chart = ChartRequest.from_address(viewer())
    last_entry = listings().last_entry()
    decisions = read_decisions(viewer(), _requested_station(), author(), text("reason") or "...")
    decided, figure = chart.figure_after(decisions)
    html = render_template(
        "decided.html", decided=decided, is_preview=True, commands=_commands(decisions)
    )
    return jsonify(html=html, figure=figure, seen=last_entry)


@pages.post("")
def confirm() -> Response:
    station = _requested_station()
    decisions = read_decisions(viewer(), station, author(), text("reason") or "")
    with workbench().decision_lock:
        if (seen := whole_number("seen")) is not None:
            _refuse_if_decided_since(station, decisions, seen)
        return _record(decisions)


@pages.post("/take-back")
def take_back() -> Response:
    signed = Decision("undo", author=author(), reason=text("reason") or "")
    action: Any = "withdraw" if text("action") == "withdraw" else "undo"
    entry, batch = whole_number("entry"), whole_number("batch")
    return _record([replace(signed, action=action, entry=entry, batch=batch)])


@pages.post("/amend")
def amend() -> Response:
    station = _requested_station()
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
        raise MetdbError("Fill in at least one of the station's details.")
    return _record([replace(signed, variable=name, value=facts[name]) for name in facts])


def _requested_station() -> Station:
    return viewer().station(request.form.get("station", ""))


def _record(decisions: Sequence[Decision]) -> Response:
    decided = viewer().archive.decide(*decisions)
    html = render_template(
        "decided.html", decided=decided, is_preview=False, commands=_commands(decisions)
    )
    return jsonify(html=html, entries=list(decided.entries))


def _commands(decisions: Sequence[Decision]) -> list[str]:
    return [command_of(decision, workbench()) for decision in decisions]


def _refuse_if_decided_since(station: Station, decisions: Sequence[Decision], seen: int) -> None:
    """Two people who fix the same fault at once would otherwise correct it twice."""
    for other in listings().decisions_after(seen, station.id):
        for decision in decisions:
            first, last, variable = _extent(station, decision)
            same_variable = None in (variable, other.variable) or variable == other.variable
            if same_variable and other.first_utc <= last and first <= other.last_utc:
                raise MetdbError(
                    f"Since your preview, {other.author} has decided to {other.action} some "
                    f"of these values (entry {other.entry}). Preview yours again."
                )


def _extent(station: Station, decision: Decision) -> tuple[datetime, datetime, str | None]:
    """A decision's first and last times in UTC, and its variable if it has only one."""
    if (flag := decision.flag or decision.event) is not None:
        event = viewer().doubt(flag)
        return *event.period, None if event.channels[1:] else event.channels[0].column
    first = to_utc(decision.start or "", station.utc_offset, is_end=False)
    return first, to_utc(decision.end or "", station.utc_offset, is_end=True), decision.variable
