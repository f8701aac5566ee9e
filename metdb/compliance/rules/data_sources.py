"""Rules on where the data come from: stations, soundings and prognostic models."""

from collections.abc import Iterator

import pandas as pd

from metdb.common.geography import short_arc
from metdb.common.text import counted, listed
from metdb.compliance.findings import Outcome, Result, Submission
from metdb.messages import NextStep
from metdb.schema.catalogue import PLAIN_INPUTS
from metdb.site.site_tables import TapmSetup

KIND_NAMES = {"as2923": "AS 2923", "bureau": "weather service", "prognostic": "model"}
"""The kinds of station, in the guideline's order of preference."""
MEASURED_AS = {
    "wind": "wind_speed_ms",
    "temperature": "temperature_c",
    "cloud": "cloud_tenths, opaque_cloud_tenths",
    "humidity": "relative_humidity_pct, dew_point_c",
    "pressure": "pressure_hpa, qnh_hpa, sea_level_pressure_hpa",
    "rain": "rain_mm",
}
"""For each key of `[sources]`, the columns of which any one supplies that input."""
SOUNDINGS_KM = 100

_MANDATORY = ("wind", "temperature")
_INPUT_NAMES = {"cloud": "cloud or radiation", "soundings": "convective mixing height"}
# If a better source was available for this share of a year's hours, the rule warns, or fails.
_WARNING_SHARE, _FAILING_SHARE = 0.1, 0.5

_MAX_FILES_LISTED = 3
_STATION_COLUMNS = {
    **{key: [f"{key}_station"] for key in ("pressure", "humidity", "cloud", "rain")},
    "radiation": [f"{v.name}_station" for v in PLAIN_INPUTS if v.source == "radiation"],
    "soundings": ["sounding_station"],
}
_FLAT_GRIDS_KM = (10, 3, 1)
_FINEST_GRID_KM = 0.3


def distance(submission: Submission, radius_km: float) -> Iterator[Outcome]:
    for name, kilometres in submission.stations["distance_km"][
        _mandatory_stations(submission)
    ].items():
        if pd.isna(kilometres):
            evidence = f"The position of {name} is not known."
            yield Outcome(Result.FAIL, evidence, next_step=_give_position(str(name)))
        else:
            result = Result.PASS if kilometres <= radius_km else Result.FAIL
            is_model = submission.stations["kind"][str(name)] in ("prognostic",)
            subject = f"The grid point of the model {name}" if is_model else name
            yield Outcome(result, f"{subject} is {kilometres:.2f} km from the site.")


def _give_position(station: str) -> NextStep:
    return NextStep(
        f"Give the latitude and longitude of {station}.", site_keys=(f"[stations.{station}]",)
    )


def source(
    submission: Submission, radius_km: float, soundings_km: float = SOUNDINGS_KM
) -> Iterator[Outcome]:
    """Test that no input came from a less preferred source while a better one had data."""
    hours, stations = submission.hours, submission.stations
    suppliers = stations.loc[
        list(dict.fromkeys(_suppliers(hours, "wind") + _suppliers(hours, "temperature")))
    ]
    concerns = [*_undescribed_stations(suppliers), *_mixed_with_a_model(submission)]
    for name in (*MEASURED_AS, "soundings"):
        concerns += _better_sources_unused(
            submission, name, soundings_km if name == "soundings" else radius_km
        )
    yield from concerns
    for name in () if concerns else _MANDATORY:
        kinds = stations["kind"][_suppliers(hours, name)]
        used = listed(f"{station} ({KIND_NAMES[kind]})" for station, kind in kinds.items())
        evidence = f"The {name} is from {used}."
        if "prognostic" in kinds.to_list():
            evidence += f" The archive has few or no measurements within {radius_km:g} km "
            evidence += "for the same hours."
        yield Outcome(Result.PASS, evidence)


def models_used(submission: Submission) -> dict[str, list[str]]:
    """For each prognostic model, the inputs that it supplied in at least one hour."""
    kinds, suppliers = submission.stations["kind"], submission.hours.filter(like="_station")
    inputs = {
        str(name): [
            column.removesuffix("_station").replace("_", " ").replace("sounding", "upper levels")
            for column in suppliers.columns[suppliers.isin([name]).any()]
        ]
        for name in kinds.index[kinds == "prognostic"]
    }
    return {name: given for name, given in inputs.items() if given}


