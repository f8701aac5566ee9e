"""Rain that is a running total, is in another unit, never comes, or falls from a clear sky."""

from collections.abc import Iterator, Mapping

import numpy as np

from metdb.qc.flags import Doubt, Flag, reload, reload_or_correct
from metdb.qc.series import DAY, HOUR, Hours, percentile, runs
from metdb.qc.station_record import Record, Segment, flag_segments

_LEAST_WET_HOURS = 36
_CLOUDBURST_MM = 130
_LONGEST_DROUGHT_DAYS = 330
_NEIGHBOURS_RAIN_MM, _LEAST_DRY_DAYS = 150, 30


def rain_flags(rain: Hours, record: Record, others: Mapping[str, Record]) -> Iterator[Flag]:
    months, years = record.months(rain), record.years(rain)
    counters = list(flag_segments(months, map(_counter, months)))
    yield from counters
    if counters:
        return
    scales = list(flag_segments(years, (_scale(year, record) for year in years)))
    yield from scales
    yield from _droughts(rain, others)
    cause = "the gauge was being tested or cleared, unless it was a cloudburst"
    yield from rain.flag_runs(
        (rain.values > _CLOUDBURST_MM) & (not scales),
        lambda at: Doubt("range", f"{rain.amount(rain.values[at])} in an hour", cause),
    )


def _counter(segment: Segment) -> Doubt | None:
    """After a wet hour, real rain eases more often than not. A counter holds until it is reset."""
    rain = segment.hours
    each = rain.values / rain.rows["count"]
    is_pair = (each[:-1] > 0) & (np.diff(rain.times) <= HOUR)
    change = np.diff(each)[is_pair]
    if len(change) < _LEAST_WET_HOURS / 2 or (not change.any() and len(change) < len(each) / 2):
        return None
    holds, stays = np.mean(change > -1e-4), np.mean(abs(change) < 1e-4)
    # Steady drizzle repeats one tip of the bucket, but it does not stop at the same time each day.
    resets = np.bincount(rain.times[1:][is_pair][change <= -1e-4] // HOUR % 24, minlength=24)
    is_regular = holds > 0.97 or (resets + np.roll(resets, 1)).max() > 0.7 * resets.sum()
    if holds < 0.75 or stays < 0.3 or each.max() <= 0.5 or not is_regular:
        return None
    return Doubt(
        "rain counter",
        f"after {holds:.0%} of wet hours the amount stays or grows, "
        f"and it adds up to {rain.values.sum():,.0f} mm in {segment.days} days",
        "the column is a running total, not the rain of each period",
        reload("with a mapping that says when the total `resets`"),
    )


def _scale(year: Segment, record: Record) -> Doubt | None:
    wet, amount = year.values[year.values > 0], year.record.amount
    if len(wet) < _LEAST_WET_HOURS:
        return None
    remedy = reload("with the right unit")
    if (median := percentile(wet, 50)) > 4.5:
        cause = "it is in tenths of a millimetre, or is a rate and not an amount"
        return Doubt("scale", f"half of the wet hours have over {amount(median)}", cause, remedy)
    # A model drizzles for much of the year.
    heavy = wet.max() if record.facts.is_model else percentile(wet, 95)
    if heavy < 0.5:
        cause = "it is in inches, centimetres or metres, not in millimetres"
        return Doubt("scale", f"the wettest hours have only {amount(heavy)}", cause, remedy)
    return None


def _droughts(rain: Hours, others: Mapping[str, Record]) -> Iterator[Flag]:
    gauges = {name: other.beside(rain, "rain_mm") for name, other in others.items()}
    for first, last in runs(rain.values == 0):
        if (days := (last - first + 1) * HOUR / DAY) < _LEAST_DRY_DAYS:
            continue
        times = rain.times[first : last + 1]
        fallen = {name: np.nansum(gauge.at(times)) for name, gauge in gauges.items() if gauge}
        evidence = f"no rain in {days:.0f} days"
        if fallen and min(fallen.values()) > _NEIGHBOURS_RAIN_MM:
            name = min(fallen, key=fallen.__getitem__)
            evidence += f", while {name} had {fallen[name]:,.0f} mm"
        elif days < _LONGEST_DROUGHT_DAYS:
            continue
        cause = "the gauge is blocked or absent, or missing values were written as 0"
        yield rain.flag(Doubt("stuck sensor", evidence, cause), first, last)


def clear_when_wet(cloud: Hours, record: Record) -> Iterator[Flag]:
    """Rain falls from cloud."""
    if not (rain := record.beside(cloud, "rain_mm")):
        return
    fallen = rain.at(cloud.times)

    def doubt(year: Segment) -> Doubt | None:
        wet, dry = year.values[fallen[year.part] > 0], year.values[fallen[year.part] == 0]
        if min(len(wet), len(dry)) < _LEAST_WET_HOURS or wet.mean() > min(dry.mean() - 1, 4):
            return None
        evidence = (
            f"wet hours have {cloud.amount(wet.mean())}, and dry ones {cloud.amount(dry.mean())}"
        )
        cause = "the column is the share of clear sky, or of sunshine"
        return Doubt(
            "sign",
            evidence,
            cause,
            reload_or_correct("with the cloud cover", "--factor -1 --offset 10"),
        )

    years = record.years(cloud)
    yield from flag_segments(years, map(doubt, years))
