"""Pressure that belongs to another level than its column says."""

from collections.abc import Iterator, Mapping

import numpy as np

from metdb.messages import NextStep
from metdb.physics.constants import Floats
from metdb.qc.checks.limits import sea_level_equivalent
from metdb.qc.flags import Doubt, Flag, reload
from metdb.qc.series import Hours, percentile
from metdb.qc.station_record import Record, Segment, flag_segments

STATION = "pressure_hpa"
AT_SEA_LEVEL = ("qnh_hpa", "sea_level_pressure_hpa")

# Mean pressures at sea level. The storm tracks beyond these latitudes have far lower ones.
_OF_A_YEAR_HPA, _OF_A_MONTH_HPA = (1003, 1023), (994, 1037)
_STORMY_LATITUDE, _STORMY_HPA = 48, 22
# A real column of air is warmer or colder than the standard one.
_SLACK_HPA_PER_M = 0.012
_LEAST_DIFFERENCE_HPA = 4
_LEAST_SHARED_HOURS = 48


def pressure_level(hours: Hours, record: Record, others: Mapping[str, Record]) -> Iterator[Flag]:
    """Against the world's climates, the station's other pressures, and its neighbours'."""
    if hours.variable not in (STATION, *AT_SEA_LEVEL):
        return
    reduced, facts = _reduced(hours, record), record.facts
    witnesses = {name: _at_sea_level(other, hours) for name, other in others.items()}
    own = [record.beside(hours, name) for name in AT_SEA_LEVEL if hours.variable == STATION]
    if given := next(filter(None, own), None):
        witnesses = {"its own pressure at sea level": given.at(hours.times)}
    highest_m = np.nanmax(
        [0, *(e for r in (record, *others.values()) for e in r.facts.elevations_m)]
    )

    def is_unlikely(segment: Segment, limits: tuple[float, float]) -> bool:
        slack = _SLACK_HPA_PER_M * np.nanmax([0, *facts.elevations_m]) + 15 * (segment.leeway - 1)
        stormy = _STORMY_HPA * (not abs(facts.latitude) < _STORMY_LATITUDE)
        mean = reduced[segment.part].mean()
        return bool(mean < limits[0] - slack - stormy or mean > limits[1] + slack)

    odd_years = [year.part for year in record.years(hours) if is_unlikely(year, _OF_A_YEAR_HPA)]

    def doubt(segment: Segment) -> Doubt | None:
        mean, start = reduced[segment.part].mean(), segment.part.start
        differences = {}
        for name, values in witnesses.items():
            difference = reduced[segment.part] - values[segment.part]
            if (known := np.isfinite(difference)).sum() >= _LEAST_SHARED_HOURS:
                differences[name] = percentile(difference[known], 50)
        least = _LEAST_DIFFERENCE_HPA + _SLACK_HPA_PER_M * highest_m
        if differences and min(map(abs, differences.values())) > least:
            name, off = min(differences.items(), key=lambda item: abs(item[1]))
            sign = f"{abs(off):.0f} hPa {'above' if off > 0 else 'below'} {name}"
        elif is_unlikely(segment, _OF_A_MONTH_HPA) or any(
            y.start <= start < y.stop for y in odd_years
        ):
            off, sign = mean - 1013, "which no climate has"
        else:
            return None
        return _doubt(segment, record, mean, off, sign)

    found = record.months(hours)
    yield from flag_segments(found, map(doubt, found))


def _doubt(segment: Segment, record: Record, reduced: float, off: float, sign: str) -> Doubt:
    mean = f"a mean of {segment.values.mean():.0f} hPa"
    if segment.record.variable != STATION:
        cause = "the station's pressure is given as that at sea level"
        if off > 0:
            cause = "the barometer has an offset, or was reduced to sea level twice"
        return Doubt("pressure level", f"{mean}, {sign}", cause, reload("as the right variable"))
    elevation_m = record.facts.elevation_m(np.array([segment.middle]))[0]
    cause = "the elevation is wrong, or the barometer has an offset or another unit"
    if off > 0 and elevation_m > 0:
        cause = "pressure at sea level is given as the station's, or the elevation is wrong"
    return Doubt(
        "pressure level",
        f"{mean} at {elevation_m:g} m would be {reduced:.0f} hPa at sea level, {sign}",
        cause,
        NextStep("Load the column again as sea-level pressure or QNH, or correct the elevation."),
    )


def _reduced(hours: Hours, record: Record) -> Floats:
    if hours.variable != STATION:
        return hours.values
    elevation_m = record.facts.elevation_m(hours.times) + (hours.height_m or 0)
    return sea_level_equivalent(hours.values, elevation_m)


def _at_sea_level(other: Record, own: Hours) -> Floats:
    for name in (*AT_SEA_LEVEL, STATION):
        if hours := other.beside(own, name):
            reduced = Hours(name, None, hours.times, _reduced(hours, other), hours.rows)
            return reduced.at(own.times)
    return np.full(len(own), np.nan)
