"""Drafts a site file for a position, from the nearest suitable stations and their best years."""

import json
import os
from contextlib import suppress
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection
from jinja2 import Environment, PackageLoader, StrictUndefined

from metdb.analysis.holdings import stations
from metdb.analysis.station_choice import (
    GOOD,
    MANDATORY,
    ON_SITE_KM,
    USABLE,
    Offers,
    choose,
    find_offers,
    nearest_with,
    ranked,
)
from metdb.analysis.station_hours import held_station
from metdb.analysis.typical_years import SUPPLIES, rank_years
from metdb.common.geography import distance_km
from metdb.common.text import listed
from metdb.errors import MetdbError
from metdb.store.airports import in_united_states, us_automated
from metdb.store.database import select
from metdb.store.names import known_station

NEEDED = "# NEEDED: "
"""Marks each line of a draft that a person must fill in."""
_YEARS = 5
_RECENT_YEARS = 10
_SAME_CLOCK_KM = 50
_SAME_GROUND_KM = 1

# With the position of the last site that was built on each, if any was.
_LAND_USE_TABLES = """
SELECT file_id, path, arg_max(COLUMNS(['latitude', 'longitude']), build_id)
FROM files LEFT JOIN builds ON surface_file_id = file_id
WHERE in_use AND format = 'land-use'
GROUP BY file_id, path ORDER BY file_id
"""
_DECLARED_BY = """
SELECT station, arg_max(site, build_id) FROM built_stations JOIN sites USING (build_id)
WHERE declared GROUP BY station
"""


def draft_site(
    connection: DuckDBPyConnection,
    name: str,
    position: tuple[float, float],
    utc_offset: float | None,
    wind_station: str | None = None,
    folder: Path | None = None,
) -> str:
    """Paths are relative to `folder`, if it is given."""
    held = stations(connection, position).set_index("station")
    wanted = wind_station and known_station(connection, wind_station)
    mast = _unplaced_mast(held, wanted)
    held.loc[held.index == mast, "distance_km"] = 0.0
    placed = held.dropna(subset="distance_km").sort_values("distance_km", kind="stable")
    unplaced = list(held.index.difference(placed.index))
    if utc_offset is None:
        utc_offset = _clock(connection, placed) if len(placed) else 0
    offers = find_offers(connection, placed, utc_offset)
    if wanted:
        offers["wind"] = [offer for offer in offers["wind"] if offer.station == wanted]
        if not offers["wind"]:
            offers["wind"] = find_offers(connection, placed.loc[[wanted]], utc_offset)["wind"]
    wind = ranked("wind", offers["wind"], None)
    if not wind or not offers["temperature"]:
        raise _nothing_suits(wanted if not wind else None, nearest_with(held.loc[unplaced], "wind"))
    wind_years = list(wind[0].shares.index)
    first_choice = choose(offers, wind_years)
    shares = _limiting_shares(first_choice).reindex(wind_years).fillna(0)
    ranks = _ranks(connection, first_choice, utc_offset, len(wind_years))
    years = _best_years(shares.min(axis="columns"), ranks)
    sources = choose(offers, years)
    if "temperature" not in sources:
        raise MetdbError(
            f"No station has whole days of temperature when {wind[0].station} has wind."
        )
    roles: dict[str, list[str]] = {}
    for source, found in sources.items():
        for offer in found:
            roles.setdefault(offer.station, []).append(source)
    by_distance = nearest_with(placed, "wind")
    first_wind = sources["wind"][0]
    measured = [offer for offer in offers["wind"] if not offer.is_model]
    return _fill(
        name=name,
        position=position,
        utc_offset=utc_offset,
        years=years,
        shares=shares,
        ranks=ranks.to_dict(),
        sources=sources,
        roles=roles,
        reference=ranked("wind", measured, years)[:1] if first_wind.is_model else [],
        stations=held.astype(object).where(held.notna(), None).loc[list(roles)].to_dict("index"),
        levels={
            source: {offer.station: offer.height_m for offer in sources[source] if offer.height_m}
            for source in MANDATORY
        },
        passed_over=[] if wanted else by_distance[: by_distance.index(first_wind.station)],
        unplaced=unplaced,
        in_united_states=in_united_states(*position),
        automated=us_automated(connection, held, years[-1]),
        land_use=_land_use_tables(connection, position, folder),
        declared_by=dict(connection.execute(_DECLARED_BY).fetchall()),
    )


def questions(draft: str, unset_only: bool = False) -> list[str]:
    """What a draft asks of a person, each with its line and the full name of its key."""
    found, table = [], ""
    for number, line in enumerate(draft.splitlines(), start=1):
        if line.startswith("["):
            table = line[1:].partition("]  #")[0].removesuffix("]").replace('"', "") + "."
        setting, _, question = line.rpartition(NEEDED)
        if setting.startswith("#") or (setting and not unset_only):
            found.append(f"line {number}, {table}{setting.lstrip('# ').split()[0]}: {question}")
    return found


