"""The steps of a build, in order: load, check, derive the hours, assess them, write and store."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.site_evaluation import evaluate
from metdb.build import stored_builds
from metdb.build.build_result import Build
from metdb.build.derivation import Derivation, derive_hours
from metdb.build.inputs import data_files, surface
from metdb.build.inputs.hours import Inputs, WeatherReader, check_named_heights
from metdb.build.inputs.site_stations import (
    SiteStations,
    find_namesakes,
    find_neighbours,
    read_site_stations,
)
from metdb.build.inputs.upper_air import NO_DAILY_HEIGHTS, read_daily_heights
from metdb.build.provenance import overriding_files, read_provenance, unchecked_stations
from metdb.common.background import in_background
from metdb.common.progress import Progress
from metdb.compliance.assessment import assess, rules_of
from metdb.compliance.findings import Finding, Result, Submission
from metdb.compliance.rules.completeness import useless_years
from metdb.errors import MetdbError, SettingError
from metdb.ingest.load import load
from metdb.ingest.load_result import LoadResult
from metdb.methods.registry import METHODS
from metdb.qc.build_flags import open_events
from metdb.qc.run import check_for_build
from metdb.site import Site
from metdb.site.surface.characteristics import SurfaceBasis
from metdb.store.access import transaction
from metdb.store.database import scalar, select
from metdb.store.kept_files import keeping
from metdb.writers.aermod import file_pairs
from metdb.writers.registry import writers_for
from metdb.writers.writer import SiteHours

_MAX_EMPTY_YEARS = 5

_YEARS_WITH_DATA = """
SELECT coalesce(list(DISTINCT year ORDER BY year), []) FROM (
    SELECT unnest(generate_series(year(first_utc), year(last_utc))) AS year
    FROM loaded_stretches JOIN files USING (file_id)
    WHERE in_use AND list_contains(?, station)
)
"""


def build_each(
    connection: DuckDBPyConnection,
    sites: Iterable[Site],
    progress: Progress,
    deliver: Callable[[Build], Build],
) -> Iterator[Build | MetdbError]:
    """Builds each site in its own transaction, which is committed once its files are written."""
    reader = WeatherReader(connection)
    for site in sites:
        built: Build | MetdbError
        try:
            with transaction(connection), site.locating_errors():
                built = _build(reader, site.with_current_files(), progress)
                with keeping(connection) as keeper:
                    keeper.keep_written(built.metfiles.values())
                    built = deliver(built)
                    stored_builds.store_manifests(connection, keeper, built.entry, built.written)
        except MetdbError as error:
            reader.clear_cache()
            built = error
        yield built


def _build(reader: WeatherReader, site: Site, progress: Progress) -> Build:
    connection = reader.connection
    rules_of(site.rules, site.companions)  # Reports a faulty rule set before the slow load.
    requests = surface.load_requests(site.surface, site.companions)
    requests += data_files.load_requests(site.load, site.companions.folder)
    loaded = load(connection, requests, progress, site.keep_files)
    loaded.stale.pop(site.name, None)
    progress(f"Building {site.name}", 0, 1)
    site_stations = read_stations(connection, site)
    _check_years_have_data(connection, site.sources.wind, site.years)
    surface.store_land_use(connection, surface_inputs_of(site, site_stations))
    stations = list(site_stations.latest.index)
    overriding = overriding_files(connection, stations, loaded.digests)
    build_id = stored_builds.store_settings(connection, site, site_stations, overriding)
    if site.processing.check_data and check_for_build(connection, build_id, stations, progress):
        reader.clear_cache()
    built = replace(derive_build(reader, site, site_stations, build_id, overriding), loaded=loaded)
    with in_background(partial(stored_builds.store_hours, connection, build_id, built.hours)):
        built = assess_and_format(built)
    stored_builds.store_results(
        connection, build_id, site, built.submission, built.findings, built.metfiles
    )
    progress(f"Building {site.name}", 1, 1)
    return with_coverage(connection, built)


def read_stations(connection: DuckDBPyConnection, site: Site) -> SiteStations:
    return read_site_stations(connection, site.sources, site.stations, site.location, site.years)


def surface_inputs_of(site: Site, site_stations: SiteStations) -> surface.SurfaceInputs:
    sources = site.sources.by_input()
    return surface.SurfaceInputs(
        site.surface,
        site.companions,
        site.location,
        site.years,
        site.rules,
        wind_station=site_stations.latest.loc[sources["wind"], ["latitude", "longitude"]],
        rain_stations=sources["rain"],
    )


def derive_build(
    reader: WeatherReader,
    site: Site,
    site_stations: SiteStations,
    build_id: int,
    overriding: list[str],
) -> Build:
    """The steps that read the archive. The result has no findings or metfiles yet."""
    connection, stations = reader.connection, site_stations.latest
    basis = surface.read_surface(connection, surface_inputs_of(site, site_stations))
    method = METHODS[site.method]
    writers = writers_for(method, site.processing)
    derivation = Derivation(method, site.method_constants, site.processing, writers)
    inputs = _read_inputs(reader, site, site_stations, build_id, basis, derivation)
    provenance = read_provenance(connection, build_id, basis.file_id)
    submission = Submission(
        location=site.location,
        years=site.years,
        sources=site.sources,
        declared=site.stations,
        method=site.method,
        constants=site.constants,
        processing=site.processing,
        hours=derive_hours(derivation, site.location, site.years, inputs),
        levels=inputs.levels,
        stations=stations,
        surface=basis,
        namesakes=find_namesakes(connection, site.name, stations),
        overriding_files=overriding,
        periods=site_stations.within_years,
        flags=provenance.flags,
        unchecked=unchecked_stations(connection, build_id),
    )
    rule_set = rules_of(site.rules, site.companions)
    nearby = find_neighbours(connection, submission, rule_set)
    written = submission.hours[submission.hours["year"].isin(site.years)]
    open_flags = open_events(connection, build_id, written)
    submission = replace(submission, nearby=nearby, open_events=open_flags)
    return Build(
        entry=build_id,
        site=site,
        rule_set=rule_set,
        submission=submission,
        findings=[],
        coverage=pd.DataFrame(),
        provenance=provenance,
        loaded=LoadResult(),
        metfiles={},
        evaluation=evaluate(connection, site, stations),
    )


def _read_inputs(
    reader: WeatherReader,
    site: Site,
    site_stations: SiteStations,
    build_id: int,
    basis: SurfaceBasis,
    derivation: Derivation,
) -> Inputs:
    mast = site.sources.wind[0]
    weather = reader.read(build_id, site.name, site.sources, site.years)
    check_named_heights(site.processing, mast, weather.levels)
    daily_heights = NO_DAILY_HEIGHTS
    if derivation.uses_daily_heights:
        stations = site.sources.by_input()["mixing_height"]
        daily_heights = read_daily_heights(
            reader.connection, stations, site.years, derivation.method
        )
    others = {station: own.table for station, own in basis.of_stations.items()}
    return Inputs(
        *weather,
        basis.table,
        site_stations.latest,
        site_stations.elevation_m,
        daily_heights,
        mast,
        others,
    )


def assess_and_format(built: Build) -> Build:
    """Adds the findings and the metfiles. It uses no database, so it can run in parallel."""
    return replace(built, findings=_assess(built), metfiles=format_metfiles(built))


def _assess(built: Build) -> list[Finding]:
    findings, site_hours = assess(built.submission, built.rule_set), _site_hours(built)
    for writer in built.writers:
        findings += [
            Finding(rule, Result(result), evidence, year)
            for rule, result, evidence, year in writer.findings(site_hours)
        ]
    if METHODS[built.site.method].main_format != file_pairs.WRITER.name:
        return findings
    return [*findings, *useless_years(built.submission.written, findings)]


def format_metfiles(built: Build) -> dict[str, bytes]:
    """The contents of every writer's files, by name."""
    site_hours = _site_hours(built)
    return {
        name: content
        for writer in built.writers
        for name, content in writer.files(site_hours).items()
    }


