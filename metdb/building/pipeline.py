"""The steps of a build, in order."""

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.building import inputs, site_files, surface
from metdb.building import stations as site_stations
from metdb.building.derive import derive
from metdb.building.export import metfiles
from metdb.building.provenance import overriding_files, trace
from metdb.building.result import Build
from metdb.database import append, select
from metdb.judging.findings import Finding, Submission
from metdb.judging.judge import judge
from metdb.loading.loader import load
from metdb.loading.sources import digest
from metdb.loading.store import last_file_id
from metdb.migrations import now_utc
from metdb.progress import Progress
from metdb.site import Site
from metdb.version import VERSION


def build(connection: DuckDBPyConnection, site: Site, progress: Progress) -> Build:
    requests = [*surface.load_requests(site), *site_files.load_requests(site)]
    loaded = load(connection, requests, progress)
    stage = f"Building {site.name}"
    progress(stage, 0, 3)
    stations = site_stations.site_stations(connection, site)
    elevation_m = site_stations.site_elevation(site, stations)
    build_id = _store_settings(connection, site, stations, elevation_m)
    ground = surface.read_surface(connection, site)
    given = inputs.read_inputs(connection, site, build_id, ground.table, stations, elevation_m)
    progress(stage, 1, 3)

    hours = derive(site, given)
    stations["distance_km"] = site_stations.distance_km(
        site.location.latitude, site.location.longitude, stations
    )
    submission = Submission(
        site,
        hours,
        given.levels,
        stations,
        ground,
        neighbours=site_stations.measuring_stations(connection, site, stations),
        namesakes=site_stations.namesakes(connection, site, stations),
        overriding_files=overriding_files(connection, build_id, loaded.digests),
    )
    findings = judge(submission)
    progress(stage, 2, 3)

    files = metfiles(submission)
    _store_results(connection, build_id, hours, findings, files)
    coverage = select(connection, "FROM site_coverage WHERE site = ? ORDER BY year", site.name)
    provenance = trace(connection, build_id, hours, ground.file_id)
    progress(stage, 3, 3)
    return Build(submission, findings, coverage, provenance, loaded, files)


def _store_settings(
    connection: DuckDBPyConnection, site: Site, stations: pd.DataFrame, elevation_m: float | None
) -> int:
    """The site's views read their settings from these rows."""
    [(build_id,)] = connection.sql("SELECT coalesce(max(build_id), 0) + 1 FROM builds").fetchall()
    settings = {
        "site": site.name,
        "built_utc": now_utc(),
        "metdb_version": VERSION,
        "site_file": str(site.path.absolute()),
        "site_sha256": site.sha256,
        "site_text": site.text,
        "last_file_id": last_file_id(connection),
        "years": site.years,
        "elevation_m": elevation_m,
        "max_gap_hours": site.processing.max_gap_hours,
        "direction_mean": site.processing.direction_mean,
        **site.location.model_dump(),
    }
    tables = {
        "builds": pd.DataFrame([settings]),
        "built_stations": stations.reset_index(),
        "built_sources": site_stations.ranked_sources(site, stations),
    }
    _append_all(connection, build_id, tables)
    return int(build_id)


def _store_results(
    connection: DuckDBPyConnection,
    build_id: int,
    hours: pd.DataFrame,
    findings: list[Finding],
    files: dict[str, bytes],
) -> None:
    tables = {
        "built_hours": hours,
        "built_findings": pd.DataFrame([finding.as_row() for finding in findings]),
        "built_metfiles": pd.DataFrame(
            {"file": list(files), "sha256": map(digest, files.values())}
        ),
    }
    _append_all(connection, build_id, tables)


def _append_all(
    connection: DuckDBPyConnection, build_id: int, tables: dict[str, pd.DataFrame]
) -> None:
    for table, rows in tables.items():
        append(connection, table, rows.assign(build_id=build_id))
