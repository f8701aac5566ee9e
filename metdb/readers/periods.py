"""The schedule of a station's rows: their period, and which reports are off it."""

import numpy as np
import pandas as pd

_SERIES = ["file_id", "station"]


def usual_period(rows: pd.DataFrame) -> pd.Series:
    """The commonest step [minutes] of each row's station; of equals, the shortest.

    It is the day's where that is steady, since loggers get reprogrammed, and else the file's.
    """
    steps = rows[_SERIES].assign(day=rows["time_utc"].dt.normalize(), step=_step_to_next(rows))
    daily, whole = (_commonest(steps, group) for group in ([*_SERIES, "day"], _SERIES))
    is_steady = (daily["count"] >= 6) & (daily["count"] >= 0.9 * daily["all"])
    return daily["step"].where(is_steady, whole["step"]).set_axis(rows.index)


def _commonest(steps: pd.DataFrame, group: list[str]) -> pd.DataFrame:
    counts = steps.groupby([*group, "step"]).size().rename("count").reset_index()
    counts["all"] = counts.groupby(group)["count"].transform("sum")
    commonest = counts.sort_values("count", ascending=False, kind="stable").drop_duplicates(group)
    return steps[group].merge(commonest, how="left")


def routine_period(rows: pd.DataFrame) -> pd.Series:
    """As `usual_period`, counting only the rows that are not `special`."""
    period = usual_period(rows[~rows["special"]]).reindex(rows.index)
    return period.fillna(period.groupby([rows[name] for name in _SERIES]).transform("median"))


def period_ends(rows: pd.DataFrame) -> pd.Series:
    """The end of each period, for stamps that mark its start."""
    times = rows[[*_SERIES, "time_utc"]]
    steps = times.merge(times.assign(step=_step_to_next(rows)).dropna(), how="left")["step"]
    minutes = np.fmin(rows["period_minutes"].to_numpy(float), steps.to_numpy(float))
    ends = rows["time_utc"] + pd.to_timedelta(minutes, unit="min")
    return pd.Series(ends, dtype="datetime64[us]")


def off_schedule(rows: pd.DataFrame) -> pd.Series:
    """For files that do not mark special reports: routine ones come at the same minutes all day."""
    minute, hour = rows["time_utc"].dt.minute, rows["time_utc"].dt.hour
    day = [rows["file_id"], rows["station"], rows["time_utc"].dt.normalize()]
    hours_at_minute = hour.groupby([*day, minute]).transform("nunique")
    hours_in_day = hour.groupby(day).transform("nunique")
    recurring = (hours_at_minute >= 3) & (2 * hours_at_minute >= hours_in_day)
    # A day too thin to show all of its schedule follows the half hours, unless it shows another.
    half_hour = minute % 30 == 0
    is_thin = (hours_in_day < 6) | ~recurring.groupby(day).transform("any")
    shows_another = (recurring & ~half_hour).groupby(day).transform("any")
    routine: pd.Series = recurring | (half_hour & is_thin & ~shows_another)
    return ~routine


def _step_to_next(rows: pd.DataFrame) -> pd.Series:
    """Minutes to the station's next time, on one row of each time."""
    times = rows[[*_SERIES, "time_utc"]].drop_duplicates().sort_values("time_utc")
    following = times.groupby(_SERIES)["time_utc"].shift(-1)
    steps = pd.to_timedelta(following - times["time_utc"])
    return (steps.dt.total_seconds() / 60).reindex(rows.index)
