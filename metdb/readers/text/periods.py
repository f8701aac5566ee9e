"""Infers each row's logging interval, and which reports fall outside the routine schedule."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.physics.constants import Floats
from metdb.readers.text.coded_columns import Codes, combinations
from metdb.readers.text.time_zones import duration

_SERIES_KEY = ["file_id", "station"]
_STEADY_STEPS = 6


class _Times(NamedTuple):
    """The distinct times of each file and station, in order. `of_rows` is each row's index."""

    series: Codes
    time_utc: NDArray[np.datetime64]
    minutes_to_next: Floats
    of_rows: Codes


def usual_period(rows: pd.DataFrame, stamp: str | None = "end") -> pd.Series:
    """Each row's logging interval [minutes]. `stamp` says which end of it the timestamp marks.

    Loggers get reprogrammed, so this is the time step of the steady run of rows that the row
    belongs to. Outside such runs it is the day's most common step if that is steady, and otherwise
    the file's.
    """
    if rows.empty:
        return pd.Series(index=rows.index, dtype=float)
    times = _distinct_times(rows)
    days = np.cumsum(_changes(times.series, times.time_utc.astype("datetime64[D]"))) - 1
    daily, count, of_all = _modal_steps(times.minutes_to_next, days)
    whole, _, _ = _modal_steps(times.minutes_to_next, times.series)
    is_steady = (count >= _STEADY_STEPS) & (count >= 0.9 * of_all)
    period = np.where(is_steady[days], daily[days], whole[times.series])
    return pd.Series(_from_steady_runs(times, period, stamp == "start")[times.of_rows], rows.index)


def _from_steady_runs(times: _Times, default: Floats, is_start: bool) -> Floats:
    """The step on either side of each row if a nearby steady run shares it, else `default`."""
    steps = times.minutes_to_next
    runs = np.cumsum(_changes(steps)) - 1
    length = np.bincount(runs)[runs]
    # A logger that briefly drops every other row looks slower, so a slower run must last 3 hours.
    is_steady = (length >= _STEADY_STEPS) & ((steps <= default) | (length * steps >= 180))
    if (steps[is_steady] == default[is_steady]).all() and np.ptp(default) == 0:
        return default
    steady = pd.Series(np.where(is_steady, steps, np.nan))
    behind = steady.shift().mask(_changes(times.series)).groupby(times.series).ffill().to_numpy()
    ahead = steady.groupby(times.series).bfill().to_numpy()
    own, other = (steps, np.roll(steps, 1)) if is_start else (np.roll(steps, 1), steps)
    for step in (other, own):
        default = np.where((step == behind) | (step == ahead), step, default)
    return default


def _modal_steps(steps: Floats, groups: Codes) -> tuple[Floats, Codes, Codes]:
    """For each group: its most common step, the count of that step, and the count of all steps."""
    size, known = groups.max(initial=0) + 1, ~np.isnan(steps)
    codes, distinct = pd.factorize(steps[known], sort=True)
    pairs, counts = np.unique(groups[known] * len(distinct) + codes, return_counts=True)
    group, step = np.divmod(pairs, len(distinct))
    order = np.lexsort((-counts, group))
    best = order[_changes(group[order])]
    modal, count = np.full(size, np.nan), np.zeros(size, np.intp)
    modal[group[best]], count[group[best]] = distinct[step[best]], counts[best]
    return modal, count, np.bincount(groups[known], minlength=size)


def routine_period(rows: pd.DataFrame) -> pd.Series:
    """As `usual_period`, but ignoring special reports."""
    period = usual_period(rows[~rows["special"]]).reindex(rows.index)
    return period.fillna(period.groupby([rows[name] for name in _SERIES_KEY]).transform("median"))


def period_ends(rows: pd.DataFrame) -> pd.Series:
    """The end of each period, for timestamps that mark its start."""
    times = _distinct_times(rows)
    minutes = np.fmin(rows["period_minutes"].to_numpy(float), times.minutes_to_next[times.of_rows])
    ends = rows["time_utc"] + duration(60 * minutes)
    return pd.Series(ends, dtype="datetime64[us]")


def off_schedule(rows: pd.DataFrame) -> pd.Series:
    """Infers which reports are special. Routine ones come at the same minutes of each hour."""
    minute, hour = rows["time_utc"].dt.minute, rows["time_utc"].dt.hour
    day = combinations([rows["file_id"], rows["station"], rows["time_utc"].dt.normalize()])
    hours_at_minute = hour.groupby(60 * day + minute).transform("nunique")
    hours_in_day = hour.groupby(day).transform("nunique")
    recurring = (hours_at_minute >= 3) & (2 * hours_at_minute >= hours_in_day)
    # On a day with few reports, assume a half-hourly schedule unless the day shows another.
    half_hour = minute % 30 == 0
    is_sparse = (hours_in_day < 6) | ~recurring.groupby(day).transform("any")
    shows_another = (recurring & ~half_hour).groupby(day).transform("any")
    routine: pd.Series = recurring | (half_hour & is_sparse & ~shows_another)
    return ~routine


def _distinct_times(rows: pd.DataFrame) -> _Times:
    series = combinations([rows[name] for name in _SERIES_KEY])
    time_utc = rows["time_utc"].to_numpy("datetime64[us]")
    order = np.lexsort((time_utc.view(np.int64), series))
    is_new = _changes(series[order], time_utc[order])
    of_rows = np.empty(len(rows), np.intp)
    of_rows[order] = np.cumsum(is_new) - 1
    series, time_utc = series[order[is_new]], time_utc[order[is_new]]
    minutes = np.diff(time_utc, append=time_utc[-1:]) / np.timedelta64(1, "s") / 60
    minutes[np.roll(_changes(series), -1)] = np.nan
    return _Times(series, time_utc, minutes, of_rows)


def _changes(*columns: NDArray[np.generic]) -> NDArray[np.bool_]:
    """Whether each row is the first, or differs from the one before."""
    changes = np.ones(len(columns[0]), bool)
    changes[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return changes
