"""The AERMOD writer: a surface and a profile file for each year, and a pair for all years."""

import pandas as pd

from metdb.writers.aermod import profile_file, surface_file
from metdb.writers.writer import SiteHours, Writer


def _files(site: SiteHours) -> dict[str, bytes]:
    hours, stations = site.hours, site.stations
    kinds = {str(name): kind for name, kind in stations["kind"].items()}
    surface = surface_file.records_by_year(hours, kinds)
    # AERMOD stops if it is given sigmas with ADJ_U*, and section 1.3 excludes a model's sigmas.
    is_modelled = hours["wind_station"].isin(stations.index[stations["kind"] == "prognostic"])
    with_sigmas = ~is_modelled & (not site.processing.adjust_ustar)
    profile = profile_file.records_by_year(
        hours, site.levels, stations["wind_height_m"][site.wind_station], with_sigmas
    )
    substituted = hours.filter(like="_substituted")
    files = {}
    for year in site.years:
        header = _header(site, substituted[hours["year"] == year])
        files[f"{site.name}-{year}.sfc"] = header + surface[year]
        files[f"{site.name}-{year}.pfl"] = profile[year]
    files[f"{site.name}.sfc"] = b"".join([_header(site, substituted), *surface.values()])
    files[f"{site.name}.pfl"] = b"".join(profile.values())
    return files


def _header(site: SiteHours, hours: pd.DataFrame) -> bytes:
    """The header of one surface file, which declares the substitutions in its own hours only."""
    keywords = {
        "ADJ_U*": site.processing.adjust_ustar,
        "SYNTHETIC DATA": site.synthetic,
        "BULKRN": site.processing.bulk_richardson_levels,
    }
    remarks = [
        f"metdb {site.release}",
        *(keyword for keyword, applies in keywords.items() if applies),
        *surface_file.substitution_keywords(hours),
    ]
    return surface_file.header(
        site.latitude, site.longitude, site.wind_station, site.first_station("soundings"), remarks
    ).encode("ascii")


WRITER = Writer(
    name="aermod",
    title="AERMOD",
    # Data capture and the rules are assessed on these files, so every site has them.
    is_wanted=lambda method, processing: True,
    files=_files,
    descriptions={".sfc": "Surface data for AERMOD", ".pfl": "Profile data for AERMOD"},
)
