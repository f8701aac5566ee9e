"""What each station offers a site, and which offers are best."""

from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.schema.catalogue import SOUNDING
from metdb.store.database import select

ON_SITE_KM = 5
GOOD, USABLE = 0.9, 0.5
"""Shares of a year's days that are whole."""
MANDATORY = ("wind", "temperature")
# Beyond these, a model of the place says more than a measurement does.
_REGION_KM, _SOUNDING_REGION_KM = 50, 200
_CANDIDATES = 4
_KINDS = {"as2923": 0, "bureau": 1, None: 1, "prognostic": 2}
# The columns that can supply each source of a site file.
SOURCES = {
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
# Fluxes and a sodar's heights are local: a distant station's would do more harm than cloud does.
_LOCAL_ONLY = ("radiation", "mixing_height")

# A build bridges gaps of two hours. Only cloud may rest on that for more than two hours of a day.
_WHOLE_DAYS = """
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
    HAVING count(*) = 24 AND (variable LIKE '%cloud%' OR count(*) FILTER (step = 0) >= 22)
    UNION
    SELECT 'sounding', NULL, (time_utc + clock_shift($2))::DATE
    FROM sounding_levels WHERE station = $1
)
SELECT
    $1 AS station, variable, height_m, year(day) AS year,
    count(*) / dayofyear(make_date(year(day), 12, 31)) AS share
FROM days
GROUP BY variable, height_m, year(day)
"""


@dataclass(frozen=True)
class Offer:
    """One station's record of one source: the share of whole days in each year."""

    station: str
    distance_km: float
    kind: int
    height_m: float
    shares: pd.Series

    @property
    def is_model(self) -> bool:
        return self.kind == _KINDS["prognostic"]


Offers = dict[str, list[Offer]]
"""By source."""


def nearest_with(placed: pd.DataFrame, source: str) -> list[str]:
    """Models are counted apart, so that a few cells cannot crowd out the stations."""
    having = placed.loc[[not set(SOURCES[source]).isdisjoint(own) for own in placed["variables"]]]
    place = having.groupby(having["kind"] == "prognostic").cumcount()
    return list(having.index[(place < _CANDIDATES) | (having["distance_km"] <= ON_SITE_KM)])


def find_offers(connection: DuckDBPyConnection, placed: pd.DataFrame, utc_offset: float) -> Offers:
    """`placed` has the stations, nearest first."""
    candidates = {source: nearest_with(placed, source) for source in SOURCES}
    names = sorted({name for names in candidates.values() for name in names})
    days = {name: select(connection, _WHOLE_DAYS, name, utc_offset) for name in names}
    return {
        source: [
            offer
            for name in names
            if (offer := _offer(source, placed.loc[[name]].iloc[0], days[name]))
        ]
        for source, names in candidates.items()
    }


def _offer(source: str, station: pd.Series, days: pd.DataFrame) -> Offer | None:
    own = days[days["variable"].isin(SOURCES[source])].fillna({"height_m": 0})
    # A model's cell stands for all the ground within it.
    reach_km = max(ON_SITE_KM, 0 if pd.isna(station["grid_km"]) else station["grid_km"])
    if own.empty or (source in _LOCAL_ONLY and station["distance_km"] > reach_km):
        return None
    # On a mast, the level nearest to the usual height of the instrument.
    usual_m = 10 if source == "wind" else 2
    height_m = min(own["height_m"], key=lambda height: abs((height or usual_m) - usual_m))
    shares = own[own["height_m"] == height_m].groupby("year")["share"].max()
    return Offer(
        str(station.name),
        station["distance_km"],
        _KINDS.get(station["kind"], _KINDS[None]),
        height_m,
        shares,
    )


def choose(offers: Offers, years: list[int]) -> Offers:
    """The sources that have any station in these years."""
    chosen = {source: ranked(source, found, years) for source, found in offers.items()}
    soundings, heights = chosen["soundings"], chosen["mixing_height"]
    # A model's own height serves before its levels, and only where no balloon is launched.
    if soundings and heights and heights[0].is_model:
        del chosen["soundings" if soundings[0].is_model else "mixing_height"]
    return {source: found for source, found in chosen.items() if found}


def ranked(source: str, offers: list[Offer], years: list[int] | None) -> list[Offer]:
    """The best station first. For wind and temperature, others on site follow as fall-backs."""
    region_km = _SOUNDING_REGION_KM if source == "soundings" else _REGION_KM

    def share(offer: Offer) -> float:
        return float(offer.shares.reindex(years).fillna(0).mean() if years else offer.shares.max())

    def standing(offer: Offer) -> tuple[bool | float, ...]:
        is_far = offer.distance_km > ON_SITE_KM
        return (
            share(offer) < USABLE,
            is_far and source in MANDATORY,
            offer.distance_km > region_km,
            offer.is_model,
            is_far,
            share(offer) < GOOD,
            0 if is_far else offer.kind,
            offer.distance_km,
        )

    in_order = sorted((offer for offer in offers if share(offer) > 0), key=standing)
    if source not in MANDATORY:
        return in_order[:1]
    return in_order[:1] + [
        offer for offer in in_order[1:] if offer.distance_km <= ON_SITE_KM and not offer.is_model
    ]
