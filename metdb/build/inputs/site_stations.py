"""A site's stations, their details over time, and other stations near the site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.geography import distance_km
from metdb.compliance.findings import Neighbours, Submission
from metdb.compliance.rules.data_sources import MEASURED_AS, SOUNDINGS_KM, less_preferred_kinds
from metdb.errors import SettingError, suggestion
from metdb.messages import Message, NextStep
from metdb.schema.rules import RuleSet
from metdb.site.site_tables import DATED_FACTS, Location, Sources, StationSettings
from metdb.store.airports import us_automated
from metdb.store.database import records, select
from metdb.store.names import station_names

_Declared = Mapping[str, StationSettings]
"""The `[stations]` table of a site file."""

_FACTS = ["name", "kind", "latitude", "longitude", "elevation_m"]
_FACTS += ["model", "grid_km", "land_fraction"]
_EMPTY_ARCHIVE = NextStep(
    "Name the archive that holds the data, or list the station's files to be loaded.",
    options=("--archive",),
    site_keys=("archive", "[[load]]"),
)

_HAS_SURFACE_VALUES = """
SELECT count(wind_speed_ms) > 0, count(temperature_c) > 0
FROM loaded_observations SEMI JOIN (FROM files WHERE in_use) USING (file_id)
WHERE station = ? AND height_m IS NULL
"""

_DATED_COLUMNS = list(DATED_FACTS.values())
# Extra days are read at each end, so that a year's results do not depend on which other years
# are built with it.
_MARGIN = pd.Timedelta(days=3)

# The hour in which a change takes place is given the new details.
_AMENDMENTS = """
SELECT * REPLACE (
    hour_ending(greatest(after_utc, $2) + INTERVAL 1 SECOND, $4) - INTERVAL 1 HOUR AS after_utc,
    hour_ending(least(last_utc, $3) + INTERVAL 1 SECOND, $4) - INTERVAL 1 HOUR AS last_utc
)
FROM station_amendments
WHERE list_contains($1, station) AND after_utc < $3 AND last_utc > $2
"""

_OBSERVED_HOURS = f"""
SELECT
    station, hour_ending(time_utc, $4) AS time_utc,
    {", ".join(f"count(coalesce({each})) > 0 AS {name}" for name, each in MEASURED_AS.items())}
FROM observations
WHERE list_contains($1::VARCHAR[], station) AND time_utc > $2 AND time_utc <= $3
GROUP BY ALL
"""

# A sounding counts as available for the hours within 12 hours of its launch.
_SOUNDING_HOURS = """
SELECT DISTINCT station, hour_ending(time_utc, $4) + to_hours(step) AS time_utc, true AS soundings
FROM (
    SELECT DISTINCT station, time_utc FROM sounding_levels
    WHERE list_contains($1::VARCHAR[], station) AND time_utc > $2 AND time_utc <= $3
), range(-12, 12) AS around(step)
"""


@dataclass(frozen=True, eq=False)
class SiteStations:
    """The stations that a site uses."""

    stated: pd.DataFrame
    """The stations as the site file and their data files describe them."""
    periods: pd.DataFrame
    """A row for each `station` and period (`after_utc` to `last_utc`) with constant details."""
    within_years: pd.DataFrame
    """The periods that overlap the site's years."""
    latest: pd.DataFrame
    """Each station's details at the end of the site's years, and its greatest `distance_km`.

    `us_automated` marks the airports to whose speeds AERMET would add half a knot.
    `files_utc_offset` is the standard time zone in which the station's latest file was read.
    """
    elevation_m: float | None


def read_site_stations(
    connection: DuckDBPyConnection,
    sources: Sources,
    declared: _Declared,
    location: Location,
    years: Sequence[int],
) -> SiteStations:
    stated = _described_stations(connection, sources, declared)
    shift = pd.Timedelta(hours=location.utc_offset)
    start, end = pd.Timestamp(years[0], 1, 1) - shift, pd.Timestamp(years[-1] + 1, 1, 1) - shift
    periods = _periods(connection, stated, start, end, location.utc_offset)
    within = periods[(periods["last_utc"] > start) & (periods["after_utc"] < end)]
    stations = _latest_details(location, stated, within)
    stations["us_automated"] = us_automated(connection, stations, years[-1])
    offsets = select(connection, "SELECT station, utc_offset FROM stations_in_files")
    stations["files_utc_offset"] = offsets.set_index("station")["utc_offset"].astype(float)
    return SiteStations(stated, periods, within, stations, _site_elevation(sources, stations))


