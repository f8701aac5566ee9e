"""One station's hourly near-surface values, averaged in a time zone of the caller's choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.store.database import records, select
from metdb.store.scope import narrowed

Span = tuple[datetime, datetime]
"""The first and last time, in UTC."""
ALL_TIME = (datetime(1800, 1, 1), datetime(2200, 1, 1))
WIND = ("wind_speed_ms", "wind_direction_deg", "calm")

_HOURS = """
WITH samples AS (
    SELECT
        *, '' AS site, $2::DOUBLE AS utc_offset, $3::VARCHAR AS kind,
        $4::DOUBLE AS calm_threshold_ms, 'vector' AS direction_mean
    FROM observations
    WHERE station = $1
),
hours AS (
    SELECT * REPLACE (
        coalesce(relative_humidity_pct, humidity_from_dew_point(dew_point_c, temperature_c))
            AS relative_humidity_pct
    )
    FROM hourly_means('samples')
)
SELECT time_utc, height_m, COLUMNS(lambda name: list_contains($5, name))
FROM hours ORDER BY time_utc
"""
_FACTS = """
SELECT stations.* REPLACE (zones.utc_offset AS utc_offset)
FROM stations LEFT JOIN station_clocks AS zones USING (station) WHERE station = ?
"""
_SCOPE = "SELECT ? AS station, ?::TIMESTAMP AS first_utc, ?::TIMESTAMP AS last_utc"


@dataclass(frozen=True)
class Station:
    """A station's metadata. For a model cell, `model` is the name of the model."""

    station: str
    name: str | None = None
    kind: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    utc_offset: float | None = None
    wind_height_m: float | None = None
    temperature_height_m: float | None = None
    calm_threshold_ms: float | None = None
    model: str | None = None
    grid_km: float | None = None

    @property
    def is_model(self) -> bool:
        return self.kind == "prognostic"

    @property
    def label(self) -> str:
        """The identifier, marked if it is a model so that it is not mistaken for measurements."""
        if not self.is_model:
            return self.station
        return f"{self.station} ({self.model} model)" if self.model else f"{self.station} (model)"

    def with_facts(self, facts: Mapping[Any, Any]) -> "Station":
        known = {field.name for field in fields(self)} & facts.keys()
        return replace(self, **{key: facts[key] for key in known if pd.notna(facts[key])})


class StationHours(NamedTuple):
    values: pd.DataFrame
    """By `time_utc`."""
    heights_m: dict[str, float | None]
    """The height of each column that has any value, if it is known."""


def read_station_facts(connection: DuckDBPyConnection, station: str) -> Station:
    [facts] = records(connection, _FACTS, station)
    return Station(station).with_facts(facts)


def station_hours(
    connection: DuckDBPyConnection,
    station: Station,
    columns: Sequence[str],
    utc_offset: float,
    span: Span = ALL_TIME,
) -> StationHours:
    """Reads hourly values. Of several levels, each column uses the nearest to its sensor height."""
    threshold = 0.5 if station.calm_threshold_ms is None else station.calm_threshold_ms
    with narrowed(connection, _SCOPE, station.station, *span):
        parameters = station.station, utc_offset, station.kind, threshold, list(columns)
        rows = select(connection, _HOURS, *parameters).set_index("time_utc")
    values, heights = {}, {}
    for column in columns:
        # Wind direction and calms must come from the same level as wind speed.
        present = rows[rows["wind_speed_ms" if column in WIND else column].notna()]
        stated = station.wind_height_m if column in WIND else station.temperature_height_m
        wanted = stated or (10 if column in WIND else 2)
        levels = present["height_m"].fillna(wanted)
        nearest = min(sorted(levels.unique()), key=lambda m: abs(m - wanted), default=None)
        level = present[levels == nearest].sort_values("height_m", kind="stable")
        values[column] = level[column][~level.index.duplicated()].astype(float)
        if values[column].notna().any():
            heights[column] = nearest if level["height_m"].notna().any() else stated
    return StationHours(pd.DataFrame(values).sort_index(), heights)


def with_status(hours: pd.DataFrame) -> pd.DataFrame:
    """The hours that a wind rose can count, each with a `status` of calm or valid."""
    is_calm = hours["calm"] == 1
    status = is_calm.map({True: "calm", False: "valid"})
    return hours.assign(status=status)[is_calm | hours[list(WIND[:2])].notna().all(axis="columns")]
