"""A wrong scale, unit or sign, from what each variable must look like over days or months."""

from collections.abc import Callable, Iterator

import numpy as np

from metdb.messages import NextStep
from metdb.physics.constants import ZERO_CELSIUS, Floats
from metdb.qc.flags import EVENT, Doubt, Flag, reload, reload_or_correct
from metdb.qc.series import DAY, Hours, day_of_year, percentile, runs
from metdb.qc.station_record import Record, Segment, flag_segments

_UNIT = reload("with the right unit")
_SOLAR_CONSTANT_WM2 = 1361
_STEFAN_BOLTZMANN = 5.67e-8
_LEAST_HOURS = 48


def scale_and_sign(hours: Hours, record: Record) -> Iterator[Flag]:
    if hours.variable == "relative_humidity_pct":
        yield from _shrunk(hours, record, 1.05, 1, _humidity_fraction)
    elif hours.variable == "wind_direction_deg":
        yield from _shrunk(hours, record, 36, 10, _direction_unit)
    for test in _TESTS.get(hours.variable, ()):
        found = record.months(hours)
        yield from flag_segments(found, (test(segment, record) for segment in found))


def _shrunk(
    hours: Hours, record: Record, most: float, days: int, doubt: Callable[[Hours], Doubt | None]
) -> Iterator[Flag]:
    """Runs that stay under a value which the weather passes within so many days."""
    for first, last in runs(hours.values <= most + 1e-3):
        span = int(hours.times[first]), int(hours.times[last])
        is_whole_record = last - first + 1 == len(hours) >= _LEAST_HOURS
        if not (is_whole_record or (span[1] - span[0] >= days * DAY and last - first >= 6 * days)):
            continue
        # The sound file beside it may start or end with small values by chance.
        for edge in record.file_edges:
            if first > 0 and 0 <= edge - span[0] < DAY / 2:
                first = int(hours.times.searchsorted(edge, side="right"))
            if last < len(hours) - 1 and 0 < span[1] - edge < DAY / 2:
                last = int(hours.times.searchsorted(edge, side="right")) - 1
        if last > first and (found := doubt(hours[first : last + 1])):
            yield hours.flag(found, first, last)


def _humidity_fraction(run: Hours) -> Doubt | None:
    remedy = NextStep(
        "Convert the values to per cent.", f"correct --event {EVENT} --factor 100 --reason ..."
    )
    evidence = f"it never passes {run.amount(run.values.max())}"
    doubt = Doubt("scale", evidence, "humidity is given as a fraction, not in per cent", remedy)
    return doubt if np.ptp(run.values) > 0.02 else None


def _direction_unit(run: Hours) -> Doubt | None:
    most = run.values.max()
    evidence = f"it never passes {run.amount(most)}"
    if np.ptp(run.values) <= 3:
        return None
    if most < 6.3:
        return Doubt("scale", evidence, "directions are in radians", reload("in degrees"))
    if most <= 16:
        cause = "directions are numbers of compass points"
        return Doubt("scale", evidence, cause, reload("in degrees"))
    remedy = reload_or_correct("in degrees", "--factor 10")
    return Doubt("scale", evidence, "directions are in tens of degrees", remedy)


def _temperature(segment: Segment, record: Record) -> Doubt | None:
    mean, amount = segment.values.mean(), segment.record.amount
    if mean > 41 or percentile(segment.values, 98) > 52:
        evidence = f"a mean of {amount(mean)}, and up to {amount(segment.values.max())}"
        return Doubt("scale", evidence, "temperatures are in Fahrenheit", _UNIT)
    # Only the tropics' seas are as steady, and they are warm.
    if abs(mean) < 4 and 0 < segment.values.std() < 0.8 / segment.leeway**2:
        evidence = f"it stays from {amount(segment.values.min())} to {amount(segment.values.max())}"
        return Doubt("scale", evidence, "temperatures have been divided by ten", _UNIT)
    elevation_m = np.nan_to_num(record.facts.elevations_m[-1], nan=3000)
    if abs(record.facts.latitude) < 30 and mean < 3 - 0.0065 * elevation_m:
        cause = "temperatures were converted from Fahrenheit twice, or have the wrong sign"
        return Doubt("scale", f"a mean of {amount(mean)} at this latitude", cause, _UNIT)
    return None


