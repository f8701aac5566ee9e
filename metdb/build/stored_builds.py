"""Stores and reads the archive's record of a build, which is enough to explain and rebuild it."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.build.inputs.site_stations import SiteStations, ranked_sources
from metdb.compliance.findings import Finding, Submission
from metdb.compliance.verdict import verdict_of
from metdb.errors import MetdbError, suggestion
from metdb.ingest.step1_discover import digest
from metdb.site import Site
from metdb.store import log
from metdb.store.database import append, records
from metdb.store.kept_files import Keeper
from metdb.version import VERSION
from metdb.writers.manifest import MANIFEST


def store_settings(
    connection: DuckDBPyConnection,
    site: Site,
    site_stations: SiteStations,
    overriding_files: list[str],
) -> int:
    """Logs the build, stores the settings that the site's views read, and returns its number."""
    build_id = log.add_entry(connection, "build", site.name)
    settings = {
        "site": site.name,
        "built_utc": log.now_utc(),
        "metdb_version": VERSION,
        "site_file": str(site.path.absolute()),
        "site_sha256": site.sha256,
        "site_text": site.text,
        "overriding_files": overriding_files,
        "rain_records": site.sources.by_input()["rain"] if site.surface.moisture == "auto" else [],
        "years": site.years,
        "elevation_m": site_stations.elevation_m,
        "max_gap_hours": site.processing.max_gap_hours,
        "direction_mean": site.processing.direction_mean,
        "replace_calms": site.processing.replace_calms,
        "use_higher_levels": site.processing.use_higher_levels,
        **site.location.model_dump(),
    }
    tables = {
        "builds": pd.DataFrame([settings]),
        "built_stations": site_stations.stated.reset_index(),
        "built_periods": site_stations.periods,
        "built_sources": ranked_sources(site.sources, site_stations.stated),
    }
    _append_all(connection, build_id, tables)
    return build_id


def store_hours(connection: DuckDBPyConnection, build_id: int, hours: pd.DataFrame) -> None:
    """Stores the hours. For speed, empty columns are dropped and text is passed as categories."""
    hours = hours.dropna(axis="columns", how="all")
    text_columns = [name for name in hours if hours[name].dtype == "str"]
    _append_all(
        connection, build_id, {"built_hours": hours.astype(dict.fromkeys(text_columns, "category"))}
    )


def store_results(
    connection: DuckDBPyConnection,
    build_id: int,
    site: Site,
    submission: Submission,
    findings: list[Finding],
    files: Mapping[str, bytes],
) -> None:
    steps = [finding.next_step for finding in findings]
    tables = {
        "built_findings": pd.DataFrame([finding.as_row() for finding in findings]).assign(
            next_step=pd.Series([step.to_json() if step else None for step in steps], dtype=object)
        ),
        "built_metfiles": pd.DataFrame(
            {"file": list(files), "sha256": map(digest, files.values())}
        ),
    }
    _append_all(connection, build_id, tables)
    for name, content in site.companions.kept.items():
        connection.execute(
            "INSERT INTO built_companions VALUES (?, ?, ?)", [build_id, name, content]
        )
    connection.execute(
        "UPDATE builds SET surface_file_id = ? WHERE build_id = ?",
        [submission.surface.file_id, build_id],
    )
    verdict = verdict_of(finding.result for finding in findings)
    years = f"{site.years[0]}" + f"-{site.years[-1]}" * (len(site.years) > 1)
    connection.execute(
        "UPDATE log_entries SET summary = ? WHERE entry = ?",
        [f"{site.name}, {years}: {verdict.words.lower()}", build_id],
    )


def _append_all(
    connection: DuckDBPyConnection, build_id: int, tables: dict[str, pd.DataFrame]
) -> None:
    for table, rows in tables.items():
        append(connection, table, rows.assign(build_id=build_id))


def store_manifests(
    connection: DuckDBPyConnection, keeper: Keeper, build_id: int, written: list[Path]
) -> None:
    """Records each manifest that was written. Its digest identifies the whole package."""
    for path in (path for path in written if path.name == MANIFEST):
        manifest = path.read_bytes()
        keeper.keep_bytes(manifest)
        row = [build_id, str(path.parent.absolute()), digest(manifest)]
        connection.execute("INSERT INTO built_folders VALUES (?, ?, ?)", row)


def find_build(connection: DuckDBPyConnection, build: int | str) -> int:
    """The number of a build, given either that number or a site's name for its latest build."""
    latest = dict(connection.execute("SELECT site, build_id FROM sites ORDER BY site").fetchall())
    if build in latest:
        return int(latest[build])
    if isinstance(build, int) or build.isdecimal():
        log.require(connection, int(build), "build")
        return int(build)
    hint = suggestion(build, latest) if latest else "The archive holds no build."
    raise MetdbError(f"No site called '{build}' has been built. {hint}")


def recorded_site(connection: DuckDBPyConnection, build_id: int) -> tuple[Site, list[str]]:
    """The site as it was built, and the files from elsewhere that overrode its own files' data."""
    [row] = records(connection, "FROM builds WHERE build_id = ?", build_id)
    kept = connection.execute(
        "SELECT name, content FROM built_companions WHERE build_id = ?", [build_id]
    )
    recorded = Site.recorded(
        Path(row["site_file"]),
        row["site_text"],
        row["site_sha256"],
        dict(kept.fetchall()),
        row["metdb_version"],
    )
    [site] = (site for site in recorded.variants() if site.name == row["site"])
    return site, row["overriding_files"]


def metfile_digests(connection: DuckDBPyConnection, build_id: int) -> dict[str, str]:
    query = "SELECT file, sha256 FROM built_metfiles WHERE build_id = ? ORDER BY rowid"
    return dict(connection.execute(query, [build_id]).fetchall())


def manifest_digests(connection: DuckDBPyConnection, build_id: int) -> dict[Path, str]:
    """Each folder that the build wrote, and the SHA-256 of the manifest that it put there."""
    query = "SELECT folder, manifest_sha256 FROM built_folders WHERE build_id = ? ORDER BY rowid"
    rows = connection.execute(query, [build_id]).fetchall()
    return {Path(folder): sha256 for folder, sha256 in rows}
