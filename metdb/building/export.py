"""A site's metfiles: a pair for each year, a pair for all years, and any ISC files."""

from metdb.building.isc import gaps_name, has_modelled_hours, isc_layout
from metdb.judging.findings import Submission
from metdb.metfiles import isc_file, profile_file, surface_file


def metfiles(submission: Submission) -> dict[str, bytes]:
    site, stations = submission.site, submission.stations
    adjusted = site.processing.adjust_ustar
    wind_station = site.sources.wind[0]
    header = surface_file.header(
        site.location.latitude,
        site.location.longitude,
        wind_station,
        site.sources.soundings[0] if site.sources.soundings else None,
        ["ADJ_U*"] * adjusted + ["SYNTHETIC DATA"] * site.synthetic,
    )
    kinds = {str(name): kind for name, kind in stations["kind"].items()}
    files: dict[str, str] = {}
    all_surface, all_profile = header, ""
    for year, rows in submission.hours.groupby("year"):
        surface = "".join(surface_file.records(rows, kinds))
        # AERMOD stops at sigmas with ADJ_U*, and section 1.3 wants none from a model.
        with_sigmas = (rows["wind_station"].map(kinds) != "prognostic") & (not adjusted)
        usual_height_m = stations["wind_height_m"][wind_station]
        profile = "".join(
            profile_file.records(rows, submission.levels, usual_height_m, with_sigmas)
        )
        files |= {f"{site.name}-{year}.sfc": header + surface, f"{site.name}-{year}.pfl": profile}
        all_surface += surface
        all_profile += profile
    files |= {f"{site.name}.sfc": all_surface, f"{site.name}.pfl": all_profile}
    files |= _isc_files(submission)
    return {name: text.encode("ascii") for name, text in files.items()}


def _isc_files(submission: Submission) -> dict[str, str]:
    """A file for each year that ISC could model, and a list of the hours that lack an input."""
    site, hours = submission.site, submission.hours
    if (layout := isc_layout(site)) is None:
        return {}
    upper_stations = [*(site.sources.mixing_height or []), *(site.sources.soundings or []), None]
    files = {}
    for year in site.years:
        if has_modelled_hours(rows := hours[hours["year"] == year]):
            header = isc_file.header(site.sources.wind[0], upper_stations[0], year, site.synthetic)
            files[f"{site.name}-{year}.met"] = header + "".join(isc_file.records(rows, layout))
    if hours["isc_reason"].notna().any():
        files[gaps_name(site)] = isc_file.gap_list(hours)
    return files
