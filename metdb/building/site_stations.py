"""A site's stations: what is known of each, and how far away it is."""

from collections.abc import Mapping

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.common.geography import distance_km
from metdb.errors import SettingError, suggestion
from metdb.site.station_settings import DATED_FACTS, StationSettings
from metdb.site.tables import Sources
from metdb.store.database import select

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
