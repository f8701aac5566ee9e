"""Clock and time-zone errors, found from the time at which a variable's daily cycle peaks."""

from collections.abc import Iterator, Sequence

import numpy as np

from metdb.messages import NextStep
from metdb.physics import sun
from metdb.physics.constants import Floats
from metdb.qc.flags import Diagnosis, Flag
from metdb.qc.series import HourlySeries, day_of_year, robust_std
from metdb.qc.station_record import (
    IN_OTHER_YEARS,
    Record,
    Segment,
    flag_segments,
    same_season_masks,
    split_at_jumps,
)
from metdb.schema.thresholds import DailyCycle

_MIN_SHIFT_FROM_OTHER_YEARS_H = 0.7
_CAUSE = (
    "the times are wrong, because of the logger's clock, the time zone, daylight saving, or "
    "timestamps that mark the other end of the period"
)
_NEXT_STEP = NextStep(
    "Shift the period to its correct times, or load the files again with the correct time zone "
    "and timestamp convention.",
    "load FILE --utc-offset H --stamp start|end",
)


def clock_error(evidence: str) -> Diagnosis:
    return Diagnosis("clock", evidence, _CAUSE, _NEXT_STEP)


def describe_shift(hours: Floats | float) -> str:
    return f"{abs(float(hours)):.1f} h {'later' if hours > 0 else 'earlier'}"


def flag_shifted_cycle(hours: HourlySeries, cycle: DailyCycle, record: Record) -> Iterator[Flag]:
    """Compare each month with the sun, if the longitude is known, and with the other months."""
    if (hours.height_m or 0) > cycle.max_height_m:
        return
    longitude, months = record.metadata.longitude, record.months(hours)
    peaks = np.array([_peak_time(month, cycle, np.nan_to_num(longitude)) for month in months])
    usable = [month for month, peak in zip(months, peaks, strict=True) if np.isfinite(peak)]
    peaks = peaks[np.isfinite(peaks)]
    diagnoses = dict(zip(usable, _compare_with_other_months(usable, peaks, cycle), strict=True))
    if np.isfinite(longitude):
        if cycle.semidiurnal:
            by_sun = _compare_years_with_sun(hours, cycle, record)
        else:
            by_sun = {
                month: diagnosis
                for month, peak in zip(usable, peaks, strict=True)
                if (diagnosis := _compare_with_sun(month, cycle, peak))
            }
        # If the sun shows half of the months to be wrong, the others differ by being right.
        if 2 * len(by_sun) >= len(usable):
            diagnoses = {}
        diagnoses |= by_sun
    yield from flag_segments(months, map(diagnoses.get, months))


def _compare_years_with_sun(
    hours: HourlySeries, cycle: DailyCycle, record: Record
) -> dict[Segment, Diagnosis]:
    """For a cycle that drifts with the seasons: each month takes the diagnosis of its year."""
    longitude = record.metadata.longitude
    return {
        month: diagnosis
        for year in record.years(hours)
        if (diagnosis := _compare_with_sun(year, cycle, _peak_time(year, cycle, longitude)))
        for month in record.months(hours)
        if month.starts_in(year)
    }


def _compare_with_sun(segment: Segment, cycle: DailyCycle, peak: float) -> Diagnosis | None:
    expected, allowed = (cycle.earliest + cycle.latest) / 2, (cycle.latest - cycle.earliest) / 2
    shift = _wrap(peak - expected, _period_h(cycle))
    if not abs(shift) > allowed * segment.tolerance:
        return None
    if cycle.semidiurnal:
        return _peak_error(shift, "expected")
    return _peak_error(peak, "solar noon")


def _compare_with_other_months(
    months: Sequence[Segment], peaks: Floats, cycle: DailyCycle
) -> list[Diagnosis | None]:
    if len(months) < 2:
        return [None] * len(months)
    shifts = np.array(
        [
            np.nan if peers is None else np.median(_wrap(peak - peaks[peers], _period_h(cycle)))
            for peak, peers in zip(peaks, same_season_masks(months), strict=True)
        ]
    )
    known = shifts[np.isfinite(shifts)]
    limit = max(_MIN_SHIFT_FROM_OTHER_YEARS_H, 4 * robust_std(known)) if len(known) else np.inf
    # The peak drifts with the seasons, so without other years only a sudden change is evidence.
    steps, jump = _wrap(np.diff(peaks)), cycle.sudden_shift_hours
    if len(steps) > 5:
        jump = max(jump, 3 * robust_std(steps))
    tolerances = np.array([month.tolerance for month in months])
    runs = split_at_jumps(abs(steps) > jump * np.maximum(tolerances[1:], tolerances[:-1]))
    usual = peaks[max(runs, key=lambda run: run.stop - run.start)]
    diagnoses: list[Diagnosis | None] = []
    for run in runs:
        from_usual = float(np.median(_wrap(peaks[run, None] - usual)))
        for shift, tolerance in zip(shifts[run], tolerances[run], strict=True):
            if abs(shift) > limit * tolerance:
                diagnoses.append(_peak_error(shift, IN_OTHER_YEARS))
            elif np.isnan(shift) and not cycle.semidiurnal and abs(from_usual) > jump * tolerance:
                diagnoses.append(_peak_error(from_usual, "in the rest of the record"))
            else:
                diagnoses.append(None)
    return diagnoses


def _peak_error(shift_h: Floats | float, reference: str) -> Diagnosis:
    return clock_error(f"the daily cycle peaks {describe_shift(shift_h)} than {reference}")


def _peak_time(segment: Segment, cycle: DailyCycle, longitude: float) -> float:
    """Hours after solar noon at which the mean day's harmonic peaks. NaN if it is too weak."""
    if segment.mean_day is None:
        return np.nan
    (hours, means), period_h = segment.mean_day, _period_h(cycle)
    angle = 2 * np.pi * hours / period_h
    terms = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=-1)
    _, cosine, sine = np.linalg.lstsq(terms, means)[0]
    if np.hypot(cosine, sine) < cycle.min_amplitude:
        return np.nan
    days = day_of_year(segment.hours.times[::24])
    noon_utc = np.mean(sun.sunrise_and_sunset(sun.Place(0, longitude, 0), days))
    peak_utc = np.arctan2(sine, cosine) / (2 * np.pi) * period_h
    return float(_wrap(peak_utc - noon_utc, period_h))


def _period_h(cycle: DailyCycle) -> int:
    return 12 if cycle.semidiurnal else 24


def _wrap(hours: Floats | float, period_h: int = 24) -> Floats:
    """The equivalent time difference within half a period of zero."""
    return np.asarray((hours + period_h / 2) % period_h - period_h / 2)
