"""Station pressure given as sea-level pressure, or the reverse, or with the wrong elevation."""

from collections.abc import Iterator, Mapping

import numpy as np

from metdb.messages import NextStep
from metdb.physics.constants import Floats
from metdb.qc.checks.limits import reduce_to_sea_level
from metdb.qc.flags import Diagnosis, Flag, reload
from metdb.qc.series import HourlySeries, Series, percentile
from metdb.qc.station_record import Record, Segment, flag_segments

_STATION_LEVEL = "pressure_hpa"
_SEA_LEVEL = ("qnh_hpa", "sea_level_pressure_hpa")

# The world's range of mean sea-level pressures. Means are lower in the high-latitude storm tracks.
_ANNUAL_MEAN_HPA, _MONTHLY_MEAN_HPA = (1003, 1023), (994, 1037)
_STORM_TRACK_LATITUDE, _STORM_TRACK_ALLOWANCE_HPA = 48, 22
# The reduction is uncertain, because the real air is warmer or colder than the standard atmosphere.
_REDUCTION_ERROR_HPA_PER_M = 0.012
_MIN_DIFFERENCE_HPA = 4
_MIN_SHARED_HOURS = 48


def flag_wrong_level(
    hours: HourlySeries, record: Record, nearby: Mapping[str, Record]
) -> Iterator[Flag]:
    """Compare monthly means with the station's own QNH or its neighbours, and with climatology."""
    if hours.variable not in (_STATION_LEVEL, *_SEA_LEVEL):
        return
    reduced, metadata = _at_sea_level(hours, record), record.metadata
    references = _reference_pressures(hours, record, nearby)
    highest_m = np.nanmax(
        [0, *(e for r in (record, *nearby.values()) for e in r.metadata.elevations_m)]
    )
    min_difference = _MIN_DIFFERENCE_HPA + _REDUCTION_ERROR_HPA_PER_M * highest_m

    def is_implausible(segment: Segment, limits: tuple[float, float]) -> bool:
        margin = _REDUCTION_ERROR_HPA_PER_M * np.nanmax([0, *metadata.elevations_m])
        margin += 15 * (segment.tolerance - 1)
        stormy = 0 if abs(metadata.latitude) < _STORM_TRACK_LATITUDE else _STORM_TRACK_ALLOWANCE_HPA
        mean = reduced[segment.part].mean()
        return bool(mean < limits[0] - margin - stormy or mean > limits[1] + margin)

    bad_years = [year for year in record.years(hours) if is_implausible(year, _ANNUAL_MEAN_HPA)]

    def diagnose(month: Segment) -> Diagnosis | None:
        mean, differences = reduced[month.part].mean(), {}
        for name, values in references.items():
            difference = reduced[month.part] - values[month.part]
            if (known := np.isfinite(difference)).sum() >= _MIN_SHARED_HOURS:
                differences[name] = percentile(difference[known], 50)
        if differences and min(map(abs, differences.values())) > min_difference:
            name, error = min(differences.items(), key=lambda item: abs(item[1]))
            comparison = f"{abs(error):.0f} hPa {'above' if error > 0 else 'below'} {name}"
        elif is_implausible(month, _MONTHLY_MEAN_HPA) or any(map(month.starts_in, bad_years)):
            error, comparison = mean - 1013, "which is outside the range of the world's climates"
        else:
            return None
        return _explain(month, record, mean, error > 0, comparison)

    months = record.months(hours)
    yield from flag_segments(months, map(diagnose, months))


def _explain(
    month: Segment, record: Record, reduced_hpa: float, is_high: bool, comparison: str
) -> Diagnosis:
    mean = f"a mean of {month.values.mean():.0f} hPa"
    if month.series.variable != _STATION_LEVEL:
        cause = "station pressure is given as sea-level pressure"
        if is_high:
            cause = "the barometer has an offset, or the values were reduced to sea level twice"
        step = reload("with the column as the correct kind of pressure")
        return Diagnosis("pressure level", f"{mean}, {comparison}", cause, step)
    elevation_m = record.metadata.elevation_m(np.array([month.middle]))[0]
    cause = "the elevation is wrong, or the barometer has an offset or uses another unit"
    if is_high and elevation_m > 0:
        cause = "sea-level pressure is given as station pressure, or the elevation is wrong"
    return Diagnosis(
        "pressure level",
        f"{mean} at {elevation_m:g} m would be {reduced_hpa:.0f} hPa at sea level, {comparison}",
        cause,
        NextStep("Load the column again as sea-level pressure or QNH, or correct the elevation."),
    )


def _reference_pressures(
    hours: HourlySeries, record: Record, nearby: Mapping[str, Record]
) -> dict[str, Floats]:
    """Sea-level pressures in the same hours: the station's own, or else its neighbours'."""
    if hours.variable == _STATION_LEVEL:
        for variable in _SEA_LEVEL:
            if own := record.nearest(variable, hours.height_m):
                return {"the station's own sea-level pressure": own.at(hours.times)}
    references = {}
    for name, other in nearby.items():
        found = (
            other.nearest(variable, hours.height_m) for variable in (*_SEA_LEVEL, _STATION_LEVEL)
        )
        if theirs := next(filter(None, found), None):
            reduced = Series(theirs.variable, None, theirs.times, _at_sea_level(theirs, other))
            references[name] = reduced.at(hours.times)
    return references


def _at_sea_level(hours: HourlySeries, record: Record) -> Floats:
    if hours.variable != _STATION_LEVEL:
        return hours.values
    elevation_m = record.metadata.elevation_m(hours.times) + (hours.height_m or 0)
    return reduce_to_sea_level(hours.values, elevation_m)
