"""QC flags grouped into events, with the period and variables to show when reviewing each."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby
from operator import itemgetter
from typing import Any

from duckdb import DuckDBPyConnection

from metdb.analysis.series.station_channels import Channel, Period, Station
from metdb.errors import MetdbError
from metdb.store.database import records

_OPEN = """
FROM flags WHERE outcome = 'in use' AND coalesce(station = ?, true)
ORDER BY sum(value_count) OVER (PARTITION BY event_id) DESC, event_id, flag_id
"""
_WITH_FLAG = """
FROM flags QUALIFY bool_or(flag_id = ?::HUGEINT) OVER (PARTITION BY event_id) ORDER BY flag_id
"""
# The variables to plot beside each one, which help to tell real weather from an instrument fault.
_RELATED = {
    "wind_speed_ms": ["wind_direction_deg", "sigma_theta_deg"],
    "wind_direction_deg": ["wind_speed_ms", "sigma_theta_deg"],
    "temperature_c": ["relative_humidity_pct", "dew_point_c", "wind_speed_ms"],
    "dew_point_c": ["temperature_c", "relative_humidity_pct"],
    "relative_humidity_pct": ["temperature_c", "rain_mm"],
    "rain_mm": ["relative_humidity_pct", "temperature_c"],
}
_DEFAULT_RELATED = ["wind_speed_ms", "temperature_c", "wind_direction_deg"]
_PANELS, _MAX_PANELS = 3, 5
_SAMPLES_AROUND = 60


@dataclass(frozen=True)
class FlagEvent:
    """An event: one or more QC flags with a common cause."""

    flags: list[dict[str, Any]]
    """Rows of the view `flags`."""

    @property
    def event(self) -> int:
        return int(self.flags[0]["event_id"])

    @property
    def open_flags(self) -> list[dict[str, Any]]:
        return [flag for flag in self.flags if flag["outcome"] == "in use"]

    @property
    def main(self) -> dict[str, Any]:
        """The flag that covers the most values, preferring those still open."""
        return max(self.open_flags or self.flags, key=itemgetter("value_count"))

    @property
    def station(self) -> str:
        return str(self.main["station"])

    @property
    def tests(self) -> list[str]:
        return list(dict.fromkeys(flag["test"] for flag in self.flags))

    @property
    def value_count(self) -> int:
        return sum(flag["value_count"] for flag in self.open_flags or self.flags)

    @property
    def channels(self) -> list[Channel]:
        return list(dict.fromkeys(map(channel_of, [self.main, *self.flags])))

    @property
    def period(self) -> Period:
        firsts, lasts = ([flag[end] for flag in self.flags] for end in Period._fields)
        return Period(min(firsts), max(lasts))

    def context(self, station: Station) -> Period:
        """The event's period, with a margin on each side for comparison."""
        samples = timedelta(minutes=_SAMPLES_AROUND * (station.facts["period_minutes"] or 60))
        margin = max(0.6 * self.period.length, min(samples, timedelta(days=3)))
        margin = timedelta(minutes=round(margin.total_seconds() / 60))
        return Period(self.period.first_utc - margin, self.period.last_utc + margin)

    def context_channels(self, station: Station) -> list[Channel]:
        """The flagged channels, followed by related variables at the nearest level."""
        if not (flagged := [channel for channel in self.channels if channel in station.channels]):
            return []
        columns = [*_RELATED.get(flagged[0].column, []), *_DEFAULT_RELATED]
        others = (station.nearest(Channel(column, flagged[0].height_m)) for column in columns)
        chosen = list(dict.fromkeys([*flagged, *filter(None, others)]))
        return chosen[: min(max(len(flagged), _PANELS), _MAX_PANELS)]


def channel_of(flag: dict[str, Any]) -> Channel:
    return Channel(flag["variable"], flag["height_m"])


def read_open_events(connection: DuckDBPyConnection, station: str | None) -> list[FlagEvent]:
    events = groupby(records(connection, _OPEN, station), itemgetter("event_id"))
    return [FlagEvent(list(flags)) for _, flags in events]


def read_event(connection: DuckDBPyConnection, flag: int) -> FlagEvent:
    if not (flags := records(connection, _WITH_FLAG, flag)):
        raise MetdbError(
            f"There is no flag {flag}. Checking a station again replaces its earlier flags."
        )
    return FlagEvent(flags)
