"""A site's stations through time: the archive's history of each, over what the site file says."""

from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.building.stations import site_elevation, site_stations
from metdb.database import select
from metdb.geography import distance_km
from metdb.site import Site
from metdb.station_settings import DATED_FACTS

_FACTS = list(DATED_FACTS.values())
# Days on either side, so that a year comes out the same whichever others are built with it.
_MARGIN = pd.Timedelta(days=3)

# An hour that straddles a change takes the new facts.
_AMENDMENTS = """
SELECT * REPLACE (
    hour_ending(greatest(after_utc, $2) + INTERVAL 1 SECOND, $4) - INTERVAL 1 HOUR AS after_utc,
    hour_ending(least(last_utc, $3) + INTERVAL 1 SECOND, $4) - INTERVAL 1 HOUR AS last_utc
)
FROM station_amendments
WHERE list_contains($1, station) AND after_utc < $3 AND last_utc > $2
"""


@dataclass(frozen=True, eq=False)
class Setup:
    site: Site
    stated: pd.DataFrame
    """The stations as the site file and their data files describe them."""
    periods: pd.DataFrame
    """One row for each `station` and span of time, `after_utc` to `last_utc`, with its facts."""
    stations: pd.DataFrame
    """As they stood at the end of the site's years, with their farthest `distance_km`."""
    elevation_m: float | None


def set_up(connection: DuckDBPyConnection, site: Site) -> Setup:
    stated = site_stations(connection, site)
    periods = _periods(connection, site, stated)
    stations = _with_history(site, stated, periods)
    return Setup(site, stated, periods, stations, site_elevation(site, stations))


def _periods(connection: DuckDBPyConnection, site: Site, stations: pd.DataFrame) -> pd.DataFrame:
    start, end = _years_utc(site)
    after, last = start - _MARGIN, end + _MARGIN
    amended = select(
        connection, _AMENDMENTS, list(stations.index), after, last, site.location.utc_offset
    )
    unamended = stations.index.difference(list(amended["station"]))
    whole = pd.DataFrame({"station": unamended, "after_utc": after, "last_utc": last})
    periods = pd.concat([amended[amended["after_utc"] < amended["last_utc"]], whole])
    periods = periods.sort_values(["station", "after_utc"], ignore_index=True)
    stated = stations.loc[periods["station"], _FACTS].astype(float)
    return periods.fillna(stated.reset_index(drop=True))


def _with_history(site: Site, stations: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    within = within_years(site, periods)
    distances = distance_km(site.location.latitude, site.location.longitude, within)
    latest = within.drop_duplicates("station", keep="last").set_index("station")
    return stations.assign(
        **{fact: latest[fact] for fact in _FACTS},
        distance_km=distances.groupby(within["station"]).max(skipna=False),
    )


def within_years(site: Site, periods: pd.DataFrame) -> pd.DataFrame:
    start, end = _years_utc(site)
    return periods[(periods["last_utc"] > start) & (periods["after_utc"] < end)]


def _years_utc(site: Site) -> tuple[pd.Timestamp, pd.Timestamp]:
    shift = pd.Timedelta(hours=site.location.utc_offset)
    return pd.Timestamp(site.years[0], 1, 1) - shift, pd.Timestamp(site.years[-1] + 1, 1, 1) - shift
