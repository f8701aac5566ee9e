"""A shifted clock, from the daily cycle of radiation or temperature."""

from collections.abc import Iterator

import numpy as np

from metdb.checking.flags import Flag, Series, robust_spread
from metdb.checking.segments import OTHER_YEARS, Segment, peers
from metdb.physics import sun
from metdb.physics.constants import Floats

_RADIATION = ("solar_radiation_wm2", "net_radiation_wm2")
VARIABLES = (*_RADIATION, "temperature_c")
# The hours after solar noon within which the daily wave peaks, and the least wave that can tell.
_RADIATION_PEAK_H, _LEAST_RADIATION_WAVE_WM2 = (-0.7, 0.7), 15
_TEMPERATURE_PEAK_H, _LEAST_TEMPERATURE_WAVE_C = (-0.5, 5.5), 0.7
_LEAST_SHIFT_H = 0.7


def shifted_clock(series: Series, found: list[Segment], longitude: float | None) -> Iterator[Flag]:
    """Against the sun where the longitude is known, and against the rest of the record."""
    is_radiation = series.variable in _RADIATION
    earliest, latest = _RADIATION_PEAK_H if is_radiation else _TEMPERATURE_PEAK_H
    least_wave = _LEAST_RADIATION_WAVE_WM2 if is_radiation else _LEAST_TEMPERATURE_WAVE_C
    peaks = {segment: _peak_after_noon(segment, least_wave, longitude or 0) for segment in found}
    found = [segment for segment in found if not np.isnan(peaks[segment])]
    peak = np.array([peaks[segment] for segment in found])
    compared = peers(found)
    shifts = np.array(
        [
            np.median(_within_day(own - peak[others])) if others else np.nan
            for own, (others, _) in zip(peak, compared, strict=True)
        ]
    )
    known = shifts[~np.isnan(shifts)]
    limit = max(_LEAST_SHIFT_H, 4 * robust_spread(known)) if len(known) else np.inf
    for segment, own, shift, (_, words) in zip(found, peak, shifts, compared, strict=True):
        middle, reach = (earliest + latest) / 2, (latest - earliest) / 2 * segment.leeway
        if longitude is not None and abs(_within_day(own - middle)) > reach:
            evidence = f"the daily cycle peaks {_apart(own)} than solar noon"
        # The warmest hour moves with the seasons.
        elif abs(shift) > limit * segment.leeway * (
            1 if is_radiation or words == OTHER_YEARS else 2
        ):
            evidence = f"the daily cycle peaks {_apart(shift)} than {words}"
        else:
            continue
        advice = "check the clock of every variable, and load the file again with the right one"
        yield from series.flag_hours("clock", segment.times, f"{evidence}: {advice}")


def _peak_after_noon(segment: Segment, least_wave: float, longitude: float) -> float:
    """The hour at which the first harmonic of the mean day peaks. NaN if it cannot be told."""
    middles = segment.times.hour + segment.times.minute / 60 - 0.5
    mean_day = segment.hours.groupby(middles.to_numpy()).mean()
    hours = mean_day.index.to_numpy(float)
    if np.diff(hours, append=hours[0] + 24).max() > 3:
        return np.nan
    angle = np.radians(15 * hours)
    waves = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=-1)
    _, cosine, sine = np.linalg.lstsq(waves, mean_day.to_numpy(float))[0]
    if np.hypot(cosine, sine) < least_wave:
        return np.nan
    day_of_year = segment.times.day_of_year.to_numpy(float)
    noon_utc = np.mean(sun.sunrise_and_sunset(sun.Place(0, longitude, 0), day_of_year))
    return float(_within_day(np.degrees(np.arctan2(sine, cosine)) / 15 - noon_utc))


def _within_day(hours: Floats | float) -> Floats:
    return np.asarray((hours + 12) % 24 - 12)


def _apart(hours: float) -> str:
    return f"{abs(hours):.1f} h {'later' if hours > 0 else 'earlier'}"
