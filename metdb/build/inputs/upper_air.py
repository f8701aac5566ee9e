"""A site's upper-air data: soundings, a model's profiles, or twice-daily mixing heights."""

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.errors import SettingError
from metdb.messages import Message, NextStep
from metdb.methods.base import Method
from metdb.methods.soundings import Soundings
from metdb.physics import air
from metdb.physics.constants import GAS_CONSTANT, GRAVITY, ZERO_CELSIUS, Floats
from metdb.store.database import select

_SAME_GROUND_M = 25
_FARTHEST_GROUND_M = 150  # a profile that starts any higher above the ground is not used
_MIN_MODEL_TOP_M = 600
_LAUNCH_COLUMNS = [
    "station",
    "preference",
    "time_utc",
    "latitude",
    "longitude",
    "ground_m",
    "modelled",
]

# The levels that have a temperature, up to the first that is above any possible mixed layer.
# Ground level is the height at which that year's soundings start, if they agree on one, because
# the stated elevation may be that of the airport and not of the launch site.
_SOUNDING_LEVELS = f"""
WITH levels AS (
    SELECT
        station, preference, time_utc, height_m, pressure_hpa, temperature_c,
        source.latitude, source.longitude, source.elevation_m,
        coalesce(built_stations.kind = 'prognostic', false) AS modelled,
        year(time_utc + clock_shift(utc_offset)) AS year,
        min(height_m) OVER ascent AS base_m,
        count(*) OVER ascent AS level_count,
        row_number() OVER (ascent ORDER BY height_m) - 1 AS level,
        lag(height_m) OVER (ascent ORDER BY height_m) AS below_m
    FROM sounding_levels
    JOIN built_sources USING (station)
    JOIN built_periods AS source USING (build_id, station)
    JOIN built_stations USING (build_id, station)
    JOIN (SELECT build_id, utc_offset FROM builds) USING (build_id)
    WHERE build_id = ? AND input = 'soundings' AND time_utc BETWEEN ? AND ?
        AND time_utc > after_utc AND time_utc <= last_utc
        AND height_m + pressure_hpa + temperature_c IS NOT NULL
    WINDOW ascent AS (PARTITION BY station, time_utc)
),
bases AS (
    SELECT *, quantile_disc(base_m, 0.05) OVER (PARTITION BY station, year, elevation_m) AS low_m
    FROM levels
    WHERE level = 0 AND level_count > 1
),
grounds AS (
    SELECT
        station, time_utc,
        CASE
            WHEN count_if(base_m - low_m BETWEEN 0 AND 2) OVER same_ground
                    >= greatest(3, count(*) OVER same_ground / 20)
                AND low_m - elevation_m < {_FARTHEST_GROUND_M} THEN low_m
            ELSE coalesce(elevation_m, low_m)
        END AS usual_m
    FROM bases
    WINDOW same_ground AS (PARTITION BY station, year, elevation_m)
)
SELECT *, CASE WHEN base_m - usual_m <= {_SAME_GROUND_M} THEN base_m ELSE usual_m END AS ground_m
FROM levels
JOIN grounds USING (station, time_utc)
WHERE base_m - usual_m < {_FARTHEST_GROUND_M} AND coalesce(below_m - base_m, 0) < 6500
ORDER BY preference, time_utc, level
"""


# arg_min ignores NULL, so each height comes from the first station that has it.
_DAILY_HEIGHTS = """
SELECT
    date,
    arg_min(COLUMNS('_height_m$'), list_position($1, station)),
    arg_min(station, list_position($1, station)) FILTER (afternoon_height_m IS NOT NULL) AS station
FROM daily_heights
WHERE list_contains($1, station) AND date BETWEEN make_date($2, 12, 31) AND make_date($3, 1, 1)
GROUP BY date ORDER BY date
"""
NO_DAILY_HEIGHTS = pd.DataFrame(
    columns=["morning_height_m", "afternoon_height_m", "station"], dtype=float
)


def read_soundings(connection: DuckDBPyConnection, build_id: int, hours: pd.DataFrame) -> Soundings:
    day = pd.Timedelta(days=1)
    first, last = hours["time_utc"].min() - day, hours["time_utc"].max() + day
    return _as_soundings(select(connection, _SOUNDING_LEVELS, build_id, first, last))


