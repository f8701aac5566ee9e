"""What a chart needs to know of a station: its time zone, period of record and channels."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from metdb.decisions.times import to_utc
from metdb.errors import MetdbError
from metdb.schema.catalogue import BY_COLUMN, SOUNDING, Averaging
from metdb.store.database import records
from metdb.store.names import known_station, known_variable

_FACTS = """
SELECT stations.* EXCLUDE (utc_offset), clocks.utc_offset, holdings.* EXCLUDE (station)
FROM stations
LEFT JOIN station_clocks AS clocks USING (station)
LEFT JOIN station_holdings AS holdings USING (station)
WHERE station = ?
"""
_CHANNELS = """
SELECT DISTINCT unnest(variables), height_m FROM loaded_levels
WHERE station = ? AND file_id IN (SELECT file_id FROM files WHERE in_use)
"""
_FIRST = ["wind_speed_ms", "wind_direction_deg", "temperature_c", "relative_humidity_pct"]
_ORDER = list(dict.fromkeys([*_FIRST, *BY_COLUMN]))
_DEFAULT_CHANNEL_COUNT = 4
_MARGIN_AROUND_INSTANT = timedelta(hours=1)
_LABELS = {"qnh": "QNH", "sigma_theta": "Sigma-theta", "sigma_w": "Sigma-w"}


class Channel(NamedTuple):
    """One variable at one height. Most files state no height, and then it is None."""

    column: str
    height_m: float | None = None

    @property
    def key(self) -> str:
        """The name that a user types: `wind_speed_ms`, or `wind_speed_ms@10`."""
        return self.column + ("" if self.height_m is None else f"@{self.height_m:.10g}")

    @property
    def label(self) -> str:
        name = BY_COLUMN[self.column].name if self.column in BY_COLUMN else self.column
        words = _LABELS.get(name) or name.replace("_", " ").capitalize()
        return words + ("" if self.height_m is None else f" at {self.height_m:g} m")

    @property
    def unit(self) -> str:
        symbol = BY_COLUMN[self.column].unit.symbol
        return {"C": "°C", "deg": "°", "W/m2": "W/m²"}.get(symbol, symbol)

    @property
    def is_direction(self) -> bool:
        return BY_COLUMN[self.column].averaging is Averaging.VECTOR


class Period(NamedTuple):
    """Both ends are included."""

    first_utc: datetime
    last_utc: datetime

    @property
    def length(self) -> timedelta:
        return self.last_utc - self.first_utc


@dataclass(frozen=True)
class Station:
    id: str
    facts: dict[str, Any]
    """Its row of the views `stations` and `station_holdings`."""
    channels: list[Channel]

    @property
    def utc_offset(self) -> float:
        """The offset of its standard time from UTC [h], or 0 if that is not known."""
        return float(self.facts["utc_offset"] or 0)

    @property
    def clock(self) -> str:
        """The name of its time zone, such as "UTC+9:30"."""
        return time_zone_name(self.facts["utc_offset"])

    @property
    def has_soundings(self) -> bool:
        return SOUNDING in (self.facts["variables"] or [])

    def local(self, time_utc: datetime) -> datetime:
        return time_utc + timedelta(hours=self.utc_offset)

    @property
    def span(self) -> Period:
        if self.facts["first_utc"] is None:
            raise MetdbError(f"The archive holds no data of {self.id}.")
        return Period(self.facts["first_utc"], self.facts["last_utc"])

    @property
    def span_in_words(self) -> str:
        first, last = map(self.local, self.span)
        return f"The data of {self.id} run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}."

    def period(
        self,
        start: str | None = None,
        end: str | None = None,
        utc_offset: float | None = None,
        default: Period | None = None,
    ) -> Period:
        """The period between two times, which are in standard time unless they state a zone.

        An omitted start or end is taken from `default`, or else from the station's record.
        """
        offset = self.utc_offset if utc_offset is None else utc_offset
        first = to_utc(start, offset, is_end=False) if start else (default or self.span).first_utc
        last = to_utc(end, offset, is_end=True) if end else (default or self.span).last_utc
        if first > last:
            hint = "" if start and end else f" {self.span_in_words}"
            raise MetdbError(f"The period ends before it starts.{hint}")
        if first == last:
            return Period(first - _MARGIN_AROUND_INSTANT, last + _MARGIN_AROUND_INSTANT)
        return Period(first, last)

    def choose(self, names: Iterable[str]) -> list[Channel]:
        """The named channels, or a default few. A name with no height selects every level."""
        chosen = [channel for name in names for channel in self._channels_named(name)]
        return list(dict.fromkeys(chosen)) or self._default_channels()

    def nearest(self, wanted: Channel, among: Iterable[Channel] | None = None) -> Channel | None:
        """The station's channel of the same variable at the nearest height, if it has one."""
        alike = (
            c for c in (self.channels if among is None else among) if c.column == wanted.column
        )
        return min(
            alike, key=lambda c: abs((c.height_m or 0) - (wanted.height_m or 0)), default=None
        )

    def _channels_named(self, name: str) -> list[Channel]:
        if exact := [channel for channel in self.channels if channel.key == name]:
            return exact
        variable, _, height = name.partition("@")
        column = known_variable(variable)
        key = f"{column}@{height}" if height else None
        found = [c for c in self.channels if c.column == column and key in (None, c.key)]
        if not found:
            held = ", ".join(channel.key for channel in self.channels) or "no observations"
            raise MetdbError(f"{self.id} has no {name}. It has: {held}.")
        return found

    def _default_channels(self) -> list[Channel]:
        lowest = {channel.column: channel for channel in reversed(self.channels)}
        columns = [column for column in _ORDER if column in lowest]
        return [lowest[column] for column in columns[:_DEFAULT_CHANNEL_COUNT]]


def time_zone_name(utc_offset: float | None) -> str:
    if not utc_offset:
        return "UTC"
    hours, minutes = divmod(round(60 * abs(utc_offset)), 60)
    return f"UTC{'+' if utc_offset > 0 else '-'}{hours}" + f":{minutes:02}" * bool(minutes)


def read_station(connection: DuckDBPyConnection, spelling: str) -> Station:
    found = records(connection, _FACTS, spelling)
    [facts] = found or records(connection, _FACTS, known_station(connection, spelling))
    levels = connection.execute(_CHANNELS, [facts["station"]]).fetchall()
    channels = sorted(
        (Channel(*level) for level in levels),
        key=lambda channel: (_ORDER.index(channel.column), channel.height_m or 0),
    )
    return Station(facts["station"], facts, channels)