def _described_stations(
    connection: DuckDBPyConnection, sources: Sources, declared: _Declared
) -> pd.DataFrame:
    """The details of the stations in `[sources]`, indexed by identifier.

    The site file takes precedence over the data files. Other site files are never consulted, so
    that a build does not depend on which sites were built before it.
    """
    in_files = select(connection, "FROM stations_in_files").set_index("station")
    _check_names(connection, sources, declared, list(in_files.index))
    used = dict.fromkeys(name for names in sources.by_input().values() for name in names)
    rows = []
    for name in used:
        settings = declared.get(name, StationSettings())
        stated = settings.model_dump(exclude={"tapm"}, exclude_none=True)
        facts = {DATED_FACTS.get(key, key): value for key, value in stated.items()}
        if pd.notna(model := in_files.loc[name, "model"]):
            facts |= _model_heights(connection, name, str(model), settings)
        rows.append(
            {"station": name, **in_files.loc[name, _FACTS], **facts}
            | {"declared": name in declared}
        )
    return pd.DataFrame(rows).set_index("station")


def _check_names(
    connection: DuckDBPyConnection, sources: Sources, declared: _Declared, held: list[str]
) -> None:
    for key, names in sources.model_dump(exclude_none=True).items():
        for name in names:
            if name not in held:
                hint = suggestion(name, held) if held else "It is empty, or new."
                if (now_called := station_names(connection).of(name)) != name:
                    hint = f"It is now called '{now_called}'."
                fact = f"the archive has no station '{name}'. {hint}"
                raise SettingError(Message(fact, None if held else _EMPTY_ARCHIVE), "sources", key)
    used = {name for names in sources.by_input().values() for name in names}
    for name in declared:
        if name not in used and name not in held:
            cause = f"no source or file has a station '{name}'. {suggestion(name, sorted(used))}"
            raise SettingError(cause, "stations", name)


def _model_heights(
    connection: DuckDBPyConnection, name: str, model: str, settings: StationSettings
) -> dict[str, float]:
    """The heights of a model's surface wind and temperature, which a site file cannot change."""
    what = f"{name} is a cell of the model {model}"
    if settings.kind not in (None, "prognostic"):
        raise SettingError(f'{what}, so its kind is "prognostic".', "stations", name, "kind")
    if settings.tapm:
        raise SettingError(f"{what}, and not of TAPM.", "stations", name, "tapm")
    [has_surface] = connection.execute(_HAS_SURFACE_VALUES, [name]).fetchall()
    own = {"wind_height": 10, "temperature_height": 1.5 if "BARRA" in model else 2}
    heights = {}
    for (key, height), has_values in zip(own.items(), has_surface, strict=True):
        if key not in settings.model_fields_set:
            heights[DATED_FACTS[key]] = height
        elif has_values and abs(getattr(settings, key) - height) > 0.5:
            raise SettingError(f"{what}, whose {key} is {height:g}.", "stations", name, key)
    return heights


def _periods(
    connection: DuckDBPyConnection,
    stations: pd.DataFrame,
    start: pd.Timestamp,
    end: pd.Timestamp,
    utc_offset: float,
) -> pd.DataFrame:
    after, last = start - _MARGIN, end + _MARGIN
    amended = select(connection, _AMENDMENTS, list(stations.index), after, last, utc_offset)
    unamended = stations.index.difference(list(amended["station"]))
    whole = pd.DataFrame({"station": unamended, "after_utc": after, "last_utc": last})
    periods = pd.concat([amended[amended["after_utc"] < amended["last_utc"]], whole])
    periods = periods.sort_values(["station", "after_utc"], ignore_index=True)
    stated = stations.loc[periods["station"], _DATED_COLUMNS].astype(float)
    return periods.fillna(stated.reset_index(drop=True))