def less_preferred_kinds(hours: pd.DataFrame, kinds: pd.Series) -> set[str]:
    """The less preferred kinds of station that supplied enough to warrant seeking a better one."""
    lesser = {"prognostic"} & set(kinds)
    for name in _MANDATORY:
        given = hours[f"{name}_station"]
        from_bureau = given.isin(kinds.index[kinds == "bureau"])
        if _yearly_shares(hours, from_bureau, given.notna()).max() >= _WARNING_SHARE:
            lesser.add("bureau")
    return lesser


def _suppliers(hours: pd.DataFrame, name: str) -> list[str]:
    return sorted(pd.Series(hours[f"{name}_station"].unique()).dropna())


def _yearly_shares(hours: pd.DataFrame, part: pd.Series, whole: pd.Series) -> pd.Series:
    return part[whole].groupby(hours["year"][whole]).mean()


def _undescribed_stations(suppliers: pd.DataFrame) -> Iterator[Outcome]:
    for column, keys in (("kind", "kind"), ("distance_km", "latitude and longitude")):
        if unknown := list(suppliers.index[suppliers[column].isna()]):
            evidence = f"The site file does not give the {keys} of {listed(unknown)}."
            yield Outcome(Result.JUDGEMENT, evidence)


def _mixed_with_a_model(submission: Submission) -> Iterator[Outcome]:
    models = submission.stations.index[submission.stations["kind"] == "prognostic"]
    for name in _MANDATORY if len(models) else ():
        given = submission.hours[f"{name}_station"].dropna()
        modelled = given[given.isin(models)]
        if 0 < len(modelled) < len(given):
            yield Outcome(
                Result.WARNING,
                f"The {name} of {len(modelled):,} of {counted(len(given), 'hour')} is from a "
                f"model, {listed(sorted(modelled.unique()))}, and the rest is measured.",
            )


def _better_sources_unused(
    submission: Submission, name: str, radius_km: float
) -> Iterator[Outcome]:
    """Yield an outcome for each preferred station that measured an input but was not used."""
    hours, near = submission.hours, submission.nearby
    if name not in near.hours or (held := near.hours[near.hours[name].isin([True])]).empty:
        return
    given = _supplier_by_hour(hours, name)
    given_kind = given.map(submission.stations["kind"])
    for station, own in held.groupby("station"):
        facts = near.stations.to_dict("index")[station]
        kind, kilometres = facts["kind"], facts["distance_km"]
        outranked = ["prognostic"] + ["bureau"] * (name in _MANDATORY and kind in ("as2923",))
        passed_over = given_kind.isin(outranked) & hours["time_utc"].isin(own["time_utc"])
        shares = _yearly_shares(hours, passed_over, given.notna())
        if kilometres > radius_km or not shares.max() >= _WARNING_SHARE:
            continue
        by_model = _yearly_shares(
            hours, passed_over & given_kind.isin(["prognostic"]), given.notna()
        )
        lesser = submission.stations["kind"][sorted(given[passed_over].unique())]
        evidence = (
            f"The {_INPUT_NAMES.get(name, name)} is from "
            f"{listed(f'{each} ({KIND_NAMES[its_kind]})' for each, its_kind in lesser.items())} in "
            f"{counted(int(passed_over.sum()), 'hour')} of {listed(shares.index[shares > 0])} for "
            f"which {station} has {'soundings' if name == 'soundings' else 'measurements'}"
        )
        if pd.isna(kilometres):
            evidence += f", and may be within {radius_km:g} km."
            yield Outcome(Result.JUDGEMENT, evidence, next_step=_give_position(str(station)))
        else:
            evidence += f", {kilometres:.1f} km from the site."
            step = NextStep(
                f"Make {station} the first source of {name}.", site_keys=(f"sources.{name}",)
            )
            is_barred = name in _MANDATORY and by_model.max() >= _FAILING_SHARE
            yield Outcome(Result.FAIL if is_barred else Result.WARNING, evidence, next_step=step)


def _supplier_by_hour(hours: pd.DataFrame, name: str) -> pd.Series:
    """The station that supplied an input in each hour.

    A model's radiation counts as cloud, and its mixing heights and profiles count as soundings,
    because those are the measurements that could have replaced them.
    """
    if name == "soundings":
        is_supplied = hours["convective_height_origin"].isin(["model", "measured"])
        given = hours["mixing_height_station"].where(is_supplied, hours["sounding_station"])
        return given.where(hours["convective_height_m"].notna())
    if name == "cloud":
        given = hours["cloud_station"].astype(object)
        for origin in ("net_radiation", "solar_radiation"):
            given = given.mask(hours["heat_flux_origin"].isin([origin]), hours[f"{origin}_station"])
        return given
    return hours[f"{name}_station"]


