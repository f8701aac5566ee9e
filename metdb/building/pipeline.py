"""The steps of a build, in order."""

from collections.abc import Iterable, Iterator

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.access import transaction
from metdb.building import record, site_files, surface
from metdb.building import stations as site_stations
from metdb.building.derive import derive
from metdb.building.export import metfiles
from metdb.building.inputs import InputReader
from metdb.building.isc import isc_findings
from metdb.building.periods import station_periods, with_history
from metdb.building.provenance import overriding_files, trace
from metdb.building.result import Build
from metdb.custody.log import travel
from metdb.database import select
from metdb.errors import MetdbError
from metdb.judging.findings import Finding, Submission
from metdb.judging.judge import judge
from metdb.loading.loader import load
from metdb.loading.result import LoadResult
from metdb.progress import Progress
from metdb.site import Site


def build_each(
    connection: DuckDBPyConnection, sites: Iterable[Site], progress: Progress
) -> Iterator[Build | MetdbError]:
    """Each site is one transaction."""
    reader = InputReader(connection)
    for site in sites:
        built: Build | MetdbError
        try:
            with transaction(connection):
                built = _build(reader, site, progress)
        except MetdbError as error:
            reader.forget()
            built = error
        yield built


def _build(reader: InputReader, site: Site, progress: Progress) -> Build:
    connection = reader.connection
    site = site.afresh()
    requests = [*surface.load_requests(site), *site_files.load_requests(site)]
    loaded = load(connection, requests, progress)
    surface.store(connection, site)
    loaded.stale.pop(site.name, None)
    progress(f"Building {site.name}", 0, 2)
    stations = site_stations.site_stations(connection, site)
    overriding = overriding_files(connection, list(stations.index), loaded.digests)
    periods = station_periods(connection, site, stations)
    build_id = record.store_settings(connection, site, stations, periods, overriding)
    submission = _submission(reader, site, build_id, stations, periods, overriding)
    progress(f"Building {site.name}", 1, 2)
    findings, files = _findings(submission), metfiles(submission)
    record.store_results(connection, build_id, submission, findings, files)
    progress(f"Building {site.name}", 2, 2)
    return _result(connection, build_id, submission, findings, files, loaded)


def rebuild(connection: DuckDBPyConnection, build: int | str) -> Build:
    """Derives everything again, and writes nothing."""
    build_id = record.find_build(connection, build)
    travel(connection, build_id)
    site, overriding = record.recall(connection, build_id)
    stations = site_stations.site_stations(connection, site)
    periods = station_periods(connection, site, stations)
    submission = _submission(InputReader(connection), site, build_id, stations, periods, overriding)
    findings, files = _findings(submission), metfiles(submission)
    record.check_same(connection, build_id, files)
    return _result(connection, build_id, submission, findings, files, LoadResult())


def _submission(
    reader: InputReader,
    site: Site,
    build_id: int,
    stated: pd.DataFrame,
    periods: pd.DataFrame,
    overriding: list[str],
) -> Submission:
    connection = reader.connection
    stations = with_history(site, stated, periods)
    elevation_m = site_stations.site_elevation(site, stations)
    ground = surface.read_surface(connection, site)
    given = reader.read(site, build_id, ground.table, stations, elevation_m)
    return Submission(
        site,
        derive(site, given),
        given.levels,
        stations,
        ground,
        neighbours=site_stations.measuring_stations(connection, site, stations),
        namesakes=site_stations.namesakes(connection, site, stations),
        overriding_files=overriding,
    )


def _findings(submission: Submission) -> list[Finding]:
    return judge(submission) + isc_findings(submission)


def _result(
    connection: DuckDBPyConnection,
    build_id: int,
    submission: Submission,
    findings: list[Finding],
    files: dict[str, bytes],
    loaded: LoadResult,
) -> Build:
    site = submission.site
    coverage = select(connection, "FROM site_coverage WHERE site = ? ORDER BY year", site.name)
    provenance = trace(connection, build_id, submission.ground.file_id)
    return Build(build_id, submission, findings, coverage, provenance, loaded, files)