def _humidity(segment: Segment, record: Record) -> Doubt | None:
    """Against the station's dew point, by Magnus's formula."""
    hours = segment.hours
    air, dew_point = (
        record.held.get((name, hours.height_m)) for name in ("temperature_c", "dew_point_c")
    )
    if not (air and dew_point) or hours.values.max() <= 1.05:
        return None
    celsius, dew = air.at(hours.times), dew_point.at(hours.times)
    expected = 100 * np.exp(17.62 * (dew / (243.12 + dew) - celsius / (243.12 + celsius)))
    if (off := _typical(hours.values - expected)) is None or abs(off) < 15:
        return None
    evidence = f"{hours.amount(abs(off))} {_higher(off)} than the dew point and temperature give"
    return Doubt("scale", evidence, "humidity or dew point is in another unit, or drifts", _UNIT)


def _cloud(segment: Segment, record: Record) -> Doubt | None:
    values = segment.values
    most = values.max()
    at_most = float(np.mean(values > most - 1e-3))
    # Any month but a desert's has some overcast hours, and they pile up at the top of the scale.
    if 0 < most <= 1 and (values.mean() > 0.2 or len(np.unique(values)) > 4):
        cause, factor = "cloud is given as a fraction, not in tenths", 10.0
    elif abs(most - 8) < 1e-3 and at_most > 0.02 * segment.leeway**2 and _never_full(segment):
        cause, factor = "cloud is given in oktas, not in tenths", 1.25
    else:
        return None
    evidence = f"it never passes {segment.record.amount(most)}"
    return Doubt(
        "scale", evidence, cause, reload_or_correct("with the right unit", f"--factor {factor:g}")
    )


def _never_full(segment: Segment) -> bool:
    """A dry month may stop at 8 tenths by chance, but then its 7s and 6s are no rarer."""
    near = segment.record.values[max(0, segment.part.start - 1500) : segment.part.stop + 1500]
    return bool(near.max() <= 9 or np.mean(segment.values == 8) > 0.1)


def _ceiling(segment: Segment, record: Record) -> Doubt | None:
    limited = segment.values[segment.values < 20_000]
    if len(limited) < 100 or not 0 < limited.max() <= 300:
        return None
    evidence = f"no ceiling is above {segment.record.amount(limited.max())}"
    return Doubt("scale", evidence, "ceilings are in kilometres or hundreds of feet", _UNIT)


def _mixing_height(segment: Segment, record: Record) -> Doubt | None:
    amount = segment.record.amount
    if (most := segment.values.max()) < 10:
        return Doubt("scale", f"it never passes {amount(most)}", "heights are in kilometres", _UNIT)
    if (median := percentile(segment.values, 50)) > 2500 or percentile(segment.values, 2) > 900:
        cause = "heights are in feet, or are above sea level"
        evidence = f"a median of {amount(median)}, and seldom a shallow night"
        return Doubt("scale", evidence, cause, _UNIT) if segment.mean_day else None
    return None


def _sigma_theta(segment: Segment, record: Record) -> Doubt | None:
    amount = segment.record.amount
    if 0 < (most := segment.values.max()) < 3.2:
        return Doubt("scale", f"it never passes {amount(most)}", "it is in radians", _UNIT)
    if (median := percentile(segment.values, 50)) > 70:
        cause = "the column holds a variance, a range or the direction itself"
        return Doubt("scale", f"a median of {amount(median)}", cause, _UNIT)
    return None


def _share_of_speed(least: float, most: float, cause: str) -> "_Test":
    def test(segment: Segment, record: Record) -> Doubt | None:
        if not (speed := record.beside(segment.record, "wind_speed_ms")):
            return None
        wind = speed.at(segment.hours.times)
        ratio = _typical(segment.values[wind >= 2] / wind[wind >= 2])
        if ratio is None or least <= ratio <= most:
            return None
        return Doubt("scale", f"it is usually {ratio:.2g} times the wind speed", cause, _UNIT)

    return test


def _sunshine(least: float, most: float) -> "_Test":
    """The brightest hours must be this share of the noon sun above the atmosphere."""

    def test(segment: Segment, record: Record) -> Doubt | None:
        brightest, noon_wm2 = percentile(abs(segment.values), 99), _noon_wm2(segment, record)
        if not segment.mean_day or np.ptp(segment.values) == 0:
            return None
        evidence = f"the strongest hours have {segment.record.amount(brightest)}"
        if np.isfinite(noon_wm2):
            evidence += f", where the noon sun gives {noon_wm2:,.0f} above the air"
        if brightest > most * np.nan_to_num(noon_wm2, nan=_SOLAR_CONSTANT_WM2) + 80:
            return Doubt("scale", evidence, "it is in kJ/m2 or counts photons, not in W/m2", _UNIT)
        if brightest < (least * noon_wm2 if noon_wm2 > 300 else 5 * np.isnan(noon_wm2)):
            cause = "it is in MJ/m2, kW/m2 or another unit, not in W/m2"
            return Doubt("scale", evidence, cause, _UNIT)
        return None

    return test


