"""Puts a station's record through every test."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.geography import distance_km
from metdb.qc.checks import neighbours, stuck
from metdb.qc.checks.clock import shifted_clock
from metdb.qc.checks.limits import station_range
from metdb.qc.checks.pressure import pressure_level
from metdb.qc.checks.profiles import TOP_HPA, Levels, sounding_flags
from metdb.qc.checks.rain import clear_when_wet, rain_flags
from metdb.qc.checks.scales import scale_and_sign
from metdb.qc.checks.spikes import paired_steps
from metdb.qc.flags import WHOLE_RECORD_TESTS, Flag
from metdb.qc.monthly_cache import Holding, hashed, read_acceptances, read_holdings, tested_months
from metdb.qc.series import DAY, HOUR, Hours
from metdb.qc.station_record import Record

_OF_SENSORS = (*stuck.TESTS, "spike", "step")
_WRONG_NUMBERS = ("scale", "sign", "speed unit", "pressure level", "rain counter")
# What a test finds is not told again by the tests that its fault also sets off.
_SYMPTOMS = {
    "neighbour": (*WHOLE_RECORD_TESTS, *stuck.TESTS, "step"),
    "range": (*_WRONG_NUMBERS, *stuck.TESTS, "step"),
    "spike": _WRONG_NUMBERS,
    "step": (*_WRONG_NUMBERS, *stuck.TESTS),
    "stuck sensor": ("scale", "rain counter"),
    "stuck vane": ("scale",),
    "clock": ("sign",),
    "turned vane": ("scale", "clock", "stuck vane"),
    "speed unit": ("stuck sensor",),
}


def check_record(
    record: Record, of_samples: Sequence[Flag], others: Mapping[str, Record]
) -> list[Flag]:
    """`of_samples` are the doubts of the station's months."""
    found: list[Flag] = []
    for key, hours in record.held.items():
        own = [flag for flag in of_samples if (flag.variable, flag.height_m) == key]
        found += (flag for flag in own if flag.test not in (*stuck.TESTS, "step"))
        found += stuck.joined([flag for flag in own if flag.test in stuck.TESTS])
        found += paired_steps(hours, [flag for flag in own if flag.test == "step"])
        found += _of_hours(hours, record, others)
    if record.facts.is_model:
        # A model has no sensor to stick or to glitch, though its files can repeat for days.
        found = [f for f in found if f.test not in _OF_SENSORS or f.last - f.first >= 3 * DAY]
    causes = [flag for flag in found if flag.last > flag.first and flag.test != "range"]
    return [flag for flag in found if not _is_symptom(flag, causes)]


def _of_hours(hours: Hours, record: Record, others: Mapping[str, Record]) -> Iterator[Flag]:
    witnesses = neighbours.witnesses(hours, others)
    yield from station_range(hours)
    yield from stuck.long_rests(hours, record.facts)
    yield from scale_and_sign(hours, record)
    yield from pressure_level(hours, record, others)
    # A model is not expected to match a measurement hour by hour. `compare` judges that.
    if not record.facts.is_model:
        yield from neighbours.departures(hours, witnesses)
    by_sun = list(shifted_clock(hours, record))
    yield from by_sun
    for flag in neighbours.lagging_clock(hours, record, witnesses):
        if not any(own.first <= flag.first and flag.last <= own.last for own in by_sun):
            yield flag
    if hours.variable == "wind_speed_ms":
        yield from neighbours.wrong_speed_unit(hours, record, witnesses)
    elif hours.variable == "wind_direction_deg":
        yield from neighbours.turned_vane(hours, record, witnesses)
    elif hours.variable == "rain_mm":
        yield from rain_flags(hours, record, witnesses)
    elif hours.variable in ("cloud_tenths", "opaque_cloud_tenths"):
        yield from clear_when_wet(hours, record)


def _is_symptom(flag: Flag, causes: Sequence[Flag]) -> bool:
    """Whether other flags explain it: all of a brief one, or much of a lasting one."""
    tests = _SYMPTOMS.get(flag.test)
    if not tests:
        return False
    explained = sum(
        min(flag.last, cause.last + HOUR) - max(flag.first, cause.first) + 1
        for cause in causes
        if cause.test in tests
        and cause.meets(flag, HOUR)
        and (
            cause.test == "clock"
            or (cause.variable, cause.height_m) == (flag.variable, flag.height_m)
        )
    )
    # A few days of seized cups lower a month's mean, but do not raise it.
    share = 0.15 if flag.test == "speed unit" and "failing" in flag.cause else 0.8
    return explained > share * (flag.last - flag.first)


def as_witness(record: Record, own_doubts: Sequence[Flag]) -> Record:
    """Without the hours that the station's own tests doubt, so that its faults stay its own."""
    held = {}
    for key, hours in record.held.items():
        is_sound = np.ones(len(hours), bool)
        for flag in own_doubts:
            is_on_it = flag.test == "clock" or (flag.variable, flag.height_m) == key
            # Winds that are unlike other years' may be weather, which both stations then share.
            if is_on_it and flag.test != "turned vane":
                is_sound[hours.between(flag.first, flag.last)] = False
        if is_sound.any():
            held[key] = hours if is_sound.all() else hours[is_sound]
    return Record(held, record.facts)


