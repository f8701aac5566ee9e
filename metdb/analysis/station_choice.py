"""Chooses the stations and years that best suit a site, for a draft of its site file.

A source is a key of `[sources]`, such as wind or cloud. Stations are compared by their distance,
their kind and their completeness: the fraction of a year's days that have a value in every hour.
"""

from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis import holdings
from metdb.analysis.station_hours import read_station_facts
from metdb.analysis.typical_years import SUPPLIES, rank_years
from metdb.common.text import listed
from metdb.errors import MetdbError
from metdb.messages import NextStep
from metdb.schema.catalogue import SOUNDING
from metdb.store.database import select
from metdb.store.names import known_station

ON_SITE_KM = 5
MANDATORY_SOURCES = ("wind", "temperature")

_GOOD_COMPLETENESS, _USABLE_COMPLETENESS = 0.9, 0.5
_YEARS_WANTED = 5
_RECENT_YEARS = 10
_SAME_TIME_ZONE_KM = 50
# Beyond these distances, model data for the site are preferred to measurements.
_REGION_KM, _SOUNDING_REGION_KM = 50, 200
_CANDIDATES_PER_SOURCE = 4
_KIND_RANKS = {"as2923": 0, "bureau": 1, None: 1, "prognostic": 2}
_SOURCE_COLUMNS = {
    "wind": ["wind_speed_ms"],
    "temperature": ["temperature_c"],
    "pressure": ["pressure_hpa", "qnh_hpa", "sea_level_pressure_hpa"],
    "humidity": ["relative_humidity_pct", "dew_point_c"],
    "cloud": ["cloud_tenths", "opaque_cloud_tenths"],
    "rain": ["rain_mm"],
    "radiation": ["net_radiation_wm2", "solar_radiation_wm2"],
    "mixing_height": ["mixing_height_m"],
    "soundings": [SOUNDING],
}
# Radiation and mixing height vary locally, so deriving them beats using a distant station's.
_ON_SITE_ONLY = ("radiation", "mixing_height")

# A build interpolates gaps of up to two hours. A day counts as complete if it needs no more than
# two interpolated hours in all, except for cloud ($3), which is often reported every three hours.
_COMPLETENESS = """
WITH steps AS (
    SELECT *, date_diff('hour', time_utc, lead(time_utc) OVER series) AS hours
    FROM hourly_values($1)
    WINDOW series AS (PARTITION BY variable, height_m ORDER BY time_utc)
),
bridged AS (SELECT *, unnest(range(CASE WHEN hours <= 3 THEN hours ELSE 1 END)) AS step FROM steps),
days AS (
    SELECT
        variable, height_m,
        (time_utc + to_hours(step) + clock_shift($2) - INTERVAL 1 MINUTE)::DATE AS day
    FROM bridged
    GROUP BY ALL
    HAVING count(*) = 24 AND (list_contains($3, variable) OR count(*) FILTER (step = 0) >= 22)
    UNION
    SELECT 'sounding', NULL, (time_utc + clock_shift($2))::DATE
    FROM sounding_levels WHERE station = $1
)
SELECT
    variable, height_m, year(day) AS year,
    count(*) / dayofyear(make_date(year(day), 12, 31)) AS completeness
FROM days
GROUP BY variable, height_m, year(day)
"""


@dataclass(frozen=True)
class Candidate:
    """A station that could supply one source."""

    station: str
    distance_km: float
    kind_rank: int
    """Lower is better."""
    height_m: float
    """The measurement height, or 0 if the data files state none."""
    completeness: pd.Series
    """By year."""

    @property
    def is_model(self) -> bool:
        return self.kind_rank == _KIND_RANKS["prognostic"]


CandidatesBySource = dict[str, list[Candidate]]


@dataclass(frozen=True, eq=False)
class SiteChoice:
    """The stations and years chosen for a site, with the evidence for the choice."""

    utc_offset: float
    years: list[int]
    sources: CandidatesBySource
    """In order of preference."""
    reference: list[Candidate]
    """If the wind comes from a model, the best station to evaluate it against."""
    completeness: pd.DataFrame
    """A row for each year of wind data, and a column for each source that every hour needs."""
    year_ranks: pd.Series
    """1 is the most typical year. Empty unless there are more years than a site needs."""
    stations: pd.DataFrame
    """Every station of the archive, by identifier, with its `distance_km` from the site."""
    passed_over: list[str]
    """Wind stations that are nearer than the chosen one, but less suitable."""
    without_position: list[str]