def _noon_wm2(segment: Segment, record: Record) -> float:
    """The most on any of the segment's days."""
    days = day_of_year(segment.hours.times[::24])
    declination = -23.44 * np.cos(2 * np.pi * (days + 10) / 365.25)
    return float(
        _SOLAR_CONSTANT_WM2 * np.cos(np.radians(record.facts.latitude - declination)).max()
    )


def _upside_down(segment: Segment, record: Record) -> Doubt | None:
    """The sun makes a narrow peak on a flat night. No wrong clock turns that into a trough."""
    if not segment.mean_day:
        return None
    _, day = segment.mean_day
    is_trough = np.mean((day - day.mean()) ** 3) < -0.1 * day.std() ** 3
    if not (is_trough and -day.min() > max(day.max(), 20) and day.max() > -10):
        return None
    amount = segment.record.amount
    evidence = f"the mean day falls to {amount(day.min())}, from a night of {amount(day.max())}"
    # The largest values are beyond the catalogue's limits, so a factor would not bring them back.
    return Doubt("sign", evidence, "its sign is reversed", reload("with the sign reversed"))


def _never_cooling(segment: Segment, record: Record) -> Doubt | None:
    if not segment.mean_day or segment.mean_day[1].max() < 100:
        return None
    if (lowest := percentile(segment.values, 2)) < -6:
        return None
    cause = "it is solar radiation, or its negative values have been cut off"
    evidence = f"the nights seldom fall below {segment.record.amount(lowest)}"
    return Doubt("sign", evidence, cause, reload("with the right column as net radiation"))


def _sky(segment: Segment, record: Record) -> Doubt | None:
    if not (air := record.beside(segment.record, "temperature_c")):
        return None
    black_wm2 = _STEFAN_BOLTZMANN * (air.at(segment.hours.times) + ZERO_CELSIUS) ** 4
    share = segment.values / black_wm2
    share = share[np.isfinite(share)]
    if len(share) < _LEAST_HOURS:
        return None
    evidence = f"it is usually {percentile(share, 50):.2f} of what the air would give if black"
    # Even a cloudy month has some clear hours.
    if percentile(share, 5) > 0.96:
        cause = "it is the ground's radiation, not the sky's"
        return Doubt("sign", evidence, cause, reload("with the downward column"))
    if percentile(share, 50) < 0.5:
        return Doubt("scale", evidence, "it is a net flux, or is in another unit", _UNIT)
    return None


def _typical(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return percentile(known, 50) if len(known) >= _LEAST_HOURS else None


def _higher(difference: float) -> str:
    return "higher" if difference > 0 else "lower"


_Test = Callable[[Segment, Record], Doubt | None]
_OTHER_UNIT = "it and the wind speed are in different units"
_TESTS: dict[str, tuple[_Test, ...]] = {
    "temperature_c": (_temperature,),
    "relative_humidity_pct": (_humidity,),
    "cloud_tenths": (_cloud,),
    "opaque_cloud_tenths": (_cloud,),
    "ceiling_m": (_ceiling,),
    "mixing_height_m": (_mixing_height,),
    "sigma_theta_deg": (_sigma_theta,),
    "sigma_w_ms": (_share_of_speed(0.012, 0.6, _OTHER_UNIT),),
    "friction_velocity_ms": (_share_of_speed(0.015, 0.4, _OTHER_UNIT),),
    "wind_gust_ms": (_share_of_speed(0.98, 3, f"{_OTHER_UNIT}, or are swapped"),),
    "solar_radiation_wm2": (_sunshine(0.2, 1.1),),
    "net_radiation_wm2": (_sunshine(0.08, 0.95), _upside_down, _never_cooling),
    "sensible_heat_flux_wm2": (_sunshine(0.008, 0.7), _upside_down),
    "ground_heat_flux_wm2": (_sunshine(0.001, 0.4), _upside_down),
    "longwave_radiation_wm2": (_sky,),
}
