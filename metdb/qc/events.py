"""Gathers the flags that have one cause into an event, which a person can answer at once."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import pandas as pd

from metdb.common.text import listed
from metdb.qc.checks import stuck
from metdb.qc.flags import Flag
from metdb.qc.series import HOUR
from metdb.schema.catalogue import BY_COLUMN, SOUNDING

_BRIEF_TESTS = ("range", "spike", "step")
_SAME_MOMENT = 3 * HOUR
_SAME_SPELL = 24 * HOUR
# So many brief flags of one variable are a habit of its sensor, and not so many accidents.
_HABIT = 20
_LOGGER = "the logger stopped, and its last values or zeros were repeated"


def gathered(flags: Sequence[Flag]) -> list[list[Flag]]:
    """One station's flags, with its events and their flags in order of time."""
    ordered = sorted(
        flags, key=lambda flag: (flag.first, flag.variable, flag.height_m or 0, flag.test)
    )
    by_cause: dict[Hashable, list[Flag]] = defaultdict(list)
    brief: dict[bool, list[Flag]] = {False: [], True: []}
    for flag in _with_stopped_logger(ordered):
        if flag.impossible or (flag.test in _BRIEF_TESTS and flag.last - flag.first < _SAME_SPELL):
            brief[flag.impossible].append(flag)
        else:
            by_cause[_cause(flag)].append(flag)
    events = [*by_cause.values(), *_spells(brief[False]), *_spells(brief[True])]
    return sorted(events, key=lambda event: event[0].first)


def _cause(flag: Flag) -> Hashable:
    if flag.test == "clock" or flag.cause == _LOGGER:
        return flag.cause
    return (
        flag.test,
        flag.cause,
        flag.variable,
        None if flag.variable == SOUNDING else flag.height_m,
    )


def _with_stopped_logger(flags: list[Flag]) -> list[Flag]:
    """Sensors do not stick and come free together."""
    by_start: dict[int, list[Flag]] = defaultdict(list)
    for flag in flags:
        if flag.test in stuck.TESTS:
            by_start[flag.first // _SAME_MOMENT].append(flag)

    def has_company(flag: Flag) -> bool:
        slot = flag.first // _SAME_MOMENT
        return flag.test in stuck.TESTS and any(
            _instrument(other) != _instrument(flag)
            and max(abs(other.first - flag.first), abs(other.last - flag.last)) <= _SAME_MOMENT
            for near in (slot - 1, slot, slot + 1)
            for other in by_start.get(near, ())
        )

    return [flag._replace(cause=_LOGGER) if has_company(flag) else flag for flag in flags]


def _instrument(flag: Flag) -> str:
    """Variables that one sensor gives, or that are worked out from each other, rest together."""
    if flag.variable.endswith("_hpa"):
        return "barometer"
    if flag.variable in ("dew_point_c", "relative_humidity_pct"):
        return "hygrometer"
    return "anemometer" if flag.variable.endswith("_ms") else flag.variable


def _spells(flags: list[Flag]) -> list[list[Flag]]:
    """Flags within hours of each other, or of one variable within a day, or of a habit."""
    counts = pd.Series([flag.variable for flag in flags], dtype=str).value_counts()
    habits: dict[str, list[Flag]] = defaultdict(list)
    spells: list[list[Flag]] = []
    for flag in flags:
        is_same = bool(spells) and any(
            flag.meets(other, _SAME_SPELL if flag.variable == other.variable else _SAME_MOMENT)
            for other in spells[-1][-5:]
        )
        if counts[flag.variable] >= _HABIT:
            habits[flag.variable].append(flag)
        elif is_same:
            spells[-1].append(flag)
        else:
            spells.append([flag])
    return [*spells, *habits.values()]


def in_words(variable: str) -> str:
    return BY_COLUMN[variable].name.replace("_", " ") if variable in BY_COLUMN else variable


def events_of(flags: pd.DataFrame) -> pd.DataFrame:
    """A row for each event that awaits an answer, the largest first, from rows of the view `flags`.

    Its evidence, cause and remedy are those of its largest flag.
    """
    waiting = flags[flags["outcome"] == "in use"]
    largest_first = waiting.sort_values("value_count", ascending=False, kind="stable")
    events = largest_first.groupby("event_id", as_index=False).agg(
        station=("station", "first"),
        tests=("test", lambda tests: listed(dict.fromkeys(tests))),
        variables=("variable", lambda names: listed(map(in_words, dict.fromkeys(names)))),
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
