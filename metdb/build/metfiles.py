"""A site's metfiles: a pair for each year, a pair for all years, and any ISC files."""

import pandas as pd

from metdb.build.isc import gaps_name, has_modelled_hours
from metdb.compliance.findings import Submission
from metdb.methods.processing import IscLayout
from metdb.writers import isc
from metdb.writers.aermod import profile_file, surface_file


def aermod_files(submission: Submission, site_name: str, marks: list[str]) -> dict[str, bytes]:
    """`marks` follow the version in the header, before what each file's own hours declare."""
    sources, stations, hours = submission.sources, submission.stations, submission.hours
    adjusted = submission.processing.adjust_ustar
    wind_station = sources.wind[0]
    marks = marks + ["BULKRN"] * bool(submission.processing.bulk_richardson_levels)

    def header(own_hours: pd.DataFrame) -> bytes:
        return surface_file.header(
            submission.location.latitude,
            submission.location.longitude,
            wind_station,
            sources.soundings[0] if sources.soundings else None,
            marks + surface_file.substitution_marks(own_hours),
        ).encode("ascii")

    substituted = hours.filter(like="_substituted")
    kinds = {str(name): kind for name, kind in stations["kind"].items()}
    # AERMOD stops at sigmas with ADJ_U*, and section 1.3 wants none from a model.
    is_modelled = hours["wind_station"].isin(stations.index[stations["kind"] == "prognostic"])
    with_sigmas = ~is_modelled & (not adjusted)
    surface = surface_file.records_by_year(hours, kinds)
    profile = profile_file.records_by_year(
        hours, submission.levels, stations["wind_height_m"][wind_station], with_sigmas
    )
    files = {}
    for year in submission.years:
        files[f"{site_name}-{year}.sfc"] = (
            header(substituted[hours["year"] == year]) + surface[year]
        )
        files[f"{site_name}-{year}.pfl"] = profile[year]
    files[f"{site_name}.sfc"] = b"".join([header(substituted), *surface.values()])
    files[f"{site_name}.pfl"] = b"".join(profile.values())
    return files


def header_marks(release: str, adjust_ustar: bool, synthetic: bool) -> list[str]:
    return [f"metdb {release}"] + ["ADJ_U*"] * adjust_ustar + ["SYNTHETIC DATA"] * synthetic


def isc_files(
    submission: Submission, site_name: str, layout: IscLayout, synthetic: bool
) -> dict[str, bytes]:
    """A file for each year that ISC could model, and a list of the hours that lack an input."""
    sources, hours = submission.sources, submission.hours
    upper_stations = [*(sources.mixing_height or []), *(sources.soundings or []), None]
    files = {}
    for year in submission.years:
        if has_modelled_hours(rows := hours[hours["year"] == year]):
            header = isc.header(sources.wind[0], upper_stations[0], year, synthetic)
            files[f"{site_name}-{year}.met"] = header.encode() + isc.records(rows, layout)
    if hours["isc_reason"].notna().any():
        files[gaps_name(site_name)] = isc.gap_list(hours).encode()
    return files
