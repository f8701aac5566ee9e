"""Converts the decision form to `Decision` objects, and those to equivalent command lines."""

from dataclasses import asdict, replace
from typing import Any

from metdb.analysis.series.flag_review import FlagEvent, channel_of
from metdb.analysis.series.station_channels import Station
from metdb.decisions.decision import Decision
from metdb.errors import MetdbError
from metdb.schema.catalogue import SOUNDING
from metdb.viewing import Viewer
from metdb.web.context import Workbench, number, text, whole_number

# Each choice in the form: the API's action, and the numbers that it takes.
_CHOICES: dict[str, tuple[Any, list[str]]] = {
    "reject": ("reject", []),
    "accept": ("accept", []),
    "correct": ("correct", ["value", "factor", "offset"]),
    "drift": ("correct", ["factor", "offset", "end_factor", "end_offset"]),
    "shift": ("shift", ["minutes"]),
}
ALL_VARIABLES = "*"
_OPTION_NAMES = {"start": "from", "end": "to"}


def read_decisions(viewer: Viewer, station: Station, author: str, reason: str) -> list[Decision]:
    if (choice := text("action")) not in _CHOICES:
        raise MetdbError("Choose what to do: reject, accept, correct, drift or shift.")
    action, names = _CHOICES[choice]
    amounts: dict[str, Any] = {name: number(name) for name in names}
    if choice == "drift" and amounts["end_offset"] is None and amounts["end_factor"] is None:
        raise MetdbError("A drift needs the offset or the factor at its end.")
    decision = Decision(action, author=author, reason=reason, **amounts)
    if (flag := whole_number("flag")) is not None and action != "shift":
        return _on_flags(decision, viewer.doubt(flag), is_drift=choice == "drift")
    start, end = text("first"), text("last")
    if start is None or end is None:
        raise MetdbError("Drag over the values in the chart, or type their first and last time.")
    decision = replace(
        decision, station=station.id, start=start, end=end, utc_offset=station.utc_offset
    )
    return [decision if action == "shift" else _on_channel(decision, station)]


def _on_flags(decision: Decision, event: FlagEvent, is_drift: bool) -> list[Decision]:
    key = text("channel")
    # A resolved event can be decided again, for example if a check has rejected a real value.
    flags = [
        flag
        for flag in event.open_flags or event.flags
        if key in (ALL_VARIABLES, channel_of(flag).key, flag["variable"])
    ]
    if not flags:
        raise MetdbError("That variable is not flagged here. Select a period in the chart.")
    if decision.action == "correct" and len({flag["variable"] for flag in flags}) > 1:
        raise MetdbError("A correction is in one variable's unit. Choose the variable.")
    if is_drift and flags[1:]:
        raise MetdbError("A drift runs over one period. Select it in the chart.")
    if flags[1:] and flags == event.flags:
        return [replace(decision, event=event.event)]
    return [replace(decision, flag=flag["flag_id"]) for flag in flags]


def _on_channel(decision: Decision, station: Station) -> Decision:
    key = text("channel")
    if key is None:
        raise MetdbError("Choose the variable.")
    if key in (ALL_VARIABLES, SOUNDING):
        return replace(decision, variable=SOUNDING if key == SOUNDING else None)
    channel, *others = station.choose([key])
    return replace(decision, variable=channel.column, height=None if others else channel.height_m)


def command_of(decision: Decision, workbench: Workbench) -> str:
    given = {name: value for name, value in asdict(decision).items() if value is not None}
    if decision.action == "amend":
        given[given.pop("variable")] = given.pop("value")
    words = [given.pop(name, None) for name in ("action", "entry", "station", "variable")]
    order = sorted(given, key=lambda name: name in ("reason", "author"))
    return workbench.command(
        *words, **{_OPTION_NAMES.get(name, name): given[name] for name in order}
    )
