"""A site's surface characteristics, from whichever source its site file names."""

from duckdb import DuckDBPyConnection

from metdb.database import select
from metdb.loading.loader import Request
from metdb.loading.sources import digest, on_disk
from metdb.readers.options import ReadOptions
from metdb.site import Site
from metdb.surface import characteristics
from metdb.surface.basis import SurfaceBasis

_TABLE_FORMATS = {"land_use": "land-use", "characteristics": "surface-characteristics"}


def load_requests(site: Site) -> list[Request]:
    if (table := _surface_table(site)) is None:
        return []
    key, name = table
    if not (path := site.path.parent / name).is_file():
        raise site.error(f"there is no file '{name}'.", "surface", key)
    return [Request([path], ReadOptions(format=_TABLE_FORMATS[key]))]


def read_surface(connection: DuckDBPyConnection, site: Site) -> SurfaceBasis:
    """It writes nothing, and reads the disk only through `Site.keep`, so a rebuild can call it."""
    file_id = _file_id(connection, site)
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
    return SurfaceBasis(table, land_use, file_id)


def _file_id(connection: DuckDBPyConnection, site: Site) -> int | None:
    """The table is found by its digest, so a site uses the very table that lies beside it."""
    if (table := _surface_table(site)) is None:
        return None
    key, name = table
    content = site.keep(name, lambda: on_disk(site.path.parent / name).content())
    [(file_id,)] = connection.execute(
        "SELECT max(file_id) FROM files WHERE sha256 = ? AND format = ?",
        [digest(content), _TABLE_FORMATS[key]],
    ).fetchall()
    if file_id is None:
        raise site.error(f"{name} is not a {_TABLE_FORMATS[key]} table.", "surface", key)
    return int(file_id)


def _surface_table(site: Site) -> tuple[str, str] | None:
    for key in _TABLE_FORMATS:
        if (name := getattr(site.surface, key)) is not None:
            return key, name
    return None