def choose_for_site(
    connection: DuckDBPyConnection,
    position: tuple[float, float],
    utc_offset: float | None,
    wind_station: str | None,
) -> SiteChoice:
    """Chooses the years from the best stations overall, then the best stations in those years."""
    stations = holdings.list_stations(connection, position).set_index("station")
    requested = wind_station and known_station(connection, wind_station)
    stations.loc[stations.index == _presumed_on_site(stations, requested), "distance_km"] = 0.0
    located = stations.dropna(subset="distance_km").sort_values("distance_km", kind="stable")
    without_position = list(stations.index.difference(located.index))
    if utc_offset is None:
        utc_offset = _nearby_utc_offset(connection, located) if len(located) else 0
    candidates = _find_candidates(connection, located, utc_offset)
    if requested:
        found = [each for each in candidates["wind"] if each.station == requested]
        candidates["wind"] = (
            found or _find_candidates(connection, located.loc[[requested]], utc_offset)["wind"]
        )
    wind = _best_candidates("wind", candidates["wind"], None)
    if not wind or not candidates["temperature"]:
        unlocated_wind = _nearest_with(stations.loc[without_position], "wind")
        raise _no_suitable_station(None if wind else requested, unlocated_wind)

    wind_years = list(wind[0].completeness.index)
    first_choice = _choose_sources(candidates, wind_years)
    completeness = _essential_completeness(first_choice).reindex(wind_years).fillna(0)
    year_ranks = _year_ranks(connection, first_choice, utc_offset, len(wind_years))
    years = best_years(completeness.min(axis="columns"), year_ranks)
    sources = _choose_sources(candidates, years)
    if "temperature" not in sources:
        raise MetdbError(
            "No station has complete days of temperature data in the years for which "
            f"{wind[0].station} has wind data."
        )

    main_wind, nearest = sources["wind"][0], _nearest_with(located, "wind")
    measured = [each for each in candidates["wind"] if not each.is_model]
    return SiteChoice(
        utc_offset=utc_offset,
        years=years,
        sources=sources,
        reference=_best_candidates("wind", measured, years)[:1] if main_wind.is_model else [],
        completeness=completeness,
        year_ranks=year_ranks,
        stations=stations,
        passed_over=[] if requested else nearest[: nearest.index(main_wind.station)],
        without_position=without_position,
    )


def best_years(completeness: pd.Series, ranks: pd.Series) -> list[int]:
    """The period of up to five years that has the most good years, then the most usable ones.

    Ties go to the most typical period within the record's last ten years, and then to the latest.
    """
    is_usable = completeness >= min(_USABLE_COMPLETENESS, completeness.max())
    usable = [int(year) for year in completeness.index[is_usable]]
    periods = [[y for y in usable if first <= y < first + _YEARS_WANTED] for first in usable]

    def merit(years: list[int]) -> tuple[float, ...]:
        good_years = (completeness[years] >= _GOOD_COMPLETENESS).sum()
        is_recent = years[0] > usable[-1] - _RECENT_YEARS
        mean_rank = ranks.reindex(years).fillna(len(ranks) + 1).mean() if is_recent else 0
        return good_years, len(years), is_recent, -mean_rank, years[-1]

    return max(periods, key=merit)


def _presumed_on_site(stations: pd.DataFrame, requested: str | None) -> str | None:
    """The station with no known position that is presumed to be the site's own mast, if any.

    Logger files seldom state a position. The presumption is made only for the requested station,
    or if there is exactly one plausible station and no other is known to be on site.
    """
    if requested:
        return requested if pd.isna(stations.loc[requested, "distance_km"]) else None
    with_wind = stations.loc[["wind_speed_ms" in columns for columns in stations["variables"]]]
    if (with_wind["distance_km"][with_wind["kind"] != "prognostic"] <= ON_SITE_KM).any():
        return None
    unlocated = with_wind[with_wind["distance_km"].isna()]
    if len(unlocated) < len(with_wind):
        unlocated = unlocated[~unlocated["kind"].isin(["bureau", "prognostic"])]
    return str(unlocated.index[0]) if len(unlocated) == 1 else None


def _nearby_utc_offset(connection: DuckDBPyConnection, located: pd.DataFrame) -> float:
    """The standard time that the on-site stations agree on, or else that those nearby agree on."""
    known = select(connection, "FROM station_clocks").set_index("station")["utc_offset"]
    for within_km in (ON_SITE_KM, _SAME_TIME_ZONE_KM):
        nearby = located.index[located["distance_km"] <= within_km]
        if len(offsets := known.reindex(nearby).dropna().unique()) == 1:
            return float(offsets[0])
    raise MetdbError(
        "The site's standard time cannot be inferred from the stations nearby.",
        NextStep(
            "Give its offset from UTC: 10 for eastern Australia, 9.5 for central or 8 for western.",
            options=("--utc-offset",),
        ),
    )


def _no_suitable_station(requested: str | None, unlocated_wind: list[str]) -> MetdbError:
    if requested:
        return MetdbError(
            f"{requested} has no complete days of hourly wind data.",
            NextStep("Review its data capture.", command="coverage"),
        )
    fact = "No station with a known position has complete days of both wind and temperature data."
    if len(unlocated_wind) > 1:
        return MetdbError(
            f"{fact} {listed(unlocated_wind)} have wind data but no position.",
            NextStep("Name the one that is on site.", options=("--wind",)),
        )
    return MetdbError(
        fact, NextStep("Load such data, or record a station's position.", command="amend")
    )


