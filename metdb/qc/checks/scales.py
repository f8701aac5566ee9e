"""A wrong scale, unit or sign, found from a variable's statistics over days or months.

`flag_wrong_ratio` is a general check. `flag_known_mistakes` looks for the mistakes that are typical
of particular variables, such as Fahrenheit or oktas.
"""

from collections.abc import Callable, Iterator

import numpy as np

from metdb.messages import NextStep
from metdb.physics.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS, Floats
from metdb.qc.flags import EVENT, FIX_UNIT, Diagnosis, Flag, reload, reload_or_correct
from metdb.qc.series import DAY, HourlySeries, day_of_year, find_runs, higher_or_lower, percentile
from metdb.qc.station_record import Record, Segment, flag_segments
from metdb.schema.thresholds import RatioToSun, RatioToWind

_SOLAR_CONSTANT_WM2 = 1361
_MIN_HOURS = 48


def flag_wrong_ratio(
    hours: HourlySeries, limits: RatioToWind | RatioToSun, record: Record
) -> Iterator[Flag]:
    """Months in which a variable is out of proportion to the wind speed or to the noon sun."""
    months, latitude = record.months(hours), record.metadata.latitude
    if isinstance(limits, RatioToSun):
        yield from flag_segments(months, (_compare_with_sun(m, limits, latitude) for m in months))
        if limits.signed:
            yield from flag_segments(months, map(_diagnose_reversed_sign, months))
    elif speed := record.nearest("wind_speed_ms", hours.height_m):
        yield from flag_segments(months, (_compare_with_wind(m, limits, speed) for m in months))


def _compare_with_wind(
    month: Segment, limits: RatioToWind, speed: HourlySeries
) -> Diagnosis | None:
    wind = speed.at(month.hours.times)
    ratio = _median_if_enough(month.values[wind >= 2] / wind[wind >= 2])
    if ratio is None or limits.low <= ratio <= limits.high:
        return None
    cause = "this variable and the wind speed are in different units"
    if limits.may_be_swapped:
        cause += ", or are swapped"
    return _wrong_unit(f"the values are typically {ratio:.2g} times the wind speed", cause)


def _compare_with_sun(month: Segment, limits: RatioToSun, latitude: float) -> Diagnosis | None:
    if not month.mean_day or np.ptp(month.values) == 0:
        return None
    strongest, noon_wm2 = percentile(abs(month.values), 99), _noon_radiation(month, latitude)
    evidence = f"the strongest hours have {month.series.format(strongest)}"
    if np.isfinite(noon_wm2):
        evidence += f", when the noon sun gives {noon_wm2:,.0f} W/m2 above the atmosphere"
    if strongest > limits.high * np.nan_to_num(noon_wm2, nan=_SOLAR_CONSTANT_WM2) + 80:
        return _wrong_unit(evidence, "the values are in kJ/m2 or count photons, not in W/m2")
    if strongest < (limits.low * noon_wm2 if noon_wm2 > 300 else 5 * np.isnan(noon_wm2)):
        return _wrong_unit(evidence, "the values are in MJ/m2, kW/m2 or another unit, not in W/m2")
    return None


def _noon_radiation(month: Segment, latitude: float) -> float:
    """The month's highest noon radiation above the atmosphere, in W/m2. NaN with no latitude."""
    days = day_of_year(month.hours.times[::24])
    declination = -23.44 * np.cos(2 * np.pi * (days + 10) / 365.25)
    return float(_SOLAR_CONSTANT_WM2 * np.cos(np.radians(latitude - declination)).max())


def _diagnose_reversed_sign(month: Segment) -> Diagnosis | None:
    """A flux has a narrow daytime peak and a flat night. No clock error makes the peak a trough."""
    if not month.mean_day:
        return None
    _, day = month.mean_day
    is_trough = np.mean((day - day.mean()) ** 3) < -0.1 * day.std() ** 3
    if not (is_trough and -day.min() > max(day.max(), 20) and day.max() > -10):
        return None
    lowest, highest = map(month.series.format, (day.min(), day.max()))
    evidence = f"the mean daily cycle falls to {lowest}, from {highest} at night"
    # The largest values were beyond the catalogue's limits and were excluded at loading, so a
    # correction by a factor of -1 would not recover them.
    return Diagnosis("sign", evidence, "the sign is reversed", reload("with the sign reversed"))


