"""A shifted clock, from the daily cycle of radiation, temperature or pressure."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metdb.messages import NextStep
from metdb.physics import sun
from metdb.physics.constants import Floats
from metdb.qc.flags import Doubt, Flag
from metdb.qc.series import Hours, day_of_year, robust_spread
from metdb.qc.station_record import OTHER_YEARS, Record, Segment, flag_segments, levels, other_years

_LEAST_SHIFT_H = 0.7
# Higher up, the warmest hour is rightly late.
_HIGHEST_WARMED_M = 60
_REMEDY = NextStep(
    "Shift the period to its correct times, or load the files again with the correct time zone "
    "and timestamp convention.",
    "load FILE --utc-offset H --stamp start|end",
)


class _Wave(NamedTuple):
    """The hours after solar noon within which a cycle peaks, and the least that can tell."""

    earliest_h: float
    latest_h: float
    least_amplitude: float
    period_h: int = 24
    name: str = "the daily cycle"


_SUNSHINE = _Wave(-0.7, 0.7, 15)
# The air's tide peaks near 09:45 and 21:45 by the sun, wherever it is strong enough to see.
_TIDE = _Wave(-3.6, -0.8, 0.35, period_h=12, name="the air's tide")
_WAVES = {
    "solar_radiation_wm2": _SUNSHINE,
    "net_radiation_wm2": _SUNSHINE,
    "temperature_c": _Wave(-0.5, 5.5, 0.7),
    **dict.fromkeys(("pressure_hpa", "sea_level_pressure_hpa", "qnh_hpa"), _TIDE),
}


def clock_doubt(evidence: str) -> Doubt:
    cause = (
        "the clock is wrong: a time zone, daylight saving, or the end of the period that is stamped"
    )
    return Doubt("clock", evidence, cause, _REMEDY)


def shifted_clock(hours: Hours, record: Record) -> Iterator[Flag]:
    """Against the sun where the longitude is known, and against the rest of the record."""
    if (wave := _WAVES.get(hours.variable)) is None:
        return
    if hours.variable == "temperature_c" and (hours.height_m or 0) > _HIGHEST_WARMED_M:
        return
    longitude, found = record.facts.longitude, record.months(hours)
    peaks = np.array([_peak(segment, wave, np.nan_to_num(longitude)) for segment in found])
    told = [segment for segment, peak in zip(found, peaks, strict=True) if np.isfinite(peak)]
    peaks = peaks[np.isfinite(peaks)]
    doubts = dict(zip(told, _against_the_rest(told, peaks, wave), strict=True))
    if np.isfinite(longitude):
        by_sun = {own: _off(own, wave, peak) for own, peak in zip(told, peaks, strict=True)}
        if wave is _TIDE:
            by_sun = _tide_against_sun(hours, record)
        # Where the sun shows the wrong months, the rest differ from them by being right.
        if 2 * sum(map(bool, by_sun.values())) >= len(told):
            doubts = {}
        doubts |= {segment: doubt for segment, doubt in by_sun.items() if doubt}
    yield from flag_segments(found, map(doubts.get, found))


def _tide_against_sun(hours: Hours, record: Record) -> dict[Segment, Doubt | None]:
    """The tide moves with the seasons, so each month takes its year's verdict."""
    return {
        month: doubt
        for year in record.years(hours)
        if (doubt := _off(year, _TIDE, _peak(year, _TIDE, record.facts.longitude)))
        for month in record.months(hours)
        if year.part.start <= month.part.start < year.part.stop
    }


def _off(segment: Segment, wave: _Wave, peak: float) -> Doubt | None:
    middle, reach = (wave.earliest_h + wave.latest_h) / 2, (wave.latest_h - wave.earliest_h) / 2
    if not abs(_within(peak - middle, wave.period_h)) > reach * segment.leeway:
        return None
    if wave is _TIDE:
        return clock_doubt(f"{wave.name} peaks {apart(_within(peak - middle, 12))} than it must")
    return clock_doubt(f"the daily cycle peaks {apart(peak)} than solar noon")


def _against_the_rest(found: Sequence[Segment], peaks: Floats, wave: _Wave) -> list[Doubt | None]:
    if len(found) < 2:
        return [None] * len(found)
    shifts = np.array(
        [
            np.nan if peers is None else np.median(_within(own - peaks[peers], wave.period_h))
            for own, peers in zip(peaks, other_years(found), strict=True)
        ]
    )
    known = shifts[np.isfinite(shifts)]
    limit = max(_LEAST_SHIFT_H, 4 * robust_spread(known)) if len(known) else np.inf
    # With no other years, only a sudden change can tell: the warmest hour moves with the seasons.
    steps = _within(np.diff(peaks))
    jump = _LEAST_SHIFT_H * (1 if wave is _SUNSHINE else 2)
    if len(steps) > 5:
        jump = max(jump, 3 * robust_spread(steps))
    leeways = np.array([segment.leeway for segment in found])
    runs = levels(abs(steps) > jump * np.maximum(leeways[1:], leeways[:-1]))
    usual = peaks[max(runs, key=lambda run: run.stop - run.start)]
    doubts: list[Doubt | None] = []
    for run in runs:
        from_rest = float(np.median(_within(peaks[run, None] - usual)))
        for shift, leeway in zip(shifts[run], leeways[run], strict=True):
            if abs(shift) > limit * leeway:
                doubts.append(clock_doubt(f"{wave.name} peaks {apart(shift)} than {OTHER_YEARS}"))
            elif np.isnan(shift) and wave is not _TIDE and abs(from_rest) > jump * leeway:
                evidence = (
                    f"the daily cycle peaks {apart(from_rest)} than in the rest of the record"
                )
                doubts.append(clock_doubt(evidence))
            else:
                doubts.append(None)
    return doubts


def _peak(segment: Segment, wave: _Wave, longitude: float) -> float:
    """The hours after solar noon at which that harmonic of the mean day peaks. NaN if unclear."""
    if segment.mean_day is None:
        return np.nan
    hours, means = segment.mean_day
    angle = 2 * np.pi * hours / wave.period_h
    waves = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=-1)
    _, cosine, sine = np.linalg.lstsq(waves, means)[0]
    if np.hypot(cosine, sine) < wave.least_amplitude:
        return np.nan
    days = day_of_year(segment.hours.times[::24])
    noon_utc = np.mean(sun.sunrise_and_sunset(sun.Place(0, longitude, 0), days))
    peak_utc = np.arctan2(sine, cosine) / (2 * np.pi) * wave.period_h
    return float(_within(peak_utc - noon_utc, wave.period_h))


def _within(hours: Floats | float, period_h: int = 24) -> Floats:
    return np.asarray((hours + period_h / 2) % period_h - period_h / 2)


def apart(hours: Floats | float) -> str:
    return f"{abs(float(hours)):.1f} h {'later' if hours > 0 else 'earlier'}"
