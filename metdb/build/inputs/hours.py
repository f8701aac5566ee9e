"""Reads a site's hourly inputs and the levels of its profile from the archive's views."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.build.inputs.upper_air import read_soundings
from metdb.errors import SettingError
from metdb.messages import Message, NextStep
from metdb.methods.processing import Processing
from metdb.methods.soundings import Soundings
from metdb.site.site_tables import Sources
from metdb.store.database import select
from metdb.store.scope import narrowed

SAMSON_COLUMNS = {"wind_from_samson": "wind", "solar_radiation_from_samson": "solar_radiation"}
"""Flags for inputs that come from a SAMSON file. A method may read them; they are not stored."""

LEVEL_COLUMNS = [
    "wind_speed_ms",
    "wind_direction_deg",
    "sigma_theta_deg",
    "sigma_w_ms",
    "temperature_c",
    "dew_point_c",
    "relative_humidity_pct",
]
_LEVEL_TYPES = {"station": "str", "time_utc": "datetime64[us]", "height_m": "float", "calm": "bool"}
_NO_LEVELS = pd.DataFrame(columns=[*_LEVEL_TYPES, *LEVEL_COLUMNS], dtype=float).astype(_LEVEL_TYPES)
# The quantities that each option needs at both heights, and the columns that can give them.
_LEVEL_REQUIREMENTS = {
    "bulk_richardson_levels": {"temperature": ["temperature_c"]},
    "shear_levels": {"wind speed": ["wind_speed_ms"], "temperature": ["temperature_c"]},
    "bowen_levels": {
        "temperature": ["temperature_c"],
        "humidity": ["dew_point_c", "relative_humidity_pct"],
    },
}

_CACHE_SIZE = 4  # sites; five years of one site take about 40 MB

_SAMSON_SPANS = """
SELECT station, first_utc, last_utc FROM loaded_spans JOIN files USING (file_id)
WHERE in_use AND format = 'samson'
"""

_SPANS = "SELECT station, after_utc AS first_utc, last_utc FROM built_periods WHERE build_id = ?"

# The state of the archive's data, and every setting that the site's views read.
_CACHE_KEY = """
SELECT
    (SELECT max(file_id) FROM loaded_spans),
    (SELECT max(entry) FROM log_entries WHERE kind IN ('check', 'decision')),
    years, builds.elevation_m, utc_offset, max_gap_hours, direction_mean,
    replace_calms, use_higher_levels,
    built_sources.* EXCLUDE (build_id),
    built_stations.* EXCLUDE (build_id),
    built_periods.* EXCLUDE (build_id)
FROM builds
JOIN built_sources USING (build_id)
JOIN built_stations USING (build_id, station)
JOIN built_periods USING (build_id, station)
WHERE build_id = ?
ORDER BY ALL
"""


class Weather(NamedTuple):
    hours: pd.DataFrame
    levels: pd.DataFrame
    soundings: Soundings


@dataclass(frozen=True)
class Inputs:
    """Everything from which a site's hours are derived."""

    hours: pd.DataFrame
    levels: pd.DataFrame
    soundings: Soundings
    surface: pd.DataFrame
    stations: pd.DataFrame
    elevation_m: float | None
    daily_heights: pd.DataFrame
    mast: str
    """The main wind station."""
    station_surfaces: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Like `surface`, for each other wind station that has its own surface characteristics."""


@dataclass
class WeatherReader:
    """Reads sites' weather, with a cache for sites that have the same stations and settings."""

    connection: DuckDBPyConnection
    _cache: dict[str, Weather] = field(default_factory=dict, init=False)

    def read(self, build_id: int, site_name: str, sources: Sources, years: list[int]) -> Weather:
        key = repr(self.connection.execute(_CACHE_KEY, [build_id]).fetchall())
        weather = self._cache.pop(key, None) or self._read_uncached(
            build_id, site_name, sources, years
        )
        self._cache = dict([*self._cache.items(), (key, weather)][-_CACHE_SIZE:])
        return weather._replace(hours=weather.hours.copy(deep=False))

    def clear_cache(self) -> None:
        """Call this after a check, or after a rollback, which lets file numbers be reused."""
        self._cache.clear()

    def _read_uncached(
        self, build_id: int, site_name: str, sources: Sources, years: list[int]
    ) -> Weather:
        connection = self.connection
        with narrowed(connection, _SPANS, build_id):
            hours = _read_hours(connection, site_name)
            levels = _read_levels(connection, site_name, sources.wind)
        _check_hours(connection, sources, years, hours)
        return Weather(hours, levels, read_soundings(connection, build_id, hours))


