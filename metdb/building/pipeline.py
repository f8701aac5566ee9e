"""The steps of a build, in order."""

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.building import inputs, site_files
from metdb.building import stations as site_stations
from metdb.building.derive import derive
from metdb.building.export import metfiles
from metdb.building.levels import read_levels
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
    loaded = load(connection, site_files.load_requests(site), progress)
    stage = f"Building {site.name}"
    progress(stage, 0, 3)
    stations = site_stations.site_stations(connection, site)
    elevation_m = site_stations.site_elevation(site, stations)
    build_id = _store_settings(connection, site, stations, elevation_m)
    surface_file_id = site_files.surface_file_id(connection, site)
    surface, land_use = site_files.read_surface(connection, site, surface_file_id)
    hourly = inputs.read_hours(connection, site)
    soundings = inputs.read_soundings(connection, build_id, hourly)
    levels = read_levels(connection, site)
    progress(stage, 1, 3)

    hours = derive(site, inputs.Inputs(hourly, levels, soundings, surface, stations, elevation_m))
    stations["distance_km"] = site_stations.distance_km(
        site.location.latitude, site.location.longitude, stations
    )
    submission = Submission(
        site,
        hours,
        levels,
        stations,
        surface,
        land_use,
        neighbours=site_stations.measuring_stations(connection, site, stations),
        namesakes=site_stations.namesakes(connection, site, stations),
        overriding_files=overriding_files(connection, build_id, loaded.digests),
    )
    findings = judge(submission)
    progress(stage, 2, 3)

    files = metfiles(submission)
    _store_results(connection, build_id, hours, findings, files)
    coverage = select(connection, "FROM site_coverage WHERE site = ? ORDER BY year", site.name)
    provenance = trace(connection, build_id, hours, surface_file_id)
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
