"""Reads a site's hourly inputs and the levels of its profile from the archive's views."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.build.inputs.upper_air import read_soundings
from metdb.errors import SettingError
from metdb.methods.processing import Processing
from metdb.methods.soundings import Soundings
from metdb.site.site_tables import Sources
from metdb.store.database import select
from metdb.store.scope import narrowed

FORMAT_FACTS = {"wind_from_samson": "wind", "solar_radiation_from_samson": "solar_radiation"}
"""Columns of the hours that a method may read, and that a build does not keep."""

_MOST_RECENT = 4  # five years take about 40 MB

_SAMSON_SPANS = """
SELECT station, first_utc, last_utc FROM loaded_spans JOIN files USING (file_id)
WHERE in_use AND format = 'samson'
"""

_SPANS = "SELECT station, after_utc AS first_utc, last_utc FROM built_periods WHERE build_id = ?"

# The archive's data, and every setting that the site's views read.
_WHAT_WEATHER_RESTS_ON = """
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
    """All that a method works from."""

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
    """Like `surface`, for the other wind stations that have their own."""


@dataclass
class WeatherReader:
    """Sites that have the same stations and settings share one reading of the weather."""

    connection: DuckDBPyConnection
    _recent: dict[str, Weather] = field(default_factory=dict, init=False)

    def read(self, build_id: int, site_name: str, sources: Sources, years: list[int]) -> Weather:
        key = repr(self.connection.execute(_WHAT_WEATHER_RESTS_ON, [build_id]).fetchall())
        weather = self._recent.pop(key, None) or self._afresh(build_id, site_name, sources, years)
        self._recent = dict([*self._recent.items(), (key, weather)][-_MOST_RECENT:])
        return weather._replace(hours=weather.hours.copy(deep=False))

    def forget(self) -> None:
        """After a rollback, the numbers of files are used again."""
        self._recent.clear()

    def _afresh(self, build_id: int, site_name: str, sources: Sources, years: list[int]) -> Weather:
        connection = self.connection
        with narrowed(connection, _SPANS, build_id):
            hours = _read_hours(connection, site_name)
            levels = read_levels(connection, site_name, sources.wind)
        _check_hours(connection, sources, years, hours)
        return Weather(hours, levels, read_soundings(connection, build_id, hours))


def _read_hours(connection: DuckDBPyConnection, site_name: str) -> pd.DataFrame:
    # DuckDB takes the calendar for a few rows, and would hash the wide side of each join.
    connection.execute("SET disabled_optimizers = 'build_side_probe_side'")
    hours = select(connection, "FROM site_inputs WHERE site = ? ORDER BY time_utc", site_name)
    connection.execute("RESET disabled_optimizers")
    return hours.drop(columns="site").assign(**_from_samson(connection, hours))


def _from_samson(connection: DuckDBPyConnection, hours: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns of `FORMAT_FACTS`."""
    spans = connection.execute(_SAMSON_SPANS).fetchall()
    facts = {}
    for column, name in FORMAT_FACTS.items():
        facts[column] = pd.Series(False, hours.index)
        for station, first, last in spans:
            within = hours["time_utc"].between(first, last)
            facts[column] |= within & (hours[f"{name}_station"] == station)
    return facts


def _check_hours(
    connection: DuckDBPyConnection, sources: Sources, years: list[int], hours: pd.DataFrame
) -> None:
    in_years = hours["year"].isin(years)
    for name, column in (("wind", "wind_speed_ms"), ("temperature", "temperature_c")):
        if hours.loc[in_years, column].isna().all():
            raise SettingError(
                _nothing_measured(connection, sources, name, column), "sources", name
            )
    if (hours["pressure_hpa"].isna() & hours["temperature_c"].notna() & in_years).any():
        station = sources.temperature[0]
        raise SettingError(
            "some hours have no station pressure, and the elevation that would give it is not "
            f"known. Add elevation, in metres, under [stations.{station}].",
            "stations",
            station,
        )


def _nothing_measured(
    connection: DuckDBPyConnection, sources: Sources, name: str, column: str
) -> str:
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
    if heights:
        levels = ", ".join(f"{height:g} m" for height in heights)
        cause += f" It is measured at {levels}, and {name}_height must name one of those."
    if first:
        cause += f" Its values run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC."
    return cause


COLUMNS = [
    "wind_speed_ms",
    "wind_direction_deg",
    "sigma_theta_deg",
    "sigma_w_ms",
    "temperature_c",
    "dew_point_c",
    "relative_humidity_pct",
]
_TYPES = {"station": "str", "time_utc": "datetime64[us]", "height_m": "float", "calm": "bool"}
_NO_LEVELS = pd.DataFrame(columns=[*_TYPES, *COLUMNS], dtype=float).astype(_TYPES)
# What each option needs at both of its heights. Any one column of a group will do.
_NEEDS = {
    "bulk_richardson_levels": {"temperature": ["temperature_c"]},
    "shear_levels": {"wind speed": ["wind_speed_ms"], "temperature": ["temperature_c"]},
    "bowen_levels": {
        "temperature": ["temperature_c"],
        "humidity": ["dew_point_c", "relative_humidity_pct"],
    },
}


def read_levels(
    connection: DuckDBPyConnection, site_name: str, wind_stations: Sequence[str]
) -> pd.DataFrame:
    """The view `site_levels`. Most stations have none, and are spared the averaging."""
    [(has_levels,)] = connection.execute(
        "SELECT count(height_m) > 0 FROM loaded_observations WHERE list_contains(?, station)",
        [list(wind_stations)],
    ).fetchall()
    if not has_levels:
        return _NO_LEVELS
    query = "FROM site_levels WHERE site = ? ORDER BY time_utc, station, height_m"
    return select(connection, query, site_name).drop(columns="site")


def check_named_heights(processing: Processing, mast: str, all_levels: pd.DataFrame) -> None:
    levels = all_levels[all_levels["station"] == mast]
    for option, needs in _NEEDS.items():
        for height in getattr(processing, option) or ():
            for words, columns in needs.items():
                held = levels["height_m"][levels[columns].notna().any(axis="columns")].unique()
                if height not in held:
                    others = ", ".join(f"{level:g} m" for level in sorted(held)) or "no height"
                    cause = f"the mast has no {words} at {height:g} m. It has it at {others}."
                    raise SettingError(cause, "processing", option)
