"""The steps of a build, in order. Each is handed the settings that it uses."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.site_evaluation import evaluate
from metdb.build import metfiles as export
from metdb.build import stored_builds
from metdb.build.build_result import Build
from metdb.build.derivation import Physics, derive
from metdb.build.inputs import data_files, surface
from metdb.build.inputs.hours import Inputs, WeatherReader, check_named_heights
from metdb.build.inputs.site_stations import Setup, namesakes, neighbours, set_up
from metdb.build.inputs.upper_air import NO_DAILY_HEIGHTS, read_daily_heights
from metdb.build.isc import isc_findings, isc_layout
from metdb.build.provenance import overriding_files, trace, unchecked_stations
from metdb.common.meanwhile import meanwhile
from metdb.common.progress import Progress
from metdb.compliance.assessment import judge, rules_of
from metdb.compliance.findings import Finding, Submission
from metdb.compliance.rules.completeness import useless_years
from metdb.errors import MetdbError, SettingError
from metdb.ingest.load import load
from metdb.ingest.load_result import LoadResult
from metdb.methods.registry import METHODS
from metdb.qc.build_flags import open_doubts
from metdb.qc.run import check_for_build
from metdb.schema.rules import RuleSet
from metdb.site import Site
from metdb.site.surface.characteristics import SurfaceBasis
from metdb.store.access import transaction
from metdb.store.database import scalar, select
from metdb.store.kept_files import keeping


def build_each(
    connection: DuckDBPyConnection,
    sites: Iterable[Site],
    progress: Progress,
    deliver: Callable[[Build], Build],
) -> Iterator[Build | MetdbError]:
    """Each site is one transaction, which stands only if its files are delivered."""
    reader = WeatherReader(connection)
    for site in sites:
        built: Build | MetdbError
        try:
            with transaction(connection), site.blamed():
                built = _build(reader, site.afresh(), progress)
                with keeping(connection) as keeper:
                    keeper.keep_written(built.metfiles.values())
                    built = deliver(built)
                    stored_builds.store_manifests(connection, keeper, built.entry, built.written)
        except MetdbError as error:
            reader.forget()
            built = error
        yield built


def _build(reader: WeatherReader, site: Site, progress: Progress) -> Build:
    connection = reader.connection
    rules_of(site.rules, site.companions)  # A fault in them should not wait for a long load.
    requests = surface.load_requests(site.surface, site.companions)
    requests += data_files.load_requests(site.load, site.companions.folder)
    loaded = load(connection, requests, progress, site.keep_files)
    loaded.stale.pop(site.name, None)
    progress(f"Building {site.name}", 0, 1)
    setup = set_up_site(connection, site)
    check_years_held(connection, site.sources.wind, site.years)
    surface.store_land_use(connection, ground_of(site, setup))
    overriding = overriding_files(connection, list(setup.stations.index), loaded.digests)
    build_id = stored_builds.store_settings(connection, site, setup, overriding)
    stations = list(setup.stations.index)
    if site.processing.check_data and check_for_build(connection, build_id, stations, progress):
        reader.forget()
    built = replace(derived(reader, site, setup, build_id, overriding), loaded=loaded)
    with meanwhile(partial(stored_builds.store_hours, connection, build_id, built.hours)):
        built = concluded(built)
    stored_builds.store_results(
        connection, build_id, site, built.submission, built.findings, built.metfiles
    )
    progress(f"Building {site.name}", 1, 1)
    return with_coverage(connection, built)


def set_up_site(connection: DuckDBPyConnection, site: Site) -> Setup:
    return set_up(connection, site.sources, site.stations, site.location, site.years)


def ground_of(site: Site, setup: Setup) -> surface.Ground:
    return surface.Ground(
        site.surface,
        site.companions,
        site.location,
        site.years,
        site.rules,
        wind_station=setup.stations.loc[site.sources.by_input()["wind"], ["latitude", "longitude"]],
        rain_stations=site.sources.by_input()["rain"],
    )


def derived(
    reader: WeatherReader, site: Site, setup: Setup, build_id: int, overriding: list[str]
) -> Build:
    """All that needs the archive. `concluded` adds the findings and the metfiles."""
    connection, stations = reader.connection, setup.stations
    basis = surface.read_surface(connection, ground_of(site, setup))
    inputs = _inputs(reader, site, setup, build_id, basis)
    physics = Physics(METHODS[site.method], site.method_constants, site.processing)
    provenance = trace(connection, build_id, basis.file_id)
    submission = Submission(
        location=site.location,
        years=site.years,
        sources=site.sources,
        declared=site.stations,
        method=site.method,
        constants=site.constants,
        processing=site.processing,
        hours=derive(physics, site.location, site.years, inputs),
        levels=inputs.levels,
        stations=stations,
        ground=basis,
        namesakes=namesakes(connection, site.name, stations),
        overriding_files=overriding,
        periods=setup.within_years,
        flags=provenance.flags,
        unchecked=unchecked_stations(connection, build_id),
    )
    rule_set = rules_of(site.rules, site.companions)
    nearby = neighbours(connection, submission, rule_set)
    written = submission.hours[submission.hours["year"].isin(site.years)]
    doubts = open_doubts(connection, build_id, written)
    submission = replace(submission, nearby=nearby, doubts=doubts)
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


def concluded(built: Build) -> Build:
    findings = _findings(built.site, built.submission, built.rule_set)
    return replace(built, findings=findings, metfiles=metfiles(built.site, built.submission))


def _inputs(
    reader: WeatherReader, site: Site, setup: Setup, build_id: int, basis: SurfaceBasis
) -> Inputs:
    method, mast = METHODS[site.method], site.sources.wind[0]
    weather = reader.read(build_id, site.name, site.sources, site.years)
    check_named_heights(site.processing, mast, weather.levels)
    daily_heights = NO_DAILY_HEIGHTS
    if isc_layout(site.processing, method):
        stations = site.sources.by_input()["mixing_height"]
        daily_heights = read_daily_heights(reader.connection, stations, site.years, method)
    others = {station: own.table for station, own in basis.of_stations.items()}
    return Inputs(
        *weather, basis.table, setup.stations, setup.elevation_m, daily_heights, mast, others
    )


def _findings(site: Site, submission: Submission, rule_set: RuleSet) -> list[Finding]:
    method, findings = METHODS[site.method], judge(submission, rule_set)
    if isc_layout(site.processing, method):
        findings += isc_findings(site.name, submission.hours)
    if method.is_for_isc:
        return findings
    return [*findings, *useless_years(submission.written, findings)]


def metfiles(site: Site, submission: Submission) -> dict[str, bytes]:
    marks = export.header_marks(site.release, site.processing.adjust_ustar, site.synthetic)
    files = export.aermod_files(submission, site.name, marks)
    if layout := isc_layout(site.processing, METHODS[site.method]):
        files |= export.isc_files(submission, site.name, layout, site.synthetic)
    return files


def with_coverage(connection: DuckDBPyConnection, built: Build) -> Build:
    query = "FROM site_coverage WHERE site = ? ORDER BY year"
    return replace(built, coverage=select(connection, query, built.site.name))


MOST_EMPTY_YEARS = 5

_YEARS_HELD = """
SELECT coalesce(list(DISTINCT year ORDER BY year), []) FROM (
    SELECT unnest(generate_series(year(first_utc), year(last_utc))) AS year
    FROM loaded_stretches JOIN files USING (file_id)
    WHERE in_use AND list_contains(?, station)
)
"""


def check_years_held(
    connection: DuckDBPyConnection, wind_stations: Sequence[str], years: Sequence[int]
) -> None:
    if len(years) <= MOST_EMPTY_YEARS:
        return
    held = scalar(connection, _YEARS_HELD, list(wind_stations))
    if len(empty := sorted(set(years) - set(held))) > MOST_EMPTY_YEARS:
        record = f"They have data from {held[0]} to {held[-1]}." if held else "They have none."
        raise SettingError(
            f"the wind stations have no data in {len(empty)} of these years, from {empty[0]} to "
            f"{empty[-1]}, and the limit is {MOST_EMPTY_YEARS} such years. {record}",
            "years",
        )
