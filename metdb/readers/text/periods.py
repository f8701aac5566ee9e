"""The schedule of a station's rows: their period, and which reports are off it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.physics.constants import Floats
from metdb.readers.text.coded_columns import Codes, combinations
from metdb.readers.text.time_zones import duration

_SERIES = ["file_id", "station"]
_STEADY_STEPS = 6


class _Times(NamedTuple):
    """The distinct times of each file's stations, in order. `of_rows` finds a row's among them."""

    series: Codes
    time_utc: NDArray[np.datetime64]
    minutes_to_next: Floats
    of_rows: Codes


def usual_period(rows: pd.DataFrame, stamp: str | None = "end") -> pd.Series:
    """The period [minutes] of each row, whose stamp marks its "start" or its "end".

    Loggers get reprogrammed, so it is the step of the steady run that the row belongs to. Outside
    such runs it is the day's commonest step if that is steady, and else the file's.
    """
    if rows.empty:
        return pd.Series(index=rows.index, dtype=float)
    times = _times(rows)
    days = np.cumsum(_changes(times.series, times.time_utc.astype("datetime64[D]"))) - 1
    daily, count, of_all = _commonest(times.minutes_to_next, days)
    whole, _, _ = _commonest(times.minutes_to_next, times.series)
    is_steady = (count >= _STEADY_STEPS) & (count >= 0.9 * of_all)
    period = np.where(is_steady[days], daily[days], whole[times.series])
    return pd.Series(_of_runs(times, period, stamp == "start")[times.of_rows], rows.index)


def _of_runs(times: _Times, otherwise: Floats, is_start: bool) -> Floats:
    """A row's own step, or else that on its other side, if a steady run next to it has it too."""
    steps = times.minutes_to_next
    runs = np.cumsum(_changes(steps)) - 1
    length = np.bincount(runs)[runs]
    # For a short while, a logger that drops every other row looks like a slower one.
    is_steady = (length >= _STEADY_STEPS) & ((steps <= otherwise) | (length * steps >= 180))
    if (steps[is_steady] == otherwise[is_steady]).all() and np.ptp(otherwise) == 0:
        return otherwise
    steady = pd.Series(np.where(is_steady, steps, np.nan))
    behind = steady.shift().mask(_changes(times.series)).groupby(times.series).ffill().to_numpy()
    ahead = steady.groupby(times.series).bfill().to_numpy()
    own, other = (steps, np.roll(steps, 1)) if is_start else (np.roll(steps, 1), steps)
    for step in (other, own):
        otherwise = np.where((step == behind) | (step == ahead), step, otherwise)
    return otherwise


def _commonest(steps: Floats, groups: Codes) -> tuple[Floats, Codes, Codes]:
    """For each group: its commonest step, how often it has that, and how many steps it has."""
    size, known = groups.max(initial=0) + 1, ~np.isnan(steps)
    codes, distinct = pd.factorize(steps[known], sort=True)
    pairs, counts = np.unique(groups[known] * len(distinct) + codes, return_counts=True)
    group, step = np.divmod(pairs, len(distinct))
    order = np.lexsort((-counts, group))
    best = order[_changes(group[order])]
    commonest, count = np.full(size, np.nan), np.zeros(size, np.intp)
    commonest[group[best]], count[group[best]] = distinct[step[best]], counts[best]
    return commonest, count, np.bincount(groups[known], minlength=size)


def routine_period(rows: pd.DataFrame) -> pd.Series:
    """As `usual_period`, counting only the rows that are not `special`."""
    period = usual_period(rows[~rows["special"]]).reindex(rows.index)
    return period.fillna(period.groupby([rows[name] for name in _SERIES]).transform("median"))


def period_ends(rows: pd.DataFrame) -> pd.Series:
    """The end of each period, for stamps that mark its start."""
    times = _times(rows)
    minutes = np.fmin(rows["period_minutes"].to_numpy(float), times.minutes_to_next[times.of_rows])
    ends = rows["time_utc"] + duration(60 * minutes)
    return pd.Series(ends, dtype="datetime64[us]")


def off_schedule(rows: pd.DataFrame) -> pd.Series:
    """For files that do not mark special reports: routine ones come at the same minutes all day."""
    minute, hour = rows["time_utc"].dt.minute, rows["time_utc"].dt.hour
    day = combinations([rows["file_id"], rows["station"], rows["time_utc"].dt.normalize()])
    hours_at_minute = hour.groupby(60 * day + minute).transform("nunique")
    hours_in_day = hour.groupby(day).transform("nunique")
    recurring = (hours_at_minute >= 3) & (2 * hours_at_minute >= hours_in_day)
    # A day too thin to show all of its schedule follows the half hours, unless it shows another.
    half_hour = minute % 30 == 0
    is_thin = (hours_in_day < 6) | ~recurring.groupby(day).transform("any")
    shows_another = (recurring & ~half_hour).groupby(day).transform("any")
    routine: pd.Series = recurring | (half_hour & is_thin & ~shows_another)
    return ~routine


def _times(rows: pd.DataFrame) -> _Times:
    series = combinations([rows[name] for name in _SERIES])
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