def _read_hours(connection: DuckDBPyConnection, site_name: str) -> pd.DataFrame:
    # DuckDB underestimates the calendar's rows, and so would hash the wide side of each join.
    connection.execute("SET disabled_optimizers = 'build_side_probe_side'")
    hours = select(connection, "FROM site_inputs WHERE site = ? ORDER BY time_utc", site_name)
    connection.execute("RESET disabled_optimizers")
    return hours.drop(columns="site").assign(**_samson_flags(connection, hours))


def _samson_flags(connection: DuckDBPyConnection, hours: pd.DataFrame) -> dict[str, pd.Series]:
    spans = connection.execute(_SAMSON_SPANS).fetchall()
    flags = {}
    for column, name in SAMSON_COLUMNS.items():
        flags[column] = pd.Series(False, hours.index)
        for station, first, last in spans:
            within = hours["time_utc"].between(first, last)
            flags[column] |= within & (hours[f"{name}_station"] == station)
    return flags


def _check_hours(
    connection: DuckDBPyConnection, sources: Sources, years: list[int], hours: pd.DataFrame
) -> None:
    in_years = hours["year"].isin(years)
    for name, column in (("wind", "wind_speed_ms"), ("temperature", "temperature_c")):
        if hours.loc[in_years, column].isna().all():
            raise SettingError(
                _describe_missing_input(connection, sources, name, column), "sources", name
            )
    if (hours["pressure_hpa"].isna() & hours["temperature_c"].notna() & in_years).any():
        station = sources.temperature[0]
        cause = Message(
            "some hours have no station pressure, and it cannot be estimated because the "
            f"elevation of {station} is not known.",
            NextStep(
                "Give the elevation, in metres.", site_keys=(f"stations.{station}.elevation",)
            ),
        )
        raise SettingError(cause, "stations", station)


def _describe_missing_input(
    connection: DuckDBPyConnection, sources: Sources, name: str, column: str
) -> Message:
    stations = getattr(sources, name)
    [(first, last, heights)] = connection.execute(
        f"""
        SELECT min(time_utc), max(time_utc), list_sort(list_distinct(list(height_m)))
        FROM observations WHERE list_contains(?, station) AND {column} IS NOT NULL
        """,
        [stations],
    ).fetchall()
    cause = (
        f"the archive has no hourly {name} from {' or '.join(stations)} in any of the site's years."
    )
    if first:
        cause += f" Its values run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC."
    if not heights:
        return Message(cause)
    levels = ", ".join(f"{height:g} m" for height in heights)
    keys = tuple(f"stations.{station}.{name}_height" for station in stations)
    step = NextStep("Name one of those heights.", site_keys=keys)
    return Message(f"{cause} It is measured at {levels}.", step)


def _read_levels(
    connection: DuckDBPyConnection, site_name: str, wind_stations: Sequence[str]
) -> pd.DataFrame:
    """Reads the view `site_levels`, but skips its averaging if no station has levels."""
    [(has_levels,)] = connection.execute(
        "SELECT count(height_m) > 0 FROM loaded_observations WHERE list_contains(?, station)",
        [list(wind_stations)],
    ).fetchall()
    if not has_levels:
        return _NO_LEVELS
    query = "FROM site_levels WHERE site = ? ORDER BY time_utc, station, height_m"
    return select(connection, query, site_name).drop(columns="site")


def check_named_heights(processing: Processing, mast: str, all_levels: pd.DataFrame) -> None:
    """Checks that the mast has what `[processing]` needs at each height that it names."""
    levels = all_levels[all_levels["station"] == mast]
    for option, needs in _LEVEL_REQUIREMENTS.items():
        for height in getattr(processing, option) or ():
            for quantity, columns in needs.items():
                held = levels["height_m"][levels[columns].notna().any(axis="columns")].unique()
                if height not in held:
                    others = ", ".join(f"{level:g} m" for level in sorted(held)) or "no height"
                    cause = (
                        f"the mast has no {quantity} at {height:g} m. It is measured at {others}."
                    )
                    raise SettingError(cause, "processing", option)