def cut_at(edges: Sequence[int], flag: Flag, record: Record) -> Iterator[Flag]:
    """So that what was accepted stays answered when a new delivery makes the flag longer."""
    inside = sorted({edge for edge in edges if flag.first <= edge < flag.last})
    if not inside or flag.test not in WHOLE_RECORD_TESTS:
        yield flag
        return
    hours = record.held[flag.variable, flag.height_m]
    for after, last in pairwise([flag.first - 1, *inside, flag.last]):
        for part in hours.part_of(flag, after + 1, last):
            # An hour can hold samples from both sides of an edge.
            yield part._replace(first=max(part.first, after + 1), last=min(part.last, last))


_RADIUS_KM = 50
_MOST_NEIGHBOURS = 3
_LEVELS = f"""
SELECT epoch_us(time_utc), pressure_hpa, height_m, temperature_c, coalesce(dew_point_c, 'nan')
FROM sounding_levels
WHERE station = ? AND pressure_hpa >= {TOP_HPA} AND height_m + temperature_c IS NOT NULL
ORDER BY time_utc, height_m, pressure_hpa DESC
"""


class Found(NamedTuple):
    flags: list[Flag]
    """Without the impossible values that an earlier check has recorded."""
    value_count: int


class _Tested(NamedTuple):
    record: Record
    flags: list[Flag]
    value_count: int


@dataclass(eq=False)
class Checker:
    """It serves one check, and sees the archive as it was when that began."""

    connection: DuckDBPyConnection
    _witnesses: dict[str, Record] = field(default_factory=dict, init=False)

    @cached_property
    def holdings(self) -> dict[str, Holding]:
        return read_holdings(self.connection)

    def basis(self, name: str) -> str:
        """A check is current for as long as this stays the same."""
        return hashed([(own, self.holdings[own].basis) for own in (name, *self._neighbours(name))])

    def check(self, name: str) -> Found:
        holding, neighbours = self.holdings[name], self._neighbours(name)
        # A network's hours would not all fit in memory.
        self._witnesses = {near: self._witness(near) for near in neighbours}
        record, of_samples, value_count = self._tested(name)
        flags = [flag for flag in of_samples if flag.impossible]
        doubts = [flag for flag in of_samples if not flag.impossible]
        for flag in check_record(record, doubts, self._witnesses):
            flags += cut_at(self._acceptances.get((name, flag.variable), []), flag, record)
        if any(span.contents == "soundings" for span in holding.spans):
            columns = self.connection.execute(_LEVELS, [name]).fetchnumpy().values()
            levels = Levels(*map(np.asarray, columns))
            of_soundings = list(sounding_flags(levels))
            flags += of_soundings
            value_count += len(levels.times) - sum(flag.impossible for flag in of_soundings)
        known = set(map(_identity, holding.found_impossible))
        new = [flag for flag in flags if not (flag.impossible and _identity(flag) in known)]
        return Found(new, value_count + sum(flag.impossible for flag in new))

    def _tested(self, name: str) -> _Tested:
        holding = self.holdings[name]
        months = tested_months(self.connection, holding) if holding.observed else []
        return _Tested(
            Record.of(months, holding.facts, holding.file_edges),
            [flag for month in months for flag in month.flags],
            sum(month.value_count for month in months),
        )

    def _witness(self, name: str) -> Record:
        if name in self._witnesses:
            return self._witnesses[name]
        record, flags, _ = self._tested(name)
        doubts = check_record(record, [flag for flag in flags if not flag.impossible], {})
        return as_witness(record, doubts)

    def _neighbours(self, name: str) -> list[str]:
        """The nearest stations that were measuring at the same time, and the nearest model."""
        own = self.holdings[name]
        others = [other for other in self.holdings.values() if _can_compare(own, other)]
        if not others:
            return []
        places = pd.DataFrame(
            [(other.facts.latitude, other.facts.longitude) for other in others],
            columns=["latitude", "longitude"],
        )
        distances = distance_km(own.facts.latitude, own.facts.longitude, places)
        near = [
            others[at] for at in distances[distances <= _RADIUS_KM].sort_values(kind="stable").index
        ]
        measured = [other.station for other in near if not other.facts.is_model]
        models = [other.station for other in near if other.facts.is_model]
        return measured[:_MOST_NEIGHBOURS] + models[:1]

    @cached_property
    def _acceptances(self) -> dict[tuple[str, str], list[int]]:
        return read_acceptances(self.connection)


def _can_compare(own: Holding, other: Holding) -> bool:
    if own is other or not all(one.has_position and one.observed for one in (own, other)):
        return False
    return own.extent[0] <= other.extent[1] and other.extent[0] <= own.extent[1]


def _identity(flag: Flag) -> tuple[object, ...]:
    return flag.variable, flag.height_m, flag.first, flag.delivered_value
