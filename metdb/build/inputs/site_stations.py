"""A site's stations: their details through time, and the other stations near the site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.geography import distance_km
from metdb.compliance.findings import Neighbours, Submission
from metdb.compliance.rules.data_sources import MEASURED_AS, SOUNDINGS_KM, kinds_to_better
from metdb.errors import SettingError, suggestion
from metdb.schema.rules import RuleSet
from metdb.site.site_tables import DATED_FACTS, Location, Sources, StationSettings
from metdb.store.airports import us_automated
from metdb.store.database import records, select

Declared = Mapping[str, StationSettings]
"""A site file's `[stations]`."""

_FACTS = ["name", "kind", "latitude", "longitude", "elevation_m"]
_FACTS += ["model", "grid_km", "land_fraction"]
_EMPTY = (
    "It is empty, or new. If the data are in another archive, name that with --archive or the key "
    "archive. If not, add a [[load]] for the station's files."
)
_AT_THE_SURFACE = """
SELECT count(wind_speed_ms) > 0, count(temperature_c) > 0
FROM loaded_observations SEMI JOIN (FROM files WHERE in_use) USING (file_id)
WHERE station = ? AND height_m IS NULL
"""


def site_stations(
    connection: DuckDBPyConnection, sources: Sources, declared: Declared
) -> pd.DataFrame:
    """The stations in `[sources]`, by identifier.

    The site file comes first, then the data files. Other site files never count, so that a
    build does not depend on which sites were built before it.
    """
    in_files = select(connection, "FROM stations_in_files").set_index("station")
    _check_names(sources, declared, list(in_files.index))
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


def _check_names(sources: Sources, declared: Declared, held: list[str]) -> None:
    for key, names in sources.model_dump(exclude_none=True).items():
        for name in names:
            if name not in held:
                hint = suggestion(name, held) if held else _EMPTY
                raise SettingError(f"the archive has no station '{name}'. {hint}", "sources", key)
    used = {name for names in sources.by_input().values() for name in names}
    for name in declared:
        if name not in used and name not in held:
            cause = f"no source or file has a station '{name}'. {suggestion(name, sorted(used))}"
            raise SettingError(cause, "stations", name)


def _model_heights(
    connection: DuckDBPyConnection, name: str, model: str, settings: StationSettings
) -> dict[str, float]:
    """Those of a model's surface values. A site file cannot make its cell into something else."""
    what = f"{name} is a cell of the model {model}"
    if settings.kind not in (None, "prognostic"):
        raise SettingError(f'{what}, so its kind is "prognostic".', "stations", name, "kind")
    if settings.tapm:
        raise SettingError(f"{what}, and not of TAPM.", "stations", name, "tapm")
    [has_surface] = connection.execute(_AT_THE_SURFACE, [name]).fetchall()
    own = {"wind_height": 10, "temperature_height": 1.5 if "BARRA" in model else 2}
    heights = {}
    for (key, height), is_held in zip(own.items(), has_surface, strict=True):
        if key not in settings.model_fields_set:
            heights[DATED_FACTS[key]] = height
        elif is_held and abs(getattr(settings, key) - height) > 0.5:
            raise SettingError(f"{what}, whose {key} is {height:g}.", "stations", name, key)
    return heights


def ranked_sources(sources: Sources, stations: pd.DataFrame) -> pd.DataFrame:
    """One row for each `input` and `station`, with its `preference`."""
    by_input = sources.by_input()
    is_model = (stations["kind"] == "prognostic").to_dict()
    # A sodar comes before a model, and a model's height is only for a site without soundings.
    heights = sorted(by_input["mixing_height"], key=is_model.__getitem__)
    by_input["mixing_height"] = [n for n in heights if not (is_model[n] and sources.soundings)]
    return pd.DataFrame(
        (name, preference, station)
        for name, choices in by_input.items()
        for preference, station in enumerate(choices, start=1)
    ).set_axis(["input", "preference", "station"], axis="columns")


