"""The files that a site file names."""

import glob
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.database import select
from metdb.loading.loader import Request
from metdb.loading.sources import digest, on_disk
from metdb.readers.options import ReadOptions
from metdb.site import Site
from metdb.surface import characteristics

_TABLE_FORMATS = {"land_use": "land-use", "characteristics": "surface-characteristics"}


def load_requests(site: Site) -> list[Request]:
    requests = []
    if table := _surface_table(site):
        key, path = table
        requests.append(Request([path], ReadOptions(format=_TABLE_FORMATS[key])))
    folder = site.path.parent
    for index, entry in enumerate(site.load):
        for pattern in entry.files:
            if (folder / pattern).exists():
                requests.append(Request([folder / pattern], entry))
            elif matches := sorted(glob.glob(pattern, root_dir=folder, recursive=True)):  # noqa: PTH207
                requests.append(Request([folder / match for match in matches], entry, named=False))
            else:
                raise site.error(f"no file matches '{pattern}'.", "load", index, "files")
    return requests


def surface_file_id(connection: DuckDBPyConnection, site: Site) -> int | None:
    """The table is found by its digest, so a site uses the very table that lies beside it."""
    if (table := _surface_table(site)) is None:
        return None
    key, path = table
    [(file_id,)] = connection.execute(
        "SELECT max(file_id) FROM files WHERE sha256 = ? AND format = ?",
        [digest(on_disk(path).content()), _TABLE_FORMATS[key]],
    ).fetchall()
    if file_id is None:
        raise site.error(f"{path.name} is not a {_TABLE_FORMATS[key]} table.", "surface", key)
    return int(file_id)


def read_surface(
    connection: DuckDBPyConnection, site: Site, file_id: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The characteristics by month and sector, and the land use (if any) that they come from."""
    land_use, given = (
        select(connection, f"FROM {table} WHERE file_id = ? ORDER BY line", file_id)
        for table in ("loaded_land_use", "loaded_surface_characteristics")
    )
    surface = site.surface
    if surface.albedo and surface.bowen_ratio and surface.roughness:
        table = characteristics.uniform(surface.albedo, surface.bowen_ratio, surface.roughness)
    elif surface.land_use:
        table = characteristics.from_land_use(land_use, site.location.latitude, surface.moisture)
    else:
        table = given[characteristics.COLUMNS]
    return table, land_use


def _surface_table(site: Site) -> tuple[str, Path] | None:
    for key in _TABLE_FORMATS:
        if (name := getattr(site.surface, key)) is not None:
            path = site.path.parent / name
            if not path.is_file():
                raise site.error(f"there is no file '{name}'.", "surface", key)
            return key, path
    return None