def model_profiles(levels: pd.DataFrame, hours: pd.DataFrame, stations: pd.DataFrame) -> Soundings:
    """Treats each hour's levels at a prognostic wind station as a sounding, if deep enough."""
    models = stations[stations["kind"] == "prognostic"]
    rows = levels.loc[levels["station"].isin(models.index), ["station", "time_utc", "height_m"]]
    rows = rows.assign(temperature_c=levels["temperature_c"])
    rows = rows.merge(hours[["time_utc", "pressure_hpa"]]).dropna()
    heights = rows.groupby(["station", "time_utc"])["height_m"]
    rows = rows[
        (heights.transform("min") < _FARTHEST_GROUND_M)
        & (heights.transform("max") >= _MIN_MODEL_TOP_M)
    ]
    ascents = [rows["station"], rows["time_utc"]]
    below = rows.groupby(ascents)[["height_m", "temperature_c"]].shift()
    depth = rows["height_m"] - below["height_m"].fillna(0)
    layer_mean_c = (
        rows["temperature_c"] + below["temperature_c"].fillna(rows["temperature_c"])
    ) / 2
    log_pressure_drop = (
        (GRAVITY * depth / (GAS_CONSTANT * (layer_mean_c + ZERO_CELSIUS))).groupby(ascents).cumsum()
    )
    return _as_soundings(
        rows.assign(
            pressure_hpa=rows["pressure_hpa"] * np.exp(-log_pressure_drop),
            level=rows.groupby(ascents).cumcount(),
            preference=models.index.get_indexer(pd.Index(rows["station"])),
            latitude=np.nan,
            longitude=np.nan,
            ground_m=0.0,
            modelled=True,
        )
    )


def _as_soundings(levels: pd.DataFrame) -> Soundings:
    """Converts sorted rows of levels to arrays.

    A profile that starts above the ground is extended down to it at 6.5 K/km.
    """
    is_base = levels["level"] == 0
    bases = levels[is_base].reset_index(drop=True)
    gap = (bases["height_m"] - bases["ground_m"]).to_numpy(float)
    row = is_base.cumsum().to_numpy(int) - 1
    level = levels["level"].to_numpy(int) + (gap > 0)[row]

    def padded(values: pd.Series, at_ground: Floats) -> Floats:
        table = np.full((len(bases) + 1, level.max(initial=1) + 1), np.nan)
        table[:-1, 0] = at_ground
        table[row, level] = values
        return table

    kelvin = bases["temperature_c"].to_numpy(float) + ZERO_CELSIUS
    pressure = air.pressure_above(bases["pressure_hpa"].to_numpy(float), kelvin, -gap)
    return Soundings(
        bases[_LAUNCH_COLUMNS],
        padded(levels["height_m"] - levels["ground_m"], np.zeros_like(gap)),
        padded(levels["pressure_hpa"], pressure),
        padded(levels["temperature_c"] + ZERO_CELSIUS, kelvin + air.STANDARD_LAPSE_RATE * gap),
    )


def read_daily_heights(
    connection: DuckDBPyConnection, stations: list[str], years: list[int], method: Method
) -> pd.DataFrame:
    """The twice-daily mixing heights by date, for the site's years and one day at each end."""
    heights = select(connection, _DAILY_HEIGHTS, stations, years[0] - 1, years[-1] + 1)
    has_some = heights.dropna()["date"].dt.year.isin(years).any()
    if method.needs_daily_heights and not has_some:
        cause = Message(
            f"the method {method.name} needs twice-daily mixing heights, and the archive has none "
            f"from {' or '.join(stations)} in the site's years.",
            NextStep(
                "Load them and name their station, or have another method write the same files.",
                site_keys=("sources.mixing_height", "processing.isc_file"),
            ),
        )
        raise SettingError(cause, "sources", "mixing_height")
    # If the only heights lie outside the years, return none, so that the method's own are used.
    return heights.set_index("date")[: None if has_some else 0]


def with_height_stations(hours: pd.DataFrame, daily_heights: pd.DataFrame) -> pd.DataFrame:
    """Records the station of the day's afternoon height, in hours with no hourly mixing height."""
    days = pd.to_datetime(hours[["year", "month", "day"]])
    station = daily_heights["station"].reindex(days).set_axis(hours.index).astype("str")
    applies = station.notna() & hours["mixing_height_m"].isna()
    return hours.assign(
        mixing_height_station=hours["mixing_height_station"].astype("str").mask(applies, station),
        mixing_height_origin=hours["mixing_height_origin"]
        .astype("str")
        .mask(applies, "twice daily"),
    )