def site_elevation(sources: Sources, stations: pd.DataFrame) -> float | None:
    """The level that pressure is brought to: the thermometer's station, else the anemometer's."""
    known = stations["elevation_m"][[*sources.temperature, *sources.wind]].dropna()
    return float(known.iloc[0]) if len(known) else None


def namesakes(
    connection: DuckDBPyConnection, site_name: str, stations: pd.DataFrame
) -> pd.DataFrame:
    """Each other `site` that declares one of these stations, and how far apart they put it."""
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


_FACTS_SETUP = list(DATED_FACTS.values())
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
    stated: pd.DataFrame
    """The stations as the site file and their data files describe them."""
    periods: pd.DataFrame
    """One row for each `station` and span of time, `after_utc` to `last_utc`, with its facts."""
    within_years: pd.DataFrame
    """The periods that reach into the site's years."""
    stations: pd.DataFrame
    """As they stood at the end of the site's years, with their farthest `distance_km`.

    `us_automated` marks the airports to whose speeds AERMET would add half a knot, and
    `files_utc_offset` is the standard time that a station's latest file was read in.
    """
    elevation_m: float | None


def set_up(
    connection: DuckDBPyConnection,
    sources: Sources,
    declared: Declared,
    location: Location,
    years: Sequence[int],
) -> Setup:
    stated = site_stations(connection, sources, declared)
    shift = pd.Timedelta(hours=location.utc_offset)
    start, end = pd.Timestamp(years[0], 1, 1) - shift, pd.Timestamp(years[-1] + 1, 1, 1) - shift
    periods = _periods(connection, stated, start, end, location.utc_offset)
    within = periods[(periods["last_utc"] > start) & (periods["after_utc"] < end)]
    stations = _with_history(location, stated, within)
    stations["us_automated"] = us_automated(connection, stations, years[-1])
    clocks = select(connection, "SELECT station, utc_offset FROM stations_in_files")
    stations["files_utc_offset"] = clocks.set_index("station")["utc_offset"].astype(float)
    return Setup(stated, periods, within, stations, site_elevation(sources, stations))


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
    stated = stations.loc[periods["station"], _FACTS_SETUP].astype(float)
    return periods.fillna(stated.reset_index(drop=True))


def _with_history(location: Location, stations: pd.DataFrame, within: pd.DataFrame) -> pd.DataFrame:
    distances = distance_km(location.latitude, location.longitude, within)
    latest = within.drop_duplicates("station", keep="last").set_index("station")
    return stations.assign(
        **{fact: latest[fact] for fact in _FACTS_SETUP},
        distance_km=distances.groupby(within["station"]).max(skipna=False),
    )


_OBSERVED = f"""
SELECT
    station, hour_ending(time_utc, $4) AS time_utc,
    {", ".join(f"count(coalesce({each})) > 0 AS {name}" for name, each in MEASURED_AS.items())}
FROM observations
WHERE list_contains($1::VARCHAR[], station) AND time_utc > $2 AND time_utc <= $3
GROUP BY ALL
"""

# A launch serves the hours within half a day of it.
_LAUNCHED = """
SELECT DISTINCT station, hour_ending(time_utc, $4) + to_hours(step) AS time_utc, true AS soundings
FROM (
    SELECT DISTINCT station, time_utc FROM sounding_levels
    WHERE list_contains($1::VARCHAR[], station) AND time_utc > $2 AND time_utc <= $3
), range(-12, 12) AS around(step)
"""


def neighbours(
    connection: DuckDBPyConnection, submission: Submission, rule_set: RuleSet
) -> Neighbours:
    """Only stations that could outrank the site's own are read, so most builds read none."""
    hours, location = submission.hours, submission.location
    limits = [rule.limits for rule in rule_set.rules if rule.test == "source"]
    lesser = kinds_to_better(hours, submission.stations["kind"])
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
        # A station of unknown position may be near.
        names = list(known.index[~(known["distance_km"] > reach_km)])
        return select(connection, query, names, *span, location.utc_offset)

    held = pd.concat([read(_OBSERVED, "radius_km"), read(_LAUNCHED, "soundings_km")])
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
