"""A site's metfiles: a pair for each year, and a pair for all years."""

import pandas as pd

from metdb.metfiles import profile_file, surface_file
from metdb.site import Site


def metfiles(site: Site, hours: pd.DataFrame, stations: pd.DataFrame) -> dict[str, bytes]:
    wind_station = site.sources.wind[0]
    header = surface_file.header(
        site.location.latitude,
        site.location.longitude,
        wind_station,
        site.sources.soundings[0] if site.sources.soundings else None,
        ["SYNTHETIC DATA"] if site.synthetic else [],
    )
    kinds = {str(name): kind for name, kind in stations["kind"].items()}
    files: dict[str, str] = {}
    all_surface, all_profile = header, ""
    for year, rows in hours.groupby("year"):
        surface = "".join(surface_file.records(rows, kinds))
        profile = "".join(profile_file.records(rows, stations["wind_height_m"][wind_station]))
        files |= {f"{site.name}-{year}.sfc": header + surface, f"{site.name}-{year}.pfl": profile}
        all_surface += surface
        all_profile += profile
    files |= {f"{site.name}.sfc": all_surface, f"{site.name}.pfl": all_profile}
    return {name: text.encode("ascii") for name, text in files.items()}