def flag_known_mistakes(hours: HourlySeries, record: Record) -> Iterator[Flag]:
    if hours.variable == "relative_humidity_pct":
        yield from _flag_low_runs(hours, record, 1.05, 1, _diagnose_humidity_fraction)
    elif hours.variable == "wind_direction_deg":
        yield from _flag_low_runs(hours, record, 36, 10, _diagnose_direction_unit)
    if diagnose := _MONTHLY_DIAGNOSES.get(hours.variable):
        months = record.months(hours)
        yield from flag_segments(months, (diagnose(month, record) for month in months))


def _flag_low_runs(
    hours: HourlySeries,
    record: Record,
    limit: float,
    days: int,
    diagnose: Callable[[HourlySeries], Diagnosis | None],
) -> Iterator[Flag]:
    """Runs that stay under a limit which real weather would exceed within that many days."""
    for first, last in find_runs(hours.values <= limit + 1e-3):
        start, end = int(hours.times[first]), int(hours.times[last])
        is_whole_record = last - first + 1 == len(hours) >= _MIN_HOURS
        if not (is_whole_record or (end - start >= days * DAY and last - first >= 6 * days)):
            continue
        # Trim to the file's edges, since a good file next to it may have low values by chance.
        for edge in record.file_edges:
            if first > 0 and 0 <= edge - start < DAY / 2:
                first = int(hours.times.searchsorted(edge, side="right"))
            if last < len(hours) - 1 and 0 < end - edge < DAY / 2:
                last = int(hours.times.searchsorted(edge, side="right")) - 1
        if last > first and (diagnosis := diagnose(hours[first : last + 1])):
            yield hours.flag(diagnosis, first, last)


def _diagnose_humidity_fraction(run: HourlySeries) -> Diagnosis | None:
    if np.ptp(run.values) <= 0.02:
        return None
    cause = "humidity is given as a fraction, not in per cent"
    command = f"correct --event {EVENT} --factor 100 --reason ..."
    step = NextStep("Convert the values to per cent.", command)
    return Diagnosis("scale", _describe_maximum(run), cause, step)


def _diagnose_direction_unit(run: HourlySeries) -> Diagnosis | None:
    if np.ptp(run.values) <= 3:
        return None
    if run.values.max() < 6.3:
        cause, step = "directions are in radians", reload("in degrees")
    elif run.values.max() <= 16:
        cause, step = "directions are numbered compass points", reload("in degrees")
    else:
        cause = "directions are in tens of degrees"
        step = reload_or_correct("in degrees", "--factor 10")
    return Diagnosis("scale", _describe_maximum(run), cause, step)


def _diagnose_temperature(month: Segment, record: Record) -> Diagnosis | None:
    values, mean, text = month.values, month.values.mean(), month.series.format
    if mean > 41 or percentile(values, 98) > 52:
        evidence = f"a mean of {text(mean)}, and a maximum of {text(values.max())}"
        return _wrong_unit(evidence, "temperatures are in Fahrenheit")
    # Only tropical seas have so steady a temperature, and they are warm.
    if abs(mean) < 4 and 0 < values.std() < 0.8 / month.tolerance**2:
        evidence = f"the values stay between {text(values.min())} and {text(values.max())}"
        return _wrong_unit(evidence, "temperatures have been divided by ten")
    elevation_m = np.nan_to_num(record.metadata.elevations_m[-1], nan=3000)
    if abs(record.metadata.latitude) < 30 and mean < 3 - 0.0065 * elevation_m:
        cause = "temperatures were converted from Fahrenheit twice, or have the wrong sign"
        return _wrong_unit(f"a mean of {text(mean)}, which is too cold for this latitude", cause)
    return None


def _diagnose_humidity(month: Segment, record: Record) -> Diagnosis | None:
    """Compare it with the humidity that the Magnus formula gives from the dew point."""
    hours = month.hours
    air, dew_point = (
        record.series.get((name, hours.height_m)) for name in ("temperature_c", "dew_point_c")
    )
    if not (air and dew_point) or hours.values.max() <= 1.05:
        return None
    celsius, dew = air.at(hours.times), dew_point.at(hours.times)
    expected = 100 * np.exp(17.62 * (dew / (243.12 + dew) - celsius / (243.12 + celsius)))
    if (error := _median_if_enough(hours.values - expected)) is None or abs(error) < 15:
        return None
    difference = f"{hours.format(abs(error))} {higher_or_lower(error)}"
    return _wrong_unit(
        f"{difference} than the dew point and temperature imply",
        "the humidity or the dew point is in another unit, or its sensor has drifted",
    )