def _nearest_with(stations: pd.DataFrame, source: str) -> list[str]:
    """The nearest few stations that have data for a source, and all such stations on site.

    Model cells are counted separately, so that they cannot crowd out the measuring stations.
    """
    columns = set(_SOURCE_COLUMNS[source])
    having = stations.loc[[not columns.isdisjoint(held) for held in stations["variables"]]]
    is_nearest = having.groupby(having["kind"] == "prognostic").cumcount() < _CANDIDATES_PER_SOURCE
    return list(having.index[is_nearest | (having["distance_km"] <= ON_SITE_KM)])


def _find_candidates(
    connection: DuckDBPyConnection, located: pd.DataFrame, utc_offset: float
) -> CandidatesBySource:
    """`located` must be sorted by distance."""
    nearest = {source: _nearest_with(located, source) for source in _SOURCE_COLUMNS}
    completeness = {
        name: select(connection, _COMPLETENESS, name, utc_offset, _SOURCE_COLUMNS["cloud"])
        for name in sorted({name for names in nearest.values() for name in names})
    }
    return {
        source: [
            candidate
            for name in names
            if (candidate := _candidate(source, located.loc[[name]].iloc[0], completeness[name]))
        ]
        for source, names in nearest.items()
    }


def _candidate(source: str, station: pd.Series, completeness: pd.DataFrame) -> Candidate | None:
    rows = completeness[completeness["variable"].isin(_SOURCE_COLUMNS[source])]
    rows = rows.fillna({"height_m": 0})
    # A model cell represents its whole area, which may be wider than the on-site radius.
    reach_km = max(ON_SITE_KM, 0 if pd.isna(station["grid_km"]) else station["grid_km"])
    if rows.empty or (source in _ON_SITE_ONLY and station["distance_km"] > reach_km):
        return None
    # On a mast, use the level nearest to the instrument's standard height.
    standard_m = 10 if source == "wind" else 2
    height_m = min(rows["height_m"], key=lambda height: abs((height or standard_m) - standard_m))
    return Candidate(
        str(station.name),
        station["distance_km"],
        _KIND_RANKS.get(station["kind"], _KIND_RANKS[None]),
        height_m,
        rows[rows["height_m"] == height_m].groupby("year")["completeness"].max(),
    )


def _choose_sources(candidates: CandidatesBySource, years: list[int]) -> CandidatesBySource:
    """The best stations for each source. A source with no data in these years is left out."""
    chosen = {source: _best_candidates(source, each, years) for source, each in candidates.items()}
    soundings, heights = chosen["soundings"], chosen["mixing_height"]
    # Measured soundings are preferred to a model's mixing height, and that to modelled soundings.
    if soundings and heights and heights[0].is_model:
        del chosen["soundings" if soundings[0].is_model else "mixing_height"]
    return {source: found for source, found in chosen.items() if found}


def _best_candidates(
    source: str, candidates: list[Candidate], years: list[int] | None
) -> list[Candidate]:
    """The best station, followed for wind and temperature by the other on-site stations.

    With no `years`, each station is assessed on its best year.
    """
    region_km = _SOUNDING_REGION_KM if source == "soundings" else _REGION_KM

    def completeness(candidate: Candidate) -> float:
        by_year = candidate.completeness
        return float(by_year.reindex(years).fillna(0).mean() if years else by_year.max())

    def drawbacks(candidate: Candidate) -> tuple[bool | float, ...]:
        is_off_site = candidate.distance_km > ON_SITE_KM
        return (
            completeness(candidate) < _USABLE_COMPLETENESS,
            is_off_site and source in MANDATORY_SOURCES,
            candidate.distance_km > region_km,
            candidate.is_model,
            is_off_site,
            completeness(candidate) < _GOOD_COMPLETENESS,
            0 if is_off_site else candidate.kind_rank,
            candidate.distance_km,
        )

    ranked = sorted((each for each in candidates if completeness(each) > 0), key=drawbacks)
    if source not in MANDATORY_SOURCES:
        return ranked[:1]
    return ranked[:1] + [
        each for each in ranked[1:] if each.distance_km <= ON_SITE_KM and not each.is_model
    ]


def _essential_completeness(chosen: CandidatesBySource) -> pd.DataFrame:
    """Completeness by year of the main station of each source that a valid hour needs."""
    needed = [source for source in MANDATORY_SOURCES if source in chosen]
    needed += [source for source in ("cloud", "radiation") if source in chosen][:1]
    needed += [source for source in ("soundings", "mixing_height") if source in chosen][:1]
    return pd.DataFrame({source: chosen[source][0].completeness for source in needed})


def _year_ranks(
    connection: DuckDBPyConnection, chosen: CandidatesBySource, utc_offset: float, year_count: int
) -> pd.Series:
    ranking = None
    if year_count > _YEARS_WANTED:
        main = {
            k: read_station_facts(connection, chosen[k][0].station) for k in SUPPLIES if k in chosen
        }
        ranking = rank_years(connection, main, utc_offset)
    return pd.Series(dtype=int) if ranking is None else ranking.overall