def representativeness(submission: Submission) -> Iterator[Outcome]:
    sources = submission.sources.by_input()
    soundings = sources.pop("soundings")
    others = [
        n for key, names in sources.items() if key not in ("wind", "temperature") for n in names
    ]
    evidence = (
        f"Wind and temperature: {_with_distances(submission, _mandatory_stations(submission))}. "
    )
    evidence += f"Supplementary data: {_with_distances(submission, others)}. "
    evidence += f"Soundings: {_with_distances(submission, soundings) if soundings else 'none'}."
    yield Outcome(Result.JUDGEMENT, evidence)


def accreditation(submission: Submission) -> Iterator[Outcome]:
    kinds = submission.stations["kind"][_mandatory_stations(submission)]
    if declared := list(kinds.index[kinds == "as2923"]):
        evidence = (
            f"The site file declares {listed(declared)} to meet AS 2923. "
            "This cannot be tested from the data."
        )
        yield Outcome(Result.JUDGEMENT, evidence)


def _mandatory_stations(submission: Submission) -> list[str]:
    sources = submission.sources
    return list(dict.fromkeys([*sources.wind, *sources.temperature]))


def _with_distances(submission: Submission, names: list[str]) -> str:
    stations = submission.stations.loc[list(dict.fromkeys(names))]
    return listed(
        f"{name} ({'a model, ' * (kind in ('prognostic',))}"
        f"{'position not known' if pd.isna(kilometres) else f'{kilometres:.1f} km'})"
        for name, kind, kilometres in stations[["kind", "distance_km"]].itertuples()
    )


def named_files(submission: Submission, radius_km: float) -> Iterator[Outcome]:
    """Warn if the data are not those that the site file names, as in a shared archive."""
    yield from _unused_sources(submission)
    if overriding := submission.overriding_files:
        more = (
            f" and {len(overriding) - _MAX_FILES_LISTED:,} more"
            if overriding[_MAX_FILES_LISTED:]
            else ""
        )
        yield Outcome(
            Result.WARNING,
            "Files that the site file does not name were loaded later, and take precedence where "
            f"they overlap its files: {', '.join(overriding[:_MAX_FILES_LISTED])}{more}.",
        )
    namesakes = submission.namesakes
    for other in namesakes[namesakes["apart_km"] > radius_km].to_dict("records"):
        yield Outcome(
            Result.WARNING,
            f"The site {other['site']} has a station named {other['station']} that is "
            f"{other['apart_km']:.0f} km from this site's. An archive treats one identifier as one "
            "station, so their data are mixed.",
            next_step=NextStep(
                "Give the two stations different identifiers, or use separate archives.",
                site_keys=("[stations]", "load.station"),
            ),
        )


def _unused_sources(submission: Submission) -> Iterator[Outcome]:
    for key, columns in _STATION_COLUMNS.items():
        named = getattr(submission.sources, key)
        chose_moisture = key == "rain" and submission.surface.rainfall
        if named and not chose_moisture and submission.hours[columns].isna().all(axis=None):
            evidence = f"No hour has {key} from {listed(named)}, which the site names as a source."
            step = NextStep(
                f"Check which stations have {key} for these years, and correct the site's sources.",
                "stations",
                site_keys=(f"sources.{key}",),
            )
            yield Outcome(Result.WARNING, evidence, next_step=step)


def time_zones(submission: Submission, most_wm2: float, most_percent: float) -> Iterator[Outcome]:
    """Look for time-zone errors: an unlikely UTC offset for the site, or sunshine at night."""
    yield from _site_time_zone(submission)
    hours = submission.hours
    radiation = hours[["solar_radiation_wm2", "net_radiation_wm2"]].max(axis="columns")
    at_night = radiation[hours["sun_elevation_deg"] < -5].dropna()
    if len(at_night):
        bright = at_night > most_wm2
        nights = counted(len(at_night), "night hour")
        evidence = f"{bright.sum():,} of {nights} have radiation over {most_wm2:g} W/m²."
        result = Result.WARNING if 100 * bright.mean() > most_percent else Result.PASS
        yield Outcome(result, evidence)