def _diagnose_cloud(month: Segment, record: Record) -> Diagnosis | None:
    """Outside deserts, every month has overcast hours, which pile up at the top of the scale."""
    values, maximum = month.values, month.values.max()
    is_common = np.mean(values > maximum - 1e-3) > 0.02 * month.tolerance**2
    if 0 < maximum <= 1 and (values.mean() > 0.2 or len(np.unique(values)) > 4):
        cause, factor = "cloud is given as a fraction, not in tenths", 10.0
    elif abs(maximum - 8) < 1e-3 and is_common and _is_capped_at_eight(month):
        cause, factor = "cloud is given in oktas, not in tenths", 1.25
    else:
        return None
    step = reload_or_correct("with the correct unit", f"--factor {factor:g}")
    return Diagnosis("scale", _describe_maximum(month.hours), cause, step)


def _is_capped_at_eight(month: Segment) -> bool:
    """A dry month may peak at 8 tenths by chance. Then 8 is rare, and nearby months reach 10."""
    around = month.series.values[max(0, month.part.start - 1500) : month.part.stop + 1500]
    return bool(around.max() <= 9 or np.mean(month.values == 8) > 0.1)


def _diagnose_ceiling(month: Segment, record: Record) -> Diagnosis | None:
    limited = month.values[month.values < 20_000]
    if len(limited) < 100 or not 0 < limited.max() <= 300:
        return None
    evidence = f"no ceiling is above {month.series.format(limited.max())}"
    return _wrong_unit(evidence, "ceilings are in kilometres or hundreds of feet")


def _diagnose_mixing_height(month: Segment, record: Record) -> Diagnosis | None:
    if month.values.max() < 10:
        return _wrong_unit(_describe_maximum(month.hours), "mixing heights are in kilometres")
    median = percentile(month.values, 50)
    if (median > 2500 or percentile(month.values, 2) > 900) and month.mean_day:
        evidence = f"a median of {month.series.format(median)}, with few shallow night-time values"
        return _wrong_unit(evidence, "mixing heights are in feet, or are above sea level")
    return None


def _diagnose_sigma_theta(month: Segment, record: Record) -> Diagnosis | None:
    if 0 < month.values.max() < 3.2:
        return _wrong_unit(_describe_maximum(month.hours), "sigma-theta is in radians")
    if (median := percentile(month.values, 50)) > 70:
        cause = "the column holds a variance, a range or the direction itself"
        return _wrong_unit(f"a median of {month.series.format(median)}", cause)
    return None


def _diagnose_net_radiation(month: Segment, record: Record) -> Diagnosis | None:
    """Net radiation must be negative on some nights."""
    if not month.mean_day or month.mean_day[1].max() < 100:
        return None
    if (lowest := percentile(month.values, 2)) < -6:
        return None
    cause = "the column is solar radiation, or its negative values have been cut off"
    evidence = f"night-time values seldom fall below {month.series.format(lowest)}"
    return Diagnosis("sign", evidence, cause, reload("with the correct column as net radiation"))


def _diagnose_longwave(month: Segment, record: Record) -> Diagnosis | None:
    """Compare it with the radiation of a black body at the air's temperature."""
    if not (air := record.nearest("temperature_c", month.series.height_m)):
        return None
    emissivity = month.values / (STEFAN_BOLTZMANN * (air.at(month.hours.times) + ZERO_CELSIUS) ** 4)
    emissivity = emissivity[np.isfinite(emissivity)]
    if len(emissivity) < _MIN_HOURS:
        return None
    evidence = f"the sky's apparent emissivity is typically {percentile(emissivity, 50):.2f}"
    # Even a cloudy month has some clear hours.
    if percentile(emissivity, 5) > 0.96:
        cause = "the column is the ground's upward radiation, not the sky's"
        return Diagnosis("sign", evidence, cause, reload("with the downward column"))
    if percentile(emissivity, 50) < 0.5:
        return _wrong_unit(evidence, "the column is a net flux, or is in another unit")
    return None


_MONTHLY_DIAGNOSES = {
    "temperature_c": _diagnose_temperature,
    "relative_humidity_pct": _diagnose_humidity,
    "cloud_tenths": _diagnose_cloud,
    "opaque_cloud_tenths": _diagnose_cloud,
    "ceiling_m": _diagnose_ceiling,
    "mixing_height_m": _diagnose_mixing_height,
    "sigma_theta_deg": _diagnose_sigma_theta,
    "net_radiation_wm2": _diagnose_net_radiation,
    "longwave_radiation_wm2": _diagnose_longwave,
}


def _wrong_unit(evidence: str, cause: str) -> Diagnosis:
    return Diagnosis("scale", evidence, cause, FIX_UNIT)


def _describe_maximum(hours: HourlySeries) -> str:
    return f"the values never exceed {hours.format(hours.values.max())}"


def _median_if_enough(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return percentile(known, 50) if len(known) >= _MIN_HOURS else None
