"""Faults in rainfall: running totals, wrong units, dead gauges, and rain from a clear sky."""

from collections.abc import Iterator, Mapping

import numpy as np

from metdb.qc.flags import FIX_UNIT, Diagnosis, Flag, reload, reload_or_correct
from metdb.qc.series import DAY, HOUR, HourlySeries, find_runs, percentile
from metdb.qc.station_record import Record, Segment, flag_segments

_MIN_WET_HOURS = 36
_CLOUDBURST_MM = 130
_LONGEST_DRY_SPELL_DAYS = 330
# A shorter dry spell is flagged if it lasts this long, and every neighbour had this much rain.
_MIN_DRY_SPELL_DAYS, _NEIGHBOUR_RAIN_MM = 30, 150


def flag_rain_faults(
    rain: HourlySeries, record: Record, references: Mapping[str, Record]
) -> Iterator[Flag]:
    months, years = record.months(rain), record.years(rain)
    if running_totals := list(flag_segments(months, map(_diagnose_running_total, months))):
        yield from running_totals
        return
    wrong_units = list(flag_segments(years, (_diagnose_unit(year, record) for year in years)))
    yield from wrong_units
    yield from _flag_dry_spells(rain, references)
    if not wrong_units:
        cause = "the gauge was being tested or cleared, unless there was a cloudburst"
        yield from rain.flag_runs(
            rain.values > _CLOUDBURST_MM,
            lambda at: Diagnosis("range", f"{rain.format(rain.values[at])} in an hour", cause),
        )


def _diagnose_running_total(month: Segment) -> Diagnosis | None:
    """After a wet hour, real rain usually eases. A running total does not fall until its reset."""
    rain = month.hours
    per_sample = rain.values / rain.rows["count"]
    follows_rain = (per_sample[:-1] > 0) & (np.diff(rain.times) <= HOUR)
    change = np.diff(per_sample)[follows_rain]
    if len(change) < _MIN_WET_HOURS / 2 or (not change.any() and len(change) < len(rain) / 2):
        return None
    not_falling, unchanged = np.mean(change > -1e-4), np.mean(abs(change) < 1e-4)
    # Steady drizzle also repeats one bucket tip, but does not stop at the same time each day.
    resets = np.bincount(rain.times[1:][follows_rain][change <= -1e-4] // HOUR % 24, minlength=24)
    is_regular = not_falling > 0.97 or (resets + np.roll(resets, 1)).max() > 0.7 * resets.sum()
    if not_falling < 0.75 or unchanged < 0.3 or per_sample.max() <= 0.5 or not is_regular:
        return None
    return Diagnosis(
        "rain counter",
        f"the amount stays the same or grows after {not_falling:.0%} of wet hours, "
        f"and adds up to {rain.values.sum():,.0f} mm in {month.days} days",
        "the column is a running total, not the rain in each period",
        reload("with a column mapping that says when the running total resets"),
    )


def _diagnose_unit(year: Segment, record: Record) -> Diagnosis | None:
    wet = year.values[year.values > 0]
    if len(wet) < _MIN_WET_HOURS:
        return None
    if (median := percentile(wet, 50)) > 4.5:
        evidence = f"half of the wet hours have over {year.series.format(median)}"
        cause = "the rain is in tenths of a millimetre, or is a rate and not an amount"
        return Diagnosis("scale", evidence, cause, FIX_UNIT)
    # A weather model gives drizzle for much of the year, so only its maximum is a guide.
    heavy = wet.max() if record.metadata.is_model else percentile(wet, 95)
    if heavy < 0.5:
        evidence = f"the wettest hours have only {year.series.format(heavy)}"
        cause = "the rain is in inches, centimetres or metres, not in millimetres"
        return Diagnosis("scale", evidence, cause, FIX_UNIT)
    return None


def _flag_dry_spells(rain: HourlySeries, references: Mapping[str, Record]) -> Iterator[Flag]:
    gauges = {name: other.nearest("rain_mm", rain.height_m) for name, other in references.items()}
    for first, last in find_runs(rain.values == 0):
        if (days := (last - first + 1) * HOUR / DAY) < _MIN_DRY_SPELL_DAYS:
            continue
        times = rain.times[first : last + 1]
        totals = {name: np.nansum(gauge.at(times)) for name, gauge in gauges.items() if gauge}
        evidence = f"no rain in {days:.0f} days"
        if totals and min(totals.values()) > _NEIGHBOUR_RAIN_MM:
            driest = min(totals, key=totals.__getitem__)
            evidence += f", while {driest} had {totals[driest]:,.0f} mm"
        elif days < _LONGEST_DRY_SPELL_DAYS:
            continue
        cause = "the gauge is blocked or absent, or missing values were written as 0"
        yield rain.flag(Diagnosis("stuck sensor", evidence, cause), first, last)


def flag_inverted_cloud(cloud: HourlySeries, record: Record) -> Iterator[Flag]:
    """Years in which the wet hours have clearly less cloud than the dry hours."""
    if not (rain := record.nearest("rain_mm", cloud.height_m)):
        return
    rain_mm = rain.at(cloud.times)

    def diagnose(year: Segment) -> Diagnosis | None:
        wet, dry = year.values[rain_mm[year.part] > 0], year.values[rain_mm[year.part] == 0]
        if min(len(wet), len(dry)) < _MIN_WET_HOURS or wet.mean() > min(dry.mean() - 1, 4):
            return None
        return Diagnosis(
            "sign",
            f"a mean of {cloud.format(wet.mean())} in wet hours, and "
            f"{cloud.format(dry.mean())} in dry hours",
            "the column is the fraction of clear sky or of sunshine, not of cloud",
            reload_or_correct("with the cloud cover", "--factor -1 --offset 10"),
        )

    years = record.years(cloud)
    yield from flag_segments(years, map(diagnose, years))
