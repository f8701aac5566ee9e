"""The second pass: check a station's whole hourly record, and drop flags that others explain."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from metdb.qc.checks import clock, limits, neighbours, pressure, rain, scales, spikes, stuck, winds
from metdb.qc.flags import STUCK_CHECKS, WHOLE_RECORD_CHECKS, Flag
from metdb.qc.series import DAY, HOUR, HourlySeries
from metdb.qc.station_record import Record
from metdb.schema.catalogue import BY_COLUMN

_SENSOR_CHECKS = (*STUCK_CHECKS, "spike", "step")
_WRONG_MAGNITUDE_CHECKS = ("scale", "sign", "speed unit", "pressure level", "rain counter")
# One fault often sets off several checks. These are the checks that explain each check's flags.
_EXPLAINED_BY = {
    "neighbour": (*WHOLE_RECORD_CHECKS, *STUCK_CHECKS, "step"),
    "range": (*_WRONG_MAGNITUDE_CHECKS, *STUCK_CHECKS, "step"),
    "spike": _WRONG_MAGNITUDE_CHECKS,
    "step": (*_WRONG_MAGNITUDE_CHECKS, *STUCK_CHECKS),
    "stuck sensor": ("scale", "rain counter"),
    "stuck vane": ("scale",),
    "clock": ("sign",),
    "turned vane": ("scale", "clock", "stuck vane"),
    "speed unit": ("stuck sensor",),
}


def check_record(
    record: Record, monthly_flags: Sequence[Flag], nearby: Mapping[str, Record]
) -> list[Flag]:
    """All the flags on suspect values. Impossible values among `monthly_flags` are ignored."""
    found: list[Flag] = []
    suspect = [flag for flag in monthly_flags if not flag.impossible]
    for key, hours in record.series.items():
        found += _merge_monthly_flags(hours, [flag for flag in suspect if flag.key == key])
        references = neighbours.choose_references(hours, nearby)
        found += _general_checks(hours, record, references)
        found += pressure.flag_wrong_level(hours, record, nearby)
        found += _checks_of_one_variable(hours, record, references)
    if record.metadata.is_model:
        # A model has no sensor to stick or to glitch, though its files can repeat for days.
        found = [f for f in found if f.check not in _SENSOR_CHECKS or f.last - f.first >= 3 * DAY]
    causes = [flag for flag in found if flag.last > flag.first and flag.check != "range"]
    return [flag for flag in found if not _is_explained(flag, causes)]


def _merge_monthly_flags(hours: HourlySeries, flags: Sequence[Flag]) -> Iterator[Flag]:
    checks = BY_COLUMN[hours.variable].checks
    yield from (flag for flag in flags if flag.check not in (*STUCK_CHECKS, "step"))
    if checks.stuck:
        pieces = [flag for flag in flags if flag.check in STUCK_CHECKS]
        yield from stuck.merge_across_months(pieces, checks.stuck)
    if checks.jump:
        steps = [flag for flag in flags if flag.check == "step"]
        yield from spikes.pair_steps(hours, steps, checks.jump)


def _general_checks(
    hours: HourlySeries, record: Record, references: Mapping[str, Record]
) -> Iterator[Flag]:
    """The checks that apply to any variable for which the catalogue gives their thresholds."""
    checks = BY_COLUMN[hours.variable].checks
    if checks.range:
        yield from limits.flag_outside_usual_range(hours, checks.range)
    if checks.persistence:
        yield from stuck.flag_persistence(hours, checks.persistence, record.metadata.latitude)
    if checks.ratio:
        yield from scales.flag_wrong_ratio(hours, checks.ratio, record)
    by_cycle = []
    if checks.daily_cycle:
        by_cycle = list(clock.flag_shifted_cycle(hours, checks.daily_cycle, record))
        yield from by_cycle
    if not checks.neighbours:
        return
    # A model is not expected to match measurements hour by hour. `compare` evaluates that.
    if not record.metadata.is_model:
        yield from neighbours.flag_departures(hours, checks.neighbours.difference, references)
    if (lag_hours := checks.neighbours.lag_hours) is not None:
        for flag in neighbours.flag_time_lag(hours, lag_hours, record, references):
            if not any(other.first <= flag.first and flag.last <= other.last for other in by_cycle):
                yield flag


def _checks_of_one_variable(
    hours: HourlySeries, record: Record, references: Mapping[str, Record]
) -> Iterator[Flag]:
    """The checks that rest on the physics of a particular variable."""
    yield from scales.flag_known_mistakes(hours, record)
    match hours.variable:
        case "wind_speed_ms":
            yield from winds.flag_wrong_speed_unit(hours, record, references)
        case "wind_direction_deg":
            yield from winds.flag_misaligned_vane(hours, record, references)
        case "rain_mm":
            yield from rain.flag_rain_faults(hours, record, references)
        case "cloud_tenths" | "opaque_cloud_tenths":
            yield from rain.flag_inverted_cloud(hours, record)


def _is_explained(flag: Flag, causes: Sequence[Flag]) -> bool:
    """Whether flags of a more basic fault cover enough of this one to explain it."""
    checks = _EXPLAINED_BY.get(flag.check)
    if not checks:
        return False
    covered = sum(
        min(flag.last, cause.last + HOUR) - max(flag.first, cause.first) + 1
        for cause in causes
        if cause.check in checks
        and cause.overlaps(flag, HOUR)
        and (cause.check == "clock" or cause.key == flag.key)
    )
    # An anemometer that stalls for a few days is enough to lower a month's mean.
    share = 0.15 if flag.cause == winds.SPEEDS_TOO_LOW else 0.8
    return covered > share * (flag.last - flag.first)


def without_flagged_hours(record: Record, flags: Sequence[Flag]) -> Record:
    """A record to compare other stations with, so that its faults are not blamed on them."""
    series = {}
    for key, hours in record.series.items():
        is_clean = np.ones(len(hours), bool)
        for flag in flags:
            # Directions unlike other years' may be real weather, which both stations then share.
            if (flag.check == "clock" or flag.key == key) and flag.check != "turned vane":
                is_clean[hours.between(flag.first, flag.last)] = False
        if is_clean.any():
            series[key] = hours if is_clean.all() else hours[is_clean]
    return Record(series, record.metadata)


def split_at_acceptances(flag: Flag, edges: Sequence[int], record: Record) -> Iterator[Flag]:
    """Split a whole-record flag at the edges of accepted periods.

    The accepted part then stays resolved when newly loaded data make the flag longer.
    """
    inside = sorted({edge for edge in edges if flag.first <= edge < flag.last})
    if not inside or flag.check not in WHOLE_RECORD_CHECKS:
        yield flag
        return
    hours = record.series[flag.key]
    for after, last in pairwise([flag.first - 1, *inside, flag.last]):
        for part in hours.clip_flag(flag, after + 1, last):
            # An hour can hold samples from both sides of an edge.
            yield part._replace(first=max(part.first, after + 1), last=min(part.last, last))