def _site_time_zone(submission: Submission) -> Iterator[Outcome]:
    """Warn if the wind station's files are closer to solar time than the site's time zone is.

    A logger may be set to any zone, so a mere difference between the two is not suspect.
    """
    station, location = submission.sources.wind[0], submission.location
    files_offset = submission.stations["files_utc_offset"][station]

    def hours_from_sun(utc_offset: float) -> float:
        return abs(float(short_arc(15 * utc_offset - location.longitude))) / 15

    if files_offset and hours_from_sun(files_offset) < hours_from_sun(location.utc_offset):
        yield Outcome(
            Result.WARNING,
            f"The hours are written in UTC{location.utc_offset:+g}, but the files of {station} "
            f"are in UTC{files_offset:+g}, which is closer to solar time.",
            next_step=NextStep(
                "Check that the site's time zone is its standard time, without daylight saving.",
                site_keys=("location.utc_offset",),
            ),
        )


def model_setup(
    submission: Submission,
    version: float,
    grid_points: float,
    vertical_levels: float,
    terrain_arc_seconds: float,
) -> Iterator[Outcome]:
    """Test the set-up of each prognostic model that supplied any input."""
    least = (version, grid_points, vertical_levels, terrain_arc_seconds)
    stations = submission.stations
    for name in models_used(submission):
        settings = submission.declared.get(name)
        if pd.notna(stations.loc[name, "model"]):
            yield from _other_model(name, stations.loc[[name]].iloc[0])
        elif settings is None or settings.tapm is None:
            evidence = f"The site file records no TAPM set-up for {name}, so it was not tested."
            yield Outcome(Result.JUDGEMENT, evidence)
        elif faults := _tapm_shortfalls(settings.tapm, *least):
            yield Outcome(Result.FAIL, f"{name} has {listed(faults)}.")
        else:
            setup = settings.tapm
            yield Outcome(
                Result.PASS,
                f"As the site file records it, {name} is TAPM {setup.version:g} with grids of "
                f"{listed(f'{km:g}' for km in setup.grids_km)} km, "
                f"{setup.grid_points} points a side, {setup.vertical_levels} levels "
                f"and {setup.terrain_arc_seconds:g}-second terrain.",
            )
            if not setup.default_databases:
                evidence = (
                    f"{name} uses modified land-use or soil data, which must be more "
                    "representative than the defaults."
                )
                yield Outcome(Result.JUDGEMENT, evidence)


def _other_model(name: str, cell: pd.Series) -> Iterator[Outcome]:
    """The guideline names only TAPM, so any other model is at best referred to the assessor."""
    grid_km, coarsest_km = cell["grid_km"], _FLAT_GRIDS_KM[-1]
    what = f"{name} is the model {cell['model']}"
    if pd.isna(grid_km):
        # Only BARRA2 point data can lack a grid spacing, and its finest grid is 4.4 km.
        yield Outcome(Result.FAIL, f"{what}, none of whose grids is as fine as {coarsest_km:g} km.")
    elif grid_km > coarsest_km:
        yield Outcome(
            Result.FAIL,
            f"{what}, on a grid of {grid_km:g} km. The innermost grid must be {_FINEST_GRID_KM:g} "
            f"km, or {coarsest_km:g} km in flat country.",
        )
    else:
        where = " in flat country only" if grid_km > _FINEST_GRID_KM else ""
        yield Outcome(
            Result.JUDGEMENT,
            f"{what}, and not TAPM. Its grid of {grid_km:g} km is fine enough{where}. The "
            "assessor must decide whether its set-up is equivalent.",
        )
    if pd.notna(cell["land_fraction"]) and cell["land_fraction"] < 0.5:
        evidence = f"The model treats the grid cell of {name} as sea or lake rather than land."
        yield Outcome(Result.WARNING, evidence)


def _tapm_shortfalls(
    setup: TapmSetup,
    version: float,
    grid_points: float,
    vertical_levels: float,
    terrain_arc_seconds: float,
) -> list[str]:
    wanted = _FLAT_GRIDS_KM if setup.flat_terrain else (*_FLAT_GRIDS_KM, _FINEST_GRID_KM)
    # A grid up to twice as fine is acceptable, and so are extra, coarser outer grids.
    absent = [km for km in wanted if not any(km / 2 < grid <= km for grid in setup.grids_km)]
    faults = {
        f"version {setup.version:g}": setup.version < version,
        f"no grid of {' or '.join(f'{km:g}' for km in absent)} km": bool(absent),
        f"only {setup.grid_points} grid points a side": setup.grid_points < grid_points,
        f"only {setup.vertical_levels} levels": setup.vertical_levels < vertical_levels,
        f"{setup.terrain_arc_seconds:g}-second terrain": setup.terrain_arc_seconds
        > terrain_arc_seconds,
    }
    return [fault for fault, found in faults.items() if found]
