"""The steps of a build, in order."""

from collections.abc import Iterable, Iterator

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.access import transaction
from metdb.building import record, site_files, surface
from metdb.building.derive import derive
from metdb.building.export import metfiles
from metdb.building.inputs import InputReader
from metdb.building.isc import isc_findings
from metdb.building.provenance import Provenance, overriding_files, trace, unchecked_stations
from metdb.building.result import Build
from metdb.building.setup import Setup, set_up, within_years
from metdb.building.stations import measuring_stations, namesakes
from metdb.custody.log import travel
from metdb.database import select
from metdb.errors import MetdbError
from metdb.judging.findings import Finding, Submission
from metdb.judging.judge import judge
from metdb.judging.rule_sets import rules_of
from metdb.judging.usefulness import useless_years
from metdb.loading.loader import load
from metdb.loading.result import LoadResult
from metdb.methods.registry import METHODS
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
    connection, site = reader.connection, site.afresh()
    rules_of(site)  # A fault in a user's rules should not wait for a long load.
    requests = [*surface.load_requests(site), *site_files.load_requests(site)]
    loaded = load(connection, requests, progress)
    loaded.stale.pop(site.name, None)
    surface.store(connection, site)
    progress(f"Building {site.name}", 0, 1)
    setup = set_up(connection, site)
    overriding = overriding_files(connection, list(setup.stations.index), loaded.digests)
    build_id = record.store_settings(connection, setup, overriding)
    submission, provenance = _submission(reader, setup, build_id, overriding)
    findings, files = _findings(submission), metfiles(submission)
    record.store_results(connection, build_id, submission, findings, files)
    progress(f"Building {site.name}", 1, 1)
    return Build(
        build_id, submission, findings, _coverage(connection, site), provenance, loaded, files
    )


def rebuild(connection: DuckDBPyConnection, build: int | str) -> Build:
    """Derives everything again, and writes nothing."""
    build_id = record.find_build(connection, build)
    travel(connection, build_id)
    site, overriding = record.recall(connection, build_id)
    reader, setup = InputReader(connection), set_up(connection, site)
    submission, provenance = _submission(reader, setup, build_id, overriding)
    findings, files = _findings(submission), metfiles(submission)
    record.check_same(connection, build_id, files)
    coverage = _coverage(connection, site)
    return Build(build_id, submission, findings, coverage, provenance, LoadResult(), files)


def _submission(
    reader: InputReader, setup: Setup, build_id: int, overriding: list[str]
) -> tuple[Submission, Provenance]:
    connection, site, stations = reader.connection, setup.site, setup.stations
    ground = surface.read_surface(connection, site)
    given = reader.read(site, build_id, ground.table, stations, setup.elevation_m)
    provenance = trace(connection, build_id, ground.file_id)
    submission = Submission(
        site,
        derive(site, given),
        given.levels,
        stations,
        ground,
        neighbours=measuring_stations(connection, site, stations),
        namesakes=namesakes(connection, site, stations),
        overriding_files=overriding,
        periods=within_years(site, setup.periods),
        flags=provenance.flags,
        unchecked=unchecked_stations(connection, build_id),
    )
    return submission, provenance


def _findings(submission: Submission) -> list[Finding]:
    findings = judge(submission) + isc_findings(submission)
    if METHODS[submission.site.method].is_for_isc:
        return findings
    return [*findings, *useless_years(submission.written, findings)]


def _coverage(connection: DuckDBPyConnection, site: Site) -> pd.DataFrame:
    return select(connection, "FROM site_coverage WHERE site = ? ORDER BY year", site.name)
