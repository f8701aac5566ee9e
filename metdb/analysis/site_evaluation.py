"""Compares a site's data with its reference stations, and ranks its years, for the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.station_comparison import Comparison, compare
from metdb.analysis.station_hours import Station, read_station_facts
from metdb.analysis.typical_years import SUPPLIES, Ranking, rank_years
from metdb.site import Site
from metdb.site.site_tables import DATED_FACTS

# The first and last years in which the station's files span from January to December.
_YEARS_SPANNED = """
SELECT year(first_utc + INTERVAL 335 DAY), year(last_utc - INTERVAL 335 DAY)
FROM (
    SELECT min(first_utc) AS first_utc, max(last_utc) AS last_utc
    FROM loaded_spans JOIN files USING (file_id)
    WHERE station = ? AND in_use AND contents = 'observations'
)
"""


@dataclass(frozen=True)
class Evaluation:
    comparisons: Sequence[Comparison] = field(default_factory=list)
    """The main wind and temperature stations against each reference, in the site's years."""
    ranking: Ranking | None = None
    """None unless the record includes a year that the site does not use."""


def evaluate(connection: DuckDBPyConnection, site: Site, stations: pd.DataFrame) -> Evaluation:
    """Evaluates a site, given the facts of its own `stations`.

    Most sites have no reference station and no spare years. For those, no hourly data are read.
    """
    sources, utc_offset = site.sources.by_input(), site.location.utc_offset
    facts: Mapping[Any, Mapping[Any, Any]] = stations.to_dict("index")
    main = {key: Station(sources[key][0]).with_facts(facts[sources[key][0]]) for key in SUPPLIES}
    shift = timedelta(hours=utc_offset)
    span = (
        datetime(site.years[0], 1, 1, second=1) - shift,
        datetime(site.years[-1] + 1, 1, 1) - shift,
    )
    references = [_reference_station(connection, site, s) for s in site.sources.reference or ()]
    comparisons = [
        compare(connection, station, reference, utc_offset, span).of_years(site.years)
        for reference in references
        for station in dict.fromkeys([main["wind"], main["temperature"]])
        if station.station != reference.station
    ]
    return Evaluation(comparisons, _rank_if_spare_years(connection, main, site.years, utc_offset))


def _reference_station(connection: DuckDBPyConnection, site: Site, name: str) -> Station:
    stated = site.stations[name].model_dump(exclude_unset=True) if name in site.stations else {}
    facts = {DATED_FACTS.get(key, key): value for key, value in stated.items()}
    return read_station_facts(connection, name).with_facts(facts)


def _rank_if_spare_years(
    connection: DuckDBPyConnection, main: dict[str, Station], years: list[int], utc_offset: float
) -> Ranking | None:
    [(first, last)] = connection.execute(_YEARS_SPANNED, [main["wind"].station]).fetchall()
    if first is None or set(range(first, last + 1)) <= set(years):
        return None
    ranking = rank_years(connection, main, utc_offset)
    return None if ranking is None or set(ranking.figures.index) <= set(years) else ranking