def _latest_details(
    location: Location, stations: pd.DataFrame, within: pd.DataFrame
) -> pd.DataFrame:
    distances = distance_km(location.latitude, location.longitude, within)
    latest = within.drop_duplicates("station", keep="last").set_index("station")
    return stations.assign(
        **{fact: latest[fact] for fact in _DATED_COLUMNS},
        distance_km=distances.groupby(within["station"]).max(skipna=False),
    )


def _site_elevation(sources: Sources, stations: pd.DataFrame) -> float | None:
    """The elevation to which pressure is adjusted: the temperature station's, else the wind's."""
    known = stations["elevation_m"][[*sources.temperature, *sources.wind]].dropna()
    return float(known.iloc[0]) if len(known) else None


def ranked_sources(sources: Sources, stations: pd.DataFrame) -> pd.DataFrame:
    """One row for each `input` and `station`, with its `preference`."""
    by_input = sources.by_input()
    is_model = (stations["kind"] == "prognostic").to_dict()
    # A sodar is preferred to a model, and a model's height is used only if there are no soundings.
    heights = sorted(by_input["mixing_height"], key=is_model.__getitem__)
    by_input["mixing_height"] = [n for n in heights if not (is_model[n] and sources.soundings)]
    return pd.DataFrame(
        (name, preference, station)
        for name, choices in by_input.items()
        for preference, station in enumerate(choices, start=1)
    ).set_axis(["input", "preference", "station"], axis="columns")


def find_namesakes(
    connection: DuckDBPyConnection, site_name: str, stations: pd.DataFrame
) -> pd.DataFrame:
    """Each other `site` that declares one of these stations, and how far apart the two place it."""
    others = select(
        connection,
        """
        SELECT site, station, built_stations.latitude, built_stations.longitude
        FROM built_stations JOIN sites USING (build_id)
        WHERE declared AND site <> ? AND list_contains(?, station) ORDER BY ALL
        """,
        site_name,
        list(stations.index),
    )
    here = stations.loc[others["station"], ["latitude", "longitude"]].to_numpy(float).T
    return others.assign(apart_km=distance_km(here[0], here[1], others))


def find_neighbours(
    connection: DuckDBPyConnection, submission: Submission, rule_set: RuleSet
) -> Neighbours:
    """Finds nearby stations that the rules would prefer to those that the site uses.

    Data are read only for stations of a better kind, so most builds read none.
    """
    hours, location = submission.hours, submission.location
    limits = [rule.limits for rule in rule_set.rules if rule.test == "source"]
    lesser = less_preferred_kinds(hours, submission.stations["kind"])
    if not limits or not lesser:
        return Neighbours()
    known = _measuring_stations(connection, submission)
    if "prognostic" not in lesser:
        known = known[known["kind"] == "as2923"]
    if known.empty:
        return Neighbours()
    span = (hours["time_utc"].min() - pd.Timedelta(hours=1), hours["time_utc"].max())

    def read(query: str, key: str) -> pd.DataFrame:
        reach_km = max(each.get(key, SOUNDINGS_KM) for each in limits)
        # A station whose position is unknown is included, because it may be near.
        names = list(known.index[~(known["distance_km"] > reach_km)])
        return select(connection, query, names, *span, location.utc_offset)

    held = pd.concat([read(_OBSERVED_HOURS, "radius_km"), read(_SOUNDING_HOURS, "soundings_km")])
    return Neighbours(known, held.reset_index(drop=True))


def _measuring_stations(connection: DuckDBPyConnection, submission: Submission) -> pd.DataFrame:
    location, declared, stations = submission.location, submission.declared, submission.stations
    held = records(connection, "SELECT station, kind, latitude, longitude FROM stations ORDER BY 1")
    stated = {name: settings.model_dump() for name, settings in declared.items()}
    own = stations.to_dict("index")
    for row in held:
        for facts in (stated.get(row["station"], {}), own.get(row["station"], {})):
            row |= {key: facts[key] for key in row if pd.notna(facts.get(key))}
    known = pd.DataFrame(held, columns=["station", "kind", "latitude", "longitude"])
    known["distance_km"] = distance_km(location.latitude, location.longitude, known)
    return known[known["kind"] != "prognostic"].set_index("station")[["kind", "distance_km"]]