def _fill(**context: object) -> str:
    templates = Environment(
        loader=PackageLoader("metdb.analysis", "."),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["toml"] = lambda value: json.dumps(value, ensure_ascii=False)
    template = templates.get_template("site_draft.toml")
    return template.render(context, on_site_km=ON_SITE_KM, needed=NEEDED)


def _unplaced_mast(held: pd.DataFrame, wanted: str | None) -> str | None:
    """A logger's file seldom says where it is. If only one can be the site's own, it is drafted."""
    has_wind = held.loc[["wind_speed_ms" in own for own in held["variables"]]]
    unplaced = has_wind[has_wind["distance_km"].isna()]
    if wanted:
        return wanted if pd.isna(held.loc[wanted, "distance_km"]) else None
    if (has_wind["distance_km"][has_wind["kind"] != "prognostic"] <= ON_SITE_KM).any():
        return None
    if len(unplaced) < len(has_wind):
        unplaced = unplaced[~unplaced["kind"].isin(["bureau", "prognostic"])]
    return str(unplaced.index[0]) if len(unplaced) == 1 else None


def _nothing_suits(wanted: str | None, unplaced: list[str]) -> MetdbError:
    if wanted:
        return MetdbError(f"{wanted} has no whole days of hourly wind. `metdb coverage` shows why.")
    advice = "`metdb stations` lists them, and `metdb amend` gives one a position."
    if unplaced[1:]:
        advice = f"{listed(unplaced)} have wind and no position. Name the site's own with --wind."
    return MetdbError(
        f"No station with a known position has whole days of both wind and temperature. {advice}"
    )


def _clock(connection: DuckDBPyConnection, placed: pd.DataFrame) -> float:
    """That of the stations on site, and else of those nearby, if they agree."""
    clocks = select(connection, "FROM station_clocks").set_index("station")["utc_offset"]
    for reach_km in (ON_SITE_KM, _SAME_CLOCK_KM):
        offsets = clocks.reindex(placed.index[placed["distance_km"] <= reach_km]).dropna().unique()
        if len(offsets) == 1:
            return float(offsets[0])
    raise MetdbError(
        "The stations nearby do not show the site's standard time. Give --utc-offset: "
        "10 for eastern Australia, 9.5 for central and 8 for western."
    )


def _limiting_shares(chosen: Offers) -> pd.DataFrame:
    """By year, for the sources without which an hour cannot be modelled."""
    needed = [source for source in MANDATORY if source in chosen]
    needed += [source for source in ("cloud", "radiation") if source in chosen][:1]
    needed += [source for source in ("soundings", "mixing_height") if source in chosen][:1]
    return pd.DataFrame({source: chosen[source][0].shares for source in needed})


def _ranks(
    connection: DuckDBPyConnection, chosen: Offers, utc_offset: float, year_count: int
) -> pd.Series:
    """How typical each year is, from 1. Empty unless there are more years than a site needs."""
    ranking = None
    if year_count > _YEARS:
        main = {k: held_station(connection, chosen[k][0].station) for k in SUPPLIES if k in chosen}
        ranking = rank_years(connection, main, utc_offset)
    return pd.Series(dtype=int) if ranking is None else ranking.overall


def _best_years(shares: pd.Series, ranks: pd.Series) -> list[int]:
    """The run of up to five with most good years, then most usable ones.

    Of equals, the most typical among the record's last ten years, and then the latest.
    """
    usable = [int(year) for year in shares.index[shares >= min(USABLE, shares.max())]]
    runs = [[year for year in usable if first <= year < first + _YEARS] for first in usable]

    def merit(run: list[int]) -> tuple[float, ...]:
        is_recent = run[0] > usable[-1] - _RECENT_YEARS
        mean_rank = ranks.reindex(run).fillna(len(ranks) + 1).mean() if is_recent else 0
        return (shares[run] >= GOOD).sum(), len(run), is_recent, -mean_rank, run[-1]

    return max(runs, key=merit)


def _land_use_tables(
    connection: DuckDBPyConnection, position: tuple[float, float], folder: Path | None
) -> dict[str, int | None]:
    """The loaded tables, less those of sites elsewhere, by path.

    If none is still on the disk, each has the id of its file, which the archive can give back.
    """
    tables = select(connection, _LAND_USE_TABLES)
    near = tables[~(distance_km(*position, tables) > _SAME_GROUND_KM)]
    ids = {Path(path): int(key) for path, key in zip(near["path"], near["file_id"], strict=True)}
    on_disk: dict[str, int | None] = {_relative(p, folder): None for p in ids if p.is_file()}
    return on_disk or {_relative(path, folder): file_id for path, file_id in ids.items()}


def _relative(path: Path, folder: Path | None) -> str:
    with suppress(ValueError):  # on another drive
        near = Path(os.path.relpath(path, folder)) if folder else path
        path = near if near.parts.count("..") <= 2 else path
    return path.as_posix()
