"""Group flags that share a cause into events, so that each can be resolved with one decision."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import pandas as pd

from metdb.common.text import listed
from metdb.qc.flags import STUCK_CHECKS, Flag
from metdb.qc.series import HOUR
from metdb.schema.catalogue import BY_COLUMN, SOUNDING

_BRIEF_CHECKS = ("range", "spike", "step")
_SIMULTANEOUS = 3 * HOUR
_SAME_EPISODE = 24 * HOUR
# This many brief flags on one variable point to a recurring fault in its sensor.
_RECURRING_COUNT = 20
_STOPPED_LOGGER = "the logger stopped, and its last values or zeros were repeated"


def group_into_events(flags: Sequence[Flag]) -> list[list[Flag]]:
    """Group one station's flags. The events, and the flags in each, are in time order."""
    ordered = sorted(
        flags, key=lambda flag: (flag.first, flag.variable, flag.height_m or 0, flag.check)
    )
    by_cause: dict[Hashable, list[Flag]] = defaultdict(list)
    brief: list[Flag] = []
    impossible: list[Flag] = []
    for flag in _diagnose_stopped_logger(ordered):
        if flag.impossible:
            impossible.append(flag)
        elif flag.check in _BRIEF_CHECKS and flag.last - flag.first < _SAME_EPISODE:
            brief.append(flag)
        else:
            by_cause[_cause_key(flag)].append(flag)
    events = [*by_cause.values(), *_group_by_time(brief), *_group_by_time(impossible)]
    return sorted(events, key=lambda event: event[0].first)


def _cause_key(flag: Flag) -> Hashable:
    """A wrong clock or a stopped logger affects every variable, and other faults affect one."""
    if flag.check == "clock" or flag.cause == _STOPPED_LOGGER:
        return flag.cause
    height_m = None if flag.variable == SOUNDING else flag.height_m
    return flag.check, flag.cause, flag.variable, height_m


def _diagnose_stopped_logger(flags: list[Flag]) -> list[Flag]:
    """Names the logger as the cause where separate instruments stick and recover together."""
    by_start: dict[int, list[Flag]] = defaultdict(list)
    for flag in flags:
        if flag.check in STUCK_CHECKS:
            by_start[flag.first // _SIMULTANEOUS].append(flag)

    def is_shared(flag: Flag) -> bool:
        slot = flag.first // _SIMULTANEOUS
        return flag.check in STUCK_CHECKS and any(
            _instrument(other) != _instrument(flag)
            and max(abs(other.first - flag.first), abs(other.last - flag.last)) <= _SIMULTANEOUS
            for near in (slot - 1, slot, slot + 1)
            for other in by_start.get(near, ())
        )

    return [flag._replace(cause=_STOPPED_LOGGER) if is_shared(flag) else flag for flag in flags]


def _instrument(flag: Flag) -> str:
    """Variables from one sensor, or derived from each other, stick together with a good logger."""
    if flag.variable.endswith("_hpa"):
        return "barometer"
    if flag.variable in ("dew_point_c", "relative_humidity_pct"):
        return "hygrometer"
    return "anemometer" if flag.variable.endswith("_ms") else flag.variable


def _group_by_time(flags: list[Flag]) -> list[list[Flag]]:
    """Group flags that are hours apart, or up to a day apart if they are on the same variable.

    All the flags of a recurring fault make one event, however far apart they are.
    """
    counts = Counter(flag.variable for flag in flags)
    recurring: dict[str, list[Flag]] = defaultdict(list)
    episodes: list[list[Flag]] = []
    for flag in flags:
        continues_episode = bool(episodes) and any(
            flag.overlaps(
                other, _SAME_EPISODE if flag.variable == other.variable else _SIMULTANEOUS
            )
            for other in episodes[-1][-5:]
        )
        if counts[flag.variable] >= _RECURRING_COUNT:
            recurring[flag.variable].append(flag)
        elif continues_episode:
            episodes[-1].append(flag)
        else:
            episodes.append([flag])
    return [*episodes, *recurring.values()]


def events_of(flags: pd.DataFrame) -> pd.DataFrame:
    """A row for each unresolved event, the largest first, from rows of the view `flags`.

    The evidence, cause and next step are those of the event's largest flag. `next_step` is JSON
    text, or None for a flag that an earlier release recorded.
    """
    unresolved = flags[flags["outcome"] == "in use"]
    largest_first = unresolved.sort_values("value_count", ascending=False, kind="stable")
    events = largest_first.groupby("event_id", as_index=False).agg(
        station=("station", "first"),
        tests=("test", lambda checks: listed(dict.fromkeys(checks))),
        variables=("variable", lambda names: listed(map(_variable_label, dict.fromkeys(names)))),
        first_utc=("first_utc", "min"),
        last_utc=("last_utc", "max"),
        first_lst=("first_lst", "min"),
        last_lst=("last_lst", "max"),
        flag_count=("flag_id", "size"),
        value_count=("value_count", "sum"),
        evidence=("evidence", "first"),
        cause=("cause", "first"),
        remedy=("remedy", "first"),
        next_step=("next_step", "first"),
    )
    steps = events["next_step"].astype(object)
    events["next_step"] = steps.where(steps.notna(), None)
    return events.sort_values("value_count", ascending=False, kind="stable", ignore_index=True)


def _variable_label(variable: str) -> str:
    return BY_COLUMN[variable].name.replace("_", " ") if variable in BY_COLUMN else variable