def _site_hours(built: Build) -> SiteHours:
    site = built.site
    return SiteHours(
        name=site.name,
        years=site.years,
        latitude=site.location.latitude,
        longitude=site.location.longitude,
        processing=site.processing,
        release=site.release,
        synthetic=site.synthetic,
        sources=site.sources.model_dump(exclude_none=True),
        stations=built.submission.stations,
        hours=built.hours,
        levels=built.submission.levels,
    )


def with_coverage(connection: DuckDBPyConnection, built: Build) -> Build:
    query = "FROM site_coverage WHERE site = ? ORDER BY year"
    return replace(built, coverage=select(connection, query, built.site.name))


def _check_years_have_data(
    connection: DuckDBPyConnection, wind_stations: Sequence[str], years: Sequence[int]
) -> None:
    """Refuses a site with many years that have no wind data, which suggests a mistyped range."""
    if len(years) <= _MAX_EMPTY_YEARS:
        return
    held = scalar(connection, _YEARS_WITH_DATA, list(wind_stations))
    if len(empty := sorted(set(years) - set(held))) > _MAX_EMPTY_YEARS:
        record = (
            f"They have data from {held[0]} to {held[-1]}." if held else "They have no data at all."
        )
        raise SettingError(
            f"the wind stations have no data in {len(empty)} of these years, from {empty[0]} to "
            f"{empty[-1]}. A site may have at most {_MAX_EMPTY_YEARS} such years. {record}",
            "years",
        )
