"""A site's metfiles: a pair for each year, a pair for all years, and any ISC files."""

from metdb.building.isc import gaps_name, has_modelled_hours, isc_layout
from metdb.judging.findings import Submission
from metdb.metfiles import isc_file, profile_file, surface_file


def metfiles(submission: Submission) -> dict[str, bytes]:
    return _aermod_files(submission) | _isc_files(submission)


def _aermod_files(submission: Submission) -> dict[str, bytes]:
    site, stations, hours = submission.site, submission.stations, submission.hours
    adjusted = site.processing.adjust_ustar
    wind_station = site.sources.wind[0]
    header = surface_file.header(
        site.location.latitude,
        site.location.longitude,
        wind_station,
        site.sources.soundings[0] if site.sources.soundings else None,
        [f"metdb {site.release}"] + ["ADJ_U*"] * adjusted + ["SYNTHETIC DATA"] * site.synthetic,
    ).encode("ascii")
    kinds = {str(name): kind for name, kind in stations["kind"].items()}
    # AERMOD stops at sigmas with ADJ_U*, and section 1.3 wants none from a model.
    is_modelled = hours["wind_station"].isin(stations.index[stations["kind"] == "prognostic"])
    with_sigmas = ~is_modelled & (not adjusted)
    surface = surface_file.records_by_year(hours, kinds)
    profile = profile_file.records_by_year(
        hours, submission.levels, stations["wind_height_m"][wind_station], with_sigmas
    )
    files = {}
    for year in site.years:
        files[f"{site.name}-{year}.sfc"] = header + surface[year]
        files[f"{site.name}-{year}.pfl"] = profile[year]
    files[f"{site.name}.sfc"] = b"".join([header, *surface.values()])
    files[f"{site.name}.pfl"] = b"".join(profile.values())
    return files


def _isc_files(submission: Submission) -> dict[str, bytes]:
    """A file for each year that ISC could model, and a list of the hours that lack an input."""
    site, hours = submission.site, submission.hours
    if (layout := isc_layout(site)) is None:
        return {}
    upper_stations = [*(site.sources.mixing_height or []), *(site.sources.soundings or []), None]
    files = {}
    for year in site.years:
        if has_modelled_hours(rows := hours[hours["year"] == year]):
            header = isc_file.header(site.sources.wind[0], upper_stations[0], year, site.synthetic)
            files[f"{site.name}-{year}.met"] = header.encode() + isc_file.records(rows, layout)
    if hours["isc_reason"].notna().any():
        files[gaps_name(site)] = isc_file.gap_list(hours).encode()
    return files
